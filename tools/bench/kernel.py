"""dfsd beside hostapd alone on a real kernel: python -m tools.bench.kernel --help."""

import argparse
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools.lab import machine, paths
from tools.lab.bench import chart
from tools.lab.bench.setups import CONTENDERS, SETUPS, TRIALS_FILE, USUAL
from tools.lab.bench.summary import Row, markdown_table, summarise
from tools.lab.debian import LabError
from tools.lab.install import KERNEL_SERIES, Build, install

_LIMIT_PER_TRIAL_S = 300


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.bench.kernel")
    parser.add_argument("--kernel", choices=KERNEL_SERIES, default=KERNEL_SERIES[0])
    parser.add_argument("--radars", type=int, default=20, help="for each set-up and contender")
    parser.add_argument(
        "--returns", type=int, default=5, help="how many of them to follow for up to 40 minutes"
    )
    parser.add_argument(
        "--setup", choices=SETUPS, action="append", help=f"default: {' '.join(USUAL)}"
    )
    parser.add_argument("--only", choices=CONTENDERS, help="leave the other contender out")
    parser.add_argument(
        "--out",
        type=Path,
        default=paths.PROJECT / "build/bench",
        help="directory for benchmark.json and benchmark.svg (default: build/bench)",
    )
    arguments = parser.parse_args()
    if arguments.radars < 1:
        parser.error("--radars must be at least 1")
    return arguments


def run_trials(arguments: argparse.Namespace) -> list[Row]:
    plan = [
        (setup, contender, number, number < arguments.returns)
        for setup in arguments.setup or USUAL
        for contender in ([arguments.only] if arguments.only else CONTENDERS)
        for number in range(arguments.radars)
    ]
    by_build: dict[Build, list[tuple[str, str, int, bool]]] = {}
    for trial in plan:
        by_build.setdefault(SETUPS[trial[0]].build(arguments.kernel), []).append(trial)
    install(by_build)
    shares = [
        (build, share)
        for build, trials in by_build.items()
        for first in range(machine.PARALLEL_MACHINES)
        if (share := trials[first :: machine.PARALLEL_MACHINES])
    ]

    def run_share(index: int) -> list[Row]:
        (build, share), out = shares[index], arguments.out / f"trials-{index}"
        command = [str(paths.GUEST_PYTHON), "-m", "tools.lab.bench.trial", json.dumps(share)]
        if machine.run(build, command, out.resolve(), _LIMIT_PER_TRIAL_S * len(share), _progress):
            raise LabError(f"a trial failed; see {out}")
        return [json.loads(line) for line in (out / TRIALS_FILE).read_text().splitlines()]

    with ThreadPoolExecutor(machine.PARALLEL_MACHINES) as pool:
        return [trial for share in pool.map(run_share, range(len(shares))) for trial in share]


def _progress(line: str) -> None:
    sys.stderr.write(f"{line}\n")


def main() -> int:
    arguments = parse_arguments()
    try:
        trials = run_trials(arguments)
    except LabError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    rows = summarise(trials)
    report = json.dumps({"kernel": arguments.kernel, "summary": rows, "trials": trials})
    rounded = json.loads(report, parse_float=lambda text: round(float(text), 3))
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "benchmark.json").write_text(json.dumps(rounded, indent=1) + "\n")
    (arguments.out / "benchmark.svg").write_text(chart.svg(rows, trials))
    print(markdown_table(rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
