"""Policy evaluation, without a nonlinear solver.

Under a fixed policy each node depends on the few around the end of its step. Relaxing the nodes downstream first
settles them in one pass, unless the policy circles; further passes settle the rest.
"""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.scheme.compiler import kernel
from flow_planner.scheme.grid import locate
from flow_planner.scheme.lattice import corner, corner_count
from flow_planner.scheme.nodes import GOAL, OPEN, Nodes, Tables, place_of, split, state_of, store_step
from flow_planner.scheme.reference import by_reference
from flow_planner.scheme.step import ONWARD, Objective, World, step_costs, take_step
from flow_planner.scheme.transforms import COST, harmonic_sum
from flow_planner.scheme.vec import load, store, vec

FIXED = -1


class Links(NamedTuple):
    """A policy as a sparse graph: node `n` depends on the first `counts[n]` of `targets[n]`, or is `FIXED`."""

    counts: Any
    targets: Any
    weights: Any
    costs: Any


@kernel
def follow(world: World, nodes: Nodes, tables: Tables) -> None:
    """Take the step of each node's control, and record it in `tables.moves`."""
    world, nodes = by_reference(world), by_reference(nodes)
    for node in range(len(tables.moves)):
        phase, site = split(nodes, node)
        store(tables.moves, node, vec((0.0, 0.0, 0.0, 0.0)))
        if nodes.kinds[site] == OPEN:
            place = place_of(world, nodes, phase, site)
            step = take_step(world, place, load(tables.controls, node))
            if step.outcome != ONWARD or locate(world.grid, step.end)[1] >= 0:
                store_step(tables.moves, node, place, step)


def evaluate(world: World, nodes: Nodes, objective: Objective, tables: Tables, tolerance: float, passes: int) -> bool:
    """Bring `tables.values` to those of `tables.moves`, within a relative tolerance. Return whether they settled."""
    count = len(tables.values)
    width = (8 if world.dims == 3 and not world.grid.is_mesh else 4) * (2 if world.grid.lattice.phases > 1 else 1)
    targets, weights = np.empty((count, width), np.int32), np.empty((count, width), np.float32)
    links = Links(np.empty(count, np.int8), targets, weights, np.empty((count, 4), np.float32))
    _link(world, nodes, objective, tables, links)
    order = np.empty(count, np.int32)
    linked, circles = _downstream_first(links, np.zeros(count, np.int8), np.empty_like(order), order)
    return _relax(links, order[:linked], circles, tables.values, tolerance, passes)


@kernel
def _link(world: World, nodes: Nodes, objective: Objective, tables: Tables, links: Links) -> None:
    world, nodes, objective = by_reference(world), by_reference(nodes), by_reference(objective)
    for node in range(len(links.counts)):
        phase, site = split(nodes, node)
        move, count = load(tables.moves, node), 0
        if move[3] > 0.0:
            stencil, cell = locate(world.grid, state_of(nodes, phase, site) + move)
            for index in range(corner_count(stencil) if cell >= 0 else 0):
                target, weight = corner(stencil, index)
                if weight > 0.0:
                    links.targets[node, count], links.weights[node, count] = target, weight
                    count += 1
        if count == 0 and move[3] >= 0.0:
            count, value = FIXED, 0.0 if nodes.kinds[site] == GOAL else 1.0
            store(tables.values, node, vec((value, value, value, value)))
        links.counts[node] = count
        store(links.costs, node, step_costs(world, objective, load(tables.controls, node), abs(move[3])))


@kernel
def _downstream_first(links: Links, visits: Any, stack: Any, order: Any) -> tuple[int, int]:
    """Order the linked nodes by a depth-first search. Return their number, and how many precede the first circle."""
    done, circles = 0, len(order)
    for root in range(len(order)):
        if visits[root] > 0 or links.counts[root] == FIXED:
            continue
        depth, stack[0], visits[root] = 1, root, 1
        while depth > 0:
            node = stack[depth - 1]
            if visits[node] > links.counts[node]:
                order[done], visits[node] = node, 127
                done, depth = done + 1, depth - 1
                continue
            target = links.targets[node, visits[node] - 1]
            visits[node] += 1
            if visits[target] == 0 and links.counts[target] != FIXED:
                stack[depth], visits[target] = target, 1
                depth += 1
            elif 0 < visits[target] < 127:
                circles = min(circles, done)
    return done, circles


@kernel
def _relax(links: Links, order: Any, circles: int, values: Any, tolerance: float, passes: int) -> bool:
    first = 0
    for _ in range(passes):
        settled = True
        for position in range(first, len(order)):
            node = order[position]
            onward, total = vec((0.0, 0.0, 0.0, 0.0)), 1e-30
            for index in range(links.counts[node]):
                weight = float(links.weights[node, index])
                onward, total = onward + weight * load(values, links.targets[node, index]), total + weight
            new = harmonic_sum(onward * (1.0 / total), load(links.costs, node))
            settled &= position < circles or abs(new[COST] - load(values, node)[COST]) <= tolerance * new[COST]
            store(values, node, new)
        if settled:
            return True
        first = circles
    return False
