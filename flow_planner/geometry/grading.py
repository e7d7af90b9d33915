"""Growing the default grid: fine in narrow water, along walls, round the goal and where the flow has detail."""

import itertools
from typing import Any

import numpy as np

from flow_planner.geometry.flow_table import FlowTable, flows_at
from flow_planner.geometry.survey import Survey, axis_scales
from flow_planner.geometry.tree import Tree
from flow_planner.model.checks import Array

# A cell's side is at most these shares of its distance from the goal: anywhere, and on a shore.
GOAL_SHARE = {2: 1 / 14, 3: 1 / 6}
SHORE_SHARE = {2: 1 / 300, 3: 1 / 40}
# Shores near the goal count as being this share of the domain away.
NEAREST_SHORE = 0.2
# Across a cell, the flow changes by at most this share of its peak or of the vehicle's top speed, whichever is less.
FLOW_CHANGE = {2: 0.06, 3: 0.1}
MOST_CARRIED = 3.0
FLOW_HALVINGS = 3
CELLS_ACROSS_ROOM = 1.5
# The most nodes, over all phases, that are spent on accuracy, and on opening narrow water.
USUAL_SITES, USUAL_NODES = {2: 400_000, 3: 80_000}, 2_500_000
MOST_NODES = 4_000_000


def grade(survey: Survey, flow: FlowTable, phases: int, fineness: float = 1.0) -> tuple[Tree, Any, bool]:
    """Return a tree, which of its boxes are usable, and whether all the narrow water that was found is open.

    `fineness` divides the sizes that accuracy asks for.
    """
    tree, dims = survey.new_tree(), survey.scenario.dims
    is_whole = _open_narrows(tree, survey, MOST_NODES // phases)
    budget = len(tree) + int(min(USUAL_SITES[dims], USUAL_NODES / phases))
    wishes = _Wishes(survey, flow, fineness)
    usable, excess = np.zeros(0, bool), np.zeros((0, dims))
    while True:
        new, fresh = tree.leaves(len(usable)), len(tree) - len(usable)
        usable, excess = np.append(usable, np.zeros(fresh, bool)), np.concatenate([excess, np.zeros((fresh, dims))])
        usable[new], excess[new] = wishes.judge(tree.centres(new), tree.sizes(new))
        excess[new] *= tree.spans[new] > 1
        leaves = tree.leaves()
        # The cells that are furthest from their wish go first, so that the budget is spent evenly.
        axes = excess[leaves] > max(1.0, excess[leaves].max() / 2)
        chosen = np.flatnonzero(axes.any(axis=1))
        chosen = chosen[np.argsort(-excess[leaves[chosen]].max(axis=1), kind="stable")]
        chosen = chosen[len(tree) + np.cumsum(1 << axes[chosen].sum(axis=1)) <= budget]
        if not len(chosen):
            return tree, usable & (tree.branches < 0), is_whole
        tree.refine(tree.centres(leaves[chosen]), tree.sizes(leaves[chosen]) / (1 + axes[chosen]))


def _open_narrows(tree: Tree, survey: Survey, budget: int) -> bool:
    """Refine the middle of narrow water, the widest first, and return whether the budget lasted."""
    centres, sizes, rooms = survey.narrows
    halved = (sizes > rooms[:, None] / CELLS_ACROSS_ROOM) & (sizes < tree.sizes(0)) & (sizes < 2 * rooms[:, None])
    ranks = np.floor(np.log2(rooms))
    for rank in np.unique(ranks)[::-1]:
        alike = np.flatnonzero(ranks == rank)
        parts = np.array(list(itertools.product((-0.25, 0.25), repeat=tree.domain.dims)))
        if len(tree) + 2 * (1 << halved[alike].sum(axis=1)).sum() > budget:
            return False
        points = centres[alike] + parts[:, None] * sizes[alike] * halved[alike]
        tree.refine(np.concatenate(points), np.tile(sizes[alike] / (1 + halved[alike]), (len(parts), 1)))
    return True


class _Wishes:
    """How large cells may be, for accuracy's sake."""

    def __init__(self, survey: Survey, flow: FlowTable, fineness: float) -> None:
        self._survey, self._flow, self._fineness = survey, flow, fineness
        scenario = self._scenario = survey.scenario
        self._scales, self._root = axis_scales(scenario), survey.new_tree().sizes(0)
        top = scenario.vehicle.top_speed(scenario.dims)
        self._speed = float(np.clip(np.abs(flow.samples[:, :3]).max(), 0.2 * top, top))
        self._times = np.arange(4) * scenario.period / 4 if scenario.period else [0.0]

    def judge(self, centres: Array, sizes: Array) -> tuple[Any, Array]:
        """Return which boxes are usable, and how many times too large each is on each axis."""
        scenario, dims = self._scenario, self._scenario.dims
        boxes = self._survey.classify(centres, sizes)
        gap = np.maximum(np.abs(centres - scenario.goal.position) - sizes / 2, 0) / self._scales
        distance = np.linalg.norm(gap, axis=1, keepdims=True)
        smallest = max(scenario.goal.radius / 2, 1e-5 * scenario.domain.size.max())
        wanted = np.maximum(GOAL_SHARE[dims] * distance, smallest)
        on_shore = SHORE_SHARE[dims] * np.maximum(distance, NEAREST_SHORE * scenario.domain.size.max())
        on_shore[boxes.shore, 0] /= self._carried(centres[boxes.shore])
        wanted = np.where(boxes.shore[:, None], np.minimum(wanted, on_shore), wanted) * self._scales
        if dims == 3:
            upright = boxes.shore & ~boxes.sloping
            wanted[upright, 2] = np.maximum(GOAL_SHARE[dims] * distance[upright, 0], smallest) * self._scales[2]
        excess, water = sizes / wanted, boxes.usable | boxes.shore
        rough = np.flatnonzero(water & (sizes > self._root / 2**FLOW_HALVINGS * 1.01).any(axis=1))
        change = self._flow_change(centres[rough], sizes[rough]) / (FLOW_CHANGE[dims] * self._speed)
        excess[rough] = np.maximum(
            excess[rough], np.minimum(change, sizes[rough] / self._root * 2**FLOW_HALVINGS * 0.99)
        )
        return boxes.usable, excess * water[:, None] * self._fineness

    def _carried(self, centres: Array) -> Array:
        """Return how much more it costs to stand off a shore where the flow does the work, and a voyage is cheap."""
        speed = np.mean([np.linalg.norm(flows_at(self._flow, centres, time), axis=1) for time in self._times], axis=0)
        return np.clip(np.sqrt(speed / self._scenario.cruising_speed), 1, MOST_CARRIED)

    def _flow_change(self, centres: Array, sizes: Array) -> Array:
        """Return how much the flow changes, there and back, along each axis of each box."""
        change, dims = np.zeros(sizes.shape), centres.shape[1]
        for axis, time in itertools.product(range(dims), self._times):
            line = centres + np.linspace(-0.5, 0.5, 4)[:, None, None] * sizes * np.eye(dims)[axis]
            flows = flows_at(self._flow, line.reshape(-1, dims), time).reshape(line.shape)
            change[:, axis] = np.maximum(change[:, axis], np.linalg.norm(np.diff(flows, axis=0), axis=2).sum(axis=0))
        return change
