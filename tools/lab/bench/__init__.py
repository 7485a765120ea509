"""The parts of tools/bench_kernel.py."""
