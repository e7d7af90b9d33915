"""Policy evaluation, without a nonlinear solver.

Under a fixed policy each node depends on the few around the end of its step. Relaxing the nodes downstream first
settles them in one pass, unless the policy circles; further passes over the circles settle the rest.
"""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.geometry.grid import Grid, locate
from flow_planner.geometry.lattice import corner_count, face_of
from flow_planner.jit.compiler import inlined, kernel, merged
from flow_planner.jit.reference import by_reference
from flow_planner.jit.vec import dot, load, store, vec
from flow_planner.scheme.actuator import Actuator
from flow_planner.scheme.nodes import GOAL, Nodes, Tables, split, state_of
from flow_planner.scheme.step import Objective, World, step_costs
from flow_planner.scheme.transforms import COST, harmonic_sum

FIXED = -1
UNSEEN, ON_STACK, AWAITED, FINISHED = range(4)
ROUNDING = 3e-7  # of single precision


class Links(NamedTuple):
    """A policy as a sparse graph: node `n` depends on the first `counts[n]` of `targets[n]`, or is `FIXED`."""

    counts: Any
    targets: Any
    weights: Any  # in the same order, four to a row
    costs: Any


def evaluate(world: World, nodes: Nodes, objective: Objective, tables: Tables, tolerance: float, passes: int) -> None:
    """Bring `tables.values` to those of `tables.moves`. Each circle gets at most `passes` passes."""
    count = len(tables.values)
    width = (8 if world.dims == 3 and not world.grid.is_mesh else 4) * (2 if world.grid.lattice.phases > 1 else 1)
    targets, weights = np.empty((count, width), np.int32), np.empty((count * width // 4, 4), np.float32)
    links = Links(np.empty(count, np.int8), targets, weights, np.empty((count, 4), np.float32))
    _link(world.grid, world.actuator, nodes, objective, tables, links)
    stack, circle = np.empty((count, 2), np.int32), np.empty(count, np.int32)
    _relax(links, tables.values, np.full(count, UNSEEN, np.int8), stack, circle, tolerance, passes)


@kernel
def _link(grid: Grid, actuator: Actuator, nodes: Nodes, objective: Objective, tables: Tables, links: Links) -> None:
    grid, actuator = by_reference(grid), by_reference(actuator)
    nodes, objective = by_reference(nodes), by_reference(objective)
    for node in range(len(links.counts)):
        phase, site = split(nodes, node)
        move, count = load(tables.moves, node), 0
        if move[3] > 0.0:
            stencil, cell = locate(grid, state_of(nodes, phase, site) + move)
            for face in range(corner_count(stencil) // 4 if cell >= 0 else 0):
                offset, share = face_of(stencil, face)
                if share > 0.0:
                    for index in range(4):
                        links.targets[node, count + index] = stencil.corners[index] + offset
                    store(links.weights, (node * links.targets.shape[1] + count) >> 2, share * stencil.weights)
                    count += 4
        if count == 0 and move[3] >= 0.0:
            count, value = FIXED, 0.0 if nodes.kinds[site] == GOAL else 1.0
            store(tables.values, node, vec((value, value, value, value)))
        links.counts[node] = count
        store(links.costs, node, step_costs(actuator, objective, load(tables.controls, node), abs(move[3])))


@kernel
def _relax(links: Links, values: Any, marks: Any, stack: Any, circle: Any, tolerance: float, passes: int) -> None:
    """Relax each node after those that it depends on, by a depth-first search.

    A link back to a node still on the stack opens a circle, which closes when no such node is awaited any more.
    The nodes finished in between are relaxed again and again.
    """
    links = by_reference(links)
    awaited, circling = 0, 0
    for root in range(len(marks)):
        if marks[root] != UNSEEN or links.counts[root] == FIXED:
            continue
        depth, stack[0, 0], stack[0, 1], marks[root] = 0, root, 0, ON_STACK
        while depth >= 0:
            node, index = int(stack[depth, 0]), int(stack[depth, 1])
            while index < links.counts[node]:
                target = links.targets[node, index]
                if marks[target] == UNSEEN and links.counts[target] != FIXED:
                    break
                if marks[target] == ON_STACK:
                    marks[target], awaited = AWAITED, awaited + 1
                index += 1
            if index < links.counts[node]:
                target = links.targets[node, index]
                stack[depth, 1], depth = index + 1, depth + 1
                stack[depth, 0], stack[depth, 1], marks[target] = target, 0, ON_STACK
                continue
            _relax_node(links, values, node)
            if awaited > 0:
                circle[circling], circling = node, circling + 1
            awaited, marks[node], depth = awaited - (marks[node] == AWAITED), FINISHED, depth - 1
            if awaited == 0 and circling > 0:
                _settle(links, values, circle, circling, tolerance, passes)
                circling = 0


@merged
def _settle(links: Links, values: Any, circle: Any, count: int, tolerance: float, passes: int) -> None:
    """Relax until no cost moves by `tolerance` of its own step's. In a trap each gains a whole step every pass."""
    for _ in range(passes):
        settled = True
        for position in range(count):
            node = int(circle[position])
            old = load(values, node)[COST]
            allowed = tolerance * load(links.costs, node)[COST] * (1.0 - old) ** 2 + ROUNDING * old
            settled &= abs(_relax_node(links, values, node) - old) <= allowed
        if settled:
            break


@inlined
def _relax_node(links: Links, values: Any, node: int) -> float:
    onward, total = vec((0.0, 0.0, 0.0, 0.0)), 1e-30
    for first in range(0, links.counts[node], 4):
        weights = load(links.weights, (node * links.targets.shape[1] + first) >> 2)
        for index in range(4):
            onward = onward + weights[index] * load(values, links.targets[node, first + index])
        total += dot(weights, vec((1.0, 1.0, 1.0, 1.0)))
    # Adding and removing 1 rounds a vanishing risk to zero, before it becomes a slow subnormal number.
    new = harmonic_sum(onward * (1.0 / total) + 1.0 - 1.0, load(links.costs, node))
    store(values, node, new)
    return new[COST]
