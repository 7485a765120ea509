"""The kernel's country and limits, and changes to them under a serving AP."""

import pytest

from dfsd.core import commands
from dfsd.rules.channels import parse_block as B
from dfsd.rules.channels import parse_channels

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


def test_a_reset_under_a_serving_ap_is_no_reason_to_leave_until_the_kernel_would_stop_it(play):
    run = play(HOME, [JOIN, (300, "regulatory", "reset")], "10m")
    assert (run.on_air_at(354), run.on_air_at(357), run.dropped) == ("100/80", "36/80", 0)
    idle = play(HOME, [(300, "regulatory", "reset")], "10m")
    assert idle.sent[0].end_s == 360 and idle.on_air_at(425) == "100/80"


def test_the_country_changes_to_one_without_the_channel(play):
    run = play({"preferred": ["116/80"]}, [JOIN, (300, "regulatory", "AU")], "10m", country="US")
    assert run.sent[0].end_s < 300.5 and run.on_air_at(301) and run.dropped == 0


def test_the_configs_country_limits_the_width_under_a_foreign_kernel(play):
    run = play(HOME, [], 90, country="KP", device={"kernel_country": "JP"})
    assert run.said("80 MHz is not permitted there") and run.sent[0].block.width_mhz == 20


def test_the_country_is_unset_for_a_while(play):
    run = play(HOME, [(300, "regulatory", "00"), (400, "regulatory", "DE")], "10m")
    assert not run.on_air_at(301) and run.on_air_at(401) and run.on_air_at(500) == "100/80"
    assert run.said("the kernel (country 00) forbids")


@pytest.mark.parametrize(("config", "kernel"), [("US", "DE"), ("DE", "US")])
def test_where_config_and_kernel_differ_both_countries_bind(play, config, kernel):
    radio = {"preferred": ["116/80", "132/80", "100/80"], "cac_ahead": ["52/80"]}
    events = [RADAR, (400, "switch", "52/80"), (600, "switch", "36/80"), (700, "switch", "52/80")]
    run = play(radio, events, "15m", country=config, device={"kernel_country": kernel})
    assert run.blocks()[0] == "100/80" and run.said("the limits of both apply")


def test_a_country_without_a_dfs_region_serves_without_dfs_and_says_why(play):
    run = play(HOME, country="IN")
    assert run.blocks() == ["36/80"] and run.said("no DFS region for country IN")


@pytest.mark.parametrize(
    ("hardware", "block", "words"),
    [
        ({"too_narrow": {80: parse_channels("112")}}, "100/80", "does not permit 80 MHz"),
        ({"dfs": parse_channels("52-64")}, "100/80", "would not listen for radar"),
        ({"radar_widths_mhz": frozenset()}, "100/80", "cannot detect radar"),
        ({"permitted": parse_channels("100-112"), "region": None}, "36/80", "forbids 36-48"),
    ],
)
def test_the_kernels_own_limits_bind(drive, hardware, block, words):
    d = drive(**hardware).disabled()
    assert words in d.ap.chooser.passed_over(None, d.now_s)[block]
    assert B(block) not in [command.block for command in d.sent(commands.StartAp)]
