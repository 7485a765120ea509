"""Several machines, with radars and restarts, at a broker that is slow, lossy or restarting.

Of each machine it asks both of the judge's questions. It also asks: did each tell only of what it
heard, did each linked one learn of that, and does the site come to rest? The answers come from the
air and the wire alone. DFSD_SOAK_DAYS=200 runs new sites until the machines' days add up to that.
"""

import asyncio
import itertools
import math
import os
import random
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial

import pytest

from dfsd.daemon import report
from dfsd.rules.channels import channels_in, parse_block
from dfsd.sim import scenario as script
from dfsd.sim.broker import LATENCY_S, SimulatedBroker
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.drivers import DRIVERS
from dfsd.sim.fleet import FleetOutcome, build_worlds
from dfsd.sim.habits import Fault
from dfsd.sim.service import CALM_S
from tests.peers.test_fleet import fleet_of, machine

NOP_S = 1800
SAVED_LATE_S = 60  # docs/dev/formats.md
HEARTBEAT_S = 60
SLOWEST_S = 20
BLOCKS = ["100/80", "52/80", "100/40", "60/40", "132/40", "112/20"]
REPORTING_DRIVERS = [name for name, device in DRIVERS.items() if device.reports_dfs]
# These hold up what dfsd tells the kernel of a peer's radar, and so the kernel's echo of it.
DELAYS = [Fault.HOSTAPD_FROZEN, Fault.HOSTAPD_LATE, Fault.SLOW_LINK]
PAUSES_S = [0.05, 0.3, 1, 2, 5, 9, 30, 70, 70, 200, 900, 1790]
SOAK_DAYS, SEED = float(os.environ.get("DFSD_SOAK_DAYS", 0)), int(os.environ.get("DFSD_SEED", 1))
SHARES = 2 if SOAK_DAYS else 1
SITES_OF_A_SHARE = 100_000


def random_machines(chance):
    """Access points, listeners and both in one; links, mutual or not; neighbours with one name."""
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
        if links[name] and chance.random() < 0.3:
            peers["listener"] = {"interface": "wlan1"}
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
        self.reached = defaultdict(list)  # by a sender's name and a client: when it surely did

    def carry(self, prefix, parcel):
        self.wire.append((self.loop.time(), parcel.sender, parcel.content))
        if self.prompt and not parcel.content.gone:
            for client in (client for client in self.clients if client.connected):
                self.reached[parcel.sender, client].append(self.loop.time())
        super().carry(prefix, parcel)


class Site:
    def __init__(self, seed):
        self.seed, self.chance = seed, random.Random(seed)
        self.broker = TappedBroker(seed)
        self.now_s = self.broker.loop.time
        fleet = fleet_of(list(random_machines(self.chance)), seed=seed)
        self.worlds = build_worlds(fleet, self.broker)
        self.peers = {name: scenario.config.peers for name, scenario in fleet.items()}
        self.access_points = [name for name, scenario in fleet.items() if scenario.config.radios]
        self.heard = []
        self.calm = []  # spans in which nothing was wrong, each with the broker's clients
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
        self.do(self.chance.choice(self.access_points), script.Stations(self.chance.choice([0, 2])))

    async def radar_on_a_calm_day(self):
        """Only then can the judge tell what an outage is owed to."""
        for name in self.access_points:
            self.do(name, script.Stations(2))
        await self.all_is_mended(CALM_S + 300)
        await self.radar()
        await self.wait(80)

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
        self.calm.append((began_s, self.now_s(), {n: w.client for n, w in self.worlds.items()}))

    async def play(self):
        for world in self.worlds.values():
            await world.boot()
        for name in self.access_points:
            self.do(name, script.Stations(self.chance.choice([0, 2])))
        await self.wait(self.chance.choice([1, 100]))
        steps = [self.radar] * 4 + [self.broker_degrades, self.restart, self.all_is_mended] * 2
        steps += self.operator_reports, self.stations_change, self.broker_restarts, self.line_breaks
        steps += self.machine_falters, self.radar_on_a_calm_day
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
            # Here every boot's clock is the simulator's.
            ends_s = [(radar, sent_s + radar.left_s) for radar in message.radars]
            ends_s += ((radar, radar.until.at_s) for radar in message.earlier_radars)
            for radar, end_s in ends_s:
                own = (h for h in self.heard if self.peers[h.machine].name == sender)
                claimed_s = end_s - NOP_S
                true = {
                    h.channel for h in own if -0.01 <= claimed_s - h.at_s <= SAVED_LATE_S + 0.01
                }
                if untrue := set(channels_in(radar.mask)) - true:
                    yield f"at {sent_s:.2f} {sender} told of {untrue} as heard at {claimed_s:.2f}"

    def missed_radars(self):
        """A heartbeat into a calm, nobody is where a linked machine has heard a radar.

        If that one has booted since, only a dfsd that had heard from it before can know when.
        """
        for radar, (name, peers) in itertools.product(self.heard, self.peers.items()):
            if radar.machine not in peers.linked:
                continue
            boots_s = self.boots_s(radar.machine)
            up_s = max((s for s in boots_s if s <= radar.at_s), default=-math.inf)
            down_s = min((s for s in boots_s if s > radar.at_s), default=math.inf)
            for began_s, ended_s, clients in self.calm:
                from_s = max(began_s, radar.at_s) + HEARTBEAT_S + 10
                met = any(
                    up_s < s < down_s for s in self.broker.reached[radar.machine, clients[name]]
                )
                if from_s > ended_s or (from_s > down_s and not met):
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

    def needless_outages(self):
        for name, outcome in self.outcome.machines.items():
            yield from (f"{name}: {outage}" for outage in outcome.needless)

    def findings(self):
        checks = self.needless_outages, self.untrue_radars, self.missed_radars
        checks += self.unrest, self.untold_problems
        return [*self.outcome.violations, *(each for check in checks for each in check())]


def explore(seed):
    async def play():
        site = Site(seed)
        await site.play()
        return site

    site = run_in_virtual_time(play())
    if findings := site.findings():
        print(*site.peers.values(), *site.history, *site.outcome.timeline(), sep="\n")
    assert findings[:5] == [], f"explore({seed})"
    outcomes = site.outcome.machines.values()
    notes = (note for each in outcomes for _, note in each.notes)
    return Counter(
        sites=1,
        days=len(outcomes) * site.now_s() / 86400,
        passed_on=sum(note.kind == "radar" and "peer" in note.fields for note in notes),
        judged=sum(each.radars_judged for each in outcomes),
    )


@pytest.mark.parametrize("share", range(SHARES))
def test_a_site_is_lawful_truthful_and_comes_to_rest_with_any_broker(share):
    """No two seeds or shares have a site in common."""
    first, done = 1 + (2 * (SEED - 1) + share) * SITES_OF_A_SHARE, Counter()
    figures = "{sites} sites, {days:.0f} days, {passed_on} radars passed on, {judged} judged"
    for number in range(first, first + SITES_OF_A_SHARE):
        done += explore(number)
        enough = done["sites"] >= 20 and done["days"] >= SOAK_DAYS / SHARES
        if enough or done["sites"] % 50 == 0:
            print(f"share {share}: {figures.format_map(done)} for service", file=sys.stderr)
        if enough:
            break
    assert enough and done["passed_on"] > 30 and done["judged"] > 10
