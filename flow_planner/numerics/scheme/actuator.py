"""The best continuous control, in closed form, for a given direction of descent or of travel.

The running cost is proportional to `time_cost + |u| ** exponent`. So `time_cost` is the cost of a second with no
thrust, and is all that a weight changes here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.scenario import Scenario
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Quad, Vec, clip, dot, load, quad, replaced, vec

STEER, TRANSPOSE, INVERSE = 0, 4, 8


class Actuator(NamedTuple):
    """The allowed controls are where a box and a ball overlap."""

    matrices: Any  # by columns: the steering matrix, its transpose and its pseudo-inverse
    low: Quad
    high: Quad
    max_thrust: float
    idle: float
    coefficient: float
    exponent: float


def make_actuator(scenario: Scenario) -> Actuator:
    """Describe the scenario's vehicle to the kernels."""
    vehicle, energy, steering = scenario.vehicle, scenario.energy, np.zeros((4, 4))
    dims, controls = scenario.steering.shape
    steering[:dims, :controls] = scenario.steering
    low, high = vehicle.control_ranges(controls).T
    matrices = np.ascontiguousarray(np.concatenate([steering.T, steering, np.linalg.pinv(steering).T]))
    return Actuator(
        matrices, quad(low), quad(high), vehicle.max_thrust, energy.idle, energy.coefficient, energy.exponent
    )


@inlined
def matrix_product(actuator: Actuator, matrix: int, vector: Vec) -> Vec:
    """Multiply by the matrix `STEER`, `TRANSPOSE` or `INVERSE`."""
    columns = actuator.matrices
    first = vector[0] * load(columns, matrix) + vector[1] * load(columns, matrix + 1)
    return first + (vector[2] * load(columns, matrix + 2) + vector[3] * load(columns, matrix + 3))


@inlined
def _raised(squared: float, exponent: float) -> float:
    if exponent == 2.0:
        return squared
    return squared * math.sqrt(squared) if exponent == 3.0 else squared ** (0.5 * exponent)


@inlined
def power(actuator: Actuator, control: Vec) -> float:
    """Return the power that a control draws."""
    return actuator.idle + actuator.coefficient * _raised(dot(control, control), actuator.exponent)


@inlined
def allowed(actuator: Actuator, control: Vec) -> Vec:
    """Bring a control within the vehicle's limits."""
    squared = dot(control, control)
    if squared > actuator.max_thrust * actuator.max_thrust:
        control = control * (actuator.max_thrust / math.sqrt(squared))
    return clip(control, vec(actuator.low), vec(actuator.high))


@routine
def best_effort(assist: float, spent: float, time_cost: float, exponent: float, most: float) -> float:
    """Return the `s` in [0, most] of most progress per cost: (assist + s) / (time_cost + (spent + s^2)^(k/2))."""
    if exponent == 2.0:
        effort = math.sqrt(assist * assist + time_cost + spent) - assist
        return effort if effort < most else most
    low, high, effort = -assist if assist < 0.0 else 0.0, most, most
    for _ in range(40):  # Newton's method on the derivative's numerator, bisecting when it leaves the bracket.
        squared = spent + effort * effort
        marginal = math.sqrt(squared) if exponent == 3.0 else squared ** (0.5 * exponent - 1.0)
        surplus = time_cost + marginal * (squared - exponent * effort * (assist + effort))
        if surplus >= 0.0:
            low = effort
        else:
            high = effort
        if low >= high:
            break
        slope = exponent * marginal * (assist + effort) * (squared + (exponent - 2.0) * effort * effort)
        guess = effort + surplus * squared / slope if slope > 0.0 else -1.0
        if abs(guess - effort) < 0.01 * effort:  # The error that is left is about the square of that.
            return min(max(guess, low), high)
        effort = guess if low < guess < high else 0.5 * (low + high)
    return effort


@routine
def steer_down(actuator: Actuator, time_cost: float, flow: Vec, descent: Vec) -> Vec:
    """Return the control that moves furthest along `descent` for its cost: the Hamiltonian's minimiser.

    `descent` is in space and time: in a periodic flow, the cost to go changes while the vehicle waits.
    """
    gain = matrix_product(actuator, TRANSPOSE, descent)
    free, fixed = gain, vec((0.0, 0.0, 0.0, 0.0))
    for _ in range(4):  # Controls that meet a bound stay at it, and the rest are solved for again.
        length = math.sqrt(dot(free, free))
        if length == 0.0:
            break
        assist = (dot(descent, replaced(flow, 3, 1.0)) + dot(gain, fixed)) / length
        spent = dot(fixed, fixed)
        most = math.sqrt(max(actuator.max_thrust**2 - spent, 1e-300)) if spent > 0.0 else actuator.max_thrust
        effort = best_effort(assist, spent, time_cost, actuator.exponent, most)
        wanted = fixed + free * (effort / length)
        control = clip(wanted, vec(actuator.low), vec(actuator.high))
        if dot(control - wanted, control - wanted) == 0.0:
            return control
        for axis in range(4):
            if control[axis] != wanted[axis]:
                fixed, free = replaced(fixed, axis, control[axis]), replaced(free, axis, 0.0)
    return allowed(actuator, fixed)


@routine
def steer_along(actuator: Actuator, time_cost: float, flow: Vec, heading: Vec) -> Vec:
    """Return the control that holds a track along `heading` at least cost per metre, or comes near to it."""
    forward, carried = matrix_product(actuator, INVERSE, heading), matrix_product(actuator, INVERSE, flow)
    forward = forward * (1.0 / math.sqrt(dot(forward, forward) + 1e-300))
    assist = dot(carried, forward)
    crab = assist * forward - carried
    spent = dot(crab, crab)
    left = actuator.max_thrust * actuator.max_thrust - spent
    if left <= 0.0:
        return allowed(actuator, crab)
    effort = best_effort(assist, spent, time_cost, actuator.exponent, math.sqrt(left))
    least, most = -math.inf, math.inf
    for axis in range(4):
        if abs(forward[axis]) > 1e-9:
            a, b = (actuator.low[axis] - crab[axis]) / forward[axis], (actuator.high[axis] - crab[axis]) / forward[axis]
            least, most = max(least, min(a, b)), min(most, max(a, b))
    return allowed(actuator, crab + min(max(effort, least), most) * forward)


@routine
def with_climb(actuator: Actuator, flow: Vec, control: Vec, rate: float) -> Vec:
    """Return a control like this one that rises at `rate` over the ground, as far as the limits allow."""
    lacking = rate - flow[2] - matrix_product(actuator, STEER, control)[2]
    wanted = control + matrix_product(actuator, INVERSE, vec((0.0, 0.0, lacking, 0.0)))
    return allowed(actuator, clip(wanted, vec(actuator.low), vec(actuator.high)))


@inlined
def steer_upright(actuator: Actuator, time_cost: float, sign: float) -> tuple[Vec, float]:
    """Return the control that changes height at least cost per metre, up for a `sign` of 1, and its vertical speed."""
    control = steer_down(actuator, time_cost, vec((0.0, 0.0, 0.0, 0.0)), vec((0.0, 0.0, sign, 0.0)))
    return control, sign * matrix_product(actuator, STEER, control)[2]
