"""What the boat has really done, from Gazebo's true state alone."""

import math

import numpy as np

from flow_planner.model.scenario import Scenario
from flow_planner.ros.gazebo.boat import Boat
from flow_planner.ros.gazebo.process import Reading


class Tally:
    """`values` has the time, the energy and the least clearance; and once they happen, the arrival and the contact."""

    def __init__(self, scenario: Scenario, boat: Boat) -> None:
        self._scenario = scenario
        self._boat = boat
        self.values = {"time": 0.0, "energy": 0.0, "least_clearance": math.inf}

    def add(self, reading: Reading) -> None:
        """Count the step that ended in a reading."""
        values = self.values
        time = 1e-9 * reading.nanoseconds
        position = np.array(reading.position)
        port, starboard = map(self._boat.thrust, reading.spins)
        values["energy"] += self._boat.power(port, starboard, self._scenario.energy) * (time - values["time"])
        values["time"] = time
        values["least_clearance"] = min(values["least_clearance"], float(self._scenario.clearance(position)))
        # The domain's edge has no wall for the hull to touch.
        if reading.has_touched or self._scenario.domain.room(position) < 0:
            values.setdefault("contact_time", time)
        if self._scenario.goal.gap(position) <= 0:
            values.setdefault("arrival_time", time)
            values.setdefault("arrival_energy", values["energy"])
