import pytest

from dfsd.rules.channels import parse_block
from dfsd.rules.power import (
    Transmitter,
    conducted_limit_dbm,
    detection_threshold_dbm,
    eirp_limit_dbm,
)
from dfsd.rules.profile import load_profile


@pytest.mark.parametrize(
    ("country", "eirp_dbm", "gain_dbi", "threshold_dbm"),
    [
        ("DE", 23, 0, -62),
        ("DE", 20, 0, -59),
        ("DE", 30, 0, -64),
        ("DE", 30, 6, -58),
        ("US", 22, 0, -62),
        ("US", 24, 0, -64),
        ("JP", 20, 0, -62),
        ("JP", 23, 0, -64),
    ],
)
def test_thresholds(country, eirp_dbm, gain_dbi, threshold_dbm):
    found_dbm = detection_threshold_dbm(load_profile(country), eirp_dbm, gain_dbi)
    assert found_dbm == pytest.approx(threshold_dbm, abs=0.05)


@pytest.mark.parametrize(
    ("country", "block", "transmitter", "eirp_dbm"),
    [
        ("DE", "36/80", Transmitter(), 23),
        ("DE", "36/160", Transmitter(), 20),
        ("DE", "52/80", Transmitter(tpc=True), 23),
        ("DE", "100/80", Transmitter(), 27),
        ("DE", "100/80", Transmitter(antenna_gain_dbi=20, tpc=True), 30),
        ("DE", "100/80", Transmitter(eirp_dbm=18), 18),
        ("US", "100/80", Transmitter(antenna_gain_dbi=2, tpc=True), 26),
        ("US", "100/80", Transmitter(antenna_gain_dbi=10), 26.9),
        ("CA", "149/80", Transmitter(antenna_gain_dbi=2), 32),
        ("CA", "100/80", Transmitter(antenna_gain_dbi=2), 26),
        ("NZ", "100/80", Transmitter(), 24),
        ("NZ", "149/80", Transmitter(), 30),
        ("JP", "100/80", Transmitter(), 27),
        ("JP", "100/80", Transmitter(tpc=True), 30),
        ("KR", "36/80", Transmitter(), 17),
        ("UA", "100/80", Transmitter(antenna_gain_dbi=16, tpc=True), 20),
    ],
)
def test_the_lowest_limit_on_any_part_of_a_block_holds(country, block, transmitter, eirp_dbm):
    arguments = load_profile(country), parse_block(block).mask, transmitter
    assert eirp_limit_dbm(*arguments) == eirp_dbm
    assert conducted_limit_dbm(*arguments) == eirp_dbm - transmitter.antenna_gain_dbi
