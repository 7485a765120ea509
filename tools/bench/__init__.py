"""The benchmarks. Run each as `python -m tools.bench.NAME`."""
