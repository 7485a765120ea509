"""Each signal is held to its table. The figures are written out again here, not loaded."""

import math
from itertools import combinations, groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dfsd.errors import InputError
from dfsd.radar.impairments import Impairments
from dfsd.radar.waveform import generate

seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32)


def hz(low, high=None):
    return 1e6 / (high or low), 1e6 / low


def within(value, span):
    low, high = span if isinstance(span, tuple) else (span, span)
    return low - 0.002 <= value <= high + 0.002


def gaps(pulses):
    return [b.time_us - a.time_us for a, b in pairwise(pulses)]


def check_train(pulses, width_us, pri_us, count, chirp=False):
    assert within(len(pulses), count)
    assert {(p.width_us, p.chirp) for p in pulses} == {(pulses[0].width_us, chirp)}
    assert within(pulses[0].width_us, width_us)
    assert within(gaps(pulses)[0], pri_us)
    assert max(gaps(pulses)) - min(gaps(pulses)) < 0.003


TRAINS = [
    *(
        row
        for name, least_us in (("etsi", 0.5), ("etsi-2010", 0.8))
        for row in (
            (name, "reference", 1, hz(700), 18),
            (name, "1", (least_us, 5), hz(200, 1000), 10),
            (name, "2", (least_us, 15), hz(200, 1600), 15),
            (name, "3", (least_us, 15), hz(2300, 4000), 25),
            (name, "4", (20, 30), hz(2000, 4000), 20),
        )
    ),
    ("etsi-v1.4.1", "1", 1, hz(750), 15),
    ("kr", "1", 1, hz(700), 18),
    ("kr", "2", 1, hz(1800), 10),
    ("kr", "3", 2, hz(330), 70),
    ("cn", "1", (0.5, 5), hz(200, 1000), 12),
    ("cn", "2", (0.5, 15), hz(200, 1600), 16),
    ("cn", "3", (0.5, 30), hz(2300, 4000), 24),
    ("fcc", "0", 1, 1428, 18),
    ("fcc-2010", "1", 1, 1428, 18),
    *(
        (name, *row)
        for name in ("fcc", "fcc-2010")
        for row in (
            ("2", (1, 5), (150, 230), (23, 29)),
            ("3", (6, 10), (200, 500), (16, 18)),
            ("4", (11, 20), (200, 500), (12, 16)),
        )
    ),
    ("jp", "w53-1", (0.5, 5), hz(200, 1000), 10),
    ("jp", "w53-2", (0.5, 15), hz(200, 1600), 15),
    ("jp-2010", "w53-1", 1, hz(700), 18),
    ("jp-2010", "w53-2", 2.5, hz(260), 18),
    *(
        (name, *row)
        for name in ("jp", "jp-2010")
        for row in (
            ("w56-1", 0.5, hz(720), 18),
            ("w56-2", 1, hz(700), 18),
            ("w56-3", 2, hz(250), 18),
            ("w56-4", (1, 5), hz(4347, 6667), (23, 29)),
            ("w56-5", (6, 10), hz(2000, 5000), (16, 18)),
            ("w56-6", (11, 20), hz(2000, 5000), (12, 16)),
        )
    ),
]


@pytest.mark.parametrize(("table", "signal", "width_us", "pri_us", "count"), TRAINS)
@seeded
@given(seed=seeds)
def test_trains(table, signal, width_us, pri_us, count, seed):
    chirp = table.startswith("etsi") and signal == "4"
    check_train(generate(table, signal, seed), width_us, pri_us, count, chirp)


@pytest.mark.parametrize(("table", "least_us"), [("etsi", 0.5), ("etsi-2010", 0.8)])
def test_widths_reach_both_ends_of_their_range(table, least_us):
    widths_us = [generate(table, "1", seed)[0].width_us for seed in range(400)]
    assert (min(widths_us), max(widths_us)) == (least_us, 5)


@pytest.mark.parametrize(("table", "least_us"), [("etsi", 0.5), ("etsi-2010", 0.8)])
@pytest.mark.parametrize(
    ("signal", "prf_hz", "apart_hz", "count"),
    [("5", (300, 400), (20, 50), 10), ("6", (400, 1200), (80, 400), 15)],
)
@seeded
@given(seed=seeds, weather=st.booleans())
def test_staggered(table, least_us, signal, prf_hz, apart_hz, count, seed, weather):
    pulses = generate(table, signal, seed, weather=weather)
    prfs_hz = [round(1e6 / gap) for gap in gaps(pulses)]
    cycle = prfs_hz[: len(set(prfs_hz))]
    assert len(cycle) in (2, 3)
    assert prfs_hz == (cycle * (18 if weather else count))[:-1]
    assert all(within(each, prf_hz) for each in cycle)
    assert all(within(abs(a - b), apart_hz) for a, b in combinations(cycle, 2))
    assert len({p.width_us for p in pulses}) == 1
    assert within(pulses[0].width_us, (least_us, 2))


def test_the_weather_band_has_at_least_18_pulses():
    assert [len(generate("etsi", name, 1, weather=True)) for name in "1234"] == [18, 18, 25, 20]


@pytest.mark.parametrize("signal", ["1", "1a", "1b"])
@seeded
@given(seed=seeds)
def test_fcc_type_1(signal, seed):
    pulses = generate("fcc", signal, seed)
    pri_us = gaps(pulses)[0]
    check_train(pulses, 1, (518, 3066), math.ceil(19e6 / (360 * pri_us)))
    assert pri_us == int(pri_us)
    if signal != "1":
        assert (pri_us in (*range(518, 939, 20), 3066)) == (signal == "1a")


@pytest.mark.parametrize(
    ("signal", "short_us", "gap_us", "long_us", "prf_hz", "count"),
    [
        ("w53-3", (0.5, 5), (70, 120), (20, 110), (200, 1000), None),
        ("w53-4", (0.5, 15), (70, 120), (20, 110), (200, 1600), None),
        ("w53-5", (0.5, 1.5), (50, 240), (30, 32), (1114, 1118), 30),
        ("w53-6", (0.5, 1.5), (50, 240), (30, 32), (928, 932), 25),
        ("w53-7", (0.5, 1.5), (50, 240), (30, 32), (886, 890), 24),
        ("w53-8", (0.5, 1.5), (50, 240), (30, 32), (738, 742), 20),
    ],
)
@seeded
@given(seed=seeds)
def test_pairs(signal, short_us, gap_us, long_us, prf_hz, count, seed):
    pulses = generate("jp", signal, seed)
    shorts, longs = pulses[::2], pulses[1::2]
    count = count or min(30, max(22, math.ceil(26 * round(1e6 / gaps(shorts)[0]) / 1000)))
    check_train(shorts, short_us, hz(*prf_hz), count)
    check_train(longs, long_us, hz(*prf_hz), count, chirp=True)
    assert within(longs[0].time_us - shorts[0].time_us - shorts[0].width_us, gap_us)
    assert {p.freq_mhz for p in pulses} == {5300}


@pytest.mark.parametrize(
    ("table", "signal"),
    [("fcc", "5"), ("fcc-2010", "5"), ("jp", "w56-chirp"), ("jp-2010", "w56-chirp")],
)
@seeded
@given(seed=seeds)
def test_long_sequence(table, signal, seed):
    pulses = generate(table, signal, seed)

    def fills(intervals):
        bursts = {
            index: list(burst)
            for index, burst in groupby(pulses, lambda p: p.time_us * intervals // 12e6)
        }
        return list(bursts) == list(range(intervals)) and all(
            len(burst) <= 3
            and len({p.width_us for p in burst}) == 1
            and all(within(gap, (1000, 2000)) for gap in gaps(burst))
            for burst in bursts.values()
        )

    assert any(map(fills, range(8, 21)))
    assert all(p.chirp and within(p.width_us, (50, 100)) for p in pulses)


@pytest.mark.parametrize(
    ("table", "signal"),
    [("fcc", "6"), ("fcc-2010", "6"), ("jp", "w56-hopping"), ("jp-2010", "w56-hopping")],
)
@seeded
@given(seed=seeds, freq_mhz=st.sampled_from([5240, 5260, 5500, 5720]))
def test_hopping(table, signal, seed, freq_mhz):
    pulses = generate(table, signal, seed, freq_mhz=freq_mhz)
    hops = [list(hop) for _, hop in groupby(pulses, lambda p: p.freq_mhz)]
    freqs_mhz = {hop[0].freq_mhz for hop in hops}
    assert len(hops) == len(freqs_mhz) == 100
    assert freqs_mhz <= set(range(5250, 5725))
    assert any(abs(each - freq_mhz) <= 10 for each in freqs_mhz)
    assert set(gaps([hop[0] for hop in hops])) == {3000}
    for hop in hops:
        check_train(hop, 1, 333, 9)


def test_the_seed_fixes_the_waveform():
    assert generate("etsi", "2", 7) == generate("etsi", "2", 7) != generate("etsi", "2", 8)


@seeded
@given(seed=seeds)
def test_errors_stay_within_their_limits(seed):
    clean = generate("etsi", "3", seed)
    blurred = generate("etsi", "3", seed, impairments=Impairments(jitter_us=2, width_error_us=0.4))
    assert blurred != clean
    for a, b in zip(clean, blurred, strict=True):
        assert within(b.time_us - a.time_us, (0, 4))
        assert within(b.width_us - a.width_us, (-0.4, 0.4))


@pytest.mark.parametrize(("frame_us", "most_stretches"), [(0, 200), (9000, 40)])
def test_loss_takes_its_share_singly_or_in_frames(frame_us, most_stretches):
    impairments = Impairments(loss=0.3, frame_us=frame_us)
    runs = [generate("fcc", "6", seed, impairments=impairments) for seed in range(20)]
    assert sum(map(len, runs)) / (20 * 900) == pytest.approx(0.7, abs=0.05)
    stretches = sum(gap > 400 for run in runs for gap in gaps(run)) / 20
    assert most_stretches / 10 < stretches < most_stretches


def test_noise_has_its_density_and_mean_width():
    impairments = Impairments(loss=1, noise_per_s=5000)
    pulses = generate("etsi", "1", 1, start_us=60e6, impairments=impairments)
    assert len(pulses) == pytest.approx(5100, rel=0.05)
    assert sum(p.width_us for p in pulses) / len(pulses) == pytest.approx(3, rel=0.05)


def test_whole_microseconds():
    pulses = generate("etsi", "5", 1, impairments=Impairments(whole_us=True, noise_per_s=500))
    assert all(p.time_us % 1 == p.width_us % 1 == 0 for p in pulses)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generate("mars", "1", 1), "no signal set 'mars'"),
        (lambda: generate("etsi", "7", 1), "no signal '7'; it has reference, 1"),
        (lambda: generate("fcc", "1", 1, weather=True), "no weather-band signals"),
        (lambda: generate("fcc", "6", 1, freq_mhz=5785), "never into 5775-5795 MHz"),
        (lambda: Impairments(loss=30), "loss must be from 0 to 1"),
        (lambda: Impairments(jitter_us=math.nan), "jitter"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(InputError, match=message):
        call()
