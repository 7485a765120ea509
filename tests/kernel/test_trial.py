"""Observing, the drill and the report, judged by the frames and by what reaches hostapd."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.frames import Kind
from tools.lab.rig.hostapd import PSK
from tools.lab.rig.site import AP
from tools.lab.rig.system import run, wait_for

pytestmark = pytest.mark.either_kernel

AGREE_S = 0.2


def observe(site, block, radio_count=2, settings=None, **options):
    """hostapd logs each command that it gets."""
    site.power_on("DE", radio_count)
    hostapd = site.hostapd(block, **options)
    assert hostapd.request("LOG_LEVEL DEBUG") == "OK"
    daemon = site.dfsd({"preferred": [block], **(settings or {})}, observe=True)
    site.first_beacon(block)
    return hostapd, daemon


def rules_broken(daemon):
    return [entry["rule"] for entry in daemon.events("violation")]


def commands_to(hostapd):
    """From the hex dumps in its log."""
    dumps = re.findall(r"RX ctrl_iface - hexdump_ascii.*\n +((?:\w\w )+)", hostapd.log())
    return {bytes.fromhex(dump).decode().split()[0] for dump in dumps}


def nice_of(process):
    return os.getpriority(os.PRIO_PROCESS, process.pid)


def drill(site, daemon, station):
    with station.traffic():
        done = daemon.command("drill", "--yes", "--json")
    site.note(done.stderr + done.stdout)
    result = json.loads(done.stdout)
    assert done.returncode == (0 if result["passed"] else 1)
    return result, {step["step"]: step["at_s"] for step in result["steps"]}


def test_an_observer_sends_nothing_and_flags_a_frozen_hostapd_and_a_broken_nop(site):
    """With a power cap and a scout configured."""
    settings = {"eirp_dbm": 10, "scout": "wlan2", "cac_ahead": "auto"}
    hostapd, daemon = observe(site, "100/80", 3, settings, chanlist=36)
    station, power_dbm = site.join(), radios.transmit_power_dbm(AP)
    site.check_seamless_move(station)
    (seen,) = daemon.events("observed")
    assert (seen["block"], seen["stations_dropped"], rules_broken(daemon)) == ("36/80", 0, [])
    assert commands_to(hostapd) == {"ATTACH", "STATUS"}
    assert (nice_of(hostapd), nice_of(daemon), power_dbm > 10) == (0, 0, True)

    hostapd.stop()
    hostapd.start()
    site.first_beacon("100/80")
    site.on_air("100/80")
    station.wait_until_connected()
    assert wait_for(lambda: rules_broken(daemon), "a violation", 5) == ["nop"]

    hostapd.send(signal.SIGSTOP)
    site.radar_in_traffic(station)
    time.sleep(judge.MOVE_S + 1)
    assert rules_broken(daemon) == ["nop", "closing", "move"]
    assert daemon.stop() == 0
    site.on_air("100/80", within_s=1)
    assert "UP" not in run("ip", "link", "show", "wlan2") and "chain" not in run("iw", "dev")


def test_an_observer_flags_a_short_weather_cac_and_an_escape_that_drops_the_station(site):
    """The drill times that escape, and dfsd says what it would have done. Its stop is silent."""
    hostapd, daemon = observe(site, "124/80", chanlist=52)
    assert rules_broken(daemon) == ["cac"]
    station = site.join()
    result = json.loads(daemon.command("drill", "--yes", "--json").stdout)
    (seen,), ((stopped, back),) = daemon.events("observed"), judge.silences(site.air, AP, 30)[1:]
    site.note(f"silent for {back - stopped:.3f} s; {result}; {seen}")
    assert (result["passed"], result["stations_dropped"], station.drops) == (False, 1, 1)
    assert result["outage_s"] == pytest.approx(back - stopped, abs=AGREE_S)
    assert seen["outage_s"] == pytest.approx(back - stopped, abs=AGREE_S)
    assert (seen["block"], seen["dfsd_block"], rules_broken(daemon)) == ("52/80", "36/80", ["cac"])
    assert daemon.stop() == 0 and commands_to(hostapd) == {"ATTACH", "STATUS"}


def test_check_and_status_assume_alike_where_an_observer_may_not_try_a_command(site):
    """Without 'RADAR', hostapd would widen the escape 52/40 over the channels that are left out."""
    site.power_on("DE", 3)
    hostapd = site.hostapd("100/80")
    assert hostapd.request("LOG_LEVEL DEBUG") == "OK"
    radio = {"preferred": ["100/80"], "allowed": "100-112, 52-56", "scout": "wlan2"}
    daemon = site.dfsd(radio, observe=True)
    site.first_beacon("100/80")
    said = " ".join(daemon.command("check").stdout.split())
    assert "would widen each escape" in said and "would widen each escape" in daemon.log()
    assert "assumes that it has none" in said and "RADAR" not in commands_to(hostapd)


@pytest.mark.both_kernels
def test_the_drill_agrees_with_the_frames_and_its_report_reproduces_it(site):
    """After reloads that turn observing on and off without a missed beacon."""
    hostapd, daemon = site.serve("DE", "100/80")
    station, started = site.join(), time.time()
    for observing in True, False:
        daemon.config["observe"] = observing
        daemon.write_config()
        assert daemon.ask("reload")["observing"] is observing
        time.sleep(2)
        assert nice_of(daemon) == (0 if observing else -10)
    judge.check_beacons_unbroken(site.air, AP, started, time.time())

    result, at_s = drill(site, daemon, station)
    assert (result["passed"], result["trigger"], station.drops) == (True, "debugfs", 0)
    radar_at = float(re.findall(r"([\d.]+): \S+ DFS-RADAR-DETECTED", hostapd.log())[-1])
    frames = site.air.frames(AP, since=radar_at - 0.1)
    old = [frame for frame in frames if frame.block.channel == 100]
    new = [frame for frame in frames if frame not in old]
    replies = site.air.frames(station.radio, Kind.DATA, new[0].at)
    on_air = {
        "announcement": next(frame for frame in old if frame.announces_channel),
        "data_stopped": [frame for frame in old if frame.kind is Kind.DATA][-1],
        "left_channel": old[-1],
        "first_beacon": next(frame for frame in new if frame.kind is Kind.BEACON),
        "stations_followed": replies[0],
    }
    shown_s = {step: frame.at - radar_at for step, frame in on_air.items()} | {"report": 0.0}
    outage_s = judge.outage_s(site.air, AP, station.radio, radar_at, radar_at + 0.9)
    site.note(f"frames: {shown_s}, outage {outage_s}")
    assert at_s == pytest.approx(shown_s, abs=AGREE_S)
    assert result["outage_s"] == pytest.approx(outage_s, abs=AGREE_S)

    path = site.directory / "report.json"
    assert daemon.command("report", "--output", str(path)).returncode == 0
    text = path.read_text()
    assert not re.search(rf"lab0|{PSK}|\w\w:\w\w:\w\w|/run/lab|\b{socket.gethostname()}\b", text)
    simulate = [sys.executable, "-m", "dfsd", "simulate", "--json", path]
    log = json.loads(subprocess.run(simulate, capture_output=True, check=True).stdout)["log"]
    (again,) = (entry for entry in log if entry["kind"] == "drill")
    site.note(f"simulated: {again}")
    for key in "passed", "block", "stations", "stations_dropped":
        assert again[key] == result[key]
    assert again["outage_s"] == pytest.approx(result["outage_s"], abs=0.01)
    simulated_s = {step["step"]: step["at_s"] for step in again["steps"]}
    assert simulated_s == pytest.approx(at_s, abs=AGREE_S)


def test_without_debugfs_dfsd_reports_the_radar_and_a_lost_station_is_missed(site):
    """hostapd still counts that station."""
    _, daemon = site.serve("DE", "100/80")
    site.join()
    radios.deafen(AP)
    hidden = Path(f"/sys/kernel/debug/ieee80211/{radios.phy(AP)}/hwsim")
    run("mount", "-t", "tmpfs", "none", str(hidden))
    try:
        done = daemon.command("drill", "--yes")
    finally:
        run("umount", str(hidden))
    site.note(done.stdout + done.stderr)
    said = " ".join(done.stdout.split())
    assert "dfsd will report it itself" in said and "1 of 1 station(s) dropped" in said
    assert done.returncode == 1 and daemon.status()["channel"] != 100
