"""A scenario with several machines, which meet at one simulated broker."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from dfsd.inputs.document import Fields, Node
from dfsd.peers.broker import Delivery
from dfsd.peers.config import parse_name
from dfsd.peers.message import EarlierRadar, Message, Sighting
from dfsd.rules.channels import Mask, channels_in, union, within
from dfsd.sim import scenario as script
from dfsd.sim.broker import Client, SimulatedBroker
from dfsd.sim.clock import run_in_virtual_time
from dfsd.sim.outcome import Outcome, timeline_line
from dfsd.sim.scenario import Scenario
from dfsd.sim.world import World

MAX_MACHINES = 1000
_AT_ONCE_S = 1.0
Fleet = dict[str, Scenario]


def _names(machine: Fields) -> list[str]:
    name = machine["name"].parsed(parse_name)
    if "count" not in machine:
        return [name]
    count = machine["count"].integer(1, MAX_MACHINES)
    return [f"{name}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def _events_by_machine(
    fields: Fields, groups: dict[str, list[str]]
) -> Iterator[tuple[str, Node, bool]]:
    """The machine, the event, and whether the event names it."""
    everybody = list(dict.fromkeys(name for names in groups.values() for name in names))
    for event in fields["events"].items() if "events" in fields else ():
        keys = dict(event.value) if isinstance(event.value, dict) else {}
        named = keys.pop("machine", None)
        if named and named.text() not in groups:
            raise named.error(f"expected one of: {', '.join(list(groups)[:20])}")
        for name in groups[named.text()] if named else everybody:
            yield name, replace(event, value=keys or event.value), named is not None


def parse_fleet(node: Node) -> Fleet:
    fields = node.mapping((*script.KEYS, "machines"))
    common = {
        key: each for key, each in fields.present.items() if key in script.KEYS and key != "events"
    }
    fleet: Fleet = {}
    groups: dict[str, list[str]] = {}
    for item in fields["machines"].items():
        machine = item.mapping(("name", "count", "config", "device"))
        own = {key: machine[key] for key in ("config", "device") if key in machine}
        names = _names(machine)
        if groups.keys() & {machine["name"].text(), *names}:
            raise machine["name"].error("is taken")
        if len(fleet) + len(names) > MAX_MACHINES:
            raise item.error(f"a scenario may hold {MAX_MACHINES} machines at most")
        groups |= {machine["name"].text(): names} | {name: [name] for name in names}
        for name in names:
            alone = script.parse_scenario(replace(item, value=common | own), name)
            fleet[name] = replace(alone, seed=alone.seed * MAX_MACHINES + len(fleet))
    if not fleet:
        raise fields["machines"].error("list at least one machine")
    for name, event, named in _events_by_machine(fields, groups):
        each = fleet[name]
        # What befalls every access point passes a machine by that has none.
        like = each.config if named or each.config.radios else _any_with_an_ap(fleet, each).config
        happening = script.read_happening(event, like, each.duration_s)
        if like is each.config or not isinstance(happening.action, script.OF_AN_ACCESS_POINT):
            fleet[name] = replace(each, events=(*each.events, happening))
    return fleet


def _any_with_an_ap(fleet: Fleet, otherwise: Scenario) -> Scenario:
    return next((each for each in fleet.values() if each.config.radios), otherwise)


@dataclass(frozen=True)
class FleetOutcome:
    machines: dict[str, Outcome]

    @property
    def violations(self) -> list[dict[str, Any]]:
        return [
            {"machine": name} | violation
            for name, outcome in self.machines.items()
            if outcome.violations
            for violation in outcome.as_json()["violations"]
        ]

    def as_json(self) -> dict[str, Any]:
        machines = {name: outcome.as_json() for name, outcome in self.machines.items()}
        return {"machines": machines, "violations": self.violations}

    def timeline(self) -> Iterator[str]:
        notes = [
            (at_s, f"{name} {note.radio}", note)
            for name, outcome in self.machines.items()
            for at_s, note in outcome.notes
            if note.level != "debug"
        ]
        width = max(len(place) for _, place, _ in notes)
        for at_s, place, note in sorted(notes, key=lambda entry: entry[0]):
            yield timeline_line(at_s, place.ljust(width), note)

    def summary(self) -> Iterator[str]:
        for name, outcome in self.machines.items():
            *lines, _ = outcome.summary()
            yield from (f"{name}: {line}" for line in lines)
        count = len(self.violations)
        yield f"Verdict: {f'{count} violation(s)' if count else 'lawful, no violations'}."


def _bind_linked(
    worlds: list[World], broker: SimulatedBroker, hearer: World, mask: Mask, at_s: float
) -> None:
    """The judge holds the other end to a radar that it could be told of at once."""
    said_by = hearer.scenario.config.peers
    if said_by and hearer.client and hearer.client.connected and broker.prompt:
        for world in worlds:
            peers, client = world.scenario.config.peers, world.client
            linked = peers and said_by.name in peers.linked and peers.broker == said_by.broker
            if linked and client and client.connected:
                world.air.learn(mask, at_s)


def _note_word(
    worlds: list[World], told: set[tuple[World, str, int, int]], client: Client, parcel: Delivery
) -> None:
    """Word of a radar that the judge has not just seen is an order, and may cost an outage.

    It is late, or it names the hearer's whole block for a radar in a part of it.
    """
    said, now_s = parcel.content, asyncio.get_running_loop().time()
    if not isinstance(said, Message):
        return
    radars: tuple[Sighting | EarlierRadar, ...] = (*said.radars, *said.earlier_radars)
    for radar in radars:
        world = next(world for world in worlds if world.client is client)
        if news := {(world, parcel.sender, radar.id, c) for c in channels_in(radar.mask)} - told:
            told |= news
            recent = (each for each in world.air.radars if each.at_s > now_s - _AT_ONCE_S)
            if radar.mask & ~union(within(each.low_mhz, each.high_mhz) for each in recent):
                world.air.disturbances.append((now_s, now_s))


def build_worlds(fleet: Fleet, broker: SimulatedBroker) -> dict[str, World]:
    worlds = {name: World(scenario, broker=broker) for name, scenario in fleet.items()}
    for world in worlds.values():
        world.air.on_radar = partial(_bind_linked, list(worlds.values()), broker, world)
    # Only those with an uplink or a mesh take notice of the others' frames.
    sharing = [
        world.machine.kernel
        for world in worlds.values()
        if any(isinstance(each.action, script.Uplink) for each in world.scenario.events)
    ]
    for kernel in (world.machine.kernel for world in worlds.values()):
        kernel.in_range = [phy for k in sharing if k is not kernel for phy in k.phys.values()]
    broker.on_word_from_link = partial(_note_word, list(worlds.values()), set())
    return worlds


async def run_fleet(fleet: Fleet, broker: SimulatedBroker | None = None) -> dict[str, World]:
    """The worlds, at the end of their time."""
    worlds = build_worlds(fleet, broker or SimulatedBroker())
    await asyncio.gather(*(world.play() for world in worlds.values()))
    return worlds


def simulate_fleet(fleet: Fleet) -> FleetOutcome:
    async def main() -> FleetOutcome:
        worlds = await run_fleet(fleet)
        return FleetOutcome({name: world.finish() for name, world in worlds.items()})

    return run_in_virtual_time(main())
