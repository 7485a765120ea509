"""What is wrong with a set-up, for the log, `status` and `check`. No decision depends on it."""

from collections.abc import Iterator
from dataclasses import dataclass

from dfsd.core.commands import Note
from dfsd.core.events import Phase
from dfsd.core.site import Site
from dfsd.core.stakes import KEEP_THEM, Stakes, dilemma, listing
from dfsd.core.view import RadioView
from dfsd.rules.budget import HASTY_STEP_S, Beacons, latest_end_s, silencing_s
from dfsd.rules.channels import Block, within
from dfsd.rules.spreading import sub_bands

_NEAR_TDWR = within(5470, 5730)  # the band that they share


@dataclass(frozen=True, slots=True)
class Concern:
    text: str
    remedy: str
    fatal: bool = False


def concerns(site: Site) -> Iterator[Concern]:
    """What the user would want to hear about this config."""
    if site.why_unsteered:
        yield Concern(
            f"dfsd leaves the channel alone and only enforces the rules: {site.why_unsteered}",
            "for escapes and returns, give the AP a mac80211 radio of its own, without mld_ap",
        )
        return
    settings = site.settings
    if site.may_chain() and site.platform.slow_link_up:
        yield Concern(
            f"{site.platform.driver} boots its firmware between the looks of a chained CAC,"
            " which is likely to fail for its gaps",
            "take weather_channels out, and prefer a block outside 5600-5650 MHz",
        )
    for wish in dict.fromkeys(settings.preferred + settings.cac_ahead):
        if objection := site.objections.get(wish.mask):
            yield Concern(f"{wish} is left out: {objection.reason}", objection.remedy)
    if not site.candidates:
        yield Concern(
            "no channel is both lawful and allowed, so the radio stays silent",
            f"compare 'allowed' and the kernel with 'dfsd rules {settings.rulebook.country}'",
            fatal=True,
        )
    if (settings.cac_ahead or settings.cac_ahead_auto) and not site.rules.cac_lasts_s:
        yield Concern(
            "cac_ahead has no effect: these rules ask for a CAC just before use",
            "take cac_ahead out; a scout brings the radio back without an outage",
        )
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


def _checks_ahead(site: Site, block: Block) -> bool:
    """Whether dfsd is set up to have this block checked before the radar comes."""
    settings = site.settings
    receiver = settings.scout or (
        settings.background_cac and site.has_chain and site.platform.hears_of_chain
    )
    named = any(wish.mask == block.mask for wish in settings.cac_ahead)
    at_start = named or (settings.cac_ahead_auto and not block.mask & site.beyond_kernel)
    return bool(site.rules.cac_lasts_s and (receiver or at_start))


def _drop_at_radar(site: Site) -> Iterator[Concern]:
    """On the block that the radio will take first."""
    home = min(site.candidates, key=lambda b: (site.rank(b), -b.width_mhz), default=None)
    if home is None or not home.mask & site.dfs:
        return
    others = [block for block in site.candidates if not block.mask & home.mask & site.dfs]
    ready = [block for block in others if not block.mask & site.dfs or _checks_ahead(site, block)]
    if not others:
        yield Concern(
            f"nothing but {home} is usable, so a radar drops the stations for a whole NOP",
            "allow more channels",
        )
    elif not ready:
        lasts = site.rules.cac_lasts_s
        yield Concern(
            "every usable channel needs a CAC, so each radar drops the stations for a minute",
            "set 'cac_ahead: auto', or add a scout"
            if lasts
            else "allow a channel without DFS, if there is one",
        )
    elif not any(site.can_be_armed(block, home) for block in ready):
        yield Concern(
            f"from {home}, hostapd would widen each escape that is ready on to channels that"
            " are not, so a radar drops the stations",
            "allow more channels, or prefer a narrower block",
        )


def teardown_concerns(site: Site, stakes: Stakes) -> Iterator[Concern]:
    """What dfsd forgoes, or cannot prevent, because a teardown would cost settings."""
    if site.why_unsteered or not (stakes.teardown and site.usable & site.dfs):
        return
    settings, lost = site.settings, listing(stakes.teardown)
    wishes = [wish for wish in site.preferred if wish.mask & site.dfs] or site.candidates
    no_switch = next(filter(None, map(site.why_no_switch_after_pause, wishes)), None)
    if hindrance := site.why_no_pause() or stakes.no_pause or site.why_no_origin() or no_switch:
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
                "add channels to 'allowed', or leave the key out",
            )


def budget_warning(site: Site, beacons: Beacons) -> str | None:
    rules, quiet_s = site.rules, HASTY_STEP_S
    takes_s = quiet_s + site.platform.escape_count * beacons.interval_s
    if takes_s + silencing_s(rules) <= latest_end_s(rules, beacons, quiet_s):
        return None
    return (
        f"with a beacon interval of {beacons.interval_s * 1000:.0f} ms and {beacons.bss_count} BSS,"
        " an announced switch does not fit the move and closing budgets; on radar it is cut"
        " short, which drops the stations"
    )


class Warnings:
    """Those that stand for one radio. Each is logged when it first arises."""

    def __init__(self, view: RadioView) -> None:
        self._view = view
        self._judged: tuple[object, ...] | None = None
        self.texts: list[str] = []

    def news(self) -> list[Note]:
        view, site = self._view, self._view.site
        facts = site, view.beacons, view.stakes, view.lost
        if site is None or not view.hostapd_tried or self._judged == facts:
            return []
        country = site.country_warning()
        if country and (not view.hostapd or view.hostapd.phase is Phase.PREPARING):
            return []  # a hostapd that is starting may be about to set the country
        texts = [
            country and f"{country}; the limits of both apply",
            *(concern.text for concern in concerns(site)),
            *(
                f"{each.text}. Remedy: {each.remedy}"
                for each in teardown_concerns(site, view.stakes)
            ),
            budget_warning(site, view.beacons),
        ]
        before, self.texts = self.texts, [text for text in texts if text]
        self._judged = facts
        news = [Note("warning", "setup", view.name, t, {}) for t in self.texts if t not in before]
        if view.lost:  # the core has told the log
            self.texts.append(f"a restart of the AP has lost {', '.join(view.lost)}")
        return news
