"""The three steps as a user takes them, with a real daemon on a simulated radio."""

import io
import json
import select
import socket
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.daemon.config import load_config
from tests.daemon.live import live_site, wait_for


@pytest.fixture
def live():
    with live_site() as site:
        yield site


def dfsd(live, *words):
    return main([*map(str, words), "--config", str(live.config)])


def test_a_reload_turns_observing_on_and_off_and_the_ap_stays_where_it_is(live, capsys):
    rules = {"cac": "200ms", "move": "300ms"}
    live.configure(rules=rules)
    live.start()
    entered = len(live.events("state"))
    for observing in True, False, True:
        live.configure(observe=observing, rules=rules, metrics_file="dfsd.prom")
        assert live.ask("reload")["observing"] is observing
    assert {each["state"] for each in live.events("state")[entered:]} == {"serving"}

    assert dfsd(live, "switch", "36/80") == 1 and "only observing" in capsys.readouterr().err
    assert dfsd(live, "status") == 0 and "dfsd would take 36/80" in capsys.readouterr().out
    live.ask("radar", block="100/80")
    assert wait_for(lambda: live.events("violation"))[0]["rule"] == "move"
    assert live.radio()["channel"] == 100 and live.ask("radars")["entries"][-1]["rule"] == "move"
    assert dfsd(live, "history", "--html", live.folder / "h.html") == 0
    assert "1 violation" in capsys.readouterr().out
    metrics, line = live.folder / "dfsd.prom", 'dfsd_violations_total{radio="wlan0",rule="move"} 1'
    assert "dfsd_observing 1" in wait_for(lambda: line in (text := metrics.read_text()) and text)

    live.configure(rules=rules)
    live.ask("reload")
    wait_for(lambda: live.radio()["channel"] not in (None, 100))  # it has kept that radar


def test_the_flag_outlasts_a_reload_and_no_peer_is_told(live, capsys):
    with socket.create_server(("127.0.0.1", 0)) as broker:
        address = f"mqtt://127.0.0.1:{broker.getsockname()[1]}"
        live.configure(observe=False, peers={"broker": address, "name": "a"})
        live.start(("--json", "--observe"))
        status = live.ask("reload")
        assert select.select([broker], [], [], 0)[0] == []
    assert status["observing"] and status["peers"] is None and "peers" in status["problems"][0]
    assert dfsd(live, "peers") == 1 and "observes" in capsys.readouterr().err


def test_a_file_that_only_says_observe_is_completed_by_the_install(tmp_path):
    (path := tmp_path / "etc/dfsd/dfsd.yaml").parent.mkdir(parents=True)
    path.write_text("observe: true\n")
    conf = Path(__file__).parents[1] / "cli/cases/de-160.conf"
    assert main(["install", "--root", str(tmp_path), "--hostapd-conf", str(conf)]) == 0
    config = load_config(path)
    assert config.observe and config.rulebook.country == "DE"


def test_a_drill_asks_first_and_its_report_outlasts_the_daemon(live, capsys, monkeypatch):
    live.start()
    for typed, status in ("", 2), ("no\n", 1):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        assert dfsd(live, "drill") == status
        assert "closed for 30 min" in " ".join(capsys.readouterr().out.split())
    assert not live.events("radar")
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert dfsd(live, "drill", "--json") == 0
    said = capsys.readouterr()
    result = json.loads(said.out)
    assert (result["passed"], result["trigger"], result["stations_dropped"]) == (
        True,
        "simulator",
        0,
    )
    assert "first beacon" in said.err and "The drill passed" in said.err
    assert dfsd(live, "drill", "--yes") == 1 and "no DFS channel" in capsys.readouterr().err

    path = live.folder / "report.json"
    assert dfsd(live, "report", "--output", path) == 0
    report = json.loads(path.read_text())
    assert {"RadarDetected", "Arm"} <= {e.get("event") or e["order"] for e in report["trace"]}
    assert report["drill"]["steps"] == result["steps"]
    assert report["drill"]["message"] == result["verdict"]
    live.stop()
    assert dfsd(live, "report", "--output", path) == 0
    alone = json.loads(path.read_text())
    assert (alone["daemon"], alone["trace"]) == (None, [])
    assert alone["drill"]["steps"] == result["steps"]
    assert dfsd(live, "report", "--output", live.config) == 2
    assert dfsd(live, "report", "--output", live.folder / "no/where") == 2

    capsys.readouterr()
    assert main(["simulate", str(path), "--json"]) == 0
    (again,) = (e for e in json.loads(capsys.readouterr().out)["log"] if e["kind"] == "drill")
    assert (again["passed"], again["block"]) == (True, result["block"])
    assert again["outage_s"] == pytest.approx(result["outage_s"], abs=0.05)
