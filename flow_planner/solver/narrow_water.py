"""Opening narrow water once, for every goal in it."""

import math

import numpy as np

from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.grid.grading import open_narrows
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.numerics.grid.tree import Tree
from flow_planner.policy.codec import content_digest

# The most boxes that open narrow water, over all phases.
MAX_NARROW_NODES = 6_000_000
# Obstacles that are added later have this share of the budget again, since the first may have used it up.
ADDED_SHARE = 0.25


def find_narrow_water(free_space: FreeSpace, phases: int) -> NarrowWater:
    """Probe all the water, and open as much as a grid with this many phases can afford."""
    return _opened(free_space.new_tree(), free_space, phases, MAX_NARROW_NODES // phases)


def reuse_narrow_water(known: NarrowWater | None, free_space: FreeSpace, phases: int) -> NarrowWater | None:
    """Return `known` with the passages of any obstacles that have been added; None if it is for other water."""
    if known is None or known.made_for != _digest(free_space, phases, known.obstacle_count):
        return None
    if not (added := free_space.scenario.obstacles[known.obstacle_count :]):
        return known
    tree = tree_of(known, free_space)
    budget = max(len(tree), MAX_NARROW_NODES // phases) + math.ceil(ADDED_SHARE * MAX_NARROW_NODES / phases)
    more = _opened(tree, near_added := free_space.around(added), phases, budget)
    if not (more.is_whole and near_added.is_probed_whole):
        return None
    return NarrowWater(more.codes, more.obstacle_count, more.made_for, known.is_whole, known.warning)


def open_channels(tree: Tree, free_space: FreeSpace, phases: int) -> None:
    """Refine the narrow water that stays open between closures, such as a channel at low water."""
    open_narrows(tree, free_space.all_closed(), len(tree) + math.ceil(ADDED_SHARE * MAX_NARROW_NODES / phases))


def tree_of(narrow_water: NarrowWater, free_space: FreeSpace) -> Tree:
    """Return the tree, for further refinement."""
    return Tree.decoded(free_space.domain, free_space.roots, narrow_water.codes)


def _opened(tree: Tree, free_space: FreeSpace, phases: int, budget: int) -> NarrowWater:
    is_whole = open_narrows(tree, free_space, budget)
    count = len(free_space.scenario.obstacles)
    return NarrowWater(tree.encoded(np.zeros(len(tree), bool)), count, _digest(free_space, phases, count), is_whole)


def _digest(free_space: FreeSpace, phases: int, obstacle_count: int) -> str:
    scenario = free_space.scenario
    walls = [each.surfaces_in(scenario.domain) for each in scenario.obstacles[:obstacle_count]]
    parts = scenario.domain, scenario.vehicle.radius, scenario.solver.margin, free_space.roots, phases, *walls
    return content_digest(parts)
