"""The .deb, with Debian's own dpkg and systemd."""

import json
import shutil
import time
from pathlib import Path

import pytest

from tools.lab.paths import GUEST_PACKAGES
from tools.lab.rig import judge
from tools.lab.rig.site import AP
from tools.lab.rig.system import run
from tools.lab.rig.systemd import Systemd

pytestmark = pytest.mark.packages

UNITS, PACKAGE_UNITS = Path("/run/lab-units"), Path("/usr/lib/systemd/system")
CONFIG, LEDGER = Path("/etc/dfsd/dfsd.yaml"), Path("/var/lib/dfsd/ledger.json")


def debian_with_hostapd(site, hostapd):
    """dpkg gets a database of its own, in which only Python is installed."""
    database = site.directory / "dpkg"
    for folder in "info", "updates":
        (database / folder).mkdir(parents=True)
    (database / "info/python3.list").touch()
    (database / "status").write_text(
        "Package: python3\nStatus: install ok installed\nVersion: 3.11.2\nArchitecture: all\n"
        "Maintainer: none\nDescription: none\n"
    )
    systemd = Systemd(site.directory)
    site.cleanup.callback(systemd.kill)
    site.cleanup.callback(shutil.rmtree, database)
    shutil.rmtree(CONFIG.parent, ignore_errors=True)
    for path in UNITS / "dfsd.service", "/usr/local/bin/dfsd", "/usr/sbin/policy-rc.d":
        Path(path).unlink(missing_ok=True)
    shutil.copy(hostapd.config_path, "/etc/hostapd/hostapd.conf")
    # The host's own services must not start here.
    run("mount", "-t", "tmpfs", "units", PACKAGE_UNITS)
    site.cleanup.callback(run, "umount", PACKAGE_UNITS)
    systemd.start(PACKAGE_UNITS)
    systemd.systemctl("start", "hostapd")
    return systemd, ("env", f"DPKG_ADMINDIR={database}", "dpkg", "--force-unsafe-io")


def test_the_deb_installs_upgrades_and_goes_without_a_gap_in_service(site):
    """It needs no config of its own, and neither a new version nor its removal forgets a radar."""
    site.power_on("DE")
    hostapd = site.hostapd("100/80", start=False, chanlist=100)
    systemd, dpkg = debian_with_hostapd(site, hostapd)
    systemd.inside("mount", "--bind", str(UNITS), "/etc/systemd/system")
    first, second = (str(*(GUEST_PACKAGES / n).glob("*.deb")) for n in "12")
    site.first_beacon("100/80", within_s=160)
    station, began = site.join(), time.time()

    said = systemd.inside(*dpkg, "--install", first)
    (site.directory / "install.log").write_text(said)
    assert "chanlist=100 only repeats the channel" in said
    assert systemd.show("ActiveState") == "active"
    assert systemd.show("FragmentPath") == str(PACKAGE_UNITS / "dfsd.service")
    assert (UNITS / "multi-user.target.wants/dfsd.service").is_symlink()
    assert list(Path("/usr/share/dfsd/dfsd/__pycache__").glob("lean.*.pyc"))
    time.sleep(2)
    radar = site.check_seamless_move(station)

    CONFIG.write_text(config := CONFIG.read_text() + "    return: immediately\n")
    pid = systemd.show("MainPID")
    systemd.inside(*dpkg, "--install", second)
    assert systemd.show("MainPID") not in (pid, "0")
    [radio] = json.loads(systemd.inside("dfsd", "channels", "--json"))["radios"]
    assert [c["channel"] for c in radio["channels"] if c["radars"]] == [100, 104, 108, 112]

    systemd.inside(*dpkg, "--remove", "dfsd")
    assert systemd.show("ActiveState") == "inactive"
    assert not Path("/usr/share/dfsd").exists()
    assert CONFIG.read_text() == config
    assert '"100"' in LEDGER.read_text()
    systemd.inside(*dpkg, "--purge", "dfsd")
    assert not (CONFIG.parent.exists() or LEDGER.exists())

    time.sleep(5)
    judge.check_beacons_unbroken(site.air, AP, began, time.time())
    judge.check_vacated(site.air, radar)
    assert station.drops == 0
