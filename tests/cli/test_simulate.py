import json
import re
from xml.etree import ElementTree

import pytest

from dfsd.cli.main import main


@pytest.fixture
def simulate(tmp_path, capsys):
    def simulate(event, device="{}", status=0):
        (tmp_path / "s.yaml").write_text(
            "config: {country: DE, radios: [{interface: wlan0, preferred: [100/80]}]}\n"
            f"duration: 10m\ndevice: {device}\nevents: [{event}]"
        )
        assert main(["simulate", str(tmp_path / "s.yaml"), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return simulate


@pytest.mark.parametrize(
    ("how", "detected"),
    [
        ("", True),
        (", level_dbm: -50, frequency_mhz: 5565", True),
        (", level_dbm: -75", False),
        (", level_dbm: -30, frequency_mhz: 5580", False),
    ],
)
def test_a_waveform_moves_the_ap_only_if_it_is_strong_enough_and_in_band(simulate, how, detected):
    record = simulate(f"{{at: 5m, waveform: 3{how}}}")
    assert (record["waveforms"][0]["detected_at"] is not None) == detected
    assert len(record["radars"]) == detected
    first = record["transmissions"][0]
    assert (first["channel"], first["end"] < 301) == (100, detected)


def test_a_waveform_in_the_cac_keeps_the_ap_off_the_block(simulate):
    record = simulate("{at: 30s, waveform: reference}")
    assert record["checks"][0]["result"] == "radar"
    assert [sent["channel"] == 100 for sent in record["transmissions"]] == [False]


def test_a_violation_is_exit_status_1(simulate):
    record = simulate("{at: 5m, radar: operating}", device="{reaction: 2s}", status=1)
    assert [violation["rule"] for violation in record["violations"]] == ["closing"]


def test_pictures_of_the_bundled_example(tmp_path, capsys):
    page, picture = tmp_path / "run.html", tmp_path / "run.svg"
    assert main(["simulate", "radar", "--html", str(page), "--svg", str(picture)]) == 0
    printed = capsys.readouterr().out
    assert "Verdict" in printed
    assert " 5m00.41s  wlan0   serving on 36/80" in printed
    assert "3 station(s) dropped" not in printed  # they had left before the return
    assert picture.read_text().strip() in page.read_text()
    assert ElementTree.parse(picture).getroot().tag == "{http://www.w3.org/2000/svg}svg"


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["radra"], "radar"), (["radar", "--html", "/no/such/folder/x.html"], "cannot write it")],
)
def test_bad_input(capsys, words, cause):
    assert main(["simulate", *words]) == 2
    assert cause in capsys.readouterr().err


def test_the_demo_says_what_each_thing_cost_and_what_hostapd_alone_would_do(capsys):
    assert main(["simulate", "radar"]) == 0
    costs, alone, fates, _ = capsys.readouterr().out.splitlines()[-4:]
    shape = r"Without service: 0.4 s for radar, 6\d.\d s for the start, 6\d.\d s for going back."
    assert re.fullmatch(shape, costs) and 10 < float(alone.split()[-4]) < 60
    assert "ended on its first block in 0" in fates
