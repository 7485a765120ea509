"""dfsd peers"""

import argparse
import json
from collections.abc import Iterator

from dfsd.cli import client
from dfsd.cli.client import Json
from dfsd.cli.layout import table
from dfsd.inputs.durations import format_duration


def configure(parser: argparse.ArgumentParser) -> None:
    client.add_options(parser)


def headline(peers: Json) -> Iterator[str]:
    how = f"connected to {peers['broker']}, {peers['up']} peer(s) up"
    yield f"{peers['name']}: {how if peers['connected'] else 'not connected to the broker'}"
    if listener := peers["listener"]:
        where = (
            f"listening on {listener['block']}" if listener["block"] else "no DFS channel to watch"
        )
        yield f"{listener['interface']}: {where}"


def _heard(peer: Json) -> str:
    if peer["heard_s"] is None:
        return "never"
    ago = f"{'over ' * peer['stored']}{format_duration(round(peer['heard_s']))} ago"
    return ago if peer["state"] == "up" else f"{ago} ({peer['state']})"


def _rows(peer: Json) -> Iterator[list[str]]:
    head, heard = [peer["name"], peer["role"]], _heard(peer)
    for radio in peer["radios"] or [dict.fromkeys(("block", "escape", "wanted"))]:
        block = radio["block"] or "-"
        if radio["wanted"] not in (None, radio["block"]):
            block += f", wants {radio['wanted']}"
        yield [*head, block, radio["escape"] or "-", heard]
        head, heard = ["", ""], ""


def run(args: argparse.Namespace) -> int:
    reply = client.ask(client.socket_path(args), "peers")
    if args.json:
        print(json.dumps(reply))
        return 0
    rows = [row for peer in reply["peers"] for row in _rows(peer)]
    heads = ["Peer", "Role", "Channel", "Escape", "Last heard"]
    listing = table([heads, *rows]) if rows else ["No peer has been heard."]
    problems = [f"Problem: {problem}" for problem in reply["problems"]]
    print(*headline(reply), "", *listing, *([""] if problems else []), *problems, sep="\n")
    return 0
