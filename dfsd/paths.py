"""Where things are unless the config says otherwise."""

from pathlib import Path

CONFIG_FILE = Path("/etc/dfsd/dfsd.yaml")
STATE_DIR = Path("/var/lib/dfsd")
LEDGER_FILE, HISTORY_FILE = "ledger.json", "history.jsonl"  # in that folder
CONTROL_SOCKET = Path("/run/dfsd/control")
HOSTAPD_DIR = Path("/var/run/hostapd")

# Where the packages put dfsd.
PACKAGED_CODE = Path("/usr/share/dfsd")
PACKAGED_PROGRAM = Path("/usr/bin/dfsd")

OPENWRT_RELEASE = Path("/etc/openwrt_release")
OPENWRT_STATE_DIR = Path("/etc/dfsd/state")  # there, /var is in RAM
OPENWRT_WIFI_SCRIPT = Path("/lib/netifd/wireless/mac80211.sh")
OPENWRT_PACKAGE_LISTS = Path("/lib/apk/packages"), Path("/usr/lib/opkg/info")
WIRELESS = "/etc/config/wireless"
