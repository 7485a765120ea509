"""The core fed by hand."""

import random
from dataclasses import replace

import pytest

from dfsd.core import commands, events
from dfsd.core.events import Hardware, Hostapd, Phase
from dfsd.core.ledger import Ledger
from dfsd.core.master import Master
from dfsd.core.observer import Observer
from dfsd.rules.channels import channels_in, parse_block

HOME = {"preferred": ["100/80"]}
B = parse_block


class Drive:
    def __init__(self, config, **hardware):
        rules = config.rulebook.in_force()
        cac_s = dict.fromkeys(channels_in(rules.dfs), 60.0)
        widths = frozenset({20, 40, 80, 160})
        plain = Hardware(
            config.rulebook.country, rules.region, rules.permitted, rules.dfs, cac_s, widths
        )
        self.hardware = replace(plain, **hardware)
        core = Observer if config.observe else Master
        self.master = core(config.settings, Ledger(), random.Random(1), {})
        self.ap = self.master.aps["wlan0"]
        self.now_s = 1000.0
        self.commands, self.said, self.drill = [], [], None

    def take(self, turn):
        if self.drill and not self.drill.over:
            self.drill.review(turn)
        self.deadline_s = turn.deadline_s
        self.commands += turn.commands
        self.said += [note.message for note in turn.notes]
        self.notes = turn.notes

    def send(self, kind, *args, radio="wlan0", **more):
        self.take(self.master.handle(kind(radio, *args, **more), self.now_s))
        return self

    def wait(self, seconds):
        until_s = self.now_s + seconds
        while self.deadline_s <= until_s:
            self.now_s = max(self.now_s, self.deadline_s)
            self.take(self.master.handle(events.Tick(), self.now_s))
        self.now_s = until_s
        return self

    def kernel(self, available=None, radio="wlan0"):
        since_s = dict.fromkeys(B(available).channels, self.now_s) if available else {}
        return self.send(events.KernelSeen, self.hardware, since_s, {}, radio=radio)

    def hostapd(self, phase, block="100/80", **more):
        return self.send(events.HostapdSeen, Hostapd("one", phase, B(block), 160, **more))

    def air(self, block, **more):
        return self.send(events.AirSeen, block and B(block), **more)

    def sent(self, kind):
        return [command for command in self.commands if isinstance(command, kind)]

    def done(self, kind, error=None):
        command = self.sent(kind)[-1]
        return self.send(events.Done, command, error, radio=command.radio)

    def serving(self, block="100/80", **more):
        return self.kernel(block).air(block).hostapd(Phase.ENABLED, block, **more)

    def disabled(self):
        return self.kernel().air(None).hostapd(Phase.DISABLED)

    def in_cac(self):
        self.disabled().hostapd(Phase.LISTENING).done(commands.StartAp)
        assert self.ap.state == "cac"
        return self

    def has_said(self, words):
        return any(words in message for message in self.said)


@pytest.fixture
def drive(scenario_of):
    def make(radio=HOME, country="DE", site=None, **hardware):
        return Drive(scenario_of(radio, country=country, site=site).config, **hardware)

    return make
