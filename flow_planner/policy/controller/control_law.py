"""Choosing the control at any state, not only a node. docs/developer/method.md states the law."""

from typing import Any

from flow_planner.numerics.grid.flow_table import SHEAR, flow_at
from flow_planner.numerics.grid.grid import MARGIN, blend, corner, face_count, is_usable, locate
from flow_planner.numerics.jit.compiler import merged, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced, vec
from flow_planner.numerics.scheme.actuator import INVERSE, STEER, allowed, matrix_product
from flow_planner.numerics.scheme.running_cost import is_table
from flow_planner.numerics.scheme.search import attempt, differ, is_viable, search, step_share
from flow_planner.numerics.scheme.step import assess, edge_room, least_side, no_choice, place_at
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.waiting import hold, may_meet_closure, until_next_phase
from flow_planner.numerics.scheme.world import IN_LAYER, Choice, Place, World, length, spatial
from flow_planner.policy.controller.table_speed import steady_control
from flow_planner.policy.controller.tables import PolicyTables, control_at

# The interpolated control is accepted if it costs no more than this share of a step above the interpolated value.
AGREEMENT = 0.02
TURNS = 4
# Beside a closure, a step must gain this share of what waiting as long costs. Any less is the values' own error.
LEAST_GAIN = 0.01
# Near a wall, the steps that are tried begin at this share of the usual one, and grow by this factor.
SHORTEST, GROWTH = 0.25, 2.0
# Numerical diffusion moves at this share of the flow's change across a cell. A sink may add twice as much again.
DIFFUSION, MAX_DESCENT_FACTOR = 0.2, 3.0


@routine
def decide(world: World, tables: PolicyTables, state: Vec, size: Vec, room: float, kind: int) -> Choice:
    """Return the control at a state, given the local cell's `size` and the clearance `room` to the obstacles."""
    place = place_at(world, state, size, room, 1.0, kind)
    choice, is_agreed = _interpolated(world, tables, place)
    if not is_agreed or room < place.reach + place.margin:
        choice = _look_ahead(world, tables, place, size, choice)
    if may_meet_closure(world, place):
        seconds = min(choice.step.move[3], place.longest) if is_viable(choice) else until_next_phase(world, place)
        waiting = hold(world, tables.objective, tables.values, place, 0.0 * state, seconds, 1.0)
        is_best = is_viable(waiting) and waiting.values[COST] <= choice.values[COST] + LEAST_GAIN * step_share(waiting)
        if is_best and (not is_viable(choice) or _changes_meanwhile(world, tables, place, waiting)):
            return waiting
    if is_viable(choice) and not world.is_discrete and world.time_step == 0.0:
        if is_table(world.actuator.cost):
            control = steady_control(world, tables, place, choice)
            choice = Choice(control, choice.values, choice.cost, choice.step)
        choice = _enforce_descent(world, tables, place, size, choice)
    return choice


@merged
def _changes_meanwhile(world: World, tables: PolicyTables, place: Place, waiting: Choice) -> bool:
    """Return whether the value changes during a wait. If not, the wait only seems best, and would go on and on."""
    now = blend(world.grid, tables.values, locate(world.grid, place.state))[COST]
    later = blend(world.grid, tables.values, locate(world.grid, place.state + waiting.step.move))[COST]
    return abs(later - now) > LEAST_GAIN * step_share(waiting)


@merged
def _interpolated(world: World, tables: PolicyTables, place: Place) -> tuple[Choice, bool]:
    """Return the best of the neighbouring nodes' controls, and whether they agree and match the interpolated value."""
    grid, objective, values, stencil = world.grid, tables.objective, tables.values, locate(world.grid, place.state)
    best = no_choice(vec((0.0, 0.0, 0.0, 0.0)), place.flow)
    if not is_usable(grid, stencil):
        return best, False
    blended = control_at(world, tables, stencil)
    best = attempt(world, objective, values, place, blended, best)
    is_agreed = is_viable(best) and best.values[COST] <= blend(grid, values, stencil)[COST] + AGREEMENT * best.cost
    is_split = False
    for index in range(4 * face_count(stencil)):
        node, weight = corner(grid, stencil, index)
        is_split |= weight > 0.0 and differ(tables.control_unit * load(tables.controls, node), blended)
    # Between two ways round, each must be tried as it is: a blend that leans to one would lose to the other.
    for index in range(4 * face_count(stencil) if is_split else 0):
        node, weight = corner(grid, stencil, index)
        if weight > 0.0:
            control = allowed(world.actuator, tables.control_unit * load(tables.controls, node))
            best = attempt(world, objective, values, place, control, best)
    if is_split or not is_agreed or length(spatial(vec(world.goal) - place.state)) <= place.reach:
        return best, False
    # A node's control suits the middle of its step, so the one for here and now is found half a step behind.
    behind = locate(grid, place.state - 0.5 * best.step.move)
    if is_usable(grid, behind) and not tables.is_format_1:
        control = control_at(world, tables, behind)
        # Those nodes may lie across a ridge, and a blend of two ways round follows neither.
        trial = assess(world, objective, values, place, control, best.values[COST] + AGREEMENT * step_share(best))
        if is_viable(trial) and not differ(control, blended):
            return trial, True
    return best, True


@merged
def _look_ahead(world: World, tables: PolicyTables, place: Place, size: Vec, best: Choice) -> Choice:
    """Search for the best step.

    Near a wall, short steps follow a narrow passage, and long ones pass over the cells that are not usable. If none
    will do, longer ones lead out of the margin, and then half of the solver's own margin is given up.
    """
    state, room, margin, reach = place.state, place.room, place.margin, place.reach
    best = search(world, tables.objective, tables.values, place, best, TURNS)
    if is_viable(best) and room >= reach + margin:
        return best
    farthest = 4.0 + max(margin - room, -edge_room(world, state), 0.0) / least_side(size)
    for kept in (margin, 0.5 * (margin + world.least_margin)):
        stretch = SHORTEST
        while (
            stretch <= 1.0
            or stretch * world.step_cells * size[0] <= tables.lookahead
            or (stretch <= farthest and not is_viable(best))
        ):
            if stretch != 1.0 or kept < margin:
                other = place_at(world, state, replaced(size, MARGIN, kept), room, stretch, place.kind)
                trial = assess(world, tables.objective, tables.values, other, best.control, 1.0)
                trial = search(world, tables.objective, tables.values, other, trial, TURNS)
                best = trial if trial.values[COST] < best.values[COST] else best
            stretch *= GROWTH
        if is_viable(best):
            break
    return best


@merged
def _enforce_descent(world: World, tables: PolicyTables, place: Place, size: Vec, choice: Choice) -> Choice:
    """Add thrust down the value function's gradient, until it exceeds the speed of the numerical diffusion.

    Interpolation makes crossing streamlines look free, so without this a vehicle could stay in a sink or on an orbit.
    """
    diffusion_speed = DIFFUSION * size[0] * flow_at(world.flow, place.state)[SHEAR]
    push, most = matrix_product(world.actuator, STEER, choice.control), MAX_DESCENT_FACTOR * diffusion_speed
    if length(push) >= most:
        return choice
    descent = _descent_at(world, tables.values, place.state, size)
    descent = replaced(descent, 2, 0.0) if place.kind == IN_LAYER else descent
    downhill = descent * (1.0 / (length(descent) + 1e-300))
    lacking = min(diffusion_speed + max(-dot(place.flow, downhill), 0.0), most) - dot(push, downhill)
    if not lacking > 0.0:
        return choice
    control = allowed(world.actuator, choice.control + lacking * matrix_product(world.actuator, INVERSE, downhill))
    trial = assess(world, tables.objective, tables.values, place, control, 1.0)
    return trial if is_viable(trial) else choice


@merged
def _descent_at(world: World, table: Any, state: Vec, size: Vec) -> Vec:
    """Return the negative gradient of the cost by central differences over one cell; zero next to an obstacle."""
    descent, grid = vec((0.0, 0.0, 0.0, 0.0)), world.grid
    for side in range(2 * world.dims):
        axis, span = side >> 1, size[side >> 1] if side & 1 else -size[side >> 1]
        stencil = locate(grid, replaced(state, axis, state[axis] + 0.5 * span))
        if not is_usable(grid, stencil):
            return vec((0.0, 0.0, 0.0, 0.0))
        descent = replaced(descent, axis, descent[axis] - blend(grid, table, stencil)[COST] / span)
    return descent
