"""The earlier name of tools/bench/kernel.py."""

import sys

from tools.bench import kernel

if __name__ == "__main__":
    sys.exit(kernel.main())
sys.modules[__name__] = kernel
