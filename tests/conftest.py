import json
from itertools import pairwise

import pytest

from dfsd.inputs.document import parse_document
from dfsd.sim.fleet import parse_fleet, simulate_fleet
from dfsd.sim.scenario import parse_scenario
from dfsd.sim.world import simulate


class Run:
    """A finished simulation, in the terms that tests ask about."""

    def __init__(self, outcome):
        self.outcome = outcome
        self.violations = outcome.violations
        self.dropped = outcome.stations_dropped
        self.sent = list(outcome.air.transmissions)
        self.checks = list(outcome.air.checks)

    def blocks(self, radio="wlan0"):
        """Those served on. After a pause the beacons start on another, only to leave it at once."""
        own = [sent for sent in self.sent if sent.radio == radio]
        again = [later for sent, later in pairwise(own) if sent.block == later.block]
        passing = [sent for sent in again if sent.quiet_s == sent.start_s]
        return [str(sent.block) for sent in own if sent not in passing]

    def on_air_at(self, at_s, radio="wlan0"):
        for sent in self.sent:
            if sent.radio == radio and sent.start_s <= at_s <= sent.end_s:
                return str(sent.block)
        return None

    def back_on_s(self, block):
        return next(sent.start_s for sent in self.sent[1:] if str(sent.block) == block)

    def notes(self, kind):
        return [note for _, note in self.outcome.notes if note.kind == kind]

    def said(self, words):
        return [at_s for at_s, note in self.outcome.notes if words in note.message]


def build_scenario(radio=None, events=(), duration="1h", *, country="DE", site=None, **rest):
    """`radio` is one radio's settings or a list of them. An event is (time, key, value[, more])."""
    radios = radio if isinstance(radio, list) else [radio or {}]
    radios = [{"interface": f"wlan{n}", **each} for n, each in enumerate(radios)]
    document = {
        "config": {"country": country, "radios": radios, **(site or {})},
        "duration": duration,
        "events": [{"at": at, key: value, **dict(*more)} for at, key, value, *more in events],
        **rest,
    }
    return parse_scenario(parse_document(json.dumps(document), "scenario"))


@pytest.fixture
def scenario_of():
    return build_scenario


@pytest.fixture
def play():
    """Simulate, and insist that the judge finds nothing unless `lawful=False`."""

    def run(*args, lawful=True, **kwargs):
        result = Run(simulate(build_scenario(*args, **kwargs)))
        timeline = "\n".join([*result.outcome.timeline(), *result.outcome.summary()][-150:])
        print(timeline)
        assert bool(result.violations) != lawful
        return result

    return run


@pytest.fixture
def play_linked():
    """The same for machines that are all each other's linked peers. Returns a Run for each."""

    def run(names, radio, events, duration, country, device=None):
        peers = {"broker": "mqtt://simulated/site", "linked": names}
        config = {"country": country, "radios": [{"interface": "wlan0", **radio}], "peers": peers}
        document = {"config": config, "duration": duration, "device": device or {}}
        document |= {"machines": [{"name": name} for name in names], "events": events}
        outcome = simulate_fleet(parse_fleet(parse_document(json.dumps(document), "scenario")))
        print("\n".join([*outcome.timeline(), *outcome.summary()][-150:]))
        assert not outcome.violations
        return {name: Run(each) for name, each in outcome.machines.items()}

    return run
