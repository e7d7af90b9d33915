"""Velocities that are given as a speed and a direction."""

from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.readers.currents.source import without_fills
from flow_planner.readers.notes import Notes


def from_speed_and_bearing(speed: Array, bearing: Array, factor: float, convention: str, notes: Notes) -> Any:
    """Return `east + 1j * north` in m/s. The flow goes `to`, or comes `from`, a bearing in radians."""
    bearing = np.where(speed == 0, 0, bearing)
    # Packing can round 360 degrees up a little.
    if (impossible := (speed < 0) | (np.abs(bearing) > 2 * np.pi + 0.015)).any():
        notes.add_warning("negative speeds, and directions beyond a full turn, are taken as missing")
    speed, _ = without_fills(speed, speed, [factor] * 2, notes)
    return np.where(impossible, np.nan, speed) * 1j * np.exp(-1j * bearing) * (1 if convention == "to" else -1)
