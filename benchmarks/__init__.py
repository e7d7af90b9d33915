"""Measurements behind docs/developer/benchmarks.md and docs/developer/paper.md."""
