"""Judges one radio's settings against what is known of its kernel and its hostapd. No I/O."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from dfsd.core.events import Hardware, Hostapd, OtherInterface
from dfsd.core.platform import Platform
from dfsd.core.remedies import PLAIN, Remedies
from dfsd.core.scout import why_no_scout
from dfsd.core.settings import RadioSettings
from dfsd.core.site import Severity, Site
from dfsd.core.stakes import Stakes, listing
from dfsd.core.together import keeps_together
from dfsd.daemon.advice import budget_warning, concerns, teardown_concerns
from dfsd.hostapd.conf import HostapdConf
from dfsd.rules.budget import Beacons
from dfsd.rules.channels import WEATHER_BAND, WIDTHS_MHZ, format_channels
from dfsd.rules.countries import countries_with_own_profile, usual_region
from dfsd.rules.regdb import domain_of
from dfsd.setup.findings import Finding, error, fine, warning

_USUAL_CAC_S = 60.0


@dataclass(frozen=True)
class Facts:
    """None where it could not be read."""

    hardware: Hardware | None = None
    hostapd: Hostapd | None = None
    conf: HostapdConf | None = None
    platform: Platform = field(default_factory=Platform)
    others: tuple[OtherInterface, ...] = ()
    has_radar_command: bool | None = None
    stakes: Stakes | None = None


def _usual_hardware(settings: RadioSettings) -> Hardware:
    """A kernel that agrees with the config, and a driver like most."""
    book, rules = settings.rulebook, settings.rulebook.in_force()
    usual = Hardware.under(domain_of(book.country), lambda m: min(_USUAL_CAC_S, rules.cac_for(m)))
    return replace(usual, background_chain=book.real_radio)


def _site(settings: RadioSettings, facts: Facts, remedies: Remedies) -> Site:
    hardware, setup = facts.hardware or _usual_hardware(settings), facts.hostapd or facts.conf
    return Site(
        settings,
        hardware,
        setup.widest_mhz if setup else max(WIDTHS_MHZ),
        setup.block.width_mhz if setup and setup.block else 80,
        platform=facts.platform,
        others=facts.others,
        remedies=remedies,
    )


def _choice(site: Site) -> Iterator[Finding]:
    settings = site.settings
    name = settings.interface
    if site.usable and not site.why_unsteered:
        yield fine(name, f"can use channels {format_channels(site.usable)}")
    elif site.leader and keeps_together(site):
        yield fine(name, f"{site.leader.name} shares the radio; all switch together")
    for concern in concerns(site):
        yield (error if concern.fatal else warning)(name, concern.text, concern.remedy)


def _country(site: Site, facts: Facts) -> Iterator[Finding]:
    name, country, hardware = site.settings.interface, site.settings.rulebook.country, site.hardware
    if text := site.country_warning():
        say = site.remedies
        remedy = say.set_option("country_code", country)
        if hardware.self_managed:
            yield error(name, text, f"this radio keeps its own country; {remedy}, or ask its maker")
        elif facts.hostapd is None and facts.conf and facts.conf.country_code == country:
            yield warning(name, text, f"{say.start_hostapd}, which sets it")
        else:
            yield error(name, text, f"{remedy}, or {say.tell_kernel(country)}")
    elif hardware.region is None:
        report = error if usual_region(country) else warning
        yield report(
            name,
            f"the kernel has no DFS region for {country}, so it refuses every CAC",
            "install or update wireless-regdb, and reboot",
        )
    elif country in countries_with_own_profile() and hardware.region != usual_region(country):
        yield warning(
            name,
            f"the kernel puts {country} in DFS region {hardware.region.upper()}, and dfsd in"
            f" {str(usual_region(country)).upper()}; the driver may look for the wrong radars",
            "update wireless-regdb, and reboot",
        )
    else:
        yield fine(name, f"the kernel's country is {country}, DFS region {hardware.region.upper()}")


def _chain(site: Site, facts: Facts) -> Iterator[Finding]:
    name, settings = site.settings.interface, site.settings
    to_learn = "let dfsd steer" if facts.hostapd else "start hostapd"
    gain = {
        True: "returns without an outage, since hostapd has the RADAR command",
        False: "returns by a restart of a few seconds, and clears no escape, since hostapd lacks"
        " the RADAR command",
        None: f"returns with little or no outage; {to_learn} to see which",
    }[facts.has_radar_command]
    gain += ". Some boards give the chain no antenna, and it then hears nothing: ask the maker"
    if not settings.background_cac:
        if site.usable & site.dfs and not settings.scout:
            yield fine(name, f"has a background radar chain: with 'background_cac: true' it {gain}")
    elif facts.conf and facts.conf.number("enable_background_radar"):
        drop = site.remedies.drop_option("enable_background_radar", facts.conf.path)
        remedy = f"{drop}, or background_cac out of dfsd's config"
        yield warning(name, "hostapd and dfsd would both use the one background chain", remedy)
    else:
        yield fine(name, f"with its background radar chain it {gain}")


def _driver(site: Site, facts: Facts) -> Iterator[Finding]:
    name, hardware = site.settings.interface, site.hardware
    widths = ", ".join(map(str, sorted(hardware.radar_widths_mhz)))
    wanted_mhz = site.width_mhz
    if site.platform.driver:
        yield fine(name, f"the driver is {site.platform.driver}")
    if idle := [other.name for other in facts.others if not other.leads]:
        yield warning(
            name,
            f"{', '.join(idle)} is up on the same radio, for which drivers may refuse a CAC",
            site.remedies.adopt_interface,
        )
    if not site.platform.reports_dfs:
        return
    if not widths:
        yield error(
            name,
            "the driver cannot detect radar, so no DFS channel can be used",
            "use a driver built with DFS (for ath9k and ath10k, CONFIG_ATH*_DFS_CERTIFIED)",
        )
    elif wanted_mhz not in hardware.radar_widths_mhz:
        yield warning(
            name,
            f"the driver detects radar at {widths} MHz, and {wanted_mhz} MHz is asked for",
            f"{site.remedies.prefer('one of those widths')}; until then dfsd narrows DFS blocks"
            " by itself",
        )
    else:
        yield fine(name, f"the driver detects radar at {widths} MHz")
    if hardware.dfs & hardware.permitted:
        text = f"the kernel's CAC lasts {hardware.cac_for(~WEATHER_BAND):g} s"
        if WEATHER_BAND & hardware.dfs & hardware.permitted:
            text += f", and {hardware.cac_for(WEATHER_BAND):g} s in the weather band"
        if short := site.beyond_kernel & site.rules.permitted & hardware.dfs:
            how = "dfsd lengthens it on" if short & site.usable else "dfsd leaves out"
            text += f"; the rules ask for more, so {how} {format_channels(short)}"
        yield fine(name, text)
    if hardware.offloaded:
        yield warning(
            name,
            "the driver runs the CAC and the move itself (DFS offload); dfsd can only watch them",
            "use a mac80211 driver if you need an armed escape, a scout or chained CACs",
        )
    if site.has_chain and not hardware.offloaded:
        yield from _chain(site, facts)
    if not hardware.can_announce:
        yield warning(
            name,
            "the driver cannot announce a channel switch, so each move drops the stations",
            "update the driver or its firmware",
        )


def _beacons(site: Site, setup: Hostapd | HostapdConf) -> Finding:
    name = site.settings.interface
    beacons = Beacons(
        setup.beacon_s, setup.bss_count, site.settings.beacon_bytes or setup.beacon_bytes
    )
    if text := budget_warning(site, beacons):
        return warning(
            name, text, f"{site.remedies.set_option('beacon_int', 100)}; or use fewer BSSs"
        )
    return fine(
        name,
        f"with {setup.bss_count} BSS and a beacon every {setup.beacon_s * 1000:.0f} ms,"
        " an announced switch fits the budgets",
    )


def _stakes(site: Site, stakes: Stakes) -> Iterator[Finding]:
    name = site.settings.interface
    if site.why_unsteered or not site.usable & site.dfs:
        return
    found = [warning(name, each.text, each.remedy) for each in teardown_concerns(site, stakes)]
    if hindrance := site.why_no_pause(stakes):
        way = "dfsd restarts the AP for a CAC, which loses no setting"
        yield from found or [fine(name, f"{way}; it cannot pause, since {hindrance.reason}")]
    else:
        kept = f", and so keeps {listing(stakes.teardown)}" if stakes.teardown else ""
        yield from (fine(name, f"dfsd only pauses the beacons for a CAC{kept}"), *found)


def _own_channel(site: Site, conf: HostapdConf) -> Iterator[Finding]:
    """hostapd starts there by itself, and stays there if dfsd is not running."""
    objection = conf.block and site.objections.get(conf.block.mask)
    unlawful = objection and objection.severity is Severity.UNLAWFUL
    if conf.block and (unlawful or conf.block.mask & site.beyond_kernel):
        why = objection.reason if objection else "the kernel's CAC is too short there"
        yield warning(
            site.settings.interface,
            f"without dfsd, hostapd would start on {conf.block}: {why}",
            f"{site.remedies.start_lawfully(conf.path)}; dfsd moves on from there",
        )


def check_site(settings: RadioSettings, facts: Facts, say: Remedies = PLAIN) -> Iterator[Finding]:
    site = _site(settings, facts, say)
    if facts.hardware:
        yield from _country(site, facts)
        yield from _driver(site, facts)
    if setup := facts.hostapd or facts.conf:
        yield _beacons(site, setup)
    if facts.conf and site.hardware.country == settings.rulebook.country:
        yield from _own_channel(site, facts.conf)
    if facts.stakes:
        yield from _stakes(site, facts.stakes)
    yield from _choice(site)


def check_conf(
    settings: RadioSettings, conf: HostapdConf, say: Remedies = PLAIN
) -> Iterator[Finding]:
    name, country = settings.interface, settings.rulebook.country
    problems = []
    if not conf.in_5_ghz:
        problems.append(("is not set up for 5 GHz", say.use_5_ghz(conf.path)))
    if (named := conf.country_code) != country:
        said = f"has country_code={named}" if named else "has no country_code"
        remedy = say.set_option("country_code", country, conf.path)
        problems.append((f"{said}, and the config says {country}", remedy))
    needed = {"ieee80211d": "which DFS depends on", "ieee80211h": "so hostapd refuses DFS channels"}
    for key, why in needed.items():
        if not conf.number(key):
            problems.append((f"lacks {key}=1, {why}", say.set_option(key, 1, conf.path)))
    if conf.socket is None:
        problems.append(("has no control socket", say.open_socket("/run/hostapd")))
    for problem, remedy in problems:
        yield error(name, f"{conf.path} {problem}", remedy)
    for node in conf.misread():
        message = str(node.error(f"hostapd reads {node.text()!r} as 0, and so does dfsd"))
        yield warning(name, message, f"a number is needed: {say.correct_value}")
    if (least_dbm := conf.number("min_tx_power")) and settings.allowed is None:
        yield warning(
            name,
            f"dfsd overrides min_tx_power={least_dbm}, for which hostapd might refuse the escape",
            f"leave the weaker channels out of {say.allowed} instead; 'iw phy' lists their power",
        )
    if not problems:
        yield fine(name, f"{conf.path} has country_code, ieee80211d and ieee80211h")


def check_scout(name: str, scout: Hardware, served: Hardware) -> Finding:
    if problem := why_no_scout(scout, served):
        remedy = (
            "use a mac80211 radio with DFS and the same country and region, or take 'scout' out"
        )
        return error(name, f"cannot serve as a scout: {problem}", remedy)
    if lacking := served.radar_widths_mhz - scout.radar_widths_mhz:
        problem = f"this scout cannot check blocks of {', '.join(map(str, sorted(lacking)))} MHz"
        return warning(name, problem, "prefer narrower blocks, or use another scout")
    return fine(name, "can serve as a scout")
