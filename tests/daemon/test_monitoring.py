"""What the daemon tells others: metrics, the hook, and the JSON log."""

import asyncio
import os
import re
import time
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.core.notes import Switched
from dfsd.daemon import hook
from tests.daemon.live import live_site, wait_for

MANUAL = (Path(__file__).parents[2] / "docs/configuration.md").read_text
SAMPLE = re.compile(r'([a-z_]+)(\{[a-z]+="[^"\\]*"(?:,[a-z]+="[^"\\]*")*\})? (\S+)')


def program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def samples(path):
    """Also checks the text format: HELP and TYPE before each family, and no sample twice."""
    text = path.read_text() if path.exists() else "\n"
    assert text.endswith("\n")
    found, families = {}, []
    for family in text.split("# HELP ")[1:]:
        meaning, kind, *lines = family.splitlines()
        families.append(name := meaning.split()[0])
        assert kind == f"# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}"
        for sample in map(SAMPLE.fullmatch, lines):
            assert sample[1] == name
            key = name + (sample[2] or "")
            assert key not in found
            found[key] = float(sample[3])
    assert len(set(families)) == len(families)
    return found


@pytest.fixture
def live():
    with live_site() as live:
        yield live


def test_metrics_follow_a_move_and_the_stop(live):
    live.configure(metrics_file="dfsd.prom")
    live.start()
    path, move = live.folder / "dfsd.prom", live.move()
    wait_for(lambda: samples(path).get('dfsd_moves_total{radio="wlan0"}'))
    found = samples(path)
    assert found["dfsd_up"] == found['dfsd_radars_total{channel="112"}'] == 1
    assert found['dfsd_channel{radio="wlan0"}'] == 36
    assert found['dfsd_last_move_seconds{radio="wlan0"}'] == move["move_s"]
    nop_end_s = found['dfsd_nop_end_timestamp_seconds{channel="100"}']
    assert nop_end_s == pytest.approx(time.time() + 1800, abs=60)
    assert all(f"`{key.partition('{')[0]}`" in MANUAL() for key in found)
    live.stop()
    assert samples(path)["dfsd_up"] == 0


def test_a_hook_gets_its_data_and_cannot_hold_up_a_move(live):
    gate = live.folder / "gate"
    gate.touch()
    script = f"""cd {live.folder}; env >new; mv new "$DFSD_EVENT"
        while [ -e gate ]; do sleep 0.1; done; exit 3"""
    live.configure(hook=str(program(live.folder / "hook", script)))
    live.start(NOTIFY_SOCKET=str(live.folder / "notify"))

    def told(event):
        wait_for((live.folder / event).exists)
        return (live.folder / event).read_text().splitlines()

    live.ask("radar", block="52/40")
    assert {"DFSD_CHANNELS=52,56", "DFSD_RADIO=wlan0", "DFSD_SOURCE=operator"} <= {*told("radar")}
    # That hook still hangs.
    assert live.move()["block"] == "36/80"
    assert not (live.folder / "move").exists()
    gate.unlink()
    assert {"DFSD_ORIGIN=100/80", "DFSD_BLOCK=36/80", "DFSD_RADAR=1"} <= {*told("move")}
    names = {line.partition("=")[0] for line in told("radar") + told("move")} - {*os.environ}
    assert "NOTIFY_SOCKET" not in names
    assert all(f"`{name}`" in MANUAL() for name in names if name.startswith("DFSD_"))
    assert "ended with status 3" in wait_for(lambda: live.events("hook"))[0]["message"]


def test_a_restart_reaches_the_history_the_hook_and_the_metrics(live, capsys):
    told = live.folder / "restart"
    script = f'cd {live.folder}; env >new; mv new "$DFSD_EVENT"'
    live.configure(metrics_file="dfsd.prom", hook=str(program(live.folder / "hook", script)))
    live.start()
    live.ask("switch", block="52/80")
    wait_for(told.exists)
    (entry,) = [each for each in live.ask("history")["entries"] if each["kind"] == "restart"]
    assert (entry["origin"], entry["block"], entry["planned"]) == ("36/80", "52/80", True)
    variables = {line for line in told.read_text().splitlines() if line.startswith("DFSD_")}
    assert {f"DFSD_OUTAGE_S={entry['outage_s']}", "DFSD_STATIONS_DROPPED=0"} <= variables
    assert all(f"`{line.partition('=')[0]}`" in MANUAL() for line in variables)
    path = live.folder / "dfsd.prom"
    wait_for(lambda: samples(path).get('dfsd_restarts_total{radio="wlan0"}'))
    assert samples(path)['dfsd_outage_seconds_total{radio="wlan0"}'] == entry["outage_s"] >= 0.2
    assert all(f"`{key.partition('{')[0]}`" in MANUAL() for key in samples(path))
    assert main(["history", "--config", str(live.config)]) == 0
    assert "1 restart: " in capsys.readouterr().out


def test_a_missing_hook_and_metrics_folder_are_only_reported(live):
    live.configure(hook="absent", metrics_file="absent/dfsd.prom")
    live.start()
    assert live.move()["block"] == "36/80"
    assert "cannot be run" in wait_for(lambda: live.events("hook"))[0]["message"]
    assert "metrics" in wait_for(lambda: live.events("disk"))[0]["message"]
    assert {"timestamp", "level", "radio", "message", "channels"} <= live.events("radar")[0].keys()


async def test_a_hook_that_hangs_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(hook, "TIME_LIMIT_S", 0.1)
    complaint = asyncio.get_running_loop().create_future()
    hanging = program(tmp_path / "hook", "sleep 60")
    hook.Hook(complaint.set_result).observe(
        hanging, Switched("info", "wlan0", "", "36/80", "100/80")
    )
    assert "was killed after" in (await asyncio.wait_for(complaint, 30)).message
