"""The core's one door: an event and the time go in, a Turn comes out."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence

from dfsd.core import events, steering
from dfsd.core.access_point import AccessPoint
from dfsd.core.commands import Reread, Turn
from dfsd.core.events import Event, KernelSeen, RadioEvent, Source
from dfsd.core.ledger import Cause, Ledger
from dfsd.core.machine import StateMachine
from dfsd.core.notes import NopOver, Note, RadarHeard
from dfsd.core.own_cac import OwnCac
from dfsd.core.scout import Scout
from dfsd.core.settings import RadioSettings
from dfsd.core.states import State
from dfsd.core.view import Radar, RadioView, UsualWidth
from dfsd.inputs.durations import format_duration
from dfsd.rules.budget import data_budget_s
from dfsd.rules.channels import BIT, Mask, channels_in, edges_mhz, format_channels, union
from dfsd.rules.profile import Profile

# After lost events, a reading must clear the channel in use within this share of the budget for
# data. It counts as radar if not.
_DOUBT_SHARE = 0.4
_FRESH_S = 1.0
_CHANGING_BLOCK = (State.MOVING, State.SWITCHING, State.RESUMING)


class Master:
    def __init__(
        self,
        radios: Sequence[RadioSettings],
        ledger: Ledger,
        chance: random.Random,
        usual_widths: Mapping[str, UsualWidth],
        rules: Profile | None = None,
    ) -> None:
        """`rules` serve a machine without an access point, which only reports radar."""
        self.ledger = ledger
        self._bare_rules = [rules] if rules and not radios else []
        self.aps: dict[str, AccessPoint] = {}
        self.scouts: dict[str, Scout] = {}
        for settings in radios:
            name, scout = settings.interface, None
            if listener := settings.scout or (settings.background_cac and name):
                scout = self.scouts.setdefault(listener, Scout(listener, ledger, listener == name))
            view = RadioView(settings, ledger, chance.getrandbits(64), usual_widths.get(name))
            self.aps[name] = AccessPoint(view, scout)
        self._machines = {name: StateMachine(ap) for name, ap in self.aps.items()}
        self._doubts: dict[str, tuple[Mask, float]] = {}
        self._barred: Mask = 0
        self._amnesia_ends_s = -math.inf

    def handle(self, event: Event, now_s: float, events_wait: bool = False) -> Turn:
        """While `events_wait`, no deadline is acted on."""
        turn = Turn(now_s, events_wait)
        self.ledger.advance(now_s)
        match event:
            case events.TimeOfDay(since_midnight_s):
                for ap in self.aps.values():
                    ap.planner.on_time_of_day(now_s - since_midnight_s)
            case events.PeerRadar(peer=peer, mask=mask, left_s=left_s):
                # No peer can bar a channel for longer than a radar here would.
                heard_s = now_s - max(0.0, self.nop_s - left_s)
                self._radar(next(iter(self.aps), ""), mask, Source.PEER, turn, heard_s, peer)
            case events.Leaving():
                for ap in self.aps.values():
                    ap.leaving = True
            case RadioEvent():
                self._absorb(event, turn)
        self._review(turn)
        return turn

    def reconfigure(self, radios: Sequence[RadioSettings], now_s: float) -> Turn:
        """New settings for some of the same interfaces."""
        for ap in self.aps.values():
            ap.safeguards.doubt_power()
        for settings in radios:
            self.aps[settings.interface].reconfigure(settings)
        lasts_s = min(rules.cac_lasts_s for rules in self._rules)
        self.ledger.limit_clearances(lasts_s, now_s)
        return self.handle(events.Tick(), now_s)

    def lose_memory(self, now_s: float) -> None:
        """The saved state is damaged, so any DFS channel may have had a radar."""
        self._amnesia_ends_s = now_s + self.nop_s
        self._bar_the_forgotten(now_s)

    def _bar_the_forgotten(self, now_s: float) -> None:
        """Again at each reading, since the kernel may know of more DFS channels than the rules."""
        if now_s < self._amnesia_ends_s:
            self.ledger.bar(self.dfs, self._amnesia_ends_s, Cause.DAMAGED_STATE, now_s)

    @property
    def _rules(self) -> list[Profile]:
        return self._bare_rules or [ap.view.rules for ap in self.aps.values()]

    @property
    def nop_s(self) -> float:
        return max(rules.nop_s for rules in self._rules)

    @property
    def dfs(self) -> Mask:
        sites = (ap.view.site or ap.view.rules for ap in self.aps.values())
        return union(each.dfs for each in self._bare_rules or sites)

    def _own_cacs(self, listener: str) -> Iterator[OwnCac]:
        ap, scout = self.aps.get(listener), self.scouts.get(listener)
        yield from filter(None, (ap and ap.own_cac, scout and scout.active))

    def listening(self, radio: str) -> Mask:
        """Where that interface would hear a radar."""
        served = self.aps[radio].listening if radio in self.aps else 0
        return served | union(cac.block.mask for cac in self._own_cacs(radio))

    def _absorb(self, event: RadioEvent, turn: Turn) -> None:
        """First what concerns any receiver, then what concerns an access point."""
        radio, now_s = event.radio, turn.now_s
        if radio in self.scouts:
            self.scouts[radio].hear(event)
        match event:
            case events.RadarDetected(mask=mask, source=source):
                self._radar(radio, self.listening(radio) if mask is None else mask, source, turn)
            case events.EventsLost(cause=cause):
                message = f"events were lost ({cause}); reading the kernel again"
                turn.tell(Note("warning", "kernel", radio, message))
                if radio not in self.aps or self.aps[radio].view.platform.reports_dfs:
                    self._doubts.setdefault(radio, (self.listening(radio) & self.dfs, now_s))
            case events.KernelSeen():
                self._see_kernel(event, turn)
        for cac in self._own_cacs(radio):
            cac.hear(event, now_s)
        if radio in self.aps:
            self.aps[radio].hear(event, turn)

    def _see_kernel(self, event: KernelSeen, turn: Turn) -> None:
        radio, now_s = event.radio, turn.now_s
        if ap := self.aps.get(radio):
            view, before = ap.view, ap.view.site
            was_ready = view.available & self.ledger.cleared & ~ap.listening
            view.see_kernel(event, now_s)
            self._bar_the_forgotten(now_s)
            if before and view.site and view.site.rules != before.rules:
                self.ledger.limit_clearances(view.site.rules.cac_lasts_s, now_s)
            if lost := was_ready & ~view.available & ~view.unavailable:
                message = f"the kernel forgot the CAC on {format_channels(lost)}"
                turn.tell(Note("info", "kernel", radio, message))
        echo_s = max(each.view.platform.echo_s for each in self.aps.values())
        unknown: dict[float, Mask] = {}
        for channel, since_s in event.unavailable.items():
            record = self.ledger.records[channel]
            known = since_s + event.hardware.nop_s <= record.barred_until_s + echo_s
            if not known and since_s + self.nop_s > now_s:
                # One radar's channels carry times that differ by a timer tick.
                at_s = next((at_s for at_s in unknown if abs(at_s - since_s) < 0.1), since_s)
                unknown[at_s] = unknown.get(at_s, 0) | BIT[channel]
        for at_s, mask in unknown.items():
            self._radar(radio, mask, Source.KERNEL_STATE, turn, at_s)
        if radio in self._doubts:
            # Radar would have made them unavailable, and forgetting it would have made them usable.
            self._settle_doubt(radio, union(BIT[channel] for channel in event.available), turn)

    def _settle_doubt(self, radio: str, proven: Mask, turn: Turn) -> None:
        mask, since_s = self._doubts.pop(radio)
        if suspect := mask & ~proven & ~self.ledger.barred:
            self._radar(radio, suspect, Source.LOST_EVENTS, turn, since_s)

    def _radar(
        self,
        radio: str,
        reported: Mask,
        source: Source,
        turn: Turn,
        at_s: float | None = None,
        peer: str = "",
    ) -> None:
        now_s, nop_s = turn.now_s, self.nop_s
        at_s = now_s if at_s is None else at_s
        mask = reported & self.dfs
        if not mask:
            message = f"radar reported outside the DFS channels ({format_channels(reported)})"
            turn.tell(Note("debug", "ignored", radio, message))
            return
        from_kernel = source in (Source.DRIVER, Source.KERNEL_STATE)
        told = any(ap.safeguards.is_echo(mask, at_s) for ap in self.aps.values())
        # A lost radar may have come at any time up to now.
        nop_from_s = at_s if source in (Source.KERNEL_STATE, Source.PEER) else now_s
        # The kernel's echo of a peer's radar may come late, but no receiver is there any more.
        listened = union(map(self.listening, self.aps.keys() | self.scouts.keys()))
        echoed = from_kernel and (told or not mask & (listened | ~self.ledger.barred))
        if not (peer or echoed):
            self.ledger.note_own_radar(mask, nop_from_s + nop_s)
        if from_kernel and told:
            self.ledger.bar(mask, nop_from_s + nop_s, Cause.KERNEL, now_s)
        elif self.ledger.record_radar(mask, nop_from_s, nop_s, now_s, bool(peer)):
            left_s, who = nop_from_s + nop_s - now_s, f"{source} {peer}".strip()
            text = f"radar on {format_channels(mask)} ({who}); barred for {format_duration(left_s)}"
            facts = list(channels_in(mask)), *edges_mhz(mask), source.value, round(left_s, 3), peer
            turn.tell(RadarHeard("warning", radio, text, *facts))
        for name, ap in self.aps.items():
            hostapd_knows = from_kernel and self._kernel_relays(radio, name)
            ap.hear_radar(Radar(mask, now_s if peer else at_s, source, hostapd_knows))
        if source is Source.DRIVER and radio in self.aps:
            self.aps[radio].view.set_unavailable(mask)
        # The kernel would start a whole new NOP, however little of this one is left.
        if not from_kernel and now_s - nop_from_s < _FRESH_S:
            self._pass_to_kernel(mask, turn)

    def _kernel_relays(self, *radios: str) -> bool:
        """Whether the kernel tells each of the two of the other's radars."""
        one, other = (
            (self.aps[r].view if r in self.aps else self.scouts[r]).hardware for r in radios
        )
        return one is None or other is None or one.shares_dfs_with(other)

    def _pass_to_kernel(self, mask: Mask, turn: Turn) -> None:
        """Only an interface that is up can do it. The kernel hands it on to the other radios."""
        told: list[str] = []
        for ap in sorted(self.aps.values(), key=lambda ap: not ap.listening):
            if ap.view.hardware and (known := mask & ap.view.hardware.dfs):
                ap.view.set_unavailable(known)
                if any(self._kernel_relays(other, ap.name) for other in told):
                    turn.commands.append(Reread(ap.name))
                else:
                    ap.safeguards.tell_kernel(known, ap.idle, turn)
                told.append(ap.name)

    def _review(self, turn: Turn) -> None:
        for radio, (_, since_s) in list(self._doubts.items()):
            budget_s = min(data_budget_s(ap.view.rules) for ap in self.aps.values())
            if turn.due(since_s + _DOUBT_SHARE * budget_s):
                self._settle_doubt(radio, 0, turn)
        if freed := self._barred & ~self.ledger.barred:
            message = f"non-occupancy is over on {format_channels(freed)}"
            turn.tell(NopOver("info", "", message, list(channels_in(freed))))
        self._barred = self.ledger.barred
        for scout in self._free_scouts():
            scout.conclude(turn)
        for name, ap in self.aps.items():
            others = [other for other in self.aps.values() if other is not ap]
            claimed, in_flux = union(o.claim for o in others), union(o.in_flux for o in others)
            listening = union(map(self.listening, (self.aps.keys() | self.scouts.keys()) - {name}))
            ap.view.see_neighbours(claimed, listening, in_flux, turn.now_s)
            self._attend(ap, turn)
        for scout in self._free_scouts():
            clients = (ap for ap in self.aps.values() if ap.scout is scout)
            requests = [request for ap in clients if (request := steering.cac_request(ap))]
            scout.assign(requests, self._being_checked(scout), turn)
        turn.due(self.ledger.next_change_s)

    def _attend(self, ap: AccessPoint, turn: Turn) -> None:
        ap.review(self._machines[ap.name].step, turn)

    def _free_scouts(self) -> list[Scout]:
        """A background chain is left alone during a switch: see `removes_chain`."""
        aps = self.aps.values()
        busy = {ap.name for ap in aps if ap.view.announcement or ap.state in _CHANGING_BLOCK}
        return [scout for scout in self.scouts.values() if scout.interface not in busy]

    def _being_checked(self, beside: Scout) -> Mask:
        mask = union(ap.listening for ap in self.aps.values() if not ap.view.on_air)
        mask |= union(
            s.active.block.mask for s in self.scouts.values() if s.active and s is not beside
        )
        return mask & self.dfs & ~self.ledger.cleared

    def hand_over(self, now_s: float) -> Turn:
        """The last turn, before dfsd stops."""
        turn = Turn(now_s)
        for scout in self.scouts.values():
            scout.dismiss(turn)
        for ap in self.aps.values():
            steering.hand_over(ap, turn)
        return turn
