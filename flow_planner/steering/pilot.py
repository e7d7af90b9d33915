"""Flying a policy through the model, to forecast a voyage or to prove that a command leads somewhere."""

from typing import Any

from flow_planner.geometry.walls import swept_clearance
from flow_planner.jit.compiler import inlined, kernel
from flow_planner.jit.reference import by_reference
from flow_planner.jit.vec import Quad, Vec, replaced, store, vec
from flow_planner.scheme.actuator import STEER, power, times
from flow_planner.scheme.search import is_viable
from flow_planner.scheme.step import World, edge_room, flow_at, goal_entry, length, spatial
from flow_planner.scheme.transforms import COST
from flow_planner.steering.controller import Helm, approach, decide, fend_off

ROUTED, NO_ROUTE, OUTSIDE, CONTACT = range(4)
FORECAST, COMMAND, ESCAPE = range(3)

# A flight that has not lowered its cost to go in this many strides has stalled.
PATIENCE = 400


@kernel
def pilot(
    world: World, helm: Helm, start: Quad, task: int, flow_scale: float, drift: Quad, trail: Any
) -> tuple[int, int, float, float, float, float]:
    """Steer from `start`.

    FORECAST flies to the end through `flow_scale * flow + drift`, and returns the status, the number of strides,
    and the time and energy. As far as it fits, `trail` gets two rows a stride: the state, then the control.

    COMMAND returns the status and the first control. Interpolated values can promise a route that is not there, so
    it flies on too, but only until it meets a proven cell. A flight proves only the cells after the last
    current that is too strong to stem, since a neighbouring flight might not get through that.
    ESCAPE returns the first control without a proof.
    """
    world, helm = by_reference(world), by_reference(helm)
    first = vec((0.0, 0.0, 0.0, 0.0))
    status, strides, energy, state, last_doubt = ROUTED, 0, 0.0, first, -1
    for marking in range(2):  # A command's successful flight is repeated, to mark its cells.
        state, strides, energy, lowest, idle, previous = vec(start), 0, 0.0, 1e300, 0, -1
        while True:
            if not edge_room(world, state) >= -world.margin * (1.0 + 1e-9):
                status = NO_ROUTE if strides else OUTSIDE
                break
            room = swept_clearance(world.walls, state, state, 2.0 * world.reach + world.margin)
            if room < (-world.walls.hull if task == ESCAPE else 0.0):
                status = NO_ROUTE if strides else CONTACT
                break
            if length(spatial(vec(world.goal) - state)) <= helm.goal_radius:
                break
            choice, cell = decide(world, helm, state, room)
            choice = approach(world, helm, state, room, choice)
            cost_to_go = choice.values[COST] / (1.0 - choice.values[COST])
            lowest, idle = (cost_to_go, 0) if cost_to_go < 0.9999 * lowest else (lowest, idle + 1)
            if not is_viable(choice) or idle > PATIENCE:
                status = NO_ROUTE
                break
            control = fend_off(world, state, room, choice.control)
            first = first if strides else control
            if length(choice.step.mean_flow) > helm.sure_speed:
                cell, last_doubt = -1, max(strides, last_doubt)
            if task == ESCAPE or (task == COMMAND and cell >= 0 and cell != previous and helm.proven[cell]):
                break
            if marking and cell >= 0 and strides > last_doubt:
                helm.proven[cell], previous = True, cell
            if 2 * strides + 1 < len(trail):
                store(trail, 2 * strides, state)
                store(trail, 2 * strides + 1, control)
            move, arrives = _stride(world, helm, state, control, flow_scale, vec(drift))
            if room < length(spatial(move)) and swept_clearance(world.walls, state, state + move, world.margin) <= 0.0:
                status = NO_ROUTE
                break
            state, strides, energy = state + move, strides + 1, energy + move[3] * power(world.actuator, control)
            if arrives:
                break
        if task != COMMAND or status != ROUTED or strides <= last_doubt + 1:
            break
    if task != FORECAST:
        return status, strides, first[0], first[1], first[2], first[3]
    if 2 * strides < len(trail):
        store(trail, 2 * strides, state)
    return status, strides, state[3] - start[3], energy, 0.0, 0.0


@inlined
def _stride(world: World, helm: Helm, state: Vec, control: Vec, flow_scale: float, drift: Vec) -> tuple[Vec, bool]:
    """Return the move in space and time that holding a control makes, by the midpoint rule, and whether it arrives."""
    push, sample = times(world.actuator, STEER, control) + drift, flow_at(world, state)
    velocity = flow_scale * spatial(sample) + push
    duration = min(helm.stride / length(velocity), 0.25 / sample[3])
    middle = state + (0.5 * duration) * replaced(velocity, 3, 1.0)
    move = duration * (flow_scale * spatial(flow_at(world, middle)) + push)
    share = goal_entry(state, move, vec(world.goal), helm.goal_radius)
    return min(share, 1.0) * replaced(move, 3, duration), share <= 1.0
