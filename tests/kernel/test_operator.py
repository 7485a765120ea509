"""The operator's commands on a real kernel, from a hostapd.conf to a running service."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tools.lab.rig import judge
from tools.lab.rig.site import AP
from tools.lab.rig.systemd import Systemd

pytestmark = pytest.mark.either_kernel

DFSD = sys.executable, "-m", "dfsd"
UNITS = Path("/run/lab-units")  # the one folder that the lab's systemd reads


def dfsd(site, *words, status=0):
    done = subprocess.run([*DFSD, *map(str, words)], capture_output=True, text=True, check=False)
    with (site.directory / "commands.log").open("a") as log:
        log.write(f"$ dfsd {' '.join(map(str, words))}\n{done.stdout}{done.stderr}\n")
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_operator_check_reads_the_kernel_and_changes_nothing(site):
    """It passes a sound site, names each fault of another, and never disturbs the beacons."""
    site.power_on("DE", radio_count=3)
    hostapd = site.hostapd("36/80", bss_count=2)
    site.first_beacon("36/80")
    began = time.time()
    config = site.directory / "dfsd.yaml"
    dfsd(site, "init", hostapd.config_path, "--output", config)
    config.write_text(config.read_text() + "    scout: wlan2\n")
    said = dfsd(site, "check", "--config", config)
    for fact in "DFS region ETSI", "leaves out 120-128", "with 2 BSS", "has country_code", "scout":
        assert fact in " ".join(said.split())

    config.write_text("country: US\nradios: [{interface: wlan0, scout: wlan0_1}, {interface: lo}]")
    said = dfsd(site, "check", "--config", config, status=1)
    for fault in "country is DE", "country_code=US", "same radio", "no Wi-Fi interface lo":
        assert fault in " ".join(said.split())
    judge.check_beacons_unbroken(site.air, AP, began, time.time())


def test_operator_installs_the_service_and_steers_it(site):
    """One command sets the service up; a reported radar and a switch then show on the air."""
    site.power_on("DE")
    hostapd = site.hostapd("100/80", start=False)
    systemd = Systemd(site.directory)
    (UNITS / "dfsd.service").unlink()
    shutil.rmtree("/etc/dfsd", ignore_errors=True)
    Path("/usr/local/bin/dfsd").unlink(missing_ok=True)
    site.cleanup.callback(systemd.kill)
    shutil.copy(hostapd.config_path, "/etc/hostapd/hostapd.conf")
    systemd.start()
    systemd.inside("mount", "--bind", str(UNITS), "/etc/systemd/system")
    systemd.systemctl("start", "hostapd")
    hostapd.wait_until_answering()

    said = systemd.inside(*DFSD, "install")
    (site.directory / "install.log").write_text(said)
    assert systemd.show("ActiveState") == "active"
    assert (UNITS / "multi-user.target.wants/dfsd.service").is_symlink()
    site.first_beacon("100/80", within_s=160)
    time.sleep(1)
    assert "100/80, listening for radar" in dfsd(site, "status")

    dfsd(site, "radar", "100/80")
    site.on_air("36/80", within_s=10)
    time.sleep(1)
    assert "non-occupancy" in dfsd(site, "switch", "100/80", status=1)
    assert "100-112   barred" in dfsd(site, "channels")
    assert "100/80 to 36/80, inside the budgets" in dfsd(site, "history")
    dfsd(site, "switch", "44/40")
    site.on_air("44/40", within_s=10)
    assert json.loads(dfsd(site, "status", "--json"))["radios"][0]["wanted"] == "44/40"

    # Installed again, the sandbox lets a hook and metrics through, in another user's closed home.
    home = Path("/home/operator")
    (home / "metrics").mkdir(parents=True)
    (home / "hook").write_text(
        '#!/bin/sh\n[ "$DFSD_EVENT" != radar ] || echo "$DFSD_CHANNELS" >/run/elsewhere/told\n'
    )
    (home / "hook").chmod(0o755)
    for folder in home, home / "metrics":
        folder.chmod(0o700)
        shutil.chown(folder, "nobody")
    with Path("/etc/dfsd/dfsd.yaml").open("a") as config:
        config.write(f"hook: {home}/hook\nmetrics_file: {home}/metrics/dfsd.prom\n")
        config.write("control_socket: /run/elsewhere/control\n")
    systemd.inside(*DFSD, "install")
    dfsd(site, "radar", "52/40")
    time.sleep(5)
    assert Path("/run/elsewhere/told").read_text() == "52,56\n"
    assert 'dfsd_radars_total{channel="100"} 1' in (home / "metrics/dfsd.prom").read_text()
