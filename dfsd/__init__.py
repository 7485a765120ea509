"""A DFS master for Linux access points."""

__version__ = "0.1.0"
