"""dfsd history [--all] [--html FILE]"""

import argparse
import json
import sys
import time
from collections.abc import Iterator

from dfsd.cli import client
from dfsd.cli.client import Json
from dfsd.cli.layout import counted, table
from dfsd.inputs.durations import format_duration
from dfsd.inputs.overwrite import write_output
from dfsd.rules.spending import spending, verdict

_ROUTINE = ("state", "started", "stopped")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--all", action="store_true", help="list every change of state too")
    parser.add_argument("--html", metavar="FILE", help="also draw it, as a self-contained page")
    parser.add_argument("--state-dir", metavar="DIR", help="read the history that is saved there")
    client.add_radio_filter(parser)
    client.add_options(parser)


def _move(entry: Json) -> Iterator[str]:
    yield f"{entry['origin']} to {entry.get('block') or 'silence'}, {verdict(entry)}"
    yield from (f"  {part}" for part in spending(entry, "took"))
    if entry["escalation"]:
        yield f"  dfsd stepped in with {', '.join(entry['escalation'])}"


def _describe(entries: list[Json]) -> list[str]:
    rows = []
    for entry in entries:
        when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(entry["time"]))
        first, *details = _move(entry) if entry["kind"] == "move" else [entry["message"]]
        rows.append([when, entry["radio"], entry["kind"].replace("_", " "), first])
        rows += (["", "", "", detail] for detail in details)
    if not rows:
        return ["No radar and no move on record."]
    radars = sum(entry["kind"] == "radar" for entry in entries)
    moves = [entry["within_budget"] for entry in entries if entry["kind"] == "move"]
    totals = f"{counted(radars, 'radar')}, {counted(len(moves), 'move')}"
    lines = [*table(rows), "", f"{totals}, {moves.count(False)} over budget."]
    if restarts := [entry for entry in entries if entry["kind"] == "restart"]:
        outage = format_duration(sum(entry["outage_s"] for entry in restarts))
        dropped = counted(sum(entry["stations_dropped"] for entry in restarts), "station")
        lines.append(
            f"{counted(len(restarts), 'restart')}: {outage} without service, {dropped} dropped."
        )
    if violations := sum(entry["kind"] == "violation" for entry in entries):
        lines.append(f"{counted(violations, 'violation')} while dfsd only observed.")
    return lines


def _ask(args: argparse.Namespace) -> Json:
    if not args.state_dir:
        try:
            return client.ask(client.socket_path(args), "history", radio=args.radio)
        except client.NoDaemonError:
            if args.socket and not args.config:
                raise  # nothing says where that daemon keeps its files
    from dfsd.cli.saved_history import saved_history

    return saved_history(args)


def run(args: argparse.Namespace) -> int:
    reply = _ask(args)
    if args.html:
        from dfsd.html.history import history_page

        write_output(args.html, history_page(reply))
        print(f"wrote {args.html}", file=sys.stderr)
    if args.json:
        print(json.dumps(reply))
    else:
        entries = [entry for entry in reply["entries"] if args.all or entry["kind"] not in _ROUTINE]
        print(*_describe(entries), sep="\n")
    return 0
