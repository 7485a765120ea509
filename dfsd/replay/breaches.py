"""Where the logged AP itself seems to have broken the rules. Only what the log shows counts."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from dfsd.inputs.durations import format_duration
from dfsd.replay.log import Log
from dfsd.replay.track import Doing, Track
from dfsd.rules.channels import Mask, format_channels
from dfsd.rules.profile import Profile

_ROUNDING_S = 2.0  # of two stamps in whole seconds


@dataclass(frozen=True)
class Breach:
    rule: str  # nop, cac or move, as the simulator names them
    track: Track
    since_s: float  # the radar, or the CAC's start
    at_s: float
    detail: str
    barred: Mask = 0  # of an early return: the channels, and until when it used them too soon
    until_s: float = 0.0


def _early_returns(log: Log, track: Track, rules: Profile) -> Iterator[Breach]:
    # An AP cannot know what another host heard.
    radars = [radar for radar in log.radars if radar.track.host == track.host]
    times_s = [radar.at_s for radar in radars]
    for period in track.periods[1:]:
        if period.doing is not Doing.SERVING or period.inferred:
            continue
        oldest = bisect_right(times_s, period.start_s - rules.nop_s + _ROUNDING_S)
        for radar in reversed(radars[oldest : bisect_right(times_s, period.start_s)]):
            # Within one second the order is in doubt: the radar may have ended this period.
            if (hit := radar.mask & period.mask & rules.dfs) and radar.at_s < period.start_s:
                detail = (
                    f"was back on {format_channels(hit)} only"
                    f" {format_duration(period.start_s - radar.at_s)} after a radar there;"
                    f" the rules bar it for {format_duration(rules.nop_s)}"
                )
                until_s = min(period.end_s, radar.at_s + rules.nop_s)
                yield Breach("nop", track, radar.at_s, period.start_s, detail, hit, until_s)
                break


def _hurried_or_late(track: Track, rules: Profile) -> Iterator[Breach]:
    for period, following in pairwise(track.periods):
        if following.doing is not Doing.SERVING:
            continue
        where, took_s = format_channels(period.mask), period.end_s - period.start_s
        times_s, needed_s = (period.start_s, period.end_s), rules.cac_for(period.mask)
        if period.passed and period.mask & rules.dfs and took_s < needed_s - _ROUNDING_S:
            detail = (
                f"went on air on {where} after listening for {format_duration(took_s)};"
                f" the rules ask for {format_duration(needed_s)} there"
            )
            yield Breach("cac", track, *times_s, detail)
        if period.doing is Doing.LEAVING and following.mask and took_s > rules.move_s + _ROUNDING_S:
            detail = (
                f"took {format_duration(took_s)} to leave {where} after a radar;"
                f" the rules allow {format_duration(rules.move_s)}"
            )
            yield Breach("move", track, *times_s, detail)


def breaches(log: Log, rules: Profile) -> list[Breach]:
    """None across a jump of the clock, which may have hidden any length of time."""
    found = (
        breach
        for track in log.tracks.values()
        for breach in (*_early_returns(log, track, rules), *_hurried_or_late(track, rules))
        if not log.clock.jumps_between(breach.since_s, breach.at_s)
    )
    return sorted(found, key=lambda breach: breach.at_s)
