"""Solving beside a running node, and remembering the results."""
