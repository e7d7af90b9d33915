"""Steps beside closed water: holding station until it opens, and the values of the nodes that are in it."""

import math
from typing import Any

from flow_planner.numerics.grid.closure_table import HAS_EXIT, NO_SPAN, OPENS, UNSAFE, is_near, next_span, safe_until
from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import is_usable, locate
from flow_planner.numerics.grid.lattice import interval_at
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced, single, vec
from flow_planner.numerics.scheme.actuator import FULL_SPEED, INVERSE, allowed, matrix_product, steer_along
from flow_planner.numerics.scheme.ruled_step import under_rules
from flow_planner.numerics.scheme.step import is_clear, no_choice, plain_rates, price
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import ONWARD, Choice, Objective, Place, Step, World, length, spatial

# A node's own cells are found this share of a cell from it.
BESIDE = 0.01
# A step out of closed water passes this many cells, so that it ends clear of the node that it left.
EXIT_HOPS = 3


@inlined
def may_meet_closure(world: World, place: Place) -> bool:
    """Return whether a step from a place may reach a cell that ever closes."""
    if not len(world.closures.spans):
        return False
    reach = vec((2.0, 2.0, 2.0, 0.0)) * place.reach
    return is_near(world.closures, place.state - reach, place.state + reach)


@routine
def safest_cell(world: World, state: Vec, size: Vec) -> tuple[Vec, int]:
    """Return the way into the cell at a node that stays safe for a phase or else the longest, and `NO_SPAN`.

    If all are unsafe already, it is the one that opens first, and its span.
    """
    table, offset, unsafe_span, best = world.closures, 0.0 * state, NO_SPAN, -math.inf
    for corner in range(1 << world.dims):
        signs = vec((2.0 * (corner & 1) - 1.0, (corner & 2) - 1.0, (0.5 * (corner & 4) - 1.0) * (world.dims - 2), 0.0))
        inside = state + BESIDE * signs * size
        stencil = locate(world.grid, inside)
        if not is_usable(world.grid, stencil):
            continue
        span = next_span(table, stencil.cell, state[3])
        left = math.inf if span == NO_SPAN else table.spans[span, UNSAFE] - state[3]
        rank = left if left > 0.0 else max(state[3] - table.spans[span, OPENS], -1e300)
        if rank > best:
            offset, unsafe_span, best = inside - state, NO_SPAN if left > 0.0 else span, rank
        if best > world.grid.time_grid.interval:
            break
    return offset, unsafe_span


@routine
def hold(
    world: World, objective: Objective, table: Any, place: Place, offset: Vec, seconds: float, bar: float
) -> Choice:
    """Return the choice of staying at `offset` from a place for some time, if that can be done for less than `bar`."""
    control, step = _holding(world, place, offset, seconds)
    excess = control - allowed(world.actuator, control)
    step = step if place.plain_reach > 0.0 else under_rules(world, place, control, step)
    if not seconds > 0.0 or dot(excess, excess) > 0.0:
        return no_choice(control, place.flow)
    choice = price(world, objective, table, place.state, control, step)
    return choice if choice.values[COST] < bar and is_clear(world, place, step) else no_choice(control, place.flow)


@inlined
def closes_ahead(world: World, place: Place, heading: Vec) -> bool:
    """Return whether the water a step ahead is safe now, and may not be by the time that a slow step gets there."""
    ahead = locate(world.grid, place.state + heading * (place.reach / (length(heading) + 1e-300))).cell
    return 0.0 < safe_until(world.closures, ahead, place.state[3]) - place.state[3] < place.longest


@inlined
def until_next_phase(world: World, place: Place) -> float:
    """Return for how long a node may hold station in one step; 0 where nothing changes any more."""
    return min(interval_at(world.grid.time_grid, place.state[3])[1], place.longest)


@routine
def in_closed_water(world: World, objective: Objective, table: Any, place: Place, offset: Vec, span: int) -> Choice:
    """Return a choice that no vehicle makes, but whose value continues those of the open times on either side.

    Values are interpolated between phases, and "no route" here would close the water for a whole phase more.
    So a node that is about to open waits, and any other leaves by the way that was quickest as it closed.
    """
    closures, state = world.closures, place.state
    seconds, end, leaving = interval_at(world.grid.time_grid, state[3])[1], state, span
    for _ in range(EXIT_HOPS if closures.spans[span, OPENS] > state[3] + seconds else 0):
        if leaving == NO_SPAN or closures.spans[leaving, UNSAFE] > state[3] or not closures.exits[leaving, HAS_EXIT]:
            break
        end = replaced(load(closures.exits, leaving), 3, state[3])
        leaving = next_span(closures, locate(world.grid, end).cell, state[3])
    way = spatial(end - state)
    if dot(way, way) > 0.0:
        control = steer_along(world.actuator, FULL_SPEED, place.flow, way, math.inf)
        move = single(replaced(way, 3, length(way) / world.top_speed))
        step = Step(ONWARD, move, place.flow, plain_rates(world.actuator, control))
    elif seconds > 0.0:
        control, step = _holding(world, place, offset, seconds)
    else:
        return no_choice(0.0 * state, place.flow)
    return price(world, objective, table, state, allowed(world.actuator, control), step)


@inlined
def _holding(world: World, place: Place, offset: Vec, seconds: float) -> tuple[Vec, Step]:
    flow = 0.5 * (place.flow + spatial(flow_at(world.flow, replaced(place.state, 3, place.state[3] + seconds))))
    control = matrix_product(world.actuator, INVERSE, offset * (1.0 / seconds) - flow)
    rates = plain_rates(world.actuator, allowed(world.actuator, control))
    return control, Step(ONWARD, single(replaced(offset, 3, seconds)), flow, rates)
