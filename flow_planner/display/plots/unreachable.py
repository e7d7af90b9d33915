"""Finding the water that has no route."""

from typing import Any

import numpy as np
from scipy import ndimage

from flow_planner.display.plots.chart import points_across
from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import problem_of
from flow_planner.policy.policy_set import PolicySet

ACROSS = 80


def unreachable_points(policies: PolicySet, time: float) -> tuple[Array, Any]:
    """Return points over a plane domain, indexed [y, x, axis], and at which of them the fastest policy has no route.

    In a mission, that is to its first stop.
    """
    fastest = policies[0]
    fastest = fastest.own_policy(0) if isinstance(fastest, MissionPolicy) else fastest
    scenario = problem_of(fastest).scenario
    points, shape = points_across(scenario.domain, ACROSS)
    is_afloat = scenario.clearance(points) > scenario.solver.margin
    has_no_route = np.zeros(len(points), bool)
    is_afloat &= ~scenario.schedule.is_closed(points, time)
    # From the goal outward, so that each rollout soon reaches a state that an earlier one cached as reachable.
    for index in sorted(np.flatnonzero(is_afloat), key=scenario.goal.gap(points).__getitem__):
        try:
            fastest.command(points[index], time)
        except NoRouteError:
            has_no_route[index] = True
    # Land takes after the nearest water, so that shading runs up to the shore and none follows it.
    nearest = ndimage.distance_transform_edt(~is_afloat.reshape(shape), return_distances=False, return_indices=True)
    return points.reshape(*shape, 2), has_no_route.reshape(shape)[tuple(nearest)]
