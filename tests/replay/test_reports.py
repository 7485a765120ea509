"""Logs as people have them, and what must be said of each."""

import json
from pathlib import Path

import pytest

from dfsd.cli.main import main

LOGS = Path(__file__).parent / "logs"
STAMP = "Mon Mar  3 {} 2025 daemon.notice hostapd: "
RADAR = "DFS-RADAR-DETECTED freq=5520 chan_width=3 cf1=5530 cf2=0"


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(log, *options, radio="preferred: [100/80]", status=0):
        """`log` is a file's name, or a list of a time and a message for each line."""
        path = tmp_path / "ap.log" if isinstance(log, list) else LOGS / f"{log}.log"
        if isinstance(log, list):
            path.write_text("".join(f"{STAMP.format(line[:8])}{line[9:]}\n" for line in log))
        if radio:
            site = tmp_path / "site.yaml"
            site.write_text(f"{{country: DE, radios: [{{interface: wlan0, {radio}}}]}}")
            options = (*options, "--config", str(site))
        assert main(["replay", str(path), *options]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in options else " ".join((out + err).split())

    return replay


@pytest.mark.parametrize(
    ("log", "said"),
    [
        ("kernel-only-radar", ["2025-03-03 10:07:10 100-112 1 s", "name no block"]),
        ("debian-journal", ["at Mar 03 10:07:11 to 36/80, but no DFS event", '"-t -f /var/log/']),
        ("debian-file", ["100-112 0.4 s 0.4 s"]),
        ("dropped-station", ["at least 3 h (3 h with stations)", "might refuse dfsd's too"]),
        ("ends-in-outage", ["100-112 never came back 0.4 s", "in the log: never came back"]),
        ("luci-page", ["2026-03-03 10:00:00 100-112 1 s", "That is a tie"]),
        ("cac-refused", ["The driver refused the CAC of wlan0 on 100/80", "Likely causes"]),
        ("early-return", ["May 06 18:43:01, wlan0 of ap1 was back on 100-112 only 2 min 58 s"]),
    ],
)
def test_the_terminal_and_the_page_tell_the_whole_story(replay, tmp_path, log, said):
    text = replay(log, "--html", str(tmp_path / "page.html"))
    assert [phrase for phrase in said if phrase not in text] == []
    assert ("DAEMON_OPTS" in text) == (log in ("debian-journal", "kernel-only-radar"))
    page = (tmp_path / "page.html").read_text()
    for phrase in "DAEMON_OPTS", "never came back", "refused the CAC", "AP broke the rules":
        assert (phrase in page) == (phrase in text)


def test_nothing_green_stands_above_the_picture_of_a_log_that_broke_the_rules(replay, tmp_path):
    record = replay("early-return", "--json", "--html", str(tmp_path / "page.html"))
    assert [each["rule"] for each in record["replay"]["log_violations"]] == ["nop"]
    page = (tmp_path / "page.html").read_text()
    assert page.index('class="bad"') < page.index("as logged") < page.index('class="good"')
    assert "on air while barred on 100-112 at May 06 18:43:01, for 27 min 2 s" in page


def test_a_block_that_dfsd_leaves_out_is_named_with_where_it_served(replay):
    text = replay("preferred-left-out", radio="preferred: [100/160]")
    assert "100/160 is left out: weather band" in text
    assert "dfsd served wlan0 on 36/160 for 31 min 10 s" in text
    assert "does not show its AP on 52-64" in text


def test_dfsds_unfinished_outage_is_flagged_like_the_logs(replay):
    radio = "preferred: [100/80], allowed: [100-112]"
    text = replay("luci-page", radio=radio)
    assert "not back after 2 min" in text
    assert "Outage with dfsd: at least 2 min" in text
    assert replay("luci-page", "--json", radio=radio)["replay"]["radars"][0]["dfsd_unfinished"]


def test_a_switch_inside_one_second_is_not_free(replay):
    text = replay([f"10:00:00 wlan0: {RADAR}", "10:00:00 wlan0: AP-CSA-FINISHED freq=5180"])
    assert "Outage in the log: under 1 s" in text


def test_hostapds_own_mistake_is_not_blamed_on_the_driver(replay):
    start = "10:00:00 wlan0: DFS-CAC-START freq=5500 sec_chan=1, width=0, seg0=114"
    failed = ["10:00:00 Can't set freq params", "10:00:00 DFS start_dfs_cac() failed, -1"]
    assert "hostapd could not start the CAC of wlan0 on 100/40" in replay([start, *failed])


def test_without_a_config_the_block_is_the_one_that_the_first_radar_hit(replay):
    lines = ["09:00:00 phy0-ap0: AP-ENABLED", "09:00:00 phy1-ap0: AP-CSA-FINISHED freq=5520"]
    lines += [f"10:00:00 phy1-ap0: {RADAR}", "10:00:01 phy1-ap0: AP-CSA-FINISHED freq=5180"]
    record = replay(lines, "--json", "--country", "de", radio=None)
    sent = [(each["radio"], each["channel"], each["width"]) for each in record["transmissions"]]
    assert sent == [("phy1-ap0", 104, 80), ("phy1-ap0", 36, 80)]
    outdoors = replay(lines, "--json", "--country", "DE", "--outdoor", radio=None)
    assert outdoors["replay"]["dfsd_outage_s"] > 60


def test_a_radar_that_cannot_be_placed_is_not_called_no_radar(replay):
    text = replay("kernel-only-radar", "--country", "DE", radio=None)
    assert "The log shows radar, but none that could be used" in text


@pytest.mark.parametrize(
    ("options", "radio", "cause"),
    [
        ((), None, "--country DE"),
        (("--country", "UK"), None, "did you mean GB?"),
        (("--country", "US"), "width: 80", "says DE"),
        (("--outdoor",), "width: 80", "environment: outdoor"),
    ],
)
def test_a_missing_or_contradicted_site(replay, options, radio, cause):
    assert cause in replay("luci-page", *options, radio=radio, status=2)


@pytest.mark.parametrize(
    ("name", "said"), [("mesh", "is a mesh node"), ("mlo", "on all their links")]
)
def test_no_figure_of_a_plain_ap_is_given_for_another_kind(capsys, tmp_path, name, said):
    log, page = Path(__file__).parent / f"logs/replay-{name}.log", tmp_path / "page.html"
    words = ["replay", str(log), "--country", "DE"]
    assert main([*words, "--html", str(page)]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert said in text and "with dfsd: not simulated" in text and "0.4" not in text
    assert said in page.read_text() and ", with dfsd" not in page.read_text()
    assert main([*words, "--json"]) == 0
    replay = json.loads(capsys.readouterr().out)["replay"]
    assert replay["dfsd_outage_s"] is None and replay["log_outage_s"] > 60
