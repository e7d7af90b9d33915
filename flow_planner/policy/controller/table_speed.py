"""Choosing a speed from a power table without chattering.

Two speeds may cost the same over a wide stretch of water, and the errors of interpolation would then favour now one and
now the other. So the controller chooses only the track, and the speed follows from that.
"""

from typing import Any

from flow_planner.numerics.grid.rules import LIMIT
from flow_planner.numerics.jit.compiler import merged
from flow_planner.numerics.jit.vec import Vec
from flow_planner.numerics.scheme.actuator import STEER, matrix_product, off_hump
from flow_planner.numerics.scheme.search import control_along, effective_time_cost, is_viable, step_share, weight_of
from flow_planner.numerics.scheme.step import assess, lasting
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import Choice, Objective, Place, World, length, spatial

# In a flow that changes, the speed that suits the track is taken unless it seems to cost this share of a step more.
SPEED_TOLERANCE = 0.05


@merged
def steady_control(world: World, objective: Objective, values: Any, place: Place, choice: Choice) -> Vec:
    """Return a control on the track of a choice, given a policy's tables."""
    step, actuator, flow = choice.step, world.actuator, choice.step.mean_flow
    urgency = effective_time_cost(world, objective, values, place.state, weight_of(choice))
    control = control_along(world, place, urgency, flow, spatial(step.move))
    seconds = length(spatial(step.move)) / length(flow + matrix_product(actuator, STEER, control))
    trial = assess(world, objective, values, lasting(place, min(seconds, place.longest)), control, 1.0)
    is_dearer = trial.values[COST] > choice.values[COST] + SPEED_TOLERANCE * step_share(choice)
    if not is_viable(trial) or (is_dearer and world.grid.time_grid.phases > 1):
        control = off_hump(actuator, flow, choice.control, place.rules[LIMIT], 0.5)
    return control
