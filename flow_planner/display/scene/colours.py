"""Colour ramps for the node. It cannot borrow Matplotlib's, which fails to load on a read-only system."""

import numpy as np

from flow_planner.model.checks import Array

SLOW_TO_FAST_FLOW = np.array([(0.5, 0.73, 0.86), (0.25, 0.56, 0.77), (0.07, 0.37, 0.66), (0.03, 0.19, 0.42)])
FASTEST_TO_CHEAPEST = np.array(
    [
        (0.99, 0.65, 0.21),
        (0.92, 0.45, 0.34),
        (0.8, 0.28, 0.47),
        (0.63, 0.11, 0.61),
        (0.42, 0.0, 0.66),
        (0.16, 0.02, 0.58),
    ]
)
# What the bundled config's two maps come to, over its background.
HAZARDS_IN_RVIZ = {
    "land": (0.37, 0.37, 0.38, 1.0),
    "closed": (0.65, 0.2, 0.66, 1.0),
    "shoal": (0.2, 0.65, 0.66, 1.0),
    "unknown": (0.4, 0.45, 0.44, 1.0),
}


def along(ramp: Array, shares: Array) -> Array:
    """Return opaque RGBA colours, at shares from 0 to 1 of the way along a ramp."""
    stops = np.linspace(0, 1, len(ramp))
    return np.column_stack([*(np.interp(shares, stops, channel) for channel in ramp.T), np.ones(len(shares))])
