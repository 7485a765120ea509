"""tools/bench/daemon.py's memory, idle CPU and start-up figures, on an AP that is on air."""

import subprocess
import tempfile
from pathlib import Path

from tools.bench.daemon import footprint, radio_config, start, start_up
from tools.lab.rig.site import Site

if __name__ == "__main__":
    with Site("footprint") as site, tempfile.TemporaryDirectory() as folder:
        site.power_on("DE")
        site.hostapd("100/80")
        site.first_beacon("100/80")
        site.join()
        config = radio_config(Path(folder), "wlan0")
        # Python looks for files on the host, and an idle machine's clock would skip meanwhile.
        with subprocess.Popen(["chrt", "--idle", "0", "sh", "-c", "while :; do :; done"]) as busy:
            first, _ = start(config)  # fills the caches that a package's install fills
            first.terminate()
            first.communicate()
            start_up(config, starts=7)
            busy.kill()
        footprint(config, idle_s=300)
