"""The power that a thrust draws, and the best thrust along one direction: for a power law and for a table.

The running cost is proportional to `time_cost + (power - least) / unit`. So `time_cost` is the cost of a second at the
least power, and is all that a weight changes here. A thrust is `|u|` under a power law, and a speed with a table.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.power_curve import PowerCurve, PowerTable
from flow_planner.numerics.jit.compiler import inlined, routine

# Between two rows, speeds are chosen as if the cost sagged by this share. At a tie between the rows, the speed then
# passes smoothly from one to the other, and does not jump to and fro.
SAG = 0.0025
FOOT, PEAK, FAR_FOOT = range(3)  # the columns of `humps`


class RunningCost(NamedTuple):
    """A `PowerCurve`. The three arrays are empty under a power law."""

    least: float
    unit: float
    exponent: float
    rows: Any
    corners: Any
    humps: Any


def make_running_cost(curve: PowerCurve) -> RunningCost:
    """Describe a power curve to the kernels."""
    if isinstance(curve, PowerTable):
        return RunningCost(curve.least, curve.unit, 1.0, curve.rows, curve.corners, curve.humps)
    return RunningCost(curve.least, curve.unit, curve.energy.exponent, *np.empty((3, 0, 2)))


@inlined
def is_table(cost: RunningCost) -> bool:
    """Return whether the power comes from a table."""
    return len(cost.rows) > 0


@inlined
def law_watts(cost: RunningCost, squared: float) -> float:
    """Return the power under a power law, given the square of the thrust."""
    if cost.exponent == 2.0:
        raised = squared
    else:
        raised = squared * math.sqrt(squared) if cost.exponent == 3.0 else squared ** (0.5 * cost.exponent)
    return cost.least + cost.unit * raised


@routine
def table_watts(cost: RunningCost, speed: float) -> float:
    """Return the power in a table at a speed."""
    rows = cost.rows
    low, high = 0, len(rows) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (low, middle) if speed < rows[middle, 0] else (middle, high)
    share = min((speed - rows[low, 0]) / (rows[high, 0] - rows[low, 0]), 1.0)
    return rows[low, 1] + share * (rows[high, 1] - rows[low, 1])


@inlined
def hump_at(cost: RunningCost, speed: float) -> tuple[float, float]:
    """Return the speeds on either side of the hump that a speed is on; or that speed twice, if it is on none."""
    for hump in range(len(cost.humps)):
        if cost.humps[hump, FOOT] < speed < cost.humps[hump, FAR_FOOT]:
            return cost.humps[hump, FOOT], cost.humps[hump, FAR_FOOT]
    return speed, speed


@routine
def wasted_watts(cost: RunningCost, speed: float) -> float:
    """Return how much more a speed on a hump draws than going first at one side's speed and then at the other's."""
    low, high = hump_at(cost, speed)
    if low == high:
        return 0.0
    share = (speed - low) / (high - low)
    return table_watts(cost, speed) - (1.0 - share) * table_watts(cost, low) - share * table_watts(cost, high)


@inlined
def best_effort(cost: RunningCost, assist: float, spent: float, time_cost: float, most: float) -> float:
    """Return the `s` in [0, most] of most progress `assist + s` for its cost. The thrust is `sqrt(spent + s^2)`."""
    if is_table(cost):
        return _table_effort(cost, assist, spent, time_cost, most)
    return _law_effort(assist, spent, time_cost, cost.exponent, most)


@routine
def _law_effort(assist: float, spent: float, time_cost: float, exponent: float, most: float) -> float:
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
def _table_effort(cost: RunningCost, assist: float, spent: float, time_cost: float, most: float) -> float:
    """Find the best row, and then look on either side of it. There the cost is taken as a parabola."""
    rows, corner, most_progress, least_cost = cost.corners, len(cost.corners) - 1, 0.0, 1.0
    top = math.sqrt(spent + most * most)
    for row in range(1, len(rows)):
        speed, watts = rows[row, 0], rows[row, 1]
        if speed > top:
            speed, watts = top, watts + (rows[row - 1, 1] - watts) * (speed - top) / (speed - rows[row - 1, 0])
        progress = assist + (math.sqrt(max(speed * speed - spent, 0.0)) if spent > 0.0 else speed)
        if speed * speed > spent and progress * least_cost > most_progress * (time_cost + watts - cost.least):
            corner, most_progress, least_cost = row, progress, time_cost + watts - cost.least
        if speed == top:
            break
    best, best_worth = most, 0.0
    high = min(math.sqrt(max(rows[corner - 1, 0] ** 2 - spent, 0.0)), most)
    for row in range(corner - 1, min(corner + 1, len(rows) - 1)):
        low, high = high, min(math.sqrt(max(rows[row + 1, 0] ** 2 - spent, 0.0)), most)
        if not high > low:
            continue
        slope = (rows[row + 1, 1] - rows[row, 1]) / (rows[row + 1, 0] - rows[row, 0])
        base = time_cost + rows[row, 1] - cost.least - slope * rows[row, 0]
        first = base + slope * math.sqrt(spent + low * low)
        middle = base + slope * math.sqrt(spent + 0.25 * (low + high) ** 2)
        last = base + slope * math.sqrt(spent + high * high)
        rise = (last - first) / (high - low)
        bend = 4.0 * (max(0.5 * (first + last) - middle, 0.0) + SAG * middle) / (high - low) ** 2
        with_no_progress = first - (assist + low) * (rise - bend * (high + assist))
        effort = min(max(math.sqrt(max(with_no_progress, 0.0) / bend) - assist, low), high)
        worth = (assist + effort) / (first + (effort - low) * (rise - bend * (high - effort)))
        if worth > best_worth:
            best, best_worth = effort, worth
    return best
