import json

import pytest

from dfsd.cli.main import main
from dfsd.radar.impairments import Impairments
from dfsd.radar.reader import PulseParser
from dfsd.radar.waveform import generate


def waveform(capsys, words):
    assert main(["waveform", *words.split()]) == 0
    return capsys.readouterr().out


def test_the_csv_reads_back_as_the_same_pulses(capsys):
    lines = waveform(
        capsys,
        "5 --country DE --edition 2010 --seed 4 --freq 5620 --level -50 --start 9e10 --weather "
        "--loss 30% --frame 900 --jitter 2 --width-error 0.4 --noise 50",
    ).splitlines()
    assert lines[0] == "time_us,width_us,freq_mhz,power_dbm,chirp"
    assert list(map(PulseParser().parse, lines))[1:] == generate(
        "etsi-2010",
        "5",
        4,
        freq_mhz=5620,
        level_dbm=-50,
        start_us=9e10,
        weather=True,
        impairments=Impairments(0.3, 900, 2, 0.4, 50),
    )


def test_json(capsys):
    pulses = json.loads(waveform(capsys, "0 --country US --json"))["pulses"]
    assert len(pulses) == 18
    assert list(pulses[1].values()) == [1428, 1, 5500, -61, 0]


def test_noise_alone(capsys):
    lines = waveform(capsys, "noise --noise 100 --duration 10s").splitlines()
    assert len(lines) == pytest.approx(1000, rel=0.1)


def test_listing(capsys):
    assert "w53-8" in waveform(capsys, "")
    rows = json.loads(waveform(capsys, "--set etsi --list --json"))["signals"]
    assert [row["signal"] for row in rows] == ["reference", *"123456"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("1", "--country DE"),
        ("9 --country US", "fcc has no signal '9'"),
        ("1 --set etsi --edition 2010", "--edition needs --country"),
        ("1 --set etsi --jitter -1", "jitter"),
        ("1 --set etsi --frame 100", "--frame needs --loss"),
        ("1 --set etsi --duration 1s", "--duration is only for"),
        ("1 --set etsi --noise-width 68", "--noise-width needs --noise"),
        ("1 --set fcc+", "no signal set ''"),
        ("5 --set fcc+etsi --weather", "fcc has no weather-band signals"),
        ("noise", "--noise 100"),
        ("noise --noise 1 --duration soon", "'soon' is not a duration"),
    ],
)
def test_bad_input(capsys, words, message):
    assert main(["waveform", *words.split()]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def test_a_receiver_that_misreads_widths(capsys):
    def pulses(words):
        return json.loads(waveform(capsys, f"{words} --set fcc+etsi --json"))["pulses"]

    [sent_us] = {each["width_us"] for each in pulses("etsi:4")}
    read = pulses("etsi:4 --width-bias 3 --chirp-share 50% --no-chirp-flag")
    shares = [(each["width_us"] - 3) / sent_us for each in read]
    assert 0.5 <= min(shares) < 0.7 < max(shares) <= 1
    assert not any(each["chirp"] for each in read)
    assert {each["width_us"] for each in pulses("0 --chirp-share 50% --width-bias 3")} == {4}
    assert {each["width_us"] for each in pulses("noise --noise 20 --noise-width 68")} == {68}
