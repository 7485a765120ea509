"""Finds what programs can rely on in a dfsd, by using it. It runs on today's code and on a release.

To record a release, run this in the root of its source:

    PYTHONPATH=$PWD python TODAY/tests/releases/interface.py > TODAY/tests/releases/COMMIT.yaml

Each finder yields pairs of a subject and one thing that it has.
"""

import argparse
import ast
import io
import json
import pkgutil
import re
import socket
import sys
import tempfile
from collections import defaultdict
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import yaml

from dfsd.cli.main import COMMANDS, main
from tests.daemon.live import live_site, wait_for

ODD = "zzzz"  # the error for this key or value lists the right ones
RADIO = {"interface": "wlan0", "preferred": ["100/80"]}
PEERS = {"broker": "mqtt://broker.example", "name": "near", "linked": ["far"]}


def dfsd(words):
    """What it prints, and what it complains of."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        main(words.split())
    return out.getvalue(), err.getvalue()


def scenario(radio=(), site=(), **rest):
    config = {"country": "DE", "radios": [RADIO | dict(radio)], **dict(site)}
    return {"config": config, "duration": "10m", **rest}


def simulate(document):
    Path("scenario.yaml").write_text(json.dumps(document))
    return dfsd("simulate scenario.yaml --json")


def fields(subject, value):
    """Every key at every depth. Entries of a list are told apart by their kind."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield subject, key
            yield from fields(f"{subject} {key}", each)
    elif isinstance(value, list):
        for each in value:
            kind = isinstance(each, dict) and (each.get("kind") or each.get("test"))
            yield from fields(f"{subject}[{kind or ''}]", each)


def flags():
    for command in COMMANDS:
        yield "dfsd", command
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"dfsd.cli.{command}").configure(parser)
        for action in parser._actions:  # the help leaves some out
            for flag in action.option_strings:
                yield f"dfsd {command}", flag
                if flag != "--set":  # signals() has its values
                    yield from ((f"dfsd {command} {flag}", str(c)) for c in action.choices or ())


def keys():
    odd = {ODD: 1}
    probes = {
        "config": scenario(site=odd),
        "config environment": scenario(site={"environment": ODD}),
        "config location": scenario(site={"location": odd}),
        "config rules": scenario(site={"rules": odd}),
        "config peers": scenario(site={"peers": odd}),
        "config peers listener": scenario(site={"peers": PEERS | {"listener": odd}}),
        "config radios": scenario(odd),
        **{
            f"config radios {key}": scenario({key: odd})
            for key in ("off_channel_cac", "pulse_feed")
        },
        **{
            f"config radios {key}": scenario({key: ODD})
            for key in ("backend", "return", "weather_channels", "width")
        },
        "scenario": scenario(**odd),
        "scenario machines": {"machines": [odd]},
        "scenario device": scenario(device=odd),
        "scenario device driver": scenario(device={"driver": ODD}),
        "scenario events": scenario(events=[odd]),
        **{
            f"scenario events {key}": scenario(events=[{"at": 1, key: ODD}])
            for key in ("fault", "restart", "reload", "damage")
        },
    }
    for subject, document in probes.items():
        if listed := re.search(rf"{ODD}.*expected one of: (.*)", simulate(document)[1]):
            yield from ((subject, name) for name in listed[1].split(", "))
    yield from (("scenario examples", path.stem) for path in _examples())


def _examples():
    return Path(import_module("dfsd").__file__).with_name("examples").glob("*.yaml")


def signals():
    for row in json.loads(dfsd("waveform --list --json")[0])["signals"]:
        yield f"--set {row['set']}", row["signal"]


_HOSTAPD_CONF = "interface=wlan0\ncountry_code=DE\nhw_mode=a\nchannel=100\nieee80211h=1\n"
_LOG = """\
May  5 12:00:00 ap hostapd: wlan0: AP-ENABLED
May  5 12:10:00 ap hostapd: wlan0: DFS-RADAR-DETECTED freq=5500 chan_width=3 cf1=5530 cf2=0
May  5 12:10:00 ap hostapd: wlan0: AP-DISABLED
May  5 12:10:09 ap hostapd: wlan0: DFS-CAC-START freq=5260 sec_chan=1, width=1, cac_time=60s
May  5 12:11:10 ap hostapd: wlan0: AP-ENABLED
"""


def json_fields():
    Path("hostapd.conf").write_text(_HOSTAPD_CONF)
    Path("ap.log").write_text(_LOG)
    Path("pulses.csv").write_text(dfsd("waveform 1 --country DE")[0])
    site = {"state_dir": "state", "control_socket": "control"}
    Path("dfsd.yaml").write_text(json.dumps(scenario({"backend": "simulated"}, site)["config"]))
    for words in (
        *("rules DE", "rules CA", "rules US --location 40.64,-73.78"),
        *("waveform --list", "waveform 1 --country DE", "detect pulses.csv --country DE"),
        *("init hostapd.conf", "check --config dfsd.yaml", "replay ap.log --config dfsd.yaml"),
        "certify --country AU",
    ):
        yield from fields(words.split()[0], json.loads(dfsd(f"{words} --json")[0]))

    join, radar = {"at": 100, "stations": 1}, {"at": 300, "radar": "operating"}
    frozen = {"at": 299, "fault": "hostapd-frozen", "for": 30}
    link = [
        {"name": own, "config": scenario(site={"peers": PEERS | peers})["config"]}
        for own, peers in (("near", {}), ("far", {"name": "far", "linked": ["near"]}))
    ]
    for document in (
        scenario({"return": "immediately"}, events=[join, radar], duration="1h"),
        scenario({"scout": "spare"}, {"country": "US"}, events=[{"at": 300, "waveform": "0"}]),
        scenario(events=[{"at": 290, "restart": "dfsd", "for": 20}, frozen, radar]),
        scenario(events=[{"at": 0, "fault": "cac-refused"}]),
        scenario(events=[join, frozen, radar], device={"hand_made": True}),
        {"machines": link, "duration": "6m", "events": [radar | {"machine": "far"}]},
    ):
        if record := simulate(document)[0]:  # a release refuses what came after it
            yield from fields("simulate", json.loads(record))


def _request(live, **request):
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(live.socket))
        client.sendall(json.dumps(request).encode() + b"\n")
        with client.makefile() as lines:
            return json.loads(lines.readline())


def running_daemon():
    """The socket, the log, the hook and the metrics, after a move, a switch and a restart."""
    with live_site() as live, socket.socket() as deaf_broker:
        deaf_broker.bind(("127.0.0.1", 0))
        peers = PEERS | {"broker": f"mqtt://127.0.0.1:{deaf_broker.getsockname()[1]}"}
        hook, metrics = live.folder / "hook", live.folder / "dfsd.prom"
        hook.write_text('#!/bin/sh\nenv > "$0.new" && mv "$0.new" "$0.$DFSD_EVENT"\n')
        hook.chmod(0o755)
        more = {"peers": peers} if "peers" in COMMANDS else {}
        live.configure(hook="hook", metrics_file="dfsd.prom", **more)
        live.start()
        for command, block, channel in (
            ("radar", "100/80", 36),
            ("switch", "44/80", 44),
            ("switch", "52/80", 52),
        ):
            yield from fields(f"socket {command}", _request(live, command=command, block=block))
            live.wait_until_on(channel)
        for command in "status", "channels", "history", "radars", "peers", "reload", ODD:
            reply = _request(live, command=command)
            if command == ODD or "error" not in reply:
                yield from fields(f"socket {'error' if command == ODD else command}", reply)

        told = {entry["kind"] for entry in _request(live, command="history")["entries"]}
        for event in told & {"radar", "move", "switch", "restart"}:
            variables = wait_for(lambda e=event: _text(live.folder / f"hook.{e}"))
            yield from ((f"hook {event}", v) for v in re.findall(r"^DFSD_\w+", variables, re.M))
            yield from fields(f"log {event}", wait_for(lambda e=event: live.events(e))[0])
        live.stop()
        for name, labels in re.findall(r"^(dfsd_\w+)(\S*)", metrics.read_text(), re.M):
            yield "metrics", name
            yield from ((f"metric {name}", label) for label in re.findall(r'(\w+)="', labels))
            yield from (("metric states", s) for s in re.findall(r'state="(\w+)"', labels))


def _text(path):
    return path.exists() and path.read_text()


def _used_in(source):
    """What a file imports, what it takes from that, and what it patches there."""
    nodes, bound = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            bound |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    yield from bound.values()
    for node in nodes:
        match node:
            case ast.Attribute():
                written = ast.unparse(node)
            case ast.Call(ast.Attribute(attr="setattr"), [owner, ast.Constant(name), *_]):
                written = f"{ast.unparse(owner)}.{name}"
            case _:
                continue
        first, _, rest = written.partition(".")
        if first in bound:
            yield f"{bound[first]}.{rest}"


def names():
    """Those that the docs, tests and tools in the current folder use."""
    found = set()
    for path in Path().rglob("*"):
        if path.parts[0] in ("Makefile", "README.md", "docs", "tests", "tools") and path.is_file():
            text = "" if path.suffix == ".pyc" else path.read_text(errors="ignore")
            found |= set(re.findall(r"\b(?:dfsd|tools)(?:\.\w+)+", text))
            found |= set(_used_in(text) if path.suffix == ".py" else ())
            for module, listed in re.findall(r"from (dfsd[\w.]*) import ([\w, ]+)", text):
                found |= {f"{module}.{name}" for name in re.findall(r"\w+", listed)}
    for name in found:
        if name.startswith(("dfsd.", "tools.")) and not name.endswith("__main__"):
            with suppress(ImportError, AttributeError, ValueError):  # such as dfsd.yaml
                pkgutil.resolve_name(name)
                yield name.rpartition(".")[::2]


FINDERS = (flags, keys, signals, json_fields, running_daemon)


def by_subject(pairs):
    subjects = defaultdict(set)
    for subject, thing in pairs:
        subjects[subject].add(thing)
    return {subject: sorted(things) for subject, things in subjects.items()}


def find(finder):
    if finder is running_daemon:  # `python -m dfsd` must find the same source
        return by_subject(finder())
    with tempfile.TemporaryDirectory(prefix="dfsd") as folder, chdir(folder):
        return by_subject(finder())


if __name__ == "__main__":
    record = {"names": by_subject(names())} | {each.__name__: find(each) for each in FINDERS}
    print("# Written by interface.py, from the release itself. Do not edit.")
    yaml.safe_dump(record, sys.stdout, default_flow_style=None, width=100)
