"""Whether, when and how a radio that is serving should move to a better block."""

import math
from enum import Enum, auto
from typing import NamedTuple

from dfsd.core.choice import Chooser, Option
from dfsd.core.commands import Turn
from dfsd.core.scout import Scout
from dfsd.core.settings import ReturnPolicy, Window
from dfsd.core.site import Severity, Site
from dfsd.core.stakes import Hindrance, dilemma
from dfsd.core.stations import LULL_S, BssTransition, Lull
from dfsd.core.view import RadioView
from dfsd.rules.channels import Block

_DAY_S = 86400.0
# After a radar, traffic gets a breather before the next switch.
_SWITCH_AFTER_S = 10.0
# Stations that were dropped need time to come back, before "no station" means anything.
_RESTART_AFTER_S = 30.0
# If no lull has come by this long before the window closes, the return goes ahead without one.
_LAST_CHANCE_S = 120.0
# Undoing somebody's lawful switch at once would start a tug of war.
_OTHERS_SWITCH_HOLDS_S = 1800.0


class Way(Enum):
    STAY = auto()
    SWITCH = auto()
    SCOUT = auto()
    RESTART = auto()  # an outage: by a pause if the plan says so, or else by a teardown
    SHELTER = auto()  # a switch to where the AP can pause
    MOVE_STATIONS = auto()  # to another BSS, so that a restart does not drop them
    CHAIN_THEN_RESTART = auto()  # where hostapd will not switch to what the chain has cleared


_TO_AN_OUTAGE = (Way.RESTART, Way.SHELTER, Way.MOVE_STATIONS, Way.CHAIN_THEN_RESTART)


class Plan(NamedTuple):
    way: Way
    goal: Block | None
    reason: str
    at_s: float | None = None  # when staying will end, if that is known
    pause_on: Block | None = None


def _clock(since_midnight_s: float) -> str:
    return f"{since_midnight_s // 3600:02.0f}:{since_midnight_s % 3600 // 60:02.0f}"


def _moving_stations(goal: Block) -> Plan:
    return Plan(Way.MOVE_STATIONS, goal, f"asking the stations to wait on another BSS, for {goal}")


class ReturnPlanner:
    def __init__(self, view: RadioView, chooser: Chooser, scout: Scout | None) -> None:
        self._view, self._chooser, self._scout = view, chooser, scout
        self.transition, self.lull = BssTransition(view), Lull(view.name)
        self._midnight_s: float | None = None
        self._disturbed_s = self._others_switched_s = -math.inf

    @property
    def _site(self) -> Site:
        assert self._view.site is not None
        return self._view.site

    def on_time_of_day(self, midnight_s: float) -> None:
        self._midnight_s = midnight_s

    def on_disturbance(self, now_s: float) -> None:
        self._disturbed_s = now_s
        self.transition.forget_refusals()

    def on_others_switch(self, now_s: float) -> None:
        self._others_switched_s = now_s

    def scout_can_clear(self, block: Block) -> bool:
        site = self._view.site
        if site is None or self._scout is None or not self._scout.allows_switch(site):
            return False
        return site.switchable(block) and self._scout.can_clear(block, site)

    def plan(self, current: Block, goal: Block | None, announce: bool, turn: Turn) -> Plan:
        """`goal` is a block that was already decided on. `announce`: whether switches work."""
        plan = self._choose(current, goal, announce, turn)
        if plan.way is Way.RESTART:
            plan = self._soften(plan, current, announce, turn)
        if plan.way not in _TO_AN_OUTAGE:
            self.transition.invite_back(turn)
        return plan

    def _why_no_pause(self, current: Block, goal: Block, announce: bool) -> Hindrance | None:
        site, chooser = self._site, self._chooser
        if hindrance := chooser.why_no_pause() or site.why_no_switch_after_pause(goal):
            return hindrance
        if not announce:
            return Hindrance("switches have failed lately", "see hostapd's log")
        if chooser.shelter(current):
            return None
        # The kernel may forget this block's CAC in the pause, which then needs repeating.
        if (option := chooser.option(current)) and chooser.startable(option):
            return site.why_no_origin()
        return Hindrance(f"the beacons could not resume on {current}", "allow more channels")

    def why_out_of_reach(self, current: Block, option: Option, announce: bool) -> Hindrance | None:
        if self._way(current, option, announce):
            return None
        return self._dilemma(current, option.block, announce)

    def _dilemma(self, current: Block, goal: Block, announce: bool) -> Hindrance | None:
        """Why no outage can take the AP to the goal."""
        view = self._view
        hindrance = not view.may_tear_down and self._why_no_pause(current, goal, announce)
        return dilemma(view.stakes, hindrance) if hindrance else None

    def _by_pause(self, restart: Plan, current: Block, announce: bool) -> Plan:
        assert restart.goal is not None
        if self._why_no_pause(current, restart.goal, announce):
            return restart
        shelter = self._chooser.shelter(current) or current
        return restart._replace(
            way=Way.RESTART if shelter == current else Way.SHELTER, pause_on=shelter
        )

    def _soften(self, restart: Plan, current: Block, announce: bool, turn: Turn) -> Plan:
        """An outage is decided on. Spare the stations, and the machine, what can be spared."""
        view, scout, goal = self._view, self._scout, restart.goal
        assert view.hostapd is not None and goal is not None
        if self.transition.ask(view.hostapd.stations, may_drop=True, turn=turn):
            return _moving_stations(goal)
        all_away = self.transition.away and not view.hostapd.stations
        if all_away or not (scout and scout.background and goal.mask & ~view.ready):
            return self._by_pause(restart, current, announce)
        if not (view.may_tear_down and scout.can_clear(goal, self._site)):
            return self._by_pause(restart, current, announce)
        # The kernel forgets a passed CAC when its last AP stops, so the AP must stop just before.
        cac = scout.checking(goal)
        stop_s = cac.ends_s(turn.now_s) - view.platform.forgets_within_s if cac else None
        if stop_s is not None and turn.due(stop_s):
            return restart
        reason = f"{goal} is being cleared while this block serves; a short restart follows"
        return Plan(Way.CHAIN_THEN_RESTART, goal, reason, stop_s)

    def _choose(self, current: Block, goal: Block | None, announce: bool, turn: Turn) -> Plan:
        site, chooser = self._site, self._chooser
        if site.why_unsteered:
            return Plan(Way.STAY, None, f"dfsd only enforces the rules: {site.why_unsteered}")
        if announce and (escape := self._ahead_of_kernel(current, turn)):
            reason = f"the kernel forgot the CAC on {current}, and is about to stop the AP"
            return Plan(Way.SWITCH, escape, reason)
        if (option := chooser.option(goal)) and (way := self._way(current, option, announce)):
            return Plan(way, option.block, self._view.heading_for(option.block))
        objection = site.objections.get(current.mask)
        if objection and objection.severity is Severity.UNWANTED:
            return self._leave(current, objection.reason, announce)
        improvements = [o for o in chooser.improvements(current) if not self._drops(current, o)]
        better = [(o, way) for o in improvements if (way := self._way(current, o, announce))]
        if not better:
            return self._held_back(current, improvements, announce) or self._content(current, turn)
        best, way = better[0]
        if site.settings.return_policy is ReturnPolicy.NEVER:
            return Plan(Way.STAY, best.block, f"{best.block} is free, but 'return' is 'never'")
        if not turn.due(at_s := self._others_switched_s + _OTHERS_SWITCH_HOLDS_S):
            reason = f"{best.block} is better, but somebody chose {current} in hostapd"
            return Plan(Way.STAY, best.block, reason, at_s)
        plan = self._timed(best.block, way, turn)
        if plan.way in (Way.STAY, Way.SCOUT):
            # Meanwhile, take what costs nothing.
            free = next((option for option, way in better if way is Way.SWITCH), None)
            if free and turn.due(self._disturbed_s + _SWITCH_AFTER_S):
                return self._timed(free.block, Way.SWITCH, turn)
        return plan

    def _ahead_of_kernel(self, current: Block, turn: Turn) -> Block | None:
        view = self._view
        # From a block without DFS the AP can come back by a pause, whatever that CAC meets.
        worth_it = (view.hostapd and view.hostapd.stations) or not view.may_tear_down
        if view.forgotten_s is None or not worth_it:
            return None
        at_risk = (
            turn.now_s < view.forgotten_s + view.platform.grace_s and current.mask & ~view.ready
        )
        due = at_risk and turn.due(view.forgotten_s + view.platform.grace_s - 5.0)
        return self._chooser.ready_escape(current) if due else None

    def _way(self, current: Block, option: Option, announce: bool) -> Way | None:
        switch = announce and self._site.switchable(option.block)
        if switch and option.ready:
            return Way.SWITCH
        if switch and self.scout_can_clear(option.block):
            return Way.SCOUT
        held = not self._chooser.startable(option) or self._dilemma(current, option.block, announce)
        return None if held else Way.RESTART

    def _drops(self, current: Block, option: Option) -> bool:
        """A switch to a single channel that is the primary already has no way round."""
        platform, hostapd = self._view.platform, self._view.hostapd
        lossy = platform.drops_stations(current, platform.first_hop(current, option.block))
        return lossy and bool(hostapd and hostapd.stations)

    def _leave(self, current: Block, why: str, announce: bool) -> Plan:
        """The config rules the block out. A move might end in a teardown, so this is no move."""
        options = sorted(self._chooser.options(), key=self._chooser.haste)
        for option in options:
            if way := self._way(current, option, announce):
                return Plan(way, option.block, f"must leave {current}: {why}")
        stay = Plan(Way.STAY, None, f"{why}, but no other block is free")
        return self._held_back(current, options, announce) or stay

    def _held_back(self, current: Block, options: list[Option], announce: bool) -> Plan | None:
        best = next(filter(self._chooser.startable, options), None)
        if best and (held := self._dilemma(current, best.block, announce)):
            reason = f"{best.block} is better, but {held.reason}. To get there, {held.remedy}"
            return Plan(Way.STAY, best.block, reason)
        return None

    def _content(self, current: Block, turn: Turn) -> Plan:
        site = self._site
        if not site.preferred:
            return Plan(Way.STAY, None, "no block is preferred, and none is better")
        if site.rank(current) == 0:
            whose = "the operator asked for this" if self._view.pinned else "this is the preferred"
            return Plan(Way.STAY, None, f"{whose} block")
        first, ledger = site.preferred[0], self._view.ledger
        free_s = ledger.free_at_s(first.mask)
        if site.settings.radar_backoff:
            free_s = max(free_s, ledger.rested_at_s(first.mask))
        reason = f"{first}: {self._chooser.why_not(first, current, turn.now_s)}"
        return Plan(Way.STAY, first, reason, free_s if free_s > turn.now_s else None)

    def _timed(self, goal: Block, way: Way, turn: Turn) -> Plan:
        settings, hostapd = self._view.settings, self._view.hostapd
        assert hostapd is not None
        if way is Way.SCOUT:
            return Plan(way, goal, f"{goal} is being cleared while this block serves")
        if way is Way.RESTART and (barred := self._chooser.barred_but_better(goal)):
            reason = f"{goal} is not worth an outage while {barred} is about to be free"
            return Plan(Way.STAY, barred, reason, self._view.ledger.free_at_s(barred.mask))
        at_once = settings.return_policy is ReturnPolicy.IMMEDIATELY
        at_s = self._disturbed_s + (
            _SWITCH_AFTER_S if way is Way.SWITCH or at_once else _RESTART_AFTER_S
        )
        if not turn.due(at_s):
            return Plan(Way.STAY, goal, f"{goal} is better; letting stations settle first", at_s)
        if way is Way.SWITCH:
            return Plan(way, goal, f"{goal} is better, and needs no outage")
        if at_once:
            return Plan(way, goal, f"{goal} is better, and 'return' is 'immediately'")
        if not hostapd.stations:
            gone = "its stations wait on another BSS" if self.transition.away else None
            return Plan(way, goal, f"{goal} is better, and {gone or 'no station is associated'}")
        return self._by_the_window(goal, hostapd.stations, turn)

    def _by_the_window(self, goal: Block, stations: int, turn: Turn) -> Plan:
        """Stations may be dropped only in the window, and there in a lull if one comes."""
        window = self._view.settings.return_window
        opens_s, closes_s = self._next_window_s(window, turn.now_s)
        # Traffic is watched from a little earlier, so that a quiet AP goes as the window opens.
        quiet = turn.due(opens_s - LULL_S - 1.0) and self.lull.holds(turn)
        is_open, last_chance_s = turn.due(opens_s), closes_s - _LAST_CHANCE_S
        if is_open and (quiet or turn.due(last_chance_s)):
            moment = "open" if quiet else "about to close"
            return Plan(Way.RESTART, goal, f"{goal} is better, and the nightly window is {moment}")
        if self.transition.ask(stations, may_drop=False, turn=turn):
            return _moving_stations(goal)
        links = ", on all their links" if self._view.platform.multi_link else ""
        cost = f"going to {goal} would drop {stations} station(s){links}"
        if is_open:
            return Plan(Way.STAY, goal, f"{cost}; waiting for a lull in traffic", last_chance_s)
        reason = f"{cost}; waiting until they leave, or for {_clock(window.start_s)}"
        why = self.transition.hindrance
        return Plan(Way.STAY, goal, f"{reason} ({why})" if why else reason, opens_s)

    def window_is_open(self, turn: Turn) -> bool:
        opens_s, closes_s = self._next_window_s(self._view.settings.return_window, turn.now_s)
        return turn.due(opens_s) and not turn.due(closes_s)

    def _next_window_s(self, window: Window, now_s: float) -> tuple[float, float]:
        """When it opens, which is now if it is open, and when it closes."""
        if self._midnight_s is None:
            return math.inf, math.inf
        # The millisecond keeps rounding from missing the very moment at which it opens.
        into_s = (now_s - self._midnight_s - window.start_s + 1e-3) % _DAY_S
        length_s = (window.end_s - window.start_s) % _DAY_S or _DAY_S
        opens_s = now_s - into_s + 1e-3 + (_DAY_S if into_s >= length_s else 0.0)
        return (opens_s if into_s >= length_s else now_s), opens_s + length_s
