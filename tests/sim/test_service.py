"""Did stations lose more than the set-up makes necessary? One radar, on every kind of set-up.

What is necessary is worked out here from the rules and the presets, and not by the core.
"""

from itertools import product

import pytest

from dfsd.sim.drivers import DRIVERS

RADAR_S, ONE_CAC_S, A_SWITCH_S = 1500, 75, 1.5
# Country, environment, whether it has a channel without DFS, and whether a passed CAC lasts.
PLACES = [
    ("DE", "indoor", True, True),
    ("DE", "outdoor", False, True),
    ("AU", "outdoor", True, True),
    ("US", "outdoor", True, False),
    ("JP", "indoor", True, False),
    ("JP", "outdoor", False, False),
]
WAYS = [{}, {"cac_ahead": "auto"}, {"scout": "spare"}, {"background_cac": "yes"}]
STEERED = [name for name, each in DRIVERS.items() if each.radar_widths_mhz and each.reports_dfs]


def can_keep_stations(device, has_free_channel, cac_lasts, way):
    checks_ahead = bool(way) and ("background_cac" not in way or device.background_chain)
    checks_ahead &= "background_cac" not in way or device.chain_hears
    return has_free_channel or (cac_lasts and checks_ahead)


@pytest.mark.parametrize("driver", STEERED)
def test_a_radar_costs_no_more_than_it_must_and_a_drop_is_foretold(play, driver):
    needless = []
    for place, width_mhz, way in product(PLACES, (20, 40, 80, 160), WAYS):
        country, environment, *abilities = place
        run = play(
            {"preferred": [f"100/{width_mhz}"], **way},
            [(RADAR_S - 60, "stations", 3), (RADAR_S, "radar", "operating")],
            f"{RADAR_S + 700}s",
            country=country,
            site={"environment": environment},
            device={"driver": driver},
        )
        back_s = (
            min(sent.start_s for sent in run.sent if sent.start_s >= RADAR_S)
            if run.outcome.air.radars
            else RADAR_S
        )
        keeps = can_keep_stations(DRIVERS[driver], *abilities, way)
        escapes = [n for at_s, n in run.outcome.notes if n.kind == "escape" and at_s < RADAR_S]
        foretold = not escapes or escapes[-1].message.endswith(("after a CAC", "no escape"))
        fine = back_s - RADAR_S < (A_SWITCH_S if keeps else ONE_CAC_S)
        if not fine or (run.dropped and (keeps or not foretold)):
            needless.append((country, environment, width_mhz, way, run.blocks(), back_s - RADAR_S))
    assert needless == []
