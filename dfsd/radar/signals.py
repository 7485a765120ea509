"""The tables of test signals, read from rules/signals/ when first asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, reduce
from pathlib import Path
from typing import Any, NamedTuple, assert_never

from dfsd.errors import InputError
from dfsd.inputs.document import Node, load_document
from dfsd.radar.passrules import (
    BandwidthRule,
    MeanRule,
    PassRule,
    RateRule,
    StagedRule,
    WeatherRule,
)
from dfsd.rules.countries import SIGNAL_LENDERS

SIGNAL_SETS = ("etsi", "etsi-2010", "etsi-v1.4.1", "fcc", "fcc-2010", "jp", "jp-2010", "kr", "cn")
_FOLDER = Path(__file__).parents[1] / "rules" / "signals"


class Range(NamedTuple):
    low: float
    high: float

    def holds(self, value: float, slack: float = 0.0) -> bool:
        return self.low - slack <= value <= self.high + slack

    def __str__(self) -> str:
        return f"{self.low:g}" if self.low == self.high else f"{self.low:g}-{self.high:g}"


class Kind(StrEnum):
    TRAIN = "train"
    STAGGERED = "staggered"
    PAIRED = "paired"
    LONG = "long"
    HOPPING = "hopping"
    CHOICE = "choice"


_UNUSED = Range(0, 0)
_SINGLE = ("dwell_us", "duration_us", "hops", "hop_us")  # a signal's other figures are ranges


@dataclass(frozen=True)
class Signal:
    """One row of a table. Its kind says which of the later fields apply."""

    name: str
    kind: Kind
    band_mhz: Range | None = None
    width_us: Range = _UNUSED
    pri_us: Range = _UNUSED
    prf_hz: Range | None = None  # if the table gives a frequency; pri_us then follows from it
    pulses: Range = _UNUSED  # per burst, PRF or hop
    chirp: bool = False
    dwell_us: float | None = None  # the count is what fills this time, kept within `pulses`
    only_pri_us: tuple[int, ...] = ()
    except_pri_us: tuple[int, ...] = ()
    # staggered
    apart_hz: Range = _UNUSED
    # paired
    gap_us: Range = _UNUSED
    long_us: Range = _UNUSED
    # long
    bursts: Range = _UNUSED
    duration_us: int = 0
    # hopping
    hops: int = 0
    hop_us: int = 0
    hop_mhz: Range = _UNUSED
    # choice
    of: tuple[str, ...] = ()

    @property
    def default_freq_mhz(self) -> float:
        """Channel 100, or channel 60 for a signal of the lower band."""
        return 5500.0 if self.band_mhz is None or self.band_mhz.holds(5500) else 5300.0

    def describe(self) -> str:
        rate = f"{self.prf_hz} Hz" if self.prf_hz else f"PRI {self.pri_us} us"
        train = f"{self.pulses} pulses of {self.width_us} us, {rate}"
        match self.kind:
            case Kind.TRAIN if self.only_pri_us:
                return f"{train}, one of {len(self.only_pri_us)} listed PRIs"
            case Kind.TRAIN if self.except_pri_us:
                return f"{train}, but no listed PRI"
            case Kind.TRAIN:
                return f"{train}, chirped" if self.chirp else train
            case Kind.STAGGERED:
                return f"{train}, for each of 2 or 3 PRFs {self.apart_hz} Hz apart"
            case Kind.PAIRED:
                return f"{train}, each with a chirp of {self.long_us} us, {self.gap_us} us later"
            case Kind.LONG:
                return f"{train}, chirped; {self.bursts} bursts in {self.duration_us / 1e6:g} s"
            case Kind.HOPPING:
                return f"{train}, on each of {self.hops} hops in {self.hop_mhz} MHz"
            case Kind.CHOICE:
                return " or ".join(self.of)
            case _:
                assert_never(self.kind)


@dataclass(frozen=True)
class SignalSet:
    name: str
    signals: Mapping[str, Signal]
    reference: str  # the signal for the timing and bandwidth tests
    pass_rules: Mapping[str, PassRule]
    mean: MeanRule | None
    weather_cac: WeatherRule | None
    bandwidth: BandwidthRule

    def signal(self, name: str) -> Signal:
        key = name.strip().lower()
        if key in self.signals:
            return self.signals[key]
        lender = SIGNAL_LENDERS.get(self.name)
        if lender and (lent := load_signal_set(lender).signals.get(key)):
            return lent
        raise InputError(f"{self.name} has no signal {name!r}; it has {', '.join(self.signals)}")

    def table_of(self, signal: Signal) -> "SignalSet":
        """Which of the joined tables a signal came from."""
        return load_signal_set(signal.name.rpartition(":")[0] or self.name.partition("+")[0])


def _number(node: Node) -> float:
    number = node.number(0, 1e9)
    return int(number) if number.is_integer() else number


def _field(key: str, node: Node, ranges: bool = False) -> Any:
    if key == "kind":
        return node.parsed(Kind)
    if key in ("chirp", "required"):
        return node.flag()
    if key in ("of", "signals"):
        return tuple(map(Node.text, node.items()))
    numbers = tuple(map(_number, node.items()))
    if key in ("only_pri_us", "except_pri_us"):
        return numbers
    return Range(numbers[0], numbers[-1]) if ranges and key not in _SINGLE else _number(node)


def _row(node: Node, ranges: bool = False) -> dict[str, Any]:
    return {key: _field(key, value, ranges) for key, value in node.entries().items()}


def _signal(name: str, node: Node, bands: dict[str, Node]) -> Signal:
    row = _row(node, ranges=True)
    if prf_hz := row.get("prf_hz"):
        row["pri_us"] = Range(1e6 / prf_hz.high, 1e6 / prf_hz.low)
    if band := bands.get(name.partition("-")[0]):
        row["band_mhz"] = Range(*map(_number, band.items()))
    return Signal(name, **row)


def _read_table(name: str) -> SignalSet:
    if name not in SIGNAL_SETS:
        raise InputError(f"no signal set {name!r}; there are {', '.join(SIGNAL_SETS)}")
    table = load_document(_FOLDER / f"{name}.yaml").mapping(
        ("signals", "bands_mhz", "reference", "pass_rules", "mean", "weather_cac", "bandwidth")
    )
    pass_rules: dict[str, PassRule] = {}
    for row in map(_row, table["pass_rules"].items()):
        names = row.pop("signals")
        pass_rules |= dict.fromkeys(
            names, RateRule(**row) if "percent" in row else StagedRule(**row)
        )
    mean, weather = table.get("mean", _row, None), table.get("weather_cac", _row, None)
    bands: dict[str, Node] = table.get("bands_mhz", Node.entries, {})
    return SignalSet(
        name,
        signals={key: _signal(key, row, bands) for key, row in table["signals"].entries().items()},
        reference=table["reference"].text(),
        pass_rules=pass_rules,
        mean=MeanRule(**mean) if mean else None,
        weather_cac=WeatherRule(**weather, signals=tuple(pass_rules)) if weather else None,
        bandwidth=BandwidthRule(**_row(table["bandwidth"])),
    )


def _joined(first: SignalSet, other: SignalSet) -> SignalSet:
    def renamed(*names: str) -> tuple[str, ...]:
        return tuple(f"{other.name}:{name}" for name in names)

    signals = {
        name: replace(signal, name=name, of=renamed(*signal.of))
        for name, signal in zip(renamed(*other.signals), other.signals.values(), strict=True)
    }
    pass_rules = dict(zip(renamed(*other.pass_rules), other.pass_rules.values(), strict=True))
    mean, weather = other.mean, other.weather_cac
    return replace(
        first,
        name=f"{first.name}+{other.name}",
        signals={**first.signals, **signals},
        pass_rules={**first.pass_rules, **pass_rules},
        mean=first.mean or (mean and replace(mean, signals=renamed(*mean.signals))),
        weather_cac=first.weather_cac
        or (weather and replace(weather, signals=renamed(*weather.signals))),
    )


@cache
def load_signal_set(name: str) -> SignalSet:
    """One table, or several joined by "+", as in "fcc+etsi".

    The first keeps its signals' names and gives the reference; the others' are like "etsi:1".
    """
    return reduce(_joined, map(_read_table, dict.fromkeys(name.split("+"))))
