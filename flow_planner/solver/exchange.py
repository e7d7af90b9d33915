"""Moving values between policies, between grids, and between iterations."""

from typing import Any

from flow_planner.numerics.grid.grid import Grid, blend, corner, face_count, is_usable, locate
from flow_planner.numerics.jit.compiler import kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import load, replaced, store
from flow_planner.numerics.scheme.nodes import OPEN, Nodes, Tables, split, state_of
from flow_planner.numerics.scheme.search import differ
from flow_planner.numerics.scheme.transforms import COST, ENERGY, RISK, TIME, TRUSTED_RISK, harmonic_combination

# A march spreads on from a node whose cost falls below this share of what it was, and of its neighbour's.
GAIN = 0.985
SETTLED, UNSETTLED, CLIFF = range(3)


@kernel
def update_best(
    values: Any, time_weight: float, energy_weight: float, policy_index: int, best: Any, owners: Any
) -> None:
    """Where a policy's weighted cost is below `best`, lower `best` and write `policy_index` to `owners`."""
    for node in range(len(best)):
        row = load(values, node)
        cost = harmonic_combination(time_weight, row[TIME], energy_weight, row[ENERGY])
        if cost < best[node]:
            best[node], owners[node] = cost, policy_index


@kernel
def copy_best_rows(source: Tables, policy_index: int, owners: Any, costs: Any, nodes: Any, target: Tables) -> None:
    """Copy the rows that this policy owns, with these `costs`. `target` has a row for each of `nodes`, or for all."""
    for row in range(len(target.values)):
        node = nodes[row] if len(nodes) else row
        if owners[node] == policy_index:
            store(target.values, row, replaced(load(source.values, node), COST, costs[node]))
            store(target.controls, row, load(source.controls, node))
            store(target.moves, row, load(source.moves, node))
            if len(source.rates):
                store(target.rates, row, load(source.rates, node))


@kernel
def transfer(grid: Grid, source: Tables, nodes: Nodes, target: Tables, ambiguous: Any) -> None:
    """Interpolate a policy onto other nodes. Where controls disagree, a node takes the nearest and is `ambiguous`."""
    grid, nodes = by_reference(grid), by_reference(nodes)
    for node in range(len(target.values)):
        phase, site = split(nodes, node)
        stencil = locate(grid, state_of(nodes, phase, site))
        if not is_usable(grid, stencil) or nodes.kinds[site] != OPEN:
            continue
        nearest, heaviest = 0, 0.0
        for index in range(4 * face_count(stencil)):
            row, weight = corner(grid, stencil, index)
            if weight > heaviest:
                nearest, heaviest = row, weight
        blended, single = blend(grid, source.controls, stencil), load(source.controls, nearest)
        ambiguous[node] = differ(blended, single)
        store(target.controls, node, single if ambiguous[node] else blended)
        store(target.values, node, blend(grid, source.values, stencil))


@kernel
def classify_changes(nodes: Nodes, before: Any, values: Any, slope: float, states: Any) -> tuple[float, float]:
    """Mark each node `SETTLED`, `UNSETTLED` or `CLIFF` by the change in cost since `before`.

    A control depends on the gradient alone, so a node is unsettled only if the change varies beside it by over `slope`
    times the cost's own variation. Return the mean and the greatest relative change in the untransformed cost.
    """
    nodes = by_reference(nodes)
    total, greatest, counted = 0.0, 0.0, 0
    for node in range(len(before)):
        site = split(nodes, node)[1]
        row = load(values, node)
        change, steepest, twist, is_cliff = row[COST] - before[node], 0.0, 0.0, False
        for slot in range(nodes.neighbours.starts[site], nodes.neighbours.starts[site + 1]):
            other = node - site + nodes.neighbours.items[slot]
            cost = load(values, other)[COST]
            steepest, twist = max(steepest, row[COST] - cost), max(twist, abs(cost - before[other] - change))
            is_cliff |= row[COST] < GAIN * cost and row[COST] * before[other] < GAIN * cost * before[node]
        states[node] = CLIFF if is_cliff else UNSETTLED if twist > slope * steepest else SETTLED
        if row[RISK] < TRUSTED_RISK and row[COST] > 0.0:
            share = min(abs(change) / (row[COST] * (1.0 - row[COST]) + 1e-30), 1.0)
            total, greatest, counted = total + share, max(greatest, share), counted + 1
    return total / max(counted, 1), greatest
