"""Which of the plan's policies steers: the one for the mission's tradeoff, or for what is left of its budget."""

import contextlib
import math
from collections import deque

from flow_planner.errors import FlowPlannerError, NoRouteError, TradeoffError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.model.stops import MAX_STOPS
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.estimation.flow_error import FlowError
from flow_planner.onboard.mission.orders import destination_of
from flow_planner.onboard.mission.state import Budget, Mission
from flow_planner.onboard.planning.budget_tracker import BudgetTracker
from flow_planner.onboard.planning.mission_plan import covers
from flow_planner.onboard.planning.mission_prediction import MissionPrediction
from flow_planner.onboard.planning.request import Plan
from flow_planner.onboard.planning.service import PlanningService, Purpose
from flow_planner.onboard.planning.unplanned import still_water_costs
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.status import Reply
from flow_planner.policy.incremental import Incremental, finish
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import Forecast, Policy, Route
from flow_planner.policy.policy_set import PolicySet, weight_warning
from flow_planner.policy.tradeoff import BUDGETS, Tradeoff
from flow_planner.policy.voyage import Conditions, Start

# The vehicle aims to be this many lags before a stop's `by`.
SPARE_LAGS = 2.0
UNKNOWN = Forecast(math.nan, math.nan)


class Selection:
    """The `choice` among a plan's policies, and the `policy` that steers.

    They are the same unless the choice is for a whole mission, which then has a `prediction`. Under a budget there is a
    `tracker`. Wherever much depends on predictions, they use the `flow_error` and the battery's draw as learnt.
    """

    def __init__(
        self,
        service: PlanningService,
        clock: OnboardClock,
        log: deque[Notice],
        rate: float,
        scales: Scales,
        battery: BatteryEstimator,
    ) -> None:
        self.plan: Plan | None = None
        self.policies: PolicySet | None = None
        self.choice: Policy | None = None
        self.prediction: MissionPrediction | None = None
        self.tracker: BudgetTracker | None = None
        self.flow_error: FlowError | None = None
        self._service = service
        self._clock = clock
        self._log = log
        self._rate = rate
        self._scales = scales
        self._battery = battery

    @property
    def policy(self) -> Policy | None:
        """The policy of the leg that is being sailed."""
        if isinstance(self.choice, MissionPolicy) and self.plan:
            return self.prediction.policy if self.prediction else self.choice.own_policy(self.plan.leg)
        return self.choice

    @property
    def conditions(self) -> Conditions:
        """The flow as it has been found to be."""
        scale, drift = (self.flow_error.scale, self.flow_error.drift) if self.flow_error else (1.0, None)
        return Conditions(scale, drift, SPARE_LAGS * self._scales.lag)

    def follow(self, plan: Plan, mission: Mission, position: Array | None) -> None:
        """Take up a new plan. The next leg of the same mission keeps the choice."""
        is_next_leg = (
            self.plan and plan.mission is self.policies and plan.leg > self.plan.leg and covers(plan, mission.wanted)
        )
        if is_next_leg and self.prediction and self.prediction.move_on(plan.leg):
            self.plan = plan
        else:
            self.choose(plan, mission, position)

    def choose(self, plan: Plan, mission: Mission, position: Array | None, chosen: Policy | None = None) -> None:
        """Select afresh, unless a policy has been `chosen` already."""
        scenario, budget = plan.policies.scenario, mission.budget
        is_learnt = budget is not None or plan.world.battery is not None or bool(plan.world.stops)
        if not is_learnt or self.flow_error is None or self.plan is None or plan.world is not self.plan.world:
            self.flow_error = FlowError(scenario) if is_learnt else None
        self.plan = plan
        self.tracker = None
        self.prediction = None
        self.policies = policies = _front(plan, mission)
        self._service.cancel(Purpose.DEADLINE)
        start = self._start(mission, position)
        # A survey of a whole mission would hold up the commands, and the way home must allow for what has been learnt.
        is_provisional = bool(policies.order or mission.returning)
        self.choice = choice = chosen or _best(plan, mission, None if is_provisional else start)
        if start is not None and isinstance(choice, MissionPolicy):
            self.prediction = MissionPrediction(choice, start, self.conditions, self._scales)
        if budget is not None and (policies.order or not mission.legs_left):
            duration = self.remaining(mission, position).time
            if not duration < math.inf:
                duration = math.hypot(*scenario.domain.size) / scenario.vehicle.top_speed(scenario.dims)
            timing = duration, self._clock.elapsed, self._rate
            self.tracker = BudgetTracker(
                plan, policies, self._service, self._predict, *timing, provisional=is_provisional
            )
        elif note := self._weight_warning(mission.active_tradeoff, choice):
            self._log.append(Notice(note, Level.WARN))

    def offer(
        self, tradeoff: Tradeoff, mission: Mission, position: Array | None, *, is_waiting: bool
    ) -> tuple[Reply, Policy | None]:
        """Return the reply to a request, and the policy for it if that is known yet. Nothing changes."""
        is_budget, policies = tradeoff.kind in BUDGETS, self.policies
        if is_waiting and is_budget:
            return Reply(False, f"{tradeoff.kind} needs the policies, which are still being solved"), None
        if mission.legs_left and is_budget and not (policies and policies.order):
            return Reply(True, f"{tradeoff} applies to the whole list, whose cost is not known yet"), None
        is_paced_by_battery = mission.returning and self._battery.battery
        if mission.wanted is None or (is_budget and not mission.is_under_orders) or is_paced_by_battery:
            return Reply(True, f"{tradeoff} will apply to the next goal{', and counts from now' * is_budget}"), None
        if policies is None or is_waiting or Purpose.FRONT in self._service.jobs:
            return Reply(True, f"{tradeoff} will apply once the policies are solved"), None
        start = self._start(mission, position)
        if policies.order and is_budget:
            return self._offer_for_mission(tradeoff, policies, start), None
        try:
            policy = tradeoff.choose(policies, None if policies.order else position, start.time if start else 0.0)
        except FlowPlannerError as error:
            return Reply(False, str(error)), None
        seconds, joules = finish(self._predict(start, policy)) if start else UNKNOWN
        seconds, joules = (seconds, joules) if mission.is_under_orders else (0.0, 0.0)
        predicted = f"predicted time {seconds:.6g} s, energy {joules:.6g} J"
        if not seconds < math.inf:
            cause = "there is no odometry yet" if position is None else "it has no route from here"
            predicted = f"no predicted time or energy, as {cause}"
        outlasting = policies.scenario.outlasting(self._clock.present(policies.scenario) + seconds)
        notes = filter(None, (predicted, outlasting, self._weight_warning(tradeoff, policy)))
        return Reply(True, f"alpha {checks.show_weight(policy.alpha)}: {'; '.join(notes)}"), policy

    def review(self, mission: Mission, position: Array) -> None:
        """Do the next small piece of keeping a budget, and of predicting a mission."""
        if (start := self._start(mission, position)) is None:
            return
        if mission.budget is not None:
            self._track(mission.budget, start, is_returning=bool(mission.returning))
        if isinstance(self.choice, MissionPolicy):
            self.prediction = self.prediction or MissionPrediction(self.choice, start, self.conditions, self._scales)
            self.prediction.review(self.choice, start, self.conditions, self._clock.elapsed)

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

    def remaining(self, mission: Mission, position: Array | None) -> Forecast:
        """Return the time and the energy that the mission still needs. Legs that are not solved yet are estimated."""
        if self.policy is None or not mission.is_under_orders:
            return Forecast(0.0, 0.0)
        if (start := self._start(mission, position)) is None:
            return UNKNOWN
        seconds, joules = (0.0, 0.0) if mission.is_staying else self._of_leg(start, self.policy)
        if math.isinf(seconds) or self.plan is None or mission.wanted is None:
            later = Forecast(0.0, 0.0)
        elif self.prediction is not None:
            later = self.prediction.after_arrival(start.time + seconds, mission.stayed)
        else:
            later = still_water_costs(mission.wanted, self.plan.world, self.policy.alpha)
        return self._battery.drawn(Forecast(seconds + later.time, joules + later.energy))

    def _start(self, mission: Mission, position: Array | None) -> Start | None:
        if position is None or self.plan is None:
            return None
        leg = self.plan.leg if self.policies is self.plan.mission else 0
        time = self._clock.present((self.policies or self.plan.policies).scenario)
        return Start(position, time, leg, mission.stayed if mission.is_staying else None)

    def _predict(self, start: Start, policy: Policy) -> Incremental[Forecast]:
        if isinstance(policy, MissionPolicy):
            return self._battery.drawn((yield from policy.voyage(start, self.conditions)).costs)
        return self._battery.drawn(self._of_leg(start, policy))

    def _of_leg(self, start: Start, policy: Policy) -> Forecast:
        scale, drift, _ = self.conditions
        return policy.predict(start.position, start.time, flow_scale=scale, drift=drift, quiet=True)

    def _offer_for_mission(self, budget: Tradeoff, policies: PolicySet, start: Start | None) -> Reply:
        """Only the safest policy is tried now. The tracker then finds the best."""
        if start is None:
            return Reply(False, f"{budget.kind} needs the vehicle's position, and there is no odometry yet")
        safest = _safest(budget.kind).choose(policies, None, 0.0)
        least = finish(self._predict(start, safest))[BUDGETS.index(budget.kind)]
        best = f"the fastest takes {least:.6g} s" if budget.kind == "deadline" else f"the cheapest needs {least:.6g} J"
        if least > budget.value:
            return Reply(False, f"no policy meets {budget} for the rest of the mission: {best}")
        return Reply(True, f"{budget} applies to the rest of the mission, of which {best}")

    def _track(self, budget: Budget, start: Start, *, is_returning: bool) -> None:
        if self.tracker is None or (before := self.choice) is None:
            return
        # A first policy that was solved for another tradeoff says nothing of the budget.
        if Purpose.FRONT in self._service.jobs and before.alpha != float(budget.kind == "deadline"):
            return
        self.choice = policy = self.tracker.track(budget, before, start, self._clock.elapsed)
        if policy is not before:
            name = "the exact policy" if policy is self.tracker.exact else f"alpha {checks.show_weight(policy.alpha)}"
            self._log.append(Notice(f"Changed to {name} for {'the way home' if is_returning else budget}"))

    def _weight_warning(self, tradeoff: Tradeoff, policy: Policy) -> str:
        """Return what to say if a weight that is meant as a compromise gives an end of the front."""
        return (
            weight_warning(self.policies, tradeoff.value, policy) if self.policies and tradeoff.kind == "alpha" else ""
        )


def interim_tradeoff(mission: Mission, world: Scenario) -> Tradeoff:
    """Return the tradeoff for a leg that is planned alone. Later legs need an unknown share of any limit."""
    order = mission.wanted
    if order and order.names and any(destination_of(leg, world).by < math.inf for leg in order.ahead(MAX_STOPS + 1)):
        return Tradeoff("fastest")
    if mission.returning and world.battery:
        return Tradeoff("efficient")
    return _safest(mission.budget.kind) if mission.budget else mission.tradeoff


def _safest(kind: str) -> Tradeoff:
    return Tradeoff("fastest" if kind == "deadline" else "efficient")


def _front(plan: Plan, mission: Mission) -> PolicySet:
    """Return the policies to choose among: those of the whole mission, if they are known."""
    return plan.mission if plan.mission and covers(plan, mission.wanted) else plan.policies


def _best(plan: Plan, mission: Mission, start: Start | None) -> Policy:
    """A budget gets the fastest or the cheapest policy if none meets it, or if there is no `start` to judge from."""
    policies, budget = _front(plan, mission), mission.budget
    if policies.order:
        return (_safest(budget.kind) if budget else mission.tradeoff).choose(policies, None, 0.0)
    tradeoff = fallback = interim_tradeoff(mission, plan.world)
    if budget is not None and not mission.legs_left and fallback == _safest(budget.kind):
        tradeoff = Tradeoff(budget.kind, max(budget.left, 0.0))
    if start is not None:
        with contextlib.suppress(NoRouteError, TradeoffError):
            return tradeoff.choose(policies, start.position, start.time)
    return fallback.choose(policies, None, 0.0)
