"""Choosing where a vehicle that has left the domain comes back in."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.control.clearance_map import ClearanceMap

SHIFTS = np.array([0, 1, -1, 2, -2, 3, -3, 5, -5, 8, -8, 13, -13])  # Along each axis, in insets.
LEGS = 32


def reentry_point(clearance: ClearanceMap, position: Array, inset: float) -> Array | None:
    """Return the nearest place, `inset` metres inside the domain, to which a straight line is clear, if any is found.

    The line keeps half the margin from what is known, unless the vehicle is already nearer than that.
    """
    scenario, domain = clearance.scenario, clearance.scenario.domain
    insets = np.minimum(inset, domain.size / 4)
    shifts = (SHIFTS[:, None, None] * np.diag(insets)).reshape(-1, len(position))
    places = np.unique(np.clip(position + shifts, domain.lower + insets, domain.upper - insets), axis=0)
    clearance = clearance.without_edge()
    needed = max(min(scenario.solver.margin, float(clearance.clearance(position[None])[0])) / 2, 0.0)
    for place in sorted(places, key=lambda place: math.dist(place, position)):
        if clearance.along(np.linspace(position, place, LEGS + 1)).min() > needed:
            return np.array(place)
    return None
