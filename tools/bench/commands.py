"""How long the commands that talk to the daemon take, from process start to exit.

Run it as `python -m tools.bench.commands`. It starts a daemon of its own, on a simulated radio.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET_MS = 150
_DFSD = [sys.executable, "-m", "dfsd"]
_CONFIG = """\
country: DE
state_dir: state
control_socket: control
radios: [{interface: wlan0, backend: simulated, preferred: [36/80]}]
"""
_COMMANDS = ("status", "channels", "history --all", "switch 36/80", "radar 100/80")


def _times_ms(command: list[str], runs: int) -> list[float]:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)  # writes the bytecode
    times_ms = []
    for _ in range(runs):
        began_s = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times_ms.append((time.perf_counter() - began_s) * 1000)
    return times_ms


def _report(name: str, times_ms: list[float]) -> float:
    median_ms = statistics.median(times_ms)
    print(f"{name:28} {median_ms:6.0f} {max(times_ms):6.0f}")
    return median_ms


def _measure(config: Path, runs: int) -> float:
    """Returns the worst median."""
    print(f"{f'ms, over {runs} runs':28} median  worst")
    _report("python alone", _times_ms([sys.executable, "-c", ""], runs))
    ways = {"--socket": config.with_name("control"), "--config": config}
    return max(
        _report(f"{words} {option}", _times_ms([*_DFSD, *words.split(), option, str(path)], runs))
        for words in _COMMANDS
        for option, path in ways.items()
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "dfsd.yaml"
        config.write_text(_CONFIG)
        # An installed package has its bytecode; a checkout may not.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = f"{folder}/bytecode"
        command = [*_DFSD, "run", "--config", str(config), "--log-level", "error"]
        with subprocess.Popen(command) as daemon:
            try:
                while daemon.poll() is None and not config.with_name("control").exists():
                    time.sleep(0.1)
                time.sleep(1)
                worst_ms = _measure(config, runs)
            finally:
                daemon.terminate()
    print(f"worst median: {worst_ms:.0f} ms; the target is {TARGET_MS} ms")
    return int(worst_ms > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
