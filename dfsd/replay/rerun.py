"""Runs dfsd on the simulated device, under the conditions that a log shows."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace

from dfsd.daemon.config import MAX_RADIOS, Config, RadioConfig, parse_config
from dfsd.inputs.document import parse_document
from dfsd.replay.events import radio_of
from dfsd.replay.log import Log
from dfsd.replay.track import Doing, Track
from dfsd.rules.channels import SPANS, Mask
from dfsd.sim.air import Air
from dfsd.sim.habits import Device
from dfsd.sim.outcome import Outcome
from dfsd.sim.scenario import Happening, RadarBurst, Scenario, Stations
from dfsd.sim.world import simulate

AFTER_LAST_RADAR_S = 120.0
_LONGEST_START_S = 4 * 3600.0
_SETTLING_S = 5.0


def _ranked(log: Log) -> list[Track]:
    """The radios that have to do with DFS, or else all. The host with most radars comes first."""
    tracks = sorted(log.tracks.values(), key=lambda track: -track.radars)
    tracks = [track for track in tracks if track.has_dfs_lines] or tracks
    return sorted(tracks, key=lambda track: track.host != tracks[0].host)


def config_from_log(log: Log, country: str, outdoor: bool) -> Config:
    """Each radio of the log prefers the block that it was on."""
    tracks = [track for track in _ranked(log) if track.has_dfs_lines]
    radios = [
        {"interface": t.name, "preferred": [str(t.usual_block)] if t.usual_block else []}
        for t in tracks[:MAX_RADIOS]
        if t.host == tracks[0].host
    ]
    site = {
        "country": country,
        "environment": "outdoor" if outdoor else "indoor",
        "radios": radios or [{"interface": "wlan0"}],
    }
    return parse_config(parse_document(json.dumps(site), log.source), simulation=True)


def configured_channels(config: Config) -> Mask:
    """Where a radar can have been that names no channel. 0 if the config leaves that open."""
    dfs = config.rulebook.in_force().dfs
    masks = [s.preferred[0].mask for s in config.settings if s.preferred]
    masks = [mask for mask in masks if mask & dfs]
    return masks[0] if len(masks) == 1 else 0


def pair_radios(log: Log, config: Config) -> dict[str, Track]:
    """The log's radio for each of the config's: by name, or else the one with the most radars."""
    spare = _ranked(log)
    pairs: dict[str, Track] = {}
    for by_name in True, False:
        for name in (radio.interface for radio in config.radios if radio.interface not in pairs):
            fitting = (track for track in spare if not by_name or track.name == radio_of(name))
            if track := next(fitting, None):
                pairs[name] = track
                spare.remove(track)
    return pairs


def _as_wide_as_logged(radio: RadioConfig, track: Track | None) -> RadioConfig:
    """Where the config names no width, a real dfsd would take hostapd's."""
    settings = radio.settings
    if track is None or settings.preferred or settings.width_mhz:
        return radio
    widths_mhz = {span.mask: span.width_mhz for span in SPANS}
    width_mhz = next((widths_mhz[p.mask] for p in track.periods if p.mask in widths_mhz), None)
    return replace(radio, settings=replace(settings, width_mhz=width_mhz))


def _station_events(radio: str, track: Track | None, stations: int | None) -> Iterator[Happening]:
    if stations is not None or track is None or not track.visits:
        yield Happening(0.0, Stations(1 if stations is None else stations), radio)
        return
    starts_s = {visit.start_s for visit in track.visits}
    for visit in track.visits:
        yield Happening(visit.start_s, Stations(1), radio)
        if visit.end_s == visit.start_s or visit.end_s not in starts_s:
            yield Happening(visit.end_s, Stations(0), radio)


def _head_start_s(scenario: Scenario, log: Log, pairs: dict[str, Track]) -> float:
    """Not 0 if a radar would find the simulated AP still starting, but the real one on air."""
    if not log.radars:
        return 0.0
    radar_s = log.radars[0].at_s
    if not any(
        period.doing is Doing.SERVING and period.start_s <= radar_s
        for track in pairs.values()
        for period in track.periods
    ):
        return 0.0
    undisturbed = simulate(replace(scenario, events=(), duration_s=_LONGEST_START_S))
    first_s = {sent.radio: sent.start_s for sent in reversed(undisturbed.air.transmissions)}
    ready_s = max(first_s.values(), default=-math.inf)
    return math.ceil(ready_s + _SETTLING_S) if radar_s <= ready_s else 0.0


def _earlier(outcome: Outcome, by_s: float) -> Outcome:
    def shift(at_s: float | None) -> float | None:
        return None if at_s is None else at_s - by_s

    air = Air()
    air.transmissions.extend(
        replace(t, start_s=t.start_s - by_s, end_s=shift(t.end_s), quiet_s=shift(t.quiet_s))
        for t in outcome.air.transmissions
    )
    air.checks.extend(
        replace(c, start_s=c.start_s - by_s, end_s=shift(c.end_s)) for c in outcome.air.checks
    )
    air.radars.extend(replace(radar, at_s=radar.at_s - by_s) for radar in outcome.air.radars)
    return replace(
        outcome,
        duration_s=outcome.duration_s - by_s,
        air=air,
        notes=[(at_s - by_s, note) for at_s, note in outcome.notes],
        violations=[replace(v, at_s=v.at_s - by_s) for v in outcome.violations],
    )


def rerun(
    log: Log, config: Config, pairs: dict[str, Track], stations: int | None, seed: int
) -> tuple[Outcome, float]:
    """The outcome, in seconds from the log's first line, and how long before it dfsd started."""
    radios = tuple(_as_wide_as_logged(radio, pairs.get(radio.interface)) for radio in config.radios)
    last_radar_s = log.radars[-1].at_s if log.radars else 0.0
    duration_s = max(log.clock.now_s, last_radar_s + AFTER_LAST_RADAR_S)
    # hostapd logs the kernel's CAC time, which says whether the weather band is open to dfsd.
    cac_s = max([Device.weather_cac_s, *(track.longest_cac_s for track in pairs.values())])
    of_day_s = log.clock.start_of_day_s
    scenario = Scenario(
        replace(config, radios=radios),
        duration_s,
        seed=seed,
        device=Device(weather_cac_s=cac_s),
        start_of_day_s=Scenario.start_of_day_s if of_day_s is None else of_day_s,
    )
    events = [
        event
        for radio in radios
        for event in _station_events(radio.interface, pairs.get(radio.interface), stations)
        if event.at_s < duration_s
    ]
    events += [Happening(r.at_s, RadarBurst(r.mask, always_heard=True)) for r in log.radars]
    early_s = _head_start_s(scenario, log, pairs)
    scenario = replace(
        scenario,
        duration_s=duration_s + early_s,
        events=tuple(replace(event, at_s=event.at_s + early_s) for event in events),
        start_of_day_s=(scenario.start_of_day_s - early_s) % 86400,
    )
    return _earlier(simulate(scenario), early_s), early_s
