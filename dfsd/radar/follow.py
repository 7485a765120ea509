"""The daemon's pulse-feed process: `python -m dfsd.radar.follow PATH SIGNAL_SET THRESHOLD_DBM`.

The receiver's tolerances may follow, in the order of their fields.
It prints `radar MHZ` or `problem TEXT`, and ends when its standard input is closed.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from dfsd.errors import InputError
from dfsd.radar.detector import Detector
from dfsd.radar.reader import PulseParser
from dfsd.radar.tolerances import Tolerances

_POLL_S = 0.02
_COMPLAIN_EVERY_S = 60.0
_LONGEST_LINE = 8192


def _lines(path: Path, skip_old: bool) -> Iterator[str]:
    """Until a FIFO's writer leaves, or a file is replaced or cut."""
    with path.open("rb") as stream:
        is_file, line = path.is_file(), b""
        if skip_old and stream.seekable():
            # Old pulses are no radar now, but a CSV's header still says how to read the new ones.
            if (
                is_file
                and (first := stream.readline(_LONGEST_LINE)).lstrip()[:1] not in b"0123456789"
            ):
                yield first.decode("utf-8-sig", "replace")
            stream.seek(0, os.SEEK_END)
        while True:
            line += (more := stream.readline(_LONGEST_LINE))
            if line.endswith(b"\n") or len(line) >= _LONGEST_LINE or (line and not is_file):
                yield line.decode("utf-8-sig", "replace")
                line = b""
            elif not more:
                now = path.stat()
                same = os.path.samestat(now, os.fstat(stream.fileno()))
                if not (is_file and same and now.st_size >= stream.tell()):
                    return
                time.sleep(_POLL_S)


def follow(path: Path, detector: Detector, say: Callable[[str], None]) -> None:
    complained_s, skip_old = -_COMPLAIN_EVERY_S, True

    def complain(problem: str) -> None:
        nonlocal complained_s
        if time.monotonic() >= complained_s + _COMPLAIN_EVERY_S:
            complained_s = time.monotonic()
            say(f"problem {problem}")

    while True:
        parser = PulseParser(str(path))
        try:
            for line in _lines(path, skip_old):
                try:
                    pulse = parser.parse(line.rstrip("\r\n"))
                except InputError as error:
                    complain(str(error))
                    continue
                if pulse and (found := detector.feed(pulse)):
                    say(f"radar {found.freq_mhz}")
        except OSError as error:
            complain(f"{path}: {error.strerror}")
            time.sleep(10 * _POLL_S)
        skip_old = path.is_char_device()  # /dev/kmsg would start again from its oldest line
        time.sleep(_POLL_S)


def _end_with_daemon() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    os.nice(15)
    threading.Thread(target=_end_with_daemon, daemon=True).start()
    follow(
        Path(sys.argv[1]),
        Detector(sys.argv[2], float(sys.argv[3]), tolerances=Tolerances(*map(float, sys.argv[4:]))),
        lambda line: print(line, flush=True),
    )
