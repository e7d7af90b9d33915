"""Measurements behind docs/benchmarks.md and docs/paper.md."""
