"""Several machines, with radars and restarts, at a broker that is slow, lossy or restarting.

Beside the judge's verdict it asks: did each machine tell only of what it heard, did each linked one
learn of that, and does the site come to rest? The answers come from the air and the wire alone.
DFSD_SOAK_DAYS=10000 runs new seeds, from DFSD_SEED on, until the machines' days add up to that.
"""

import asyncio
import itertools
import math
import os
import random
from collections import Counter
from dataclasses import dataclass
from functools import partial

from dfsd.daemon import report
from dfsd.peers.message import decode
from dfsd.rules.channels import channels_in, parse_block
from dfsd.sim import scenario as script
from dfsd.sim.broker import LATENCY_S, SimulatedBroker
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.fleet import FleetOutcome, build_worlds
from dfsd.sim.habits import Fault
from tests.peers.test_fleet import fleet_of, machine

NOP_S = 1800
SAVED_LATE_S = 60  # docs/how-it-works.md
HEARTBEAT_S = 60
SLOWEST_S = 20
BLOCKS = ["100/80", "52/80", "100/40", "60/40", "132/40", "112/20"]
REPORTING_DRIVERS = [name for name, device in DRIVERS.items() if device.reports_dfs]
# These hold up what dfsd tells the kernel of a peer's radar, and so the kernel's echo of it.
DELAYS = [Fault.HOSTAPD_FROZEN, Fault.HOSTAPD_LATE, Fault.SLOW_LINK]
PAUSES_S = [0.05, 0.3, 1, 2, 5, 9, 30, 70, 70, 200, 900, 1790]


def random_machines(chance):
    """Access points and far ends; links that are mutual or not; neighbours that share a name."""
    country, count = chance.choice(["US", "US", "DE", "DE", "JP"]), chance.randint(2, 5)
    names = [f"m{number}" for number in range(count)]
    links = {name: [] for name in names}
    for one, other in itertools.combinations(names, 2):
        if chance.random() < 1.3 / (count - 1):
            links[one].append(other)
            links[other] += [one] * (chance.random() < 0.9)
    for name in names:
        peers = {"linked": links[name], "neighbours": chance.choice([None, None, None, []])}
        if name != names[0] and links[name] and chance.random() < 0.3:
            yield machine(name, country=country, listener={"interface": "wlan1"}, **peers)
            continue
        radio = {
            "width": chance.choice([40, 80, 80]),
            "preferred": chance.choice(["100/40", "100/40", "52/40", None]),
            "return": chance.choice(["auto", "immediately", "never"]),
            "scout": chance.choice([None, None, "s0"]),
        }
        device = {"driver": chance.choice(["hwsim", *REPORTING_DRIVERS])}
        yield machine(name, radio, country=country, device=device, **peers)
    for name in ("twin1", "twin2") if chance.random() < 0.3 else ():
        namesake = machine(name, {"width": 80}, country=country)
        namesake["config"]["peers"]["name"] = "OpenWrt"
        yield namesake


@dataclass(frozen=True)
class Heard:
    machine: str
    channel: int
    at_s: float


class TappedBroker(SimulatedBroker):
    def __init__(self, seed):
        super().__init__(seed=seed)
        self.wire = []

    def publish(self, config, payload):
        self.wire.append((self.loop.time(), config.name, decode(payload)))
        super().publish(config, payload)


class Site:
    def __init__(self, seed):
        self.seed, self.chance = seed, random.Random(seed)
        self.broker = TappedBroker(seed)
        self.now_s = self.broker.loop.time
        fleet = fleet_of(list(random_machines(self.chance)), seed=seed)
        self.worlds = build_worlds(fleet, self.broker)
        self.peers = {name: scenario.config.peers for name, scenario in fleet.items()}
        self.heard = []
        self.calm = []  # spans in which nothing was wrong with any machine or the broker
        self.history = []

    # What happens.

    async def wait(self, seconds):
        await asyncio.gather(*(world.pass_time(seconds) for world in self.worlds.values()))

    def do(self, name, action):
        self.history.append(f"{self.now_s():.2f} {name}: {action}")
        self.worlds[name].act(script.Happening(0, action))

    def set_broker(self, latency_s, loss):
        self.history.append(f"{self.now_s():.2f} broker: {latency_s} s late, loses {loss}")
        self.broker.latency_s, self.broker.loss = latency_s, loss

    def pick(self):
        return self.chance.choice(list(self.worlds))

    def in_use(self, name):
        phys = self.worlds[name].machine.kernel.phys.values()
        return [block for phy in phys for block in phy.tuned()]

    async def radar(self):
        """One machine hears it, or all that are on its channel."""
        name = self.pick()
        mask = self.chance.choice(self.in_use(name) or [parse_block("100/80")]).mask
        for each in self.worlds if self.chance.random() < 0.5 else [name]:
            self.strike(each, script.RadarBurst(mask))

    async def operator_reports(self):
        self.strike(self.pick(), script.Report(parse_block(self.chance.choice(BLOCKS)).mask))

    def strike(self, name, action):
        world = self.worlds[name]
        if world.daemon:  # what a radio hears while dfsd is down is the other soak's subject
            tuned, bind = self.in_use(name), world.air.on_radar
            world.air.on_radar = partial(self._note_radar, name, tuned, action, bind)
            self.do(name, action)
            world.air.on_radar = bind

    def _note_radar(self, name, tuned, action, bind, mask, at_s):
        bind(mask, at_s)
        if isinstance(action, script.RadarBurst):  # a driver names its whole block
            for block in (block for block in tuned if block.mask & action.mask):
                mask |= block.mask
        self.heard += (Heard(name, channel, at_s) for channel in channels_in(mask))

    async def stations_change(self):
        if self.worlds[name := self.pick()].scenario.config.radios:
            self.do(name, script.Stations(self.chance.choice([0, 2])))

    async def broker_degrades(self):
        latency_s = self.chance.choice([LATENCY_S, 0.1, 0.6, 3, SLOWEST_S])
        self.set_broker(latency_s, self.chance.choice([0, 0, 0.1, 0.5, 1]))

    async def broker_restarts(self):
        self.history.append(f"{self.now_s():.2f} broker: restarts")
        self.broker.stop(keeps_stored=self.chance.random() < 0.5)
        self.broker.loop.call_later(self.chance.choice([0.1, 7, 300]), self.broker.start)

    async def line_breaks(self):
        self.do(self.pick(), script.Trouble(Fault.BROKER_DOWN, self.chance.choice([1, 40, 600])))

    async def machine_falters(self):
        trouble = script.Trouble(self.chance.choice(DELAYS), self.chance.choice([5, 300]))
        self.do(self.pick(), self.chance.choice([trouble, trouble, script.Regulatory(None)]))

    async def restart(self):
        await self.wait(11)  # what dfsd can neither finish nor save is beyond it
        what = self.chance.choice(["dfsd", "machine"])
        down_s = self.chance.choice([1, 20] if what == "dfsd" else [20, 600, 2400])
        self.do(self.pick(), script.Restart(what, down_s, self.chance.random() < 0.5))
        await self.wait(0.1)

    async def all_is_mended(self, for_s=2 * HEARTBEAT_S):
        self.set_broker(LATENCY_S, 0)
        await self.wait(SLOWEST_S)
        while not all(w.daemon and w.client.connected for w in self.worlds.values()):
            await self.wait(10)
        began_s = self.now_s()
        await self.wait(for_s)
        self.calm.append((began_s, self.now_s()))

    async def play(self):
        for world in self.worlds.values():
            await world.boot()
        await self.wait(self.chance.choice([1, 100]))
        steps = [self.radar] * 4 + [self.broker_degrades, self.restart, self.all_is_mended] * 2
        steps += self.operator_reports, self.stations_change, self.broker_restarts, self.line_breaks
        steps.append(self.machine_falters)
        for step in self.chance.choices(steps, k=25):
            await step()
            await self.wait(self.chance.choice(PAUSES_S))
        await self.all_is_mended(2 * NOP_S + 600)
        self.problems = {
            name: report.peers(w.daemon)["problems"] for name, w in self.worlds.items()
        }
        self.barred = {name: w.daemon.master.ledger.barred for name, w in self.worlds.items()}
        self.outcome = FleetOutcome({name: world.finish() for name, world in self.worlds.items()})

    # What must hold.

    def boots_s(self, name):
        return self.worlds[name].air.power_cuts_s

    def untrue_radars(self):
        """Each that is published must be the sender's own, with the time that it truly has left."""
        for sent_s, sender, message in self.broker.wire:
            own = [h for h in self.heard if self.peers[h.machine].name == sender]
            for radar in message.radars:
                claimed_s = sent_s + radar.left_s - NOP_S
                true = {
                    h.channel for h in own if -0.01 <= claimed_s - h.at_s <= SAVED_LATE_S + 0.01
                }
                if untrue := set(channels_in(radar.mask)) - true:
                    yield f"at {sent_s:.2f} {sender} told of {untrue} as heard at {claimed_s:.2f}"

    def missed_radars(self):
        """A heartbeat into a calm, nobody is where a linked machine has heard a radar."""
        for radar, (name, peers) in itertools.product(self.heard, self.peers.items()):
            if radar.machine not in peers.linked:
                continue
            boot_s = min(
                (s for s in self.boots_s(radar.machine) if s > radar.at_s), default=math.inf
            )
            for began_s, ended_s in self.calm:
                from_s = max(began_s, radar.at_s) + HEARTBEAT_S + 10
                if from_s > min(ended_s, boot_s):
                    continue
                for sent in self.worlds[name].air.transmissions:
                    during = max(from_s, sent.start_s) < min(radar.at_s + NOP_S, sent.end_s)
                    if during and radar.channel in sent.block.channels:
                        yield f"{name} sent on {sent.block} after {from_s:.0f}, despite {radar}"

    def unrest(self):
        """An hour after the last trouble, every NOP is over and only heartbeats are left."""
        since_s = self.now_s() - 300
        yield from (f"{name} still bars channels" for name, mask in self.barred.items() if mask)
        runs = Counter(m.run for at_s, _, m in self.broker.wire if at_s > since_s and not m.gone)
        yield from (f"{count} messages in 5 minutes" for count in runs.values() if count > 20)
        for name, world in self.worlds.items():
            # A pause touches other blocks for a moment, on its way in and out.
            stays = [sent for sent in world.air.transmissions if sent.end_s - sent.start_s > 2]
            starts = sum(sent.start_s > self.now_s() - 1200 for sent in stays)
            if starts > 2:  # it may go back to a block that has rested, by way of another
                yield f"{name} changed its channel {starts} times in the last 20 minutes"
            last = [sent for sent in world.air.transmissions if sent.end_s > self.now_s() - 700]
            if world.scenario.config.radios and not last:
                yield f"{name} is off air"

    def untold_problems(self):
        """A link that only one end lists is told there, and a sound one is not."""
        for name, peers in self.peers.items():
            one_sided = {each for each in peers.linked if name not in self.peers[each].linked}
            told = {text.split()[0] for text in self.problems[name] if "does not list" in text}
            if told != one_sided or any("not heard" in text for text in self.problems[name]):
                yield f"{name} has {one_sided} listed on one side, and says {self.problems[name]}"

    def findings(self):
        checks = self.untrue_radars, self.missed_radars, self.unrest, self.untold_problems
        return [*self.outcome.violations, *(each for check in checks for each in check())]


def explore(seed):
    async def play():
        site = Site(seed)
        await site.play()
        return site

    site = run_in_virtual_time(play())
    if findings := site.findings():
        print(*site.peers.values(), *site.history, *site.outcome.timeline(), sep="\n")
    assert findings[:5] == [], f"DFSD_SEED={seed}"
    notes = (note for each in site.outcome.machines.values() for _, note in each.notes)
    passed_on = sum(note.kind == "radar" and "peer" in note.fields for note in notes)
    return Counter(sites=1, days=len(site.worlds) * site.now_s() / 86400, passed_on=passed_on)


def test_a_site_is_lawful_truthful_and_comes_to_rest_with_any_broker():
    days, totals = float(os.environ.get("DFSD_SOAK_DAYS", 0)), Counter()
    seeds = itertools.count(int(os.environ.get("DFSD_SEED", 1)))
    while totals["sites"] < 30 or totals["days"] < days:
        totals += explore(next(seeds))
        if totals["sites"] % 200 == 0:
            print("{sites} sites, {days:.0f} days, {passed_on} radars passed on".format_map(totals))
    assert totals["passed_on"] > 30
