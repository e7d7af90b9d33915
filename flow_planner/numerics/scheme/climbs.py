"""Steep steps from a node of flat cells, whose other steps are long and so nearly level."""

from typing import Any

from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, load, vec
from flow_planner.numerics.scheme.actuator import (
    STEER,
    Actuator,
    matrix_product,
    steer_upright,
    with_climb,
)
from flow_planner.numerics.scheme.nodes import Nodes, split
from flow_planner.numerics.scheme.search import better, control_along, is_viable
from flow_planner.numerics.scheme.step import assess, lasting, plain_rates, step_costs
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import Choice, Objective, Place, World

# A climb adds this share of the upright control to the level one.
STEEPNESS = 0.5


@inlined
def climb_cost(actuator: Actuator, objective: Objective, upright: Vec, seconds: float) -> float:
    """Return about what a climb of this duration adds to the cost, through the headway that it loses."""
    return 0.5 * STEEPNESS**2 * step_costs(objective, plain_rates(actuator, upright), seconds)[COST]


@routine
def climb(
    world: World, nodes: Nodes, objective: Objective, values: Any, node: int, place: Place, best: Choice
) -> Choice:
    """Return the step to the best node above or below, if that beats `best`."""
    actuator, site = world.actuator, split(nodes, node)[1]
    least, gap, rise, speed = best.values[COST], 0.0, best.control, 0.0
    for way in range(2):
        upright, full_speed = steer_upright(actuator, objective.time_cost, 2.0 * way - 1.0)
        price = climb_cost(actuator, objective, upright, 1.0 / (STEEPNESS * full_speed))
        other = int(nodes.columns[site, way]) if full_speed > 0.0 else -1
        while other >= 0:
            cost, height = load(values, node - site + other)[COST], load(nodes.sites, other)[2] - place.state[2]
            value = cost + price * abs(height) * (1.0 - cost) ** 2
            if value < least:
                least, gap, rise, speed = value, height, upright, full_speed
            other = int(nodes.columns[other, way])
    if gap == 0.0:
        return best

    # With no headway to keep, or a wall in the way, it goes straight up or down: over the ground, or else adrift.
    for manner in range(0 if is_viable(best) else 1, 3):
        if manner == 0:
            control = with_climb(actuator, place.flow, best.control, STEEPNESS * speed * gap / abs(gap))
        elif manner == 1:
            control = control_along(world, place, objective.time_cost, place.flow, vec((0.0, 0.0, gap, 0.0)))
        else:
            control = rise
        seconds = gap / (place.flow[2] + matrix_product(actuator, STEER, control)[2])
        if seconds > 0.0:
            trial = assess(world, objective, values, lasting(place, min(seconds, place.longest)), control, 1.0)
            if is_viable(trial):
                return better(best, trial)
    return best
