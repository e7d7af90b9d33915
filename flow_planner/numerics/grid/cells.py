"""Building a grid's cells and sites from its layout, the same way for solving and for steering."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.grid import MARGIN, UNUSABLE, Grid
from flow_planner.numerics.grid.lattice import (
    Buckets,
    Lattice,
    counts_for,
    grouped,
    lattice_points,
    make_buckets,
    make_lattice,
    make_time_grid,
)
from flow_planner.numerics.grid.layout import MARGIN_CELLS, Layout, inner_domain, least_room
from flow_planner.numerics.grid.tree import USABLE, Tree
from flow_planner.numerics.grid.walls import Walls, clearances

_NO_BUCKETS = Buckets(np.empty(0, np.int32), np.empty(0, np.int32))


@dataclass(frozen=True, eq=False)
class Cells:
    """A grid and its sites. `free` says which of the `points` have room for the hull and the margin."""

    grid: Grid
    points: Array
    free: Any

    @cached_property
    def usable(self) -> Any:
        """The cells that carry values."""
        return np.flatnonzero(self.grid.corners[:: self.grid.faces, 0] != UNUSABLE)

    @cached_property
    def site_sizes(self) -> Any:
        """The least of `grid.sizes` among the cells that meet at each site."""
        sizes = self.grid.sizes[self.usable]
        least = np.empty((4, len(self.points)), np.float32)
        for column, entries, every in zip(least, sizes.T, self.grid.sizes.T, strict=True):
            column[:] = every.max()
            if every.min() < every.max():
                np.minimum.at(column, self.corners.ravel(), entries.repeat(self.corners.shape[1]))
        return least.T.copy()

    @cached_property
    def neighbours(self) -> Buckets:
        """The sites that the edges of usable cells join each site to."""
        dims = self.points.shape[1]
        count = len(self.points)
        if len(self.grid.barycentric):
            pairs = list(itertools.combinations(range(dims + 1), 2))
        else:
            pairs = [(at, at | 1 << axis) for axis in range(dims) for at in range(1 << dims) if not at >> axis & 1]
        ends, others = (self.corners[:, side].ravel().astype(np.int64) for side in np.transpose(pairs))
        keys = np.sort(np.minimum(ends, others) * count + np.maximum(ends, others))
        ends, others = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        return grouped(np.concatenate([others, ends]), np.concatenate([ends, others]), count)

    @cached_property
    def columns(self) -> Any:
        """The nearest of each site's neighbours straight below it, and straight above; -1 where there is none."""
        columns = np.full((len(self.points), 2), -1, np.int32)
        starts, others = self.neighbours
        if self.grid.faces == 2:
            sites = np.repeat(np.arange(len(self.points)), np.diff(starts))
            rises = self.points[others, 2] - self.points[sites, 2]
            for way, edges in enumerate((np.flatnonzero(rises < 0), np.flatnonzero(rises > 0))):
                edges = edges[np.argsort(np.abs(rises[edges]), kind="stable")]
                ends, nearest = np.unique(sites[edges], return_index=True)
                columns[ends, way] = others[edges[nearest]]
        return columns

    @cached_property
    def corners(self) -> Any:
        """The sites of each usable cell."""
        return self.grid.corners.reshape(-1, 4 * self.grid.faces)[self.usable]


def make_cells(scenario: Scenario, layout: Layout, walls: Walls) -> Cells:
    """Return the cells that a layout describes."""
    if layout.counts is None:
        return _mesh(scenario, layout, walls)
    if layout.codes is None:
        return _even(scenario, layout, walls, layout_tree(scenario, layout))
    return graded_cells(scenario, layout_tree(scenario, layout), layout.codes & USABLE > 0)


def layout_tree(scenario: Scenario, layout: Layout) -> Tree:
    """Return the boxes of a layout that is not a mesh."""
    domain = inner_domain(scenario.domain, layout.margin)
    roots = tuple(count - 1 for count in layout.counts or ())
    return Tree(domain, roots) if layout.codes is None else Tree.decoded(domain, roots, layout.codes)


def graded_margins(scenario: Scenario, sizes: Array) -> Array:
    """Return the room that cells of these sizes keep from obstacles."""
    return (
        scenario.solver.margin
        + min(scenario.vehicle.radius, least_room(scenario) / 2)
        + MARGIN_CELLS * np.minimum.reduce(list(sizes.T))
    )


def graded_cells(scenario: Scenario, tree: Tree, usable: Any) -> Cells:
    """Return the cells of a tree. The sites are the corners of its usable leaves, ordered by z, then y, then x."""
    cells = np.flatnonzero(usable)
    if not len(cells):
        raise InputError("there is no water with room for the hull and the margin", "obstacles")
    strides = np.cumprod([1, *(tree.origins + tree.spans).max(axis=0)[:-1] + 1])
    keys = (tree.origins[cells] @ strides)[:, None] + (tree.spans[cells] * strides) @ _offsets(scenario.dims).T
    keys, corners = np.unique(keys, return_inverse=True)
    whole = keys[:, None] // strides
    whole[:, :-1] %= strides[1:] // strides[:-1]
    sizes = tree.spans * tree.unit
    sizes = _size_table(sizes, graded_margins(scenario, sizes))
    grid = _tree_grid(scenario, tree, cells, corners, sizes, len(keys))
    return Cells(grid, tree.domain.lower + whole * tree.unit, np.ones(len(keys), bool))


def _even(scenario: Scenario, layout: Layout, walls: Walls, tree: Tree) -> Cells:
    """Every point of the lattice is a site, even on land."""
    counts = tuple(count + 1 for count in tree.roots)
    boxes = np.arange(len(tree))
    points = lattice_points(tree.domain, counts)
    strides = np.cumprod([1, *counts[:-1]])
    corners = (tree.origins // tree.spans @ strides)[:, None] + _offsets(scenario.dims) @ strides
    free = _free(scenario, layout, walls, points)
    centres = tree.centres(boxes)
    sizes = tree.sizes(boxes)
    needed = float(np.linalg.norm(sizes[0])) / 2 + scenario.solver.margin
    cells = np.flatnonzero(free[corners].all(axis=1) & (clearances(walls, centres, centres, needed) >= needed))
    sizes = _size_table(sizes, layout.margin)
    return Cells(_tree_grid(scenario, tree, cells, corners[cells], sizes, len(points)), points, free)


def _mesh(scenario: Scenario, layout: Layout, walls: Walls) -> Cells:
    domain = inner_domain(scenario.domain, layout.margin)
    points = layout.points
    simplices = layout.simplices
    dims = domain.dims
    vertices = points[simplices]
    lattice: Lattice = make_lattice(domain, np.array(counts_for(domain, layout.spacing)) - 1)
    affine = np.concatenate([vertices - domain.lower, np.ones((len(simplices), dims + 1, 1))], axis=2)
    barycentric = np.zeros((len(simplices), 4, 4))
    barycentric[:, [*range(dims), 3], : dims + 1] = np.linalg.inv(affine)
    corners = np.concatenate([simplices[:, [0, 1, 2, 3 if dims == 3 else 0]], np.full((1, 4), UNUSABLE)])
    grid = Grid(
        lattice,
        make_time_grid(len(points)),
        branches=np.empty(0, np.int32),
        shortcuts=np.empty(0, np.int64),
        shortcut_lattice=lattice,
        corners=np.ascontiguousarray(corners, np.int32),
        faces=1,
        sizes=_size_table(np.full((len(corners), dims), layout.spacing), layout.margin),
        barycentric=barycentric.reshape(-1, 4),
        buckets=make_buckets(lattice, vertices.min(axis=1), vertices.max(axis=1)),
    )
    return Cells(grid, points, _free(scenario, layout, walls, points))


def _free(scenario: Scenario, layout: Layout, walls: Walls, points: Array) -> Any:
    return (clearances(walls, points, points, layout.margin) >= layout.margin) & ~scenario.blocked(points)


def _offsets(dims: int) -> Any:
    """Return a box's corners in the order of a stencil."""
    return np.arange(1 << dims)[:, None] >> np.arange(dims) & 1


def _size_table(sizes: Array, margins: Any) -> Any:
    """In the plane, a cell is as tall as it is long, so that its height is never its least side."""
    table = np.empty((len(sizes), 4), np.float32)
    table[:, :MARGIN] = sizes[:, [0, 1, 2 if sizes.shape[1] == 3 else 0]]
    table[:, MARGIN] = margins
    return table


def _tree_grid(scenario: Scenario, tree: Tree, cells: Any, corners: Any, sizes: Any, sites: int) -> Grid:
    table = np.full((len(tree), 1 << scenario.dims), UNUSABLE, np.int32)
    table[cells] = corners.reshape(len(cells), table.shape[1])
    time_grid = make_time_grid(sites)
    faces = scenario.dims - 1
    return Grid(
        tree.lattice,
        time_grid,
        tree.branches,
        *tree.shortcuts(),
        table.reshape(-1, 4),
        faces,
        sizes,
        np.empty((0, 4)),
        _NO_BUCKETS,
    )
