"""The core's one door: an event and the time go in, a Turn comes out."""

import random
from collections.abc import Iterator, Mapping, Sequence

from dfsd.core import events, leaving, steering
from dfsd.core.budget import data_budget_s
from dfsd.core.commands import Reread, Turn
from dfsd.core.events import Event, Hardware, KernelSeen, RadioEvent, Source
from dfsd.core.ledger import Cause, Ledger
from dfsd.core.pilot import Pilot
from dfsd.core.scout import Scout
from dfsd.core.settings import RadioSettings
from dfsd.core.survey import Survey
from dfsd.core.view import RadioView, UsualWidth
from dfsd.inputs.durations import format_duration
from dfsd.rules.channels import BIT, Mask, channels_in, edges_mhz, format_channels, mask_of
from dfsd.rules.profile import Profile

# After lost events, a reading must clear the channel in use within this share of the budget for
# data. It counts as radar if not.
_DOUBT_SHARE = 0.4
# The kernel's and the ledger's times for one radar differ by no more than this.
_SAME_RADAR_S = 2.0


class Master:
    def __init__(
        self,
        radios: Sequence[RadioSettings],
        ledger: Ledger,
        chance: random.Random,
        usual_widths: Mapping[str, UsualWidth],
    ) -> None:
        self.ledger = ledger
        self.pilots: dict[str, Pilot] = {}
        self.scouts: dict[str, Scout] = {}
        for settings in radios:
            name = settings.interface
            view = RadioView(settings, ledger, chance.getrandbits(64), usual_widths.get(name))
            self.pilots[name] = pilot = Pilot(view)
            if listener := settings.scout or (settings.background_cac and name):
                scout = Scout(listener, ledger, background=listener == name)
                pilot.homing.scout = self.scouts.setdefault(listener, scout)
        self._doubts: dict[str, tuple[Mask, float]] = {}
        self._barred: Mask = 0

    def handle(self, event: Event, now_s: float, events_wait: bool = False) -> Turn:
        """While `events_wait`, no deadline is acted on."""
        turn = Turn(now_s, events_wait)
        self.ledger.advance(now_s)
        match event:
            case events.Tick():
                pass
            case events.TimeOfDay(since_midnight_s):
                for pilot in self.pilots.values():
                    pilot.homing.midnight_s = now_s - since_midnight_s
            case _:
                self._absorb(event, turn)
        self._review(turn)
        return turn

    def reconfigure(self, radios: Sequence[RadioSettings], now_s: float) -> Turn:
        """New settings for the same interfaces."""
        for settings in radios:
            pilot = self.pilots[settings.interface]
            pilot.view.settings, pilot.view.pinned, pilot.intent = settings, None, None
            pilot.view.resurvey()
        self.ledger.limit_clearances(min(rules.cac_lasts_s for rules in self._rules()), now_s)
        return self.handle(events.Tick(), now_s)

    def _rules(self) -> Iterator[Profile]:
        for pilot in self.pilots.values():
            view = pilot.view
            yield view.site.rules if view.site else view.settings.rulebook.in_force()

    @property
    def nop_s(self) -> float:
        return max(rules.nop_s for rules in self._rules())

    @property
    def dfs(self) -> Mask:
        mask = 0
        for rules, pilot in zip(self._rules(), self.pilots.values(), strict=True):
            mask |= pilot.view.site.dfs if pilot.view.site else rules.dfs
        return mask

    def _surveys(self, listener: str) -> Iterator[Survey]:
        pilot, scout = self.pilots.get(listener), self.scouts.get(listener)
        yield from filter(None, (pilot and pilot.survey, scout and scout.active))

    def listening(self, radio: str) -> Mask:
        """Where that interface would hear a radar."""
        mask = self.pilots[radio].listening if radio in self.pilots else 0
        for survey in self._surveys(radio):
            mask |= survey.block.mask
        return mask

    def _absorb(self, event: RadioEvent, turn: Turn) -> None:
        """First what concerns any receiver, then what concerns an access point."""
        radio, now_s = event.radio, turn.now_s
        match event:
            case events.RadarDetected(mask=mask, source=source):
                self._radar(radio, self.listening(radio) if mask is None else mask, source, turn)
            case events.EventsLost(cause=cause):
                message = f"events were lost ({cause}); reading the kernel again"
                turn.note("warning", "kernel", radio, message)
                if radio not in self.pilots or self.pilots[radio].view.platform.reports_dfs:
                    self._doubts.setdefault(radio, (self.listening(radio) & self.dfs, now_s))
            case events.KernelSeen(hardware=hardware):
                if radio in self.scouts:
                    self.scouts[radio].hardware = hardware
                self._see_kernel(event, turn)
            case events.RadioGone() if radio in self.scouts:
                self.scouts[radio].hardware = None
            case events.CacFinished(mask=mask):
                for survey in self._surveys(radio):
                    survey.on_finished(mask, now_s)
            case events.CacAborted(mask=mask):
                for survey in self._surveys(radio):
                    survey.on_aborted(mask, now_s)
            case events.Done(command=command, error=error):
                for survey in self._surveys(radio):
                    survey.on_done(command, error, now_s)
        if radio in self.pilots:
            steering.inform(self.pilots[radio], event, turn)

    def _see_kernel(self, event: KernelSeen, turn: Turn) -> None:
        radio, now_s = event.radio, turn.now_s
        if pilot := self.pilots.get(radio):
            view, before = pilot.view, pilot.view.site
            was_ready = view.available & self.ledger.cleared & ~pilot.listening
            view.see_kernel(event, now_s)
            if before and view.site and view.site.rules != before.rules:
                self.ledger.limit_clearances(view.site.rules.cac_lasts_s, now_s)
            if lost := was_ready & ~view.available & ~view.unavailable:
                message = f"the kernel forgot the CAC on {format_channels(lost)}"
                turn.note("info", "kernel", radio, message)
        unknown: dict[float, Mask] = {}
        for channel, since_s in event.unavailable.items():
            record = self.ledger.records[channel]
            known = since_s + event.hardware.nop_s <= record.barred_until_s + _SAME_RADAR_S
            if not known and since_s + self.nop_s > now_s:
                # One radar's channels carry times that differ by a timer tick.
                at_s = next((at_s for at_s in unknown if abs(at_s - since_s) < 0.1), since_s)
                unknown[at_s] = unknown.get(at_s, 0) | BIT[channel]
        for at_s, mask in unknown.items():
            self._radar(radio, mask, Source.KERNEL_STATE, turn, at_s)
        if radio in self._doubts:
            # Radar would have made them unavailable, and forgetting it would have made them usable.
            self._settle_doubt(radio, mask_of(event.available), turn)

    def _settle_doubt(self, radio: str, proven: Mask, turn: Turn) -> None:
        mask, since_s = self._doubts.pop(radio)
        if suspect := mask & ~proven & ~self.ledger.barred:
            self._radar(radio, suspect, Source.LOST_EVENTS, turn, since_s)

    def _radar(
        self, radio: str, reported: Mask, source: Source, turn: Turn, at_s: float | None = None
    ) -> None:
        now_s, nop_s = turn.now_s, self.nop_s
        at_s = now_s if at_s is None else at_s
        mask = reported & self.dfs
        if not mask:
            message = f"radar reported outside the DFS channels ({format_channels(reported)})"
            turn.note("debug", "ignored", radio, message)
            return
        from_kernel = source in (Source.DRIVER, Source.KERNEL_STATE)
        told = any(pilot.upkeep.is_echo(mask, at_s) for pilot in self.pilots.values())
        # A lost radar may have come at any time up to now.
        nop_from_s = at_s if source is Source.KERNEL_STATE else now_s
        if from_kernel and told:
            self.ledger.bar(mask, nop_from_s + nop_s, Cause.KERNEL, now_s)
        elif self.ledger.record_radar(mask, nop_from_s, nop_s, now_s):
            low_mhz, high_mhz = edges_mhz(mask)
            left_s = nop_from_s + nop_s - now_s
            left = format_duration(left_s)
            turn.note(
                "warning",
                "radar",
                radio,
                f"radar on {format_channels(mask)} ({source}); barred for {left}",
                channels=list(channels_in(mask)),
                low_mhz=low_mhz,
                high_mhz=high_mhz,
                source=source.value,
                nop_s=round(left_s, 3),
            )
        for name, pilot in self.pilots.items():
            untold = from_kernel and not self._kernel_relays(radio, name)
            leaving.on_radar(pilot, mask, at_s, Source.OPERATOR if untold else source, turn)
        if source is Source.DRIVER and radio in self.pilots:
            self.pilots[radio].view.set_unavailable(mask)
        if not from_kernel:
            self._pass_to_kernel(mask, turn)

    def _hardware(self, radio: str) -> Hardware | None:
        if radio not in self.pilots:
            return self.scouts[radio].hardware
        site = self.pilots[radio].view.site
        return site.hardware if site else None

    def _kernel_relays(self, origin: str, radio: str) -> bool:
        """Whether the kernel tells one radio of the other's radars."""
        one, other = self._hardware(origin), self._hardware(radio)
        return one is None or other is None or one.shares_dfs_with(other)

    def _pass_to_kernel(self, mask: Mask, turn: Turn) -> None:
        """Only an interface that is up can do it. The kernel hands it on to the other radios."""
        told: list[str] = []
        for pilot in sorted(self.pilots.values(), key=lambda pilot: not pilot.listening):
            site = pilot.view.site
            if site and (known := mask & site.hardware.dfs):
                pilot.view.set_unavailable(known)
                if any(self._kernel_relays(other, pilot.name) for other in told):
                    turn.commands.append(Reread(pilot.name))
                else:
                    pilot.upkeep.tell_kernel(known, pilot.idle, turn)
                told.append(pilot.name)

    def _review(self, turn: Turn) -> None:
        for radio, (_, since_s) in list(self._doubts.items()):
            if turn.due(since_s + _DOUBT_SHARE * min(map(data_budget_s, self._rules()))):
                self._settle_doubt(radio, 0, turn)
        if freed := self._barred & ~self.ledger.barred:
            message = f"non-occupancy is over on {format_channels(freed)}"
            turn.note("info", "nop_over", "", message, channels=list(channels_in(freed)))
        self._barred = self.ledger.barred
        for scout in self.scouts.values():
            scout.conclude(turn)
        for name, pilot in self.pilots.items():
            claimed = listening = 0
            for other in self.pilots.keys() | self.scouts.keys():
                if other != name:
                    claimed |= self.pilots[other].claim if other in self.pilots else 0
                    listening |= self.listening(other)
            pilot.chooser.claimed, pilot.others_listening = claimed, listening
            steering.review(pilot, turn)
        for scout in self.scouts.values():
            clients = (pilot for pilot in self.pilots.values() if pilot.homing.scout is scout)
            errands = [errand for pilot in clients if (errand := steering.errand(pilot))]
            scout.assign(errands, self._being_checked(scout), turn)
        turn.due(self.ledger.next_change_s)

    def _being_checked(self, beside: Scout) -> Mask:
        mask = 0
        for pilot in self.pilots.values():
            mask |= 0 if pilot.view.on_air else pilot.listening
        for scout in self.scouts.values():
            mask |= scout.active.block.mask if scout.active and scout is not beside else 0
        return mask & self.dfs & ~self.ledger.cleared

    def hand_over(self, now_s: float) -> Turn:
        """The last turn, before dfsd stops."""
        turn = Turn(now_s)
        for scout in self.scouts.values():
            scout.dismiss(turn)
        for pilot in self.pilots.values():
            steering.hand_over(pilot, turn)
        return turn
