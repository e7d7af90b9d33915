"""The inner loop of policy switching."""

from typing import Any

from flow_planner.geometry.grid import locate
from flow_planner.geometry.lattice import blend
from flow_planner.jit.compiler import kernel
from flow_planner.jit.reference import by_reference
from flow_planner.jit.vec import load, store
from flow_planner.scheme.nodes import Nodes, Tables, split, state_of
from flow_planner.scheme.step import Objective, World, step_costs
from flow_planner.scheme.transforms import COST, harmonic_sum


@kernel
def contest(world: World, nodes: Nodes, objective: Objective, rival: Tables, holder: Tables, earned: Any) -> None:
    """Hand each node to the rival's control where, on the holder's values, it earns less than `earned` so far."""
    world, nodes, objective = by_reference(world), by_reference(nodes), by_reference(objective)
    for node in range(len(earned)):
        move, control = load(rival.moves, node), load(rival.controls, node)
        phase, site = split(nodes, node)
        stencil, cell = locate(world.grid, state_of(nodes, phase, site) + move)
        if move[3] == 0.0 or (move[3] > 0.0 and cell < 0):
            continue
        onward = 0.0 if move[3] < 0.0 else blend(holder.values, stencil)[COST]
        value = harmonic_sum(onward, step_costs(world.actuator, objective, control, abs(move[3]))[COST])
        if value < earned[node]:
            earned[node] = value
            store(holder.controls, node, control)
            store(holder.moves, node, move)
