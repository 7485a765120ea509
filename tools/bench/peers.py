"""Peers: how evenly simulated access points spread, what that costs, and a link's delay.

python -m tools.bench.peers [--aps 30 300] [--radars 300]
"""

import argparse
import contextlib
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from dfsd.cli.client import ask
from dfsd.inputs.document import parse_document
from dfsd.rules.channels import CHANNELS
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.fleet import parse_fleet, run_fleet
from dfsd.sim.outcome import Outcome
from tools.mosquitto import Mosquitto

RADAR_S, END_S = 300, 600
# A country, a radio, and the least share of all APs that the busiest channel can have: before the
# radar; just after, when only blocks that need no CAC can be reached; and later.
SETUPS = {
    "US": ("US", {"width": 80}, (1 / 6, 1 / 4, 1 / 6)),
    "DE": ("DE", {"width": 80}, (1 / 3, 2 / 3, 1 / 3)),
    "DE, 100/80 preferred, scout": (
        "DE",
        {"preferred": "100/80", "scout": "s0"},
        (1, 1 / 2, 1 / 2),
    ),
}


def busiest(outcomes: list[Outcome], at_s: float) -> int:
    on_air = (s for o in outcomes for s in o.air.transmissions if s.start_s <= at_s <= s.end_s)
    return max(Counter(channel for sent in on_air for channel in sent.block.channels).values())


def spread(count: int, country: str, radio: dict[str, object], peers: bool) -> str:
    config = {"country": country, "radios": [{"interface": "wlan0", **radio}]}
    config |= {"peers": {"broker": "mqtt://broker.example"}} if peers else {}
    scenario = {
        "config": config,
        "machines": [{"name": "ap", "count": count}],
        "duration": END_S,
        "events": [{"at": RADAR_S, "radar": "100/80"}],
    }
    fleet = parse_fleet(parse_document(json.dumps(scenario), "benchmark"))

    async def main() -> str:
        began_s = time.process_time()
        worlds = (await run_fleet(fleet)).values()
        took_ms = 1000 * (time.process_time() - began_s) / count
        exchanges = [w.daemon.peers for w in worlds if w.daemon and w.daemon.peers]
        sent, received = (
            sum(getattr(e, key) for e in exchanges) / count for key in ("sent", "received")
        )
        outcomes = [world.finish() for world in worlds]
        assert not any(outcome.violations for outcome in outcomes)
        loads = " / ".join(
            str(busiest(outcomes, at_s)) for at_s in (RADAR_S - 1, RADAR_S + 2, END_S)
        )
        return f"{loads} | {sent:.0f} | {received:.0f} | {took_ms:.0f} ms"

    return run_in_virtual_time(main())


def start_peer(folder: Path, url: str, name: str, other: str) -> "subprocess.Popen[bytes]":
    config = {
        "country": "US",
        "state_dir": name,
        "control_socket": f"{name}.socket",
        "rules": {"nop": "1s"},
        "radios": [{"interface": "wlan0", "backend": "simulated", "preferred": "36/80"}],
        "peers": {"broker": url, "name": name, "linked": other},
    }
    (folder / f"{name}.yaml").write_text(json.dumps(config))
    command = [sys.executable, "-m", "dfsd", "run", "--json", f"--config={folder / name}.yaml"]
    return subprocess.Popen(command, stderr=subprocess.PIPE)


def link_delays_ms(count: int) -> list[float]:
    """From asking one daemon to record a radar until the other's log tells of it."""
    channels, delays_ms = [c for c in CHANNELS if 52 <= c <= 144], []
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        url = stack.enter_context(contextlib.closing(Mosquitto(folder))).url
        east, west = (start_peer(folder, url, *pair) for pair in (("e", "w"), ("w", "e")))
        for each in east, west:
            stack.callback(each.kill)
            assert each.stderr and any(b"linked with" in line for line in each.stderr)
        assert east.stderr and west.stderr
        os.set_blocking(west.stderr.fileno(), False)
        for number in range(count):
            time.sleep(0.7)  # a peer sends three messages a second at most: a radar, and its end
            west.stderr.read()
            began_s = time.monotonic()
            ask(folder / "w.socket", "radar", block=str(channels[number % len(channels)]))
            assert any(b'"source": "peer"' in line for line in east.stderr)
            delays_ms.append(1000 * (time.monotonic() - began_s))
        status = Path(f"/proc/{east.pid}/status").read_text()
    peak_kib = int(status.partition("VmHWM:")[2].split()[0])
    print(f"a linked daemon's peak memory: {peak_kib / 1024:.1f} MiB")
    return delays_ms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--aps", type=int, nargs="*", default=[30, 300])
    parser.add_argument("--radars", type=int, default=300, help="0 skips the link")
    args = parser.parse_args()
    print("set-up | APs | peers | busiest before / just after / 5 min on | sent | received | time")
    for count in args.aps:
        for name, (country, radio, shares) in SETUPS.items():
            best = " / ".join(str(math.ceil(count * each - 1e-9)) for each in shares)
            for peers in False, True:
                figures = spread(count, country, radio, peers)
                print(f"{name} | {count} | {'yes' if peers else 'no'} | {figures}", flush=True)
            print(f"{name} | {count} | best possible | {best}")
    if args.radars:
        delays_ms = link_delays_ms(args.radars)
        print(
            f"link, {args.radars} radars: median {statistics.median(delays_ms):.1f} ms,"
            f" p99 {statistics.quantiles(delays_ms, n=100)[98]:.1f} ms,"
            f" worst {max(delays_ms):.1f} ms"
        )


if __name__ == "__main__":
    main()
