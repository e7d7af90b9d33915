"""What can go wrong, each kind with a code that programs can rely on. See docs/reference/error_codes.md."""

from enum import IntEnum
from typing import Literal, NamedTuple, get_args

# At one level, an earlier code is the more serious.
Code = Literal[
    "stale_pose", "bad_pose", "vehicle_outside_domain", "vehicle_in_obstacle", "in_closed_water", "collision_risk",
    "no_room_to_turn", "water_closing", "below_reserve", "low_battery",
    "pose_uncertain", "pose_two_sources", "pose_frozen", "aground", "heading_frozen", "heading_reversed",
    "pose_jump", "pose_mismatch", "weaving", "no_progress", "off_station",
    "no_route_home", "insufficient_battery", "return_requested", "invalid_battery", "stale_battery",
    "route_blocked", "invalid_obstacles", "stale_obstacles", "unread_obstacle_updates",
    "invalid_goal", "no_transform", "goal_without_fix", "goal_uncertain", "goal_outside_domain", "goal_occupied",
    "goal_refused", "no_route", "solver_failed", "solver_died", "goal_unsteady", "goal_overdue", "stop_overdue",
    "stop_unreachable", "over_deadline", "over_budget", "mission_unplanned",
    "not_resumed", "state_not_saved", "file_refused", "incomplete_front", "past_forecast",
    "before_forecast", "no_pose", "late_pose", "unknown_fix_status", "preempted", "canceled",
]  # fmt: skip
CODES: tuple[Code, ...] = get_args(Code)
CLOCK_STOPPED = "the clock has stopped"


class Level(IntEnum):
    """The levels of `diagnostic_msgs/DiagnosticStatus`. At ERROR, the vehicle cannot do as it was told."""

    OK = 0
    WARN = 1
    ERROR = 2


class Failure(NamedTuple):
    """Why a request was not met."""

    code: Code
    reason: str


class Refusal(NamedTuple):
    """An order that was not carried out. It has no `position` if that could not be read."""

    code: Code
    reason: str
    warning: str
    position: tuple[float, ...] | None = None
    action: int = 0
    stop: int = 0


class Alert(NamedTuple):
    """Something that is wrong now."""

    code: Code
    text: str
    level: Level = Level.WARN

    @property
    def rank(self) -> tuple[int, int]:
        """A key that sorts the most serious first."""
        return -self.level, CODES.index(self.code)


class Notice(NamedTuple):
    """Something that happened once, for the log."""

    text: str
    level: Level = Level.OK
