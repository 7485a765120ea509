"""What is wrong with a set-up, for the log, `status` and `check`. No decision depends on it."""

from collections.abc import Iterator
from typing import NamedTuple

from dfsd.core.events import MeshSetting, OtherInterface, Phase, Role
from dfsd.core.notes import Note
from dfsd.core.remedies import Remedies
from dfsd.core.site import Site
from dfsd.core.stakes import KEEP_THEM, Stakes, dilemma, listing
from dfsd.core.together import keeps_together
from dfsd.core.view import RadioView
from dfsd.rules.budget import HASTY_STEP_S, Beacons, latest_end_s, silencing_s
from dfsd.rules.channels import Block, within
from dfsd.rules.spreading import sub_bands

_NEAR_TDWR = within(5470, 5730)  # the band that they share
_WIDEST_MESH_MHZ = 80  # a wider one could not join without DFS


class Concern(NamedTuple):
    text: str
    remedy: str
    fatal: bool = False


def _of_a_mesh(setting: MeshSetting, say: Remedies) -> tuple[str, str]:
    return {
        MeshSetting.FREQUENCY: (
            "is set to a DFS channel, so wpa_supplicant picks its own escape, and the mesh may"
            " split or die",
            say.join_mesh_on_escape,
        ),
        MeshSetting.AP_SCAN: (
            "might not be joined again once it has been down, so dfsd runs no CAC for it",
            say.let_mesh_rejoin,
        ),
        MeshSetting.BEACON_INT: (
            "beacons seldom, so a switch stops its traffic for seconds",
            say.quicken_mesh_beacons,
        ),
        MeshSetting.CTRL_INTERFACE: (
            "uses SAE, and on a slow processor may lose links after a CAC, which dfsd cannot mend"
            " without going back to the escape",
            say.reach_supplicant,
        ),
    }[setting]


def _mesh_settings(site: Site, other: OtherInterface) -> Iterator[Concern]:
    # Where a CAC lasts, the switch waits until the links are made.
    harmless = {MeshSetting.CTRL_INTERFACE} if site.rules.cac_lasts_s else set()
    for setting in sorted(other.amiss - harmless):
        text, remedy = _of_a_mesh(setting, site.remedies)
        yield Concern(f"the mesh {other.name} {text}", remedy)


def _narrow_mesh(site: Site, other: OtherInterface) -> Iterator[Concern]:
    beside_ap = other.role is Role.MESH and other.name != site.settings.interface
    if beside_ap and other.block and other.block.width_mhz < min(site.width_mhz, _WIDEST_MESH_MHZ):
        yield Concern(
            f"the mesh {other.name} is only {other.block.width_mhz} MHz wide, and a switch narrows"
            " the AP to that",
            site.remedies.widen_mesh,
        )


def concerns(site: Site) -> Iterator[Concern]:
    """What the user would want to hear about this config."""
    say = site.remedies
    if site.leader and keeps_together(site):
        yield from _mesh_settings(site, site.leader)
        yield from _narrow_mesh(site, site.leader)
        return
    if site.why_unsteered:
        yield Concern(
            f"dfsd leaves the channel alone and only enforces the rules: {site.why_unsteered}",
            "for escapes and returns, give the AP a mac80211 radio of its own"
            if site.platform.has_own_socket
            else say.reach_link(),
        )
        return
    settings = site.settings
    if site.may_chain() and site.platform.slow_link_up:
        yield Concern(
            f"{site.platform.driver} boots its firmware between the looks of a chained CAC,"
            " which is likely to fail for its gaps",
            f"take weather_channels out, and {say.prefer('a block outside 5600-5650 MHz')}",
        )
    for wish in dict.fromkeys(settings.preferred + settings.cac_ahead):
        if objection := site.objections.get(wish.mask):
            yield Concern(f"{wish} is left out: {objection.reason}", objection.remedy)
    if not site.candidates:
        yield Concern(
            "no channel is both lawful and allowed, so the radio stays silent",
            f"compare {say.allowed} and the kernel with 'dfsd rules {settings.rulebook.country}'",
            fatal=True,
        )
    ahead = settings.cac_ahead or settings.cac_ahead_auto
    if ahead and not site.rules.cac_lasts_s:
        yield Concern(
            "cac_ahead has no effect: these rules ask for a CAC just before use",
            "take cac_ahead out; a scout brings the radio back without an outage",
        )
    elif ahead and not _has_receiver(site) and (hindrance := site.why_no_own_cac()):
        yield Concern(f"cac_ahead has no effect: {hindrance.reason}", hindrance.remedy)
    if settings.background_cac and not site.has_chain:
        yield _no_chain(site)
    yield from _drop_at_radar(site)
    yield from _narrow_spreading(site)
    if site.rules.tdwr and settings.outdoor and not settings.location and site.usable & _NEAR_TDWR:
        yield Concern(
            "an outdoor site has no 'location', so dfsd cannot keep it clear of the airports'"
            " terminal weather radars (TDWR)",
            "add 'location: {latitude: 40.64, longitude: -73.78}', with the site's own figures",
        )


def _no_chain(site: Site) -> Concern:
    why, remedy = "the driver has no background radar chain", "take background_cac out"
    if site.hardware.background_chain and site.platform.has_chain is None:
        why = "the driver claims a background radar chain, but does so on chips without one too"
        remedy = (
            "once the board's maker has confirmed a second receiver and an antenna for it, set"
            " 'background_cac: confirmed'"
        )
    elif site.hardware.background_chain:
        why = "this chip has no background radar chain, although its driver claims one"
    return Concern(
        f"background_cac has no effect: {why}", f"{remedy}, or name a spare radio as 'scout'"
    )


def _has_receiver(site: Site) -> bool:
    """A second one, to whose blocks hostapd will switch."""
    chain = site.settings.background_cac and site.has_chain and site.platform.hears_of_chain
    return bool(site.settings.scout or chain)


def _checks_ahead(site: Site, block: Block) -> bool:
    """Whether dfsd is set up to have this block checked before the radar comes."""
    settings = site.settings
    named = any(wish.mask == block.mask for wish in settings.cac_ahead)
    at_start = named or (settings.cac_ahead_auto and not block.mask & site.beyond_kernel)
    able = _has_receiver(site) or (at_start and not site.why_no_own_cac())
    return bool(site.rules.cac_lasts_s and able)


def _drop_at_radar(site: Site) -> Iterator[Concern]:
    """On the block that the radio will take first."""
    home = min(site.candidates, key=lambda b: (site.rank(b), -b.width_mhz), default=None)
    if home is None or not home.mask & site.dfs:
        return
    say = site.remedies
    others = [block for block in site.candidates if not block.mask & home.mask & site.dfs]
    ready = [block for block in others if not block.mask & site.dfs or _checks_ahead(site, block)]
    if not others:
        yield Concern(
            f"nothing but {home} is usable, so a radar drops the stations for a whole NOP",
            say.allow_more,
        )
    elif not ready:
        ahead = "" if site.why_no_own_cac() else "set 'cac_ahead: auto', or "
        yield Concern(
            "every usable channel needs a CAC, so each radar drops the stations for a minute",
            f"{ahead}add a scout"
            if site.rules.cac_lasts_s
            else f"add a channel without DFS to {say.allowed}, if there is one",
        )
    elif not any(site.can_be_armed(block, home) for block in ready):
        yield Concern(
            f"from {home}, hostapd would widen each escape that is ready on to channels that"
            " are not, so a radar drops the stations",
            f"{say.allow_more}, or {say.prefer('a narrower block')}",
        )


def teardown_concerns(site: Site, stakes: Stakes) -> Iterator[Concern]:
    """What dfsd forgoes, or cannot prevent, because a teardown would cost settings."""
    if site.why_unsteered or not (stakes.teardown and site.usable & site.dfs):
        return
    settings, lost = site.settings, listing(stakes.teardown)
    wishes = [wish for wish in site.preferred if wish.mask & site.dfs] or site.candidates
    no_switch = next(filter(None, map(site.why_no_switch_after_pause, wishes)), None)
    if hindrance := site.why_no_pause(stakes) or no_switch:
        held = dilemma(stakes, hindrance)
        yield Concern(f"dfsd may have to stay away from a better block: {held.reason}", held.remedy)
    helped = settings.scout or (settings.background_cac and site.has_chain)
    if (settings.cac_ahead or settings.cac_ahead_auto) and site.rules.cac_lasts_s and not helped:
        yield Concern(
            f"cac_ahead is left out when hostapd starts on a DFS block, since a restart would"
            f" lose {lost}",
            KEEP_THEM,
        )
    if not site.usable & ~site.dfs and not (helped and site.rules.cac_lasts_s):
        yield Concern(
            f"at a radar without a checked escape hostapd restarts the AP, which loses {lost}",
            KEEP_THEM,
        )


def _narrow_spreading(site: Site) -> Iterator[Concern]:
    """A sub-band that `allowed` leaves out altogether is one in which the radio does not work."""
    allowed, needed = site.settings.allowed, site.rules.spreading
    if allowed is None or not needed:
        return
    for band in sub_bands(site.rules, site.settings.outdoor):
        if 0 < (share := band.share(allowed)) < needed:
            yield Concern(
                f"'allowed' leaves {share:.0%} of {band}; uniform spreading asks for at least"
                f" {needed:.0%}",
                f"add channels to {site.remedies.allowed}, or leave it out",
            )


def budget_warning(site: Site, beacons: Beacons) -> str | None:
    rules, platform, quiet_s = site.rules, site.platform, HASTY_STEP_S
    takes_s = quiet_s + platform.countdown_s(beacons.interval_s) + platform.likely_retune_s
    if takes_s + silencing_s(rules) <= latest_end_s(rules, beacons, quiet_s):
        return None
    return (
        f"with a beacon interval of {beacons.interval_s * 1000:.0f} ms and {beacons.bss_count} BSS,"
        " an announced switch does not fit the move and closing budgets; on radar it is cut"
        " short, which drops the stations"
    )


def _stays_down(other: OtherInterface) -> str:
    return (
        f"{other.name} was held down to keep it off {other.held}, and stays down while dfsd only"
        f" observes. Remedy: turn 'observe' off, or run 'ip link set {other.name} up' once"
        " 'dfsd channels' shows no NOP there"
    )


class Warnings:
    """Those that stand for one radio. Each is logged when it arises, and when it ends."""

    def __init__(self, view: RadioView, observing: bool = False) -> None:
        self._view, self._observing = view, observing
        self._judged: tuple[object, ...] | None = None
        self._standing: list[str] = []
        self.texts: list[str] = []

    def news(self) -> list[Note]:
        view, site = self._view, self._view.site
        stranded = [other for other in view.others if other.held and self._observing]
        facts = site, view.beacons, view.stakes, view.lost, stranded
        if site is None or not view.hostapd_tried or self._judged == facts:
            return []
        country = site.country_warning()
        if country and (not view.hostapd or view.hostapd.phase is Phase.PREPARING):
            return []  # a hostapd that is starting may be about to set the country
        if not (site.platform.has_own_socket or view.on_air):
            return []  # or to make the link's socket
        texts = [
            country and f"{country}; the limits of both apply",
            *(concern.text for concern in concerns(site)),
            *(
                f"{each.text}. Remedy: {each.remedy}"
                for each in teardown_concerns(site, view.stakes)
            ),
            budget_warning(site, view.beacons),
            *map(_stays_down, stranded),
        ]
        before, now = self._standing, [text for text in texts if text]
        self._judged, self._standing, self.texts = facts, now, [*now]
        # While dfsd does not steer, most concerns are not looked at, and may well stand.
        ended = [f"no longer so: {t}" for t in before if t not in now and not site.why_unsteered]
        news = [Note("info", "setup_mended", view.name, text) for text in ended]
        news += (Note("warning", "setup", view.name, t) for t in now if t not in before)
        if view.lost:  # the core has told the log
            self.texts.append(f"a restart of the AP has lost {', '.join(view.lost)}")
        return news
