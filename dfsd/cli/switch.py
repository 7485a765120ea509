"""dfsd switch CH/WIDTH"""

import argparse
import json

from dfsd.cli import client
from dfsd.cli.status import describe


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("block", metavar="CH/WIDTH", help="primary channel and width, as 100/80")
    parser.add_argument("--radio", metavar="INTERFACE", help="needed where there are several")
    client.add_options(parser)


def run(args: argparse.Namespace) -> int:
    reply = client.ask(client.socket_path(args), "switch", block=args.block, radio=args.radio)
    if args.json:
        print(json.dumps(reply))
        return 0
    print(f"{reply['radio']} will use {reply['accepted']}, until dfsd is reloaded or restarted.\n")
    own = [radio for radio in reply["radios"] if radio["interface"] == reply["radio"]]
    print(describe(reply | {"radios": own}))
    return 0
