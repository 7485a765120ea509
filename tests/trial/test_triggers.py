"""How `dfsd drill` sets a radar off, with a folder for debugfs and a stand-in for the daemon."""

import asyncio
import contextlib
import socket
from types import SimpleNamespace

import pytest

from dfsd.cli import drill
from dfsd.cli.main import main
from dfsd.core.commands import Arm
from dfsd.core.radio import RadioError
from dfsd.hostapd.watch import HostapdWatch
from dfsd.linux.platform import Chip
from dfsd.trial import triggers

PLAN = {
    "radio": "wlan0",
    "block": "100/80",
    "channels": [100],
    "nop_s": 1800,
    "stations": 0,
    "escape": None,
    "escape_needs_cac": False,
    "return": "auto",
    "shared_with": None,
    "backs_off": True,
    "also_moves": ["far-end"],
    "observing": False,
    "simulated": False,
}


@pytest.fixture
def debugfs(tmp_path, monkeypatch):
    monkeypatch.setattr(triggers, "SYS", tmp_path)
    name = tmp_path / "class/net/wlan0/phy80211/name"
    name.parent.mkdir(parents=True)
    name.write_text("phy7\n")

    def make(file):
        path = tmp_path / "kernel/debug/ieee80211/phy7" / file
        path.parent.mkdir(parents=True)
        path.touch()
        return path

    return make


@pytest.fixture
def run_drill(monkeypatch, tmp_path):
    """`works` says whether the driver has reported a radar."""
    monkeypatch.setattr(drill, "_HANDS_OFF_S", 0)
    monkeypatch.setattr(drill, "_EFFECT_S", 0)

    def run(works, **plan):
        asked = []

        def ask(_path, _command, action, **fields):
            asked.append(fields.get("trigger", action))
            if action == "plan":
                return PLAN | {"hostapd_socket": str(tmp_path / "none")} | plan
            if action == "report" or (action == "fired" and works()):
                step = {"step": "report", "at_s": 0.0, "budget_s": 1, "ok": True, "detail": ""}
                return {"steps": [step], "passed": True, "verdict": "passed"}
            return {"steps": [], "back_s": None}

        monkeypatch.setattr(drill.client, "ask", ask)
        return main(["drill", "--yes", "--socket", "unused"]), asked[2:]

    return run


@pytest.mark.parametrize("driver", ["hwsim", "ath9k", "ath10k", "ath11k", "ath12k"])
def test_the_drivers_own_trigger_comes_first(debugfs, run_drill, capsys, driver):
    path = debugfs(f"{driver}/dfs_simulate_radar")
    assert run_drill(lambda: path.read_text() == "1") == (0, ["debugfs"])
    said = " ".join(capsys.readouterr().out.split())
    for words in f"{driver}/dfs_simulate_radar", "No escape is ready", "for longer", "far-end":
        assert words in said


def test_an_older_mt76_wants_the_number_of_its_band(debugfs, run_drill):
    path = debugfs("mt76/radar_trigger")
    assert run_drill(lambda: path.read_text() == "0") == (0, ["debugfs", "debugfs"])


def test_after_a_trigger_without_effect_dfsd_reports_one_and_says_so(debugfs, run_drill, capsys):
    debugfs("ath11k/dfs_simulate_radar")
    assert run_drill(lambda: False) == (0, ["debugfs", "report"])
    assert "brought no radar.\ndfsd will report it itself" in capsys.readouterr().out


def test_an_observer_without_any_trigger_sets_nothing_off(debugfs, run_drill, capsys):
    assert run_drill(lambda: False, observing=True) == (1, ["cancel"])
    said = capsys.readouterr()
    assert "debugfs is not mounted" in " ".join(said.out.split())
    assert "no radar was set off" in said.err


async def test_an_observers_socket_passes_nothing_but_questions(tmp_path_factory, monkeypatch):
    monkeypatch.setattr("dfsd.process.priority.favour", lambda *_: pytest.fail("a priority"))
    path, asked = tmp_path_factory.mktemp("h") / "wlan0", []

    def answer():
        request, client = hostapd.recvfrom(999)
        asked.append(request.decode())
        status = b"state=ENABLED\nchannel=100\nbeacon_int=100\n"
        hostapd.sendto(status if request == b"STATUS" else b"OK\n", client)

    link = HostapdWatch("wlan0", path, lambda _: None, SimpleNamespace(chip=Chip()), lambda _: None)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as hostapd, contextlib.closing(link):
        hostapd.bind(str(path))
        asyncio.get_running_loop().add_reader(hostapd, answer)
        await link.refresh()
        with pytest.raises(RadioError, match="only observing"):
            await link.execute(Arm("wlan0", (36,)))
        await link.refresh()
        asyncio.get_running_loop().remove_reader(hostapd)
    assert asked == ["ATTACH", "STATUS", "STATUS"]


@pytest.mark.parametrize(("role", "words"), [("uplink", "up to its root"), ("mesh", "whole mesh")])
def test_on_a_shared_radio_the_drill_promises_no_return(run_drill, capsys, role, words):
    run_drill(lambda: False, shared_with=role)
    said = " ".join(capsys.readouterr().out.split())
    assert words in said and "dfsd goes back" not in said
