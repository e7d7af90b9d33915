"""Whether a battery can finish a voyage and still bring the vehicle home, and where it would have to turn."""

import bisect
import math

from flow_planner.model.checks import Array
from flow_planner.model.places import show_place
from flow_planner.policy.policy import Forecast, Route
from flow_planner.policy.policy_set import PolicySet, solved_of


def energy_to_home(policies: PolicySet, position: Array, time: float) -> float:
    """Return the joules of the cheapest policy that gets home; 0 if there is no home."""
    if policies.home is None:
        return 0.0
    energies = (policy.predict(position, time, quiet=True).energy for policy in reversed([*policies.home]))
    return next(filter(math.isfinite, energies), math.inf)


def exceeds_battery(policies: PolicySet, costs: Forecast, departure: float) -> bool:
    """Return whether a voyage and the way home from its goal would use some of the reserve."""
    if (battery := policies.scenario.battery) is None or math.isinf(costs.time):
        return False
    goal = solved_of(policies).problem.station
    return costs.energy + energy_to_home(policies, goal, departure + costs.time) > battery.usable


def turning_point(policies: PolicySet, route: Route, departure: float) -> int | None:
    """Return the last sample of a route at which a battery that was full can keep its reserve; None if it is the end.

    What has been used and the least energy to home never fall as a sum, so bisection finds it.
    """
    if (battery := policies.scenario.battery) is None:
        return None

    def is_too_far(index: int) -> bool:
        to_home = energy_to_home(policies, route.positions[index], departure + route.times[index])
        return route.energies[index] + to_home > battery.usable

    samples = range(len(route.times))
    return max(bisect.bisect_left(samples, True, key=is_too_far) - 1, 0) if is_too_far(samples[-1]) else None


def battery_warning(policies: PolicySet, route: Route, departure: float) -> str:
    """Return the text of a warning if a full battery cannot finish a route, and otherwise ""."""
    scenario = policies.scenario
    if scenario.battery is None or not route.arrived or (turn := turning_point(policies, route, departure)) is None:
        return ""
    unit = scenario.units.for_energy(scenario.battery.capacity)
    to_home = energy_to_home(policies, route.positions[-1], departure + route.times[-1])
    needs = f"needs {unit.show(route.energies[-1] + to_home)}" + " with the way home" * (to_home > 0)
    needs = "has no way home" if math.isinf(to_home) else needs
    where = show_place(scenario.origin, route.positions[turn], policies.resolution)
    fate = "it must turn for home" if policies.home else "it reaches the reserve"
    return (
        f"the battery cannot finish this voyage, which {needs}, and it has {unit.show(scenario.battery.usable)} "
        f"beyond its reserve: {fate} near {where}, at {scenario.show_time(departure + route.times[turn])}"
    )
