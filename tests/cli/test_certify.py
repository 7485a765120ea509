import json

import pytest

from dfsd.cli.main import main


@pytest.fixture
def certify(capsys):
    def certify(*words, status):
        assert main(["certify", "--json", "--country", *words]) == status
        return json.loads(capsys.readouterr().out)

    return certify


def kinds(report, verdict):
    return {test["test"] for test in report["tests"] if test["verdict"] == verdict}


def test_a_good_device_passes_and_the_reports_say_what_they_are(tmp_path, capsys):
    assert main(["certify", "--country", "us", "--output", str(tmp_path / "new")]) == 0
    out, err = capsys.readouterr()
    page, text = ((tmp_path / "new" / f"report.{kind}").read_text() for kind in ("html", "json"))
    assert all("not a certification" in each for each in (out, page, text))
    assert "signal 5: 30 of 30" in err
    assert "30/30 (at least 90%)" in out
    assert page.count("<svg") - page.count('class="narrow"') == 8
    assert kinds(json.loads(text), "not required") == {"spreading"}
    assert {"in_service", "in_service_mean", "bandwidth"} < kinds(json.loads(text), "pass")


def test_a_deaf_detector_fails_all_that_needs_a_detection(certify, tmp_path):
    page = tmp_path / "report.html"
    report = certify("DE", "--deaf", "2", "--weather-trials", "50", "--html", str(page), status=1)
    timing = {"cac_start", "cac_end", "move", "closing", "nop", "off_channel_radar"}
    assert kinds(report, "fail") == timing | {"in_service", "bandwidth", "weather_cac"}
    assert "Verdict: FAIL" in page.read_text()


def test_a_slow_radio_fails_though_it_detects(certify):
    report = certify("JP", "--reaction", "300ms", status=1)
    assert "closing" in kinds(report, "fail")
    assert "in_service" not in kinds(report, "fail")


def test_too_few_trials_never_show_the_weather_rate(certify):
    report = certify("DE", "--weather-trials", "300", "--trials", "25", status=1)
    assert (report["verdict"], kinds(report, "inconclusive")) == ("inconclusive", {"weather_cac"})
    assert report["tests"][-1]["result"].startswith("300/300 (at least 99.0%)")
    assert report["tests"][-2]["figures"]["trials"] == 25
    assert {"spreading", "off_channel_time", "off_channel_radar"} < kinds(report, "pass")


def test_borrowed_signals_earn_no_plain_pass(certify):
    report = certify("NP", status=1)
    assert (report["verdict"], kinds(report, "inconclusive")) == ("inconclusive", {"signals"})
    assert not report["own_signals"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["UK"], "did you mean GB"),
        (["US", "--edition", "1999"], "no edition"),
        (["IN"], "no DFS region"),
        (["BD"], "no DFS block of 20 MHz"),
        (["KP", "--width", "160"], "no DFS block of 160 MHz"),
        (["US", "--html", "/no/such/folder/x.html"], "no such folder"),
    ],
)
def test_bad_input_is_refused_before_any_trial(capsys, words, cause):
    assert main(["certify", "--country", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
