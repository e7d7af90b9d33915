"""Computing one command from a policy, or from a blend of two."""

from typing import NamedTuple

from flow_planner.numerics.grid.closure_table import safe_until
from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import MARGIN, locate
from flow_planner.numerics.grid.rules import LIMIT
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, vec
from flow_planner.numerics.scheme.actuator import INVERSE, allowed, matrix_product, off_hump
from flow_planner.numerics.scheme.search import control_along, is_viable, step_share
from flow_planner.numerics.scheme.speed_limits import within_limits
from flow_planner.numerics.scheme.step import aspect_of, assess, edge_room, is_flat, place_at
from flow_planner.numerics.scheme.transforms import COST, RISK
from flow_planner.numerics.scheme.world import ARRIVED as STEP_ARRIVED
from flow_planner.numerics.scheme.world import IN_LAYER, UNDER_WAY, Choice, Step, World, length, spatial
from flow_planner.policy.controller.approach import approach
from flow_planner.policy.controller.control_law import decide
from flow_planner.policy.controller.crossing import checked_crossing, short_of_closed_water
from flow_planner.policy.controller.format_1 import commit_to_goal
from flow_planner.policy.controller.height import change_layer, limit_climb, prefer_level
from flow_planner.policy.controller.tables import PolicyTables
from flow_planner.policy.controller.wall_avoidance import BERTH_STEP, add_repulsion, keep_clear
from flow_planner.policy.controller.way_out import way_out

# A vehicle that is `LEAVING` is in a cell that is closed or about to be, though it may be clear of the closure itself.
ROUTED, ARRIVED, NO_ROUTE, OUTSIDE, LEAVING = range(5)
# Two policies go the same way if the cosine of the angle between their tracks is over this.
SAME_WAY = 0.7


class PolicyBlend(NamedTuple):
    """One policy, or a blend of two: `lead` chooses the route, and `partner` has this `share` of the control."""

    lead: PolicyTables
    partner: PolicyTables
    share: float
    goal_radius: float
    stride: float  # the furthest that a rollout goes between commands
    start_value: float = 0.0  # the lead's where the voyage begins, if the blend is to use up a deadline or a budget
    slowdown: float = 0.0  # the share of its speed over the ground that it gives up, so as not to be early


class Decision(NamedTuple):
    """A command, with the status, value and clearance at the state that it is for."""

    status: int
    control: Vec
    value: float  # the lead's transformed cost to go
    step_value: float  # the part of that which the next step spends
    risk: float
    room: float  # between the hull and the obstacles, at least. Negative is contact
    size: Vec  # of the cell


@routine
def decide_command(world: World, policy: PolicyBlend, state: Vec, berth: float) -> Decision:
    """Return the command at a state. If the hull is in contact, the command leads away from the obstacle."""
    cell, still = locate(world.grid, state).cell, vec((0.0, 0.0, 0.0, 0.0))
    size, may_close = load(world.grid.sizes, cell), len(world.closures.spans) > 0
    if not edge_room(world, state) >= -world.edge_margin * (1.0 + 1e-9):
        return Decision(OUTSIDE, still, 1.0, 0.0, 1.0, 0.0, size)
    steps = max(2.0 * world.step_cells * max(size[0], size[1], size[2]), world.longest_run, policy.lead.lookahead)
    room = swept_clearance(
        world.walls, state, state, max(steps, BERTH_STEP * berth) + max(size[MARGIN], berth, world.rules.preferred)
    )
    if room < -world.walls.hull:
        return Decision(NO_ROUTE, still, 1.0, 0.0, 1.0, room, size)
    if length(spatial(vec(world.goal) - state)) <= policy.goal_radius:
        return Decision(ARRIVED, still, 0.0, 0.0, 0.0, room, size)
    if state[3] >= world.due:
        return Decision(NO_ROUTE, still, 1.0, 0.0, 1.0, room, size)
    if may_close and safe_until(world.closures, cell, state[3]) <= state[3]:
        return Decision(LEAVING, leaving_control(world, state, size, room), 1.0, 0.0, 1.0, room, size)
    choice = _choose(world, policy.lead, state, size, room)
    if not is_viable(choice):
        return Decision(NO_ROUTE, still, 1.0, 0.0, 1.0, room, size)
    control = checked_crossing(world, policy.lead, state, size, room, choice) if may_close else choice.control
    keeps_to_step = length(control - choice.control) == 0.0
    if keeps_to_step:
        control = _blended(world, policy, state, size, room, choice) if policy.share > 0.0 else control
        if policy.slowdown > 0.0:
            holding = matrix_product(world.actuator, INVERSE, -1.0 * spatial(flow_at(world.flow, state)))
            control = allowed(world.actuator, control + policy.slowdown * (holding - control))
        if not world.is_discrete:
            control = keep_clear(world, policy.lead, state, size, room, _with_control(choice, control), berth)
    if may_close:
        track = spatial(choice.step.move) if keeps_to_step else still
        control = short_of_closed_water(world, state, control, track, BERTH_STEP * berth)
    control = _within_bounds(world, state, size, room, control)
    return Decision(ROUTED, control, choice.values[COST], step_share(choice), choice.values[RISK], room, size)


@inlined
def leaving_control(world: World, state: Vec, size: Vec, room: float) -> Vec:
    """Return the command that takes the quickest way out of water that is closed, or will be."""
    return _within_bounds(world, state, size, room, way_out(world, state, size, room))


@routine
def _within_bounds(world: World, state: Vec, size: Vec, room: float, control: Vec) -> Vec:
    """Keep a control off the obstacles, and within the speed limits."""
    control = add_repulsion(world, state, size[MARGIN], room, control)
    if is_flat(world, aspect_of(size)):
        control = limit_climb(world, state, room, control)
    if len(world.rules.areas.rules):
        flow = spatial(flow_at(world.flow, state))
        control = within_limits(world.rules.areas, world.actuator, state, flow, control, world.rules.notice)
    return control


@inlined
def _with_control(choice: Choice, control: Vec) -> Choice:
    """Return a choice with another control and the same values."""
    return Choice(control, choice.values, choice.cost, choice.step)


@routine
def _choose(world: World, tables: PolicyTables, state: Vec, size: Vec, room: float) -> Choice:
    has_layers = is_flat(world, aspect_of(size))
    # Where no step from any height will do, as in a shaft, steps are sized by the cells after all.
    for kind in (IN_LAYER if has_layers else UNDER_WAY, UNDER_WAY):
        choice = decide(world, tables, state, size, room, kind)
        if world.climb_ratio > 0.0:
            place = place_at(world, state, size, room, 1.0, kind)
            choice = prefer_level(world, tables, place, choice)
            if kind == IN_LAYER:
                choice, is_changing = change_layer(world, tables, place, size, choice)
                if is_changing:
                    return choice
        if is_viable(choice) or not has_layers:
            break
    if world.is_discrete or world.time_step > 0.0 or not is_viable(choice):
        return choice
    if tables.is_format_1:
        return commit_to_goal(world, tables, state, size, room, choice)
    control, step = approach(world, tables.objective, state, size, choice), choice.step
    outcome = step.outcome if length(control - choice.control) == 0.0 else STEP_ARRIVED  # Its whole way is clear.
    return Choice(control, choice.values, choice.cost, Step(outcome, step.move, step.mean_flow, step.rates))


@merged
def _blended(world: World, policy: PolicyBlend, state: Vec, size: Vec, room: float, lead: Choice) -> Vec:
    """Mix in the partner's control, or only its thrust if it takes another route. Use the lead's if that is blocked."""
    other, place = _choose(world, policy.partner, state, size, room), place_at(world, state, size, room, 1.0, UNDER_WAY)
    track, other_track, control = spatial(lead.step.move), spatial(other.step.move), other.control
    if not (is_viable(other) and dot(track, other_track) > SAME_WAY * length(track) * length(other_track)):
        control = control_along(world, place, policy.partner.objective.time_cost, place.flow, track)
    # To use up a limit, a speed on a hump is made good by sailing first on its fast side and then on its slow one.
    divide = 1.0 - lead.values[COST] / policy.start_value if policy.start_value > 0.0 else 0.5
    mixture = lead.control + policy.share * (control - lead.control)
    mixture = off_hump(world.actuator, place.flow, mixture, place.rules[LIMIT], divide)
    # Near a wall, the length of the lead's step may be the only one that ends in a usable cell.
    if room < place.reach + place.margin:
        place = place_at(world, state, size, room, length(track * place.pace), UNDER_WAY)
    is_clear = is_viable(assess(world, policy.lead.objective, policy.lead.values, place, mixture, 1.0))
    return mixture if is_clear else lead.control
