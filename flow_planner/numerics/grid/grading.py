"""Building the default grid: fine in narrow water, along walls, round the goal and where the flow has detail."""

import itertools
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.flow_changes import flow_changes
from flow_planner.numerics.grid.flow_table import FlowTable, flows_at
from flow_planner.numerics.grid.free_space import FreeSpace, axis_scales
from flow_planner.numerics.grid.grid import LEAF
from flow_planner.numerics.grid.tree import Tree
from flow_planner.numerics.grid.walls import contacts

# A cell's side is at most these shares of its distance from the goal: anywhere, and on a shore.
GOAL_SHARE = {2: 1 / 14, 3: 1 / 6}
SHORE_SHARE = {2: 1 / 300, 3: 1 / 40}
# Shores near the goal count as being this share of the domain away.
NEAREST_SHORE = 0.2
# Where the flow outruns the cruising speed, shores get cells up to this many times smaller.
MAX_CARRIED = 3.0
# Routes fan out from a corner as from the goal, so cells within this many sides of one shrink, to as many shore cells.
CORNER_CELLS = 3.0
# Cells on the boundary of an area or a closure are this many times as large as on a shore.
BOUNDARY_CELLS = 5.0
# This many cells span the preferred clearance, but they are no smaller than on an area's boundary.
CELLS_ACROSS_CLEARANCE = 2.0
# Across a cell, the flow changes by at most this share of its peak or of the vehicle's top speed, whichever is less.
FLOW_CHANGE = {2: 0.06, 3: 0.1}
FLOW_HALVINGS = 3
CELLS_ACROSS_ROOM = 1.5
# The most boxes that are spent on accuracy: in space, and over all phases. Opening narrow water may take more.
USUAL_SITES, USUAL_NODES = {2: 400_000, 3: 80_000}, 2_500_000


def grade(tree: Tree, free_space: FreeSpace, flow: FlowTable, phases: int, fineness: float = 1.0) -> Any:
    """Refine a tree for accuracy, and return which of its boxes are usable. `fineness` divides the sizes."""
    dims = free_space.scenario.dims
    budget = len(tree) + min(USUAL_SITES[dims], USUAL_NODES // phases)
    limits = _SizeLimits(free_space, flow, fineness)
    usable, large, excess = np.zeros(0, bool), np.zeros(0, int), np.zeros((0, dims))
    while True:
        new = tree.leaves(len(usable))
        usable = np.append(usable, np.zeros(len(tree) - len(usable), bool))
        usable[new], over = limits.oversize(tree.centres(new), tree.sizes(new))
        large, excess = np.concatenate([large, new]), np.concatenate([excess, over * (tree.spans[new] > 1)])
        worst = np.maximum.reduce(list(excess.T))
        order = np.flatnonzero((worst > 1) & (tree.branches[large] == LEAF))
        order = order[np.argsort(-worst[order], kind="stable")]
        large, excess = large[order], excess[order]
        # The cells that are most oversized go first, so that the budget is spent evenly.
        axes = excess > max(1.0, excess.max(initial=0) / 2)
        halvings = axes @ np.ones(dims, int)
        chosen = np.flatnonzero((halvings > 0) & (len(tree) + np.cumsum(1 << halvings) <= budget))
        if not len(chosen):
            return usable & (tree.branches == LEAF)
        tree.halve(large[chosen], axes[chosen])


def open_narrows(tree: Tree, free_space: FreeSpace, budget: int) -> bool:
    """Refine narrow water, the widest first, and return whether the budget lasted."""
    centres, sizes, rooms = free_space.narrows
    # A flat cell's long sides run along the walls that make its room small.
    halved = (sizes > rooms[:, None] / CELLS_ACROSS_ROOM) & (sizes < 2 * rooms[:, None])
    parts = np.array(list(itertools.product((-0.25, 0.25), repeat=tree.domain.dims)))
    ranks = np.floor(np.log2(rooms))
    for rank in np.unique(ranks)[::-1]:
        alike = np.flatnonzero(ranks == rank)
        if len(tree) + 2 * (1 << halved[alike].sum(axis=1)).sum() > budget:
            return False
        tree.refine(centres[alike], sizes[alike])
        alike = alike[halved[alike].any(axis=1)]
        points = centres[alike] + parts[:, None] * sizes[alike] * halved[alike]
        tree.refine(np.concatenate(points), np.tile(sizes[alike] / (1 + halved[alike]), (len(parts), 1)))
    return True


class _SizeLimits:
    """The largest cells that are accurate enough. Heights are scaled by the time that they take to cross."""

    def __init__(self, free_space: FreeSpace, flow: FlowTable, fineness: float) -> None:
        self._free_space = free_space
        self._flow = flow
        self._fineness = fineness
        scenario = self._scenario = free_space.scenario
        self._scales = axis_scales(scenario)
        self._least_for_flow = free_space.domain.size / free_space.roots / 2**FLOW_HALVINGS
        top = scenario.vehicle.top_speed(scenario.dims)
        self._speed = float(np.clip(np.abs(flow.samples[:, :3]).max(), 0.2 * top, top))
        self._times = scenario.sample_times(5) if flow.time_grid.phases > 1 else np.zeros(1)

    def oversize(self, centres: Array, sizes: Array) -> tuple[Any, Array]:
        """Return which boxes are usable, and how many times too large each is on each axis."""
        boxes = self._free_space.classify(centres, sizes)
        excess = np.zeros(sizes.shape)
        water = np.flatnonzero(boxes.usable | boxes.shore)
        centres = centres[water]
        sizes = sizes[water]
        scenario = self._scenario
        gap = np.maximum(np.abs(centres - scenario.goal.position) - sizes / 2, 0) / self._scales
        distance = _lengths(gap)
        smallest = max(scenario.goal.radius / 2, 1e-5 * scenario.domain.size.max())
        wanted = np.maximum(GOAL_SHARE[scenario.dims] * distance, smallest)[:, None] * self._scales
        if scenario.obstacles:
            by_walls = self._by_walls(centres, sizes, distance, boxes.shore[water])[:, None] * self._scales
            by_walls[~boxes.sloping[water], 2:] = np.inf
            wanted = np.minimum(wanted, by_walls)
        if scenario.areas or scenario.schedule or self._free_space.preferred_clearance:
            wanted[:, :2] = np.minimum(wanted[:, :2], self._by_rules(centres, sizes, distance)[:, None])
        excess[water] = np.maximum(sizes / wanted, self._flow_excess(centres, sizes)) * self._fineness
        return boxes.usable, excess

    def _by_walls(self, centres: Array, sizes: Array, distance: Array, is_shore: Any) -> Array:
        """Return the largest horizontal side that nearby walls allow each box; infinite in open water."""
        scenario = self._scenario
        wanted = np.full(len(centres), np.inf)
        on_shore = self._on_shore(distance)
        if scenario.dims == 2:
            large = np.flatnonzero(~is_shore & (sizes[:, 0] > CORNER_CELLS * on_shore / self._fineness))
            around = CORNER_CELLS * sizes[large]
            near = large[contacts(self._free_space.walls, centres[large] - around, centres[large] + around, 0.0)[0] > 1]
            wanted[near] = CORNER_CELLS * on_shore[near]
        # A voyage on which the flow does the work is cheap, so standing off a shore adds more to it.
        flows = [np.linalg.norm(flows_at(self._flow, centres[is_shore], time), axis=1) for time in self._times]
        carried = np.clip(np.sqrt(np.mean(flows, axis=0) / scenario.cruising_speed), 1, MAX_CARRIED)
        wanted[is_shore] = on_shore[is_shore] / carried
        return wanted

    def _by_rules(self, centres: Array, sizes: Array, distance: Array) -> Array:
        """Return the largest horizontal side that areas, closures and the preferred clearance allow each box."""
        space = self._free_space
        wanted = np.full(len(centres), np.inf)
        least = BOUNDARY_CELLS * self._on_shore(distance)
        preferred = space.preferred_clearance
        bands = [(space.walls, preferred, np.maximum(least, preferred / CELLS_ACROSS_CLEARANCE))] if preferred else []
        for walls, width, side in [*bands, (space.areas.edges, 0.0, least), (space.closure_outlines, 0.0, least)]:
            large = np.flatnonzero(sizes[:, :2].max(axis=1) * self._fineness > side)
            near = large[
                contacts(walls, centres[large] - sizes[large] / 2, centres[large] + sizes[large] / 2, width)[0] > 0
            ]
            wanted[near] = side[near]
        return wanted

    def _on_shore(self, distance: Array) -> Array:
        """Return the side of cells on a shore at these distances from the goal."""
        scenario = self._scenario
        return SHORE_SHARE[scenario.dims] * np.maximum(distance, NEAREST_SHORE * scenario.domain.size.max())

    def _flow_excess(self, centres: Array, sizes: Array) -> Array:
        """Return the flow's change along each axis of each box, as a multiple of the change allowed."""
        is_large = sizes > 1.01 * self._least_for_flow / max(self._fineness, 1)
        change = flow_changes(self._flow, centres, sizes * is_large, self._times)
        return np.minimum(change / (FLOW_CHANGE[sizes.shape[1]] * self._speed), 0.99 * sizes / self._least_for_flow)


def _lengths(vectors: Array) -> Array:
    return np.sqrt(np.square(vectors) @ np.ones(vectors.shape[-1]))
