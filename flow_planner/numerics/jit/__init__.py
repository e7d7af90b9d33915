"""Numba's plumbing. Nothing outside this folder imports Numba or llvmlite."""
