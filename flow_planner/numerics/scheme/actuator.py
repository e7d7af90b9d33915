"""The best continuous control, in closed form, for a given direction of descent or of travel."""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.scenario import Scenario
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Quad, Vec, clip, dot, load, quad, replaced, vec
from flow_planner.numerics.scheme.running_cost import (
    RunningCost,
    best_effort,
    hump_at,
    is_table,
    law_watts,
    make_running_cost,
    table_watts,
)

STEER, TRANSPOSE, INVERSE = 0, 4, 8
FULL_SPEED = 1e9  # a `time_cost` beside which energy does not count


class Actuator(NamedTuple):
    """The allowed controls are where a box and a ball overlap."""

    matrices: Any  # by columns: the steering matrix, its transpose and its pseudo-inverse
    low: Quad
    high: Quad
    max_thrust: float
    is_skewed: bool  # whether some directions get more speed for their thrust than others
    cost: RunningCost


def make_actuator(scenario: Scenario) -> Actuator:
    """Describe the scenario's vehicle to the kernels."""
    vehicle, steering = scenario.vehicle, np.zeros((4, 4))
    dims, controls = scenario.steering.shape
    steering[:dims, :controls] = scenario.steering
    low, high = vehicle.control_ranges(controls).T
    matrices = np.ascontiguousarray(np.concatenate([steering.T, steering, np.linalg.pinv(steering).T]))
    gains = np.linalg.svd(scenario.steering, compute_uv=False)
    is_skewed, cost = not math.isclose(gains.min(), gains.max()), make_running_cost(scenario.power_curve)
    return Actuator(matrices, quad(low), quad(high), vehicle.max_thrust, is_skewed, cost)


@inlined
def matrix_product(actuator: Actuator, matrix: int, vector: Vec) -> Vec:
    """Multiply by the matrix `STEER`, `TRANSPOSE` or `INVERSE`."""
    columns = actuator.matrices
    first = vector[0] * load(columns, matrix) + vector[1] * load(columns, matrix + 1)
    return first + (vector[2] * load(columns, matrix + 2) + vector[3] * load(columns, matrix + 3))


@inlined
def speed_of(actuator: Actuator, control: Vec) -> float:
    """Return the speed through the water that a control makes."""
    push = matrix_product(actuator, STEER, control)
    return math.sqrt(dot(push, push))


@inlined
def power(actuator: Actuator, control: Vec) -> float:
    """Return the power that a control draws."""
    if is_table(actuator.cost):
        return table_watts(actuator.cost, speed_of(actuator, control))
    return law_watts(actuator.cost, dot(control, control))


@inlined
def allowed(actuator: Actuator, control: Vec) -> Vec:
    """Bring a control within the vehicle's limits."""
    squared = dot(control, control)
    if squared > actuator.max_thrust * actuator.max_thrust:
        control = control * (actuator.max_thrust / math.sqrt(squared))
    return clip(control, vec(actuator.low), vec(actuator.high))


@inlined
def _effort(
    actuator: Actuator, time_cost: float, assist: float, base: Vec, way: Vec, most: float, limit: float
) -> float:
    """Return the best `s` up to `most` for the control `base + s * way`, where `way` is a unit vector across `base`."""
    if limit == math.inf and not is_table(actuator.cost):
        return best_effort(actuator.cost, assist, dot(base, base), time_cost, most)
    return _effort_by_speed(actuator, time_cost, assist, base, way, most, limit)


@routine
def _effort_by_speed(
    actuator: Actuator, time_cost: float, assist: float, base: Vec, way: Vec, most: float, limit: float
) -> float:
    """A table and a speed limit go by the speed through the water, which is `sqrt(aside + (gain * (s + offset))^2)`."""
    push, ahead = matrix_product(actuator, STEER, base), matrix_product(actuator, STEER, way)
    gain = math.sqrt(dot(ahead, ahead)) + 1e-150
    offset = dot(push, ahead) / (gain * gain)
    aside = max(dot(push, push) - (gain * offset) ** 2, 0.0)
    most = max(min(most, math.sqrt(max(limit * limit - aside, 0.0)) / gain - offset), 0.0)
    if is_table(actuator.cost):
        return (
            best_effort(actuator.cost, gain * (assist - offset), aside, time_cost, gain * (most + offset)) / gain
            - offset
        )
    return best_effort(actuator.cost, assist, dot(base, base), time_cost, most)


@inlined
def steer_down(actuator: Actuator, time_cost: float, flow: Vec, descent: Vec, limit: float) -> Vec:
    """Return the control that moves furthest along `descent` for its cost: the Hamiltonian's minimiser.

    `descent` is in space and time: in a periodic flow, the cost to go changes while the vehicle waits. `limit` is on
    the speed through the water.
    """
    control = _with_best_thrust(actuator, time_cost, flow, descent, limit)
    if actuator.is_skewed and (limit < math.inf or is_table(actuator.cost)):
        return _or_straight_down(actuator, time_cost, flow, descent, limit, control)
    return control


@routine
def _or_straight_down(actuator: Actuator, time_cost: float, flow: Vec, descent: Vec, limit: float, usual: Vec) -> Vec:
    """Where speed counts and not thrust, the best velocity is along the descent, however much thrust that takes."""
    drift, way = dot(descent, replaced(flow, 3, 1.0)), matrix_product(actuator, INVERSE, descent)
    way, gain = way * (1.0 / math.sqrt(dot(way, way) + 1e-300)), matrix_product(actuator, TRANSPOSE, descent)
    assist = drift / (dot(gain, way) + 1e-300)
    other = allowed(actuator, way * _effort(actuator, time_cost, assist, 0.0 * way, way, actuator.max_thrust, limit))
    at_rest = time_cost * actuator.cost.unit - actuator.cost.least
    worth = (drift + dot(gain, other)) / (at_rest + power(actuator, other))
    return other if worth > (drift + dot(gain, usual)) / (at_rest + power(actuator, usual)) else usual


@routine
def _with_best_thrust(actuator: Actuator, time_cost: float, flow: Vec, descent: Vec, limit: float) -> Vec:
    gain = matrix_product(actuator, TRANSPOSE, descent)
    free, fixed = gain, vec((0.0, 0.0, 0.0, 0.0))
    for _ in range(4):  # Controls that meet a bound stay at it, and the rest are solved for again.
        length = math.sqrt(dot(free, free))
        if length == 0.0:
            break
        assist = (dot(descent, replaced(flow, 3, 1.0)) + dot(gain, fixed)) / length
        spent = dot(fixed, fixed)
        most = math.sqrt(max(actuator.max_thrust**2 - spent, 1e-300)) if spent > 0.0 else actuator.max_thrust
        way = free * (1.0 / length)
        wanted = fixed + way * _effort(actuator, time_cost, assist, fixed, way, most, limit)
        control = clip(wanted, vec(actuator.low), vec(actuator.high))
        if dot(control - wanted, control - wanted) == 0.0:
            return control
        for axis in range(4):
            if control[axis] != wanted[axis]:
                fixed, free = replaced(fixed, axis, control[axis]), replaced(free, axis, 0.0)
    return allowed(actuator, fixed)


@routine
def steer_along(actuator: Actuator, time_cost: float, flow: Vec, heading: Vec, limit: float) -> Vec:
    """Return the control that holds a track along `heading` at least cost per metre, or comes near to it."""
    forward, carried = matrix_product(actuator, INVERSE, heading), matrix_product(actuator, INVERSE, flow)
    forward = forward * (1.0 / math.sqrt(dot(forward, forward) + 1e-300))
    assist = dot(carried, forward)
    crab = assist * forward - carried
    left = actuator.max_thrust * actuator.max_thrust - dot(crab, crab)
    if left <= 0.0:
        return allowed(actuator, crab)
    effort = _effort(actuator, time_cost, assist, crab, forward, math.sqrt(left), limit)
    least, most = -math.inf, math.inf
    for axis in range(4):
        if abs(forward[axis]) > 1e-9:
            a, b = (actuator.low[axis] - crab[axis]) / forward[axis], (actuator.high[axis] - crab[axis]) / forward[axis]
            least, most = max(least, min(a, b)), min(most, max(a, b))
    return allowed(actuator, crab + min(max(effort, least), most) * forward)


@routine
def at_speed(actuator: Actuator, flow: Vec, control: Vec, speed: float) -> Vec:
    """Return a control of this speed through the water that keeps the track if it can, or else the heading."""
    push = matrix_product(actuator, STEER, control)
    track = (flow + push) * (1.0 / math.sqrt(dot(flow + push, flow + push) + 1e-300))
    ahead = dot(push, track)
    spare = speed * speed - (dot(push, push) - ahead * ahead)
    wanted = math.copysign(math.sqrt(max(spare, 0.0)), ahead)
    if spare >= 0.0 and dot(flow, track) + wanted > 0.0:
        control = control + (wanted - ahead) * matrix_product(actuator, INVERSE, track)
    control = allowed(actuator, control)
    return allowed(actuator, control * (speed / (speed_of(actuator, control) + 1e-300)))


@routine
def off_hump(actuator: Actuator, flow: Vec, control: Vec, limit: float, divide: float) -> Vec:
    """Move a control whose speed is on a hump of the power table to one side, or else to the speed limit.

    It goes to the slow side if it is less than the share `divide` of the way across.
    """
    speed = speed_of(actuator, control)
    low, high = hump_at(actuator.cost, speed)
    if low == high or speed >= limit:
        return control
    push, high = matrix_product(actuator, STEER, control), min(high, limit)
    slower = at_speed(actuator, flow, control, low)
    before, after = flow + push, flow + matrix_product(actuator, STEER, slower)
    keeps_track = dot(before, after) > 0.9999 * math.sqrt(dot(before, before) * dot(after, after))
    return slower if keeps_track and speed - low < divide * (high - low) else at_speed(actuator, flow, control, high)


@routine
def with_climb(actuator: Actuator, flow: Vec, control: Vec, rate: float) -> Vec:
    """Return a control like this one that rises at `rate` over the ground, as far as the limits allow."""
    lacking = rate - flow[2] - matrix_product(actuator, STEER, control)[2]
    wanted = control + matrix_product(actuator, INVERSE, vec((0.0, 0.0, lacking, 0.0)))
    return allowed(actuator, clip(wanted, vec(actuator.low), vec(actuator.high)))


@inlined
def steer_upright(actuator: Actuator, time_cost: float, sign: float) -> tuple[Vec, float]:
    """Return the control that changes height at least cost per metre, up for a `sign` of 1, and its vertical speed."""
    control = steer_down(actuator, time_cost, vec((0.0, 0.0, 0.0, 0.0)), vec((0.0, 0.0, sign, 0.0)), math.inf)
    return control, sign * matrix_product(actuator, STEER, control)[2]
