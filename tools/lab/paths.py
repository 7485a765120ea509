"""Where things are, on the host and inside the machine."""

from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]

GUEST_PYTHON = Path("/usr/bin/python3")
GUEST_PROJECT = Path("/opt/lab/project")
GUEST_LIBRARIES = Path("/opt/lab/libraries")
GUEST_HOSTAPD = Path("/opt/lab/hostapd")
GUEST_PACKAGES = Path("/opt/lab/packages")
GUEST_JOB = Path("/opt/lab/job")
GUEST_OUT = Path("/opt/lab/out")

# Files in the output directory by which the machine talks to the host.
STATUS_FILE = "status"
POWER_CUT_FILE = "power-cut"
