"""Whose line it is, and what may stand before its time."""

from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.replay.log import Log
from dfsd.rules.channels import parse_channels

RADAR = "DFS-RADAR-DETECTED freq=5500 ht_enabled=0 chan_offset=0 chan_width=3 cf1=5530 cf2=0"
LOGREAD, SYSLOG, ISO = "Tue Mar 10 08:35:00 2026", "Mar 10 08:35:00 ap", "2026-03-10T08:35:00Z"


def read(*lines):
    log = Log("test", parse_channels("52-140"), parse_channels("100-112"))
    for number, line in enumerate(lines, 1):
        log.read(number, line)
    log.finish()
    return log


@pytest.mark.parametrize(
    "line",
    [
        f"{LOGREAD} cron.err crond[15]: USER root pid 4 cmd logread | grep '{RADAR}'",
        f"{LOGREAD} user.notice root: wlan0: {RADAR}",
        f"{LOGREAD} user.notice watch-hostap: radar detected on channel 100",
        f"{SYSLOG} sudo:     me : TTY=pts/0 ; COMMAND=/usr/bin/grep {RADAR}",
        f"{SYSLOG} hotplug: {RADAR}",
        f"{SYSLOG} python3[70]: hostapd: wlan0: {RADAR}",
        f"<30>1 {ISO} ap CRON 7 - - (root) CMD (grep {RADAR} /var/log/ap)",
        f"[10 Mar 2026, 08:35:00 GMT] user.notice: root: wlan0: {RADAR}",
        f"ap-one {ISO} crond[15]: wlan0: {RADAR}",
    ],
)
def test_another_programs_line_is_no_event(line):
    log = read(line)
    assert log.radars == [] and list(log.unused) == ["another program logged it"]


@pytest.mark.parametrize(
    "line",
    [
        f"{LOGREAD} daemon.notice wpa_supplicant[18]: phy1-mesh0: {RADAR}",
        f"{LOGREAD} daemon.notice netifd: radio0 (912): wlan0: {RADAR}",
        f"{LOGREAD} kern.info kernel: [ 5.1] ieee80211 phy0: radar detected by firmware",
        f"{SYSLOG} /usr/sbin/hostapd[7]: wlan0: {RADAR}",
        f"{SYSLOG} hostapd@wlan0.service[7]: wlan0: {RADAR}",
        f"{SYSLOG} wlan0: {RADAR}",
        "[Tue Mar 10 08:35:00 2026] wl18xx wlcore: radar event: channel 100 type FIXED",
    ],
)
def test_the_aps_own_line_is(line):
    assert len(read(line).radars) == 1


@pytest.mark.parametrize(
    "prefix",
    [
        "ap-one",
        "ap-one daemon.notice",
        "17 notice ap-one:",
        "[ap-one]",
        "ap-one,3,",
        "ap-one | x |",
    ],
)
@pytest.mark.parametrize("stamp", [ISO, "Mar 10 08:35:00", LOGREAD])
def test_a_log_server_may_put_anything_before_the_time(prefix, stamp):
    (radar,) = read(f"{prefix} {stamp} hostapd: wlan0: {RADAR}").radars
    assert (radar.track.host, radar.time[-8:]) == ("ap-one", "08:35:00")


def test_a_date_in_a_heading_does_not_set_the_clock():
    heading = "-- Logs begin at Mon 2026-03-02 09:00:00 CET, end at Tue 2026-03-10 09:00:00 CET. --"
    assert read(heading, f"{ISO} ap hostapd[7]: wlan0: {RADAR}").radars[0].at_s == 0


@pytest.mark.parametrize(
    ("name", "said"),
    [("cron-quotes-event", "Outage in the log: at least 55 min"), ("host-first", "1 radar(s)")],
)
def test_logs_as_people_sent_them(capsys, name, said):
    assert main(["replay", str(Path(__file__).parent / f"logs/{name}.log"), "--country", "DE"]) == 0
    assert said in capsys.readouterr().out
