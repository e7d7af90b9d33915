"""Choosing the control at any state, not only a node."""

from typing import Any, NamedTuple

from flow_planner.geometry.grid import locate
from flow_planner.geometry.lattice import blend, corner, corner_count
from flow_planner.geometry.walls import swept_clearance
from flow_planner.jit.compiler import inlined, merged, routine
from flow_planner.jit.vec import Vec, clip, dot, load, replaced, vec
from flow_planner.scheme.actuator import INVERSE, STEER, allowed, steer_along, steer_down, times
from flow_planner.scheme.search import better, descent_at, differ, is_viable, search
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
    length,
    no_choice,
    place_at,
    spatial,
)
from flow_planner.scheme.transforms import COST, RISK

# The interpolated control stands if it costs no more than this share of a step above the interpolated value.
AGREEMENT = 0.02
# Below this risk, one flight from a cell speaks for the whole cell.
NEGLIGIBLE_RISK = 1e-4
APPROACH_STEPS = 2.5
EDDY_CELLS = 1.5
LEAST_HEADWAY = 0.2
# In an eddy, the flow is taken to be worse than sampled by this many cells for each step.
FLOW_DOUBT = 0.1
# At the point of contact, the vehicle pushes off at this share of the flow's speed.
FEND_OFF = 0.6


class Helm(NamedTuple):
    """One solved policy, as the controller reads it."""

    objective: Objective
    values: Any
    controls: Any
    proven: Any  # the cells from which a flight is known to arrive
    goal_radius: float
    sure_speed: float  # the vehicle can make headway in any direction against a flow slower than this
    stride: float  # how far a flight goes between commands


@merged
def decide(world: World, helm: Helm, state: Vec, room: float) -> tuple[Choice, int]:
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
        if not is_viable(best) and edge_room(world, state) < 0.0 and not world.is_discrete:
            best = better(
                best, assess(world, helm.objective, helm.values, place, _onto_grid(world, helm, place, blended))
            )
        in_eddy = _is_in_eddy(world, place, best)
        if is_viable(best) and (in_eddy or _is_coasting(world, place, best)):
            descent = descent_at(world, helm.values, state)
            if length(descent) > 0.0 and (in_eddy or not _makes_headway(world, place, best, descent)):
                escape = assess(world, helm.objective, helm.values, place, _leave_eddy(world, helm, place, descent))
                # A correction to coasting must not turn the vehicle back, or the two could cancel for ever.
                old, new = spatial(best.step.end - state), spatial(escape.step.end - state)
                if is_viable(escape) and (in_eddy or dot(old, new) > 0.3 * length(old) * length(new)):
                    return escape, cell
        if agreed and place.reach == world.reach:
            return best, cell
    return _look_ahead(world, helm, place, best, promised[COST]), cell


@merged
def approach(world: World, helm: Helm, state: Vec, room: float, usual: Choice) -> Choice:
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


@merged
def _onto_grid(world: World, helm: Helm, place: Place, control: Vec) -> Vec:
    """Bend a control so that its step ends out of the edge's margin. In a thin domain, few other headings do."""
    velocity = place.flow + times(world.actuator, STEER, control)
    end = clip(place.state + velocity * (place.reach / length(velocity)), vec(world.lower), vec(world.upper))
    return steer_along(world.actuator, helm.objective.hurry, place.flow, spatial(end - place.state))


@inlined
def _is_in_eddy(world: World, place: Place, choice: Choice) -> bool:
    """Return whether the flow turns so sharply that the step had to end within about a cell."""
    is_short = length(spatial(choice.step.end - place.state)) < EDDY_CELLS * world.spacing
    return is_short and choice.step.duration == place.longest and world.time_step == 0.0


@inlined
def _is_coasting(world: World, place: Place, choice: Choice) -> bool:
    """Return whether the flow does most of the work."""
    push = times(world.actuator, STEER, choice.control)
    return length(push) < 0.5 * length(place.flow) and not world.is_discrete


@inlined
def _makes_headway(world: World, place: Place, choice: Choice, descent: Vec) -> bool:
    """Return whether the cost to go really falls at a fair share of the rate at which cost is spent."""
    velocity = replaced(place.flow + times(world.actuator, STEER, choice.control), 3, 1.0)
    spent = choice.cost * (1.0 - choice.values[COST]) ** 2
    return dot(descent, velocity) * choice.step.duration > LEAST_HEADWAY * spent


@merged
def _leave_eddy(world: World, helm: Helm, place: Place, descent: Vec) -> Vec:
    """Return a control that is sure to go downhill.

    The blur of interpolation seems to carry a vehicle out of a sink or off a closed streamline for free, and the flow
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


@routine
def fend_off(world: World, state: Vec, room: float, control: Vec) -> Vec:
    """Add a push away from danger that grows with the depth into the margin.

    No plan enters the margin, so a vehicle there has met more flow than was forecast, and may meet more still.
    """
    here = min(room, edge_room(world, state) + world.margin)
    if here >= world.margin:
        return control
    away = vec((0.0, 0.0, 0.0, 0.0))
    for axis in range(world.dims):
        probe = replaced(state, axis, state[axis] + 1e-3 * world.margin)
        there = min(
            swept_clearance(world.walls, probe, probe, 2.0 * world.margin), edge_room(world, probe) + world.margin
        )
        away = replaced(away, axis, (there - here) / (1e-3 * world.margin))
    speed = FEND_OFF * length(spatial(flow_at(world, state))) * min(1.0 - here / world.margin, 1.0)
    return allowed(world.actuator, control + speed * times(world.actuator, INVERSE, away))
