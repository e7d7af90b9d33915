"""One semi-Lagrangian step: hold a control, follow the trapezoidal rule, and add the cost to the value there."""

import math
from typing import Any

from flow_planner.numerics.grid.closure_table import open_share
from flow_planner.numerics.grid.flow_table import flow_at, longest_step
from flow_planner.numerics.grid.grid import MARGIN, Grid, Stencil, blend, is_usable, locate
from flow_planner.numerics.grid.lattice import interval_at, phase_length
from flow_planner.numerics.grid.rules import LIMIT, TO_BOUNDARY, local_rules, no_rules, reach_of_plain_water
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, dot, greater, lesser, load, replaced, single, vec
from flow_planner.numerics.scheme.actuator import STEER, Actuator, matrix_product, power
from flow_planner.numerics.scheme.arrival import arrival_value
from flow_planner.numerics.scheme.ruled_step import under_rules
from flow_planner.numerics.scheme.transforms import COST, harmonic_sum, kruzkov_sum
from flow_planner.numerics.scheme.world import (
    ARRIVED,
    AT_NODE,
    BLOCKED,
    COMMITTED,
    IN_LAYER,
    ONWARD,
    POWER,
    WEIGHT,
    Choice,
    Objective,
    Place,
    Step,
    World,
    goal_entry,
    length,
    no_step,
    spatial,
)

MIN_STEP = 0.1  # as a share of the usual one
LEAST_CELLS = 1.8  # The length of a step at an area's boundary. Any less, and it could end in the cell that it left.

# A cell is flat if it takes this many times longer to cross in plan than in height.
FLAT = 3.0


@inlined
def least_side(size: Vec) -> float:
    """Return the least of the first three entries."""
    flat = size[0] if size[0] < size[1] else size[1]
    return size[2] if size[2] < flat else flat


@inlined
def edge_room(world: World, state: Vec) -> float:
    """Return the distance to the grid's nearest edge; negative outside."""
    return least_side(lesser(state - vec(world.lower), vec(world.upper) - state))


@inlined
def is_flat(world: World, aspect: float) -> bool:
    """Return whether cells of this aspect are so flat that changing height is quick beside a step."""
    return aspect * world.climb_ratio > FLAT


@inlined
def aspect_of(size: Vec) -> float:
    """Return the ratio of a cell's length to its height."""
    return max(size[0], size[1]) / size[2]


@inlined
def _is_in_layer(world: World, aspect: float, kind: int) -> bool:
    return kind == IN_LAYER or (kind == AT_NODE and is_flat(world, aspect))


@inlined
def rules_here(world: World, state: Vec, size: Vec, stretch: float) -> Vec:
    """Return the rules at a state among cells of this `size`, for steps `stretch` times the usual."""
    if not world.rules.apply:
        return no_rules()
    horizon = max(2.0 * stretch * world.step_cells * max(size[0], size[1]), world.longest_run)
    return local_rules(world.rules, world.grid, state, horizon)


@inlined
def place_at(world: World, state: Vec, size: Vec, room: float, stretch: float, kind: int) -> Place:
    """Describe a state among cells of this `size` and margin, for steps `stretch` times the usual."""
    return place_with(world, state, size, room, stretch, kind, rules_here(world, state, size, stretch))


@routine
def place_with(world: World, state: Vec, size: Vec, room: float, stretch: float, kind: int, rules: Vec) -> Place:
    """Do as `place_at` does, for rules that are known.

    From inside the margin, a step may come no closer to an obstacle, and must draw away from the edge.
    """
    sample, margin = flow_at(world.flow, state), size[MARGIN]
    flow, to_goal = spatial(sample), length(spatial(vec(world.goal) - state))
    cells, side = stretch * world.step_cells, max(size[0], size[1])
    if stretch == 1.0:  # Routes bend at an area's boundary, so a straight step across one must be short.
        cells = min(max(rules[TO_BOUNDARY] / side - 1.0, LEAST_CELLS), cells)
    pace, reach = spatial((1.0 / cells) / (size + 1e-300)), cells * side
    if _is_in_layer(world, aspect_of(size), kind):
        pace = replaced(pace, 2, 1.0 / (reach * world.climb_ratio))
    interval, to_phase, furthest = interval_at(world.grid.time_grid, state[3])
    longest = (stretch if kind == COMMITTED else min(stretch, 1.0)) * min(longest_step(world.flow, sample), furthest)
    run = interval * (length(flow) + min(world.top_speed, rules[LIMIT]))
    open_water = min(room - max(margin, world.rules.preferred), rules[TO_BOUNDARY], world.longest_run)
    if world.time_step > 0.0:
        pace, longest = 0.0 * pace, stretch * world.time_step
    elif stretch == 1.0 and 0.0 < interval <= longest and 0.5 * reach < run < open_water:
        # Interpolating in time blurs the values by a whole phase's travel, so in open water a step ends on a phase.
        pace, reach, longest = vec((0.0, 0.0, pace[2], 0.0)), run, to_phase
    longest = min(longest, max(world.due - world.time_slack - state[3], 0.5 * world.time_slack))
    if world.time_step == 0.0:
        pace = greater(pace, vec((1.0, 1.0, 1.0, 0.0)) * (1.0 / to_goal))
    keep = min(margin, room - 1e-3 * min(abs(room + world.walls.hull), abs(room)))
    slack = min(world.edge_margin, 0.4 * least_side(size))
    edge = min(-0.05 * slack, edge_room(world, state) + 0.25 * slack)
    plain_reach = reach_of_plain_water(world.rules, room, side, rules) if world.rules.apply else math.inf
    reach = min(reach, to_goal)
    return Place(state, flow, pace, longest, reach, room, margin, keep, edge, aspect_of(size), kind, rules, plain_reach)


@inlined
def lasting(place: Place, seconds: float) -> Place:
    """Return a place whose steps all last this long, however steep they are."""
    rest = place.reach, place.room, place.margin, place.keep, place.edge, place.aspect, IN_LAYER, place.rules
    return Place(place.state, place.flow, vec((0.0, 0.0, 0.0, 0.0)), seconds, *rest, place.plain_reach)


@inlined
def take_step(world: World, place: Place, control: Vec) -> Step:
    """Hold a control until the step is as long as it should be, or enters the goal. It may not be clear."""
    push = matrix_product(world.actuator, STEER, control)
    duration, mean_flow = min(1.0 / length((place.flow + push) * place.pace), place.longest), place.flow
    if world.time_step == 0.0 and edge_room(world, place.state + duration * (place.flow + push)) < place.edge < 0.0:
        duration = _until_edge(world, place, place.flow + push, duration)
    # Steps of the solver's own length are short enough for one correction to solve the trapezoidal rule to its order.
    for _ in range(6 if world.time_step > 0.0 else 1):
        guess = place.state + duration * replaced(mean_flow + push, 3, 1.0)
        mean_flow = 0.5 * (place.flow + spatial(flow_at(world.flow, guess)))
    change = 2.0 * (mean_flow - place.flow)
    if dot(change, change) > world.smooth_change * world.smooth_change:
        # Across a layer the trapezoid errs one way, and policies weave to collect the error. Simpson's errs less.
        middle = place.state + (0.5 * duration) * replaced(0.5 * (place.flow + mean_flow) + push, 3, 1.0)
        mean_flow = (1.0 / 3.0) * mean_flow + (2.0 / 3.0) * spatial(flow_at(world.flow, middle))
    move = duration * (mean_flow + push)
    share = goal_entry(place.state, move, vec(world.goal), world.goal_radius)
    # Rounded as it will be stored, so that a step to the side of a cell ends in the same cell when it is read back.
    move = single(min(share, 1.0) * replaced(move, 3, duration))
    step = Step(ARRIVED if share <= 1.0 else ONWARD, move, mean_flow, plain_rates(world.actuator, control))
    return step if dot(spatial(move), move) < place.plain_reach**2 else under_rules(world, place, control, step)


@routine
def _until_edge(world: World, place: Place, velocity: Vec, duration: float) -> float:
    """End a step on the edge that it would cross, or only shallow ones could reach the surface or the ground."""
    above, below = vec(world.upper) - place.state - 0.5 * place.edge, vec(world.lower) - place.state + 0.5 * place.edge
    times = greater(above / (velocity + 1e-300), below / (velocity + 1e-300))
    until = least_side(replaced(times, 2, math.inf) if _is_in_layer(world, place.aspect, place.kind) else times)
    return min(max(until, MIN_STEP * duration, 2.0 * world.hold), duration)


@inlined
def is_clear(world: World, place: Place, step: Step) -> bool:
    """Return whether the whole of a step keeps to the grid, the margin, open water and the rules of its place."""
    if step.outcome == BLOCKED or (place.kind == COMMITTED and step.outcome != ARRIVED):
        return False
    move, end = spatial(step.move), place.state + step.move
    edge = -world.edge_margin if step.outcome == ARRIVED else place.edge
    # The true path bends: it sets off towards `knee`, and stays within the triangle that this makes with the chord.
    knee = place.state + 0.5 * (move + step.move[3] * (place.flow - step.mean_flow))
    if not (edge_room(world, end) >= edge and edge_room(world, knee) >= min(edge, edge_room(world, place.state))):
        return False
    if len(world.closures.spans) and open_share(world.closures, world.grid, place.state, step.move, math.inf) < 1.0:
        return False
    return dot(move, move) < (place.room - place.keep) ** 2 or _clears_walls(world, place, step, knee)


@routine
def _clears_walls(world: World, place: Place, step: Step, knee: Vec) -> bool:
    if swept_clearance(world.walls, place.state, place.state + step.move, place.margin) < place.keep:
        return False
    if place.room < place.margin:
        return swept_clearance(world.walls, place.state, knee, place.margin) >= place.keep
    if place.kind != AT_NODE or step.outcome == ARRIVED:
        return True
    # A step may skirt the usable cells, but not leap a gap in them: that may be open to this one node alone.
    across = vec((-step.move[1], step.move[0], 0.0, 0.0))
    for side in range(3):
        if is_usable(world.grid, locate(world.grid, place.state + 0.5 * step.move + (0.0, 0.4, -0.4)[side] * across)):
            return True
    return False


@inlined
def plain_rates(actuator: Actuator, control: Vec) -> Vec:
    """Return the `rates` of a step that meets no rule."""
    return vec((1.0, power(actuator, control), 1.0, 0.0))


@inlined
def step_costs(objective: Objective, rates: Vec, duration: float) -> Vec:
    """Return a step's four costs."""
    return duration * (rates[WEIGHT] * vec(objective.per_second) + rates[POWER] * vec(objective.per_joule))


@inlined
def no_choice(control: Vec, flow: Vec) -> Choice:
    """Return the placeholder for "no route", which any viable choice beats."""
    return Choice(control, vec((1.0, 1.0, 1.0, 1.0)), 0.0, no_step(flow))


@inlined
def for_waiting(grid: Grid, objective: Objective, table: Any, stencil: Stencil) -> Stencil:
    """Return a usable stencil with the share in time that is exact for a cost that falls as the vehicle waits.

    The transform is concave, so otherwise time would pass more cheaply in short steps, and a policy would race about.
    """
    if objective.waiting_cost == 0.0 or stencil.ahead_share == 0.0:
        return stencil
    later = load(table, stencil.first + stencil.ahead + grid.corners[stencil.cell * grid.faces, 0])[COST]
    fall, share = objective.waiting_cost * phase_length(grid.time_grid, stencil.first), stencil.ahead_share
    share /= 1.0 + (1.0 - share) * fall * (1.0 - later)
    return Stencil(stencil.cell, stencil.weights, stencil.up_share, stencil.first, stencil.ahead, share)


@inlined
def price(world: World, objective: Objective, table: Any, state: Vec, control: Vec, step: Step) -> Choice:
    """Return a step's cost plus the value in `table` at its end: the Bellman equation before its minimum."""
    if step.outcome == BLOCKED:
        return no_choice(control, step.mean_flow)
    if step.outcome == ONWARD:
        stencil = locate(world.grid, state + step.move)
        if not is_usable(world.grid, stencil):
            return no_choice(control, step.mean_flow)
        onward = blend(world.grid, table, for_waiting(world.grid, objective, table, stencil))
    else:
        onward = vec((arrival_value(objective.arrival, state[3] + step.move[3]), 0.0, 0.0, 0.0))
    costs = step_costs(objective, step.rates, step.move[3])
    values = kruzkov_sum(onward, costs) if objective.is_kruzkov else harmonic_sum(onward, costs)
    return Choice(control, values, costs[COST], step)


@routine
def assess(world: World, objective: Objective, table: Any, place: Place, control: Vec, bar: float) -> Choice:
    """Return the choice for a control if its step is clear. Collisions are checked only if its value is under `bar`."""
    choice = price(world, objective, table, place.state, control, take_step(world, place, control))
    return (
        choice if choice.values[COST] < bar and is_clear(world, place, choice.step) else no_choice(control, place.flow)
    )
