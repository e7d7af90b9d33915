"""Flat triangles, as arrays indexed [triangle, corner, axis].

RViz turns its own lines to face the camera's position, so from 500 m above an ocean they are seen edge-on.
"""

from typing import Any

import numpy as np
import shapely

from flow_planner.model.checks import Array
from flow_planner.model.ragged import ragged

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


def ribbon(track: Array, widths: Any) -> Array:
    """Return a level band along a track in 3-D, with its bends bevelled. It has one width, or one at each point."""
    steps, halves = np.diff(track[:, :2], axis=0), np.broadcast_to(widths, len(track))[:, None] / 2
    moves = np.hypot(*steps.T) > 0
    starts, ends, first, last = track[:-1][moves], track[1:][moves], halves[:-1][moves], halves[1:][moves]
    left = _left_of(starts, ends)
    outward = -np.sign(np.cross(left[:-1], left[1:])[:, 2:]) * first[1:]
    bends = np.stack([starts[1:], ends[:-1] + outward * left[:-1], starts[1:] + outward * left[1:]], axis=1)
    return np.concatenate([bands(starts, ends, first, last), bends])


def bands(starts: Array, ends: Array, first: Any, last: Any) -> Array:
    """Return a level band along each of some lines, with these half widths at its two ends."""
    left = _left_of(starts, ends)
    corners = np.stack([starts - first * left, ends - last * left, ends + last * left, starts + first * left], axis=1)
    return corners[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def _left_of(starts: Array, ends: Array) -> Array:
    steps = ends - starts
    return np.column_stack([-steps[:, 1], steps[:, 0], 0 * steps[:, 0]]) / (np.hypot(*steps.T[:2])[:, None] + 1e-300)


def divided(starts: Array, ends: Array, counts: Any) -> tuple[Array, Array]:
    """Return the starts and the ends of so many equal pieces of each line."""
    owners, serial = ragged(counts)
    pieces = ((ends - starts) / counts[:, None])[owners]
    return (first := starts[owners] + serial[:, None] * pieces), first + pieces


def runs(cells: Any) -> Array:
    """Return triangles in plan that cover the true cells of an array indexed [x, y], in cells."""
    change = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (x, low), (_, high) = np.nonzero(change == 1), np.nonzero(change == -1)
    corners = np.array([[x, low], [x + 1, low], [x + 1, high], [x, high]], float).transpose(2, 0, 1)
    return corners[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 2)
