"""A step under rules: a speed limit slows it on its track, and `avoid` and the preferred clearance weigh its cost."""

import math

from flow_planner.numerics.grid.area_map import AVOID, START, layer_at, next_stretch
from flow_planner.numerics.grid.grid import locate
from flow_planner.numerics.grid.rules import (
    FACE,
    HIGHEST_LIMIT,
    LEAST_AVOID,
    LIMIT,
    LOWEST_LIMIT,
    MIXED_CELLS,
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
    CROSSES,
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
    # Radau's rule, which needs only one point beyond the start.
    later = shore_factor_at(rules, world.grid, place.state + (2 / 3) * step.move)
    factor = 0.25 * place.rules[SHORE_FACTOR] + 0.75 * later
    return Step(step.outcome, step.move, step.mean_flow, step.rates * vec((factor, factor, 1.0, 1.0)))


@merged
def _through_areas(world: World, place: Place, control: Vec, step: Step) -> Step:
    """The values have a kink or a jump at a boundary, and interpolating across that would make a crossing seem cheap.

    So a step passes over the cells that a boundary crosses, or pays at least that error for ending in one.
    """
    metres, to_boundary = length(spatial(step.move)), place.rules[TO_BOUNDARY]
    is_near = step.outcome == ONWARD and metres + MIXED_CELLS / world.step_cells * place.reach >= to_boundary
    cell = locate(world.grid, place.state + step.move).cell if is_near else 0
    if not (is_near and _is_mixed(world, cell)):
        return _through(world, place, control, step)
    side = load(world.grid.sizes, cell)[0]
    step = _slowed(world, place, control, _extended(world, place, step, 0.5 * side / max(metres, side)))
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
    rates = step.rates + more * vec((1.0, power(world.actuator, control), 0.0, 0.0))
    return Step(ONWARD, step.move, step.mean_flow, replaced(rates, CROSSES, 1.0))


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


@merged
def _through(world: World, place: Place, control: Vec, step: Step) -> Step:
    """Most steps in an area stay in it, and are within its limit already."""
    areas, move = world.rules.areas, spatial(step.move)
    stays = dot(move, move) < place.rules[TO_BOUNDARY] ** 2 and (move[2] == 0.0 or not len(areas.heights))
    push = matrix_product(world.actuator, STEER, control)
    if not (stays and dot(push, push) <= (place.rules[LIMIT] * (1.0 + LIMIT_ROUNDING)) ** 2):
        return _slowed(world, place, control, step)
    avoid = areas.rules[int(place.rules[FACE]), layer_at(areas, place.state[2]), AVOID]
    return Step(step.outcome, step.move, step.mean_flow, step.rates * vec((avoid, avoid, 1.0, 1.0)))


@routine
def _slowed(world: World, place: Place, control: Vec, step: Step) -> Step:
    """Follow a step through the areas. It ends early if it would outlast its place's `longest`."""
    actuator, flow, move = world.actuator, step.mean_flow, spatial(step.move)
    push = matrix_product(actuator, STEER, control)
    may_cross, longest = length(move) >= place.rules[TO_BOUNDARY], max(place.longest, step.move[3])
    begun, face = START, int(place.rules[FACE])
    seconds, weighted, joules, crosses, avoid = 0.0, 0.0, 0.0, False, 0.0
    while begun < 1.0 and seconds < longest:
        stretch = next_stretch(world.rules.areas, place.state, move, begun, face, may_cross)
        crosses |= stretch.speed_limit != place.rules[LIMIT] or avoid not in (0.0, stretch.avoid)
        avoid = stretch.avoid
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
        weighted, joules = weighted + avoid * lasts, joules + avoid * lasts * watts
    rates = vec((weighted / seconds, joules / seconds, seconds / (begun * step.move[3]), 1.0 * crosses))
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
