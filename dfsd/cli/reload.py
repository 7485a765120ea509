"""dfsd reload"""

import argparse
import json
import sys

from dfsd.cli import client

PATIENCE_S = 180.0  # a change of radios first lets a move, or the CACs of a pause, finish
_HANGS_S = 25.0


def configure(parser: argparse.ArgumentParser) -> None:
    client.add_options(parser)


def run(args: argparse.Namespace) -> int:
    path = client.socket_path(args)

    def explain() -> None:
        """A daemon that hangs does not answer this either, which ends the wait."""
        radios = client.ask(path, "status", _HANGS_S)["radios"]
        doing = "".join(f"; {each['interface']}: {each['reason']}" for each in radios)
        print(f"dfsd first finishes what it has begun{doing}", file=sys.stderr)

    reply = client.ask(path, "reload", PATIENCE_S, explain)
    print(json.dumps(reply) if args.json else "The new config is in force.")
    return 0
