"""What a report holds, what it never holds, and what the simulator makes of it."""

import json
import os
import re
import socket
import threading
from dataclasses import replace

import pytest
import yaml

from dfsd.cli.main import main
from dfsd.core import events
from dfsd.core.notes import Milestone
from dfsd.core.trial_notes import Drilled
from dfsd.daemon.config import load_config, parse_config
from dfsd.daemon.history import MAX_ENTRIES, History
from dfsd.daemon.trace import Trace
from dfsd.errors import InputError
from dfsd.inputs.document import parse_document
from dfsd.rules import tdwr
from dfsd.setup.check import check_file
from dfsd.sim.scenario import load_scenario
from dfsd.trial import machine
from dfsd.trial.report import Recollection, build
from dfsd.trial.sieve import HIDDEN, Sieve

INTERFACE, PLACE = "wlxa0b1c2d3e4f5", tdwr.Location(39.7312, -104.6145)
SECRETS = [
    *("Mulberry", "hunter2", "5a" * 32, "a0:b1:c2:d3:e4:f5", "A0-B1-C2-D3-E4-F5", "a0b1.c2d3.e4f5"),
    *(INTERFACE, "alice", "attic-router", "barn-link", "mqtt.barn.invalid", "192.168.44.100"),
    *("fe80::a0b1:c2ff", "39.7312", "104.6145", "39.73", "Zürich", "the next radar is over"),
    *(radar.site for radar in tdwr.radars_near(PLACE)),
]
SENTENCES = [
    *(f"{form.format(secret)}" for secret in SECRETS[:-2] for form in ("{}", "x={}.", "on ({}):")),
    *(f"hostapd answered {secret!r} to SET" for secret in SECRETS),
    "hostapd answered \"it's the next radar is over",
    "cannot reach hostapd at /home/alice/wlan0: No such file or directory",
]


def assert_safe(text):
    found = [secret for secret in SECRETS if json.dumps(secret)[1:-1].lower() in text.lower()]
    assert not found and not re.search(r"\d km|5615", text)


@pytest.fixture
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alice")
    (folder / "hunter2").write_text("hunter2")
    radio = {"interface": INTERFACE, "hostapd_socket": INTERFACE, "scout": "alice"}
    radio |= {"preferred": ["124/80", "100/80"], "pulse_feed": "Mulberry", "antenna_gain_dbi": 3}
    peers = {"broker": "mqtt://mqtt.barn.invalid/Mulberry", "name": "attic-router"}
    peers |= {"linked": ["barn-link"], "username": "alice", "password_file": "hunter2"}
    config = {"country": "US", "environment": "outdoor", "radios": [radio], "peers": peers}
    config |= {"location": {"latitude": PLACE.latitude, "longitude": PLACE.longitude}}
    config |= {"state_dir": ".", "control_socket": "alice", "hook": "alice.sh"}
    (folder / "dfsd.yaml").write_text(yaml.safe_dump(config | {"metrics_file": "attic-router"}))
    return folder


def report_in(home, capsys):
    assert main(["report", "--json", "--config", str(home / "dfsd.yaml")]) == 0
    text = capsys.readouterr().out
    assert_safe(text)
    return json.loads(text)


def test_nothing_private_comes_from_the_config_hostapd_or_the_history(home, capsys, monkeypatch):
    def answer():
        while (request := hostapd.recvfrom(999))[0] != b"END":
            lines = f"state=ENABLED\nchannel=100\nbeacon_int=100\nbss[0]={INTERFACE}\n"
            lines += "ssid[0]=Mulberry\nbssid[0]=a0:b1:c2:d3:e4:f5\npassphrase=hunter2\n"
            hostapd.sendto(lines.encode(), request[1])

    uname = os.uname_result(("Linux", "attic-router", "6.1.0-alice", "#1 alice", "mips"))
    monkeypatch.setattr(os, "uname", lambda: uname)
    near = [f.message for f in check_file(load_config(home / "dfsd.yaml")) if " km" in f.message]
    keys = (
        "message cause error peer radio origin block state source rule lost channels outage_s new"
    )
    entries = [
        {
            "time": 1.0,
            "kind": kind,
            **dict.fromkeys(keys.split(), text),
            "steps": [{"detail": text}],
        }
        for text in [*SENTENCES, *near]
        for kind in ("state", "radar", text)
    ]
    (home / "history.jsonl").write_text("".join(json.dumps(each) + "\n" for each in entries))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as hostapd:
        hostapd.bind(str(home / INTERFACE))
        (thread := threading.Thread(target=answer, daemon=True)).start()
        report = report_in(home, capsys)
        hostapd.sendto(b"END", str(home / INTERFACE))
        thread.join()
    assert near and len(report["history"]) == len(entries)
    assert report["versions"]["kernel"] == "6.1.0"
    assert report["radios"][0]["hostapd"]["block"] == "100/20"
    assert report["withheld"] == ["location", "peers", "pulse_feed", "metrics_file", "hook"]
    said = [finding["message"] for finding in report["check"]]
    assert "there is no Wi-Fi interface wlan0" in said and f"124/80 is left out: {HIDDEN}" in said


def test_nor_from_the_daemon(home):
    trace, status = Trace(), {"interface": INTERFACE, "reason": SENTENCES[0], "warnings": SENTENCES}
    for text in SENTENCES[-40:]:
        trace.add(events.HostapdSeen(INTERFACE, None, text), 1.0)
        trace.add(events.PeerRadar("barn-link", 1, 5.0), 2.0)
        trace.add(events.OthersSeen(text, (events.OtherInterface(text, True),)), 3.0)
    answers = {"radios": [status], "problems": SENTENCES, "reload_error": SENTENCES[0]}
    report = build(None, [], Recollection(answers, {"entries": []}, trace.entries(4.0)))
    assert_safe(json.dumps(report))
    assert report["trace"][1] == {"ago_s": 2.0, "radio": "", "event": "PeerRadar", "channels": [36]}


@pytest.mark.parametrize(
    "text", ["location: {latitude: 139.7312}", "Mulberry: [", "hunter2: alice"]
)
def test_nor_from_a_config_that_cannot_be_read(home, capsys, text):
    (home / "dfsd.yaml").write_text(
        f"control_socket: alice\nstate_dir: .\ncountry: US\nradios: [{{interface: w}}]\n{text}"
    )
    report = report_in(home, capsys)
    assert report["config"] is None and report["check"][0]["level"] == "error"


def test_nor_from_a_chips_description(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "SYS", tmp_path)
    (device := tmp_path / "class/net/wlan0/device").mkdir(parents=True)
    (device / "uevent").write_text("PCI_ID=14C3:7915\nSERIAL=a0b1c2d3e4f5\nOF_NAME=alice\n")
    assert machine._chip(machine.Chip("mt7915e"), "wlan0")["ids"] == {"pci": "14C3:7915"}


def test_dfsds_own_sentences_pass_whole(play):
    faults = [("5m", "radar", "operating"), ("50m", "fault", "hostapd-frozen", {"for": "1m"})]
    run = play({"preferred": ["100/80"]}, [*faults, ("50m", "drill", "driver")])
    sieve = Sieve({"wlan0": "wlan0"}, (), ())
    for kind in "state", "move", "restart", "drill", "escape":
        said = [note.message for note in run.notes(kind)]
        assert said and list(map(sieve.text, said)) == said


def test_its_config_is_one_that_dfsd_reads_to_the_same_effect(scenario_of):
    first = {"preferred": ["100/80"], "allowed": "36-64, 100", "width": 40, "return": "never"}
    first |= {"scout": "wlan2", "off_channel_cac": True, "tpc": True, "bss_transition": False}
    second = {"background_cac": "confirmed", "cac_ahead": "auto", "return_window": "23:30-01:15"}
    site = {"environment": "outdoor", "rules": {"nop": "1h"}, "observe": True}
    config = scenario_of([first, second], site=site).config
    keys = build(config, [], Recollection(None, {"entries": []}, []))["config"]
    assert parse_config(parse_document(json.dumps(keys), "report")) == config


async def test_the_last_drill_stays_in_a_full_history():
    class Host:
        read = staticmethod(lambda _: None)
        wall_s = staticmethod(lambda: 1.0)

    history = History(Host(), print)
    drill = Drilled("info", "wlan0", "first", True, "dfsd", False, "100/80", None, 0, 0, 0, 0, [])
    for note in drill, replace(drill, message="last"):
        history.add(note)
        for _ in range(MAX_ENTRIES + 1):
            history.add(Milestone("info", "started", "", ""))
    history.saver.cancel()
    assert [each["message"] for each in history.entries if each["kind"] == "drill"] == ["last"]
    assert len(history.entries) == MAX_ENTRIES


REPORT = {
    "dfsd_report": 1,
    "radios": [
        {"interface": "wlan0", "chip": None, "kernel": None},
        {
            "interface": "wlan1",
            "chip": {"driver": "ath10k_pci", "vht_160": False, "he_160": False, "ids": {}},
            "kernel": {"radar_widths": [20, 40], "weather_cac_s": 600, "channels": [36]},
            "hostapd": {"beacon_int": 200, "bss": 3, "widest": 40, "radar_command": False},
        },
    ],
    "drill": {
        "radio": "wlan1",
        "trigger": "debugfs",
        "retune_s": 0.07,
        "steps": [{"step": "report", "at_s": 0.02}, {"step": "announcement", "at_s": 0.05}],
    },
}


def device_of(folder, report, device="report.json"):
    text = report if isinstance(report, str) else json.dumps(report)
    (folder / "report.json").write_text(text)
    config = "{country: DE, radios: [{interface: wlan0}]}"
    (folder / "s.yaml").write_text(f"config: {config}\nduration: 1m\ndevice: {device}")
    return load_scenario(folder / "s.yaml").device


def test_a_device_takes_what_was_measured_and_keeps_the_guesses_for_the_rest(tmp_path):
    device = device_of(tmp_path, REPORT)
    assert (device.reaction_s, device.escape_s, device.retune_s) == pytest.approx(
        (0.02, 0.03, 0.07)
    )
    assert (device.radar_widths_mhz, device.weather_cac_s, device.bss_count) == ({20, 40}, 600, 3)
    assert (device.radio_widest_mhz, device.radar_command, device.link_up_s) == (80, False, 3.0)
    changed = device_of(tmp_path, REPORT, "{report: report.json, radio: wlan1, bss: 8}")
    assert changed == replace(device, bss_count=8)


@pytest.mark.parametrize(
    ("report", "device", "words"),
    [
        (REPORT, "none.json", "there is no file"),
        (REPORT, "{radio: wlan1}", "'report' is missing"),
        (REPORT, "{report: report.json, radio: wlan5}", "no radio wlan5, only wlan0, wlan1"),
        (REPORT, "{report: report.json, radio: wlan0}", "could not be read"),
        (json.dumps(REPORT)[:99], "report.json", "report.json:1: not a whole report"),
        ([1], "report.json", "not a file that 'dfsd report' wrote"),
        (REPORT | {"dfsd_report": 2}, "report.json", "a newer dfsd"),
        (REPORT | {"radios": 5}, "report.json", "radios: expected"),
        (
            REPORT | {"drill": {"radio": "wlan1", "retune_s": -1}},
            "report.json",
            "retune_s: expected",
        ),
    ],
)
def test_a_faulty_report_gets_a_clear_error(tmp_path, report, device, words):
    with pytest.raises(InputError, match=words):
        device_of(tmp_path, report, device)
