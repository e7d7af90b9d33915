"""The inner loop of policy switching."""

from typing import Any

from flow_planner.numerics.jit.compiler import kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import load, store
from flow_planner.numerics.scheme.nodes import Nodes, Tables, split, state_of, store_step, stored_step
from flow_planner.numerics.scheme.step import price
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import BLOCKED, Objective, World


@kernel
def switch_controls(
    world: World, nodes: Nodes, objective: Objective, candidate: Tables, target: Tables, best_costs: Any
) -> None:
    """Adopt the candidate's control at each node where, on the target's values, it costs less than `best_costs`."""
    world, nodes, objective, candidate = (
        by_reference(world),
        by_reference(nodes),
        by_reference(objective),
        by_reference(candidate),
    )
    for node in range(len(best_costs)):
        (phase, site), step = split(nodes, node), stored_step(world, candidate, node)
        if step.outcome == BLOCKED:
            continue
        choice = price(
            world, objective, target.values, state_of(nodes, phase, site), load(candidate.controls, node), step
        )
        if choice.step.outcome != BLOCKED and choice.values[COST] < best_costs[node]:
            best_costs[node] = choice.values[COST]
            store(target.controls, node, choice.control)
            store_step(target, node, step)
