"""Hulls whose faults are not among those that the simulator's parameters can state."""

import math
from collections import deque

import numpy as np

from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.onboard.status import Command
from flow_planner.simulation.vessel import Vessel


class UnmodelledHull(Vessel):
    """Takes commands `delay` seconds late, builds a turn at `turn_acceleration`, and gives `turn_gain` times of it.

    Waves swing its bow by `wave_yaw` radians, and wind turns it at `wind_yaw` rad/s. It keeps its `track` and its
    `headings`. `settings` are the simulator's.
    """

    def __init__(self, scenario, delay=0.0, turn_acceleration=math.inf, turn_gain=1.0, wave_yaw=0.0, **settings):
        super().__init__(scenario, SimulatorSettings(**{"drive": "differential"} | settings))
        self.delay, self.turn_acceleration, self.turn_gain = delay, turn_acceleration, turn_gain
        self.wave_yaw, self.wave_frequency, self.wind_yaw = wave_yaw, 2.0, 0.0
        self.track, self.headings = [], []
        self._queue, self._due, self._asked_turn = deque(), Command(), 0.0

    @property
    def turned(self):
        return np.abs(np.diff(np.unwrap(self.headings))).sum()

    def command(self, command):
        self._queue.append((self.time + self.delay, command))

    def advance(self, now, seconds):
        while self._queue and self._queue[0][0] <= self.time + 1e-9:
            self._due = self._queue.popleft()[1]
        most = self.turn_acceleration * seconds
        self._asked_turn += np.clip(self.turn_gain * self._due.yaw_rate - self._asked_turn, -most, most)
        super().command(Command(self._due.linear, self._asked_turn))
        super().advance(now, seconds)
        before, after = np.sin(self.wave_frequency * np.array([self.time - seconds, self.time]))
        self.yaw += self.wave_yaw * (after - before) + self.wind_yaw * seconds
        self.track.append(self.position)
        self.headings.append(self.yaw)
