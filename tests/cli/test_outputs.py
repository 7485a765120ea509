"""No output option may replace an input, or dfsd's state."""

import re
from pathlib import Path

import pytest

import dfsd
from dfsd.cli.main import main
from dfsd.daemon import statefile

FILES = {
    "ap.log": "May  5 12:00:00 ap hostapd: wlan0: AP-ENABLED\n",
    "site.yaml": "{country: DE, radios: [{interface: wlan0}]}\n",
    "run.yaml": "{config: site.yaml, duration: 1s}\n",
    "ap.conf": "interface=wlan0\ncountry_code=DE\nhw_mode=a\nchannel=36\n",
    "ap.conf.old": "interface=wlan0\ncountry_code=DE\nhw_mode=a\nchannel=40\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("soft").symlink_to("ap.log")
    Path("hard").hardlink_to("ap.log")
    Path("folder").mkdir()


@pytest.mark.parametrize(
    "command",
    [
        "replay ap.log --country DE --html ap.log",
        "replay ap.log --country DE --html folder/../ap.log",
        "replay ap.log --country DE --html soft",
        "replay soft --country DE --html hard",
        "replay - --country DE --html ap.log",
        "replay ap.log --config site.yaml --html site.yaml",
        "simulate run.yaml --svg run.yaml",
        "simulate run.yaml --html site.yaml",
        "init ap.conf -o ap.conf --force",
        "init ap.conf.old -o ap.conf --force",
    ],
)
def test_an_input_is_never_replaced(command, capsys, monkeypatch):
    with Path("ap.log").open() as stdin:
        monkeypatch.setattr("sys.stdin", stdin)
        assert main(command.split()) == 2
    assert "this command reads that file" in capsys.readouterr().err
    assert {name: Path(name).read_text() for name in FILES} == FILES


def test_what_an_earlier_command_read_may_be_replaced():
    assert main(["replay", "ap.log", "--country", "DE"]) == 0
    assert main(["simulate", "run.yaml", "--svg", "ap.log"]) == 0
    assert Path("ap.log").read_text().startswith("<svg")


def test_no_command_writes_a_file_by_itself():
    writes = re.compile(r"""\.write_(?:text|bytes)\(|open\([^)]*["'][wax]b?["']|replace_file\(""")
    commands = (Path(dfsd.__file__).parent / "cli").glob("*.py")
    assert [path.name for path in commands if writes.search(path.read_text())] == []


@pytest.mark.parametrize("name", ["ledger.json", "history.jsonl"])
@pytest.mark.parametrize("by", ["name", "soft link", "hard link"])
@pytest.mark.parametrize("command", ["simulate run.yaml --html", "init ap.conf --force -o"])
def test_no_output_replaces_dfsds_state(capsys, name, by, command):
    state, data = Path("folder", name), statefile.encode({}, {}, {}, "boot", 0.0)
    state.write_bytes(data)
    (Path("other").hardlink_to if by == "hard link" else Path("other").symlink_to)(state)
    assert main([*command.split(), str(state) if by == "name" else "other"]) == 2
    assert "keeps its state" in capsys.readouterr().err and state.read_bytes() == data


def test_nor_do_the_metrics(capsys):
    Path("site.yaml").write_text(
        "{country: DE, metrics_file: ledger.json, radios: [{interface: a}]}"
    )
    assert main(["simulate", "run.yaml"]) == 2 and "keeps its state" in capsys.readouterr().err
