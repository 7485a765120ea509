"""tools/bench_daemon.py's memory, idle CPU and start-up figures, on an AP that is on air."""

import tempfile
from pathlib import Path

from tools.bench_daemon import footprint
from tools.lab.rig.site import Site

if __name__ == "__main__":
    with Site("footprint") as site, tempfile.TemporaryDirectory() as folder:
        site.power_on("DE")
        site.hostapd("100/80")
        site.first_beacon("100/80")
        site.join()
        footprint(Path(folder), "wlan0", starts=5, idle_s=300)
