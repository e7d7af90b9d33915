"""The inner loop of policy switching."""

from typing import Any

from flow_planner.numerics.jit.compiler import kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import load, store
from flow_planner.numerics.scheme.nodes import Nodes, Tables, split, state_of, stored_step
from flow_planner.numerics.scheme.step import BLOCKED, Objective, World, price
from flow_planner.numerics.scheme.transforms import COST


@kernel
def contest(world: World, nodes: Nodes, objective: Objective, rival: Tables, holder: Tables, earned: Any) -> None:
    """Hand each node to the rival's control where, on the holder's values, it earns less than `earned` so far."""
    world, nodes, objective, rival = (
        by_reference(world),
        by_reference(nodes),
        by_reference(objective),
        by_reference(rival),
    )
    for node in range(len(earned)):
        (phase, site), step = split(nodes, node), stored_step(world, rival, node)
        if step.outcome == BLOCKED:
            continue
        choice = price(world, objective, holder.values, state_of(nodes, phase, site), load(rival.controls, node), step)
        if choice.step.outcome != BLOCKED and choice.values[COST] < earned[node]:
            earned[node] = choice.values[COST]
            store(holder.controls, node, choice.control)
            store(holder.moves, node, load(rival.moves, node))
