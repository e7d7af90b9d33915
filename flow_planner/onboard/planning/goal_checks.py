"""The faults of an order that show with no solve."""

import numpy as np

from flow_planner.model import checks
from flow_planner.model.places import show_domain, show_place
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.events import GoalRefused, Order


def check_stops(order: Order, world: Scenario, grid: Raster | None) -> GoalRefused | None:
    """Return the refusal of the first stop still to be visited that is not in open water."""
    stops = np.array(order.stops)
    is_unreadable = ~(np.abs(stops) <= checks.LARGEST).all(axis=1)
    places = np.where(is_unreadable[:, None], world.goal.position, stops)
    is_outside = world.domain.room(places) < 0
    is_bad = is_unreadable | is_outside | world.blocked(places) | (grid.contains(places) if grid else False)
    is_bad[: order.leg if order.laps == 1 else 0] = False
    if not is_bad.any():
        return None
    stop = int(is_bad.argmax())
    where = show_place(world.origin, stops[stop])
    if is_unreadable[stop]:
        failure = Failure("invalid_goal", f"{where} is not a finite position")
    elif is_outside[stop]:
        failure = Failure(
            "goal_outside_domain", f"{where} is outside the domain ({show_domain(world.origin, world.domain)})"
        )
    else:
        reason = world.blocking_reason(stops[stop]) or "inside an obstacle that has been seen"
        failure = Failure("goal_occupied", f"{where} is {reason}")
    return GoalRefused(failure, order._replace(leg=stop))
