"""The minimum over controls in the scheme's equation.

With continuous controls, the gradient where the best step so far ends gives the next control to try, in closed
form. Where that fails, at an obstacle or a kink in the values, the heading is searched for instead.
"""

import math
from typing import Any

from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import blend, gradient, is_usable, locate
from flow_planner.numerics.grid.rules import LIMIT, SHORE_FACTOR, TO_BOUNDARY
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced, vec
from flow_planner.numerics.scheme.actuator import FULL_SPEED, STEER, matrix_product, steer_along, steer_down, with_climb
from flow_planner.numerics.scheme.step import assess, is_flat
from flow_planner.numerics.scheme.transforms import COST, RISK
from flow_planner.numerics.scheme.waiting import closes_ahead, may_meet_closure
from flow_planner.numerics.scheme.world import (
    ARRIVED,
    AT_NODE,
    BLOCKED,
    CROSSES,
    WEIGHT,
    Choice,
    Objective,
    Place,
    World,
    length,
    spatial,
)

# A step is a dead end if over this share of its interpolation weight falls on nodes with no route.
DEAD_END_RISK = 0.99
# A gradient's control that loses more than this share of a step's cost has met a kink.
KINK = 0.02
# A control within this share of the gradient's is as good.
SAME_CONTROL = 0.01
FIRST_TURN = 0.2  # radians
# Where a delay costs nothing, as while waiting for a tide, this share of `time_cost` still applies.
MIN_TIME_COST_SHARE = 0.01


@inlined
def is_viable(choice: Choice) -> bool:
    """Return whether a choice leads anywhere."""
    return choice.values[RISK] < DEAD_END_RISK


@inlined
def better(best: Choice, other: Choice) -> Choice:
    """Return the choice of lower value, or `best` in a tie."""
    return other if other.values[COST] < best.values[COST] else best


@inlined
def attempt(world: World, objective: Objective, table: Any, place: Place, control: Vec, best: Choice) -> Choice:
    """Return the choice that a control makes if it beats `best`, and otherwise `best`."""
    return better(best, assess(world, objective, table, place, control, best.values[COST]))


@inlined
def differ(a: Vec, b: Vec) -> bool:
    """Return whether two controls are too far apart to belong to one smooth family of routes."""
    return dot(a - b, a - b) > 0.06 * (dot(a, a) + dot(b, b))


@inlined
def step_share(choice: Choice) -> float:
    """Return the part of a choice's transformed value that its own step contributes."""
    return choice.cost * (1.0 - choice.values[COST]) ** 2


@inlined
def weight_of(choice: Choice) -> float:
    """Return how many times the cost of a choice's step counts."""
    return max(choice.step.rates[WEIGHT], 1.0)


@routine
def search(world: World, objective: Objective, table: Any, place: Place, best: Choice, turns: int) -> Choice:
    """Improve on the best of the controls that the caller has tried. A heading is refined this many `turns`."""
    actuator, time_cost = world.actuator, objective.time_cost
    if world.is_discrete:
        for option in range(len(world.options)):
            best = attempt(world, objective, table, place, load(world.options, option), best)
        return best

    to_goal = spatial(vec(world.goal) - place.state)
    if length(to_goal) < world.goal_radius + 1.5 * place.reach:
        ahead = flow_at(world.flow, place.state + to_goal * (place.reach / length(to_goal)))
        urgency = effective_time_cost(world, objective, table, place.state, weight_of(best))
        direct = control_along(world, place, urgency, 0.5 * (place.flow + spatial(ahead)), to_goal)
        best = attempt(world, objective, table, place, direct, best)

    may_close = may_meet_closure(world, place)
    if not is_viable(best):
        for option in range(2 * len(world.options)):
            direction = load(world.options, option >> 1)
            if option & 1:
                heading = direction / (place.pace + 1e-9 / place.reach)
                control = control_along(world, place, FULL_SPEED if may_close else time_cost, place.flow, heading)
            else:
                control = control_down(world, place, time_cost, place.flow, direction)
            best = attempt(world, objective, table, place, control, best)
        if best.step.outcome == BLOCKED:
            return best

    descent, flow, is_level = descent_after(world, table, place, best), best.step.mean_flow, False
    if is_flat(world, place.aspect):
        # Here the slope of the values in height is mostly their own error, and would always ask for a steep step.
        level = level_control(world, place, time_cost, flow, descent)
        trial = assess(world, objective, table, place, level, best.values[COST] + KINK * best.cost)
        best, is_level = better(best, trial), trial.step.outcome != BLOCKED
    control = control_down(world, place, time_cost, flow, descent)
    change = control - best.control
    # The gradient beyond an area's boundary says little about the best heading before it.
    crosses = best.step.rates[CROSSES] > 0.0 and turns > 0
    if is_viable(best) and dot(change, change) < SAME_CONTROL**2 * dot(control, control) and not crosses:
        return best
    trial = assess(world, objective, table, place, control, best.values[COST] + KINK * best.cost)
    crosses |= trial.step.rates[CROSSES] > 0.0 and turns > 0
    if (trial.step.outcome != BLOCKED and not crosses) or (is_level and place.kind == AT_NODE):
        return better(best, trial)
    if crosses:
        best = attempt(
            world, objective, table, place, control_along(world, place, time_cost, flow, spatial(best.step.move)), best
        )
        best = better(best, trial)

    # Try the same track at its best speed, then turn it about each axis across it, by ever smaller angles.
    wanted = best.step.mean_flow + matrix_product(actuator, STEER, control)
    if may_close and closes_ahead(world, place, wanted):
        best = attempt(world, objective, table, place, control_along(world, place, FULL_SPEED, flow, wanted), best)
    time_cost = effective_time_cost(world, objective, table, place.state + best.step.move, weight_of(best))
    # A node that a wall keeps from the gradient's way turns only towards that, which halves the solver's work.
    is_one_sided = place.kind == AT_NODE and place.room < place.reach + place.margin
    turn, sides = FIRST_TURN, 2 * world.dims - 2
    for probe in range(-1, turns * sides):
        track = spatial(best.step.move)
        heading = _turned(track, probe % sides, turn if probe >= 0 else 0.0, max(place.aspect, 1.0))
        if probe < 0 or not is_one_sided or dot(heading - track, wanted) >= 0.0:
            control = control_along(world, place, time_cost, best.step.mean_flow, heading)
            best = attempt(world, objective, table, place, control, best)
        turn *= 0.35 if probe >= 0 and probe % sides == sides - 1 else 1.0
    return best


@inlined
def control_along(world: World, place: Place, time_cost: float, flow: Vec, heading: Vec) -> Vec:
    """Return the best control for a track. Near a boundary it ignores the limit, and the step is slowed."""
    limit = place.rules[LIMIT] if place.rules[TO_BOUNDARY] > place.reach else math.inf
    return steer_along(world.actuator, time_cost, flow, heading, limit)


@routine
def control_down(world: World, place: Place, time_cost: float, flow: Vec, descent: Vec) -> Vec:
    """Return the control that moves furthest along `descent` for its cost, under the speed limit of a place."""
    control = steer_down(world.actuator, time_cost, flow, descent, place.rules[LIMIT])
    if place.rules[LIMIT] == math.inf or place.rules[TO_BOUNDARY] > place.reach:
        return control
    return control_along(world, place, time_cost, flow, flow + matrix_product(world.actuator, STEER, control))


@inlined
def level_control(world: World, place: Place, time_cost: float, flow: Vec, descent: Vec) -> Vec:
    """Return the control that moves furthest along `descent` for its cost, and holds its height."""
    control = control_down(world, place, time_cost, flow, replaced(descent, 2, 0.0))
    return with_climb(world.actuator, flow, control, 0.0)


@routine
def effective_time_cost(world: World, objective: Objective, table: Any, state: Vec, weight: float) -> float:
    """Return `time_cost` plus what a second's delay adds to the cost to go, as when the tide is about to turn.

    The running cost there counts `weight` times.
    """
    if world.grid.time_grid.phases == 1:
        return objective.time_cost
    stencil = locate(world.grid, state)
    if not is_usable(world.grid, stencil):
        return objective.time_cost
    delay = gradient(world.grid, table, stencil)[3] / (1.0 - blend(world.grid, table, stencil)[COST] + 1e-9) ** 2
    per_unit = weight * objective.per_joule[COST] * world.actuator.cost.unit
    return max(objective.time_cost + delay / per_unit, MIN_TIME_COST_SHARE * objective.time_cost)


@routine
def descent_after(world: World, table: Any, place: Place, choice: Choice) -> Vec:
    """Return minus the cost's gradient where a step ends, in space and time."""
    step = choice.step
    if step.outcome == ARRIVED:
        return spatial(vec(world.goal) - place.state - step.move)
    stencil = locate(world.grid, place.state + step.move)
    if place.rules[SHORE_FACTOR] > 1.0:  # Where the cost changes across a step, its heading must suit its middle.
        middle = locate(world.grid, place.state + 0.5 * step.move)
        stencil = middle if is_usable(world.grid, middle) else stencil
    descent = -1.0 * gradient(world.grid, table, stencil)
    if step.move[3] < 0.999 * place.longest:
        return descent
    # When this step ends does not depend on its control. Holding the rate at which it pays for itself makes the
    # search for the most progress at least cost into Newton's method for the least cost in that time.
    return replaced(descent, 3, (step_share(choice) - dot(spatial(descent), step.move)) / step.move[3])


@inlined
def _turned(heading: Vec, side: int, turn: float, flatness: float) -> Vec:
    """Turn a heading by about `turn` radians, as measured in cells: left, right, up or down for `side` 0 to 3."""
    x, y, z = heading[0], heading[1], heading[2] * flatness
    level = math.sqrt(x * x + y * y)
    size = math.sqrt(level * level + z * z)
    east, north = (x / level, y / level) if level > 0.0 else (1.0, 0.0)
    sideways, upward = vec((-north * size, east * size, 0.0, 0.0)), vec((-east * z, -north * z, level / flatness, 0.0))
    return heading + (turn if side & 1 else -turn) * (sideways if side < 2 else upward)
