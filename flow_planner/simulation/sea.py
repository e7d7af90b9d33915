"""The simulated motion of vehicles: carried by the scenario's true flow, and stopped on contact."""

from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario

# A hull has touched once it is this near, as a share of the domain's diagonal, and not drawing away.
TOUCH = 1e-6


class Sea:
    """A scenario whose flow is `flow_scale` times what it says, plus the constant velocity `drift`."""

    def __init__(self, scenario: Scenario, flow_scale: float = 1.0, drift: Any = 0.0) -> None:
        self.scenario = scenario
        self._flow_scale = flow_scale
        self._drift = drift
        self._touch = TOUCH * float(np.linalg.norm(scenario.domain.size))

    def flow_at(self, points: Array, time: float) -> Array:
        """Return the true flow."""
        return self._flow_scale * self.scenario.flow_at(points, time) + self._drift

    def sail(self, points: Array, pushes: Array, time: float, seconds: float, rooms: Array) -> tuple[Array, Array, Any]:
        """Advance the vehicles by one Runge-Kutta step, holding the velocities through the water `pushes`.

        Return the new positions, their `rooms`, and which hulls were stopped. A room is a known lower bound on the
        clearance, which saves collision checks; 0 is always valid.
        """
        first = self.flow_at(points, time) + pushes
        second = self.flow_at(points + seconds / 2 * first, time + seconds / 2) + pushes
        third = self.flow_at(points + seconds / 2 * second, time + seconds / 2) + pushes
        fourth = self.flow_at(points + seconds * third, time + seconds) + pushes
        return self._move(points, seconds / 6 * (first + 2 * second + 2 * third + fourth), rooms)

    def move_steadily(self, points: Array, velocities: Array, seconds: float, rooms: Array) -> tuple[Array, Array, Any]:
        """Do as `sail` does, for hulls whose velocities over the ground hardly change in the step."""
        return self._move(points, seconds * velocities, rooms)

    def _move(self, points: Array, moves: Array, rooms: Array) -> tuple[Array, Array, Any]:
        """Move in hops no longer than the clearance, so that even the thinnest wall stops a hull."""
        lengths = np.linalg.norm(moves, axis=1)
        directions = moves / np.maximum(lengths, 1e-300)[:, None]
        done = np.zeros(len(points))
        rooms = rooms.copy()
        stopped = np.zeros(len(points), bool)
        while len(short := np.flatnonzero((done + rooms < lengths) & ~stopped)):
            done[short] += rooms[short]
            here, ahead = (points[short] + directions[short] * (done[short] + on)[:, None] for on in (0, self._touch))
            room, next_room = self.scenario.clearance(np.concatenate([here, ahead])).reshape(2, -1)
            stopped[short] = (room < 3 * self._touch) & (next_room <= room + 0.01 * self._touch)
            rooms[short] = np.where(stopped[short], 0.0, np.maximum(np.abs(room) - 2 * self._touch, self._touch))
        travelled = np.where(stopped, done, lengths)
        return points + directions * travelled[:, None], np.maximum(rooms - (travelled - done), 0.0), stopped
