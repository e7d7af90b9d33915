"""Between a receiver's longitude, latitude and true heading, and the scenario's own frame."""

import math

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.pose import in_3d


class Georeference:
    """The frame of a geographic scenario. In 3-D, an altitude is the scenario's z."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.origin is None:
            raise InputError(f"{scenario.name} has no origin, so it has no longitude or latitude")
        self._origin = scenario.origin
        self._dims = scenario.dims

    def to_local(self, lon: float, lat: float, altitude: float) -> Array:
        """Return `[x, y, z]`. Raises InputError unless the place is on the Earth."""
        lon = checks.number(lon, "longitude", least=-360, most=360)
        x, y = self._origin.to_local(lon, checks.number(lat, "latitude", least=-90, most=90))
        return checks.point([x, y, checks.number(altitude, "altitude") if self._dims == 3 else 0.0], "position")

    def to_geographic(self, position: Array) -> tuple[float, float, float]:
        """Return longitude, latitude and altitude."""
        x, y, z = in_3d(position).tolist()
        lon, lat = self._origin.to_lonlat(x, y)
        return float(lon), float(lat), z

    def east_at(self, position: Array) -> float:
        """Return the angle from the x axis to true east, which grows with the distance from the origin's meridian."""
        x, y = self._origin.turn(*self._origin.to_lonlat(position[0], position[1]), 1.0, 0.0)
        return math.atan2(y, x)
