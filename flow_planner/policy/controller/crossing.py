"""Steering beside water that opens and closes: waiting calmly, and starting across only in time to get through."""

import math

from flow_planner.numerics.grid.closure_table import open_share, safe_until
from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import MARGIN, blend, is_usable, locate
from flow_planner.numerics.grid.lattice import TimeGrid, phase_length, phase_of
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced
from flow_planner.numerics.scheme.actuator import FULL_SPEED, INVERSE, STEER, allowed, matrix_product
from flow_planner.numerics.scheme.search import control_along, is_viable, step_share
from flow_planner.numerics.scheme.step import assess, place_at
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import ARRIVED, UNDER_WAY, Choice, World, length, spatial
from flow_planner.policy.controller.control_law import decide
from flow_planner.policy.controller.tables import PolicyTables
from flow_planner.policy.controller.way_out import holding, way_out

# A crossing is simulated first if the water becomes unsafe within this many of the longest escapes.
ESCAPES_AHEAD = 4.0
MAX_STEPS = 300
# A simulated crossing that has gained this many steps' cost has got through, wherever it ends.
STEPS_GAINED = 2.0
# While a vehicle waits, a command is held for at most this share of the time between phases.
WAIT_SHARE = 0.01


@merged
def checked_crossing(world: World, tables: PolicyTables, state: Vec, size: Vec, room: float, usual: Choice) -> Vec:
    """Return the usual control, unless it leads into water that would close before the vehicle is through.

    Values that are interpolated in time cannot tell that. The vehicle then hurries if that is enough, or stays out.
    """
    closures, end = world.closures, state + usual.step.move
    here = safe_until(closures, locate(world.grid, state).cell, state[3])
    there = safe_until(closures, locate(world.grid, end).cell, end[3])
    soon = state[3] + ESCAPES_AHEAD * closures.longest_escape
    if usual.step.outcome == ARRIVED or there >= min(here, soon):
        return usual.control
    for hurries in (False, True):
        first = _hurried(world, tables, state, size, room, usual) if hurries else usual
        if _gets_through(world, tables, state, first, min(here, soon), hurries):
            return first.control
    return way_out(world, state, size, room) if here < soon else holding(world, spatial(flow_at(world.flow, state)))


@routine
def _gets_through(world: World, tables: PolicyTables, start: Vec, first: Choice, safe: float, hurries: bool) -> bool:
    """Follow a policy in whole steps to water that is `safe` until some time. Return whether it has not turned back."""
    grid, state, choice = world.grid, start, first
    for _ in range(MAX_STEPS):
        state = state + choice.step.move
        stencil = locate(grid, state)
        if choice.step.outcome == ARRIVED:
            return True
        if safe_until(world.closures, stencil.cell, state[3]) >= safe:
            stayed, ahead = locate(grid, replaced(start, 3, state[3])), spatial(first.step.move)
            if dot(state - start, ahead) > dot(ahead, ahead) or not is_usable(grid, stayed):
                return True
            gain = blend(grid, tables.values, stayed)[COST] - blend(grid, tables.values, stencil)[COST]
            return gain > STEPS_GAINED * step_share(first)
        size = load(grid.sizes, stencil.cell)
        steps = max(2.0 * world.step_cells * max(size[0], size[1], size[2]), world.longest_run, tables.lookahead)
        room = swept_clearance(world.walls, state, state, steps + max(size[MARGIN], world.rules.preferred))
        choice = decide(world, tables, state, size, room, UNDER_WAY)
        if not is_viable(choice):
            return False
        choice = _hurried(world, tables, state, size, room, choice) if hurries else choice
    return True


@routine
def _hurried(world: World, tables: PolicyTables, state: Vec, size: Vec, room: float, usual: Choice) -> Choice:
    """Return the same track at full speed, if that is clear."""
    place = place_at(world, state, size, room, 1.0, UNDER_WAY)
    control = control_along(world, place, FULL_SPEED, place.flow, spatial(usual.step.move))
    fast = assess(world, tables.objective, tables.values, place, control, 1.0)
    return fast if is_viable(fast) else usual


@merged
def short_of_closed_water(world: World, state: Vec, control: Vec, track: Vec, metres: float) -> Vec:
    """Slow a control on its track, so that it stops short of closed water even if it is held, or followed late.

    A step that clears a closed corner may set off into it, as its path bends. The vehicle then takes the step's
    straight `track`, if that is open, since it would otherwise stand at the corner for good.
    """
    velocity = spatial(flow_at(world.flow, state)) + matrix_product(world.actuator, STEER, control)
    seconds = max(world.hold, metres / world.top_speed)
    if not length(velocity) > 0.0:
        return control
    share = open_share(world.closures, world.grid, state, seconds * replaced(velocity, 3, 1.0), state[3])
    if share < 1.0 and length(track) > 0.0:
        turn = track * (length(velocity) / length(track)) - velocity
        turned = allowed(world.actuator, control + matrix_product(world.actuator, INVERSE, turn))
        ahead = velocity + matrix_product(world.actuator, STEER, turned - control)
        if open_share(world.closures, world.grid, state, seconds * replaced(ahead, 3, 1.0), state[3]) == 1.0:
            return turned
    return allowed(world.actuator, control + (share - 1.0) * matrix_product(world.actuator, INVERSE, velocity))


@inlined
def longest_wait(time_grid: TimeGrid, time: float) -> float:
    """Return for how long a waiting vehicle may hold a command. What opens by a timetable does so at a phase."""
    first, ahead, share = phase_of(time_grid, time)
    return phase_length(time_grid, first) * min(WAIT_SHARE, 1.0 - share) if ahead else math.inf
