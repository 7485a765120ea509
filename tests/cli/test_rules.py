import json

import pytest

from dfsd.cli.main import main


@pytest.fixture
def rules(capsys):
    def run(words):
        assert main(["rules", *words.split()]) == 0
        text = " ".join(capsys.readouterr().out.split())
        assert main(["rules", *words.split(), "--json"]) == 0
        return text, json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("no", "Weather CAC 600 s in 5600-5650 MHz (channels 120-128)"),
        ("DE --edition V1.4.1", "A CAC lasts 1 d"),
        ("US", "traffic for 200 ms, then 60 ms of control frames"),
        ("US --edition 2010", "today's rules apply as well"),
        ("AU", "Barred 5600-5650 MHz"),
        ("JP", "Carrier sense"),
        ("BR", "takes that of its DFS region, FCC"),
        ("IN", "no DFS region for IN"),
        ("US --location -33.9,151.2", "None on the list is that close"),
        ("US", "23 dBm the kernel's limit; the rules allow 36 dBm"),
        ("US --outdoor", "21 dBm more than 30 degrees above the horizon"),
        ("CA", "weather band 1000 ms of airtime in total"),
        ("KP", "at most 20 MHz wide"),
        ("KR", "Left to client devices"),
        ("IN --region jp", "takes that of its DFS region, JP"),
    ],
)
def test_each_regime_in_words_and_in_strict_json(rules, words, phrase):
    text, sheet = rules(words)
    assert phrase in text
    assert sheet["nop_s"] == 1800
    assert sheet["sources"][0] in text


@pytest.mark.parametrize("country", ["KR", "CN"])
def test_korea_and_china_show_another_regions_times_on_request(rules, country):
    text, sheet = rules(f"{country} --region etsi")
    assert (sheet["region"], sheet["signals"], sheet["weather_cac_s"]) == ("etsi", "etsi", 600)
    assert sheet["channels"] == rules(country)[1]["channels"] and not sheet["own_signals"]
    assert f"The daemon keeps to its profile for {country}" in text


def test_outdoors_leaves_the_indoor_bands_out(rules):
    assert rules("DE --outdoor")[1]["dfs_channels"] == list(range(100, 141, 4))


def test_without_a_dfs_region_only_channels_without_dfs_are_open(rules):
    _, sheet = rules("IN")
    assert (sheet["region"], sheet["dfs_channels"]) == (None, [])
    assert sheet["channels"] == [*range(36, 49, 4), *range(149, 174, 4)]


def test_the_transmitter_sets_limits_and_thresholds(rules):
    _, sheet = rules("DE --tpc --eirp-dbm 25 --antenna-gain-dbi 6 --width 80")
    figures = [(band["eirp_limit_dbm"], band["threshold_dbm"]) for band in sheet["bands"]]
    assert figures[:3] == [(23, None), (20, -50), (25, -52)]


def test_weather_radars_nearby_come_with_their_credit(rules):
    text, sheet = rules("US --location 40.64,-73.78")
    assert [site["site"] for site in sheet["tdwr"]["sites"]] == ["JFK"]
    assert 128 not in sheet["channels"]
    assert "WISPA's list of about 2013" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("UK", "GB"),
        ("AQ", "no rules for AQ"),
        ("US --edition 9", "2010"),
        ("DE --region fcc", "own"),
    ],
)
def test_bad_input(capsys, words, cause):
    assert main(["rules", *words.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--location=40", "--location=95,0", "--eirp-dbm=inf"])
def test_bad_numbers(option):
    with pytest.raises(SystemExit, match="2"):
        main(["rules", "US", option])
