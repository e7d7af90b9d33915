"""Which of the plan's policies steers: the one for the mission's tradeoff, or for what is left of its budget."""

import contextlib
import math
from collections import deque

from flow_planner.errors import FlowPlannerError, NoRouteError, TradeoffError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.flow_error import FlowError
from flow_planner.onboard.mission.state import Budget, Mission
from flow_planner.onboard.planning.budget_tracker import BudgetTracker
from flow_planner.onboard.planning.request import Plan
from flow_planner.onboard.planning.service import PlanningService, Purpose
from flow_planner.onboard.status import Reply
from flow_planner.policy.policy import Forecast, Policy, Route
from flow_planner.policy.policy_set import weight_warning
from flow_planner.policy.tradeoff import BUDGETS, Tradeoff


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
        if budget is not None and not mission.legs_left:
            duration = self.predict(position, time, self.policy).time
            if not duration < math.inf:
                duration = math.hypot(*scenario.domain.size) / scenario.vehicle.top_speed(scenario.dims)
            self.tracker = BudgetTracker(plan, self._service, self.predict, duration, self._clock.elapsed, self._rate)
        elif note := self._caveat(mission.active_tradeoff, self.policy):
            self._log.append(Notice(note, Level.WARN))

    def offer(
        self, tradeoff: Tradeoff, mission: Mission, position: Array | None, *, is_waiting: bool
    ) -> tuple[Reply, Policy | None]:
        """Return the reply to a request, and the policy for it if that is known yet. Nothing changes."""
        is_budget = tradeoff.kind in BUDGETS
        if is_waiting and is_budget:
            return Reply(False, f"{tradeoff.kind} needs the policies, which are still being solved"), None
        if mission.legs_left and is_budget:
            return Reply(True, f"{tradeoff} applies to the whole list, whose cost is not known yet"), None
        if mission.wanted is None or (mission.arrived and is_budget):
            return Reply(True, f"{tradeoff} will apply to the next goal{', and counts from now' * is_budget}"), None
        if self.plan is None or is_waiting or Purpose.FRONT in self._service.jobs:
            return Reply(True, f"{tradeoff} will apply once the policies are solved"), None
        scenario = self.plan.policies.scenario
        time = self._clock.present(scenario)
        try:
            policy = tradeoff.choose(self.plan.policies, position, time)
        except FlowPlannerError as error:
            return Reply(False, str(error)), None
        seconds, joules = self.remaining(mission, position, policy)
        outlook = f"predicted time {seconds:.6g} s, energy {joules:.6g} J"
        if not seconds < math.inf:
            cause = "there is no odometry yet" if position is None else "it has no route from here"
            outlook = f"no predicted time or energy, as {cause}"
        notes = filter(None, (outlook, scenario.outlasting(time + seconds), self._caveat(tradeoff, policy)))
        return Reply(True, f"alpha {checks.show_weight(policy.alpha)}: {'; '.join(notes)}"), policy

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
        return self.plan.route(self.policy, position, time)

    def predict(self, position: Array | None, time: float, policy: Policy) -> Forecast:
        """Predict with the flow as it has been found to be."""
        if position is None:
            return Forecast(math.nan, math.nan)
        scale, drift = (self.flow_error.scale, self.flow_error.drift) if self.flow_error else (1.0, None)
        return policy.predict(position, time, flow_scale=scale, drift=drift, quiet=True)

    def remaining(self, mission: Mission, position: Array | None, policy: Policy) -> Forecast:
        """Return the time and the energy that the mission still needs with a policy."""
        if self.plan is None or mission.arrived or mission.wanted is None:
            return Forecast(0.0, 0.0)
        return self.predict(position, self._clock.present(self.plan.policies.scenario), policy)

    def _caveat(self, tradeoff: Tradeoff, policy: Policy) -> str:
        """Return what to say if a weight that is meant as a compromise gives an end of the front."""
        return (
            weight_warning(self.plan.policies, tradeoff.value, policy) if self.plan and tradeoff.kind == "alpha" else ""
        )


def _best(plan: Plan, mission: Mission, position: Array | None, time: float) -> Policy:
    """A budget gets the fastest or the cheapest policy if none meets it, or if later legs need an unknown share."""
    tradeoff = fallback = mission.tradeoff
    if (budget := mission.budget) is not None:
        fallback = Tradeoff("fastest" if budget.kind == "deadline" else "efficient")
        tradeoff = fallback if mission.legs_left else Tradeoff(budget.kind, max(budget.left, 0.0))
    with contextlib.suppress(NoRouteError, TradeoffError):
        return tradeoff.choose(plan.policies, position, time)
    return fallback.choose(plan.policies, None, time)
