"""The two ends of a link, through a real mosquitto.

One kernel hands a radar on to all its radios. So in each test only one end has a real radio, and
the radar can reach the other through the broker alone.
"""

import contextlib
import time

import pytest

from tools.lab.rig import judge, radios
from tools.lab.rig.block import Block
from tools.lab.rig.frames import Kind
from tools.lab.rig.site import AP
from tools.lab.rig.system import run, wait_for
from tools.mosquitto import Mosquitto

pytestmark = pytest.mark.either_kernel


def broker(site):
    run("ip", "link", "set", "lo", "up")
    return site.cleanup.enter_context(contextlib.closing(Mosquitto(site.directory))).url


def test_a_radar_at_the_far_end_moves_the_ap(site):
    """Under the FCC's 200 ms, counted from the far end's report, and without a drop."""
    site.power_on("US")
    url = broker(site)
    site.hostapd("100/80")
    near = site.dfsd(
        {"preferred": ["100/80"]}, peers={"broker": url, "name": "near", "linked": "far"}
    )
    far = site.dfsd(
        {"preferred": ["36/80"], "backend": "simulated"},
        name="far",
        peers={"broker": url, "name": "far", "linked": "near"},
    )
    site.first_beacon("100/80")
    assert near.ask("peers")["peers"][0]["state"] == "up"

    def fire():
        radar = judge.Radar(time.time(), AP, Block(100, 80))
        far.ask("radar", block="100/80")
        return radar

    radar = site.check_seamless_move(site.join(), fire=fire)
    site.note(f"last data {judge.last_frame_s(site.air, radar, Kind.DATA):.3f} s")
    assert [event["peer"] for event in near.events("radar")] == ["far"]
    assert radios.dfs_states(AP)[100] != "available"


def test_a_spare_radio_listens_for_the_link_and_never_sends(site):
    """It still hears after several times the kernel's CAC, and then follows the link."""
    site.power_on("DE")
    url = broker(site)
    near = site.dfsd(
        {"interface": "far-away", "preferred": ["100/80"], "backend": "simulated"},
        name="near",
        rules={"cac": "1s"},
        peers={"broker": url, "name": "near", "linked": "far"},
    )
    listener = {"interface": f"wlan{AP}"}
    far = site.dfsd(
        name="far", peers={"broker": url, "name": "far", "linked": "near", "listener": listener}
    )
    time.sleep(200)
    assert far.ask("status")["problems"] == []
    assert site.radar().block == Block(100, 80)
    [radar] = wait_for(lambda: near.events("radar"), "the far end's report", 1)
    assert (radar["peer"], radar["channels"]) == ("far", [100, 104, 108, 112])
    assert near.command("switch", "132/40").returncode == 0
    wait_for(lambda: radios.tuned_block(AP) == Block(132, 40), "the listener to follow", 20)
    assert far.stop() == 0
    time.sleep(70)
    assert radios.dfs_states(AP)[132] == "usable"
    judge.check_silent(site.air, AP, since=0)
