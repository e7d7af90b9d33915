"""What a user can ask for: a weight, a deadline, an energy budget or a preset."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flow_planner.errors import InputError, TradeoffError
from flow_planner.model import checks

if TYPE_CHECKING:  # Asking a running node needs none of their libraries.
    from flow_planner.model.checks import Array
    from flow_planner.model.scenario import Scenario
    from flow_planner.policy.policy import Policy
    from flow_planner.policy.policy_set import PolicySet

BUDGETS = ("deadline", "energy_budget")
QUANTITIES = ("alpha", *BUDGETS)
PRESETS = ("fastest", "balanced", "efficient")


@dataclass(frozen=True)
class Tradeoff:
    """One of `QUANTITIES` with its value, or one of `PRESETS`."""

    kind: str
    value: float = 0.0

    @classmethod
    def from_pairs(cls, pairs: list[tuple[str, Any]]) -> Tradeoff:
        """Check the names and values in a request."""
        if len(pairs) != 1 or pairs[0][0] not in QUANTITIES:
            given = ", ".join(name for name, _ in pairs) or "nothing"
            raise InputError(f"give exactly one of {', '.join(QUANTITIES)}, not {given}")
        kind, value = pairs[0]
        limits: dict[str, Any] = {"least": 0, "most": 1} if kind == "alpha" else {"above": 0}
        return cls(kind, checks.number(value, kind, **limits))

    @property
    def weight(self) -> float | None:
        """The alpha that it stands for, if that is known without any policies."""
        return {"alpha": self.value, "fastest": 1.0, "efficient": 0.0}.get(self.kind)

    def __str__(self) -> str:
        if self.kind in PRESETS:
            return self.kind
        return f"alpha {checks.show_weight(self.value)}" if self.kind == "alpha" else f"{self.kind} {self.value:g}"

    def likely_weight(self, scenario: Scenario) -> float:
        """Return a weight that will serve until the front is known. For a deadline or a budget, it is the safest."""
        if self.kind != "balanced":
            return float(self.kind == "deadline") if self.weight is None else self.weight
        return scenario.power_curve.knee_weight

    def choose(self, policies: PolicySet, position: Array | None, time: float) -> Policy:
        """Return the policy that serves it for a vehicle at `position`."""
        if self.kind == "alpha":
            return policies.select(alpha=self.value, quiet=True)
        if self.kind == "balanced":
            return policies.knee(position, time)
        if self.kind in PRESETS:
            return policies[0 if self.kind == "fastest" else len(policies) - 1]
        if position is None:
            raise TradeoffError(f"{self.kind} needs the vehicle's position, and there is no odometry yet")
        if self.kind == "deadline":
            return policies.select(deadline=self.value, at=position, time=time, exact=True)
        return policies.select(energy_budget=self.value, at=position, time=time, exact=True)
