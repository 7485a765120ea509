"""The earlier name of tools/bench/commands.py."""

import sys

from tools.bench import commands

if __name__ == "__main__":
    sys.exit(commands.main())
sys.modules[__name__] = commands
