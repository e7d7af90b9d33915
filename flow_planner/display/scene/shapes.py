"""Flat triangles, as arrays indexed [triangle, corner, axis].

RViz turns its own lines to face the camera's position, so from 500 m above an ocean they are seen edge-on.
"""

import numpy as np
import shapely

from flow_planner.model.checks import Array

_FAN = np.exp(2j * np.pi * np.arange(25) / 24)
# Outlines that point along x, as corners of triangles.
ARROW = np.array(
    [
        [-0.5 - 0.06j, 0.15 - 0.06j, 0.15 + 0.06j],
        [-0.5 - 0.06j, 0.15 + 0.06j, -0.5 + 0.06j],
        [0.1 - 0.2j, 0.5, 0.1 + 0.2j],
    ]
)
DART = np.array([[0.6, -0.4 + 0.33j, -0.2], [0.6, -0.2, -0.4 - 0.33j]])
DISC = 0.5 * np.column_stack([np.zeros(24), _FAN[:-1], _FAN[1:]])
_BAR = np.array([[-0.5 - 0.1j, 0.5 - 0.1j, 0.5 + 0.1j], [-0.5 - 0.1j, 0.5 + 0.1j, -0.5 + 0.1j]])
CROSS = np.concatenate([_BAR * np.exp(0.25j * np.pi), _BAR * np.exp(-0.25j * np.pi)])


def stamped(outline: Array, centres: Array, spans: Array) -> Array:
    """Return an outline at each centre in 3-D, turned along and scaled by the first two parts of its span."""
    centres, spans = np.atleast_2d(centres), np.atleast_2d(spans)
    offsets = np.multiply.outer(spans[:, 0] + 1j * spans[:, 1], outline)
    return (centres[:, None, None] + np.stack([offsets.real, offsets.imag, 0 * offsets.real], axis=-1)).reshape(
        -1, 3, 3
    )


def simplified(track: Array, tolerance: float) -> Array:
    """Return few enough of a track's points in 3-D to draw quickly, none of it moving by more than the tolerance."""
    if len(track) < 3:
        return track
    # Shapely works in plan and carries a third number along, so each side view names the points that it needs.
    views = (np.column_stack([track[:, axes], np.arange(len(track))]) for axes in ([0, 1], [0, 2], [1, 2]))
    lines = shapely.simplify(shapely.linestrings(list(views)), tolerance, preserve_topology=False)
    return track[np.union1d(shapely.get_coordinates(lines, include_z=True)[:, 2].astype(int), [0, len(track) - 1])]


def ribbon(track: Array, width: float) -> Array:
    """Return a level band along a track in 3-D, with its bends bevelled."""
    steps = np.diff(track[:, :2], axis=0)
    lengths = np.hypot(*steps.T)
    starts, ends, steps = (part[lengths > 0] for part in (track[:-1], track[1:], steps))
    side = np.column_stack([-steps[:, 1], steps[:, 0], 0 * steps[:, 0]]) * (width / 2 / lengths[lengths > 0])[:, None]
    outward = -np.sign(np.cross(side[:-1], side[1:])[:, 2:])
    bends = np.stack([starts[1:], ends[:-1] + outward * side[:-1], starts[1:] + outward * side[1:]], axis=1)
    halves = [starts - side, ends - side, ends + side], [starts - side, ends + side, starts + side]
    return np.concatenate([*(np.stack(half, axis=1) for half in halves), bends])
