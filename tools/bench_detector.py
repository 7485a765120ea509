"""The earlier name of tools/bench/detector.py."""

import sys
from pathlib import Path

if not __package__:  # it is run by its path
    sys.path[0] = str(Path(__file__).resolve().parent.parent)

from tools.bench import detector

if __name__ == "__main__":
    sys.exit(detector.main())
sys.modules[__name__] = detector
