"""Runs tests/kernel, or any command, on real kernels: python -m tools.lab --help."""

import argparse
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tools.lab import machine, paths
from tools.lab.install import KERNEL_SERIES, LabError, install

_CLOSING_LINE = re.compile(r"^=+ (.*) in [\d.]+s.* =+$")
_TEST_RESULT = re.compile(r"::.* (PASSED|FAILED|ERROR)")


def parse_arguments() -> argparse.Namespace:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--kernel", choices=KERNEL_SERIES, help="default: both")
    common.add_argument(
        "--out",
        type=Path,
        default=paths.PROJECT / "build/lab",
        help="artefacts replace OUT/KERNEL (default: build/lab)",
    )
    common.add_argument("--limit-s", type=float, default=2400, help="wall time for each boot")
    parser = argparse.ArgumentParser(prog="python -m tools.lab")
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("install", parents=[common], help="only install packages and kernels")
    test = actions.add_parser("test", parents=[common], help="run tests/kernel")
    test.add_argument("-k", dest="expression", default="", help="as in pytest")
    test.add_argument("-x", dest="stop_at_failure", action="store_true", help="as in pytest")
    test.add_argument(
        "--share",
        action="store_true",
        help="run each test without a fault on one kernel only",
    )
    run = actions.add_parser("run", parents=[common], help="run a command in the machine")
    run.add_argument("command", nargs="+")
    return parser.parse_args()


def pytest_command(series: str, arguments: argparse.Namespace) -> list[str]:
    return [
        *(str(paths.GUEST_PYTHON), "-m", "pytest", "tests/kernel", "-k", arguments.expression),
        *("-c", "tests/kernel/pytest.ini", "--rootdir", "tests/kernel"),
        *(["-x"] if arguments.stop_at_failure else []),
        *([f"--share={KERNEL_SERIES.index(series)}"] if arguments.share else []),
    ]


def run_on(series: str, arguments: argparse.Namespace) -> tuple[int, str]:
    """The exit status, and one line that sums up the run."""
    testing = arguments.action == "test"
    command = pytest_command(series, arguments) if testing else arguments.command
    started = last_result = time.monotonic()
    closing_line = None

    def show(line: str) -> None:
        nonlocal closing_line, last_result
        # pytest's own timings are in the machine's time, which says nothing about the wait.
        if closing := _CLOSING_LINE.match(line):
            closing_line = closing[1]
        elif _TEST_RESULT.search(line):
            line += f" ({time.monotonic() - last_result:.0f} s)"
            last_result = time.monotonic()
        print(f"{series:>4}| {line}\n", end="", flush=True)

    out = arguments.out.resolve() / series
    try:
        status = machine.run(series, command, out, arguments.limit_s, show)
    except LabError as error:
        return 1, f"Linux {series}: {error}"
    result = closing_line or f"exit status {status}"
    return status, f"Linux {series}: {result} in {time.monotonic() - started:.0f}s"


def main() -> int:
    arguments = parse_arguments()
    all_series = [arguments.kernel] if arguments.kernel else list(KERNEL_SERIES)
    try:
        install(all_series)
    except LabError as error:
        print(f"lab: {error}", file=sys.stderr)
        return 2
    if arguments.action == "install":
        return 0
    with ThreadPoolExecutor(machine.PARALLEL_MACHINES) as pool:
        results = list(pool.map(partial(run_on, arguments=arguments), all_series))
    for _, line in results:
        print(line)
    return 1 if any(status for status, _ in results) else 0


if __name__ == "__main__":
    sys.exit(main())
