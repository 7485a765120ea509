"""An extra radar source: pulses from a file or FIFO, searched in a process of their own.

A flood of pulses therefore cannot delay a move, and all that the feed can do is add a radar.
"""

import asyncio
import contextlib
import sys
from dataclasses import astuple
from pathlib import Path

import dfsd
from dfsd.core.events import RadarDetected, Source
from dfsd.core.notes import Note
from dfsd.daemon.config import RadioConfig
from dfsd.daemon.daemon import Daemon
from dfsd.rules.channels import overlapping
from dfsd.rules.power import required_threshold_dbm

_RESTART_S = 10.0


def _threshold_dbm(radio: RadioConfig) -> float:
    """That of the highest power that the radio may use, which is the lowest threshold."""
    rules, transmitter = radio.settings.rulebook.in_force(), radio.settings.transmitter
    masks = [band.mask for band in rules.bands if band.dfs] or [0]  # some countries have none
    return min(required_threshold_dbm(rules, mask, transmitter) for mask in masks)


async def follow_feed(daemon: Daemon, radio: RadioConfig, path: Path) -> None:
    signals = radio.settings.rulebook.in_force().signals
    numbers = _threshold_dbm(radio), *astuple(radio.pulse_tolerances)
    command = "-m", "dfsd.radar.follow", str(path), signals, *map(str, numbers)

    def complain(problem: str) -> None:
        daemon.tell(Note("warning", "feed", radio.interface, f"pulse feed: {problem}"))
        if daemon.peers and daemon.peers.listener and radio == daemon.config.listener:
            daemon.peers.listener.doubt_feed(f"pulse feed: {problem}")

    while True:
        try:
            worker = await asyncio.create_subprocess_exec(
                sys.executable,
                *command,
                cwd=Path(dfsd.__file__).parents[1],  # a package's copy is on no search path
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
            )
        except OSError as error:
            complain(f"the detector cannot start: {error.strerror}")
        else:
            try:
                assert worker.stdout is not None
                async for line in worker.stdout:
                    kind, _, rest = line.decode(errors="replace").strip().partition(" ")
                    if kind == "radar":
                        _report(daemon, radio.interface, float(rest))
                    else:
                        complain(rest)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    worker.kill()
                await worker.wait()
            complain(f"the detector ended; it starts again in {_RESTART_S:g} s")
        await asyncio.sleep(_RESTART_S)


def _report(daemon: Daemon, radio: str, mhz: float) -> None:
    mask = overlapping(mhz - 0.5, mhz + 0.5)
    # A driver logs its primary channel, wherever in the block the pulse was.
    ap, listener = daemon.master.aps.get(radio), daemon.peers and daemon.peers.listener
    block = ap.block if ap else listener.block if listener else None
    if block and block.mask & mask:
        mask |= block.mask
    daemon.emit(RadarDetected(radio, mask, Source.PULSES))
