"""dfsd init HOSTAPD_CONF"""

import argparse
import json
import os
import sys
from pathlib import Path

from dfsd.daemon.config import parse_config
from dfsd.errors import InputError
from dfsd.hostapd.conf import read_hostapd_conf
from dfsd.inputs.document import parse_document
from dfsd.setup.check_site import Facts, check_conf, check_site
from dfsd.setup.files import write_file
from dfsd.setup.findings import Finding
from dfsd.setup.first_config import differences, first_config
from dfsd.system import this_system


def add_site_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--country", metavar="CC", help="default: hostapd's country_code")
    parser.add_argument("--outdoor", action="store_true", help="the access point is outdoors")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("confs", nargs="*", metavar="HOSTAPD_CONF", help="one for each radio")
    parser.add_argument(
        "--hostapd-conf", action="append", default=[], metavar="FILE", help="the same"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    parser.add_argument("--force", action="store_true", help="replace FILE, keeping it as FILE.old")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_site_options(parser)


def _note(finding: Finding, named: bool) -> str:
    place = f"On {finding.subject}, " if named else ""
    return f"{place}{finding.message}. Remedy: {finding.remedy}."


def run(args: argparse.Namespace) -> int:
    confs = [read_hostapd_conf(path) for path in args.confs + args.hostapd_conf]
    if not confs:
        raise InputError("name a hostapd.conf, as in: dfsd init /etc/hostapd/hostapd.conf")
    others = [conf for conf in confs if not conf.in_5_ghz]
    if len(others) < len(confs):  # or else the error below names the first
        confs = [conf for conf in confs if conf.in_5_ghz]
    text = first_config(confs, args.country, args.outdoor)
    config = parse_config(parse_document(text, "the new config"))
    say = this_system().surroundings().remedies
    findings = list(differences(config, confs, say))
    for settings, conf in zip(config.settings, confs, strict=True):
        findings += *check_conf(settings, conf, say), *check_site(settings, Facts(conf=conf), say)
    notes = [f"{conf.path} is left out, since it is not for 5 GHz." for conf in others]
    notes += [_note(finding, len(confs) > 1) for finding in findings if finding.remedy]
    output = None if args.output == "-" else args.output
    if output:
        if os.path.lexists(output) and not args.force:
            raise InputError(f"{output}: it exists; add --force to replace it")
        write_file(Path(output).resolve(), text)
    if args.json:
        print(json.dumps({"config": text, "output": output, "notes": notes}))
        return 0
    print(f"Wrote {output}. Next: dfsd check --config {output}" if output else text.rstrip())
    for note in notes:
        print("-", note.replace(". Remedy: ", ".\n  Remedy: "), file=sys.stderr)
    return 0
