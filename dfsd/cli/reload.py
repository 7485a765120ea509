"""dfsd reload"""

import argparse
import json

from dfsd.cli import client

_PATIENCE_S = 30.0  # a change of radios first lets a move finish


def configure(parser: argparse.ArgumentParser) -> None:
    client.add_options(parser)


def run(args: argparse.Namespace) -> int:
    reply = client.ask(client.socket_path(args), "reload", _PATIENCE_S)
    print(json.dumps(reply) if args.json else "The new config is in force.")
    return 0
