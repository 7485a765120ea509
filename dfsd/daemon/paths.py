"""Where things are unless the config says otherwise."""

from pathlib import Path

CONFIG_FILE = Path("/etc/dfsd/dfsd.yaml")
STATE_DIR = Path("/var/lib/dfsd")
CONTROL_SOCKET = Path("/run/dfsd/control")
HOSTAPD_DIR = Path("/var/run/hostapd")
