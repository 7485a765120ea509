import json
import tracemalloc
from datetime import UTC, datetime, timedelta

import pytest

from dfsd.errors import InputError
from dfsd.replay import log as log_module
from dfsd.replay.breaches import breaches
from dfsd.replay.log import read_log
from dfsd.rules.channels import format_channels, parse_channels
from dfsd.rules.profile import load_profile

RADAR = "DFS-RADAR-DETECTED freq=5500 ht_enabled=0 chan_offset=0 chan_width=3 cf1=5530 cf2=0"
CAC = "DFS-CAC-START freq=5260 chan=52 sec_chan=1, width=1, seg0=58, seg1=0, cac_time=60s"
PASSED = "DFS-CAC-COMPLETED success=1 freq=5260 ht_enabled=0 chan_width=3 cf1=5290 cf2=0"
NEW_YEARS_EVE = datetime(2025, 12, 31, 23, 58, 30, tzinfo=UTC)
PREFIXES = {
    "logread": "{t:%a %b %e %H:%M:%S %Y} daemon.notice hostapd:",
    "logread -t": "{t:%a %b %e %H:%M:%S %Y} [{unix:.3f}] daemon.notice hostapd:",
    "syslog": "{t:%b %e %H:%M:%S} ap hostapd:",
    "syslog on the wire": "<30>{t:%b %e %H:%M:%S} ap hostapd:",
    "syslog, ISO": "{t:%Y-%m-%dT%H:%M:%S.%f}+00:00 ap hostapd:",
    "RFC 5424": "<30>1 {t:%Y-%m-%dT%H:%M:%S}Z ap hostapd 7 - -",
    "short": "{t:%b %d %H:%M:%S} ap hostapd[7]:",
    "short-iso": "{t:%Y-%m-%dT%H:%M:%S}+0000 ap hostapd[7]:",
    "short-full": "{t:%a %Y-%m-%d %H:%M:%S} UTC ap hostapd[7]:",
    "short-precise": "{t:%b %d %H:%M:%S.%f} ap hostapd[7]:",
    "short-monotonic": "[{uptime:12.6f}] ap hostapd[7]:",
    "short-unix": "{unix:.6f} ap hostapd[7]:",
    "hostapd -t": "{unix:.6f}:",
    "hostapd -t -f": "{unix:.6f}: {unix:.6f}:",
    "short-delta": "[{uptime:12.6f} <    0.320596 >] ap hostapd[7]:",
    "with-unit": "{t:%a %Y-%m-%d %H:%M:%S} CET ap hostapd.service[7]:",
    "busybox": "{t:%b %e %H:%M:%S} OpenWrt daemon.notice hostapd:",
    "through netifd": "{t:%a %b %e %H:%M:%S %Y} daemon.notice netifd: radio0 (3267):",
    "LuCI": "[{t:%b %-d, %Y, %-I:%M:%S\u202f%p} UTC] daemon.notice: hostapd:",
    "LuCI, German": "[{t:%d.%m.%Y, %H:%M:%S} MEZ] daemon.notice: hostapd:",
    "dmesg -T": "[{t:%a %b %e %H:%M:%S %Y}]",
    "quoted in a forum": "> `{t:%a %b\xa0%-d %H:%M:%S %Y} daemon.notice hostapd:",
    "grep -n": "/var/log/syslog.1:812:{t:%b %e %H:%M:%S} ap hostapd:",
    "a NAS": "{t:%Y/%m/%d %H:%M:%S} ap hostapd:",
    "day first": "{t:%d %b %Y %I:%M:%S %p} ap hostapd:",
}


@pytest.fixture
def read(tmp_path):
    def read(*lines, encoding="utf-8", configured=0):
        """A line is text, or seconds and an event of wlan0, or seconds, interface and event."""
        texts = [
            line
            if isinstance(line, str)
            else f"{1.7e9 + line[0]:.6f}: {line[1] if line[2:] else 'wlan0'}: {line[-1]}"
            for line in lines
        ]
        (tmp_path / "log").write_text("\n".join(texts), encoding)
        return read_log(tmp_path / "log", load_profile("DE").dfs, configured)

    return read


def radars(log):
    return [(radar.at_s, format_channels(radar.mask)) for radar in log.radars]


def only_track(log):
    (track,) = log.tracks.values()
    return track


@pytest.mark.parametrize("prefix", PREFIXES.values(), ids=PREFIXES)
def test_every_format_gives_the_same_story_across_new_year(read, prefix):
    lines = ["-- Journal begins --"]
    for at_s, text in (0, "hello"), (100, RADAR), (101, CAC), (162, PASSED):
        t = NEW_YEARS_EVE + timedelta(seconds=at_s)
        lines.append(f"{prefix.format(t=t, unix=t.timestamp(), uptime=20 + at_s)} wlan0: {text}")
    log = read(*lines)
    assert radars(log) == [(100, "100-112")]
    assert only_track(log).outages(after_radar=True) == [(100, 162)]
    assert (log.dfs_lines, log.unused_lines, log.clock.jumps) == (3, 0, 0)


@pytest.mark.parametrize(
    ("stamps", "elapsed_s"),
    [
        (["Feb 28 23:59:00", "Mar  1 00:01:00"], 120),
        (["Feb 28 23:59:00", "Feb 29 12:00:00", "Mar  1 00:01:00"], 86520),
        (["Dez 31 23:59:00", "Jan 01 00:01:00"], 120),
        (["2025-10-26T02:59:00+02:00", "2025-10-26T02:01:00+01:00"], 120),
        (["Sun 2025-03-30 01:59:00 CET", "Sun 2025-03-30 03:01:00 CEST"], 120),
        (["lis 30 23:59:00", "gru 01 00:01:00"], 120),
        (["11月 30 23:59:00", "12月 01 00:01:00"], 120),
        (["May 1 10:00:05", "May 1 10:00:03", "May 1 10:00:10"], 5),
        (["May 1 10:00:00", "[ 12.000000]", "May 1 10:00:10"], 10),
    ],
)
def test_steady_clocks(read, stamps, elapsed_s):
    clock = read(*(f"{stamp} ap cron: tick" for stamp in stamps)).clock
    assert (clock.now_s, clock.jumps) == (elapsed_s, 0)


def test_a_clock_that_is_set_from_1970_takes_no_time(read):
    stamps = "Jan 1 00:00:10 1970", "Jan 1 00:00:20 1970", "May 5 10:00:10 2025"
    log = read(*stamps, f"May 5 10:10:10 2025 daemon.notice hostapd: wlan0: {RADAR}")
    assert (radars(log), log.clock.jumps) == ([(610, "100-112")], 1)
    assert log.clock.start_of_day_s == 10 * 3600


def test_a_reboot_in_a_monotonic_journal_takes_no_time(read):
    log = read("[100.000000] a", "[400.000000] b", "[5.000000] c", f"[25.000000] wlan0: {RADAR}")
    assert (radars(log), log.clock.jumps) == ([(320, "100-112")], 1)


def test_a_clock_that_is_set_during_a_cac_is_no_outage(read):
    log = read((0, RADAR), (1, CAC), (900_000, "ntp"), (900_030, PASSED), (900_130, RADAR))
    assert only_track(log).outages(after_radar=True) == [(0, 61)]
    assert (log.radars[-1].at_s, log.clock.jumps) == (161, 1)


@pytest.mark.parametrize(
    ("fields", "channels"),
    [
        ("freq=5520 chan_width=0 cf1=5520 cf2=0", "104"),
        ("freq=5520 chan_width=1 cf1=5520 cf2=0", "104"),
        ("freq=5520 chan_width=2 cf1=5510 cf2=0", "100-104"),
        ("freq=5520 chan_width=3 cf1=0 cf2=0", "100-112"),
        ("freq=5260 chan_width=4 cf1=5290 cf2=5530", "52-64, 100-112"),
        ("cf1=5570  chan_width=5\tfreq=5500", "100-128"),
    ],
)
def test_radar_fields(read, fields, channels):
    assert radars(read((0, f"DFS-RADAR-DETECTED {fields}"))) == [(0, channels)]


@pytest.mark.parametrize(
    ("fields", "channels"),
    [
        ("sec_chan=0, width=0", "104"),
        ("sec_chan=-1, width=0", "100-104"),
        ("sec_chan=-1, width=1", "100-112"),
        ("sec_chan=-1, width=2", "100-128"),
    ],
)
def test_cac_start_has_width_codes_of_its_own(read, fields, channels):
    log = read((0, f"DFS-CAC-START freq=5520 chan=104 {fields}, seg0=0, cac_time=60s"))
    assert format_channels(only_track(log).periods[-1].mask) == channels


def test_one_radar_logged_several_times_is_one(read):
    log = read((0, RADAR), (0, RADAR), (0.1, "wlan1", RADAR), (1, "wlan0-1", RADAR), (60, RADAR))
    assert (radars(log), log.repeats) == ([(0, "100-112"), (60, "100-112")], 3)


def test_unusable_lines_are_counted_by_reason(read):
    log = read(
        (0, "DFS-RADAR-DETECTED Ignoring since freq=5500 info is out of own range"),
        (1, "DFS-RADAR-DETECTED freq=55"),
        (2, "DFS-CAC-START freq=2412"),
        (3, "DFS-RADAR-DETECTED freq=5180 chan_width=1 cf1=5180"),
        (4, "DFS-SOMETHING-NEW freq=5500"),
        f"wlan0: {RADAR}",
        (5, "DFS-NOP-FINISHED freq=5500"),
    )
    assert not log.radars
    assert (log.dfs_lines, log.unused_lines) == (7, 6)
    firsts = [(unused.first_line, unused.count) for unused in log.unused.values()]
    assert firsts == [(1, 1), (2, 2), (4, 1), (5, 1), (6, 1)]


@pytest.mark.parametrize(
    ("story", "after_radar", "other"),
    [
        ([(100.4, "wlan0_1", "AP-CSA-FINISHED freq=5180 dfs=0")], [(100, 100.4)], []),
        ([(101, "AP-DISABLED"), (102, CAC), (162, PASSED), (165, "AP-ENABLED")], [(100, 165)], []),
        ([(101, "interface state ENABLED->DISABLED"), (5000, "tick")], [(100, 5000)], []),
        (
            [(101, "AP-CSA-FINISHED freq=5180"), (102, f"{CAC} (background)"), (500, PASSED)],
            [(100, 101)],
            [],
        ),
        (
            [(101, "AP-CSA-FINISHED freq=5180"), (900, "AP-DISABLED"), (910, "AP-ENABLED")],
            [(100, 101)],
            [(900, 910)],
        ),
        ([(900, "AP-DISABLED"), (910, "AP-ENABLED")], [], [(900, 910)]),
    ],
    ids=["switch", "restart", "stuck", "background CAC", "later restart", "outcome not shown"],
)
def test_outages(read, story, after_radar, other):
    track = only_track(read((0, "tick"), (100, RADAR), *story))
    assert (track.outages(True), track.outages(False)) == (after_radar, other)


def test_stations_that_an_outage_drops_have_not_left(read):
    log = read(
        (0, "tick"),
        (50, "wlan0-1", "AP-STA-CONNECTED 02:00:00:00:00:01 auth_alg=open"),
        (100, RADAR),
        (101, "AP-STA-DISCONNECTED 02:00:00:00:00:01"),
        (102, CAC.replace("60s", "600s")),
        (702, PASSED),
        (730, "AP-STA-CONNECTED 02:00:00:00:00:01"),
        (2000, "AP-STA-DISCONNECTED 02:00:00:00:00:01"),
        (3000, "AP-STA-CONNECTED 02:00:00:00:00:02"),
        (3100, "AP-STA-DISCONNECTED 02:00:00:00:00:02"),
    )
    assert [(v.start_s, v.end_s) for v in only_track(log).visits] == [(50, 2000), (3000, 3100)]


def test_a_station_that_only_leaves_was_there_from_the_start(read):
    log = read(
        (0, "tick"),
        (500, "AP-STA-CONNECTED 02:00:00:00:00:01"),
        (600, "AP-STA-DISCONNECTED 02:00:00:00:00:01"),
        (900, "AP-STA-DISCONNECTED 02:00:00:00:00:02"),
    )
    assert [(v.start_s, v.end_s) for v in only_track(log).visits] == [(0, 900)]


def test_utf_16_and_the_nuls_of_a_power_cut(read):
    assert radars(read((0, "tick"), (9, RADAR), encoding="utf-16")) == [(9, "100-112")]
    torn = "\0" * 200_000 + f"1700000009.000000: wlan0: {RADAR}"
    assert radars(read((0, "tick"), torn)) == [(9, "100-112")]


def test_colours_of_grep_and_a_nul_at_the_end(read):
    coloured = RADAR.replace("DFS", "\x1b[01;31m\x1b[KDFS\x1b[m\x1b[K")
    assert radars(read((0, "tick"), (9, coloured + "\0"))) == [(9, "100-112")]


def test_a_weather_cac_that_hostapd_announces_as_60_s_is_no_jump(read):
    log = read((0, RADAR), (1, CAC), (605, PASSED))
    assert (only_track(log).outages(after_radar=True), log.clock.jumps) == ([(0, 605)], 0)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "no line starts with a time stamp"),
        ([f"wlan0: {RADAR}"], "no line starts with a time stamp"),
        ([(at_s, RADAR) for at_s in range(900, 0, -100)], "put the oldest line first"),
    ],
)
def test_refusals(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(*lines)


def test_too_many_radars_are_refused_with_the_line(read, monkeypatch):
    monkeypatch.setattr(log_module, "MAX_RADARS", 2)
    with pytest.raises(InputError, match=r"log:3: more than 2 radars"):
        read((0, RADAR), (10, RADAR), (20, RADAR))


def test_memory_does_not_grow_with_the_log(tmp_path):
    with (tmp_path / "log").open("w") as stream:
        for n in range(10_000):
            event = "AP-STA-DISCONNECTED" if n % 2 else "AP-STA-CONNECTED"
            print(f"{1.7e9 + n:.6f}: wlan0: {event} 02:00:00:00:00:01 {'x' * 100}", file=stream)
    dfs = load_profile("DE").dfs
    tracemalloc.start()
    log = read_log(tmp_path / "log", dfs)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert log.lines == 10_000
    assert peak_bytes < 200_000


SWITCH = "IEEE 802.11 driver had channel switch: {}freq=5180, ht=1, width=3 (80 MHz), cf1=5210"
FIRMWARE = "ieee80211 phy0", "radar detected by firmware"
CAC_100 = "DFS-CAC-START freq=5500 sec_chan=1, width=1, cac_time=60s"
PASSED_100 = "DFS-CAC-COMPLETED success=1 freq=5500 chan_width=3 cf1=5530"


def visits(log):
    return [(visit.start_s, visit.end_s) for visit in only_track(log).visits]


@pytest.mark.parametrize("mode", ["json", "json-pretty", "export", "verbose"])
def test_the_journals_records(read, mode):
    lines = []
    for at_s, text in (0, RADAR), (1, SWITCH.format("")):
        fields = {"MESSAGE": f"wlan0: {text}", "_HOSTNAME": "ap", "SYSLOG_IDENTIFIER": "hostapd"}
        stamped = fields | {"__REALTIME_TIMESTAMP": f"170000000{at_s}000000"}
        head = f"Tue 2023-11-14 22:13:2{at_s}.000000 UTC [s=ac2a;i=1]"
        lines += {
            "json": [json.dumps(stamped)],
            "json-pretty": [json.dumps(stamped, indent="\t", separators=(",", " : "))],
            "export": ["__CURSOR=s=ac2a", *(f"{k}={v}" for k, v in stamped.items()), ""],
            "verbose": [head, *(f"    {k}={v}" for k, v in fields.items())],
        }[mode]
    track = only_track(read(*lines))
    assert (str(track), track.outages(True)) == ("wlan0 of ap", [(0, 1)])


def test_a_paste_that_lost_its_line_ends_and_its_arrows(read):
    texts = RADAR, "interface state ENABLED\u2192DISABLED", "interface state DFS-&gt;ENABLED"
    line = " ".join(
        f"Mon Mar  3 10:0{n}:00 2025 daemon.notice hostapd: wlan0: {text}"
        for n, text in zip((0, 0, 2), texts, strict=True)
    )
    assert only_track(read(line)).outages(True) == [(0, 120)]


def test_a_radar_line_that_a_pager_cut_is_for_the_block_in_use(read):
    log = read((0, CAC_100), (61, PASSED_100), (99, "DFS-RADAR-DETECTED freq=5500 ht_enabled=0>"))
    assert (radars(log), log.radars[0].assumed) == ([(99, "100-112")], True)


@pytest.mark.parametrize(
    "prefix", ["IFNAME=wlp3s0 <3>", "wlp3s0: <3>", "wpa_supplicant[9]: wlp3s0: "]
)
def test_the_prefixes_of_the_control_socket(read, prefix):
    assert only_track(read(f"Mar  3 10:00:00 {prefix}{RADAR}")).name == "wlp3s0"


@pytest.mark.parametrize(
    ("first", "further"),
    [
        ("phy0-ap0", "phy0-ap1"),
        ("phy0.1-ap0", "phy0.1-ap2"),
        ("wl1-ap0", "wl1-ap10"),
        ("wlan0", "wlan0-1"),
        ("wlan0-1", "wlan0-2"),
        ("wlp3s0", "wlp3s0_0"),
        ("wlan1", "wlan1_guest"),
    ],
)
def test_only_the_first_bss_speaks_for_the_radio(read, first, further):
    log = read(
        (0, first, CAC_100),
        (61, first, "AP-ENABLED"),
        (70, further, "AP-STA-CONNECTED xx:xx:xx:xx:xx:01"),
        (80, further, "AP-DISABLED"),
        (100, first, RADAR),
        (100, first, "AP-DISABLED"),
        (170, first, "AP-ENABLED"),
    )
    assert (only_track(log).outages(True), visits(log)) == ([(100, 170)], [(70, 170)])


def test_stations_in_a_journal_without_events_and_one_that_roams(read):
    log = read(
        (0, "tick"),
        (10, "STA 02:00:00:00:00:01 IEEE 802.11: associated (aid 1)"),
        (20, "wlan0-1", "STA 02:00:00:00:00:01 IEEE 802.11: associated (aid 1)"),
        (320, "STA 02:00:00:00:00:01 IEEE 802.11: deauthenticated due to inactivity"),
        (900, "wlan0-1", "STA 02:00:00:00:00:01 IEEE 802.11: disassociated"),
    )
    assert visits(log) == [(10, 900)]


@pytest.mark.parametrize(
    "story",
    [
        [(100.4, "AP-CSA-FINISHED freq=5260"), (101, "AP-DISABLED"), (102, CAC), (230, PASSED)],
        [(101, CAC), (162, PASSED), (169, CAC), (230, PASSED)],
    ],
    ids=["a restart after the switch", "a CAC that begins again"],
)
def test_an_ap_that_stops_again_at_once_has_not_got_over_the_radar(read, story):
    track = only_track(read((0, "tick"), (100, RADAR), *story))
    assert sum(end - start for start, end in track.outages(True)) == pytest.approx(130, abs=1)
    assert not track.outages(False)


@pytest.mark.parametrize(
    ("lines", "configured", "found"),
    [
        ([(0, CAC), (61, PASSED), (100, *FIRMWARE)], "100/80", "52-64"),
        ([(0, "tick"), (100, *FIRMWARE)], "100/80", "100-112"),
        ([(0, "tick"), (100, *FIRMWARE), (101, SWITCH.format("iface->freq=5260, "))], "", "52"),
        ([(0, "tick"), (100, "mwifiex", "RADAR Detected on channel 104!")], "100/80", "100-112"),
        ([(0, "tick"), (100, *FIRMWARE), (100, RADAR)], "52/80", "100-112"),
        ([(0, "tick"), (100, RADAR), (101, *FIRMWARE)], "52/80", "100-112"),
    ],
)
def test_a_drivers_radar_is_one_radar_on_the_block_in_use(read, lines, configured, found):
    log = read(*lines, configured=parse_channels(configured) if configured else 0)
    assert (radars(log), log.unused_lines) == ([(100, found)], 0)


def test_a_drivers_line_is_not_guessed_at(read):
    log = read(
        (0, "mwifiex", "CAC timer finished; No radar detected"),
        (10, "ath10k_pci", "DFS Radar detected, but ignored as requested"),
        (20, *FIRMWARE),
    )
    assert (log.radars, log.unused_lines, log.unused_radars) == ([], 2, 1)


def test_each_radar_keeps_the_time_of_its_line_across_a_jump(read):
    log = read(f"May 5 10:00:00 wlan0: {RADAR}", "May 1 08:00:00 a", "May 1 08:01:00 b")
    assert (log.radars[0].time, log.clock.moment(30)) == ("May 05 10:00:00", "May 01 08:00:30")


@pytest.mark.parametrize(
    ("story", "rules"),
    [
        ([(101, CAC_100), (162, PASSED_100)], ["nop"]),
        ([(101, "AP-DISABLED"), (1840, CAC_100), (1901, PASSED_100)], []),
        ([(101, "AP-DISABLED"), (5, "reboot"), (20, CAC_100), (81, PASSED_100)], []),
        ([(101, "AP-DISABLED"), (170, "AP-ENABLED"), (300, RADAR)], []),
        ([(101, CAC_100.replace("5500", "5580")), (162, "AP-ENABLED")], []),
        ([(101, CAC), (131, PASSED)], ["cac"]),
        (
            [
                (101, CAC_100.replace("5500", "5580")),
                (162, PASSED_100.replace("5500", "5580").replace("5530", "5610")),
            ],
            ["cac"],
        ),
        ([(115, SWITCH.format(""))], ["move"]),
    ],
    ids=[
        *("early", "in time", "the clock jumps", "on an unknown channel", "a CAC's end not shown"),
        *("short CAC", "weather band", "slow switch"),
    ],
)
def test_the_logged_ap_is_accused_only_of_what_the_log_shows(read, story, rules):
    found = breaches(read((0, "tick"), (100, RADAR), *story), load_profile("DE"))
    assert [breach.rule for breach in found] == rules
