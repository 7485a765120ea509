"""dfsd channels"""

import argparse
import json
from collections.abc import Callable, Iterator

from dfsd.cli import client
from dfsd.cli.client import Json
from dfsd.cli.layout import COLUMNS, fitted_table
from dfsd.inputs.durations import format_duration

# Each state's mark on the map, and its name for people.
_STATES = {
    "serving": ("###", "in use"),
    "escape": (">>>", "escape"),
    "cac": ("~~~", "in CAC"),
    "nop": ("XXX", "barred"),
    "cleared": ("+++", "CAC passed"),
    "free": ("ooo", "no DFS"),
    "unchecked": ("...", "needs a CAC"),
    "excluded": ("  -", "left out"),
    "unknown": ("  ?", "unknown"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    client.add_radio_filter(parser)
    client.add_options(parser)


def _runs(channels: list[Json], likeness: Callable[[Json], object]) -> list[list[Json]]:
    """Neighbours in the band that are alike."""
    runs: list[list[Json]] = []
    for channel in channels:
        last = runs[-1][-1] if runs else None
        if last and last["mhz"] + 20 == channel["mhz"] and likeness(last) == likeness(channel):
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return runs


def _mark(channel: Json) -> tuple[str, str]:
    return _STATES.get("escape" if channel["escape"] else channel["state"], _STATES["unknown"])


def _map(channels: list[Json]) -> Iterator[str]:
    for run in _runs(channels, lambda _: None):
        label = f"  {run[0]['mhz'] - 10}-{run[-1]['mhz'] + 10} MHz  "
        yield label + " ".join(f"{channel['channel']:3}" for channel in run)
        yield " " * len(label) + " ".join(_mark(channel)[0] for channel in run)
    used = set(map(_mark, channels))
    yield ""
    line = ""
    for key in (" ".join(mark).strip() for mark in _STATES.values() if mark in used):
        if len(line) + len(key) + 2 > COLUMNS:
            yield line.rstrip()
            line = ""
        line += f"  {key} "
    yield line.rstrip()


def _facts(channel: Json) -> list[str]:
    return [
        _mark(channel)[1],
        "" if channel["left_s"] is None else format_duration(channel["left_s"]),
        str(channel["radars"]) if channel["dfs"] else "",
        channel["reason"] or "",
    ]


def _describe(radio: Json) -> str:
    rows = [["Channels", "State", "Left", "Radars", "Why not in use"]]
    for run in _runs(radio["channels"], _facts):
        ends = dict.fromkeys(str(channel["channel"]) for channel in (run[0], run[-1]))
        rows.append(["-".join(ends), *_facts(run[0])])
    return "\n".join([radio["interface"], *_map(radio["channels"]), "", *fitted_table(rows, "  ")])


def run(args: argparse.Namespace) -> int:
    reply = client.ask(client.socket_path(args), "channels", radio=args.radio)
    print(json.dumps(reply) if args.json else "\n\n".join(map(_describe, reply["radios"])))
    return 0
