"""From a weight alpha to what the kernels minimise, in units taken from the problem.

Interpolating H(v) is a harmonic mean, which is biased once v is far above 1. Each cost is therefore divided by ten
times that of crossing the domain, so a tank and an ocean give the same numbers.
"""

import math
from typing import Any

from flow_planner.numerics.grid.lattice import make_time_grid
from flow_planner.numerics.scheme.arrival import NO_ARRIVAL_COST, ArrivalCost
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.running_cost import best_effort, is_table
from flow_planner.numerics.scheme.transforms import harmonic
from flow_planner.numerics.scheme.world import Objective

CROSSINGS = 10.0
# The unit of time is also at least this many of the longest waits for closed water.
WAITS = 5.0
# At alpha = 1 energy still counts for this much of the cost at full thrust, to settle ties in its favour.
TIE_BREAK = 0.03
# The crossing that sets the units is made at no less than this share of full thrust.
SLOWEST = 0.01
# Later legs count for a little less than they cost, so that a wait that they need is never made short of a stop.
LATER_LEGS_SHARE = 0.9


def scales_for(problem: Problem, alpha: float) -> tuple[float, float]:
    """Return the time and the energy that count as 1 for a policy of this weight."""
    scenario = problem.scenario
    if not scenario.solver.rescale:
        return 1.0, 1.0
    top_speed = problem.world.top_speed
    against = min(problem.typical_flow / top_speed, 1.0) / 2
    throttle = _best_throttle(problem, alpha, -against)
    time = CROSSINGS * float(scenario.domain.size.max()) / (top_speed * max(throttle - against, SLOWEST))
    # Some routes meet the worst of the rules, and most do not.
    time *= math.sqrt(problem.greatest_slowdown * problem.greatest_avoid)
    time = max(time, WAITS * problem.longest_closure)
    return time, time * max(scenario.power_curve.at(max(throttle, SLOWEST)), scenario.power_curve.least_idle)


def objective_for(problem: Problem, alpha: float, scales: tuple[float, float]) -> Objective:
    """Return the objective of a policy whose time and energy are stored in units of `scales`."""
    time_weight, energy_weight, time_cost = _weights(problem, alpha)
    unit = time_weight * scales[0] + energy_weight * scales[1]
    per_second = (time_weight / unit, 1 / scales[0], 0.0, 0.0)
    per_joule = (energy_weight / unit, 0.0, 1 / scales[1], 0.0)
    curve = problem.scenario.power_curve
    waiting_cost = (time_weight + energy_weight * float(curve.at(0.0))) / unit if problem.longest_closure else 0.0
    arrival = NO_ARRIVAL_COST
    if (later := problem.arrival_costs.get(alpha)) is not None:
        time_grid = make_time_grid(1, problem.scenario.period, problem.layout.phases, problem.layout.times)
        arrival = ArrivalCost(time_grid, harmonic(LATER_LEGS_SHARE * later / unit))
    return Objective(per_second, per_joule, time_cost, False, waiting_cost, arrival)


def weighted_cost(problem: Problem, alpha: float, seconds: Any, joules: Any) -> Any:
    """Return what a policy of this weight minimises, before it is put in the policy's own units."""
    time_weight, energy_weight, _ = _weights(problem, alpha)
    return time_weight * seconds + energy_weight * joules


def cruising_throttle(problem: Problem, alpha: float) -> float:
    """Return the throttle that is best for a weight in still water."""
    return _best_throttle(problem, alpha, 0.0)


def cruising_thrust(problem: Problem, alpha: float) -> float:
    """Return the `|u|` of that throttle."""
    return cruising_throttle(problem, alpha) * problem.scenario.vehicle.max_thrust


def saturating_weight(problem: Problem) -> float:
    """Return the weight above which full thrust is best, even with a strong flow astern, so that little changes."""
    curve = problem.scenario.power_curve
    odds = 1.5 * max(curve.worth_of_time(1.0, 3 * problem.typical_flow / problem.world.top_speed) + curve.least, 0.0)
    return odds / (1 + odds)


def _best_throttle(problem: Problem, alpha: float, assist: float) -> float:
    cost = problem.world.actuator.cost
    full = problem.world.top_speed if is_table(cost) else problem.scenario.vehicle.max_thrust
    return float(best_effort(cost, assist * full, 0.0, _weights(problem, alpha)[2], full)) / full


def _weights(problem: Problem, alpha: float) -> tuple[float, float, float]:
    """Return the weights of time and energy, held off the two degenerate ends, and their `time_cost`."""
    curve = problem.scenario.power_curve
    energy_weight = max(1 - alpha, TIE_BREAK * alpha / curve.peak)
    time_weight = max(alpha, energy_weight * (curve.least_idle - curve.least))
    return time_weight, energy_weight, (time_weight / energy_weight + curve.least) / curve.unit
