"""The saved ledger and history: what they keep, what they refuse, and how often they are saved."""

import asyncio
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfsd.core.ledger import Cause, Record
from dfsd.core.notes import SettingsLost
from dfsd.core.view import UsualWidth
from dfsd.daemon import history, memory
from dfsd.daemon.host import RealHost
from dfsd.daemon.statefile import DamagedError, decode, encode, seal
from dfsd.rules.channels import CHANNELS
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.world import World

# Format 1, byte for byte. Every later release must read it.
VERSION_1 = (
    b'{"version":1,"crc32":3413490727,"content":{"boot_id":"boot-a","channels":{"100":{"cause"'
    b':"radar","nop_s":1800.0,"radars":3,"rest_s":3600.0,"strikes":2},"124":{"long_cac_s":-100'
    b'.0}},"uptime_s":1000.0,"widths":{"wlan0":["7:1",80]}}}\n'
)
json_values = st.recursive(
    st.none()
    | st.floats()
    | st.integers()
    | st.text(max_size=5)
    | st.sampled_from(["100", "radar"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["100", "7", "nop_s", "cause", "strikes", "rest_s", "long_cac_s"]),
            inner,
        )
    ),
)


def test_format_1_opens_whole():
    state = decode(VERSION_1, "boot-a", 1100.0)
    assert state.records[100] == Record(2800.0, Cause.RADAR, 3, 2, 4600.0)
    assert state.records[124].long_cac_s == 900.0
    assert state.usual_widths == {"wlan0": UsualWidth("7:1", 80)}


def test_after_a_boot_no_time_has_passed_and_no_cac_is_kept():
    state = decode(VERSION_1, "boot-b", 5.0)
    assert state.records[100].barred_until_s == 1805.0
    assert state.records[124].long_cac_s is None and not state.usual_widths


@given(
    st.dictionaries(st.sampled_from(CHANNELS), st.floats(0, 1e5)),
    st.floats(0, 1e9),
    st.floats(0, 1e9),
    st.booleans(),
)
def test_no_restart_shortens_a_nop(left_s, saved_s, read_s, rebooted):
    until_s = {channel: saved_s + left for channel, left in left_s.items()}
    data = encode({channel: Record() for channel in left_s}, until_s, {}, "a", saved_s)
    records = decode(data, "b" if rebooted else "a", read_s).records
    assert records.keys() == left_s.keys()
    passed_s = 0 if rebooted else max(0, read_s - saved_s)
    for channel, record in records.items():
        assert record.barred_until_s - read_s == pytest.approx(left_s[channel] - passed_s, abs=1e-3)


@given(st.integers(0, len(VERSION_1) - 2), st.integers(0, 255), st.booleans())
def test_a_cut_or_a_changed_byte_is_noticed_or_changes_nothing(place, byte, cut):
    data = VERSION_1[:place] + (b"" if cut else bytes([byte]) + VERSION_1[place + 1 :])
    try:
        state = decode(data, "boot-a", 1100.0)
    except DamagedError as error:
        assert str(error).startswith("it")
    else:
        assert state == decode(VERSION_1, "boot-a", 1100.0)


@given(json_values, json_values)
def test_any_content_gives_finite_times_or_is_damaged(channels, widths):
    data = seal({"boot_id": "a", "uptime_s": 1, "channels": channels, "widths": widths})
    try:
        state = decode(data, "a", 2.0)
    except DamagedError as error:
        assert str(error).startswith("it")
    else:
        assert all(record.barred_until_s < math.inf for record in state.records.values())


def test_a_newer_format_is_not_guessed_at():
    with pytest.raises(DamagedError, match="format version is 2"):
        decode(VERSION_1.replace(b'"version":1', b'"version":2'), "boot-a", 0)


def run_world(scenario):
    async def main():
        world = World(scenario)
        await world.run()
        return world.machine

    return run_in_virtual_time(main())


def test_flash_is_written_only_for_radar(scenario_of):
    home = {"preferred": ["100/80"]}
    restarts = [(n * 600, "restart", "hostapd") for n in range(1, 99)]
    assert run_world(scenario_of(home, restarts, "30d")).writes == 0
    assert run_world(scenario_of(home, [(300, "radar", "operating")], "30d")).writes == 3


def test_a_flood_of_radar_keeps_the_files_small_and_the_writes_few(scenario_of):
    flood = [(100 + n / 4, "report", "100/80") for n in range(2400)]
    machine = run_world(scenario_of({"preferred": ["100/80"]}, flood, "20m"))
    assert machine.writes <= 12 and len(machine.files[memory.FILE]) < 600


def test_the_history_is_bounded(scenario_of):
    radars = [(n * 2000, "radar", "operating") for n in range(1, 200)]
    machine = run_world(
        scenario_of({"radar_backoff": False, "preferred": ["100/80"]}, radars, "5d")
    )
    assert machine.files[history.FILE].count(b"\n") == 1 + history.MAX_ENTRIES


async def test_a_damaged_line_of_history_costs_only_that_line(tmp_path):
    entry = {"time": 1.5, "kind": "radar", "radio": "wlan0", "message": "radar"}
    data = f'{{"version": 1}}\n{json.dumps(entry)}\n{{"time": NaN\n[]\n'.encode()
    (tmp_path / history.FILE).write_bytes(data)
    told = []
    kept = history.History(RealHost(tmp_path), told.append)
    assert list(kept.entries) == [entry] and "2 line(s) are damaged" in told[0].message
    kept.add(SettingsLost("error", "wlan0", "lost", ["a route"]))
    await kept.saver.flush()
    kept.saver.cancel()
    assert len(history.History(RealHost(tmp_path), told.append).entries) == 2
    assert (tmp_path / "history.jsonl.damaged").read_bytes() == data


async def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    host = RealHost(tmp_path / "made" / "on" / "demand")
    await host.write("f", b"old")
    (tmp_path / "made/on/demand/.f.new").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space"):
        await asyncio.wait_for(host.write("f", b"new"), 5)
    assert host.read("f") == b"old"
