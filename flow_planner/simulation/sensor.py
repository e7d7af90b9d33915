"""A source of poses that is slow and late."""

import math
from collections import deque
from typing import NamedTuple

from flow_planner.model.checks import Array
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.simulation.vessel import Vessel


class Measurement(NamedTuple):
    """A pose and its rates, with the stamp of when they were true."""

    nanoseconds: int
    pose: Pose
    velocity: Array
    yaw_rate: float


class PoseSensor:
    """Measures a vessel at `pose_rate`, and gives out each measurement `pose_delay` later."""

    def __init__(self, vessel: Vessel, settings: SimulatorSettings) -> None:
        self._vessel = vessel
        self._rate = settings.pose_rate
        self._delay = round(1e9 * settings.pose_delay)
        self._waiting: deque[Measurement] = deque()
        self._last_sample = -math.inf

    def read(self, nanoseconds: int) -> Measurement | None:
        """Return the newest measurement that has fallen due, if any has."""
        vessel = self._vessel
        due = None
        sample = math.floor(1e-9 * nanoseconds * self._rate + 1e-3)
        if not self._rate or sample != self._last_sample:
            if self._waiting and nanoseconds < self._waiting[-1].nanoseconds:
                self._waiting.clear()  # The clock has been set back.
            self._waiting.append(Measurement(nanoseconds, vessel.measured_pose(), vessel.velocity, vessel.yaw_rate))
            self._last_sample = sample
        while self._waiting and self._waiting[0].nanoseconds + self._delay <= nanoseconds:
            due = self._waiting.popleft()
        return due


class BatterySensor:
    """Reports a vessel's charge once a second, in whole percents as an autopilot does."""

    def __init__(self, vessel: Vessel, settings: SimulatorSettings) -> None:
        self._vessel = vessel
        self._is_on = settings.publish_battery and vessel.scenario.battery is not None
        self._second: int | None = None

    def read(self, nanoseconds: int) -> float | None:
        """Return the share that is left, if a reading has fallen due."""
        last = self._second
        self._second = nanoseconds // 10**9
        return math.floor(100 * self._vessel.charge + 1e-9) / 100 if self._is_on and self._second != last else None
