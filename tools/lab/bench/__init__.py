"""The parts of tools/bench/kernel.py."""
