"""Rebuilds docs/benchmarks.md: `python -m benchmarks [SUITE…]`."""
