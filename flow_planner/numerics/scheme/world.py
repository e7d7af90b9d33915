"""What the scheme's kernels pass to each other: the problem, an objective, a place, a step and a choice."""

import math
from typing import Any, NamedTuple

from flow_planner.numerics.grid.closure_table import ClosureTable
from flow_planner.numerics.grid.flow_table import FlowTable
from flow_planner.numerics.grid.grid import Grid
from flow_planner.numerics.grid.rules import Rules
from flow_planner.numerics.grid.walls import Walls
from flow_planner.numerics.jit.compiler import inlined
from flow_planner.numerics.jit.vec import Quad, Vec, dot, replaced, vec
from flow_planner.numerics.scheme.actuator import Actuator
from flow_planner.numerics.scheme.arrival import NO_ARRIVAL_COST, ArrivalCost

BLOCKED, ONWARD, ARRIVED = range(3)
# Kinds of place. Once committed, only a step that arrives counts. In a layer, as at a node of flat cells,
# no step is cut short by climbing.
AT_NODE, UNDER_WAY, COMMITTED, IN_LAYER = range(4)
# A step's `rates`: the mean weight of its seconds, its mean weighted power, how many times a limit lengthens it, and
# 1 if the rules change on its way or at its end.
WEIGHT, POWER, SLOWDOWN, CROSSES = range(4)


class World(NamedTuple):
    """Everything about a problem that does not depend on the weight."""

    grid: Grid
    flow: FlowTable
    walls: Walls
    rules: Rules
    closures: ClosureTable
    actuator: Actuator
    options: Any  # the discrete controls; with continuous controls, the directions to scan
    is_discrete: bool
    dims: int
    lower: Quad  # of the grid, which stops `edge_margin` short of the domain's edge
    upper: Quad
    edge_margin: float
    least_margin: float  # the user's part of every margin
    goal: Quad
    goal_radius: float
    step_cells: float
    time_step: float  # the duration of a step, or 0 to let its length decide
    top_speed: float
    smooth_change: float  # of the flow along a step, in m/s, beyond which the trapezoidal rule is not trusted
    hold: float  # a command may be held for this many seconds
    longest_run: float  # of a step from phase to phase
    due: float  # the time by which to arrive; infinite if there is none
    time_slack: float  # policies aim to arrive this many seconds before that
    climb_ratio: float  # of the top speed in height to that in plan; 0 unless the vehicle can hold any height
    climb_time: float  # a new height is approached with this time constant, so that a held command cannot pass it


class Objective(NamedTuple):
    """What a policy minimises. A step's four costs are `duration * (per_second + power * per_joule)`."""

    per_second: Quad
    per_joule: Quad
    time_cost: float
    is_kruzkov: bool
    waiting_cost: float = 0.0  # of a second at rest, where water opens and closes; otherwise 0
    arrival: ArrivalCost = NO_ARRIVAL_COST


class Place(NamedTuple):
    """Where steps start, and the rules for them there."""

    state: Vec
    flow: Vec
    pace: Vec  # one over the length of a step along each axis
    longest: float  # seconds
    reach: float  # the length of a step in plan
    room: float  # to the obstacles, at least
    margin: float
    keep: float  # the room that a step must keep from them
    edge: float  # the room that its end must have to the grid's edge
    aspect: float  # of the cell's length to its height
    kind: int
    rules: Vec  # as from `local_rules`
    plain_reach: float  # a shorter step meets no rule


class Step(NamedTuple):
    """Where holding a control leads. `move` is in space and time. A speed limit slows it on its track."""

    outcome: int
    move: Vec
    mean_flow: Vec
    rates: Vec


class Choice(NamedTuple):
    """A control, its step, and the values that result."""

    control: Vec
    values: Vec
    cost: float
    step: Step


@inlined
def spatial(state: Vec) -> Vec:
    """Drop the fourth entry."""
    return replaced(state, 3, 0.0)


@inlined
def length(vector: Vec) -> float:
    """Return the Euclidean norm."""
    return math.sqrt(dot(vector, vector))


@inlined
def goal_entry(start: Vec, move: Vec, goal: Vec, radius: float) -> float:
    """Return the share of a straight move at which it enters the goal; more than 1 if it does not."""
    offset = spatial(goal - start)
    toward, outside = dot(offset, move), dot(offset, offset) - radius * radius
    spread = toward * toward - dot(move, move) * outside
    if toward <= 0.0 or spread < 0.0:
        return 2.0
    return max(outside, 0.0) / (toward + math.sqrt(spread))


@inlined
def no_step(flow: Vec) -> Step:
    """Return the step of a control that cannot be held."""
    return Step(BLOCKED, vec((0.0, 0.0, 0.0, 0.0)), flow, vec((0.0, 0.0, 1.0, 0.0)))
