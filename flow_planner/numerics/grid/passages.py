"""Which water a grid connects to the goal, ignoring the flow, and where it closes a passage that the hull fits."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.cells import Cells
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.numerics.grid.walls import clearances
from flow_planner.numerics.jit.thread_pool import together

# Going round by this much more is a shut passage. Less can be the mere difference between two grids' edges.
DETOUR = 0.2
NEAREST_SITES = 24
# A place that is this many of the largest cells from any site is not on the grid.
SIGHT_CELLS = 6


class _Sites:
    """The sites of a grid's usable cells, and the edges between them."""

    def __init__(self, free_space: FreeSpace, cells: Cells) -> None:
        self._free_space = free_space
        self._cells = cells
        self._sites = np.flatnonzero(np.diff(cells.neighbours.starts))
        self._index = KDTree(cells.points[self._sites], balanced_tree=False, compact_nodes=False)
        goal = free_space.scenario.goal
        near, gaps = (part[0] for part in self._visible_sites(goal.position[None], NEAREST_SITES))
        self._seeds = np.union1d(near[np.isfinite(gaps)][:1], self._sites[goal.gap(cells.points[self._sites]) <= 0])
        starts, others = cells.neighbours
        edges = csr_matrix((np.ones(len(others)), others, starts), shape=(len(cells.points),) * 2)
        labels = connected_components(edges, connection="strong")[1]
        self.is_joined = np.isin(labels, labels[self._seeds])

    def joins(self, position: Array) -> bool:
        """Return whether a site in plain sight of a position leads to the goal."""
        near, gaps = self._visible_sites(position[None], NEAREST_SITES)
        return bool((self.is_joined[near] & np.isfinite(gaps)).any())

    @cached_property
    def tree_to_goal(self) -> tuple[Array, Any]:
        """Each site's distance to the goal along the edges, and the next site on that way; negative at the end."""
        (starts, others), sites = self._cells.neighbours, self._cells.points
        if not len(self._seeds):
            return np.full(len(sites), np.inf), np.full(len(sites), -1)
        edges = np.repeat(sites, np.diff(starts), axis=0) - sites.take(others, axis=0)
        graph = csr_matrix((np.sqrt(np.einsum("ij,ij->i", edges, edges)), others, starts), shape=(len(sites),) * 2)
        return dijkstra(graph, indices=self._seeds, min_only=True, return_predecessors=True)[:2]

    def way_from(self, position: Array) -> Array:
        """Return the points of the shortest way from a position to the goal; none if there is no way."""
        (near,), (gaps,) = self._visible_sites(position[None], NEAREST_SITES)
        distances, following = self.tree_to_goal
        if not np.isfinite(gaps + distances[near]).any():
            return np.empty((0, len(position)))
        way = [near[np.argmin(gaps + distances[near])]]
        while following[way[-1]] >= 0:
            way.append(following[way[-1]])
        return np.array([position, *self._cells.points[way], self._free_space.scenario.goal.position])

    def distances(self, points: Array, furthest: float = np.inf) -> Array:
        """Return the distance to the goal from each point, by way of a site in plain sight; infinite with no way."""
        result = np.full(len(points), np.inf)
        lost = np.arange(len(points))
        for count in (2, NEAREST_SITES):
            near, gaps = self._visible_sites(points[lost], count, furthest)
            result[lost] = (gaps + self.tree_to_goal[0][near]).min(axis=1, initial=np.inf)
            lost = lost[np.isinf(result[lost])]
        return result

    def _visible_sites(self, points: Array, count: int, furthest: float = np.inf) -> tuple[Any, Array]:
        """Return the nearest sites to each point, and their distances: infinite where a wall is in the way."""
        if not (count := min(count, len(self._sites))):
            return np.empty((len(points), 0), int), np.empty((len(points), 0))
        gaps, near = self._index.query(points, np.arange(count) + 1, distance_upper_bound=furthest)
        walls = self._free_space.walls
        near = self._sites.take(near, mode="clip")
        pairs = np.nonzero(np.isfinite(gaps))
        room = np.minimum(clearances(walls, points, points, 1.0), self._free_space.scenario.solver.margin)[pairs[0]]
        swept = clearances(walls, points[pairs[0]], self._cells.points[near[pairs]], 1.0 + room.max(initial=0))
        gaps[pairs] = np.where(swept > np.maximum(room - 1e-3 * np.abs(room), -walls.hull), gaps[pairs], np.inf)
        return near, gaps


class Passages:
    """Compares a grid's connectivity with that of the probe, which is open wherever the hull has room."""

    def __init__(self, free_space: FreeSpace, cells: Cells, narrow_water: NarrowWater | None = None) -> None:
        """A grid that was made from `narrow_water` knows how it compares, and explains itself with no probe."""
        self._free_space = free_space
        self._cells = cells
        self._narrow_water = narrow_water

    @cached_property
    def _on_grid(self) -> _Sites:
        return _Sites(self._free_space, self._cells)

    @cached_property
    def _in_probe(self) -> _Sites:
        return _Sites(self._free_space, self._free_space.probe_cells)

    def prepare(self) -> None:
        """Precompute what `cause` needs, so that its first call is fast."""
        if self._free_space.scenario.obstacles:
            _ = self._on_grid, self._narrow_water or self._in_probe
        if self._free_space.scenario.schedule:
            _ = self._on_grid.tree_to_goal

    def shortest_way(self, position: Array) -> Array:
        """Return points from a position to the goal, round the obstacles but through any closure; none with no way."""
        return self._on_grid.way_from(position)

    def is_joined(self, position: Array) -> bool:
        """Return whether the grid's water leads from a position to the goal, whatever the flow."""
        return not self._free_space.scenario.obstacles or self._on_grid.joins(position)

    def cause(self, position: Array, can_overcome_flow: bool) -> str:
        """Say why there is no route from a position. With `can_overcome_flow`, the flow is ruled out as the cause."""
        scenario = self._free_space.scenario
        narrow_water = self._narrow_water
        if blocking_reason := scenario.blocking_reason(position):
            return f"it is {blocking_reason}"
        is_joined = self.is_joined(position)
        if is_joined and not can_overcome_flow:
            return "the current is too strong for the vehicle"
        if is_joined or (narrow_water is None and self._in_probe.joins(position)):
            return "the grid is too coarse for the way there"
        is_whole = narrow_water.is_whole if narrow_water else self._free_space.is_probed_whole
        has_shoals = any(each.draught for each in scenario.obstacles)
        return (
            ("walls or shoals" if has_shoals else "walls")
            + " enclose it, or the way out leaves the domain"
            + (", or solver.margin closes the way" if scenario.solver.margin else "")
            + ("" if is_whole else ", or the way is too narrow for the grid's limit on size")
        )

    def shut(self) -> Array | None:
        """Return a place where the grid shuts a passage or a creek, if there is one."""
        scenario, (centres, _, rooms) = self._free_space.scenario, self._free_space.narrows
        if not len(centres):
            return None
        sites = self._free_space.probe_cells.points
        extra = [] if scenario.start is None else [[scenario.start]]
        places = np.concatenate(
            [centres[rooms >= self._free_space.least_room], sites[:: 1 + len(sites) // 2000], *extra]
        )
        sides = self._cells.grid.sizes[:, 0]
        shortest, on_grid = together(
            lambda: self._in_probe.distances(places),
            lambda: self._on_grid.distances(places, SIGHT_CELLS * float(sides.max())),
        )
        slack = 4 * float(np.median(sides))
        lost = on_grid > (1 + DETOUR) * shortest + slack
        if not lost.any():
            return None
        first_lost = places[lost][np.argmin(shortest[lost])]
        return centres[np.argmin(np.linalg.norm(centres - first_lost, axis=1))]

    def unresolved_place(self) -> Array | None:
        """Return a place where a passage may be shut because the probe reached its limit on size, if there is one."""
        unresolved = self._free_space.probe[2]
        if not len(unresolved):
            return None
        points = self._free_space.probe_cells.points
        reached = self._in_probe.is_joined
        if reached.all() or not reached.any():
            return None
        gaps = [KDTree(points[side], balanced_tree=False).query(unresolved)[0] for side in (reached, ~reached)]
        return unresolved[np.argmin(sum(gaps))]
