"""What each program that follows a route can do with its legs."""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.scenario import Scenario

# Metres from a waypoint at which ArduPilot counts it as reached, unless told otherwise.
USUAL_ACCEPTANCE = 2.0
NAUTICAL_MILE = 1852
# Seconds that Rover loses at a waypoint even on a straight line, since its ramps never quite overlap.
WAYPOINT_DELAY = 0.2


class Ramp(NamedTuple):
    """ArduPilot plans every leg from rest to rest within these limits, and overlaps the ramps at a corner."""

    acceleration: float
    jerk: float

    def seconds(self, speeds: Any) -> Any:
        """Return the time from rest to each speed. The way made meanwhile is half that at full speed."""
        rise = self.acceleration / self.jerk
        reaches_limit = speeds > self.acceleration * rise
        return np.where(reaches_limit, speeds / self.acceleration + rise, 2 * np.sqrt(speeds / self.jerk))

    def change_delay(self, before: Any, after: Any) -> Any:
        """Return the seconds that a change of speed at a waypoint loses, against steady speeds on both legs.

        Ramps overlap for no longer than the shorter one. A higher speed is taken up only after the corner.
        """
        gain = np.maximum(after - before, 0)
        speeding_up = (self.seconds(before) + self.seconds(gain)) / 2 * gain / np.maximum(after, 1e-300)
        return np.where(gain > 0, speeding_up, (self.seconds(before) - self.seconds(after)) / 2)

    def top_speeds(self, lengths: Any) -> Any:
        """Return the speeds whose two ramps just fill legs of these lengths."""
        knee = self.acceleration**2 / self.jerk
        above_knee = (np.sqrt(knee**2 + 4 * self.acceleration * lengths) - knee) / 2
        return np.where(above_knee > knee, above_knee, np.cbrt(lengths**2 * self.jerk / 4))


class Autopilot(NamedTuple):
    """A program that follows waypoints, with its default settings. Units are SI."""

    name: str
    least_speed: float  # it ignores a lower one, and goes on at the last
    ramp: Ramp | None = None
    least_radius: float = 0.01  # of arrival at a waypoint
    stops_at_waypoints: bool = False
    ceiling: float = np.inf  # the highest z that it accepts

    def top_speeds(self, lengths: Any) -> Any:
        """Return the greatest speed that it reaches on legs of these lengths."""
        return self.ramp.top_speeds(lengths) if self.ramp else np.full(np.shape(lengths), np.inf)

    def turn_length(self, speed: float) -> float:
        """Return the length of the shortest leg that holds its turns at both ends, at full speed."""
        return speed * float(self.ramp.seconds(speed)) if self.ramp else 4 * self.least_radius


ROVER = Autopilot("ArduPilot Rover", 0.05, Ramp(acceleration=1.0, jerk=1.0))
# The least speed of these two is 0.1 m/s from version 4.6 on.
COPTER = Autopilot("ArduPilot Copter", 0.2, Ramp(acceleration=2.5, jerk=1.0))
SUB = COPTER._replace(name="ArduSub", stops_at_waypoints=True, ceiling=0.0)
# It ignores speeds up to 0.1 kn, and replaces a radius under 0.001 NM with its default of 0.05 NM.
OPENCPN = Autopilot("OpenCPN", 0.052, least_radius=0.001 * NAUTICAL_MILE)
BY_OPTION = {"rover": ROVER, "copter": COPTER, "sub": SUB}


def usual_autopilot(scenario: Scenario) -> Autopilot:
    """Return Rover in 2-D. In 3-D, return Sub if most of the domain is under z = 0, and otherwise Copter."""
    if scenario.domain.z is None:
        return ROVER
    return SUB if sum(scenario.domain.z) < 0 else COPTER
