"""dfsd status [--watch]"""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from dfsd.cli import client
from dfsd.cli.client import Json
from dfsd.cli.layout import table
from dfsd.cli.peers import headline
from dfsd.errors import DfsdError
from dfsd.inputs.durations import format_duration

_WATCH_S = 1.0
_CLEAR_SCREEN = "\x1b[H\x1b[J"
_STATES = {
    "absent": "silent: the radio or its hostapd is missing",
    "waiting": "silent, waiting",
    "cac_ahead": "silent, checking for radar ahead of use (CAC)",
    "cac": "silent, checking for radar (CAC)",
    "starting": "starting the access point",
    "serving": "serving",
    "switching": "serving, and announcing a switch",
    "stopping": "stopping the access point, to start elsewhere",
    "resuming": "starting the beacons again after a pause",
    "moving": "leaving the channel",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--watch", action="store_true", help="follow it, until Ctrl-C")
    client.add_radio_filter(parser)
    client.add_options(parser)


def _escape(radio: Json) -> str:
    if not radio["dfs"]:
        return "none needed: this is no DFS channel"
    not_ours = "not armed" if radio["stations"] is None else "left to hostapd"  # if one answers
    if unarmed := radio.get("dfsd_escape"):
        cac = "after" if unarmed["needs_cac"] else "without"
        return f"{not_ours}; dfsd would take {unarmed['block']}, {cac} a CAC"
    if not (radio.get("steered", True) or radio["escape"]):
        return not_ours
    if radio["escape"] is None and radio["stations"] is None:  # another program may move it
        return "none armed: on radar dfsd silences whatever has not left in time"
    if radio["escape"] is None:
        return "none armed: on radar the access point falls silent first"
    cost = "after a CAC, which drops the stations" if radio["escape_needs_cac"] else "without a CAC"
    return f"{radio['escape']}, {cost}"


def _scout(scout: Json) -> str:
    if not scout["present"]:
        return f"{scout['interface']} is missing"
    if scout["checking"] is None:
        return f"{scout['interface']} is idle"
    left = f", {format_duration(scout['countdown_s'])} to go" if scout["countdown_s"] else ""
    return f"{scout['interface']} is checking {scout['checking']}{left}"


def _rows(radio: Json) -> Iterator[tuple[str, str]]:
    yield "State", _STATES.get(radio["state"]) or radio["state"]
    if radio["channel"]:
        kind = ", listening for radar" if radio["dfs"] else ""
        yield "Channel", f"{radio['channel']}/{radio['width']}{kind}"
    if radio["wanted"]:
        yield "Wanted", radio["wanted"]
    yield "Reason", radio["reason"]
    if radio["countdown_s"] is not None:
        yield "Countdown", format_duration(radio["countdown_s"])
    if radio["channel"]:
        yield "Escape", _escape(radio)
    if radio["scout"]:
        yield "Scout", _scout(radio["scout"])
    if radio["stations"] is not None:
        yield "Stations", str(radio["stations"])
    if radio["rules"]:
        yield "Rules", radio["rules"]
    for warning in radio["warnings"]:
        yield "Warning", warning


def describe(reply: Json) -> str:
    parts = [
        "\n".join([f"{radio['interface']} ({reply['country']})", *table(list(_rows(radio)), "  ")])
        for radio in reply["radios"]
    ]
    if reply.get("observing"):
        parts.insert(0, "dfsd is only observing. 'dfsd history' lists radars and violations.")
    if reply.get("peers"):
        parts.append("\n".join(headline(reply["peers"])))
    return "\n\n".join(parts + [f"Problem: {problem}" for problem in reply["problems"]])


def _watch(path: Path, radio: str | None, as_json: bool) -> NoReturn:
    """Shows each change. Once the daemon has been found, its restart does not end the watch."""
    render, shown = json.dumps if as_json else describe, None
    while True:
        try:
            text = render(client.ask(path, "status", radio=radio))
        except DfsdError as error:
            if shown is None:
                raise
            text = json.dumps({"error": str(error)}) if as_json else str(error)
        if text != shown:
            shown = text
            if not as_json:
                text = _CLEAR_SCREEN + text if sys.stdout.isatty() else f"{time.ctime()}\n{text}\n"
            print(text, flush=True)
        time.sleep(_WATCH_S)


def run(args: argparse.Namespace) -> int:
    path = client.socket_path(args)
    if args.watch:
        _watch(path, args.radio, args.json)
    reply = client.ask(path, "status", radio=args.radio)
    print(json.dumps(reply) if args.json else describe(reply))
    return 0
