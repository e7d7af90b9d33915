"""Choosing a speed from a power table without chattering.

Two speeds may cost the same over a wide stretch of water, and the errors of interpolation would then favour now one and
now the other. So the controller chooses only the track, and the speed follows from that. In a flow that changes,
such as a tide that is waited for, the track itself is in a tie, so in open water the nodes' controls are interpolated.
"""

from flow_planner.numerics.grid.grid import is_usable, locate
from flow_planner.numerics.grid.rules import LIMIT
from flow_planner.numerics.jit.compiler import inlined, merged
from flow_planner.numerics.jit.vec import Vec
from flow_planner.numerics.scheme.actuator import STEER, matrix_product, off_hump, speed_of
from flow_planner.numerics.scheme.running_cost import hump_at
from flow_planner.numerics.scheme.search import control_along, effective_time_cost, is_viable, step_share, weight_of
from flow_planner.numerics.scheme.step import assess, lasting, no_choice, take_step
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import Choice, Place, World, length, spatial
from flow_planner.policy.controller.tables import PolicyTables, control_at

# In a flow that changes, the smoother control is taken unless it seems to cost this share of a step more.
SPEED_TOLERANCE = 0.05


@merged
def steady_control(world: World, tables: PolicyTables, place: Place, choice: Choice) -> Vec:
    """Return a control that does as well as a choice, and changes smoothly."""
    is_open = place.room >= place.reach + place.margin and place.reach < place.plain_reach
    control = _along_track(world, tables, place, choice)
    if not is_open or world.grid.time_grid.phases == 1:
        return control
    trial = _between_nodes(world, tables, place, choice)
    # A sharp change from one to the other would chatter too.
    share = min(max(1.0 - _excess(trial, choice), 0.0), 1.0) if is_viable(trial) else 0.0
    mixture = control + share * (trial.control - control)
    low, high = hump_at(world.actuator.cost, speed_of(world.actuator, mixture))
    return mixture if low == high else control


@inlined
def _excess(trial: Choice, choice: Choice) -> float:
    """Return how much dearer a trial is than a choice, in units of the tolerance."""
    return (trial.values[COST] - choice.values[COST]) / (SPEED_TOLERANCE * step_share(choice) + 1e-300)


@merged
def _between_nodes(world: World, tables: PolicyTables, place: Place, choice: Choice) -> Choice:
    """Return the control that is interpolated half a step behind, for as long as a choice's."""
    here = locate(world.grid, place.state)
    if not is_usable(world.grid, here):
        return no_choice(choice.control, place.flow)
    control = control_at(world, tables, here)
    behind = locate(world.grid, place.state - 0.5 * take_step(world, place, control).move)
    if is_usable(world.grid, behind):
        control = control_at(world, tables, behind)
    return assess(world, tables.objective, tables.values, lasting(place, choice.step.move[3]), control, 1.0)


@merged
def _along_track(world: World, tables: PolicyTables, place: Place, choice: Choice) -> Vec:
    objective, values = tables.objective, tables.values
    step, actuator, flow = choice.step, world.actuator, choice.step.mean_flow
    urgency = effective_time_cost(world, objective, values, place.state, weight_of(choice))
    control = control_along(world, place, urgency, flow, spatial(step.move))
    seconds = length(spatial(step.move)) / length(flow + matrix_product(actuator, STEER, control))
    trial = assess(world, objective, values, lasting(place, min(seconds, place.longest)), control, 1.0)
    if not is_viable(trial) or (_excess(trial, choice) > 1.0 and world.grid.time_grid.phases > 1):
        control = off_hump(actuator, flow, choice.control, place.rules[LIMIT], 0.5)
    return control
