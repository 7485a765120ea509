"""Where the radio starts, and where it would escape to."""

from collections import Counter

import pytest

from dfsd.core import commands, events
from dfsd.rules.channels import SPANS, WEATHER_BAND
from dfsd.rules.channels import parse_block as B

HOME = {"preferred": ["100/80"]}
OUTDOOR = {"environment": "outdoor"}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


@pytest.mark.parametrize("country", ["DE", "GB", "US", "CA", "AU", "NZ", "TW", "JP", "BR", "CH"])
def test_cac_then_an_escape_that_keeps_the_stations(play, country):
    run = play(HOME, [JOIN, RADAR], country=country)
    first, second = run.sent
    assert (str(first.block), run.checks[0].result) == ("100/80", "clear")
    assert 60 <= first.start_s <= 62
    assert second.start_s - 300 < 0.6 and second.block.width_mhz == 80
    assert run.dropped == 0
    assert run.notes("move")[0].fields["escalation"] == []


def test_the_same_seed_gives_the_same_run(play):
    def record(seed):
        return play({}, [RADAR], seed=seed).outcome.as_json()

    assert record(5) == record(5) != record(6)


@pytest.mark.parametrize(("width", "spans"), [(20, 16), (40, 7), (80, 3)])
def test_without_a_preference_the_choice_is_uniform(play, width, spans):
    def first_block(seed):
        run = play({"width": width}, duration=1, seed=seed)
        return (run.checks or run.sent)[0].block

    chosen = [first_block(seed) for seed in range(40 * spans)]
    counts = Counter(block.mask for block in chosen)
    assert len(counts) == spans and {block.width_mhz for block in chosen} == {width}
    chi_square = sum((count - 40) ** 2 / 40 for count in counts.values())
    assert chi_square < {16: 37.7, 7: 22.5, 3: 13.8}[spans]  # p = 0.001
    assert len({block.channel for block in chosen}) == spans * width // 20


@pytest.mark.parametrize(
    ("country", "allowed", "warned"),
    [
        ("DE", "36-64, 100-112", True),
        ("DE", "36-48, 100-140", True),
        ("DE", "36-56, 100-116, 132-140", False),
        ("DE", "100-140", False),
        ("US", "36-48", False),
    ],
)
def test_narrow_allowed_is_warned_of_under_etsi(play, country, allowed, warned):
    run = play({"allowed": allowed}, duration=1, country=country)
    assert bool(run.said("uniform spreading")) == warned


def test_radar_in_the_cac_leads_to_the_next_preferred_block(play):
    run = play({"preferred": ["100/80", "52/80"]}, [(30, "radar", "operating")], "10m")
    assert [(str(c.block), c.result) for c in run.checks] == [
        ("100/80", "radar"),
        ("52/80", "clear"),
    ]
    assert run.blocks() == ["52/80"]


def test_radar_in_the_cac_with_no_escape_of_that_width(play):
    run = play(HOME | {"allowed": "100-112, 140"}, [(30, "radar", "operating")], "10m")
    assert run.blocks() == ["140/20"]


def test_the_weather_band_is_left_out_and_the_reason_given(play):
    run = play({"preferred": ["124/80"]}, device={"channel": "124/80"})
    assert run.sent and not any(sent.block.mask & WEATHER_BAND for sent in run.sent)
    assert run.said("124/80 is left out: weather band: the rules ask for a CAC of 600 s")


def test_the_weather_band_is_used_where_the_driver_listens_long_enough(play):
    run = play({"preferred": ["124/80"]}, device={"weather_cac": "600s"})
    assert run.blocks() == ["124/80"] and run.sent[0].start_s >= 600


def test_weather_channels_never(play):
    run = play({"preferred": ["124/80"], "weather_channels": "never"}, country="US")
    assert not run.sent[0].block.mask & WEATHER_BAND


def test_the_tdwr_rule_applies_only_with_a_location(play):
    boston = {"location": {"latitude": 42.36, "longitude": -71.06}}
    assert play({"preferred": ["116/80"]}, country="US").blocks() == ["116/80"]
    run = play({"preferred": ["116/80", "116/20"]}, country="US", site=boston)
    assert run.blocks() == ["116/20"]  # 5580 MHz is exactly 30 MHz from BOS
    assert run.said("BOS weather radar")


def test_the_escape_is_narrower_if_need_be(play):
    run = play(HOME | {"allowed": "44-48, 100-112"}, [JOIN, RADAR], "10m")
    assert (run.blocks(), run.dropped) == (["100/80", "44/40"], 0)


def test_a_20_mhz_refuge_is_reached_by_a_restart(play):
    run = play(HOME | {"allowed": "36, 100-112"}, [JOIN, RADAR], "10m")
    assert run.blocks() == ["100/80", "36/20"] and run.sent[1].start_s < 302


@pytest.mark.parametrize(
    ("country", "home", "allowed", "path"),
    [
        ("US", "100/160", "36-165", ["149/80"]),
        ("US", "100/160", "36-128", ["44/40", "36/80"]),
        ("JP", "100/160", "36-128", ["44/40", "36/80"]),
        ("DE", "36/160", "36-64", ["44/40", "36/80"]),
    ],
)
def test_escapes_from_160_mhz_keep_the_stations(play, country, home, allowed, path):
    run = play({"preferred": [home], "allowed": allowed}, [JOIN, RADAR], "20m", country=country)
    assert (run.blocks()[1:], run.dropped) == (path, 0)


def test_from_160_mhz_to_160_mhz_with_a_cac_ahead(play):
    radio = {"preferred": ["100/160"], "cac_ahead": ["36/160"]}
    run = play(
        radio, [(800, "stations", 2), (900, "radar", "operating")], device={"weather_cac": 600}
    )
    assert (run.blocks(), run.dropped) == (["100/160", "36/160"], 0)


@pytest.mark.parametrize(
    ("device", "block"),
    [({"widest": 40}, "100/40"), ({"widest": 20}, "100/20"), ({"radar_widths": "20,40"}, "100/40")],
)
def test_a_wish_too_wide_for_the_hardware_keeps_its_channel(play, device, block):
    assert play(HOME, device=device).blocks() == [block]


def test_two_radios_keep_apart_and_share_one_ledger(play):
    radios = [HOME, {"preferred": ["52/80", "100/80"]}]
    events = [JOIN, (100, "stations", 1, {"radio": "wlan1"}), RADAR]
    run = play(radios, [*events, (400, "radar", "52/80")], "20m", country="US")
    assert {run.on_air_at(500), run.on_air_at(500, "wlan1")} == {"36/80", "149/80"}
    assert len(run.notes("radar")) == 2 and run.dropped == 0


def test_a_lawful_ap_is_adopted_undisturbed(play):
    run = play(HOME, [JOIN, (200, "restart", "dfsd"), (400, "restart", "dfsd", {"orderly": True})])
    assert run.blocks() == ["100/80"] and len(run.checks) == 1 and run.dropped == 0


def test_power_is_capped_for_each_block(play):
    run = play(HOME | {"antenna_gain_dbi": 8, "eirp_dbm": 26}, [JOIN, RADAR], "10m")
    assert [sent.power_dbm for sent in run.sent] == [18, 15]


def test_a_block_on_which_the_antenna_cannot_be_held_to_the_limit_is_left_out(play):
    run = play({"preferred": ["36/80"], "antenna_gain_dbi": 25}, duration="5m")
    assert run.blocks() == ["100/80"] and run.said("power limit is below the 0 dBm")


def test_an_operators_switch_is_followed_or_refused_with_the_reason(play):
    wishes = [(200, "switch", "124/80"), (210, "switch", "44/40"), (220, "report", "52/80")]
    run = play(HOME, [JOIN, *wishes, (230, "switch", "52/80"), (240, "switch", "132/40")])
    assert run.said("124/80 is refused: weather band")
    assert run.said("52/80 is refused: non-occupancy on 52-64")
    assert run.blocks() == ["100/80", "44/40", "132/40"]


@pytest.mark.parametrize("radio", [HOME, HOME | {"cac_ahead": ["52/80"]}])
def test_an_operators_switch_interrupts_a_cac(play, radio):
    run = play(radio | {"return": "never"}, [(20, "switch", "36/40")], "5m")
    assert run.blocks() == ["36/40"] and run.checks[0].result == "aborted"


def test_a_switch_is_refused_without_hostapd(play):
    run = play(HOME, [(100, "restart", "hostapd", {"for": 50}), (110, "switch", "36/80")], "5m")
    assert run.said("36/80 is refused: hostapd is not running")


def test_outdoors_with_only_indoor_channels_the_radio_says_why_it_is_silent(play):
    run = play({"preferred": ["36/80"], "allowed": "36-64"}, site=OUTDOOR)
    assert not run.sent and run.said("silent: no channel is lawful and allowed; 36/80: 36-48 for")


def test_every_block_passed_over_has_a_reason(drive):
    d = drive(HOME | {"radar_backoff": False}).serving("36/80", stations=1)
    reasons = d.ap.chooser.passed_over(B("36/80"), d.now_s)
    assert reasons.keys() == {str(span) for span in SPANS} - {"36/80"} and all(reasons.values())
    assert (reasons["100/80"], reasons["36/40"]) == ("needs a CAC", "narrower than 36/80")
    assert d.ap.chooser.why_not(B("52/80"), None, d.now_s) == "free to use"
    assert d.send(events.RadarDetected, B("100/80").mask).ap.plan.at_s == d.now_s + 1800


def test_a_new_config_moves_the_ap(drive, scenario_of):
    d = drive().serving()
    d.take(d.master.reconfigure(scenario_of({"allowed": "36-48"}).config.settings, d.now_s))
    assert d.sent(commands.Switch)[0].block.mask == B("36/80").mask


@pytest.mark.parametrize(
    "how",
    [[(100, "switch", "52/80")], [(1, "restart", "dfsd", {"for": 100}), (2, "restart", "hostapd")]],
)
def test_a_block_that_is_wider_than_the_config_asks_has_an_escape(play, how):
    events = [*how, (300, "stations", 3), (400, "radar", "operating")]
    radio = {"preferred": ["112/20"], "allowed": "36-64, 112", "return": "never"}
    run = play(radio, events, "10m", device={"channel": "52/80"})
    assert (run.on_air_at(399), run.on_air_at(401)) == ("52/80", "44/40") and not run.dropped
