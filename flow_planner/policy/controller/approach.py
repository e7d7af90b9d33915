"""The final approach to the goal with one constant control, computed without the grid.

Where the flow is the same along neighbouring tracks, the optimal control is constant. Given how far the flow carries
the vehicle by each time, only the time of arrival is left to choose.
"""

import math

from flow_planner.numerics.grid.area_map import AVOID, SPEED_LIMIT, crosses_boundary, face_at, layer_at
from flow_planner.numerics.grid.closure_table import open_share
from flow_planner.numerics.grid.flow_table import SHEAR, flow_at
from flow_planner.numerics.grid.grid import MARGIN
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, replaced, vec
from flow_planner.numerics.scheme.actuator import INVERSE, STEER, allowed, matrix_product, speed_of
from flow_planner.numerics.scheme.arrival import arrival_cost
from flow_planner.numerics.scheme.running_cost import PEAK, wasted_watts
from flow_planner.numerics.scheme.step import edge_room, plain_rates, step_costs
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import Choice, Objective, World, length, spatial

# A track is followed in this many legs; in more, up to the second, if the flow would change too much in one.
LEGS, MAX_LEGS = 16, 64
ARRIVALS_A_LEG = 4
# Each round looks more closely at the times about the best arrival of the one before.
ROUNDS = 3
# A constant control is near enough to the best while the flow's shear turns it by no more than this, in radians.
MAX_TURN = 0.1
# The aim lies this share of the radius from the goal's centre, and must be met to within the rest.
AIM = 0.95
# The value function may underestimate by this share, and numerical diffusion spreads the goal over this many cells.
VALUE_ERROR, DIFFUSION_CELLS = 0.25, 5.0
# Within an area, the best way may well be out of it, so the value function is doubted only by this share.
AREA_VALUE_ERROR = 0.01
# Arrivals are looked for up to this many times the usual one's time; or this many, if it may be across a hump.
HORIZON, HUMP_HORIZON = 1.5, 3.0
# With a time to arrive by, power that a hump wastes counts this many times more, so that one side is sailed first.
WASTE_WEIGHT = 2.0
# In a mission, the time to go is found by shortening an upper bound by this factor, up to this many times.
SHORTER, SHORTENINGS = 0.8, 40


@routine
def approach(world: World, objective: Objective, state: Vec, size: Vec, usual: Choice) -> Vec:
    """Return the best constant control, or the `usual` one if the value function predicts a much lower cost.

    Where cells are larger than the goal, a near miss looks almost free, so the value function is trusted less there.
    """
    cost_to_go, move = usual.values[COST] / (1.0 - usual.values[COST]), usual.step.move
    gap = length(spatial(vec(world.goal) - state)) - world.goal_radius
    uncertainty = DIFFUSION_CELLS * max(size[0] - world.goal_radius, 0.0) / gap
    steps, straight_steps = cost_to_go / usual.cost, gap / length(spatial(move))
    for _ in range(SHORTENINGS if len(objective.arrival.values) else 0):  # Some of the cost is that of later legs.
        fewer = SHORTER * steps
        later_legs = arrival_cost(objective.arrival, state[3] + fewer * move[3])
        if fewer < straight_steps or fewer * usual.cost + later_legs <= cost_to_go:
            break
        steps = fewer
    steps = max(steps, straight_steps if uncertainty > 1.0 else 0.0)
    left = world.due - state[3]
    horizon = (HUMP_HORIZON if len(world.actuator.cost.humps) else HORIZON) * steps * move[3]
    horizon = min(horizon, max(left - world.time_slack, 0.5 * left))
    margin = size[MARGIN] if uncertainty > 1.0 else max(size[MARGIN], world.rules.preferred)
    areas, limit, avoid = world.rules.areas, math.inf, 1.0
    if len(areas.rules):
        face, layer = face_at(areas, state), layer_at(areas, state[2])
        limit, avoid = areas.rules[face, layer, SPEED_LIMIT], areas.rules[face, layer, AVOID]
    control, cost, seconds = _direct_control(world, objective, state, margin, limit, usual.control, horizon)
    error = VALUE_ERROR if limit == math.inf and avoid == 1.0 else AREA_VALUE_ERROR
    later_legs = arrival_cost(objective.arrival, state[3] + seconds)
    own, own_to_go = avoid * (cost - later_legs), cost_to_go - later_legs
    doubt = (error + uncertainty * uncertainty) * (max(own_to_go, min(own, cost_to_go)) if later_legs else own_to_go)
    return control if own < own_to_go + doubt else usual.control


@merged
def _direct_control(
    world: World, objective: Objective, state: Vec, margin: float, limit: float, usual: Vec, horizon: float
) -> tuple[Vec, float, float]:
    """Return the cheapest constant control within `horizon` seconds and a speed `limit`, its cost and its time.

    The cost is infinite if there is none, if its way is not clear, or if the flow is not even enough to tell.
    """
    humps, best, least, best_arrival = world.actuator.cost.humps, usual, math.inf, 0.0
    for side in range(len(humps) + 1):  # Each side of a hump has a minimum of its own.
        slowest = humps[side - 1, PEAK] if side else 0.0
        fastest = min(humps[side, PEAK], limit) if side < len(humps) else limit
        control, earliest, latest, cost, arrival = usual, 0.0, horizon, math.inf, 0.0
        for _ in range(ROUNDS):
            control, cost, arrival = _best_arrival(world, objective, state, control, earliest, latest, slowest, fastest)
            if cost == math.inf:
                break
            step = 2.0 * (latest - earliest) / (LEGS * ARRIVALS_A_LEG)
            earliest = max(arrival - step, 0.0)
            latest = min(arrival + step, max(horizon, world.due - world.time_slack - state[3]))
        if cost < least:
            best, least, best_arrival = control, cost, arrival
    is_clear = least < math.inf and _is_clear(world, state, margin, best, best_arrival)
    return best, least if is_clear else math.inf, best_arrival


@routine
def _best_arrival(
    world: World,
    objective: Objective,
    state: Vec,
    control: Vec,
    earliest: float,
    latest: float,
    slowest: float,
    fastest: float,
) -> tuple[Vec, float, float]:
    """Return the best control, its cost and its time, for the flow that is met while holding `control`."""
    push, span = matrix_product(world.actuator, STEER, control), latest / _legs(world, latest)
    tries = _legs(world, latest) * ARRIVALS_A_LEG if earliest == 0.0 else LEGS
    velocity, middle, shear = _leg(world, state, push, span)
    now, began, cost, arrival = state[3], 0.0, math.inf, 0.0
    to_aim = length(spatial(vec(world.goal) - state)) - AIM * world.goal_radius
    for tried in range(1, tries + 1):
        seconds = earliest + (latest - earliest) * tried / tries
        while seconds > began + 1.001 * span:
            state, began = state + span * middle, began + span
            velocity, middle, shear = _leg(world, state, push, span)
        if shear * latest > MAX_TURN or span > world.flow.longest:
            return control, math.inf, 0.0
        into = seconds - began
        drifted = state + into * (velocity + into / span * (middle - velocity)) - seconds * push
        wanted, shortfall = _control_across(world, spatial(vec(world.goal) - drifted), seconds)
        if shortfall == math.inf:
            continue
        speed, rates = speed_of(world.actuator, wanted), plain_rates(world.actuator, wanted)
        # A control at its bound may stop short of the aim point, and must not seem cheaper for that.
        price = step_costs(objective, rates, seconds)[COST] * to_aim / (to_aim - shortfall)
        price += arrival_cost(objective.arrival, now + seconds)
        if world.due < math.inf:
            price += WASTE_WEIGHT * wasted_watts(world.actuator.cost, speed) * seconds * objective.per_joule[COST]
        if price < cost and slowest <= speed <= fastest:
            control, cost, arrival = wanted, price, seconds
    return control, cost, arrival


@routine
def _is_clear(world: World, state: Vec, margin: float, control: Vec, seconds: float) -> bool:
    push, span = matrix_product(world.actuator, STEER, control), seconds / _legs(world, seconds)
    for _ in range(_legs(world, seconds)):
        velocity, middle, _shear = _leg(world, state, push, span)
        end, needed = state + span * middle, margin + 0.5 * span * length(middle - velocity)  # The track bends.
        if edge_room(world, end) < needed - margin or swept_clearance(world.walls, state, end, needed) < needed:
            return False
        if crosses_boundary(world.rules.areas, state, span * middle):
            return False
        if open_share(world.closures, world.grid, state, span * middle, math.inf) < 1.0:
            return False
        state = end
    return True


@inlined
def _legs(world: World, seconds: float) -> int:
    return int(min(max(float(LEGS), seconds / world.flow.longest + 1.0), float(MAX_LEGS)))


@routine
def _leg(world: World, state: Vec, push: Vec, span: float) -> tuple[Vec, Vec, float]:
    """Return the velocity in space and time at the start of a leg and in its middle, and the shear."""
    first = flow_at(world.flow, state)
    velocity = replaced(first + push, 3, 1.0)
    second = flow_at(world.flow, state + (0.5 * span) * velocity)
    return velocity, replaced(second + push, 3, 1.0), max(first[SHEAR], second[SHEAR])


@inlined
def _control_across(world: World, gap: Vec, seconds: float) -> tuple[Vec, float]:
    """Return the control that covers `gap` up to the aim point in this time, and how far short its bounds leave it.

    That is infinite if it does not reach the goal.
    """
    actuator, whole = world.actuator, matrix_product(world.actuator, INVERSE, gap * (1.0 / seconds))
    wanted = whole * max(1.0 - AIM * world.goal_radius / length(gap), 0.0)
    control = allowed(actuator, wanted)
    shortfall = seconds * speed_of(actuator, wanted - control)
    if length(gap - seconds * matrix_product(actuator, STEER, control)) >= world.goal_radius:
        control, shortfall = allowed(actuator, whole), 0.0  # At a bound, the other controls can still close their part.
    miss = length(gap - seconds * matrix_product(actuator, STEER, control))
    return control, min(shortfall, (1.0 - AIM) * world.goal_radius) if miss < world.goal_radius else math.inf
