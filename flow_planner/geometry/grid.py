"""The nodes that carry values, as a regular lattice or a mesh of simplices, and finding a state among them."""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.geometry.lattice import (
    Buckets,
    Lattice,
    Stencil,
    coordinates,
    counts_for,
    grouped,
    lattice_stencil,
    make_buckets,
    make_lattice,
    phase_of,
)
from flow_planner.jit.compiler import inlined, routine
from flow_planner.jit.vec import Vec, load, vec
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain


class Mesh(NamedTuple):
    """Simplices sorted into the cells of a lattice, so that locating a point tests only a few."""

    simplices: Any  # four corners each; a triangle repeats its first
    barycentric: Any  # four rows for each simplex: its weights are row 0 * x + row 1 * y + row 2 * z + row 3
    buckets: Buckets


class Grid(NamedTuple):
    """Values are interpolated only in `usable` cells, which no obstacle comes near, so none leaks through a wall."""

    lattice: Lattice  # of the nodes, or of a mesh's buckets
    usable: Any
    mesh: Mesh
    is_mesh: bool


def regular_grid(lattice: Lattice, usable: Any) -> Grid:
    """Return a grid whose cells are named by their lowest corner."""
    none = np.empty(0, np.int32)
    return Grid(lattice, usable, Mesh(none.reshape(0, 4), np.empty((0, 4)), Buckets(none, none)), False)


def mesh_grid(domain: Domain, points: Array, simplices: Any, spacing: float, period: float | None, phases: int) -> Grid:
    """Return a grid of linear finite elements, all usable."""
    dims, vertices = domain.dims, points[simplices]
    lattice = make_lattice(domain, counts_for(domain, spacing), period, phases)
    buckets = make_buckets(lattice, vertices.min(axis=1), vertices.max(axis=1))
    affine = np.concatenate([vertices - domain.lower, np.ones((len(simplices), dims + 1, 1))], axis=2)
    barycentric = np.zeros((len(simplices), 4, 4))
    barycentric[:, [*range(dims), 3], : dims + 1] = np.linalg.inv(affine)
    corners = np.ascontiguousarray(simplices[:, [0, 1, 2, 3 if dims == 3 else 0]], np.int32)
    mesh = Mesh(corners, barycentric.reshape(-1, 4), buckets)
    return Grid(lattice._replace(sites=len(points)), np.ones(len(simplices), bool), mesh, True)


def lattice_edges(counts: tuple[int, ...]) -> Any:
    """Return the pairs of lattice points that are neighbours along an axis."""
    index = np.arange(np.prod(counts), dtype=np.int32).reshape(counts[::-1])
    along = (np.moveaxis(index, axis, 0) for axis in range(index.ndim))
    return np.concatenate([np.stack([rows[:-1].ravel(), rows[1:].ravel()], axis=1) for rows in along])


def simplex_edges(simplices: Any) -> Any:
    """Return each simplex's edges, shape (simplices, edges, 2)."""
    return np.stack([simplices[:, ends] for ends in np.triu_indices(simplices.shape[1], 1)], axis=2)


def neighbours_along(edges: Any, sites: int) -> Buckets:
    """Return the sites that each site is joined to."""
    return grouped(edges.ravel(), edges[:, ::-1].ravel(), sites)


@inlined
def locate(grid: Grid, state: Vec) -> tuple[Stencil, int]:
    """Return the stencil at a state, and its cell: -1 where values may not be interpolated."""
    if grid.is_mesh:
        simplex, weights = _find_simplex(grid.lattice, grid.mesh, state)
        first, ahead, ahead_share = phase_of(grid.lattice, state[3])
        rows, at = grid.mesh.simplices, simplex if simplex >= 0 else 0
        corners = (first + rows[at, 0], first + rows[at, 1], first + rows[at, 2], first + rows[at, 3])
        return Stencil(corners, weights, 0, 0.0, ahead, ahead_share), simplex
    stencil, cell = lattice_stencil(grid.lattice, state)
    return stencil, cell if grid.usable[cell] else -1


@routine
def _find_simplex(lattice: Lattice, mesh: Mesh, state: Vec) -> tuple[int, Vec]:
    place = coordinates(lattice, state)
    offset = place / (vec(lattice.density) + 1e-300)
    cell = int(place[0]) + int(place[1]) * lattice.row + int(place[2]) * lattice.layer
    for slot in range(mesh.buckets.starts[cell], mesh.buckets.starts[cell + 1]):
        simplex = int(mesh.buckets.items[slot])
        rows, first = mesh.barycentric, 4 * simplex
        weights = offset[0] * load(rows, first) + offset[1] * load(rows, first + 1) + load(rows, first + 3)
        weights = weights + offset[2] * load(rows, first + 2)
        if weights[0] > -1e-9 and weights[1] > -1e-9 and weights[2] > -1e-9 and weights[3] > -1e-9:
            return simplex, weights
    return -1, vec((0.0, 0.0, 0.0, 0.0))
