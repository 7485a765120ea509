import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dfsd.errors import InputError
from dfsd.radar.pulse import CSV_HEADER, Pulse
from dfsd.radar.reader import PulseParser

ATH9K = "ath9k_dfs_process_phyerr: type=1, freq=5500, ts=4660, width=2, rssi=30, delta_ts=1428"
ATH10K = "dfs add pulse freq: 5500, width: 2, rssi 30, tsf: 1234"


def read(text, **options):
    parser = PulseParser("f", **options)
    return [pulse for line in text.split("\n") if (pulse := parser.parse(line))]


@pytest.mark.parametrize(
    "text",
    [
        f"{CSV_HEADER}\n1428.5,2,5500,-61,1",
        f"\ufeff{CSV_HEADER}\r\n\r\n,,,,\r\n 1428.5 , 2.0 , 5.5e3 , \N{MINUS SIGN}61 , TRUE \r\n",
        f"Capture 3, lab\n{CSV_HEADER}\n# a remark\n{CSV_HEADER}\n1428.5,2,5500,-61,1,",
        f"```\n{CSV_HEADER}\n1428.5,2,5500,-61,1\n```",
        "1428.5,2,5500,-61,1",
        "1428,5;2;5500;-61;1",
        "sep=;\ntime_us;width_us;freq_mhz;power_dbm;chirp\n1428,5;2;5500;-61;1",
        "Chirp\tWidth (µs)\tTime (µs)\tFreq MHz\tPower (dBm)\n1\t2\t1428.5\t5500\t-61",
        f'note,{CSV_HEADER}\n"a, b","1428.5",2,5500,-61,1',
        "# width_us,time_us,freq_mhz,power_dbm,chirp\n2,1.4285e+03,5500,-61,1.000000e+00",
    ],
)
def test_csv_as_people_save_it(text):
    assert read(text) == [Pulse(1428.5, 2, 5500, -61, True)]


def test_the_chirp_column_may_be_left_out():
    assert read("time_us,width_us,freq_mhz,power_dbm\n1,2,5500,-61") == [Pulse(1, 2, 5500, -61)]


@pytest.mark.parametrize(
    "prefix",
    [
        "",
        "[  812.004] ath: phy0: ",
        "Dec 20 10:00:01 ap kernel: [  812.004] ath10k_pci 0000:01:00.0: ",
        "2026-12-20T10:00:01,004+00:00 ",
        "7,339,5140900,-;",
        "\x1b[32m[  812.004] \x1b[0m",
    ],
)
@pytest.mark.parametrize("line", [ATH9K, ATH9K.replace("type=1, freq", "channel"), ATH10K])
def test_driver_lines(prefix, line):
    log = f"{prefix}wlan0: up\n{prefix}{line}\n{prefix}dfs no pulse pattern detected, yet"
    assert read(log) == [Pulse(4660, 2, 5500, None)]
    assert read(log, noise_floor_dbm=-95) == [Pulse(4660, 2, 5500, -65)]


def test_ath10k_ct_gives_the_chirp_and_the_tsf_keeps_64_bits():
    [pulse] = read(ATH10K.replace("1234", "FFFFFFFF00000001 chirp: 1"))
    assert (pulse.time_us, pulse.chirp) == (0xFFFFFFFF00000001, True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2,5500", "expected 5 fields"),
        ("1,5,2,5500,-61,0", "expected 5 fields"),
        ("nan,2,5500,-61,0", "time_us is 'nan'"),
        ("1e999,2,5500,-61,0", "time_us is '1e999'"),
        ("#VALUE!,2,5500,-61,0", "time_us is '#VALUE!'"),
        ("1.23457E+11,2,5500,-61,0", "lost its last digits"),
        ("1,-2,5500,-61,0", "cannot be negative"),
        ("1,2,5.5,-61,0", "give it in MHz"),
        ("1,2,5500,-61,2", "chirp is '2'"),
        ("time_ms,width_us,freq_mhz,power_dbm", "the header lacks time_us"),
        (f"{CSV_HEADER},time_us", "time_us twice"),
        (ATH9K[:52], "ath9k pulse line is cut short"),
        (ATH10K[:40], "ath10k pulse line is cut short"),
    ],
)
def test_a_bad_line_is_named_and_reading_goes_on(row, message):
    parser = PulseParser("f")
    parser.parse(CSV_HEADER)
    with pytest.raises(InputError, match=f"^f:2: .*{message}"):
        parser.parse(row)
    assert parser.parse("1,2,5500,-61,0") == Pulse(1, 2, 5500, -61)


def test_what_is_ambiguous_is_not_guessed():
    with pytest.raises(InputError, match="the header above"):
        read("seconds,w,f,p,c\n1,2,5500,-61,0")
    with pytest.raises(InputError, match="thousands"):
        read("1.428;2,5;5500;-61;0")


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    line=st.sampled_from([CSV_HEADER, "1,2,5500,-61,0", ATH9K, ATH10K]),
    cut=st.integers(0, 90),
    damage=st.text(max_size=5) | st.text('",;\r\0e.-9', max_size=5),
)
def test_damage_gives_a_sane_pulse_or_an_input_error(line, cut, damage):
    with contextlib.suppress(InputError):
        for pulse in read(f"{CSV_HEADER}\n{line[:cut]}{damage}{line[cut + 1 :]}"):
            assert pulse.width_us >= 0
