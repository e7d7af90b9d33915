"""Steering from any state, not only a node, and flying the policy through the model."""

from typing import Any, NamedTuple

from flow_planner.scheme.compiler import inlined, kernel, merged
from flow_planner.scheme.grid import locate
from flow_planner.scheme.lattice import blend, corner, corner_count
from flow_planner.scheme.reference import by_reference
from flow_planner.scheme.search import better, descent_at, differ, is_viable, search
from flow_planner.scheme.steering import STEER, allowed, power, steer_down, times
from flow_planner.scheme.step import (
    FINAL_APPROACH,
    UNDER_WAY,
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
APPROACH_STEPS = 2.5
EDDY_CELLS = 1.5
# In an eddy, the flow is taken to be worse than sampled by this many cells for each step.
FLOW_DOUBT = 0.1


class Helm(NamedTuple):
    """One solved policy, as the controller reads it."""

    objective: Objective
    values: Any
    controls: Any
    proven: Any  # the cells from which a flight is known to arrive
    goal_radius: float
    sure_speed: float  # the vehicle can make headway in any direction against a flow slower than this
    stride: float  # how far a flight goes between commands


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
            if room < 0.0 and task != ESCAPE:
                status = NO_ROUTE if strides else CONTACT
                break
            if length(spatial(vec(world.goal) - state)) <= helm.goal_radius:
                break
            choice, cell = _decide(world, helm, state, room)
            choice = _approach(world, helm, state, room, choice)
            cost_to_go = choice.values[COST] / (1.0 - choice.values[COST])
            lowest, idle = (cost_to_go, 0) if cost_to_go < 0.9999 * lowest else (lowest, idle + 1)
            if not is_viable(choice) or idle > PATIENCE:
                status = NO_ROUTE
                break
            first = first if strides else choice.control
            if length(choice.step.mean_flow) > helm.sure_speed:
                cell, last_doubt = -1, max(strides, last_doubt)
            if task == ESCAPE or (task == COMMAND and cell >= 0 and cell != previous and helm.proven[cell]):
                break
            if marking and cell >= 0 and strides > last_doubt:
                helm.proven[cell], previous = True, cell
            if 2 * strides + 1 < len(trail):
                store(trail, 2 * strides, state)
                store(trail, 2 * strides + 1, choice.control)
            move, arrives = _stride(world, helm, state, choice, flow_scale, vec(drift))
            state, strides, energy = state + move, strides + 1, energy + move[3] * power(world.actuator, choice.control)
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
def _stride(world: World, helm: Helm, state: Vec, choice: Choice, flow_scale: float, drift: Vec) -> tuple[Vec, bool]:
    """Return the move in space and time that holding a control makes, by the midpoint rule, and whether it arrives."""
    push, sample = times(world.actuator, STEER, choice.control) + drift, flow_at(world, state)
    velocity = flow_scale * spatial(sample) + push
    duration = min(helm.stride / length(velocity), 0.25 / sample[3])
    middle = state + (0.5 * duration) * replaced(velocity, 3, 1.0)
    move = duration * (flow_scale * spatial(flow_at(world, middle)) + push)
    share = goal_entry(state, move, vec(world.goal), helm.goal_radius)
    return min(share, 1.0) * replaced(move, 3, duration), share <= 1.0


@merged
def _decide(world: World, helm: Helm, state: Vec, room: float) -> tuple[Choice, int]:
    """Return the control at a state, and the state's cell if a proof for that cell would hold there, else -1.

    The policy is interpolated where its nodes agree and the step that results is clear and as good as promised.
    Elsewhere the control comes from looking one step ahead on the values, so a tie is never split down the middle.
    """
    place = place_at(world, state, room, 1.0, world.margin, UNDER_WAY)
    stencil, cell = locate(world.grid, state)
    promised = vec((0.0, 0.0, 0.0, 0.0))
    best = no_choice(promised, place)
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
        if is_viable(best) and _is_in_eddy(world, place, best):
            descent = descent_at(world, helm.values, state)
            escape = assess(world, helm.objective, helm.values, place, _leave_eddy(world, helm, place, descent))
            if is_viable(escape) and length(descent) > 0.0:
                return escape, cell
        if agreed and place.reach == world.reach:
            return best, cell
    return _look_ahead(world, helm, place, best, promised[COST]), cell


@merged
def _approach(world: World, helm: Helm, state: Vec, room: float, usual: Choice) -> Choice:
    """Near the goal, prefer a step that arrives, the more so the nearer it is.

    Interpolation makes a near miss look almost free, and a cheap policy would drift past and have to come round again.
    """
    gap = (length(spatial(vec(world.goal) - state)) - world.goal_radius) / world.reach
    if gap > APPROACH_STEPS or world.is_discrete or world.time_step > 0.0:
        return usual
    place = place_at(world, state, room, 2.0 * APPROACH_STEPS, world.margin, FINAL_APPROACH)
    direct = assess(world, helm.objective, helm.values, place, usual.control)
    direct = search(world, helm.objective, helm.values, place, direct)
    is_worth_it = direct.values[COST] <= (1.0 + (APPROACH_STEPS / gap) ** 2) * usual.values[COST]
    return direct if is_viable(direct) and is_worth_it else usual


@inlined
def _is_in_eddy(world: World, place: Place, choice: Choice) -> bool:
    """Return whether the flow turns so sharply that the step had to end within about a cell."""
    is_short = length(spatial(choice.step.end - place.state)) < EDDY_CELLS * world.spacing
    return is_short and choice.step.duration == place.longest and world.time_step == 0.0


@merged
def _leave_eddy(world: World, helm: Helm, place: Place, descent: Vec) -> Vec:
    """Return a control that is sure to go downhill.

    Over such short steps the blur of interpolation seems to carry a vehicle out of a sink for free, and the flow
    between samples is uncertain. So steer by the gradient here, against a flow somewhat worse than sampled.
    """
    doubt = FLOW_DOUBT * world.spacing / (place.longest * (length(spatial(descent)) + 1e-300))
    return steer_down(world.actuator, helm.objective.hurry, place.flow - doubt * descent, descent)


@merged
def _look_ahead(world: World, helm: Helm, place: Place, best: Choice, promised: float) -> Choice:
    """Search for the best step.

    A narrow passage may admit the usual step only from the very nodes that gave it its value. So when that step
    falls short of the `promised` value near an obstacle, shorter and longer ones are tried too, and then, at a
    price, ones that give up part of the solver's own margin. Long steps also lead out of the safety margin.
    """
    state, room, margin = place.state, place.room, world.margin
    is_tight = min(room - margin, edge_room(world, state)) < world.reach
    farthest = 2.0 + 2.0 * max(margin - room, -edge_room(world, state), 0.0) / world.reach
    stretch, price, trial = 0.0, 0.0, best
    while True:
        trial = search(world, helm.objective, helm.values, place, trial)
        if trial.values[COST] + price < best.values[COST]:
            best = trial
        if is_viable(best) and (not is_tight or best.values[COST] <= promised + 0.1 * best.cost):
            return best
        stretch = 1.6 * stretch if stretch > 0.0 else 0.35
        if stretch > 1.6 * farthest:
            if margin < world.margin:
                return best
            margin, stretch, price = max(0.5 * margin, margin - 0.2 * world.spacing), 0.35, 0.5 * best.cost
        place = place_at(world, state, room, stretch, margin, UNDER_WAY)
        trial = no_choice(best.control, place)
