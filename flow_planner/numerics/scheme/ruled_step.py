"""A step under rules: a speed limit slows it on its track, and `avoid` and the preferred clearance weigh its cost."""

import math

from flow_planner.numerics.grid.area_map import START, next_stretch
from flow_planner.numerics.grid.grid import locate
from flow_planner.numerics.grid.rules import (
    FACE,
    HIGHEST_LIMIT,
    LEAST_AVOID,
    LOWEST_LIMIT,
    MOST_AVOID,
    SHORE_FACTOR,
    TO_BOUNDARY,
    shore_factor_at,
)
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced, single, vec
from flow_planner.numerics.scheme.actuator import INVERSE, STEER, matrix_product, power
from flow_planner.numerics.scheme.world import (
    ARRIVED,
    ONWARD,
    POWER,
    Place,
    Step,
    World,
    goal_entry,
    length,
    no_step,
    spatial,
)

# A step that would end in a cell that a boundary crosses is lengthened by half a cell, up to this many times.
EXTENSIONS = 5
# One that still ends there pays this share of the difference between crossing its dearest and its cheapest water.
SURCHARGE_CELLS = 0.5
# In that, water where the limit allows no headway counts as this many times slower.
MOST_SLOWDOWN = 20.0
# Controls are stored in single precision.
LIMIT_ROUNDING = 1e-6


@routine
def under_rules(world: World, place: Place, control: Vec, step: Step) -> Step:
    """Return a step with the duration and the rates that the rules on its way give it."""
    rules = world.rules
    if len(rules.areas.rules):
        step = _through_areas(world, place, control, step)
    if not rules.preferred or place.room - length(spatial(step.move)) > rules.preferred:
        return step
    middle = shore_factor_at(rules, world.grid, place.state + 0.5 * step.move)
    last = shore_factor_at(rules, world.grid, place.state + step.move)
    factor = (place.rules[SHORE_FACTOR] + 4.0 * middle + last) / 6.0
    return Step(step.outcome, step.move, step.mean_flow, step.rates * vec((factor, factor, 1.0, 1.0)))


@merged
def _through_areas(world: World, place: Place, control: Vec, step: Step) -> Step:
    """The values have a kink or a jump at a boundary, and interpolating across that would make a crossing seem cheap.

    So a step passes over the cells that a boundary crosses, or pays at least that error for ending in one.
    """
    metres, to_boundary = length(spatial(step.move)), place.rules[TO_BOUNDARY]
    if step.outcome == ARRIVED or 2.0 * metres + place.reach < to_boundary:
        return _slowed(world, place, control, step)
    cell = locate(world.grid, place.state + step.move).cell
    side = load(world.grid.sizes, cell)[0]
    if _is_mixed(world, cell):
        step = _extended(world, place, step, 0.5 * side / max(metres, side))
    step = _slowed(world, place, control, step)
    cell = locate(world.grid, place.state + step.move).cell
    if step.outcome != ONWARD or not _is_mixed(world, cell):
        return step
    ranges, push = load(world.rules.mixed_cells, cell), matrix_product(world.actuator, STEER, control)
    wanted = length(step.mean_flow + push) + 1e-300
    dearest = ranges[MOST_AVOID] / max(_share_of_speed(step.mean_flow, push, ranges[LOWEST_LIMIT]), 1.0 / MOST_SLOWDOWN)
    cheapest = ranges[LEAST_AVOID] / max(
        _share_of_speed(step.mean_flow, push, ranges[HIGHEST_LIMIT]), 1.0 / MOST_SLOWDOWN
    )
    more = SURCHARGE_CELLS * min(length(spatial(step.move)), side) / wanted * abs(dearest - cheapest) / step.move[3]
    return Step(
        ONWARD, step.move, step.mean_flow, step.rates + more * vec((1.0, power(world.actuator, control), 0.0, 0.0))
    )


@inlined
def _is_mixed(world: World, cell: int) -> bool:
    return world.rules.mixed_cells[cell, MOST_AVOID] > 0.0


@merged
def _extended(world: World, place: Place, step: Step, growth: float) -> Step:
    """Return the step, lengthened by a multiple of the share `growth` if it then ends clear of boundaries."""
    for extension in range(1, EXTENSIONS + 1):
        move = (1.0 + extension * growth) * step.move
        end = place.state + move
        if move[3] > place.longest:
            break
        share = goal_entry(place.state, spatial(move), vec(world.goal), world.goal_radius)
        cell = locate(world.grid, end).cell
        if share <= 1.0 or not _is_mixed(world, cell):
            move = min(share, 1.0) * move
            if swept_clearance(world.walls, place.state, place.state + move, place.margin) < place.keep:
                break
            return Step(ARRIVED if share <= 1.0 else ONWARD, single(move), step.mean_flow, step.rates)
    return step


@routine
def _slowed(world: World, place: Place, control: Vec, step: Step) -> Step:
    """Follow a step through the areas. It ends early if it would outlast its place's `longest`."""
    actuator, flow, move = world.actuator, step.mean_flow, spatial(step.move)
    push = matrix_product(actuator, STEER, control)
    may_cross, longest = length(move) >= place.rules[TO_BOUNDARY], max(place.longest, step.move[3])
    begun, face = START, int(place.rules[FACE])
    seconds, weighted, joules = 0.0, 0.0, 0.0
    while begun < 1.0 and seconds < longest:
        stretch = next_stretch(world.rules.areas, place.state, move, begun, face, may_cross)
        share, watts = _share_of_speed(flow, push, stretch.speed_limit), step.rates[POWER]
        if not share > 0.0:
            return no_step(flow)
        if share != 1.0:
            watts = power(actuator, control + (share - 1.0) * matrix_product(actuator, INVERSE, flow + push))
        end, face = stretch.end, stretch.next_face
        lasts = (end - begun) * step.move[3] / share
        if seconds + lasts > longest * (1.0 + LIMIT_ROUNDING):
            end, lasts = begun + (longest - seconds) * share / step.move[3], longest - seconds
            longest = 0.0
        begun, seconds = end, seconds + lasts
        weighted, joules = weighted + stretch.avoid * lasts, joules + stretch.avoid * lasts * watts
    rates = vec((weighted / seconds, joules / seconds, seconds / (begun * step.move[3]), 0.0))
    return Step(step.outcome if begun == 1.0 else ONWARD, single(replaced(begun * move, 3, seconds)), flow, rates)


@inlined
def _share_of_speed(flow: Vec, push: Vec, limit: float) -> float:
    """Return the share of the ground speed that a limit leaves on the same track; 0 or less if it cannot be held."""
    if dot(push, push) <= (limit * (1.0 + LIMIT_ROUNDING)) ** 2:
        return 1.0
    wanted = length(flow + push) + 1e-300
    assist = dot(flow, flow + push) / wanted
    spare = limit * limit - (dot(flow, flow) - assist * assist)
    return (assist + math.copysign(math.sqrt(spare), wanted - assist)) / wanted if spare > 0.0 else 0.0
