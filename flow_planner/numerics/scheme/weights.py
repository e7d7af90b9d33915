"""From a weight alpha to what the kernels minimise, in units taken from the problem.

Interpolating H(v) is a harmonic mean, which is biased once v is far above 1. Each cost is therefore divided by ten
times that of crossing the domain, so a tank and an ocean give the same numbers.
"""

from flow_planner.numerics.scheme.actuator import best_effort
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.step import Objective

CROSSINGS = 10.0
# At alpha = 1 energy still counts for this much of the cost at full thrust, to settle ties in its favour.
TIE_BREAK = 0.03
# With no idle power and alpha = 0, waiting would be free; it costs at least this share of full thrust's power,
# or with an exponent below 2, what the same crawling thrust costs.
MIN_IDLE = 1e-5
# The crossing that sets the units is made at no less than this share of full thrust.
SLOWEST = 0.01


def scales_for(problem: Problem, alpha: float) -> tuple[float, float]:
    """Return the time and the energy that count as 1 for a policy of this weight."""
    scenario = problem.scenario
    if not scenario.solver.rescale:
        return 1.0, 1.0
    most = scenario.vehicle.max_thrust
    gain = scenario.vehicle.top_speed(scenario.dims) / most
    against = min(problem.typical_flow / gain, most) / 2
    thrust = best_effort(-against, 0.0, _weights(problem, alpha)[2], scenario.energy.exponent, most)
    time = CROSSINGS * float(scenario.domain.size.max()) / (gain * max(thrust - against, SLOWEST * most))
    return time, time * scenario.energy.power(max(thrust, SLOWEST * most))


def objective_for(problem: Problem, alpha: float, scales: tuple[float, float]) -> Objective:
    """Return the objective of a policy whose time and energy are stored in units of `scales`."""
    time_weight, energy_weight, time_cost = _weights(problem, alpha)
    unit = time_weight * scales[0] + energy_weight * scales[1]
    per_second = (time_weight / unit, 1 / scales[0], 0.0, 0.0)
    return Objective(per_second, (energy_weight / unit, 0.0, 1 / scales[1], 0.0), time_cost, False)


def cruising_thrust(problem: Problem, alpha: float) -> float:
    """Return the thrust that is best for a weight in still water."""
    scenario = problem.scenario
    return best_effort(0.0, 0.0, _weights(problem, alpha)[2], scenario.energy.exponent, scenario.vehicle.max_thrust)


def saturating_weight(problem: Problem) -> float:
    """Return the weight above which full thrust is best, even with a strong flow astern, so that little changes."""
    scenario = problem.scenario
    energy, most = scenario.energy, scenario.vehicle.max_thrust
    assist = 3 * problem.typical_flow / scenario.vehicle.top_speed(scenario.dims)
    odds = 1.5 * energy.coefficient * most**energy.exponent * (energy.exponent * (1 + assist) - 1)
    return odds / (1 + odds)


def _weights(problem: Problem, alpha: float) -> tuple[float, float, float]:
    """Return the weights of time and energy, held off the two degenerate ends, and their `time_cost`."""
    energy, most = problem.scenario.energy, problem.scenario.vehicle.max_thrust
    energy_weight = max(1 - alpha, TIE_BREAK * alpha / energy.power(most))
    least_idle = MIN_IDLE ** min(energy.exponent / 2, 1) * energy.coefficient * most**energy.exponent
    time_weight = max(alpha, energy_weight * (least_idle - energy.idle))
    return time_weight, energy_weight, (time_weight / energy_weight + energy.idle) / energy.coefficient
