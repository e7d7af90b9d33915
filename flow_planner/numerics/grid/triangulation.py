"""An unstructured grid: a Delaunay triangulation with points at the goal and along the obstacles' boundaries.

The boundary is the one that the vehicle's centre must respect: the obstacle grown by the hull and the margin.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import counts_for, lattice_points
from flow_planner.numerics.grid.layout import inner_domain
from flow_planner.numerics.grid.walls import Walls, clearances

# Boundary points stand this much beyond the margin, so that a step between two of them can keep it.
STANDOFF = 1.25


def triangulate(scenario: Scenario, walls: Walls, spacing: float, margin: float) -> tuple[Array, Any]:
    """Return the points of a mesh, and those of its simplices that no obstacle cuts."""
    settings = scenario.solver
    goal = scenario.goal.position
    domain = inner_domain(scenario.domain, margin)
    standoff = settings.margin + STANDOFF * (margin - settings.margin)
    outline = _outline(scenario, domain, walls, spacing, standoff)
    if settings.boundary_nodes and len(outline):
        boundary = _exactly(settings.boundary_nodes, lambda gap: _thinned(outline, gap), spacing, "boundary_nodes")
    else:
        boundary = _thinned(outline, 0.7 * spacing)

    def in_open_water(points: Array, gap: float) -> Array:
        room = clearances(walls, points, points, standoff + gap)
        apart = np.linalg.norm(points - goal, axis=1) > 0.1 * gap
        return points[(room >= standoff + 0.4 * gap) & apart & ~scenario.blocked(points)]

    def staggered(gap: float) -> Array:
        return in_open_water(_staggered_points(domain, gap), gap)

    if isinstance(settings.nodes, tuple):
        inner = in_open_water(lattice_points(domain, settings.nodes), spacing)
    elif settings.nodes:
        inner = _exactly(settings.nodes - len(boundary) - 1, staggered, spacing, "nodes", domain.room)
    else:
        inner = staggered(spacing)
    points = np.concatenate([[np.clip(goal, domain.lower, domain.upper)], boundary, inner])
    if len(inner) < 2**scenario.dims:
        raise InputError("leaves too few points in open water for a mesh; set a smaller one", "solver.resolution")

    simplices = Delaunay(points - domain.lower).simplices
    volumes = np.abs(np.linalg.det((points[simplices[:, 1:]] - points[simplices[:, :1]]) / spacing))
    ends = points[simplices[:, np.transpose(np.triu_indices(simplices.shape[1], 1))].reshape(-1, 2)]
    clear = clearances(walls, ends[:, 0], ends[:, 1], margin) >= (margin + settings.margin) / 2
    kept = clear.reshape(len(simplices), -1).all(axis=1) & (volumes > 1e-6)
    kept &= ~scenario.blocked(points[simplices].mean(axis=1))
    if not kept.any():
        raise InputError("leaves no element clear of the obstacles; set a smaller one", "solver.resolution")
    return points, simplices[kept].astype(np.int32)


def _staggered_points(domain: Domain, gap: float) -> Array:
    """Return a lattice with every other inner row shifted by half a cell, which gives well-shaped triangles."""
    counts = counts_for(domain, gap)
    points = lattice_points(domain, counts)
    row, column = np.divmod(np.arange(len(points)), counts[0])
    shifted = (row % counts[1] % 2 == 1) & (column > 0) & (column < counts[0] - 1)
    points[shifted, 0] += domain.size[0] / (counts[0] - 1) / 2
    return points


def _outline(scenario: Scenario, domain: Domain, walls: Walls, spacing: float, standoff: float) -> Array:
    """Return closely spaced points that have `standoff` of room, by moving nearby points along the gradient."""
    limit = standoff + 2 * spacing

    def room(points: Array) -> Array:
        return clearances(walls, points, points, limit)

    points = lattice_points(domain, counts_for(domain, spacing))
    points = points[np.abs(room(points) - standoff) < spacing]
    shifts = (np.arange(parts := 8 if domain.dims == 2 else 2) + 0.5) / parts - 0.5
    offsets = spacing * np.array(list(itertools.product(shifts, repeat=domain.dims)))
    points = (points[:, None] + offsets).reshape(-1, domain.dims)
    points = points[~scenario.blocked(points)]
    nudges = 1e-4 * spacing * np.eye(domain.dims)
    for _ in range(3):
        here = room(points)
        slope = np.stack([room(points + nudge) - here for nudge in nudges], axis=1)
        points = points + (standoff - here)[:, None] * slope / (np.linalg.norm(slope, axis=1, keepdims=True) + 1e-300)
    settled = np.abs(room(points) - standoff) < 1e-3 * spacing
    return points[settled & (domain.room(points) >= 0) & ~scenario.blocked(points)]


def _thinned(points: Array, gap: float) -> Array:
    """Keep points in turn unless one already kept lies within `gap`."""
    tree = KDTree(points)
    covered = np.zeros(len(points), bool)
    kept = []
    for index in range(len(points)):
        if not covered[index]:
            kept.append(index)
            covered[tree.query_ball_point(points[index], gap)] = True
    return points[kept]


def _exactly(
    count: int, make: Callable[[float], Array], spacing: float, key: str, room: Callable[[Array], Array] | None = None
) -> Array:
    """Return `count` points: those of the widest gap that makes enough, less a surplus taken evenly from within."""
    for gap in 4 * spacing * 0.96 ** np.arange(120 if count > 0 else 0):
        points = make(gap)
        spare = np.flatnonzero(room(points) > 1e-6 * spacing) if room else np.arange(len(points))
        if 0 <= (surplus := len(points) - count) <= len(spare):
            return np.delete(points, np.random.default_rng(0).choice(spare, surplus, replace=False), axis=0)
        if surplus > 0:
            break
    raise InputError("cannot be met on this scenario's mesh; change the count, or leave it out", f"solver.{key}")
