"""Moving values between policies, between grids, and between iterations."""

from typing import Any

from flow_planner.geometry.grid import Grid, locate
from flow_planner.geometry.lattice import blend, corner, corner_count
from flow_planner.jit.compiler import kernel
from flow_planner.jit.reference import by_reference
from flow_planner.jit.vec import load, store
from flow_planner.scheme.nodes import OPEN, Nodes, Tables, split, state_of
from flow_planner.scheme.search import differ
from flow_planner.scheme.transforms import COST, ENERGY, RISK, TIME, TRUSTED_RISK, harmonic_combination


@kernel
def challenge(values: Any, time_weight: float, energy_weight: float, name: int, best: Any, holders: Any) -> None:
    """Where a policy's weighted time and energy come to less than `best`, lower it and name the policy its holder."""
    for node in range(len(best)):
        row = load(values, node)
        offer = harmonic_combination(time_weight, row[TIME], energy_weight, row[ENERGY])
        if offer < best[node]:
            best[node], holders[node] = offer, name


@kernel
def transfer(grid: Grid, source: Tables, nodes: Nodes, target: Tables, doubtful: Any) -> None:
    """Interpolate a policy onto other nodes. Where its controls disagree a node takes one, and is `doubtful`."""
    grid, nodes = by_reference(grid), by_reference(nodes)
    for node in range(len(target.values)):
        phase, site = split(nodes, node)
        stencil, cell = locate(grid, state_of(nodes, phase, site))
        if cell < 0 or nodes.kinds[site] != OPEN:
            continue
        nearest, heaviest = 0, 0.0
        for index in range(corner_count(stencil)):
            row, weight = corner(stencil, index)
            if weight > heaviest:
                nearest, heaviest = row, weight
        blended, single = blend(source.controls, stencil), load(source.controls, nearest)
        doubtful[node] = differ(blended, single)
        store(target.controls, node, single if doubtful[node] else blended)
        store(target.values, node, blend(source.values, stencil))


@kernel
def review(nodes: Nodes, before: Any, values: Any, slope: float, unsettled: Any) -> tuple[float, float]:
    """Mark the nodes beside which the change in cost since `before` varies by over `slope` times the cost's own.

    A control depends on the gradient alone, so the other nodes have nothing to gain from a new search.
    Return the mean and the greatest relative change in the untransformed cost.
    """
    nodes = by_reference(nodes)
    total, greatest, counted = 0.0, 0.0, 0
    for node in range(len(values)):
        site = split(nodes, node)[1]
        row = load(values, node)
        change, steepest, twist = row[COST] - before[node], 0.0, 0.0
        for slot in range(nodes.neighbours.starts[site], nodes.neighbours.starts[site + 1]):
            other = node - site + nodes.neighbours.items[slot]
            cost = load(values, other)[COST]
            steepest, twist = max(steepest, row[COST] - cost), max(twist, abs(cost - before[other] - change))
        unsettled[node] = twist > slope * steepest
        if row[RISK] < TRUSTED_RISK and row[COST] > 0.0:
            share = min(abs(change) / (row[COST] * (1.0 - row[COST]) + 1e-30), 1.0)
            total, greatest, counted = total + share, max(greatest, share), counted + 1
    return total / max(counted, 1), greatest
