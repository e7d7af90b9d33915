"""RRT*, as the paper's baseline for Example 3: one tree for each weight, grown backward from the goal.

An edge is one Euler step, so a point's neighbours are those that one allowed control joins it to. With an identity
steering matrix and a box of controls, the paper's steering program comes down to a clip.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from flow_planner import Scenario
from flow_planner.model.checks import Array

TIME_STEP, TREE_SIZE = 0.025, 6000


class Rules(NamedTuple):
    """What makes an edge allowed, and what it costs."""

    bounds: Array
    circles: Array  # rows of x, y and radius
    idle: float
    alpha: float


class Tree(NamedTuple):
    """Each point's flow, its parent, and its weighted cost, time and energy to the goal."""

    points: Array
    flows: Array
    parents: Any
    totals: Array


def grow(scenario: Scenario, alpha: float, seed: int = 0) -> tuple[Tree, Rules]:
    """Grow a tree in a 2-D scenario of circles, with quadratic energy."""
    circles = np.array([[*circle.center, circle.radius] for circle in scenario.obstacles]).reshape(-1, 3)
    rules = Rules(scenario.vehicle.control_bounds, circles, scenario.energy.idle, alpha)
    tree = Tree(np.zeros((TREE_SIZE, 2)), np.zeros((TREE_SIZE, 2)), np.full(TREE_SIZE, -1), np.zeros((TREE_SIZE, 3)))
    tree.points[0] = scenario.goal.position
    tree.flows[0] = scenario.flow_at(scenario.goal.position)
    rng = np.random.default_rng(seed)
    domain = scenario.domain
    size = 1
    while size < TREE_SIZE:
        sample = rng.uniform(domain.lower, domain.upper)
        nearest = _nearest(tree.points[:size], sample)
        # A shade inside the bounds, since the flow at the new point differs from that at the old.
        control = np.clip((tree.points[nearest] - sample) / TIME_STEP - tree.flows[nearest], *(0.9 * rules.bounds.T))
        point = tree.points[nearest] - TIME_STEP * (tree.flows[nearest] + control)
        if domain.room(point) >= 0:
            tree.points[size] = point
            tree.flows[size] = scenario.flow_at(point)
            size += _attach(tree, rules, size, scenario.goal.gap(point) <= 0)
    return tree, rules


def costs_from(scenario: Scenario, tree: Tree, rules: Rules, starts: Array) -> Array:
    """Return the time and energy from each start, by the best first step onto the tree; infinite if there is none."""
    pairs = zip(starts, scenario.flow_at(starts), strict=True)
    return np.array([_best_parent(tree, rules, TREE_SIZE, start, flow)[1][1:] for start, flow in pairs])


@njit
def _nearest(points: Array, sample: Array) -> int:
    return int(np.argmin((points[:, 0] - sample[0]) ** 2 + (points[:, 1] - sample[1]) ** 2))


@njit(inline="always")
def _edge_energy(rules: Rules, x: float, y: float, east: float, north: float, dx: float, dy: float) -> float:
    """Return the energy of the step by (dx, dy) from (x, y) in this flow; infinite if it is not allowed."""
    u = dx / TIME_STEP - east
    v = dy / TIME_STEP - north
    bounds = rules.bounds
    if not (bounds[0, 0] <= u <= bounds[0, 1] and bounds[1, 0] <= v <= bounds[1, 1]):
        return np.inf
    for cx, cy, radius in rules.circles:
        share = min(max(((cx - x) * dx + (cy - y) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
        if np.hypot(x + share * dx - cx, y + share * dy - cy) < radius:
            return np.inf
    return TIME_STEP * (rules.idle + u * u + v * v)


@njit
def _totals(rules: Rules, energy: float) -> Array:
    return np.array([rules.alpha * TIME_STEP + (1 - rules.alpha) * energy, TIME_STEP, energy])


@njit
def _best_parent(tree: Tree, rules: Rules, size: int, point: Array, flow: Array) -> tuple[int, Array]:
    parent = -1
    best = np.full(3, np.inf)
    x, y = point
    for other in range(size):
        energy = _edge_energy(rules, x, y, flow[0], flow[1], tree.points[other, 0] - x, tree.points[other, 1] - y)
        if energy < np.inf:
            totals = tree.totals[other] + _totals(rules, energy)
            if (totals[0], totals[2]) < (best[0], best[2]):
                parent, best = other, totals
    return parent, best


@njit
def _attach(tree: Tree, rules: Rules, new: int, has_arrived: bool) -> bool:
    """Give the new point its best parent, then rewire through it each point that gains. Return whether it fits."""
    if not has_arrived:
        tree.parents[new], tree.totals[new] = _best_parent(tree, rules, new, tree.points[new], tree.flows[new])
        if tree.parents[new] < 0:
            return False
    else:
        tree.parents[new] = -1
        tree.totals[new] = np.zeros(3)
    for other in range(new):
        x, y = tree.points[other, 0], tree.points[other, 1]
        dx, dy = tree.points[new, 0] - x, tree.points[new, 1] - y
        energy = _edge_energy(rules, x, y, tree.flows[other, 0], tree.flows[other, 1], dx, dy)
        if energy < np.inf:
            change = tree.totals[new] + _totals(rules, energy) - tree.totals[other]
            if change[0] < -1e-12:
                tree.parents[other] = new
                pending = [other]
                while pending:
                    point = pending.pop()
                    tree.totals[point] += change
                    pending.extend(np.flatnonzero(tree.parents[:new] == point))
    return True
