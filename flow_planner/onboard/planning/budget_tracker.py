"""Keeping a deadline or an energy budget when the voyage does not go as predicted."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.mission.state import Budget
from flow_planner.onboard.planning.request import Plan, Request
from flow_planner.onboard.planning.service import PlanningService, Purpose
from flow_planner.policy import between
from flow_planner.policy.incremental import Incremental, resume
from flow_planner.policy.policy import Forecast, Policy, begin_at
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.policy.tradeoff import BUDGETS
from flow_planner.policy.voyage import Start

REVIEWS = 100  # In a voyage, at least.
RELAXATIONS = 6  # In a voyage, at most.
SURVEY_STEPS = 8  # A survey of all the policies is spread over this many commands, so that none is late.
AIM = 1.5  # A new policy is chosen to leave this many reserves.
WORTH = 0.01  # The least saving for which to ease off.
WORTH_SOLVING = 0.1  # The exact policy for a deadline is solved unless the members prove that it would save less.
EXACT_RESERVE = 0.015  # It aims to arrive with this share of the time to spare.

Predictor = Callable[[Start, Policy], Incremental[Forecast]]


class BudgetTracker:
    """Selects again among some `policies`, on a voyage of about `duration` seconds from the steady time `clock`.

    It moves to a safer policy as soon as the reserve is touched. It eases off only after a pause and for a real
    saving, so that it cannot chatter. `shortfall` is what the best policy needs, while that is more than is left.
    If it starts with a `provisional` policy, it eases off at its first review.
    """

    def __init__(
        self,
        plan: Plan,
        policies: PolicySet,
        service: PlanningService,
        predict: Predictor,
        duration: float,
        clock: float,
        rate: float,
        *,
        provisional: bool = False,
    ) -> None:
        self.shortfall: float | None = None
        self.exact: Policy | None = None
        self.policies = policies
        self._plan = plan
        self._service = service
        self._predict = predict
        self._review_every = min(duration / REVIEWS, 20 / rate)
        self._relax_every = duration / RELAXATIONS
        self._next_review = clock
        self._next_relaxation = clock + self._relax_every * (not provisional)
        self._review: Incremental[Policy] | None = None
        self._is_surveyed = False
        self._exact_zero = 0.0

    def track(self, budget: Budget, current: Policy, start: Start, clock: float) -> Policy:
        """Do the next small piece of reviewing, and return the policy to follow."""
        if self._review is None and clock >= self._next_review:
            self._review = self._reviewing(budget, current, start, clock)
        if self._review is None or (choice := resume(self._review)) is None:
            return current
        self._review, self._next_review = None, clock + self._review_every
        return choice

    def _reviewing(self, budget: Budget, current: Policy, start: Start, clock: float) -> Incremental[Policy]:
        """Return the policy to follow."""
        policies, predict, (position, time, leg, _) = self.policies, partial(self._predict, start), start
        left, column = budget.left, BUDGETS.index(budget.kind)
        reserve = 0.02 * max(left, 0.0) + 0.01 * budget.limit
        choice, predicted = current, (yield from predict(current))
        need, price = predicted[column], predicted[1 - column]
        is_tight, is_nearly_there = need > left - reserve, need < 3 * reserve
        if isinstance(solved := self._service.poll(Purpose.DEADLINE), Plan):
            self.exact = solved.policies[0]
            self.exact.index = current.index  # It is drawn in that member's place.
            begin_at(self.exact, self._exact_zero)
            if (offer := (yield from predict(self.exact))).time <= left and offer.energy < (1 - WORTH) * price:
                choice, need = self.exact, offer.time
        is_due = clock >= self._next_relaxation and not is_nearly_there
        # The exact policy makes up for lost time by itself, so it needs no reserve.
        if not (choice is self.exact and need <= left) and (is_tight or is_due or not self._is_surveyed):
            costs, batch = np.empty((len(policies), 2)), math.ceil(len(policies) / SURVEY_STEPS)
            for policy in policies:
                if policy.index % batch == 0:
                    yield
                costs[policy.index] = yield from predict(policy)
            target = max(left - AIM * reserve, costs[:, column].min())
            index = between.best_within(costs, column, target)
            best, found = policies[index], Forecast(*costs[index].tolist())
            for closer in between.up_to_limit(
                solved_of(policies), (position, time, leg), costs, column, target, predict
            ):
                best, found = closer or (best, found)
                yield
            may_solve = budget.kind == "deadline" and self._plan.is_whole and not (self._is_surveyed or policies.order)
            if may_solve and found.time <= left and _is_in_a_gap(policies, costs, found, target):
                self._solve_exactly(time, left)
            if is_tight:
                rescues = found[column] <= left < need
                is_worth_it = need - found[column] > reserve / (10 if rescues else 3)
            else:
                is_cheaper = found[1 - column] < (1 - WORTH) * price
                is_worth_it = is_due and is_cheaper and found[column] <= left - AIM * reserve
            if is_worth_it:
                choice, need = best, found[column]
            self._is_surveyed, self._next_relaxation = True, clock + self._relax_every
        if need > left:
            self.shortfall = need
        elif need < left - (0.0 if choice is self.exact else reserve / 2):
            self.shortfall = None
        return choice

    def _solve_exactly(self, time: float, seconds: float) -> None:
        plan, scenario = self._plan, self._plan.policies.scenario
        # A flow that is steady, or repeats, is solved only from now, or from this cycle.
        self._exact_zero = 0.0 if scenario.runs_on else time - (time % scenario.period if scenario.period else 0.0)
        by = min(time - self._exact_zero + seconds * (1 - EXACT_RESERVE), scenario.due or math.inf)
        request = Request(scenario, plan.position, replace(plan.goal, by=by), weight=0.0, is_single=True)
        self._service.submit(Purpose.DEADLINE, request)


def _is_in_a_gap(policies: PolicySet, costs: Array, best: Forecast, deadline: float) -> bool:
    """Return whether much less energy than the `best` of the members, whose predictions are `costs`, may be enough.

    No route beats a member at its own weight, so each draws a line that the whole front lies above.
    """
    alphas = np.array(policies.alphas)
    usable = (alphas < 1) & np.isfinite(costs[:, 0])
    floors = costs[usable, 1] + alphas[usable] / (1 - alphas[usable]) * (costs[usable, 0] - deadline)
    return bool(floors.max(initial=0) < (1 - WORTH_SOLVING) * best.energy)
