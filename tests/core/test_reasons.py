"""What dfsd says of a block that it stays away from."""

from dfsd.core import events
from dfsd.rules.channels import parse_block as B


def test_a_back_off_is_named_with_the_time_that_the_countdown_shows(drive):
    d = drive({"preferred": ["100/80"], "return": "never"}).serving("36/80")
    for pause_s in 1900, 1500:
        d.send(events.RadarDetected, B("100/80").mask, events.Source.OPERATOR).wait(pause_s)
    plan = d.kernel().master.aps["wlan0"].plan
    assert plan.at_s - d.now_s == 35 * 60 and plan.reason == (
        "100/80: radar 2 times lately; avoided for 35 min more"
        " (radar_backoff; non-occupancy is 5 min of that)"
    )


def test_a_start_gives_each_reason_once(play):
    radio = {"preferred": ["100/160", "100/80", "108/40", "112/20"]}
    device = {"widest": "80"}
    run = play(radio, [(10, "report", "112/20")], "1m", device=device)
    (last,) = [note.message for note in run.notes("state") if "; not " in note.message]
    assert last.count("non-occupancy") == 1 and "not 100/80 and not 108/40 and not 112/20: " in last
