"""A DFS master for Linux access points."""

from dfsd import earlier

__version__ = "0.2.0"

earlier.install()
