"""LinuxRadio and KernelRadio, when events, readings and orders cross."""

import asyncio
import errno

import pytest

from dfsd.core import commands
from dfsd.core.events import (
    AirPending,
    AirSeen,
    EventsLost,
    KernelSeen,
    RadarDetected,
    RadioGone,
)
from dfsd.core.radio import RadioError
from dfsd.linux.nl80211 import Attr, Cmd, RadarEvent
from dfsd.linux.platform import Chip
from dfsd.rules.channels import parse_block as B
from dfsd.rules.channels import parse_channels
from tests.linux.stand_in import OVERFLOW, Linux, settle

pytestmark = pytest.mark.looptime

RADAR = RadarDetected("wlan0", B("100/80").mask)
TWO_RADIOS = Chip(radios=(parse_channels("36-64"), parse_channels("100-177")))


@pytest.fixture
async def linux(monkeypatch):
    linux = Linux(monkeypatch)
    yield linux
    await linux.end()
    assert linux.crashes == []


def blocks(linux):
    return [seen.block and str(seen.block) for seen in linux.all(AirSeen)]


async def order(linux, command):
    task = asyncio.create_task(linux.radio.execute(command))
    await settle()
    return task


async def slow_reading_of_the_air(linux):
    release = linux.hold("read_interfaces")
    linux.tell_link(linux.index_of("wlan0"))
    await settle()
    return release


async def slow_reading_of_the_channels(linux):
    release = linux.hold("read_channels")
    await order(linux, commands.Reread("wlan0"))
    return release


# Events during a reading


async def test_a_radar_during_the_very_first_reading_is_heard(linux):
    release = linux.hold("read_channels")
    opening = asyncio.create_task(linux.radio.open(linux.heard.append))
    await settle()
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    release()
    await opening
    assert linux.all(RadarDetected) == [RADAR]


@pytest.mark.parametrize("still_in_the_socket", [False, True])
async def test_a_reading_from_before_a_switch_does_not_undo_it(linux, still_in_the_socket):
    await linux.start()
    release = await slow_reading_of_the_air(linux)
    if still_in_the_socket:
        asyncio.get_running_loop().remove_reader(linux.radio._kernel._subscription.socket)
    linux.tell_switch("36/80")
    await settle()
    release()
    await settle()
    assert blocks(linux) == ["36/80"]


@pytest.mark.parametrize("still_in_the_socket", [False, True])
async def test_a_reading_from_before_a_radar_does_not_clear_its_channel(linux, still_in_the_socket):
    linux.available = [100]
    await linux.start()
    release = await slow_reading_of_the_channels(linux)
    if still_in_the_socket:
        asyncio.get_running_loop().remove_reader(linux.radio._kernel._subscription.socket)
    linux.available = []
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    await settle()
    release()
    await settle()
    assert [seen.available for seen in linux.all(KernelSeen)] == [{}]


async def test_a_reading_from_before_a_change_of_country_is_not_reported(linux):
    await linux.start()
    release = await slow_reading_of_the_channels(linux)
    linux.country = "FR"
    linux.tell(Cmd.REG_CHANGE, {})
    await settle()
    release()
    await settle()
    assert {seen.hardware.country for seen in linux.all(KernelSeen)} == {"FR"}


@pytest.mark.parametrize("then", ["DE", "00"])
async def test_the_world_domain_is_reported_only_if_it_stays(linux, then):
    await linux.start()
    linux.country = "00"
    linux.tell(Cmd.REG_CHANGE, {})
    await asyncio.sleep(0.1)
    linux.country = then
    await asyncio.sleep(1)
    assert [seen.hardware.country for seen in linux.all(KernelSeen)] == [then]


async def test_a_switch_of_beacons_that_were_not_read_yet_counts(linux):
    linux.tune("wlan0", None)
    await linux.start()
    linux.tune("wlan0", "100/80")
    await slow_reading_of_the_air(linux)
    assert linux.heard == [AirPending("wlan0")]
    linux.tell_switch("36/80")
    await settle()
    assert blocks(linux) == ["36/80"]


async def test_events_keep_their_order_when_the_daemon_catches_up_from_within_one(linux):
    await linux.start()
    handled = []
    linux.on_event = lambda event: (linux.radio.catch_up(), handled.append(type(event)))
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    linux.tell_switch("36/80")
    linux.radio.catch_up()
    assert handled == [RadarDetected, AirSeen]


# Readings that cross, fail or are given up


async def test_an_older_reading_does_not_overtake_a_newer_one(linux):
    await linux.start()
    release = await slow_reading_of_the_channels(linux)
    linux.available = [100]  # as when the kernel copies another radio's CAC
    newer = asyncio.create_task(linux.radio._kernel.read_channels())
    await settle()
    release()
    await newer
    await settle()
    assert [list(seen.available) for seen in linux.all(KernelSeen)] == [[], [100]]


async def test_two_who_wait_for_the_air_cost_a_slow_driver_one_reading(linux):
    await linux.start()
    release = await slow_reading_of_the_air(linux)
    second = asyncio.create_task(linux.radio._kernel.read_air(only_if_stale=True))
    await settle()
    assert not second.done()
    release()
    await second
    assert (linux.calls["read_interfaces"], blocks(linux)) == (1, ["100/80"])


async def test_beacons_are_still_read_when_the_command_that_was_reading_them_is_given_up(linux):
    linux.tune("wlan0", None)
    await linux.start()
    release = linux.hold("read_interfaces")
    command = asyncio.create_task(linux.radio._kernel.read_air())
    await settle()
    linux.tune("wlan0", "100/80")
    await slow_reading_of_the_air(linux)
    release()
    await settle()
    command.cancel()
    await settle()
    assert blocks(linux) == ["100/80"]


async def test_a_failed_reading_loses_neither_the_radio_nor_a_radar(linux):
    await linux.start()
    linux.failing["read_interfaces"] = errno.EINTR
    linux.tell_link(1)
    await settle()
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    await asyncio.sleep(1)
    assert (linux.all(RadioGone), linux.all(RadarDetected)) == ([], [RADAR])
    assert blocks(linux) == ["100/80"]


# Lost events


@pytest.mark.parametrize("cause", ["an overflow", "a malformed event"])
async def test_after_lost_events_all_is_read_anew_and_later_ones_are_heard(linux, cause):
    linux.available = [100]
    await linux.start()
    release = await slow_reading_of_the_channels(linux)
    linux.available = []
    linux.tune("wlan0", "36/80")
    if cause == "an overflow":
        linux.send(OVERFLOW)
    else:
        linux.tell(Cmd.RADAR_DETECT, b"\xff\xff\x01\0")
    await settle()
    release()
    await settle()
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    await settle()
    assert linux.all(EventsLost | RadarDetected) == [EventsLost("wlan0", cause), RADAR]
    assert blocks(linux) == ["36/80"]
    assert {len(seen.available) for seen in linux.all(KernelSeen)} == {0}


async def test_lost_news_of_links_has_the_air_read(linux):
    await linux.start()
    linux.tune("wlan0", None)
    linux.send(OVERFLOW, "link")
    await settle()
    assert blocks(linux) == [None]


async def test_a_change_that_nothing_announces_is_found(linux):
    await linux.start()
    linux.tune("wlan0", None)
    await asyncio.sleep(11)
    assert blocks(linux) == [None]


# An interface that goes and comes


async def test_an_interface_that_goes_in_mid_reading_is_missed_once_and_found_again(linux):
    await linux.start()
    release = await slow_reading_of_the_air(linux)
    linux.tell_link(linux.remove("wlan0"))
    release()
    await asyncio.sleep(35)
    assert linux.all(RadioGone | AirSeen) == [
        AirSeen("wlan0", None),
        RadioGone("wlan0", "there is no Wi-Fi interface wlan0"),
    ]
    with pytest.raises(RadioError, match="no Wi-Fi interface"):
        await linux.radio.execute(commands.StopAp("wlan0"))
    linux.tell_link(linux.add("wlan0", "100/80"))
    await settle()
    assert blocks(linux) == [None, "100/80"]


async def test_an_interface_that_was_made_anew_before_dfsd_looked_is_followed_at_once(linux):
    await linux.start()
    linux.tell_link(linux.remove("wlan0"))
    linux.tell_link(linux.add("wlan0", "100/80"))
    await settle()
    assert blocks(linux) == [None, "100/80"]
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    await settle()
    assert linux.all(RadarDetected) == [RADAR]


async def test_a_reading_of_an_interface_that_has_been_replaced_is_dropped(linux):
    linux.available = [100]
    await linux.start()
    release = linux.hold("read_channels")
    command = asyncio.create_task(linux.radio._kernel.read_channels())
    await settle()
    linux.available = []
    linux.tell_link(linux.remove("wlan0"))
    await settle()
    linux.tell_link(linux.add("wlan0", None))
    await settle()
    release()
    await command
    await settle()
    assert {len(seen.available) for seen in linux.all(KernelSeen)} == {0}


# A slow driver, and orders


async def test_a_radar_and_the_stop_wait_for_no_reading(linux):
    await linux.start()
    await slow_reading_of_the_air(linux)
    await slow_reading_of_the_channels(linux)
    linux.tell_radar(RadarEvent.DETECTED, "100/80")
    stop = await order(linux, commands.StopAp("wlan0"))
    assert stop.done() and linux.interfaces[1].beaconing is None
    assert linux.all(RadarDetected | AirSeen) == [RADAR, AirSeen("wlan0", None)]


async def test_a_slow_driver_is_checked_less_often(linux):
    await linux.start()
    release = await slow_reading_of_the_air(linux)
    await asyncio.sleep(1)
    release()
    await asyncio.sleep(400)
    assert linux.calls["read_interfaces"] == 1


async def test_beacons_that_hostapd_starts_again_during_the_stop_are_seen(linux):
    await linux.start()
    linux.on_event = lambda _: linux.tune("wlan0", "100/80")
    await order(linux, commands.StopAp("wlan0"))
    assert blocks(linux) == [None, "100/80"]


async def test_a_bss_that_refuses_to_stop_shields_no_other_and_is_not_called_silent(linux):
    guest = linux.add("guest", "100/80")
    linux.refusing = {"wlan0"}
    await linux.start()
    with pytest.raises(RadioError, match="busy"):
        await linux.radio.execute(commands.StopAp("wlan0"))
    await settle()
    assert linux.interfaces[guest].beaconing is None
    assert blocks(linux) == ["100/80"]


async def test_a_cac_that_is_given_up_while_the_link_comes_up_never_begins(linux):
    await linux.start()
    release = linux.hold("raise_silently")
    (await order(linux, commands.Listen("wlan0", B("52/80")))).cancel()
    release()
    await settle()
    assert linux.interfaces[1].tuned is None


async def test_a_bss_that_comes_up_while_the_cap_is_set_gets_it_too(linux):
    linux.chip = TWO_RADIOS
    await linux.start()
    release = linux.hold("set_power")
    await order(linux, commands.SetPower("wlan0", 17))
    guest = linux.add("guest", "100/80")
    linux.tell(Cmd.NEW_INTERFACE, {Attr.WIPHY: 0})
    await settle()
    release()
    await settle()
    assert linux.power_dbm == {1: 17, guest: 17}


@pytest.mark.parametrize("old_cap", ["is in the driver", "is about to be sent"])
async def test_the_cap_for_a_new_bss_does_not_overtake_a_lower_one(linux, old_cap):
    linux.chip = TWO_RADIOS
    await linux.start()
    await order(linux, commands.SetPower("wlan0", 23))
    guest, lower = linux.add("guest", "100/80"), commands.SetPower("wlan0", 14)
    if old_cap == "is in the driver":
        release = linux.hold("set_power")
        linux.tell_link(1)
        await settle()
        await order(linux, lower)
        release()
    else:
        await linux.radio._kernel.read_air()
        await linux.radio.execute(lower)
    await settle()
    assert linux.power_dbm == {1: 14, guest: 14}


# Closing


@pytest.mark.parametrize("request_name", ["_open", "read_channels", "read_interfaces"])
async def test_closing_in_mid_request_ends_all_work_and_frees_the_radio(linux, request_name):
    before, release = asyncio.all_tasks(), linux.hold(request_name)
    opening = asyncio.create_task(linux.radio.open(linux.heard.append))
    await settle()
    linux.radio.close()
    linux.heard.clear()
    release()
    await settle()
    assert opening.done() and asyncio.all_tasks() == before and linux.heard == []
    await linux.start()  # as after a reload


@pytest.mark.parametrize("event", [Cmd.REG_CHANGE, Cmd.START_AP])
async def test_closing_just_after_an_event_does_not_hang(linux, event):
    before = asyncio.all_tasks()
    await linux.start()
    linux.tell(event, {Attr.WIPHY: 0})
    linux.radio.catch_up()
    linux.radio.close()
    await settle()
    assert linux.crashes == [] and asyncio.all_tasks() == before
