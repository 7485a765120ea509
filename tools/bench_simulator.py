"""The earlier name of tools/bench/simulator.py."""

import sys

from tools.bench import simulator

if __name__ == "__main__":
    sys.exit(simulator.main())
sys.modules[__name__] = simulator
