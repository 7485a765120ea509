"""Where the AP serves while its preferred block is barred, and for how long."""

HOME = {"preferred": ["100/80"]}
JOIN = (100, "stations", 2)
RADAR = (300, "radar", "operating")


def test_a_fixed_channel_is_a_wish(play):
    run = play({"preferred": ["60/80"]}, [RADAR], device={"channel": "60/80"})
    assert run.blocks() == ["60/80", "36/80", "60/80"]


def test_160_mhz_with_nowhere_as_wide_serves_narrower_and_widens_later(play):
    run = play({"preferred": ["100/160"], "allowed": "36-48, 100-128"}, [RADAR], country="US")
    assert run.blocks() == ["100/160", "44/40", "36/80", "100/160"]


def test_a_narrow_fallback_is_left_even_without_a_preference_and_across_a_restart(play):
    events = [JOIN, RADAR, (400, "restart", "dfsd")]
    run = play({"allowed": "44-48, 100-112"}, events, "10d")
    assert [block.partition("/")[2] for block in run.blocks()] == ["80", "40", "80"]


def test_radar_on_every_dfs_channel_is_obeyed_each_time_with_longer_waits(play):
    radars = [(at_s, "radar", "operating") for at_s in range(120, 86400, 120)]
    run = play(HOME, radars, "1d")
    assert len(run.notes("radar")) == len(run.outcome.air.radars) == 6
    assert run.outcome.downtime_s < 400


def test_outdoors_the_fallback_is_neither_indoor_nor_25_mw(play):
    radars = [(at_s, "radar", "operating") for at_s in range(100, 1000, 100)]
    run = play(HOME, radars, "30m", site={"environment": "outdoor"})
    assert all(100 <= sent.block.channel <= 140 for sent in run.sent)
    assert run.said("silent: every allowed block is barred") and not run.on_air_at(1500)


def test_25_mw_channels_are_used_when_allowed_names_them(play):
    run = play(
        HOME | {"allowed": "100-112, 149-161"}, [JOIN, RADAR], site={"environment": "outdoor"}
    )
    assert run.blocks() == ["100/80", "149/80"]
