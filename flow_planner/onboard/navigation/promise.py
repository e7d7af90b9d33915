"""Keeping a deadline or an energy budget when the voyage does not go as forecast."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.flow_error import FlowError
from flow_planner.onboard.navigation.on_time import OnTime, is_in_a_gap
from flow_planner.policy import between
from flow_planner.policy.policy import Forecast, Policy
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.policy.tradeoff import BUDGETS

REVIEWS = 100  # In a voyage, at least.
RELAXATIONS = 6  # In a voyage, at most.
SURVEY_STEPS = 8  # A survey of all the policies is spread over this many commands, so that none is late.
AIM = 1.5  # A new policy is chosen to leave this many reserves.
WORTH = 0.01  # The least saving for which to ease off.


class Promise:
    """Tracks what has been spent against a `deadline` or `energy_budget`, and selects again as needed.

    It moves to a safer policy as soon as the reserve is touched. It eases off only after a pause and for a
    real saving, so that it cannot chatter. Where no member suits a deadline, it has the exact policy solved.
    """

    def __init__(self, kind: str, limit: float, scenario: Scenario, duration: float, rate: float) -> None:
        self.kind, self.limit = kind, limit
        self.flow_error = FlowError(scenario)
        self.spent = 0.0
        self.warning = ""
        self._rate = rate
        self._age = 0.0
        self.on_time: OnTime | None = None
        self.begin_voyage(duration)

    def __str__(self) -> str:
        return f"the deadline of {self.limit:g} s" if self.kind == "deadline" else f"the budget of {self.limit:g} J"

    def begin_voyage(self, duration: float) -> None:
        """Time the reviews for a voyage expected to last `duration` seconds."""
        self._review_every = min(duration / REVIEWS, 20 / self._rate)
        self._relax_every = duration / RELAXATIONS
        self._next_review, self._next_relaxation = self._age, self._age + self._relax_every
        self._review: Iterator[Policy] | None = None
        self._is_surveyed = False
        self.close()

    def close(self) -> None:
        """Stop any solve."""
        if self.on_time is not None:
            self.on_time.cancel()
            self.on_time = None

    def is_exact(self, policy: Policy) -> bool:
        """Return whether a policy is the one solved for this deadline."""
        return self.on_time is not None and policy is self.on_time.policy

    def spend(self, seconds: float, energy: float) -> None:
        """Account for time that has passed and the energy that it took."""
        self._age += seconds
        self.spent += seconds if self.kind == "deadline" else energy
        if self.spent > self.limit:
            self.warning = f"{self} has been exceeded"

    def forecast(self, policy: Policy, position: Array, time: float) -> Forecast:
        """Predict with the flow as it has been found to be."""
        return policy.predict(position, time, flow_scale=self.flow_error.scale, drift=self.flow_error.drift, quiet=True)

    def keep(self, policies: PolicySet, current: Policy, position: Array, time: float) -> Policy:
        """Do the next small piece of reviewing, and return the policy to follow."""
        if self._review is None and self._age >= self._next_review:
            self._review = self._reviewing(policies, current, position, time)
        if self._review is not None:
            if (choice := next(self._review, None)) is not None:
                return choice
            self._review, self._next_review = None, self._age + self._review_every
        return current

    def _reviewing(self, policies: PolicySet, current: Policy, position: Array, time: float) -> Iterator[Policy]:
        """Yield the policy to follow: the current one between batches of forecasts, and last the verdict."""
        left = self.limit - self.spent
        reserve = 0.02 * max(left, 0.0) + 0.01 * self.limit
        column = BUDGETS.index(self.kind)
        choice, outlook = current, self.forecast(current, position, time)
        need, price = outlook[column], outlook[1 - column]
        is_tight, is_nearly_there = need > left - reserve, need < 3 * reserve
        if self.on_time is not None and (exact := self.on_time.collect(current)) is not None:
            offer = self.forecast(exact, position, time)
            if offer.time <= left and offer.energy < (1 - WORTH) * price:
                choice, need = exact, offer.time
        is_due = self._age >= self._next_relaxation and not is_nearly_there
        # The exact policy makes up for lost time by itself, so it needs no reserve.
        if not (self.is_exact(choice) and need <= left) and (is_tight or is_due or not self._is_surveyed):
            costs, batch = np.empty((len(policies), 2)), math.ceil(len(policies) / SURVEY_STEPS)
            for policy in policies:
                if policy.index % batch == 0:
                    yield current
                costs[policy.index] = self.forecast(policy, position, time)
            target = max(left - AIM * reserve, costs[:, column].min())
            index = between.best_within(costs, column, target)
            best, found = policies[index], Forecast(*costs[index].tolist())
            forecast = partial(self.forecast, position=position, time=time)
            for closer in between.up_to_limit(solved_of(policies), costs, column, target, forecast):
                best, found = closer or (best, found)
                yield current
            if not self._is_surveyed and self.kind == "deadline" and is_in_a_gap(policies, costs, found, target):
                self.on_time = OnTime(policies.scenario, time, left)
            self._is_surveyed = True
            if is_tight:
                rescues = found[column] <= left < need
                is_worth_it = need - found[column] > reserve / (10 if rescues else 3)
            else:
                is_worth_it = (
                    is_due and found[column] <= left - AIM * reserve and found[1 - column] < (1 - WORTH) * price
                )
            if is_worth_it:
                choice, need = best, found[column]
            self._next_relaxation = self._age + self._relax_every
        self._judge(need, left, 0.0 if self.is_exact(choice) else reserve)
        yield choice

    def _judge(self, need: float, left: float, reserve: float) -> None:
        if self.spent > self.limit:
            return
        if need > left:
            outlook = f"{need:.4g} is needed and {left:.4g} is left" if math.isfinite(need) else "no policy arrives"
            self.warning = f"{self} cannot be met: {outlook}"
        elif need < left - reserve / 2:
            self.warning = ""
