"""dfsd install, below a temporary root. tests/kernel/test_operator.py runs it under systemd."""

import json
import subprocess
from pathlib import Path

import pytest

from dfsd.cli.main import main
from dfsd.daemon.config import load_config
from dfsd.hostapd.conf import find_hostapd_confs

CONFIG, UNIT = "etc/dfsd/dfsd.yaml", "etc/systemd/system/dfsd.service"
LEAST = "country: DE\nradios: [{interface: wlan0}]\n"


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.fixture
def install(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda command, **_: pytest.fail(f"ran {command}"))
    put(tmp_path / "etc/hostapd/2g.conf", "interface=wlan0\ncountry_code=DE\nchannel=6")
    put(tmp_path / "etc/hostapd/5g.conf", "interface=wlan1\ncountry_code=DE\nchannel=100")

    def run(*options, status=0):
        assert main(["install", "--root", str(tmp_path), *options]) == status
        return "".join(capsys.readouterr())

    return run


def test_from_hostapd_conf_to_a_unit_that_starts_this_installation(install, tmp_path):
    install()
    assert [radio.interface for radio in load_config(tmp_path / CONFIG).radios] == ["wlan1"]
    program = (tmp_path / "usr/local/bin/dfsd").readlink()
    assert program.is_file()
    assert f"\nExecStart={program} run --config /{CONFIG}\n" in (tmp_path / UNIT).read_text()
    assert (tmp_path / UNIT).read_text() == install("--print-unit")


def test_a_second_run_loses_nothing(install, tmp_path):
    put(tmp_path / CONFIG, LEAST)
    put(tmp_path / UNIT, "mine")
    assert "dfsd.service.old" in install()
    install()
    assert (tmp_path / CONFIG).read_text() == LEAST
    assert (tmp_path / f"{UNIT}.old").read_text() == "mine"
    assert "exists" in install("--country", "FR", status=2)


def test_a_dry_run_changes_nothing(install, tmp_path):
    before = sorted(tmp_path.rglob("*"))
    assert f"write {tmp_path / UNIT}" in json.loads(install("--dry-run", "--json"))["steps"]
    assert sorted(tmp_path.rglob("*")) == before


def test_a_failed_check_stops_it_unless_forced(install, tmp_path):
    put(tmp_path / CONFIG, "country: DE\nradios: [{interface: wlan0, allowed: 144}]")
    assert "Nothing was changed" in install(status=1)
    assert not (tmp_path / UNIT).exists()
    install("--force")
    assert (tmp_path / UNIT).exists()


def test_with_nothing_to_start_from(install, tmp_path):
    (tmp_path / "etc/hostapd/5g.conf").unlink()
    assert "--hostapd-conf" in install(status=2)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("state_dir: /srv/my 5% state", ' "-/srv/my 5%% state"'),
        ("state_dir: state", " -/etc/dfsd/state"),
        ("metrics_file: /run/metrics/dfsd.prom", "RuntimeDirectory=dfsd metrics\n"),
        ("metrics_file: /tmp/metrics/dfsd.prom", "PrivateTmp=no"),
        ("peers: {broker: 'mqtt://b.example'}", "AF_NETLINK AF_INET AF_INET6\nIPAddressDeny=\n"),
        ("state_dir: state", "AF_UNIX AF_NETLINK\nIPAddressDeny=any\n"),
        ("hook: /home/ann/tell", "ProtectHome=read-only"),
        ("hook: /usr/local/bin/tell", "AF_NETLINK AF_INET AF_INET6\nIPAddressDeny=\n"),
    ],
)
def test_the_sandbox_lets_the_configs_paths_through(install, tmp_path, setting, words):
    put(tmp_path / CONFIG, LEAST + setting)
    assert words in install("--print-unit")


def test_a_running_hostapds_file_comes_before_the_usual_places(tmp_path):
    put(tmp_path / "etc/hostapd/hostapd.conf", "interface=wlan0")
    put(tmp_path / "mine.conf", "interface=wlan0")
    put(tmp_path / "proc/7/comm", "hostapd\n")
    put(tmp_path / "proc/7/cmdline", f"hostapd\0-P\0{tmp_path}/pid\0{tmp_path}/mine.conf\0")
    assert [conf.path for conf in find_hostapd_confs(tmp_path)] == [Path(tmp_path, "mine.conf")]
