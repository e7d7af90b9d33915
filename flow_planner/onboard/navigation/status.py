"""What the navigator tells the outside."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

from flow_planner.model import checks

if TYPE_CHECKING:  # The simulator reads the states, and needs no solver.
    from flow_planner.model.checks import Array
    from flow_planner.model.scenario import Scenario
    from flow_planner.onboard.pose import Pose
    from flow_planner.policy.policy import Policy
    from flow_planner.policy.policy_set import PolicySet


class State(Enum):
    """The `state` in the diagnostics."""

    SOLVING = "solving"
    WAITING = "waiting"
    NAVIGATING = "navigating"
    ARRIVED = "arrived"
    NO_ROUTE = "no_route"
    BAD_POSE = "bad_pose"
    STALE_POSE = "stale_pose"
    DISABLED = "disabled"

    @property
    def is_fault(self) -> bool:
        """Whether the vehicle has been stopped against its user's wish."""
        return self in (State.NO_ROUTE, State.BAD_POSE, State.STALE_POSE)


@dataclass(frozen=True)
class Status:
    """The content of the diagnostics. There are no `warnings` when all is well."""

    state: State
    reason: str
    warnings: tuple[str, ...]
    values: dict[str, float | str]

    @property
    def warning(self) -> str:
        """All the warnings in a line."""
        return "; ".join(self.warnings)


@dataclass(frozen=True)
class Notice:
    """Something that happened once and is worth a line in the log."""

    text: str
    is_warning: bool = False


@dataclass(frozen=True, eq=False)
class Refusal:
    """A goal that was not taken. It has no `position` if that could not be read."""

    position: Array | None
    reason: str
    warning: str

    @classmethod
    def of(cls, position: Array | None, reason: str) -> Refusal:
        """Return a refusal whose warning names the goal."""
        goal = "the new goal" if position is None else f"the goal {checks.show(position)}"
        return cls(position, reason, f"{goal} is refused, and the old one stands: {reason}")


@dataclass(frozen=True, eq=False)
class View:
    """All that the displays need, safe to hand to another thread. Routes start at `origin` at flow time `time`."""

    scenario: Scenario
    policies: PolicySet | None
    selected: Policy | None
    pose: Pose | None
    time: float
    origin: Array | None
    origin_time: float
    edition: int = 0  # counts the changes of the flow and the obstacles
    status: Status | None = None
    refusal: Refusal | None = None
