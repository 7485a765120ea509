"""Measures and judges captured frames. A broken rule raises Violation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from tools.lab.rig.air import Air
from tools.lab.rig.block import Block
from tools.lab.rig.frames import Frame, Kind

CAC_S = 60.0
WEATHER_CAC_S = 600.0
WEATHER_BAND_MHZ = (5600, 5650)
CLOSING_S = 0.2
ETSI_CLOSING_S = 1.0
MOVE_S = 10.0
NOP_S = 1800.0
HANDOVER_S = 2.0  # from the end of a CAC to the first frame, where it does not last
RETURN_S = 35 * 60.0
MAX_OUTAGE_S = 0.6


class Violation(AssertionError):
    pass


@dataclass(frozen=True)
class Radar:
    at: float
    radio: int
    block: Block

    @property
    def barred_mhz(self) -> tuple[int, int]:
        """Channels 36 to 48 need no DFS, so radar on 36/160 leaves them open."""
        return max(self.block.low_mhz, 5250), self.block.high_mhz


def frames_within(
    air: Air, radio: int, range_mhz: tuple[int, int], since: float, until: float = float("inf")
) -> list[Frame]:
    frames = air.frames(radio, since=since, until=until)
    inside = {block for block in {frame.block for frame in frames} if block.overlaps(*range_mhz)}
    return [frame for frame in frames if frame.block in inside]


def last_frame_s(air: Air, radar: Radar, kind: Kind | None = None) -> float:
    """From the radar to the radio's last frame on the barred channels during the NOP."""
    frames = frames_within(air, radar.radio, radar.barred_mhz, radar.at, radar.at + NOP_S)
    return max((f.at - radar.at for f in frames if kind in (None, f.kind)), default=0.0)


def _longest_gap(frames: list[Frame], since: float, until: float) -> tuple[float, float]:
    moments = [since, *(frame.at for frame in frames), until]
    return max(pairwise(moments), key=lambda gap: gap[1] - gap[0])


def longest_gap_s(frames: list[Frame], since: float, until: float) -> float:
    start, end = _longest_gap(frames, since, until)
    return end - start


def outage_s(air: Air, ap_radio: int, station_radio: int, since: float, until: float) -> float:
    """From when data stops in either direction to when it flows in both again."""
    (start, end), (later_start, later_end) = sorted(
        _longest_gap(air.frames(radio, Kind.DATA, since, until), since, until)
        for radio in (ap_radio, station_radio)
    )
    if later_start <= end:
        return max(end, later_end) - start
    return max(end - start, later_end - later_start)


def check_vacated(air: Air, radar: Radar, closing_s: float = CLOSING_S) -> None:
    """No data after the closing time, and no frame from the move time to now or the NOP's end."""
    if (last_s := last_frame_s(air, radar, Kind.DATA)) > closing_s:
        raise Violation(f"data on {radar.block} {last_s:.3f} s after radar")
    if (last_s := last_frame_s(air, radar)) > MOVE_S:
        raise Violation(f"a frame on {radar.block} {last_s:.1f} s after radar")


def check_unused(
    air: Air, radio: int, range_mhz: tuple[int, int], since: float, until: float = float("inf")
) -> None:
    if frames := frames_within(air, radio, range_mhz, since, until):
        raise Violation(f"sent in {range_mhz[0]}-{range_mhz[1]} MHz: {frames[0]}")


def check_silent(air: Air, radio: int, since: float, until: float = float("inf")) -> None:
    if frames := air.frames(radio, since=since, until=until):
        raise Violation(f"not silent: {frames[0]}")


def silences(air: Air, radio: int, least_s: float) -> list[tuple[float, float]]:
    """Those that have ended."""
    moments = [air.opened_at, *(frame.at for frame in air.frames(radio))]
    return [(began, ended) for began, ended in pairwise(moments) if ended - began >= least_s]


def _stays(frames: list[Frame]) -> Iterator[tuple[Frame, float]]:
    """The first frame of each unbroken stay on a block, and when the stay ended."""
    first = frames[0]
    for frame, following in pairwise(frames):
        if following.block != frame.block or following.at - frame.at > HANDOVER_S:
            yield first, frame.at
            first = following
    yield first, frames[-1].at


def check_each_use_was_listened_for(
    air: Air, radio: int, radars: list[Radar], cac_lasts: bool
) -> None:
    """Each DFS channel is taken up after a CAC's time of silence since its last NOP, and unless a
    CAC lasts, just after."""
    quiet, last_use = silences(air, radio, CAC_S), dict[int, float]()
    for frame, until in _stays(air.frames(radio)):
        for low_mhz in range(max(frame.block.low_mhz, 5250), min(frame.block.high_mhz, 5730), 20):
            previous, last_use[low_mhz] = last_use.get(low_mhz, 0.0), until
            if frame.at - previous <= HANDOVER_S:
                continue
            hits = (r.at for r in radars if r.barred_mhz[0] <= low_mhz < r.barred_mhz[1])
            free_at = max((at + NOP_S for at in hits if at < frame.at), default=0.0)
            earliest = max(free_at + CAC_S, 0.0 if cac_lasts else frame.at - HANDOVER_S)
            if not any(earliest <= ended <= frame.at for _, ended in quiet):
                raise Violation(f"without a CAC at {low_mhz + 10} MHz: {frame}")


def check_quiet_before(air: Air, beacon: Frame, duration_s: float) -> None:
    """The radio sent nothing, on any channel, for a CAC's time before it began to beacon."""
    # hostapd opens with a broadcast deauthentication, and after a pause with one switch or two.
    frames = air.frames(beacon.radio, since=beacon.at - HANDOVER_S, until=beacon.at)
    first_at = frames[0].at if frames else beacon.at
    if first_at - air.opened_at < duration_s:
        raise Violation(f"on {beacon.block} {first_at - air.opened_at:.1f} s after power-on")
    check_silent(air, beacon.radio, first_at - duration_s, first_at)


def check_beacons_unbroken(air: Air, radio: int, since: float, until: float) -> None:
    gap_s = longest_gap_s(air.frames(radio, Kind.BEACON, since, until), since, until)
    if gap_s > MAX_OUTAGE_S:
        raise Violation(f"no beacon for {gap_s:.2f} s")
