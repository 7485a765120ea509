"""The earlier name of tools/bench/daemon.py."""

import sys

from tools.bench import daemon

if __name__ == "__main__":
    sys.exit(daemon.main())
sys.modules[__name__] = daemon
