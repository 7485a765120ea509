"""Where things are unless the config says otherwise."""

from pathlib import Path

CONFIG_FILE = Path("/etc/dfsd/dfsd.yaml")
STATE_DIR = Path("/var/lib/dfsd")
CONTROL_SOCKET = Path("/run/dfsd/control")
HOSTAPD_DIR = Path("/var/run/hostapd")

# Where the .deb and the .ipk put dfsd.
PACKAGED_CODE = Path("/usr/share/dfsd")
PACKAGED_PROGRAM = Path("/usr/bin/dfsd")

OPENWRT_RELEASE = Path("/etc/openwrt_release")
OPENWRT_STATE_DIR = Path("/etc/dfsd/state")  # there, /var is in RAM


def on_openwrt() -> bool:
    return OPENWRT_RELEASE.exists()
