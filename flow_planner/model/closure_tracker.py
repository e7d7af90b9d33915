"""Whether one moving hull is in closed water, asked often."""

import math

from flow_planner.model.checks import Array
from flow_planner.model.intervals import NONE
from flow_planner.model.scenario import Scenario
from flow_planner.model.schedule import Closed

# The neighbourhood that is looked at is from and to these shares of the domain. Below the least, only the hull is.
LEAST_REACH, MOST_REACH = 1e-5, 0.02


class ClosureTracker:
    """Remembers when a neighbourhood is closed, and shrinks that only while it is. Most calls then take no search."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._across = float(scenario.domain.size.max())
        self._centre = scenario.goal.position
        self._reach = 0.0
        self._closed = NONE

    def closed_at(self, position: Array, time: float) -> Closed | None:
        """Return what closes the water that the hull is in."""
        if not (schedule := self.scenario.schedule):
            return None
        if not math.dist(position, self._centre) < self._reach:
            self._look(position, 4 * self._reach or math.inf)
        while len(self._closed.during(time, time).places):
            if self._reach <= LEAST_REACH * self._across:
                return schedule.closed_at(position, time)
            self._look(position, self._reach / 4)
        return None

    def _look(self, position: Array, reach: float) -> None:
        self._centre = position.copy()
        self._reach = min(reach, MOST_REACH * self._across)
        self._closed = self.scenario.schedule.intervals_at(position[None], self.scenario.vehicle.radius + self._reach)
