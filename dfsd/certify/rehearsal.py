"""The whole plan, and its report."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from dfsd import __version__
from dfsd.certify.detection import bandwidth_finding, in_service_findings, weather_finding
from dfsd.certify.finding import Finding, Verdict
from dfsd.certify.setup import Setup
from dfsd.certify.spreading import first_channels, judge_spreading
from dfsd.certify.timing import TimingTests
from dfsd.inputs.durations import format_duration
from dfsd.radar import trials

DISCLAIMER = (
    "This is a rehearsal on a simulated device, not a certification."
    " It says nothing about your radio."
)
HEADS = ("test", "requirement", "result", "verdict")


@dataclass(frozen=True)
class Rehearsal:
    setup: Setup
    findings: list[Finding]
    timing: TimingTests
    in_service: trials.InServiceResult
    bandwidth: trials.BandwidthResult
    starts_by_channel: Counter[int]

    def _count(self, verdict: Verdict) -> int:
        return sum(finding.verdict is verdict for finding in self.findings)

    @property
    def verdict(self) -> Verdict:
        worst_first = Verdict.FAIL, Verdict.INCONCLUSIVE
        return next((verdict for verdict in worst_first if self._count(verdict)), Verdict.PASS)

    def summary(self) -> str:
        counts = (f"{count} {verdict}" for verdict in Verdict if (count := self._count(verdict)))
        return f"Verdict: {self.verdict.upper()} ({', '.join(counts)})."

    def conditions(self) -> Iterator[str]:
        setup, impairments = self.setup, self.setup.impairments
        yield f"{setup.country}: {setup.rules.name}; {setup.width_mhz} MHz; seed {setup.seed}."
        if setup.rules.borrowed_from:
            yield (
                f"dfsd does not know {setup.country}'s own test signals and times. With borrowed"
                " ones, the best verdict is inconclusive."
            )
        yield (
            f"Signals are 1 dB above the threshold of {setup.threshold_dbm:.1f} dBm."
            f" In service, {impairments.loss:.0%} of their pulses are lost"
            + (
                f", among {impairments.noise_per_s:g} stray ones a second."
                if impairments.noise_per_s
                else "."
            )
        )
        yield '"At least" is what the trials show, with 95% confidence.'
        if setup.deafness_db:
            yield f"The receiver is {setup.deafness_db:g} dB less sensitive than it should be."
        if setup.reaction_s:
            yield f"The driver takes {format_duration(setup.reaction_s)} to report a radar."

    def as_json(self) -> dict[str, Any]:
        setup = self.setup
        return {
            "disclaimer": DISCLAIMER,
            "version": __version__,
            "country": setup.country,
            "edition": setup.edition or "current",
            "rules": setup.rules.name,
            "signals": setup.rules.signals,
            "own_signals": setup.rules.borrowed_from is None,
            "seed": setup.seed,
            "device": {
                "width_mhz": setup.width_mhz,
                "threshold_dbm": round(setup.threshold_dbm, 2),
                "deafness_db": setup.deafness_db,
                "reaction_s": setup.reaction_s,
            },
            "impairments": asdict(setup.impairments),
            "verdict": self.verdict,
            "passed": self.verdict is Verdict.PASS,
            "tests": [asdict(finding) for finding in self.findings],
        }


def _borrowed_signals(setup: Setup) -> Iterator[Finding]:
    if lender := setup.rules.borrowed_from:
        requirement, result = f"{setup.country}'s own", f"unknown; borrowed from {lender}"
        yield Finding("signals", "test signals", requirement, result, Verdict.INCONCLUSIVE)


def rehearse(setup: Setup, progress: trials.Progress) -> Rehearsal:
    timing = TimingTests(setup, progress)
    findings = [*_borrowed_signals(setup), *timing.findings()]
    starts_by_channel = first_channels(setup, progress)
    findings.append(judge_spreading(starts_by_channel, setup.rules))
    bench = trials.Bench(
        setup.rules.signals,
        setup.threshold_dbm,
        setup.width_mhz,
        impairments=setup.impairments,
        seed=setup.seed,
        detector=setup.new_detector,
        progress=progress,
    )
    bandwidth = trials.run_bandwidth(bench)
    in_service = trials.run_in_service(bench, setup.least_trials)
    findings += [bandwidth_finding(bandwidth), *in_service_findings(in_service)]
    if setup.weather_block and (weather := trials.run_weather_cac(bench, setup.weather_trials)):
        findings.append(weather_finding(weather))
    return Rehearsal(setup, findings, timing, in_service, bandwidth, starts_by_channel)
