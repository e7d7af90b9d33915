"""Solving in another process, so that the caller is never held up."""
