"""The interface to Numba. Nothing outside this folder imports Numba or llvmlite."""
