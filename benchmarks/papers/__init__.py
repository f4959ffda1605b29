"""Reproductions of the five papers' experiments: ``python -m benchmarks.papers``."""
