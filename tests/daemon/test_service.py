"""The daemon as a process: signals, systemd, logs, and a second daemon."""

import re
import signal
import socket
import subprocess

import pytest

from tests.daemon.live import PATIENCE_S, Live, live_site, wait_for


@pytest.fixture
def live():
    with live_site() as live:
        yield live


def test_sighup_takes_a_good_file_and_keeps_the_old_config_otherwise(live):
    live.start()
    live.config.write_text("country: DE\nradios: [")
    live.process.send_signal(signal.SIGHUP)
    [refusal] = wait_for(lambda: live.events("reload_failed"))
    assert re.search(r"old config stays.*dfsd.yaml:\d", refusal["message"])

    live.configure({"preferred": ["36/80"]}, state_dir="elsewhere")
    live.process.send_signal(signal.SIGHUP)
    assert "restart" in wait_for(lambda: live.events("reload_failed")[1:])[0]["message"]
    assert live.radio()["wanted"] == "100/80"

    live.configure({"preferred": ["44/40"], "allowed": ["36-48"]})
    live.process.send_signal(signal.SIGHUP)
    live.wait_until_on(44)


def test_systemd_hears_of_readiness_status_life_reloads_and_the_stop(live):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(live.folder / "notify"))
        systemd.settimeout(PATIENCE_S)
        heard = []

        def hear(start):
            while not (line := systemd.recv(4096).decode()).startswith(start):
                heard.append(line)
            return line

        live.start(NOTIFY_SOCKET=systemd.getsockname(), WATCHDOG_USEC="1500000")
        assert hear("READY") == "READY=1"
        assert [hear("WATCHDOG") for _ in range(3)] == ["WATCHDOG=1"] * 3
        assert any(line.startswith("STATUS=wlan0: ") for line in heard)
        live.process.send_signal(signal.SIGHUP)
        assert "\nMONOTONIC_USEC=" in hear("RELOADING=1")
        hear("READY=1")
        assert live.stop() == 0
        hear("STOPPING=1")
    assert not live.socket.exists()


def test_a_second_daemon_gets_neither_the_socket_nor_the_ledger(live):
    live.start()
    (live.folder / "other").mkdir()
    other = Live(live.folder / "other")
    other.configure(state_dir=str(live.folder / "state"))
    for rival, cause in (live, "already running"), (other, "already in use"):
        done = subprocess.run(rival.command(), capture_output=True, text=True, timeout=PATIENCE_S)
        assert done.returncode == 1
        assert cause in done.stderr
    assert live.radio()["state"] == "serving"


def test_after_a_kill_the_socket_is_taken_over_and_the_radar_remembered(live):
    live.start()
    live.move()
    wait_for(lambda: any('"move"' in p.read_text() for p in live.folder.glob("state/history*")))
    live.process.kill()
    live.process.wait()
    live.start(["--log-format", "console"])
    assert live.radio()["channel"] != 100
    assert {"radar", "move"} <= {entry["kind"] for entry in live.ask("history")["entries"]}
    line = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \[info +\] wlan0: serving on \d+/80$"
    assert wait_for(lambda: re.search(line, live.log.read_text(), re.MULTILINE))


def test_the_journal_gets_priorities_and_no_time(live):
    live.log.touch()
    stream = live.log.stat()
    live.start([], JOURNAL_STREAM=f"{stream.st_dev}:{stream.st_ino}")
    live.ask("radar", block="100/80")
    live.stop()
    lines = live.log.read_text().splitlines()
    assert all(re.match("<[3-7]>[a-z]", line) for line in lines)
    assert "<4>wlan0: radar on 100-112 (operator); barred for 30 min" in lines
