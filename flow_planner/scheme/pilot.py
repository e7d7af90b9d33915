"""Steering from any state, not only a node, and flying the policy through the model."""

from typing import Any, NamedTuple

from flow_planner.scheme.compiler import inlined, kernel, routine
from flow_planner.scheme.grid import locate
from flow_planner.scheme.lattice import blend, corner, corner_count
from flow_planner.scheme.reference import by_reference
from flow_planner.scheme.search import better, differ, is_viable, search
from flow_planner.scheme.steering import STEER, allowed, power, times
from flow_planner.scheme.step import (
    Choice,
    Objective,
    Place,
    World,
    assess,
    edge_room,
    flow_at,
    goal_entry,
    length,
    no_choice,
    place_at,
    spatial,
)
from flow_planner.scheme.transforms import COST, RISK
from flow_planner.scheme.vec import Quad, Vec, load, replaced, store, vec
from flow_planner.scheme.walls import swept_clearance

ROUTED, NO_ROUTE, OUTSIDE, CONTACT = range(4)
FORECAST, COMMAND, ESCAPE = range(3)

# The interpolated control stands if it costs no more than this share of a step above the interpolated value.
AGREEMENT = 0.02
# A flight that has not lowered its cost to go in this many strides has stalled.
PATIENCE = 400
# Below this risk, one flight from a cell speaks for the whole cell.
NEGLIGIBLE_RISK = 1e-4


class Helm(NamedTuple):
    """One solved policy, as the controller reads it."""

    objective: Objective
    values: Any
    controls: Any
    proven: Any  # the cells from which a flight is known to arrive
    goal_radius: float
    stride: float  # how far a flight goes between commands


@kernel
def pilot(
    world: World, helm: Helm, start: Quad, task: int, flow_scale: float, drift: Quad, trail: Any
) -> tuple[int, int, float, float, float, float]:
    """Steer from `start`.

    FORECAST flies to the end through `flow_scale * flow + drift`, and returns the status, the number of strides,
    and the time and energy. As far as it fits, `trail` gets two rows a stride: the state, then the control.

    COMMAND returns the status and the first control. Interpolated values can promise a route that is not there, so
    it flies on too, but only until it meets a proven cell. ESCAPE returns the first control without that proof.
    """
    world, helm = by_reference(world), by_reference(helm)
    first = vec((0.0, 0.0, 0.0, 0.0))
    status, strides, energy, state = ROUTED, 0, 0.0, first
    for marking in range(2):  # A command's successful flight is repeated, to mark its cells.
        state, strides, energy, lowest, idle, previous = vec(start), 0, 0.0, 1e300, 0, -1
        while length(spatial(vec(world.goal) - state)) > helm.goal_radius:
            if not edge_room(world, state) >= 0.0:
                status = NO_ROUTE if strides else OUTSIDE
                break
            room = swept_clearance(world.walls, state, state, 1.5 * world.reach + world.margin)
            if room < 0.0 and task != ESCAPE:
                status = NO_ROUTE if strides else CONTACT
                break
            choice, cell = _decide(world, helm, state, room)
            cost_to_go = choice.values[COST] / (1.0 - choice.values[COST])
            lowest, idle = (cost_to_go, 0) if cost_to_go < 0.9999 * lowest else (lowest, idle + 1)
            if not is_viable(choice) or idle > PATIENCE:
                status = NO_ROUTE
                break
            first = first if strides else choice.control
            if task == ESCAPE or (task == COMMAND and cell >= 0 and cell != previous and helm.proven[cell]):
                break
            if marking and cell >= 0:
                helm.proven[cell], previous = True, cell
            if 2 * strides + 1 < len(trail):
                store(trail, 2 * strides, state)
                store(trail, 2 * strides + 1, choice.control)
            move, arrives = _stride(world, helm, state, choice, flow_scale, vec(drift))
            state, strides, energy = state + move, strides + 1, energy + move[3] * power(world.actuator, choice.control)
            if arrives:
                break
        if task != COMMAND or status != ROUTED or strides == 0:
            break
    if task != FORECAST:
        return status, strides, first[0], first[1], first[2], first[3]
    if 2 * strides < len(trail):
        store(trail, 2 * strides, state)
    return status, strides, state[3] - start[3], energy, 0.0, 0.0


@inlined
def _stride(world: World, helm: Helm, state: Vec, choice: Choice, flow_scale: float, drift: Vec) -> tuple[Vec, bool]:
    """Return the move in space and time that holding a control makes, by the midpoint rule, and whether it arrives."""
    push, sample = times(world.actuator, STEER, choice.control) + drift, flow_at(world, state)
    velocity = flow_scale * spatial(sample) + push
    duration = min(helm.stride / length(velocity), 0.25 / sample[3])
    middle = state + (0.5 * duration) * replaced(velocity, 3, 1.0)
    move = duration * (flow_scale * spatial(flow_at(world, middle)) + push)
    share = goal_entry(state, move, vec(world.goal), helm.goal_radius)
    return min(share, 1.0) * replaced(move, 3, duration), share <= 1.0


@inlined
def _decide(world: World, helm: Helm, state: Vec, room: float) -> tuple[Choice, int]:
    """Return the control at a state, and the state's cell if a proof for that cell would hold there, else -1.

    The policy is interpolated where its nodes agree and the step that results is clear and as good as promised.
    Elsewhere the control comes from looking one step ahead on the values, so a tie is never split down the middle.
    """
    place = place_at(world, state, room, 1.0, world.margin)
    stencil, cell = locate(world.grid, state)
    best = no_choice(vec((0.0, 0.0, 0.0, 0.0)), place)
    if cell >= 0:
        promised, blended = blend(helm.values, stencil), allowed(world.actuator, blend(helm.controls, stencil))
        cell = cell if promised[RISK] < NEGLIGIBLE_RISK else -1
        best = assess(world, helm.objective, helm.values, place, blended)
        agreed = is_viable(best) and best.values[COST] <= promised[COST] + AGREEMENT * best.cost
        for index in range(corner_count(stencil)):
            node, weight = corner(stencil, index)
            if weight > 0.0 and differ(load(helm.controls, node), blended):
                control = allowed(world.actuator, load(helm.controls, node))
                agreed, best = False, better(best, assess(world, helm.objective, helm.values, place, control))
        if agreed and place.reach == world.reach:
            return best, cell
    return _look_ahead(world, helm, place, best), cell


@routine
def _look_ahead(world: World, helm: Helm, place: Place, best: Choice) -> Choice:
    """Search for the best step. In a tight spot or inside the margin, try shorter and longer ones with less margin."""
    relaxed = max(0.5 * world.margin, world.margin - 0.25 * world.spacing)
    farthest = 4.0 + 4.0 * (world.margin + max(-place.room, 0.0)) / world.reach
    stretch = 0.35
    while True:
        best = search(world, helm.objective, helm.values, place, best)
        if is_viable(best) or stretch > farthest:
            return best
        place = place_at(world, place.state, place.room, stretch, relaxed)
        best, stretch = no_choice(best.control, place), 1.5 * stretch
