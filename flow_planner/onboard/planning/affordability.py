"""Judging whether the battery can afford an order that would take the place of the way home."""

import math
from dataclasses import replace

from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.events import GoalRefused, Order
from flow_planner.onboard.mission.state import GoalAfforded, Mission
from flow_planner.onboard.planning.home_monitor import HomeMonitor
from flow_planner.onboard.planning.plans_ahead import BackgroundSolve, mission_request
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.request import Plan, is_near_goal
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.planning.unplanned import still_water_costs, voyage_end
from flow_planner.policy.incremental import finish
from flow_planner.policy.policy import Forecast


class AffordabilityCheck:
    """Solves one policy for a proposed order, at the tradeoff in force. The vehicle sails on towards home meanwhile."""

    def __init__(
        self,
        planner: Replanner,
        selection: Selection,
        battery: BatteryEstimator,
        home: HomeMonitor,
        clock: OnboardClock,
    ) -> None:
        self._planner = planner
        self._selection = selection
        self._battery = battery
        self._home = home
        self._clock = clock
        self._solve = BackgroundSolve(planner.service, Purpose.PROPOSAL)
        self._plan: Plan | None = None  # It is kept for a goal that is sent again and again.
        self._subject: tuple[object, ...] = ()
        self._end: tuple[float, ...] = ()

    def update(self, mission: Mission, position: Array | None) -> GoalAfforded | GoalRefused | None:
        """Return the verdict on the proposed order, once there is one."""
        if (order := mission.proposed) is None:
            self._planner.service.cancel(Purpose.PROPOSAL)
            return None
        if self._battery.battery is None or not mission.returning:
            return GoalAfforded(order)
        world, weight = self._planner.world, mission.tradeoff.likely_weight(self._planner.world)
        if not (self._end and is_near_goal(world, self._end, order.stops[-1])):
            self._end = order.stops[-1]
        if (subject := (world, weight, order.stops[:-1], self._end, order.leg, order.laps)) != self._subject:
            self._subject, self._plan = subject, None
        self._plan = self._solve.poll(subject) or self._plan
        if (failure := self._solve.failure) is not None:
            self._subject, self._end = (), ()
            self._solve.poll(None)
            return GoalRefused(failure, order)
        if self._plan is None:
            request = mission_request(order, world, self._planner.ahead.obstacles)
            self._solve.submit(object(), lambda: replace(request, weight=weight, is_single=True))
            return None
        if position is None:
            return None
        failure = self._shortfall(self._plan, order, position)
        return GoalRefused(failure, order) if failure else GoalAfforded(order)

    def _shortfall(self, plan: Plan, order: Order, position: Array) -> Failure | None:
        policies, (scale, drift, _) = plan.policies, self._selection.conditions
        time = self._clock.present(policies.scenario)
        solved = policies[0].predict(position, time, flow_scale=scale, drift=drift, quiet=True)
        if math.isinf(solved.time):
            return Failure("no_route", "there is no route to it from here")
        last_solved = order._replace(leg=order.leg + len(policies.order))
        rest = still_water_costs(last_solved, plan.world, policies[0].alpha)
        costs = self._battery.drawn(Forecast(solved.time + rest.time, solved.energy + rest.energy))
        need = finish(self._home.need_after(costs, voyage_end(order, policies)))
        if need <= (available := self._home.available):
            return None
        return Failure("insufficient_battery", shortfall_text(need, available, has_home=True))


def shortfall_text(need: float, available: float, *, has_home: bool) -> str:
    """Say that a voyage needs more than the battery has."""
    if math.isinf(need):
        return "there is no way home from the end of the voyage"
    needs = f"the voyage needs {need:.0f} J" + " with the way home" * has_home
    return f"{needs}, and the battery has {max(available, 0.0):.0f} J beyond its reserve"
