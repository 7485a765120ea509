"""dfsd radar CH/WIDTH"""

import argparse
import json

from dfsd.cli import client
from dfsd.cli.status import describe
from dfsd.inputs.durations import format_duration


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It is treated as real, and cannot be taken back."
    parser.add_argument("block", metavar="CH/WIDTH", help="where the radar is, as 100/80")
    parser.add_argument(
        "--radio", metavar="INTERFACE", help="whose radar it is in the log; it bars every radio"
    )
    client.add_options(parser)


def run(args: argparse.Namespace) -> int:
    reply = client.ask(client.socket_path(args), "radar", block=args.block, radio=args.radio)
    if args.json:
        print(json.dumps(reply))
        return 0
    channels = ", ".join(map(str, reply["barred"]))
    print(f"Radar recorded. Barred for {format_duration(reply['nop_s'])}: {channels}.\n")
    print(describe(reply))
    return 0
