"""One semi-Lagrangian step: hold a control, follow the trapezoidal rule, and add the cost to the value there."""

import math
from typing import Any, NamedTuple

from flow_planner.geometry.grid import Grid, locate
from flow_planner.geometry.lattice import Lattice, blend, lattice_stencil
from flow_planner.geometry.walls import Walls, swept_clearance
from flow_planner.jit.compiler import inlined, merged, routine
from flow_planner.jit.vec import Quad, Vec, clip, dot, replaced, vec
from flow_planner.scheme.actuator import STEER, Actuator, power, times
from flow_planner.scheme.transforms import harmonic_sum, kruzkov_sum

BLOCKED, ONWARD, ARRIVED = range(3)
# Kinds of place. On the final approach, only a step that arrives counts.
AT_NODE, UNDER_WAY, FINAL_APPROACH = range(3)


class World(NamedTuple):
    """Everything about a problem that does not depend on the weight."""

    grid: Grid
    flow_lattice: Lattice
    flow: Any  # velocity, and the rate (1/s) that bounds a step's duration where the flow changes quickly
    walls: Walls
    actuator: Actuator
    options: Any  # the discrete controls; with continuous controls, the directions to scan
    is_discrete: bool
    dims: int
    lower: Quad  # of the grid, which stops `margin` short of the domain's edge
    upper: Quad
    goal: Quad
    goal_radius: float
    spacing: float
    reach: float  # the length of a step
    time_step: float  # the duration of a step, or 0 to let its length decide
    margin: float


class Objective(NamedTuple):
    """What a policy minimises. A step's four costs are `duration * (per_second + power * per_joule)`."""

    per_second: Quad
    per_joule: Quad
    hurry: float
    is_kruzkov: bool


class Place(NamedTuple):
    """Where steps start, and the rules for them there."""

    state: Vec
    flow: Vec
    longest: float  # seconds
    reach: float
    room: float  # to the obstacles, at least
    keep: float  # the room that a step must keep from them
    edge: float  # the room that its end must have to the grid's edge
    kind: int


class Step(NamedTuple):
    """Where holding a control leads."""

    outcome: int
    end: Vec
    duration: float
    mean_flow: Vec


@inlined
def spatial(state: Vec) -> Vec:
    """Drop the fourth entry."""
    return replaced(state, 3, 0.0)


@inlined
def length(vector: Vec) -> float:
    """Return the Euclidean norm."""
    return math.sqrt(dot(vector, vector))


@inlined
def flow_at(world: World, state: Vec) -> Vec:
    """Interpolate the table of the flow."""
    return blend(world.flow, lattice_stencil(world.flow_lattice, state)[0])


@inlined
def edge_room(world: World, state: Vec) -> float:
    """Return the distance to the grid's nearest edge; negative outside."""
    below, above = state - vec(world.lower), vec(world.upper) - state
    room = clip(below, below, above)
    flat = room[0] if room[0] < room[1] else room[1]
    return room[2] if room[2] < flat else flat


@inlined
def place_at(world: World, state: Vec, room: float, stretch: float, margin: float, kind: int) -> Place:
    """Describe a state, for steps `stretch` times the usual.

    From inside the margin, a step may come no closer to an obstacle, and must draw away from the edge.
    """
    sample = flow_at(world, state)
    reach = min(stretch * world.reach, length(spatial(vec(world.goal) - state)))
    longest = stretch * (world.time_step if world.time_step > 0.0 else 1.0 / sample[3])
    keep = min(margin, room - 1e-3 * min(abs(room + world.walls.hull), abs(room)))
    slack = min(margin, 0.4 * world.spacing)
    edge = min(margin - world.margin - 0.05 * slack, edge_room(world, state) + 0.25 * slack)
    return Place(state, spatial(sample), longest, reach, room, keep, edge, kind)


@inlined
def goal_entry(start: Vec, move: Vec, goal: Vec, radius: float) -> float:
    """Return the share of a straight move at which it enters the goal; more than 1 if it does not."""
    offset = spatial(goal - start)
    toward, outside = dot(offset, move), dot(offset, offset) - radius * radius
    spread = toward * toward - dot(move, move) * outside
    if toward <= 0.0 or spread < 0.0:
        return 2.0
    return max(outside, 0.0) / (toward + math.sqrt(spread))


@merged
def _is_leap(grid: Grid, middle: Vec, move: Vec) -> bool:
    """Return whether a step crosses a gap in the usable cells, as opposed to skirting their edge.

    Such a leap may be open to one node alone, and then no vehicle could follow it.
    """
    for side in range(3):
        aside = (0.0, 0.4, -0.4)[side] * vec((-move[1], move[0], 0.0, 0.0))
        if locate(grid, middle + aside)[1] >= 0:
            return False
    return True


@merged
def _take_step(world: World, place: Place, control: Vec) -> Step:
    """Hold a control until the step is as long as it should be, or enters the goal. The whole step must be clear."""
    push = times(world.actuator, STEER, control)
    duration, corrections = place.longest, 6
    if world.time_step == 0.0:
        # These steps are short enough for one correction to solve the trapezoidal rule to its own order.
        duration, corrections = min(place.reach / length(place.flow + push), place.longest), 1
    mean_flow = place.flow
    for _ in range(corrections):
        guess = place.state + duration * replaced(mean_flow + push, 3, 1.0)
        mean_flow = 0.5 * (place.flow + spatial(flow_at(world, guess)))
    move = duration * (mean_flow + push)
    share = goal_entry(place.state, move, vec(world.goal), world.goal_radius)
    outcome, edge = ONWARD, place.edge
    if share <= 1.0:
        outcome, edge, move, duration = ARRIVED, -world.margin, share * move, share * duration
    end = place.state + replaced(move, 3, duration)
    # The true path bends: it sets off towards `knee`, and stays within the triangle that this makes with the chord.
    knee = place.state + (0.5 * duration) * (place.flow + push)
    is_clear = edge_room(world, end) >= edge and edge_room(world, knee) >= min(edge, edge_room(world, place.state))
    if is_clear and dot(move, move) >= (place.room - place.keep) ** 2:
        is_clear = swept_clearance(world.walls, place.state, end, world.margin) >= place.keep
        if is_clear and place.room < world.margin:
            is_clear = swept_clearance(world.walls, place.state, knee, world.margin) >= place.keep
        elif is_clear and place.kind == AT_NODE and outcome == ONWARD:
            is_clear = not _is_leap(world.grid, place.state + 0.5 * move, move)
    return Step(outcome if is_clear else BLOCKED, end, duration, mean_flow)


@inlined
def step_costs(actuator: Actuator, objective: Objective, control: Vec, duration: float) -> Vec:
    """Return a step's four costs. The running cost depends on the control alone, so the trapezoid is exact."""
    return duration * (vec(objective.per_second) + power(actuator, control) * vec(objective.per_joule))


class Choice(NamedTuple):
    """A control, the values that it earns, and its step."""

    control: Vec
    values: Vec
    cost: float
    step: Step


@inlined
def no_choice(control: Vec, place: Place) -> Choice:
    """Return the choice that any clear step towards a route beats."""
    return Choice(control, vec((1.0, 1.0, 1.0, 1.0)), 0.0, Step(BLOCKED, place.state, 0.0, place.flow))


@routine
def assess(world: World, objective: Objective, table: Any, place: Place, control: Vec) -> Choice:
    """Return what a control earns, given the values in `table`: the scheme's equation before its minimum."""
    step = _take_step(world, place, control)
    stencil, cell = locate(world.grid, step.end)
    if step.outcome == BLOCKED or (step.outcome == ONWARD and (cell < 0 or place.kind == FINAL_APPROACH)):
        return no_choice(control, place)
    onward = vec((0.0, 0.0, 0.0, 0.0)) if step.outcome == ARRIVED else blend(table, stencil)
    costs = step_costs(world.actuator, objective, control, step.duration)
    values = kruzkov_sum(onward, costs) if objective.is_kruzkov else harmonic_sum(onward, costs)
    return Choice(control, values, costs[0], step)
