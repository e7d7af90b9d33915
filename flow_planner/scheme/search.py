"""The minimum over controls in the scheme's equation.

With continuous controls, the gradient where the best step so far ends gives the next control to try, in closed
form. Where that fails, at an obstacle or a kink in the values, the heading is searched for instead.
"""

import math
from typing import Any

from flow_planner.geometry.grid import locate
from flow_planner.geometry.lattice import blend
from flow_planner.jit.compiler import inlined, routine
from flow_planner.jit.vec import Vec, dot, load, replaced, vec
from flow_planner.scheme.actuator import steer_along, steer_down
from flow_planner.scheme.step import (
    ARRIVED,
    BLOCKED,
    Choice,
    Objective,
    Place,
    World,
    assess,
    flow_at,
    length,
    spatial,
)
from flow_planner.scheme.transforms import COST, RISK

# A step whose interpolation weight nearly all ends in dead ends is one itself.
HOPELESS = 0.99
# A gradient's control that loses more than this share of a step's cost has met a kink.
KINK = 0.02


@inlined
def is_viable(choice: Choice) -> bool:
    """Return whether a choice leads anywhere."""
    return choice.values[RISK] < HOPELESS


@inlined
def better(best: Choice, other: Choice) -> Choice:
    """Return the choice of lower value, or `best` in a tie."""
    return other if other.values[COST] < best.values[COST] else best


@inlined
def differ(a: Vec, b: Vec) -> bool:
    """Return whether two controls are too far apart to belong to one smooth family of routes."""
    return dot(a - b, a - b) > 0.06 * (dot(a, a) + dot(b, b))


@routine
def search(world: World, objective: Objective, table: Any, place: Place, best: Choice) -> Choice:
    """Improve on the best of the controls that the caller has tried."""
    actuator, hurry = world.actuator, objective.hurry
    if world.is_discrete:
        for option in range(len(world.options)):
            best = better(best, assess(world, objective, table, place, load(world.options, option)))
        return best

    to_goal = spatial(vec(world.goal) - place.state)
    if length(to_goal) < world.goal_radius + 1.5 * place.reach:
        flow = 0.5 * (place.flow + spatial(flow_at(world, place.state + to_goal * (place.reach / length(to_goal)))))
        best = better(best, assess(world, objective, table, place, steer_along(actuator, hurry, flow, to_goal)))

    if not is_viable(best) or place.room < place.reach + place.keep:
        for option in range(2 * len(world.options)):
            direction = load(world.options, option >> 1)
            if option & 1:
                control = steer_along(actuator, hurry, place.flow, direction)
            else:
                control = steer_down(actuator, hurry, place.flow, direction)
            best = better(best, assess(world, objective, table, place, control))
        if best.step.outcome == BLOCKED:
            return best

    end = best.step.end
    descent = spatial(vec(world.goal) - end) if best.step.outcome == ARRIVED else descent_at(world, table, end)
    if dot(descent, descent) > 0.0:
        trial = assess(world, objective, table, place, steer_down(actuator, hurry, best.step.mean_flow, descent))
        if trial.values[COST] < best.values[COST] + KINK * best.cost:
            return better(best, trial)

    # Turn the heading either way about each axis across it, by ever smaller angles.
    turn = 0.25
    for _ in range(4):
        for side in range(2 * world.dims - 2):
            heading = _turned(spatial(best.step.end - place.state), side, turn)
            control = steer_along(actuator, hurry, best.step.mean_flow, heading)
            best = better(best, assess(world, objective, table, place, control))
        turn *= 0.45
    return best


@routine
def descent_at(world: World, table: Any, state: Vec) -> Vec:
    """Return minus the cost's gradient in space and time; zero if an obstacle is too near to tell."""
    descent, lattice = vec((0.0, 0.0, 0.0, 0.0)), world.grid.lattice
    for side in range(2 * world.dims + (2 if lattice.phases > 1 else 0)):
        axis, span = (side >> 1, world.spacing) if side < 2 * world.dims else (3, 1.0 / lattice.density[3])
        span = span if side & 1 else -span
        stencil, cell = locate(world.grid, replaced(state, axis, state[axis] + 0.5 * span))
        if cell < 0:
            return vec((0.0, 0.0, 0.0, 0.0))
        descent = replaced(descent, axis, descent[axis] - blend(table, stencil)[COST] / span)
    return descent


@inlined
def _turned(heading: Vec, side: int, turn: float) -> Vec:
    """Turn a heading by about `turn` radians: left, right, up or down for `side` 0 to 3."""
    x, y, z, size = heading[0], heading[1], heading[2], length(heading)
    level = math.sqrt(x * x + y * y)
    east, north = (x / level, y / level) if level > 0.0 else (1.0, 0.0)
    across = vec((-north * size, east * size, 0.0, 0.0)) if side < 2 else vec((-east * z, -north * z, level, 0.0))
    return heading + (turn if side & 1 else -turn) * across
