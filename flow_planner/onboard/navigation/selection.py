"""Which policy steers: what the user asked for, kept up as the policies and the voyage change."""

import math

from flow_planner.errors import NoRouteError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.promise import Promise
from flow_planner.onboard.navigation.status import Notice
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.policy import Forecast, Policy, Route
from flow_planner.policy.policy_set import PolicySet, weight_warning
from flow_planner.policy.tradeoff import BUDGETS, PRESETS, Tradeoff


class Selection:
    """The `policy` of `policies` that serves `alpha`, a `preset` or a `promise`."""

    def __init__(self, settings: PlannerSettings, notices: list[Notice]) -> None:
        self._rate, self._notices = settings.rate, notices
        self.alpha, self.preset = settings.alpha, settings.preset
        self.policies: PolicySet | None = None
        self.policy: Policy | None = None
        self.promise: Promise | None = None

    @property
    def tradeoff(self) -> Tradeoff:
        """What the user last asked for."""
        return Tradeoff(self.promise.kind, self.promise.limit) if self.promise else self._standing

    def take(self, policies: PolicySet, position: Array | None, time: float) -> None:
        """Choose afresh among new policies."""
        self.policies = policies
        self._select(position, time)
        self._warn_of_weight()
        if self.promise is not None:
            self.promise.begin_voyage(min(self.forecast(position, time).time, checks.LARGEST))

    def order(self, tradeoff: Tradeoff, policy: Policy | None, position: Array | None, time: float) -> None:
        """Put a request in place of the last. With no `policy` chosen for it, the nearest at hand will do."""
        self.release(position, time)
        fallback = policy.alpha if policy else self.alpha
        self.alpha = fallback if tradeoff.weight is None else tradeoff.weight
        self.preset = tradeoff.kind if tradeoff.kind in PRESETS else ""
        if policy is not None:
            self.policy = policy
            if tradeoff.kind not in BUDGETS:
                self._warn_of_weight()
        elif self.policies is not None:
            self._select(position, time)

    def pledge(self, tradeoff: Tradeoff, scenario: Scenario, duration: float) -> Promise:
        """Begin to keep a deadline or a budget, on a voyage of about `duration` seconds."""
        self.promise = Promise(tradeoff.kind, tradeoff.value, scenario, duration, self._rate)
        return self.promise

    def keep(self, position: Array, time: float) -> None:
        """Do the next small piece of keeping any promise."""
        if not (self.promise and self.policies and self.policy):
            return
        before, self.policy = self.policy, self.promise.keep(self.policies, self.policy, position, time)
        if self.policy is not before:
            is_exact, alpha = self.promise.is_exact(self.policy), checks.show_weight(self.policy.alpha)
            self._notices.append(
                Notice(f"Changed to {'the exact policy' if is_exact else f'alpha {alpha}'} for {self.promise}")
            )

    def release(self, position: Array | None, time: float) -> None:
        """End any promise."""
        if self.promise is not None:
            if self.policy and self.promise.is_exact(self.policy):
                self._select(position, time)  # It has no routes after its deadline.
            self.promise.close()
            self.promise = None

    def control(self, position: Array, time: float, berth: float) -> Array:
        """Return the control to steer by. Raises NoRouteError if there is none."""
        assert self.policy is not None
        assert self.policies is not None
        try:
            return self.policy.command(position, time, berth=berth)
        except NoRouteError:
            if self.policies.scenario.blocked(position[None])[0]:
                raise
            if self.policies.scenario.clearance(position) <= 0:
                return self.policy.escape(position, time)
            # Where a thrifty policy fails, full power may still get through.
            return self.policies[0].command(position, time, berth=berth)

    def way_ahead(self, position: Array, time: float) -> Route:
        """Return the route that `control` will follow."""
        assert self.policy is not None
        assert self.policies is not None
        route, fastest = self.policy.route(position, time, quiet=True), self.policies[0]
        return route if route.arrived or self.policy is fastest else fastest.route(position, time, quiet=True)

    def forecast(self, position: Array | None, time: float) -> Forecast:
        """Predict with the flow as it has been found to be."""
        if self.policy is None or position is None:
            return Forecast(math.nan, math.nan)
        if self.promise is not None:
            return self.promise.forecast(self.policy, position, time)
        return self.policy.predict(position, time, quiet=True)

    def caveat(self, tradeoff: Tradeoff, policy: Policy) -> str:
        """Return what to say if a weight that is meant as a compromise gives an end of the front."""
        assert self.policies is not None
        return weight_warning(self.policies, tradeoff.value, policy) if tradeoff.kind == "alpha" else ""

    @property
    def _standing(self) -> Tradeoff:
        return Tradeoff(self.preset) if self.preset else Tradeoff("alpha", self.alpha)

    def _select(self, position: Array | None, time: float) -> None:
        """Choose for the preset or the weight. A promise makes its own choice soon after."""
        assert self.policies is not None
        wanted = self._standing
        try:
            self.policy = wanted.choose(self.policies, position, time)
        except NoRouteError:
            self.policy = wanted.choose(self.policies, None, time)
        self.alpha = self.policy.alpha if wanted.weight is None else wanted.weight

    def _warn_of_weight(self) -> None:
        if self.policy is not None and (note := self.caveat(self.tradeoff, self.policy)):
            self._notices.append(Notice(note, is_warning=True))
