"""The judge must catch each kind of violation, and pass the lawful twin of each."""

from dataclasses import replace

import pytest

from dfsd.core.settings import RadioSettings, WeatherChannels
from dfsd.rules.channels import parse_block, parse_channels
from dfsd.rules.power import Transmitter
from dfsd.rules.rulebook import RuleBook
from dfsd.rules.tdwr import Location
from dfsd.sim.air import Air, Check, Radar, Transmission
from dfsd.sim.judge import judge


def sent(block, start_s, end_s, radio="wlan0", beacon_s=0.1024, bss=1, **more):
    return Transmission(radio, parse_block(block), start_s, beacon_s, bss, end_s, **more)


def heard(block, start_s, end_s, result="clear"):
    return Check("wlan0", parse_block(block), start_s, end_s=end_s, result=result)


def looks(block, count, look_s, gap_s):
    starts_s = [n * (look_s + gap_s) for n in range(count)]
    row = [heard(block, start_s, start_s + look_s, "aborted") for start_s in starts_s]
    return [*row[:-1], replace(row[-1], result="clear"), sent(block, row[-1].end_s, 1e6)]


def verdict(country, *record, edition=None, beside=(), **settings):
    air, book = Air(), RuleBook(country, edition, real_radio=False)
    air.beside.extend(beside)
    kinds = {Transmission: air.transmissions, Check: air.checks, Radar: air.radars}
    for item in record:
        kinds.get(type(item), air.power_cuts_s).append(item)
    radios = [RadioSettings("wlan0", book, **settings)]
    return [violation.rule for violation in judge(air, book.in_force(), radios)]


CAC = heard("100/80", 0, 60)
RADAR = Radar(300, 5490, 5510)


@pytest.mark.parametrize(
    ("country", "unlawful", "lawful"),
    [
        ("DE", [sent("100/80", 0, 9)], [CAC, sent("100/80", 60, 99)]),
        ("DE", [heard("100/80", 1, 60), sent("100/80", 60, 99)], [CAC, sent("104/20", 60, 99)]),
        ("DE", [heard("100/40", 0, 60), sent("100/80", 60, 99)], [sent("36/80", 0, 9)]),
        ("DE", [replace(CAC, result="aborted"), sent("100/80", 60, 99)], []),
        ("DE", [CAC, 70.0, sent("100/80", 80, 99)], [CAC, sent("100/80", 1e6, 2e6)]),
        ("US", [CAC, sent("100/80", 63, 99)], [CAC, sent("100/80", 61, 99)]),
        (
            "JP",
            [CAC, sent("100/80", 60, 99), sent("100/80", 105, 200)],
            [CAC, sent("100/80", 60, 99), sent("104/40", 99, 200)],
        ),
        (
            "DE",
            [heard("116/80", 0, 599), sent("116/80", 600, 700)],
            [heard("116/80", 0, 600), sent("116/80", 600, 700)],
        ),
        ("DE", [CAC, RADAR, sent("100/80", 2200, 2300)], [CAC, RADAR, sent("104/20", 400, 500)]),
        (
            "DE",
            [RADAR, heard("100/80", 2090, 2150), sent("100/80", 2150, 2300)],
            [RADAR, heard("100/80", 2100, 2160), sent("100/80", 2160, 2300)],
        ),
        ("DE", looks("100/80", 11, 30, 60), looks("100/80", 12, 30, 60)),
        ("DE", looks("100/80", 12, 30, 1400), looks("100/80", 12, 30, 1200)),
        ("DE", looks("124/20", 119, 30, 60), looks("124/20", 120, 30, 60)),
        ("US", looks("100/80", 100, 30, 60), []),
    ],
)
def test_cac(country, unlawful, lawful):
    assert verdict(country, *unlawful) == ["cac"]
    assert verdict(country, *lawful) == []


def test_a_cac_lasts_a_day_under_v1_4_1():
    assert verdict("DE", CAC, sent("100/80", 86400, 1e5), edition="v1.4.1") == []
    assert verdict("DE", CAC, sent("100/80", 86500, 1e5), edition="v1.4.1") == ["cac"]


@pytest.mark.parametrize(
    ("other", "rules"),
    [
        (sent("100/80", 70, 300), []),
        (sent("100/80", 70, 300, bss=0), ["cac"]),  # an uplink does not listen
        (sent("100/40", 70, 300), ["cac"]),
        (sent("100/80", 70, 150), ["cac"]),
        (sent("100/80", 150, 300), ["cac"]),  # nobody listened before it came
    ],
)
def test_a_mesh_keeps_a_cac_up_while_the_ap_is_away(other, rules):
    record = CAC, sent("100/80", 60, 99), sent("100/80", 200, 300)
    assert verdict("US", *record, beside=[other]) == rules


def test_a_chain_counts_only_if_asked_for_and_without_its_gaps():
    chained = {"weather_channels": WeatherChannels.CHAINED}
    assert verdict("DE", *looks("124/20", 11, 55, 0.1), **chained) == []
    assert verdict("DE", *looks("124/20", 11, 55, 0.1)) == ["cac"]
    assert verdict("DE", *looks("124/20", 11, 55, 0.6), **chained) == ["cac"]
    assert verdict("DE", *looks("124/20", 11, 54.5, 0.4), **chained) == ["cac"]


def test_nop():
    assert verdict("DE", RADAR, heard("100/80", 400, 460), sent("100/80", 2099, 2300)) == ["nop"]


@pytest.mark.parametrize(
    ("country", "quiet_s", "end_s", "bss", "rules"),
    [
        ("DE", 0.9, 9.9, 1, []),
        ("DE", 0.0, 10.1, 1, ["move"]),
        ("DE", 1.1, 1.2, 1, ["closing"]),
        ("DE", 0.9, 9.9, 4, ["closing"]),
        ("US", 0.19, 9.9, 1, []),
        ("US", 0.21, 0.3, 1, ["closing"]),
        ("US", 0.0, 9.9, 2, ["closing"]),
        ("JP", 0.25, 0.5, 1, []),
        ("JP", 0.27, 0.5, 1, ["closing"]),
    ],
)
def test_move_and_closing(country, quiet_s, end_s, bss, rules):
    serving = sent("100/80", 60, 300 + end_s, bss=bss, quiet_s=300 + quiet_s)
    assert verdict(country, CAC, serving, RADAR) == rules


@pytest.mark.parametrize(
    ("country", "block", "power_dbm", "settings", "rule"),
    [
        ("EG", "149/20", None, {}, "band"),
        ("CU", "36/20", None, {}, "band"),
        ("KP", "149/40", None, {}, "band"),
        ("UA", "149/20", None, {"outdoor": True}, "indoor"),
        ("UA", "149/20", 5, {"transmitter": Transmitter(antenna_gain_dbi=16)}, "power"),
        ("US", "36/20", 18, {"transmitter": Transmitter(antenna_gain_dbi=6)}, "power"),
        ("AM", "36/20", None, {}, "cac"),
    ],
)
def test_wireless_regdb_binds_whatever_the_profile_says(country, block, power_dbm, settings, rule):
    air, radio = Air(), RadioSettings("wlan0", RuleBook(country), **settings)
    air.transmissions.append(sent(block, 0, 1, power_dbm=power_dbm))
    assert [violation.rule for violation in judge(air, RuleBook("US").in_force(), [radio])] == [
        rule
    ]


def test_placement():
    boston = Location(42.36, -71.06)
    assert verdict("DE", sent("144/20", 0, 1)) == verdict("JP", sent("149/20", 0, 1)) == ["band"]
    assert verdict("AU", heard("120/20", 0, 600), sent("120/20", 600, 601)) == ["band"]
    assert verdict("DE", sent("36/20", 0, 1), outdoor=True) == ["indoor"]
    assert verdict("US", sent("36/20", 0, 1), outdoor=True) == []
    assert verdict("US", heard("120/20", 0, 60), sent("120/20", 60, 61), location=boston) == [
        "tdwr"
    ]
    assert verdict("DE", sent("36/80", 0, 9), allowed=parse_channels("36-44")) == ["allowed"]
    assert verdict("DE", sent("36/20", 0, 1, radio="spare")) == ["scout"]


@pytest.mark.parametrize(("power_dbm", "rules"), [(17, []), (18, ["power"]), (None, ["power"])])
def test_power(power_dbm, rules):
    antenna = Transmitter(antenna_gain_dbi=6)
    assert verdict("DE", sent("36/20", 0, 1, power_dbm=power_dbm), transmitter=antenna) == rules


DEAD = (1, "restart", "dfsd", {"for": "1d"})
RADAR_EVENT = (300, "radar", "operating")


@pytest.mark.parametrize(
    ("device", "events", "rules"),
    [
        ({}, [RADAR_EVENT, (310, "restart", "hostapd")], {"nop"}),
        ({}, [(299, "fault", "hostapd-frozen"), RADAR_EVENT], {"move", "closing"}),
        ({}, [(299, "chan_switch", "36/80", {"count": 150}), RADAR_EVENT], {"move", "closing"}),
        ({"beacon_int": 4000}, [RADAR_EVENT], {"move"}),
        ({"channel": "124/80"}, [(2, "restart", "hostapd")], {"cac"}),
    ],
)
def test_the_simulated_hostapd_alone_breaks_the_rules_as_the_real_one_does(
    play, device, events, rules
):
    run = play({"preferred": ["100/80"]}, [DEAD, *events], "10m", device=device, lawful=False)
    assert {violation.rule for violation in run.violations} == rules
