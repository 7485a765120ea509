"""The earlier name of tools/bench/peers.py."""

import sys

from tools.bench import peers

if __name__ == "__main__":
    sys.exit(peers.main())
sys.modules[__name__] = peers
