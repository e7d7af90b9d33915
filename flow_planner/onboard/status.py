"""All that the navigator tells the outside."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flow_planner.model.draw import Draw
from flow_planner.onboard.alerts import Alert, Code, Level, Refusal

if TYPE_CHECKING:  # The simulator reads the states, and needs no solver.
    from flow_planner.model.checks import Array
    from flow_planner.model.domain import Goal
    from flow_planner.model.scenario import Scenario
    from flow_planner.onboard.pose import Pose
    from flow_planner.policy.policy import Policy
    from flow_planner.policy.policy_set import PolicySet
    from flow_planner.policy.voyage import Conditions


@dataclass(frozen=True, eq=False)
class Command:
    """The content of `cmd_vel`, in m/s and rad/s. The default stops the motors."""

    linear: Array = field(default_factory=lambda: np.zeros(3))
    yaw_rate: float = 0.0

    @property
    def is_zero(self) -> bool:
        """Whether it asks for no motion at all."""
        return not (self.linear.any() or self.yaw_rate)


class State(Enum):
    """The `state` in the diagnostics."""

    SOLVING = "solving"
    WAITING = "waiting"
    NAVIGATING = "navigating"
    RETURNING = "returning"
    AT_STOP = "at_stop"
    ARRIVED = "arrived"
    IDLE = "idle"
    NO_ROUTE = "no_route"
    BAD_POSE = "bad_pose"
    STALE_POSE = "stale_pose"
    DISABLED = "disabled"

    @property
    def is_fault(self) -> bool:
        """Whether the vehicle has been stopped against its user's wish."""
        return self in (State.NO_ROUTE, State.BAD_POSE, State.STALE_POSE)


class Reply(NamedTuple):
    """Whether a request is met, and what to tell its sender."""

    is_accepted: bool = True
    message: str = ""


class Activity(NamedTuple):
    """What the vehicle is doing, and why. It has a `code` if that is not what it was told to do."""

    state: State
    reason: str
    code: Code | None = None
    awaited: str = ""  # The name of the closed water that it is waiting for.


@dataclass(frozen=True)
class Status:
    """The content of the diagnostics. The monitors' `alerts` run from the most serious."""

    activity: Activity
    alerts: tuple[Alert, ...]
    values: dict[str, float | str] = field(default_factory=dict)

    @property
    def worst(self) -> Alert | None:
        """The most serious thing that is wrong, if anything is."""
        state, reason, code, _ = self.activity
        own = [Alert(code, reason, Level.ERROR if state.is_fault else Level.WARN)] if code else []
        return min([*self.alerts, *own], key=lambda alert: alert.rank, default=None)

    @property
    def level(self) -> Level:
        """The diagnostic level."""
        return self.worst.level if self.worst else Level.OK

    @property
    def warning(self) -> str:
        """All the alerts in a line."""
        return "; ".join(alert.text for alert in self.alerts)


class StopView(NamedTuple):
    """A stop's `number` in the order of visiting, from 1."""

    number: int
    name: str
    position: tuple[float, ...]
    is_done: bool


@dataclass(frozen=True, eq=False)
class View:
    """All that the displays need, safe to hand to another thread.

    The legend's routes start at `origin`, at `origin_time` and on a mission's `origin_leg`.
    """

    scenario: Scenario
    goal: Goal | None
    policies: PolicySet | None
    selected: Policy | None
    pose: Pose | None
    time: float
    origin: Array | None
    origin_time: float
    revision: int = 0  # counts the changes of the flow and the obstacles
    status: Status | None = None
    refusal: Refusal | None = None
    origin_leg: int = 0
    leg: int = 0  # If the policies are a mission's, the vehicle is on this leg,
    stayed: float | None = None  # and has spent this much of the stay.
    stops: tuple[StopView, ...] = ()
    home: PolicySet | None = None
    home_energy: float | None = None  # What the battery has for the way home, in the power model's joules.
    draw: Draw = field(default_factory=Draw)
    conditions: Conditions | None = None  # The flow as it has been learnt.
