"""dfsd run --config FILE"""

import argparse
import gc
from pathlib import Path

from dfsd import lean
from dfsd.paths import CONFIG_FILE

_FORMATS = ("auto", "console", "json", "journal", "syslog")
_LEVELS = ("debug", "info", "warning", "error")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", default=CONFIG_FILE, metavar="FILE", help="default: %(default)s")
    add("--observe", action="store_true", help="only watch and audit; change nothing")
    add("--log-format", choices=_FORMATS, default="auto", help="default: %(default)s")
    add("--json", dest="log_format", action="store_const", const="json", help="log as JSON")
    add("--log-level", choices=_LEVELS, default="info", help="default: %(default)s")
    # A package's install runs this, since the service may not write bytecode.
    add("--only-load", action="store_true", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    gc.disable()  # until the daemon starts: the imports leave next to no garbage
    try:
        # Only a broker needs TLS, and its client loads that by itself. OpenSSL would take 4 MiB.
        with lean.without("ssl"):
            from dfsd.cli.serve import serve
            from dfsd.daemon.logs import Log

            log = Log(args.log_format, args.log_level)
        if not args.only_load:
            serve(Path(args.config), log, args.observe)
    finally:
        gc.enable()
    return 0
