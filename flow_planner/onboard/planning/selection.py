"""Which of the plan's policies steers: the one for the mission's tradeoff, or for what is left of its budget."""

import contextlib
import math
from collections import deque

from flow_planner.errors import NoRouteError, TradeoffError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.flow_error import FlowError
from flow_planner.onboard.mission.state import Budget, Mission
from flow_planner.onboard.planning.budget_tracker import BudgetTracker
from flow_planner.onboard.planning.request import Plan
from flow_planner.onboard.planning.service import PlanningService, Purpose
from flow_planner.policy.policy import Forecast, Policy, Route
from flow_planner.policy.policy_set import weight_warning
from flow_planner.policy.tradeoff import Tradeoff


class Selection:
    """The `policy` of a `plan`. Under a budget it has a `tracker`, and learns the `flow_error` to predict with."""

    def __init__(self, service: PlanningService, clock: OnboardClock, log: deque[Notice], rate: float) -> None:
        self.plan: Plan | None = None
        self.policy: Policy | None = None
        self.tracker: BudgetTracker | None = None
        self.flow_error: FlowError | None = None
        self._service, self._clock, self._log, self._rate = service, clock, log, rate

    def choose(self, plan: Plan, mission: Mission, position: Array | None, chosen: Policy | None = None) -> None:
        """Select afresh, unless a policy has been `chosen` already."""
        scenario, budget = plan.policies.scenario, mission.budget
        time = self._clock.present(scenario)
        if budget is None or self.flow_error is None or self.plan is None or plan.world is not self.plan.world:
            self.flow_error = FlowError(scenario) if budget else None
        self.plan, self.tracker = plan, None
        self._service.cancel(Purpose.DEADLINE)
        self.policy = chosen or _best(plan, mission, position, time)
        if budget is not None:
            duration = self.predict(position, time, self.policy).time
            if not duration < math.inf:
                duration = math.hypot(*scenario.domain.size) / scenario.vehicle.top_speed(scenario.dims)
            self.tracker = BudgetTracker(plan, self._service, self.predict, duration, self._clock.elapsed, self._rate)
        elif note := self.caveat(mission.tradeoff, self.policy):
            self._log.append(Notice(note, Level.WARN))

    def track(self, budget: Budget, position: Array, time: float) -> None:
        """Do the next small piece of keeping a budget."""
        if self.tracker is None or (before := self.policy) is None:
            return
        # A first policy that was solved for another tradeoff says nothing of the budget.
        if Purpose.FRONT in self._service.jobs and before.alpha != float(budget.kind == "deadline"):
            return
        self.policy = policy = self.tracker.track(budget, before, position, time, self._clock.elapsed)
        if policy is not before:
            name = "the exact policy" if policy is self.tracker.exact else f"alpha {checks.show_weight(policy.alpha)}"
            self._log.append(Notice(f"Changed to {name} for {budget}"))

    def control(self, position: Array, time: float, berth: float) -> Array:
        """Return the control to steer by. Raises NoRouteError if there is none."""
        assert self.policy is not None
        assert self.plan is not None
        policies = self.plan.policies
        try:
            return self.policy.command(position, time, berth=berth)
        except NoRouteError:
            if policies.scenario.blocked(position[None])[0]:
                raise
            if policies.scenario.clearance(position) <= 0:
                return self.policy.escape(position, time)
            # Where a thrifty policy fails, full power may still get through.
            return policies[0].command(position, time, berth=berth)

    def route(self, position: Array, time: float) -> Route:
        """Return the route that `control` will follow."""
        assert self.policy is not None
        assert self.plan is not None
        route, fastest = self.policy.route(position, time, quiet=True), self.plan.policies[0]
        return route if route.arrived or self.policy is fastest else fastest.route(position, time, quiet=True)

    def predict(self, position: Array | None, time: float, policy: Policy | None) -> Forecast:
        """Predict with the flow as it has been found to be."""
        if policy is None or position is None:
            return Forecast(math.nan, math.nan)
        scale, drift = (self.flow_error.scale, self.flow_error.drift) if self.flow_error else (1.0, None)
        return policy.predict(position, time, flow_scale=scale, drift=drift, quiet=True)

    def remaining(self, mission: Mission, position: Array | None, policy: Policy) -> Forecast:
        """Return the time and the energy that the mission still needs with a policy."""
        if self.plan is None or mission.arrived or mission.wanted is None:
            return Forecast(0.0, 0.0)
        return self.predict(position, self._clock.present(self.plan.policies.scenario), policy)

    def caveat(self, tradeoff: Tradeoff, policy: Policy) -> str:
        """Return what to say if a weight that is meant as a compromise gives an end of the front."""
        return (
            weight_warning(self.plan.policies, tradeoff.value, policy) if self.plan and tradeoff.kind == "alpha" else ""
        )


def _best(plan: Plan, mission: Mission, position: Array | None, time: float) -> Policy:
    """A budget that no policy meets gets the one that comes nearest: the fastest, or the cheapest."""
    tradeoff = fallback = mission.tradeoff
    if (budget := mission.budget) is not None:
        tradeoff = Tradeoff(budget.kind, max(budget.left, 0.0))
        fallback = Tradeoff("fastest" if budget.kind == "deadline" else "efficient")
    with contextlib.suppress(NoRouteError, TradeoffError):
        return tradeoff.choose(plan.policies, position, time)
    return fallback.choose(plan.policies, None, time)
