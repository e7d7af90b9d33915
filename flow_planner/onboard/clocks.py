"""The three times on board: ROS time, steady seconds that setting the clock cannot change, and the scenario's time."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from flow_planner.model.scenario import Scenario

CLOCK_SET = 86400.0  # With no steady clock, a longer gap between two readings is taken for the clock being set.
JUMP = 1.0  # Seconds by which ROS time may gain on the steady clock between two readings.


class FlowClock:
    """In a dated forecast, ROS time is the date, unless `flow_epoch` moves it. Otherwise it counts from `flow_epoch`.

    Dates are moved by as much for every forecast that follows the `first`.
    """

    def __init__(self, first: Scenario, flow_epoch: float) -> None:
        self._flow_epoch = flow_epoch
        self._shift = flow_epoch - first.epoch if flow_epoch and first.epoch is not None else 0.0

    def ros_time(self, scenario: Scenario, time: float) -> float:
        """Return the ROS time of a time on the scenario's clock."""
        return time + (self._flow_epoch if scenario.epoch is None else scenario.epoch + self._shift)

    def time(self, scenario: Scenario, now: float) -> float:
        """Return the scenario's time at ROS time `now`."""
        return now - self.ros_time(scenario, 0.0)

    def policy_time(self, scenario: Scenario, now: float) -> float:
        """Return the same, but the scenario's first time until that begins."""
        return max(self.time(scenario, now), 0.0 if scenario.runs_on else -math.inf)

    def earliness(self, scenario: Scenario, now: float) -> str:
        """Return what to say if the scenario's time has not begun, and otherwise nothing."""
        if not scenario.runs_on or (time := self.time(scenario, now)) >= 0:
            return ""
        whose = "forecast's" if scenario.forecast else "scenario's"
        return f"the clock reads {scenario.show_time(time)}, before the {whose} start, {scenario.show_time(0.0)}"


class Mark(NamedTuple):
    """A moment that another process can count from: ROS time, and the steady clock's reading in one `boot`."""

    now: float
    boot: str
    steady: float


class OnboardClock(FlowClock):
    """`now` is ROS time. `elapsed` follows a `steady` clock; with none it follows ROS time, but never back."""

    def __init__(self, first: Scenario, flow_epoch: float, rate: float, steady: Callable[[], float] | None) -> None:
        super().__init__(first, flow_epoch)
        self.now = self.elapsed = 0.0
        self._longest = max(CLOCK_SET, 1000 / rate)
        self._steady = steady
        self._boot = _boot() if steady else ""
        self._reading = steady() if steady else 0.0

    def advance(self, now: float) -> tuple[float, bool]:
        """Move on to ROS time `now`. Return the seconds that were truly spent, and whether the clock was set."""
        before, self._reading = self._reading, self._steady() if self._steady else now
        # Simulated time reads zero until /clock is first heard.
        seconds = max(self._reading - before, 0.0) if before else 0.0
        self.elapsed += seconds
        spent = seconds if self._steady or seconds <= self._longest else 0.0
        was_set, self.now = not 0 <= now - self.now <= spent + JUMP, now
        return spent, was_set

    def present(self, scenario: Scenario) -> float:
        """Return the time at which to read a scenario's policies now."""
        return self.policy_time(scenario, self.now)

    def mark(self) -> Mark:
        """Return the moment of the last reading."""
        return Mark(self.now, self._boot, self._reading)

    def since(self, mark: Mark) -> float:
        """Return the seconds since a mark. Across a reboot there is only ROS time to go by."""
        return max(self._reading - mark.steady if self._boot and mark.boot == self._boot else self.now - mark.now, 0.0)


def uptime() -> float:
    """Return seconds on a clock that nobody can set, and that runs on while the machine sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
