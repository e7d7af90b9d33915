"""The policies for several legs of an order, and which of them serves the leg that is being sailed."""

from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.events import Order
from flow_planner.onboard.mission.orders import point_of
from flow_planner.onboard.planning.request import Plan
from flow_planner.policy.policy_set import PolicySet, solved_of


class MissionPlan:
    """A mission's `policies` in a `world`, round some seen `obstacles`. Its stops are the world's, or a list's."""

    def __init__(
        self, world: Scenario, policies: PolicySet, obstacles: Raster | None = None, *, is_list: bool = False
    ) -> None:
        mission = solved_of(policies).mission
        assert mission is not None
        self.world = world
        self.policies = policies
        self.obstacles = obstacles
        self._is_list = is_list
        self._places = [("" if is_list else each.name, point_of(each.goal.position)) for each in mission.destinations]
        self._plans = [
            Plan(world, position, PolicySet(solved), obstacles, mission=policies, leg=leg)
            for leg, ((_, position), solved) in enumerate(zip(self._places, mission.legs, strict=True))
        ]

    def plan_for(self, order: Order) -> Plan | None:
        """Return the plan of the leg from which this mission is the same as the order, for as far as it goes."""
        if order.is_unsorted or order.is_home or self._is_list == bool(order.names):
            return None
        wanted = [(leg.stop_name if order.names else "", leg.position) for leg in order.ahead(len(self._places))]
        matches = (plan for plan in self._plans if self._places[plan.leg :] == wanted[: len(self._places) - plan.leg])
        return next(matches, None)


def covers(plan: Plan, order: Order | None) -> bool:
    """Return whether a plan belongs to a mission that ends where an order does."""
    return plan.mission is not None and order is not None and len(plan.mission.order) - plan.leg == order.legs_left
