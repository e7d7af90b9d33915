"""Solved policies: choosing one, steering and forecasting with it, and their file."""
