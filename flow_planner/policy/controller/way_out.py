"""The quickest way out of a cell that is closed, or that it is too late to stay in."""

import math

from flow_planner.numerics.grid.closure_table import CLOSES, HAS_EXIT, NO_SPAN, OPENS, cell_along, next_span, safe_until
from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import MARGIN, locate
from flow_planner.numerics.grid.rules import LIMIT
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, load, replaced
from flow_planner.numerics.scheme.actuator import FULL_SPEED, INVERSE, allowed, matrix_product, steer_along
from flow_planner.numerics.scheme.escape_times import best_speed
from flow_planner.numerics.scheme.step import edge_room, rules_here
from flow_planner.numerics.scheme.world import World, spatial

MAX_CELLS = 2000
# A cell is closed if any of it is, so a vehicle in it may be outside the closure, and must not cross that to get out.
# A line that crosses an outline counts as this many cells longer.
CROSSING_CELLS = 8.0


@routine
def way_out(world: World, state: Vec, size: Vec, room: float) -> Vec:
    """Return full speed towards safe water, or the control that holds station if that is safe soonest.

    The way that was planned for the moment of closing goes round corners. Later, a straight line may be quicker.
    """
    closures, flow = world.closures, spatial(flow_at(world.flow, state))
    span, limit = (
        next_span(closures, locate(world.grid, state).cell, state[3]),
        rules_here(world, state, size, 1.0)[LIMIT],
    )
    if span == NO_SPAN:
        return holding(world, flow)
    has_exit, best = closures.exits[span, HAS_EXIT] > 0.0, spatial(load(closures.exits, span) - state)
    if not (has_exit and state[3] < closures.spans[span, CLOSES]):
        wait = closures.spans[span, OPENS] - state[3]
        seconds, line = _quickest_line(world, state, size, room, flow, limit, wait)
        if seconds < wait:
            best = line
        elif not has_exit or wait < CROSSING_CELLS * size[0] / world.top_speed:
            return holding(world, flow)
    return steer_along(world.actuator, FULL_SPEED, flow, best, limit)


@inlined
def holding(world: World, flow: Vec) -> Vec:
    """Return the control that comes nearest to holding station."""
    return allowed(world.actuator, matrix_product(world.actuator, INVERSE, -1.0 * flow))


@merged
def _quickest_line(
    world: World, state: Vec, size: Vec, room: float, flow: Vec, limit: float, least: float
) -> tuple[float, Vec]:
    """Return the seconds to a safe cell in a straight line, and its direction, if that takes under `least`."""
    best, keep = flow, min(size[MARGIN], room - 1e-3 * abs(room))
    for option in range(len(world.options)):
        way = load(world.options, option)
        velocity, seconds = replaced(best_speed(world.actuator, flow, way, limit) * way, 3, 1.0), 0.0
        for _ in range(MAX_CELLS):
            cell, left = cell_along(world.grid, state, velocity, seconds)
            end = state + seconds * velocity
            if not seconds < least or left == math.inf or edge_room(world, end) < -world.edge_margin:
                break
            if safe_until(world.closures, cell, end[3]) > state[3] + left:
                if swept_clearance(world.closures.outlines, state, end, size[0]) <= 0.0:
                    seconds += CROSSING_CELLS * size[0] / world.top_speed
                if seconds < least and swept_clearance(world.walls, state, end, size[MARGIN]) >= keep:
                    best, least = way, seconds
                break
            seconds = left
    return least, best
