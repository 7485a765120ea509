"""A DFS master for Linux access points."""

__version__ = "0.2.0"
