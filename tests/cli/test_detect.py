import json
import subprocess
import sys

import pytest

from dfsd.cli.main import main
from dfsd.radar.pulse import CSV_HEADER


def csv_text(freq_mhz=5500, power_dbm=-60):
    rows = (f"{1428 * index},1,{freq_mhz},{power_dbm},0" for index in range(18))
    return "\n".join([CSV_HEADER, *rows, ""])


@pytest.fixture
def detect(tmp_path, capsys):
    def run(text, words="", status=0, encoding="utf-8"):
        path = tmp_path / "pulses.csv"
        path.write_text(text, encoding)
        assert main(["detect", str(path), "--country", "DE", *words.split()]) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("freq_mhz", [5260, 5500, 5720, 9400])
def test_json_for_any_frequency(detect, freq_mhz, encoding):
    [found] = json.loads(detect(csv_text(freq_mhz), "--json", encoding=encoding).out)["detections"]
    assert (found["time_us"], found["freq_mhz"], found["signal"]) == (4284, freq_mhz, "reference")


@pytest.mark.parametrize(
    ("words", "power_dbm", "summary"),
    [
        ("", -64, "1 detection in 18 pulses"),
        ("", -65, "no detections in 18 pulses; 18 were below -64 dBm"),
        ("--antenna-gain 6", -60, "18 were below -58 dBm"),
        ("--eirp 20", -60, "18 were below -58.99 dBm"),
        ("--threshold -80", -75, "1 detection in 18 pulses"),
        ("--channel 104/40", -60, "1 detection in 18 pulses"),
        ("--channel 104", -60, "or outside 104/20"),
    ],
)
def test_threshold_and_channel(detect, words, power_dbm, summary):
    assert detect(csv_text(power_dbm=power_dbm), words).out.strip().endswith(summary)


@pytest.mark.parametrize(
    ("words", "count"),
    [("", 1), ("--noise-floor -95", 0), ("--noise-floor -90", 1), ("--threshold -65", 1)],
)
def test_an_rssi_becomes_a_level_only_on_request(detect, words, count):
    log = "".join(
        f"[ 8.1] ath10k_pci: dfs add pulse freq: 5500, width: 1, rssi 30, tsf: {1428 * index:X}\n"
        for index in range(18)
    )
    assert len(json.loads(detect(log, f"--json {words}").out)["detections"]) == count


def test_pulses_out_of_order_get_a_warning(detect):
    header, *rows = csv_text().splitlines()
    assert "time went backwards 17 time(s)" in detect("\n".join([header, *rows[::-1]])).err


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("", "", "no pulses in it"),
        ("Dear diary\n", "", "no pulses in it"),
        (f"{CSV_HEADER}\n1,wide,5500,-60,0\n", "", "pulses.csv:2: width_us is 'wide'"),
        (CSV_HEADER, "--channel 99", "--channel: 99 is not a 5 GHz channel"),
        (CSV_HEADER, "--edition 1999", "no edition '1999'"),
        (CSV_HEADER, "--threshold -60 --eirp 20", "either --threshold"),
    ],
)
def test_bad_input(detect, text, words, message):
    assert message in detect(text, words, status=2).err


def test_a_pipe_is_answered_before_it_closes():
    command = [sys.executable, "-m", "dfsd", "detect", "-", "--country", "US"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as dfsd:
        dfsd.stdin.write(csv_text())
        dfsd.stdin.flush()
        assert "radar like signal 0" in dfsd.stdout.readline()
        assert dfsd.communicate()[0] == "1 detection in 18 pulses\n"
    assert dfsd.returncode == 0


def test_a_receivers_tolerances_can_be_named(detect):
    wide = csv_text().replace(",1,", ",28,")
    assert "no detections" in detect(wide).out
    assert "1 detection" in detect(wide, "--width-error 15 --jitter 16 --chirp-share 40%").out
    assert "from 0.1 to 1" in detect(wide, "--chirp-share 0", status=2).err


def test_other_signals_than_the_countrys(detect):
    assert "like signal 1:" in detect(csv_text(), "--set kr+cn").out
    assert "no signal set 'xx'" in detect(csv_text(), "--set kr+xx", status=2).err
