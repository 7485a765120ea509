"""From regulatory.db to each channel's limits. The expected limits are those of Linux 6.12."""

import struct

import pytest

from dfsd.rules.countries import parse_country
from dfsd.rules.regdb import Limits, channel_limits, domain_of, listed_countries
from tools.regdb_table import table


@pytest.mark.parametrize(
    ("country", "channel", "limits"),
    [
        ("KR", 48, Limits(17, dfs=False, indoor_only=False, widest_mhz=160)),  # by AUTO-BW
        ("AU", 169, Limits(13.97, dfs=False, indoor_only=False, widest_mhz=160)),  # two rules
        ("AU", 120, None),
        ("US", 169, None),  # NO-IR reaches into it
        ("UA", 100, Limits(20, dfs=True, indoor_only=True, widest_mhz=160)),
        ("KE", 149, Limits(24, dfs=True, indoor_only=False, widest_mhz=40)),
        ("KN", 165, None),
        ("00", 36, None),
        ("00", 52, Limits(20, dfs=True, indoor_only=False, widest_mhz=160)),
    ],
)
def test_a_channel_gets_what_the_kernel_gives_it(country, channel, limits):
    assert channel_limits(domain_of(country).rules).get(channel) == limits


def test_every_listed_country_is_a_country_and_no_other_text_finds_a_row():
    assert list(map(parse_country, listed_countries())) == listed_countries()
    assert {domain_of(text).country for text in ("AQ", "country", "", "DE,etsi")} == {"00"}


def test_the_table_keeps_a_databases_rules_in_5_ghz():
    head = b"RGDB\0\0\0\x14" + struct.pack(">2sH2sH", b"XY", 4, b"\0\0", 0)
    collection = struct.pack(">BBBxHH", 3, 2, 2, 6, 10)
    rules = struct.pack(">BBHIII", 16, 0, 2000, 2_400_000, 2_483_500, 40_000)
    rules += struct.pack(">BBHIII", 16, 0b10110, 2698, 5_250_000, 5_350_000, 80_000)
    last_row = table(head + collection + rules, "1").splitlines()[-1]
    assert last_row == "XY,etsi,5250-5350 80 26.98 NO-OUTDOOR DFS AUTO-BW"
    with pytest.raises(ValueError, match="format 20"):
        table(b"country XY:", "1")
