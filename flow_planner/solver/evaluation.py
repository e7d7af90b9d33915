"""Policy evaluation, without a nonlinear solver.

Under a fixed policy each node depends on the few around the end of its step. Relaxing the nodes downstream first
converges in one pass unless the dependencies form cycles, which get further passes.
"""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.numerics.grid.grid import Grid, face_count, face_of, is_usable, locate
from flow_planner.numerics.jit.compiler import inlined, kernel, merged
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.jit.vec import dot, load, store, vec
from flow_planner.numerics.scheme.actuator import Actuator
from flow_planner.numerics.scheme.arrival import arrival_cost, arrival_value
from flow_planner.numerics.scheme.nodes import GOAL, Nodes, Tables, split, state_of, stored_rates
from flow_planner.numerics.scheme.step import for_waiting, step_costs
from flow_planner.numerics.scheme.transforms import COST, TIME, harmonic_sum
from flow_planner.numerics.scheme.world import Objective, World

FIXED = -1
SETTLED = 2**31 - 1
ROUNDING = 3e-7  # of single precision
# Where water closes, a cycle whose cost is still rising after this many passes is taken to be left only as time passes.
PASSES_BEFORE_WAIT = 12


class Links(NamedTuple):
    """A policy as a sparse graph: node `n` depends on the first `counts[n]` of `targets[n]`, or is `FIXED`."""

    counts: Any
    targets: Any
    weights: Any  # in the same order, four to a row
    costs: Any
    wait: float  # where water closes, the `TIME` cost of the seconds to the next phase; otherwise 0


def evaluate(world: World, nodes: Nodes, objective: Objective, tables: Tables, tolerance: float, passes: int) -> None:
    """Bring `tables.values` to those of `tables.moves`. Each cycle gets at most `passes` passes."""
    count, grid, actuator = len(tables.moves), world.grid, world.actuator
    width = 4 * grid.faces * (2 if grid.time_grid.phases > 1 else 1)
    targets, weights = np.empty((count, width), np.int32), np.empty((count * width // 4, 4), np.float32)
    wait = float(np.diff(grid.time_grid.times[:2]).sum()) * objective.per_second[TIME] * (objective.waiting_cost > 0)
    links = Links(np.empty(count, np.int8), targets, weights, np.empty((count, 4), np.float32), wait)
    share(count, lambda part: _link(grid, actuator, nodes, objective, tables, links, part.start, part.stop))
    path, waiting = np.empty((count, 4), np.int32), np.empty(count, np.int32)
    ranks = np.full(len(tables.values), SETTLED, np.int32)
    ranks[:count] *= links.counts == FIXED
    _relax(links, tables.values, ranks, path, waiting, tolerance, passes)


@kernel
def _link(
    grid: Grid,
    actuator: Actuator,
    nodes: Nodes,
    objective: Objective,
    tables: Tables,
    links: Links,
    start: int,
    stop: int,
) -> None:
    grid, actuator = by_reference(grid), by_reference(actuator)
    nodes, objective = by_reference(nodes), by_reference(objective)
    for node in range(start, stop):
        phase, site = split(nodes, node)
        move, count = load(tables.moves, node), 0
        if move[3] > 0.0:
            stencil = locate(grid, state_of(nodes, phase, site) + move)
            is_linked = is_usable(grid, stencil)
            stencil = for_waiting(grid, objective, tables.values, stencil) if is_linked else stencil
            for face in range(face_count(stencil) if is_linked else 0):
                row, first, part = face_of(grid, stencil, face)
                if part > 0.0:
                    for index in range(4):
                        links.targets[node, count + index] = first + grid.corners[row, index]
                    store(links.weights, (node * links.targets.shape[1] + count) >> 2, part * stencil.weights)
                    count += 4
        costs = step_costs(objective, stored_rates(actuator, tables, node), abs(move[3]))
        time = nodes.start + phase * nodes.interval
        if move[3] < 0.0:
            costs = costs + vec((arrival_cost(objective.arrival, time - move[3]), 0.0, 0.0, 0.0))
        elif count == 0 and nodes.kinds[site] == GOAL:
            count = FIXED
            store(tables.values, node, vec((arrival_value(objective.arrival, time), 0.0, 0.0, 0.0)))
        elif count == 0:
            count = FIXED
            store(tables.values, node, vec((1.0, 1.0, 1.0, 1.0)))
        links.counts[node] = count
        store(links.costs, node, costs)


@kernel
def _relax(links: Links, values: Any, ranks: Any, path: Any, waiting: Any, tolerance: float, passes: int) -> None:
    """Relax each node after those that it depends on, and each cycle until it settles: Tarjan's algorithm.

    A node's rank is 0 until it is met, then the earliest of the unsettled nodes that it is known to depend on.
    """
    links = by_reference(links)
    met, waited = 0, 0
    for root in range(len(links.counts)):
        if ranks[root]:
            continue
        depth, met = 0, met + 1
        path[0, 0], path[0, 1], path[0, 2], path[0, 3], ranks[root] = root, 0, met, waited, met
        while depth >= 0:
            node, index = int(path[depth, 0]), int(path[depth, 1])
            rank = ranks[node]
            while index < links.counts[node] and ranks[links.targets[node, index]]:
                rank, index = min(rank, ranks[links.targets[node, index]]), index + 1
            ranks[node] = rank
            if index < links.counts[node]:
                target, path[depth, 1], depth, met = links.targets[node, index], index, depth + 1, met + 1
                path[depth, 0], path[depth, 1], path[depth, 2], path[depth, 3], ranks[target] = (
                    target,
                    0,
                    met,
                    waited,
                    met,
                )
                continue
            waiting[waited], waited, first = node, waited + 1, path[depth, 3]
            own_weight = _relax_node(links, values, node)[1]
            if rank == path[depth, 2]:
                if waited > first + 1 or own_weight > 0.0:
                    _settle(links, values, waiting, first, waited, tolerance, passes)
                while waited > first:
                    waited -= 1
                    ranks[waiting[waited]] = SETTLED
            depth -= 1


@merged
def _settle(links: Links, values: Any, cycle: Any, first: int, last: int, tolerance: float, passes: int) -> None:
    """Relax a cycle until no cost changes by `tolerance` of its step's cost. A cycle with no exit never does."""
    for done in range(passes):
        settled, rise = True, 0.0
        for position in range(first, last):
            node = int(cycle[position])
            old = load(values, node)[COST]
            allowed = tolerance * load(links.costs, node)[COST] * (1.0 - old) ** 2 + ROUNDING * old
            change = _relax_node(links, values, node)[0] - old
            settled, rise = settled and abs(change) <= allowed, rise + change
        if settled:
            break
        # A wait of a phase may be thousands of steps round the cycle, and a pass adds only one.
        for position in range(first, last if links.wait and rise > 0.0 and done == PASSES_BEFORE_WAIT else first):
            node = int(cycle[position])
            costs = load(links.costs, node)
            waited = harmonic_sum(load(values, node + len(links.counts)), costs * (links.wait / costs[TIME]))
            if waited[COST] > load(values, node)[COST]:
                store(values, node, waited)


@inlined
def _relax_node(links: Links, values: Any, node: int) -> tuple[float, float]:
    """Return the node's new cost, and the weight with which it depends on itself."""
    onward, total, own_weight = vec((0.0, 0.0, 0.0, 0.0)), 1e-30, 0.0
    for first in range(0, links.counts[node], 4):
        weights = load(links.weights, (node * links.targets.shape[1] + first) >> 2)
        for index in range(4):
            target = links.targets[node, first + index]
            onward = onward + weights[index] * load(values, target)
            own_weight += weights[index] if target == node else 0.0
        total += dot(weights, vec((1.0, 1.0, 1.0, 1.0)))
    # Adding and removing 1 rounds a vanishing risk to zero, before it becomes a slow subnormal number.
    new = harmonic_sum(onward * (1.0 / total) + 1.0 - 1.0, load(links.costs, node))
    store(values, node, new)
    return new[COST], own_weight
