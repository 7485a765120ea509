"""Runs tests/kernel, or any command, on real kernels: python -m tools.lab --help."""

import argparse
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tools.lab import machine, paths
from tools.lab.debian import LabError
from tools.lab.install import (
    FULL_SPEED_MIPS,
    HOSTAPDS,
    KERNEL_SERIES,
    ROUTER_MIPS,
    Build,
    install,
)

_CLOSING_LINE = re.compile(r"^=+ (.*) in [\d.]+s.* =+$")
_TEST_RESULT = re.compile(r"::.* (PASSED|FAILED|ERROR)")
_OLDEST, _BETWEEN, _NEWEST = KERNEL_SERIES
_USUAL_NEWEST = Build.around(_NEWEST, None, FULL_SPEED_MIPS)
_NEWEST_WITH_OLD_HOSTAPD = Build(_NEWEST, "stable")
_NO_TEST_CHOSEN = 5  # pytest's exit status


def parse_arguments() -> argparse.Namespace:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--kernel", choices=KERNEL_SERIES, help="default: all")
    common.add_argument(
        "--hostapd", choices=HOSTAPDS, help="Debian's suite; default: unstable on Linux 7 only"
    )
    common.add_argument(
        "--mips",
        type=int,
        choices=(FULL_SPEED_MIPS, ROUTER_MIPS),
        help=f"the processor's speed; default: {FULL_SPEED_MIPS}, and for tests both",
    )
    common.add_argument(
        "--out",
        type=Path,
        default=paths.PROJECT / "build/lab",
        help="artefacts replace OUT/MACHINE (default: build/lab)",
    )
    common.add_argument("--limit-s", type=float, default=2400, help="wall time for each boot")
    parser = argparse.ArgumentParser(prog="python -m tools.lab")
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("install", parents=[common], help="only install packages and kernels")
    test = actions.add_parser("test", parents=[common], help="run tests/kernel")
    test.add_argument("-k", dest="expression", default="", help="as in pytest")
    test.add_argument("-x", dest="stop_at_failure", action="store_true", help="as in pytest")
    test.add_argument("--repeat", type=int, default=1, help="how often to run each test")
    test.add_argument(
        "--share",
        action="store_true",
        help="share the tests out among the kernels, as docs/dev/development.md describes",
    )
    chance = actions.add_parser("random", parents=[common], help="run tools/lab/random_run.py")
    chance.add_argument("--seeds", type=int, default=30, help="how many, shared among the kernels")
    chance.add_argument("--first", type=int, default=1, help="the first seed")
    run = actions.add_parser("run", parents=[common], help="run a command in the machine")
    run.add_argument("command", nargs="+")
    return parser.parse_args()


def builds_for(arguments: argparse.Namespace) -> list[Build]:
    """The longest runs come first."""
    usual = [_NEWEST, _OLDEST, *([] if arguments.action == "random" else [_BETWEEN])]
    kernels = [arguments.kernel] if arguments.kernel else usual
    speeds = [FULL_SPEED_MIPS, *([ROUTER_MIPS] if arguments.action == "test" else [])]
    builds = [
        Build.around(kernel, arguments.hostapd, mips)
        for mips in ([arguments.mips] if arguments.mips else speeds)
        for kernel in kernels
        if mips == FULL_SPEED_MIPS or kernel != _BETWEEN or arguments.kernel
    ]
    if arguments.action == "test" and not arguments.hostapd and _USUAL_NEWEST in builds:
        builds.insert(len(kernels), _NEWEST_WITH_OLD_HOSTAPD)
    return builds


def marker_for(build: Build, arguments: argparse.Namespace) -> str:
    if build.mips == ROUTER_MIPS:
        return "router"
    extra = build == _NEWEST_WITH_OLD_HOSTAPD and not arguments.hostapd
    return "both_hostapds" if extra else "not router"


def pytest_command(build: Build, arguments: argparse.Namespace) -> list[str]:
    return [
        *(str(paths.GUEST_PYTHON), "-m", "pytest", "tests/kernel", "-k", arguments.expression),
        *("-c", "tests/kernel/pytest.ini", "--rootdir", "tests/kernel"),
        *("-m", marker_for(build, arguments)),
        f"--repeat={arguments.repeat}",
        *(["-x"] if arguments.stop_at_failure else []),
        *([f"--share={KERNEL_SERIES.index(build.kernel)}"] if arguments.share else []),
    ]


def random_command(build: Build, arguments: argparse.Namespace) -> list[str]:
    builds, first = builds_for(arguments), arguments.first
    seeds = range(first + builds.index(build), first + arguments.seeds, len(builds))
    return [str(paths.GUEST_PYTHON), "-m", "tools.lab.random_run", *map(str, seeds)]


def run_on(build: Build, arguments: argparse.Namespace) -> tuple[int, str]:
    """The exit status, and one line that sums up the run."""
    make = {"test": pytest_command, "random": random_command}.get(arguments.action)
    command = make(build, arguments) if make else arguments.command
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
        print(f"{build.name:>4}| {line}\n", end="", flush=True)

    out = arguments.out.resolve() / build.name
    try:
        status = machine.run(build, command, out, arguments.limit_s, show)
    except LabError as error:
        return 1, f"Linux {build.name}: {error}"
    result = closing_line or f"exit status {status}"
    return status, f"Linux {build.name}: {result} in {time.monotonic() - started:.0f}s"


def main() -> int:
    arguments = parse_arguments()
    builds = builds_for(arguments)
    try:
        install(builds)
    except LabError as error:
        print(f"lab: {error}", file=sys.stderr)
        return 2
    if arguments.action == "install":
        return 0
    with ThreadPoolExecutor(machine.PARALLEL_MACHINES) as pool:
        results = list(pool.map(partial(run_on, arguments=arguments), builds))
    for _, line in results:
        print(line)
    statuses = {status for status, _ in results}
    if arguments.action == "test" and arguments.expression and 0 in statuses:
        statuses.discard(_NO_TEST_CHOSEN)
    return 1 if any(statuses) else 0


if __name__ == "__main__":
    sys.exit(main())
