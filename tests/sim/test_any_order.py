"""Radar, faults, restarts and time, in any order, under every profile.

Whatever happens, the judge must find nothing unlawful and no needless outage, and the AP must
come back when it lawfully can.
DFSD_SOAK_DAYS=10000 runs new seeds until that many days have been simulated.
"""

import asyncio
import json
import math
import multiprocessing
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from dfsd.core.events import Role
from dfsd.daemon import report
from dfsd.inputs.document import parse_document
from dfsd.rules.channels import BIT, BLOCKS, WEATHER_BAND, channels_in, within
from dfsd.sim import scenario as script
from dfsd.sim.clock import VirtualLoop
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.habits import Fault
from dfsd.sim.service import CALM_S
from dfsd.sim.world import World

REGIMES = [(country, "current") for country in ("DE", "GB", "US", "CA", "AU", "NZ", "TW", "JP")]
REGIMES += [(country, "2010") for country in ("DE", "US", "CA", "AU", "TW", "JP")]
REGIMES += [("DE", "v1.4.1"), ("BR", "current")]
REGIMES += [(country, "current") for country in ("KR", "CN", "KE", "IN")]
BLOCK_NAMES = ["100/80", "52/80", "36/160", "100/160", "124/80", "60/40", "136/40", "112/20"]
BLOCK_NAMES += ["36/80", "149/80", "120/20", "132/80"]

blocks = st.sampled_from(BLOCK_NAMES)
any_block = st.sampled_from([BLOCKS[tuple(map(int, name.split("/")))] for name in BLOCK_NAMES])
radio_settings = st.fixed_dictionaries(
    {},
    optional={
        "preferred": st.lists(blocks, min_size=1, max_size=2, unique=True),
        "allowed": st.sampled_from([["36-64", "100-140"], ["100-112"], ["52-64", "100-140"]]),
        "weather_channels": st.sampled_from(["chained", "never"]),
        "return": st.sampled_from(["immediately", "never"]),
        "radar_backoff": st.just("no"),
        "cac_ahead": st.sampled_from(["auto", ["52/80"], ["132/40", "100/80"]]),
        "antenna_gain_dbi": st.just("6"),
    },
)
helps = st.sampled_from(
    [
        {},
        {},
        {"scout": "spare"},
        {"scout": "spare", "off_channel_cac": "yes"},
        {"background_cac": "yes"},
    ]
)
devices = st.sampled_from(
    [{}] * 5
    + [{"beacon_int": "4000"}, {"bss": "16"}, {"can_announce": "no"}, {"widest": "40"}]
    + [{"weather_cac": "600s"}, {"radar_widths": ["20", "40", "80"]}, {"self_managed": "yes"}]
    + [{"channel": "124/80"}, {"channel": "36/80"}]
)
SURROUNDINGS = [{}] * 3 + [{"bss_sockets": "no"}, {"hand_made_route": "yes"}]
SURROUNDINGS += [{"hand_made": "yes"}] * 2
pauses_s = st.sampled_from([0, 0.01, 0.06, 0.2, 0.45, 1, 2, 9, 29, 59, 61, 300, 1790, 1830, 3600])
TOTALS = Counter()
SOAK_DAYS, SEED = float(os.environ.get("DFSD_SOAK_DAYS", 0)), int(os.environ.get("DFSD_SEED", 1))
SHARES = 2 if SOAK_DAYS else 1


class AnyOrder(RuleBasedStateMachine):
    world = None
    driver = "hwsim"
    shared = False

    @initialize(
        regime=st.sampled_from(REGIMES),
        outdoor=st.booleans(),
        radios=st.lists(radio_settings, min_size=1, max_size=2),
        helped=helps,
        device=devices,
        chance=st.integers(0, 99),
    )
    def boot(self, regime, outdoor, radios, helped, device, chance):
        config = {
            "country": regime[0],
            "edition": regime[1],
            "environment": "outdoor" if outdoor else "indoor",
            "radios": [{"interface": f"wlan{n}", **r, **helped} for n, r in enumerate(radios)],
        }
        device = device | {"driver": self.driver}
        site = {"dual_band": chance % 3 == 0, "radar_command": chance % 2 == 0}
        if not DRIVERS[self.driver].offloaded:
            site |= SURROUNDINGS[chance % len(SURROUNDINGS)]
        if self.driver == "hwsim":
            device |= {"background_chain": "yes"}
        else:  # what the driver can do is its own
            device = {k: v for k, v in device.items() if k in ("driver", "beacon_int", "bss")}
        if not DRIVERS[self.driver].reports_dfs:
            # Where such firmware goes is beyond dfsd, so the set-up must be lawful without it.
            config |= {"environment": "indoor", "radios": [{"interface": "wlan0"}]}
            config |= {"country": "US" if outdoor else "DE", "edition": "current"}
            device = {"driver": self.driver, "channel": "100/80"}
        text = json.dumps(
            {"config": config, "duration": "1s", "seed": chance, "device": device | site}
        )
        self.scenario = script.parse_scenario(parse_document(text, "scenario"))
        self.runner = asyncio.Runner(loop_factory=VirtualLoop)
        self.loop = self.runner.get_loop()
        self.world = self.run(self._new_world())
        self.wait(0.01)

    async def _new_world(self):
        world = World(self.scenario)
        await world.boot()
        return world

    def run(self, coroutine):
        return self.loop.run_until_complete(coroutine)

    def do(self, action, pause_s, radio=None):
        if isinstance(action, script.Uplink) and action.count is None:
            self._let_the_radio_switch()

        async def act():
            self.world.act(script.Happening(0, action, radio))
            await self.world.pass_time(pause_s)

        self.run(act())

    def _let_the_radio_switch(self):
        """An interface that goes late in a move lets data flow, before dfsd can know of it."""
        phy = self.kernel.phys["wlan0"]
        while phy.uplink and phy.uplink.sending and (phy.switching or phy.uplink.target):
            self.wait(1)

    def wait(self, seconds):
        self.run(self.world.pass_time(seconds))

    @property
    def kernel(self):
        return self.world.machine.kernel

    def pick(self, number):
        names = list(self.world.machine.hostapds)
        return names[number % len(names)]

    @rule(seconds=pauses_s | st.sampled_from([86400, 5 * 86400]))
    def time_passes(self, seconds):
        self.wait(seconds)

    @rule(number=st.integers(0, 2), pause_s=pauses_s)
    def radar_on_what_is_in_use(self, number, pause_s):
        names = list(self.kernel.phys)
        self.do(script.RadarBurst(None), pause_s, names[number % len(names)])

    @rule(number=st.integers(0, 1), pause_s=st.sampled_from([80, 1830, 86400]))
    def radar_on_a_calm_day(self, number, pause_s):
        """Only then can the judge tell what an outage is owed to."""
        self._mend()
        self.do(script.Stations(3, 0), CALM_S + 150, self.pick(number))
        self.do(script.RadarBurst(None), pause_s, self.pick(number))

    @rule(block=any_block, reported=st.booleans(), pause_s=pauses_s)
    def radar_somewhere(self, block, reported, pause_s):
        self.do(script.Report(block.mask) if reported else script.RadarBurst(block.mask), pause_s)

    @rule(fault=st.sampled_from(Fault), lasts_s=pauses_s, pause_s=pauses_s)
    def something_breaks(self, fault, lasts_s, pause_s):
        self.do(script.Trouble(fault, lasts_s), pause_s)

    @rule(count=st.sampled_from([0, 3]), number=st.integers(0, 1), mood=st.integers(0, 3))
    def stations_change(self, count, number, mood):
        self.do(script.Stations(count, min(count, mood % 2)), 0, self.pick(number))
        self.do(script.Traffic(mood // 2 * 500), 0, self.pick(number))

    @rule(
        action=st.sampled_from(
            [
                script.Restart("hostapd", 0.9),
                script.Restart("hostapd", 100.0),
                script.Regulatory(None),
                script.ClockJump(-1e9),
                script.ClockJump(7200),
            ]
        ),
        pause_s=pauses_s,
    )
    def something_happens(self, action, pause_s):
        self.do(action, pause_s)

    @rule(pause_s=pauses_s)
    def hostapd_reloads(self, pause_s):
        self._let_dfsd_finish()
        self.do(script.Reload(), 5.1 + pause_s)  # until the next poll, no escape is armed

    @rule(block=any_block, count=st.sampled_from([0, 5, 150]), pause_s=pauses_s)
    def somebody_switches(self, block, count, pause_s):
        device = self.scenario.device
        if (
            self.kernel.faults & {Fault.OVERFLOW, Fault.HOSTAPD_FROZEN}
            or not device.announces_start
        ):
            count = 0  # a switch whose announcement dfsd cannot hear is beyond it
        if block.width_mhz == 160 and not device.vht_160:
            count = 0  # after that, only a new hostapd process can start the AP
        self.do(script.HandSwitch(block, count) if count else script.Request(block), pause_s)

    @rule(block=st.sampled_from([None, BLOCKS[36, 20], BLOCKS[149, 80]]), pause_s=pauses_s)
    def an_uplink_comes(self, block, pause_s):
        self.shared = True
        self.do(script.Uplink(True, block), pause_s)

    @rule(role=st.sampled_from([Role.UPLINK, Role.MESH]), pause_s=pauses_s)
    def an_uplink_or_a_mesh_joins_beside_the_ap(self, role, pause_s):
        self._let_the_radio_switch()
        sending = self.kernel.phys["wlan0"].sending
        # Firmware that keeps a radar to itself leaves dfsd no way to stop the others.
        if sending and self.scenario.device.reports_dfs:
            self.shared = True
            self.do(script.Uplink(True, sending.block, role=role), pause_s)

    @precondition(lambda self: self.world and self.kernel.phys["wlan0"].uplink)
    @rule(
        block=any_block,
        count=st.sampled_from([0, 3, 5, 150]),
        radar=st.booleans(),
        pause_s=pauses_s,
    )
    def its_far_side_switches(self, block, count, radar, pause_s):
        self._let_the_radio_switch()
        device = self.scenario.device
        unheard = Fault.OVERFLOW in self.kernel.faults or not device.announces_start
        if device.reports_dfs and not unheard:
            self.do(script.RadarBurst(None) if radar else script.Stations(3), 0.05)
            self.do(script.Uplink(True, block, count), pause_s)

    @precondition(lambda self: self.world and self.kernel.phys["wlan0"].uplink)
    @rule()
    def what_was_held_down_comes_back(self):
        self._mend_faults()
        self.wait(2 * 1900)
        assert not self.kernel.phys["wlan0"].uplink.held

    def _let_dfsd_finish(self):
        """What dfsd can neither see nor save is beyond it: docs/guarantees.md lists the cases."""
        self._mend()
        while any(phy.switching for phy in self.kernel.phys.values()):
            self.wait(5)
        self.wait(11)

    @rule(
        what=st.sampled_from(["dfsd", "machine"]),
        orderly=st.booleans(),
        damaged=st.booleans(),
        pause_s=pauses_s,
    )
    def restart(self, what, orderly, damaged, pause_s):
        self._let_dfsd_finish()
        damaged &= not orderly
        if not self.scenario.device.reports_dfs:
            what = "dfsd"  # a reboot loses the radars that such firmware keeps to itself
        if damaged:
            self.do(script.Damage(), 0)
        self.do(script.Restart(what, 1.0, orderly), 1.0 + 20 * orderly + 1e-3)
        assert self._within(150, lambda: self.world.answering), "dfsd does not stop"
        self.wait(pause_s)

    def _escape_is_armed(self):
        aps = self.world.daemon.master.aps.values()
        return all(
            ap.state == "serving" and ap.safeguards.escape and ap.safeguards.escape.ready
            for ap in aps
        )

    def _hostapds_countdown_is_lawful(self):
        """If not, dfsd warns of it and cuts it short. A dead dfsd can do neither."""
        device, closing = self.scenario.device, self.scenario.config.rulebook.in_force().closing
        late_s = max(0, 4 * device.beacon_s + device.retune_s - closing.traffic_s)
        airtime_s = math.ceil(late_s / device.beacon_s) * device.bss_count * 0.00056
        return device.beacon_s < 1 and airtime_s <= closing.control_s

    @precondition(lambda self: self.world and self._hostapds_countdown_is_lawful())
    @rule(pause_s=pauses_s)
    def radar_while_dfsd_is_down(self, pause_s):
        self._let_dfsd_finish()
        device = self.scenario.device
        capped = any(radio.transmitter for radio in self.scenario.config.settings)
        if self._escape_is_armed() and device.can_announce and not capped:
            self.do(script.Restart("dfsd", 20.0), 5)
            self.do(script.RadarBurst(None), 15.001 + pause_s)

    @invariant()
    def dfsd_can_say_why(self):
        if self.world and self.world.daemon:
            status, channels = report.status(self.world.daemon), report.channels(self.world.daemon)
            json.dumps([status, channels], allow_nan=False)
            assert all(radio["reason"] for radio in status["radios"])
            rows = [row for radio in channels["radios"] for row in radio["channels"]]
            assert all(row["reason"] or row["state"] == "serving" for row in rows)

    def _mend_faults(self):
        for fault in sorted(self.kernel.faults):
            self.do(script.Trouble(fault, 0), 0.001)

    def _mend(self):
        self._mend_faults()
        if any(phy.uplink for phy in self.kernel.phys.values()):
            self.do(script.Uplink(False), 0.001)

    def _lawful_channels(self, settings):
        rules = settings.rulebook.in_force()
        mask = rules.permitted & self.kernel.hardware.permitted & ~WEATHER_BAND
        mask &= ~rules.only_if_named if settings.allowed is None else settings.allowed
        mask &= within(5150, 5835) if settings.allowed is None else ~0
        if not (self.kernel.hardware.radar_widths_mhz and self.kernel.hardware.region):
            mask &= ~(rules.dfs | self.kernel.hardware.dfs)
        return channels_in(mask & ~(rules.indoor_only if settings.outdoor else 0))

    def _surely_free(self, channel, phy):
        if not BIT[channel] & self.kernel.hardware.dfs:
            return True
        record = self.world.daemon.master.ledger.records[channel]
        long_ago_s = self.loop.time() - 30
        return record.barred_until_s < long_ago_s and channel not in phy.unavailable

    @rule()
    def the_ap_comes_back(self):
        self._mend()
        self.wait(200)
        for radio in self.scenario.config.settings:
            phy = self.kernel.phys[radio.interface]
            if any(self._surely_free(channel, phy) for channel in self._lawful_channels(radio)):
                # A firmware may boot for 3 s on each side of a pause after a failure.
                assert self._within(15, phy.tuned), f"{phy.name} neither serves nor listens"
        # By now every NOP has ended, whatever the ledger thinks, even one that a reboot renewed.
        self.wait(2 * 1900)
        for radio in self.scenario.config.settings:
            phy = self.kernel.phys[radio.interface]
            if self._lawful_channels(radio):
                assert self._within(1400, lambda phy=phy: phy.sending), f"{phy.name} is off air"

    def _within(self, seconds, holds):
        for _ in range(10):
            if holds():
                return True
            self.wait(seconds / 10)
        return bool(holds())

    def teardown(self):
        if self.world is None:
            return

        async def finish():
            try:
                await self.world.pass_time(12)
            finally:
                outcome = self.world.finish()
                until_s = min(
                    (v.at_s + 3 for v in (*outcome.violations, *outcome.needless)),
                    default=outcome.duration_s,
                )
                recent = [entry for entry in outcome.notes if entry[0] <= until_s][-30:]
                note("\n".join([*replace(outcome, notes=recent).timeline(), *outcome.summary()]))
            return outcome

        with self.runner:
            outcome = self.run(finish())
        TOTALS.update(runs=1, seconds=outcome.duration_s, radars=len(outcome.air.radars))
        TOTALS.update(judged=outcome.radars_judged)
        assert not outcome.needless, outcome.needless
        # `allowed` is no law. It is not enforced on a shared radio, nor by a teardown that costs.
        device = self.scenario.device
        excused = self.shared or device.hand_made or device.hand_made_route
        unlawful = [v for v in outcome.violations if not (excused and v.rule == "allowed")]
        assert not unlawful, unlawful


def explore(number, examples, driver="hwsim"):
    """Hypothesis also draws from the constants of all loaded modules. In a fresh process, the runs
    depend on the number and not on which tests came before. Returns their totals."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_explore, number, examples, driver).result()


def _explore(number, examples, driver):
    run_state_machine_as_test(
        seed(number)(type("AnyOrder", (AnyOrder,), {"driver": driver})),
        settings=settings(
            max_examples=examples,
            stateful_step_count=40,
            deadline=None,
            database=None,
            # Shrinking a failure can take an hour. The timeline that it prints says enough.
            phases=[Phase.generate],
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        ),
    )
    return TOTALS


@pytest.mark.parametrize("share", range(SHARES))
def test_lawful_and_back_on_air_in_any_order(share):
    """Each share takes every driver in turn. No two seeds or shares have a run in common."""
    number = 1 + (SEED - 1) * 2000 + share * 1000
    done = explore(number, 150)
    while done["seconds"] < SOAK_DAYS / SHARES * 86400:
        figures = (
            f"{done['runs']} runs, {done['seconds'] / 86400:.0f} days, {done['radars']} radars"
        )
        print(
            f"share {share}: {figures} heard, {done['judged']} judged for service", file=sys.stderr
        )
        number += 1
        done += explore(number, 100, list(DRIVERS)[number % len(DRIVERS)])
    assert done["radars"] > 50 and done["judged"] > 10


@pytest.mark.parametrize("driver", [name for name in DRIVERS if name != "hwsim"])
def test_lawful_and_back_on_air_with_every_driver(driver):
    examples = int(os.environ.get("DFSD_EXAMPLES", 10))
    assert explore(SEED + list(DRIVERS).index(driver), examples, driver)["runs"] >= examples
