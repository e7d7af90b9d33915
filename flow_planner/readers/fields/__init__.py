"""Gridded fields that open and close water: the water level, and those that limits are set on."""
