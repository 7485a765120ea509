"""pulse_feed: pulses from a file or a FIFO are one more source of radar."""

import itertools
import os
import subprocess

import pytest

from dfsd.radar.pulse import CSV_HEADER
from tests.daemon.live import live_site, wait_for


def burst(start_us, freq_mhz):
    return "".join(f"{start_us + 1428 * index},1,{freq_mhz},-55,0\n" for index in range(18))


@pytest.fixture
def live():
    with live_site() as live:
        live.configure({"pulse_feed": "pulses"})
        yield live


def test_only_new_lines_of_a_file_count_also_after_rotation(live):
    path = live.folder / "pulses"
    path.write_text(f"{CSV_HEADER}\n{burst(0, 5260)}")
    live.start()
    starts_us = itertools.count(10**7, 10**7)

    def heard():
        # The detector starts at the file's end, at a moment that cannot be seen from here.
        with path.open("a") as feed:
            feed.write(burst(next(starts_us), 5500))
        return live.events("radar")

    radar = wait_for(heard)[0]
    assert (radar["source"], radar["channels"]) == ("pulse feed", [100, 104, 108, 112])
    live.wait_until_on(36)
    path.rename(path.with_suffix(".1"))
    path.write_text(f"{CSV_HEADER}\n{burst(0, 5680)}")
    assert wait_for(lambda: [r for r in live.events("radar") if r["channels"] == [136]])
    assert not any(52 in radar["channels"] for radar in live.events("radar"))


def test_a_fifo_survives_nonsense_and_a_flood_holds_up_no_move(live):
    path = live.folder / "pulses"
    os.mkfifo(path)
    live.start()
    with path.open("w") as feed:
        feed.write(f"{CSV_HEADER}\n1,x,5500,-55,0\n{burst(0, 5260)}")
        feed.flush()
        assert "pulses:2" in wait_for(lambda: live.events("feed"))[0]["message"]
        assert wait_for(lambda: live.events("radar"))[0]["channels"] == [52]
        with subprocess.Popen(["yes", "99999999,1,5300,-55,0"], stdout=feed) as flood:
            try:
                assert live.move()["block"] == "36/80"
                assert flood.poll() is None
            finally:
                flood.kill()


def test_a_feed_names_its_receivers_tolerances(live):
    live.configure({"pulse_feed": {"path": "pulses", "width_error_us": 15}})
    os.mkfifo(live.folder / "pulses")
    live.start()
    (live.folder / "pulses").write_text(burst(0, 5260).replace(",1,", ",28,"))
    assert wait_for(lambda: live.events("radar"))[0]["channels"] == [52]
