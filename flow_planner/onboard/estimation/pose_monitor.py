"""Reasons not to believe poses that are well formed."""

import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.freeze_detector import Stillness
from flow_planner.onboard.estimation.motion_check import Leg, Track
from flow_planner.onboard.estimation.outlier_gate import Misfit
from flow_planner.onboard.pose import Spread
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings

STRAYS, AMONG = 3, 20  # So many strays, among so many fixes or in the time that a doubt lasts, are no accident.
LOST_HEADING = math.pi / 3  # Some drivers state a deviation of 1 for a heading that is sound.
HEADING_NOISE = 0.5  # Radians from one heading to the next.


class Cause(Enum):
    """The kinds of doubt. Where there are several, the first is the likeliest root of the rest."""

    SPREAD = auto()
    RIVALS = auto()
    STUCK = auto()
    UNTURNED = auto()
    LEAP = auto()
    DISCORD = auto()


class Doubts:
    """Weighs the evidence against the poses.

    What only motion can show, only motion can disprove: such a doubt fades while the vehicle sails, and not while it
    is stopped.
    """

    def __init__(self, scales: Scales, settings: PlannerSettings) -> None:
        self._scales, self._settings, dims = scales, settings, scales.scenario.dims
        self.track = Track(scales, dims, steers_by_bow=settings.steers_by_bow)
        self._held: dict[Cause, tuple[str, float]] = {}  # The words, and the seconds of sailing that they last for.
        self._strays: deque[tuple[float, int, str]] = deque(maxlen=STRAYS)
        self._fix_count = 0
        self._leapt, self._stillness = np.zeros(dims), Stillness(scales, dims)
        self._heading, self._has_turned = (-math.inf, 0.0), False

    @property
    def warning(self) -> str:
        """The chief doubt in words; nothing if there is none."""
        return next((self._held[cause][0] for cause in Cause if cause in self._held), "") if self._held else ""

    def dismiss(self) -> None:
        """Take the operator's word for the pose, until there is new evidence."""
        self._held.clear()
        self._leapt = np.zeros_like(self._leapt)
        self._stillness.forget()
        self.track.forget()

    def weigh_spread(self, stated: Spread, noise: float, has_room: Callable[[float], bool]) -> None:
        """Judge how unsure the source says it is, or shows itself to be. That matters more near an obstacle."""

        def is_too_wide(spread: float) -> bool:
            could_miss_goal = spread > self._scales.scenario.goal.radius
            return spread > 2 * self._scales.tolerance and (could_miss_goal or not has_room(2 * spread))

        words = ""
        if is_too_wide(stated.position):
            words = f"the pose's covariance says that it is uncertain by {stated.position:.4g} m"
        elif is_too_wide(noise):
            words = f"the poses scatter by {noise:.3g} m"
        elif stated.heading > LOST_HEADING and self._settings.needs_heading:
            words = "the pose's covariance says that it has no real orientation"
        self._hold(Cause.SPREAD, words)

    def weigh_fix(self, time: float, misfit: Misfit | None, detour: float) -> None:
        """Judge each fix as it comes. One that fits may show that the last was a `detour` of so many metres."""
        self._fix_count += 1
        apart = math.hypot(*misfit.off) if misfit is not None and misfit.is_stray else detour
        if apart:
            self._strays.append((time, self._fix_count, f"places {apart:.3g} m"))
        elif misfit is not None and Cause.STUCK not in self._held:  # A source that comes unstuck must leap.
            self._weigh_leap(misfit)
        if len(self._strays) == STRAYS:
            (first_time, first_count, _), between = self._strays[0], self._strays[-1][2]
            is_often = time - first_time < self._memory or self._fix_count - first_count < AMONG
            words = f"the poses keep jumping between {between} apart, as if from two publishers"
            self._hold(Cause.RIVALS, words if is_often else "")

    def weigh_heading(self, time: float, yaw: float) -> None:
        """Count a heading as a stray if no hull could have swung to it. The `time` is when it was taken."""
        (then, last), self._heading = self._heading, (time, yaw)
        swing = abs(math.remainder(yaw - last, math.tau))
        if self._settings.needs_heading and swing > HEADING_NOISE + 2 * self._settings.max_yaw_rate * abs(time - then):
            self._strays.append((time, self._fix_count, f"headings {math.degrees(swing):.0f} degrees"))

    def weigh_leg(self, leg: Leg, noise: float, *, is_driven: bool, is_holding: bool) -> None:
        """Compare a leg with the commands. A vehicle that is not driven may be moored, or in other hands."""
        self.track.add(leg)
        self._weigh_stillness(leg, is_driven, is_holding)
        if not is_driven:
            return self.track.forget()
        for cause in (Cause.LEAP, Cause.DISCORD):
            words, left = self._held.get(cause, ("", 0.0))
            self._hold(cause, words if left > leg.seconds else "", left - leg.seconds)
        if discord := self.track.discord(noise):
            if self._settings.needs_heading and not self._has_turned:
                discord += "; the pose's orientation has never changed"
            self._hold(Cause.DISCORD, discord, self._memory)

    def weigh_old_track(self, position: Array) -> None:
        """Doubt a leap again whenever the vehicle would be nearing an obstacle, had its position been right before."""
        if not self._leapt.any():
            return
        scenario, scales, old = self._scales.scenario, self._scales, position - self._leapt
        room, room_here = scenario.clearance(np.array([old, position]))
        if scenario.domain.room(old) < 0 or scenario.blocked(old[None])[0]:  # No hull can be there.
            self._leapt = np.zeros_like(self._leapt)
        elif room < min(scales.lag * scales.top_speed, room_here - scales.tolerance):
            words = f"the position leapt by {math.hypot(*self._leapt):.3g} m: if it was right before"
            self._hold(Cause.LEAP, f"{words}, an obstacle is {max(room, 0.0):.2g} m away", self._memory)

    @property
    def _memory(self) -> float:
        return 2 * self._scales.lag

    def _weigh_leap(self, misfit: Misfit) -> None:
        size, leapt = math.hypot(*misfit.off), self._leapt + misfit.off
        is_back = math.hypot(*leapt) < size / 4
        self._leapt = leapt * (not is_back)
        self._hold(Cause.LEAP, "" if is_back else f"the position leapt by {size:.3g} m", self._memory)

    def _weigh_stillness(self, leg: Leg, is_driven: bool, is_holding: bool) -> None:
        if words := self._stillness.weigh_position(leg, is_driven=is_driven, is_holding=is_holding):
            self._hold(Cause.STUCK, words)
        elif Cause.STUCK in self._held and math.dist(leg.start.position, leg.end.position):
            del self._held[Cause.STUCK]
            self._held.pop(Cause.DISCORD, None)
            self.track.forget()
        has_turned = leg.start.yaw != leg.end.yaw
        self._has_turned = self._has_turned or has_turned
        if (words := self._stillness.weigh_heading(leg, is_driven=is_driven)) or has_turned:
            self._hold(Cause.UNTURNED, words)

    def _hold(self, cause: Cause, words: str, seconds: float = math.inf) -> None:
        """Raise a doubt or, with no words, drop it."""
        if words:
            self._held[cause] = words, seconds
        else:
            self._held.pop(cause, None)
