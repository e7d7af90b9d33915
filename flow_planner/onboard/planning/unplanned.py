"""A rough cost and an end for the legs of an order that have not been solved."""

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.events import Order
from flow_planner.policy.policy import Forecast
from flow_planner.policy.policy_set import PolicySet, solved_of


def still_water_costs(order: Order, world: Scenario, weight: float) -> Forecast:
    """Return the costs of all that follows the arrival on an order's present leg, in straight lines and still water."""
    if not order.legs_left:
        return Forecast(0.0, 0.0)
    curve, to_come = world.power_curve, set(order.names[order.leg :])
    throttle = curve.still_water_throttle(weight)
    sailing = order.length_after / (throttle * world.vehicle.top_speed(world.dims))
    staying = sum(stop.stay for stop in world.stops if stop.name in to_come)
    return Forecast(sailing + staying, sailing * curve.at(throttle) + staying * curve.least)


def voyage_end(order: Order, policies: PolicySet) -> Array:
    """Return where an order leaves the vehicle: where its policies hold station, unless more legs follow theirs."""
    return np.array(order.stops[-1]) if order.legs_left > len(policies.order) else solved_of(policies).problem.station
