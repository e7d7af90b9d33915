"""Solved policies: selecting one, computing commands and predictions with it, and the policy file."""
