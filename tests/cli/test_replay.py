import io
import json

import pytest

from dfsd.cli.main import main

RADAR = "DFS-RADAR-DETECTED freq=5500 ht_enabled=0 chan_offset=0 chan_width=3 cf1=5530 cf2=0"
STATION = "02:00:00:00:00:01"


def cac(mhz, cac_s=60):
    return f"DFS-CAC-START freq={mhz} sec_chan=1, width=1, cac_time={cac_s}s"


def outage(clock):
    """70 s, from a radar at this hour and minute."""
    hour, minute = clock.split(":")
    return [
        f"{clock}:00 wlan0: {RADAR}",
        f"{clock}:00 wlan0: AP-DISABLED",
        f"{clock}:09 wlan0: {cac(5260)}",
        f"{hour}:{int(minute) + 1:02d}:10 wlan0: AP-ENABLED",
    ]


def log_text(lines):
    return "".join(f"May  5 {line[:8]} ap hostapd: {line[9:]}\n" for line in lines)


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(lines, *options, radios="{interface: wlan0, preferred: [100/80]}"):
        (tmp_path / "log").write_text(log_text(lines))
        (tmp_path / "site.yaml").write_text(f"{{country: DE, radios: [{radios}]}}")
        words = ["replay", str(tmp_path / "log"), "--config", str(tmp_path / "site.yaml")]
        assert main([*words, *options]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in options else out

    return replay


def channels(record):
    return [sent["channel"] for sent in record["transmissions"]]


def test_both_outages_are_shown(replay):
    lines = ["12:00:00 hello", *outage("12:10"), "12:20:00 wlan0: DFS-RADAR-DETECTED Ignoring"]
    record = replay(lines, "--json")
    assert record["radars"] == [{"at": 600, "low_mhz": 5490, "high_mhz": 5570}]
    assert (channels(record), record["violations"]) == ([100, 36], [])
    assert record["replay"]["log_outage_s"] == 70
    assert 0 < record["replay"]["dfsd_outage_s"] < 1
    assert 60 < record["downtime_s"] < 64
    text = replay(lines)
    assert "1 of 3 DFS line(s) could not be used" in text
    assert "Outage in the log: 70 s" in text


def test_a_radar_counts_as_heard_wherever_dfsd_is(replay):
    radios = "{interface: wlan0, preferred: [52/80]}"
    record = replay(["12:00:00 hello", *outage("12:10")], "--json", radios=radios)
    assert (len(record["radars"]), channels(record)) == (1, [52])
    assert record["replay"]["dfsd_outage_s"] == 0


def test_a_radar_in_the_first_line_finds_dfsd_on_air_too(replay):
    record = replay(outage("12:00"), "--json")
    assert record["radars"][0]["at"] == 0
    assert record["transmissions"][0]["start"] < 0 < record["transmissions"][0]["end"]
    assert 0 < record["downtime_s"] == record["replay"]["dfsd_outage_s"] < 1


def test_a_radar_in_the_first_cac_finds_dfsd_listening_too(replay):
    lines = [f"12:00:00 wlan0: {cac(5500)}", f"12:00:30 wlan0: {RADAR}"]
    record = replay(
        [*lines, f"12:00:30 wlan0: {cac(5260)}", "12:01:30 wlan0: AP-ENABLED"], "--json"
    )
    assert (record["checks"][0]["start"], record["checks"][0]["result"]) == (0, "radar")
    assert (record["replay"]["log_outage_s"], record["replay"]["log_other_outage_s"]) == (60, 30)


def test_dfsd_goes_back_when_the_logs_last_station_leaves_and_pays_for_it(replay):
    lines = [f"12:00:00 wlan0: AP-STA-CONNECTED {STATION}", *outage("12:10")]
    lines += [f"12:11:20 wlan0: AP-STA-CONNECTED {STATION}"]
    lines += [f"14:00:00 wlan0: AP-STA-DISCONNECTED {STATION}", "15:00:00 bye"]
    record = replay(lines, "--json")
    assert record["checks"][-1]["start"] == pytest.approx(7200, abs=1)
    assert 60 <= record["replay"]["dfsd_returns_s"] < record["replay"]["dfsd_outage_s"] < 64
    assert record["replay"]["log_with_stations_s"] == 70
    assert 0 < record["replay"]["dfsd_with_stations_s"] < 1
    assert channels(replay(lines, "--json", "--stations", "2")) == [100, 36]


def test_without_stations_in_the_log_dfsd_waits_for_the_night(replay):
    record = replay(["01:00:00 hello", *outage("01:10"), "06:00:00 bye"], "--json")
    assert record["checks"][-1]["start"] == pytest.approx(7200, abs=1)


def test_an_outcome_that_the_log_lacks_is_not_invented(replay):
    record = replay(["12:00:00 hello", f"12:10:00 wlan0: {RADAR}", "13:00:00 bye"], "--json")
    assert record["replay"]["radars"][0]["log_outage_s"] is None
    assert "Outage in the log: not known" in replay([f"12:10:00 wlan0: {RADAR}"])


def test_the_radio_is_paired_and_set_up_as_the_log_shows(replay):
    lines = ["12:00:00 phy0-ap0: AP-ENABLED", f"12:00:00 phy1-ap0: {cac(5580, 600)}"]
    lines += ["12:10:00 phy1-ap0: AP-ENABLED", "12:30:00 bye"]
    record = replay(lines, "--json", radios="{interface: wlan0, allowed: [116-128]}")
    assert [sent["width"] for sent in record["transmissions"]] == [80]
    assert record["transmissions"][0]["start"] >= 600
    assert "The log's phy1-ap0 stands for the config's wlan0." in record["replay"]["assumptions"]


def test_the_page_has_both_timelines(replay, tmp_path):
    replay(["12:00:00 hello", *outage("12:10")], "--html", str(tmp_path / "page.html"))
    page = (tmp_path / "page.html").read_text()
    assert "wlan0, as logged" in page
    assert "no service at May 05 12:10:00, for 0.41 s" in page


def test_standard_input_and_bad_input(tmp_path, capsys, monkeypatch):
    (tmp_path / "site.yaml").write_text("{country: DE, radios: [{interface: wlan0}]}")
    config = ["--config", str(tmp_path / "site.yaml")]
    stdin = io.TextIOWrapper(io.BytesIO(log_text(["12:00:00 hello"]).encode()))
    monkeypatch.setattr("sys.stdin", stdin)
    assert main(["replay", "-", *config]) == 0
    assert "no radar" in capsys.readouterr().out
    assert main(["replay", str(tmp_path / "none"), *config]) == 2
    assert "none: cannot read it" in capsys.readouterr().err
