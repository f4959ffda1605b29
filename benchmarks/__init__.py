"""Benchmarks of search quality and cost. Start with ``python -m benchmarks --help``."""
