import math
import pickle
from dataclasses import replace
from random import Random

import pytest

from dfsd.radar.detector import Detector
from dfsd.radar.impairments import CLEAN, Impairments, noise
from dfsd.radar.pulse import Pulse
from dfsd.radar.signals import SIGNAL_SETS, load_signal_set
from dfsd.radar.tolerances import USUAL_TOLERANCES, Tolerances
from dfsd.radar.waveform import generate

LOSSY = Impairments(loss=0.3, jitter_us=2, width_error_us=0.4)
DRIVER = replace(LOSSY, whole_us=True, chirp_flag=False)
FRAMES = replace(DRIVER, noise_per_s=20, noise_width_us=68)
EVERY_SIGNAL = [(name, signal) for name in SIGNAL_SETS for signal in load_signal_set(name).signals]
# With 30% lost, it too often leaves nothing to find, so it has tests of its own.
EVERY_SIGNAL.remove(("kr", "4"))


def detections(pulses, table="etsi", *band_mhz):
    detector = Detector(table, -62, *band_mhz)
    return [found for pulse in pulses if (found := detector.feed(pulse))]


def rate(table, name, impairments, trials, change=lambda pulse: pulse, tolerances=USUAL_TOLERANCES):
    mhz = load_signal_set(table).signal(name).default_freq_mhz
    hits = 0
    for seed in range(trials):
        detector = Detector(table, -62, mhz - 10, mhz + 10, tolerances)
        pulses = generate(table, name, seed, start_us=3e5, impairments=impairments)
        hits += any(detector.feed(change(p)) and p.time_us >= 3e5 for p in pulses)
    return hits / trials


def poisson(per_s, duration_s, whole_us=False):
    impairments = Impairments(noise_per_s=per_s, whole_us=whole_us)
    return noise(impairments, Random(5), 0, 1e6 * duration_s, 5500, -50)


def train(count, pri_us=1428, width_us=1, freq_mhz=5500, start_us=0):
    return [Pulse(start_us + n * pri_us, width_us, freq_mhz, -60) for n in range(count)]


@pytest.mark.parametrize(("table", "signal"), EVERY_SIGNAL)
def test_every_signal_is_found(table, signal):
    row = load_signal_set(table).signal(signal)
    trials = 10 if row.hops or row.bursts.high else 200 if row.pulses.low <= 12 else 40
    assert rate(table, signal, CLEAN, trials) == 1
    assert rate(table, signal, LOSSY, trials) >= 0.95
    assert rate(table, signal, replace(LOSSY, whole_us=True), trials) >= 0.95
    assert rate(table, signal, replace(LOSSY, noise_per_s=300), min(trials, 40)) >= 0.8


@pytest.mark.parametrize("signal", ["5", "4"])
def test_chirps_are_found_without_the_flag(signal):
    table = "fcc" if signal == "5" else "etsi"
    assert rate(table, signal, LOSSY, 200, lambda pulse: replace(pulse, chirp=False)) >= 0.95


@pytest.mark.parametrize(
    ("table", "signal"),
    [
        *(("etsi", name) for name in "1456"),
        *(("fcc", name) for name in "0245"),
        *(("jp", "w53-4"), ("kr", "2"), ("cn", "3"), ("fcc+etsi", "etsi:5")),
    ],
)
def test_a_real_receivers_errors_hide_no_signal(table, signal):
    worst = replace(FRAMES, jitter_us=8, width_bias_us=3, chirp_share=0.5)
    assert rate(table, signal, worst, 30) >= 0.9
    assert rate(table, signal, replace(DRIVER, width_error_us=2, chirp_share=0.5), 30) >= 0.9
    assert rate(table, signal, replace(DRIVER, jitter_us=16), 30, tolerances=Tolerances(16)) >= 0.9


@pytest.mark.parametrize(
    ("impairments", "named"),
    [
        (Impairments(jitter_us=60), Tolerances(jitter_us=60)),
        (Impairments(width_bias_us=8), Tolerances(width_error_us=8)),
    ],
)
def test_a_worse_receiver_must_name_its_tolerances(impairments, named):
    assert rate("kr", "1", impairments, 20) < 0.8
    assert rate("kr", "1", impairments, 20, tolerances=named) == 1


def test_an_exact_receiver_can_rule_more_out():
    exact = Tolerances(jitter_us=0, width_error_us=0, chirp_share=1)
    assert rate("etsi", "4", CLEAN, 10, tolerances=exact) == 1
    assert rate("fcc", "0", Impairments(width_bias_us=3), 10, tolerances=exact) == 0


@pytest.mark.parametrize(
    ("times_us", "pulses"),
    [
        ((0, 333, 667), [3]),
        ((0, 333, 90_000, 90_667), [4]),
        ((0, 345, 40_000, 90_000, 90_320), [4]),
        ((0, 333, 90_000), []),
        ((0, 333, 333, 334), []),
        ((0, 333, 400_000, 400_333), []),
    ],
    ids=["a hop", "two pairs", "and a lone pulse", "one pair", "duplicates", "two sweeps"],
)
def test_short_hops_add_up(times_us, pulses):
    found = detections([Pulse(time_us, 1, 5500, -60) for time_us in times_us], "kr")
    assert [(each.signal, each.pulses) for each in found] == [("4", each) for each in pulses]


def test_koreas_hopping_signal_is_found():
    assert rate("kr", "4", CLEAN, 30) == 1
    assert rate("kr", "4", replace(DRIVER, jitter_us=8, width_bias_us=3), 100) >= 0.85


@pytest.mark.parametrize("table", ["fcc", "jp"])
@pytest.mark.parametrize("per_s", [1, 20, 100])
def test_frames_are_no_long_sequence(table, per_s):
    frames = noise(replace(FRAMES, noise_per_s=per_s), Random(1), 0, 4e9 / per_s, 5500, -50)
    assert detections(frames, table) == []


def test_frames_that_have_just_set_in_are_none_either():
    assert not any(
        detections(noise(FRAMES, Random(n), 0, 2e6, 5500, -50), "fcc") for n in range(50)
    )


def test_one_long_sequence_does_not_hide_the_next():
    unflagged = Impairments(chirp_flag=False, chirp_share=0.5)
    plays = [generate("fcc", "5", n, start_us=n * 15e6, impairments=unflagged) for n in range(10)]
    assert len(detections((pulse for play in plays for pulse in play), "fcc")) == 10


@pytest.mark.parametrize(
    ("table", "pri_us", "reported"),
    [
        ("fcc", 4000, [("1b", 4000)]),
        ("etsi", 100, [("3", 300)]),
        ("fcc", 7000, []),
        ("kr", 2000, []),
    ],
)
def test_a_train_outside_the_tables_counts_if_a_multiple_or_fraction_fits(table, pri_us, reported):
    assert [(d.signal, d.pri_us) for d in detections(train(20, pri_us), table)] == reported


def test_joined_tables_are_searched_at_once():
    slow, fast = train(10, 4000, width_us=12), train(25, 160, start_us=1e6)
    assert [found.signal for found in detections(slow, "fcc")] == []
    assert [found.signal for found in detections(slow + fast, "fcc+etsi")] == ["etsi:2", "2"]


@pytest.mark.parametrize("table", ["etsi", "fcc", "jp", "kr"])
@pytest.mark.parametrize(("per_s", "whole_us"), [(100, False), (300, True), (10_000, False)])
def test_noise_raises_no_alarm(table, per_s, whole_us):
    assert detections(poisson(per_s, 25_000 / per_s, whole_us), table) == []


@pytest.mark.parametrize("per_s", [1, 100])
def test_wide_noise_is_no_long_sequence(per_s):
    rng = Random(1)
    pulses = [replace(p, width_us=rng.uniform(0, 110)) for p in poisson(per_s, 5000 / per_s)]
    assert detections(pulses, "fcc") == []


def test_the_edge_of_the_band_is_part_of_its_last_channel():
    pulses = [replace(p, freq_mhz=5509 + n % 2) for n, p in enumerate(train(4))]
    assert detections(pulses, "etsi", 5490, 5510)


def test_the_threshold_itself_counts_and_less_does_not():
    assert detections(generate("etsi", "1", 1, level_dbm=-62))
    assert not detections(generate("etsi", "1", 1, level_dbm=-62.1))


@pytest.mark.parametrize(
    ("freq_mhz", "count"), [(5489, 0), (5490, 1), (5545, 1), (5570, 1), (5571, 0)]
)
def test_only_the_band_is_heard(freq_mhz, count):
    assert len(detections(train(18, freq_mhz=freq_mhz), "etsi", 5490, 5570)) == count


@pytest.mark.parametrize(
    "pulses",
    [
        train(3),
        train(50, pri_us=102_400),
        train(50, width_us=45),
        [replace(p, width_us=1 + 1.5 * n) for n, p in enumerate(train(10))],
        [replace(p, freq_mhz=5260 + 20 * n) for n, p in enumerate(train(18))],
        [p for p in train(3) for _ in range(3)],
    ],
    ids=["too few", "beacons", "too wide", "changing width", "changing channel", "duplicates"],
)
def test_what_is_no_radar(pulses):
    assert detections(pulses) == []


@pytest.mark.parametrize(
    ("table", "signal"),
    [
        *(("etsi", name) for name in ("reference", "1", "3", "4", "5")),
        *(("fcc", name) for name in ("0", "1a", "1b", "2", "3", "4", "5")),
        *(("jp", name) for name in ("w53-3", "w53-5", "w53-8", "w56-2", "w56-chirp")),
    ],
)
def test_a_waveform_is_named_and_reported_once(table, signal):
    assert [found.signal for found in detections(generate(table, signal, 2), table)] == [signal]


def test_a_detection_gives_the_measurements():
    [found] = detections(train(10, pri_us=2000, width_us=3, start_us=2**63))
    assert (found.time_us - 2**63, found.pri_us, found.width_us) == (6000, 2000, 3)


def test_a_reset_clock_ends_the_hold_off():
    assert len(detections(train(18, start_us=9e9) + train(18))) == 2


def test_pulses_before_a_reset_do_not_join_those_after_it():
    assert detections(train(3) + train(1, start_us=9e9) + train(6)[3:]) == []


def test_two_radios_keep_their_own_clocks():
    both = zip(train(18, start_us=9e9), train(18, freq_mhz=5300), strict=True)
    assert {d.freq_mhz for d in detections(p for pair in both for p in pair)} == {5300, 5500}


def test_a_flood_of_one_width_hides_no_radar_of_another():
    flood = [replace(p, width_us=1) for p in poisson(50_000, 0.1)]
    pulses = sorted(flood + train(15, width_us=12, start_us=50_000), key=lambda p: p.time_us)
    assert [found.width_us for found in detections(pulses) if found.width_us > 2] == [12]


def test_nonsense_is_ignored():
    fields = ("time_us", "width_us", "freq_mhz", "power_dbm")
    junk = [
        replace(train(1)[0], **{field: value})
        for field in fields
        for value in (math.nan, math.inf, -math.inf, -1.0)
    ]
    assert len(detections(junk + train(18, start_us=1e6))) == 1


def test_memory_is_bounded():
    def held(count):
        rng, detector = Random(1), Detector("jp", -62)
        for index in range(count):
            freq_mhz = 5500 if index % 2 else 1000 + 20 * index
            detector.feed(Pulse(0, rng.uniform(0, 4), freq_mhz, -50, chirp=True))
        return len(pickle.dumps(detector))

    assert held(8000) < 1.1 * held(1000)
