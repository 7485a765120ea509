"""The timing tests. Each plays a waveform to the whole device, and then reads only the air."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field

from dfsd.certify.finding import Finding, Verdict
from dfsd.certify.setup import SCOUT, Setup
from dfsd.inputs.durations import format_duration
from dfsd.radar.trials import Progress
from dfsd.rules.channels import WEATHER_BAND, Block, frequency_mhz
from dfsd.sim.air import Check, Transmission
from dfsd.sim.departures import Departure, format_span, measure
from dfsd.sim.outcome import Outcome
from dfsd.sim.scenario import Happening, Stations, Waveform

_CAC_EDGE_S = 2.0  # the burst falls within this much of the CAC's start or end
_BURST_S = 0.1  # longer than any reference burst
_AFTER_CAC_S = 150.0
_MOVES_PER_BLOCK = 10
# Between the bursts of a radar that turns, during an off-channel CAC.
_TURN_S, _WEATHER_TURN_S = (45.0, 60.0), (480.0, 600.0)
_NOT_ON_AIR = "the device never went on air there"
_BUDGET_NAMES = {
    "move": "move time",
    "airtime": "closing, airtime",
    "data": "closing, data",
    "control": "closing, control frames",
}


def _sent_on(outcome: Outcome, block: Block) -> list[Transmission]:
    """On its DFS channels. The lower half of 36/160 stays open after a radar."""
    watched = block.mask & outcome.config.rulebook.in_force().dfs
    return [sent for sent in outcome.air.transmissions if sent.block.mask & watched]


def _check_before(outcome: Outcome, sent: Transmission) -> Check | None:
    passed = (c for c in reversed(outcome.air.checks) if c.result == "clear")
    return next((c for c in passed if c.block == sent.block and c.start_s < sent.start_s), None)


def _listened_s(outcome: Outcome, sent: Transmission) -> float:
    check = _check_before(outcome, sent)
    return min(check.end_s or 0.0, sent.start_s) - check.start_s if check else 0.0


def _radar_s(outcome: Outcome) -> float:
    """Labs count from the end of the burst. The detection comes sooner, so this is stricter."""
    played = outcome.waveforms[0]
    return played.ends_s if played.detected_s is None else played.detected_s


def _kept_off(
    test: str, name: str, outcome: Outcome, block: Block, what: str, figures: dict[str, float]
) -> Finding:
    """Whether the radar that `what` describes was detected, and kept the device off the block."""
    detected = any(played.detected_s is not None for played in outcome.waveforms)
    sent = _sent_on(outcome, block)
    heard = f"{what} {'detected' if detected else 'missed'}"
    return Finding(
        test,
        name,
        "nothing is sent there",
        f"{heard}; " + (f"on air at {sent[0].start_s:.1f} s" if sent else "nothing sent"),
        Verdict.of(detected and not sent),
        figures | {"detected": detected, "transmitted": bool(sent)},
    )


@dataclass
class TimingTests:
    setup: Setup
    progress: Progress
    runs: list[Outcome] = field(default_factory=list)
    pictured: dict[str, Outcome] = field(default_factory=dict)
    slowest_moves: list[Departure] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._chance = random.Random(f"timing/{self.setup.seed}")

    def _burst(self, block: Block, at_s: float, radio: str | None = None) -> Happening:
        signal, mhz = self.setup.signal_on(block.channel), frequency_mhz(block.channel)
        return Happening(at_s, Waveform(signal, frequency_mhz=mhz), radio)

    def _run(
        self, block: Block, duration_s: float, *bursts: Happening, scouted: bool = False
    ) -> Outcome:
        seed, station = self._chance.getrandbits(32), Happening(0.0, Stations(1))
        run = self.setup.run_scouted if scouted else self.setup.run
        self.runs.append(run(block, seed, duration_s, station, *bursts))
        return self.runs[-1]

    def _serving_by_s(self, block: Block) -> float:
        """Kernel timers run late."""
        return 1.1 * self.setup.rules.cac_for(block.mask) + 10

    def _cac(self, block: Block) -> Iterator[Finding]:
        cac_s = self.setup.rules.cac_for(block.mask)
        quiet = self._run(block, self._serving_by_s(block))
        name, requirement = f"CAC time, {block}", f"at least {cac_s:g} s"
        if not (sent := _sent_on(quiet, block)):
            yield Finding("cac_time", name, requirement, _NOT_ON_AIR, Verdict.FAIL)
            return
        listened_s = _listened_s(quiet, sent[0])
        verdict, figures = Verdict.of(listened_s >= cac_s), {"listened_s": round(listened_s, 3)}
        yield Finding("cac_time", name, requirement, f"{listened_s:.1f} s", verdict, figures)

        check = _check_before(quiet, sent[0])
        began_s = check.start_s if check else 0.0
        for edge, into_s in ("start", 0.0), ("end", cac_s - _CAC_EDGE_S):
            burst_s = began_s + into_s + self._chance.uniform(0.01, _CAC_EDGE_S - _BURST_S)
            burst = self._burst(block, burst_s)
            outcome = self._run(block, self._serving_by_s(block) + _AFTER_CAC_S, burst)
            name = f"radar at CAC {edge}, {block}"
            if block == self.setup.blocks[0]:
                self.pictured[name] = outcome
            what, figures = f"burst at {burst_s - began_s:.1f} s", {"burst_s": round(burst_s, 3)}
            yield _kept_off(f"cac_{edge}", name, outcome, block, what, figures)

    def _off_channel(self, block: Block) -> Iterator[Finding]:
        limits = self.setup.rules.off_channel_for(block.mask)
        assert limits is not None
        quiet = self._run(block, 2 * limits.listen_s + self._serving_by_s(block), scouted=True)
        name = f"off-channel CAC time, {block}"
        listen, within = map(format_duration, (limits.listen_s, limits.within_s))
        requirement = f"at least {listen} within {within}"
        if not (sent := _sent_on(quiet, block)):
            yield Finding("off_channel_time", name, requirement, _NOT_ON_AIR, Verdict.FAIL)
            return
        on_air_s = sent[0].start_s
        looks_s = [
            min(look.end_s or 0.0, on_air_s) - look.start_s
            for look in quiet.air.checks
            if look.block.mask == block.mask and 0 < on_air_s - look.start_s <= limits.within_s
        ]
        yield Finding(
            "off_channel_time",
            name,
            requirement,
            f"{sum(looks_s):.0f} s in {len(looks_s)} looks, over {on_air_s:.0f} s",
            Verdict.of(sum(looks_s) >= limits.listen_s),
            {"listened_s": round(sum(looks_s), 3), "looks": len(looks_s)},
        )
        yield self._radar_off_channel(block, on_air_s)

    def _radar_off_channel(self, block: Block, lasts_s: float) -> Finding:
        turn_s = self._chance.uniform(*_WEATHER_TURN_S if block.mask & WEATHER_BAND else _TURN_S)
        first_s = self._chance.uniform(0, turn_s)
        times_s = (first_s + n * turn_s for n in range(int((lasts_s - first_s) / turn_s) + 1))
        bursts = [self._burst(block, at_s, SCOUT) for at_s in times_s]
        outcome = self._run(block, 1.1 * lasts_s + _AFTER_CAC_S, *bursts, scouted=True)
        name = f"radar in off-channel CAC, {block}"
        what, figures = f"a burst every {turn_s:.0f} s", {"burst_every_s": round(turn_s, 3)}
        return _kept_off("off_channel_radar", name, outcome, block, what, figures)

    def _move(self, block: Block) -> tuple[Departure | None, bool]:
        """And whether the burst was detected. If not, the device is watched all the same."""
        rules = self.setup.rules
        burst_s = self._serving_by_s(block) + self._chance.uniform(0, 10)
        duration_s = burst_s + 2 * rules.move_s + self.setup.reaction_s
        outcome = self._run(block, duration_s, self._burst(block, burst_s))
        radar_s, sent = _radar_s(outcome), list(outcome.air.transmissions)
        detected = outcome.waveforms[0].detected_s is not None
        for each, following in zip(sent, [*sent[1:], None], strict=False):
            if each.block == block and each.start_s <= burst_s < (each.end_s or 0.0):
                return measure(each, radar_s, rules, following), detected
        return None, detected

    def _moves(self, block: Block) -> Iterator[Finding]:
        trials = [self._move(block) for _ in range(_MOVES_PER_BLOCK)]
        moves = [move for move, _ in trials if move]
        if len(moves) < len(trials):
            yield Finding("move", f"move time, {block}", "on air first", _NOT_ON_AIR, Verdict.FAIL)
            return
        missed = sum(not detected for _, detected in trials)
        self.slowest_moves.append(max(moves, key=lambda move: move.move_s))
        for budgets in zip(*(move.budgets for move in moves), strict=True):
            worst = max(budgets, key=lambda budget: budget.used_s)
            result = f"{format_span(worst.used_s)}, the worst of {len(moves)}"
            yield Finding(
                "move" if worst.name == "move" else "closing",
                f"{_BUDGET_NAMES[worst.name]}, {block}",
                f"at most {format_span(worst.limit_s)}",
                f"{missed} of {len(moves)} bursts missed; it stayed" if missed else result,
                Verdict.of(worst.kept and not missed),
                {"worst_s": round(worst.used_s, 6), "limit_s": worst.limit_s}
                | {"trials": len(moves), "missed": missed},
            )

    def _nop(self, block: Block) -> Finding:
        rules, burst_s = self.setup.rules, self._serving_by_s(block)
        watched_s = 1.2 * rules.nop_s + self.setup.reaction_s + self._serving_by_s(block)
        outcome = self._run(block, burst_s + watched_s, self._burst(block, burst_s))
        name, radar_s = f"non-occupancy, {block}", _radar_s(outcome)
        self.pictured[name] = outcome
        requirement = f"{rules.nop_s:g} s, then a new CAC"
        later = [s for s in _sent_on(outcome, block) if (s.end_s or 0.0) > radar_s + rules.move_s]
        if not later:
            # Staying away is lawful, but shows nothing about the timer.
            result = f"not back within {watched_s:.0f} s"
            return Finding("nop", name, requirement, result, Verdict.INCONCLUSIVE)
        if later[0].start_s < radar_s:
            result = f"still on air {rules.move_s:g} s after the burst"
            return Finding("nop", name, requirement, result, Verdict.FAIL)
        back_s, listened_s = later[0].start_s - radar_s, _listened_s(outcome, later[0])
        check = _check_before(outcome, later[0])
        away_s = check.start_s - radar_s if check else back_s
        return Finding(
            "nop",
            name,
            requirement,
            f"{away_s:.0f} s, then a CAC of {listened_s:.1f} s",
            Verdict.of(away_s >= rules.nop_s and listened_s >= rules.cac_for(block.mask)),
            {"away_s": round(away_s, 3), "back_on_air_s": round(back_s, 3)},
        )

    def _judge(self) -> Finding:
        violations = [violation for run in self.runs for violation in run.violations]
        rules = sorted({violation.rule for violation in violations})
        return Finding(
            "judge",
            "all rules, on radars heard",
            "no violation",
            f"{len(violations)} in {len(self.runs)} runs" + f" ({', '.join(rules)})" * bool(rules),
            Verdict.of(not violations),
            {"violations": [violation.detail for violation in violations]},
        )

    def findings(self) -> list[Finding]:
        blocks, weather = self.setup.blocks, self.setup.weather_block
        rules, also_weather = self.setup.rules, [weather] if weather else []
        # The device needs a channel without DFS on which to serve meanwhile.
        can_look = rules.off_channel and rules.permitted & ~rules.dfs
        found: list[Finding] = []
        for title, test, tested in (
            ("CAC", self._cac, blocks + also_weather),
            ("off-channel CAC", self._off_channel, blocks[:1] + also_weather if can_look else []),
            (
                "move and closing",
                self._moves,
                blocks + (also_weather if rules.weather_closing else []),
            ),
            ("non-occupancy", lambda block: [self._nop(block)], blocks[:1]),
        ):
            for done, block in enumerate(tested, 1):
                found += test(block)
                self.progress(title, done, len(tested))
        return [*found, self._judge()]
