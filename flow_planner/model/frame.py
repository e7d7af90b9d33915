"""The local east-north-up frame of a geographic scenario."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.model import checks
from flow_planner.model.checks import Array


def pointwise(convert: Callable[..., Any], *columns: Any, **options: Any) -> Any:
    """Call a pyproj conversion and keep the arrays' shape: with an older NumPy, it turns size 1 into a scalar."""
    if not all(isinstance(column, np.ndarray) and column.ndim and column.size == 1 for column in columns):
        return convert(*columns, **options)
    results = convert(*(column.item() for column in columns), **options)
    return tuple(np.full(columns[0].shape, result) for result in results)


@dataclass(frozen=True)
class Origin:
    """The geographic position of the local frame's (0, 0). The frame is azimuthal equidistant on WGS 84.

    Attributes:
        lon: Longitude in degrees east, from -360 to 360.
        lat: Latitude in degrees north, from -90 to 90.

    Raises:
        InputError: A value is out of range.
    """

    lon: float
    lat: float

    def __post_init__(self) -> None:
        checks.assign(
            self,
            lon=checks.number(self.lon, "lon", least=-360, most=360),
            lat=checks.number(self.lat, "lat", least=-90, most=90),
        )

    @cached_property
    def _projection(self) -> Any:
        import pyproj

        return pyproj.Proj(proj="aeqd", lon_0=self.lon, lat_0=self.lat, datum="WGS84")

    def to_local(self, lon: Any, lat: Any) -> tuple[Array, Array]:
        """Convert geographic positions to the local frame.

        Args:
            lon: Longitude in degrees east; a number or an array.
            lat: Latitude in degrees north, of the same shape.

        Returns:
            `(x, y)` in m.
        """
        return pointwise(self._projection, lon, lat)

    def to_lonlat(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Convert positions in the local frame to geographic ones.

        Args:
            x: Metres east of the origin; a number or an array.
            y: Metres north of the origin, of the same shape.

        Returns:
            `(lon, lat)` in degrees, with the longitude from -180 to 180.
        """
        return pointwise(self._projection, x, y, inverse=True)

    def turn(self, lon: Any, lat: Any, east: Any, north: Any) -> tuple[Array, Array]:
        """Rotate vectors from true east and north into the local frame's axes, keeping their lengths.

        Args:
            lon: The longitude of each vector, in degrees east.
            lat: The latitude of each vector, in degrees north.
            east: The component along true east, in any unit.
            north: The component along true north, in the same unit.

        Returns:
            The `(x, y)` components, in that unit.
        """
        south_x, south_y = self.to_local(lon, np.maximum(lat - 1e-4, -90))
        north_x, north_y = self.to_local(lon, np.minimum(lat + 1e-4, 90))
        bearing = np.arctan2(north_x - south_x, north_y - south_y)
        return east * np.cos(bearing) + north * np.sin(bearing), north * np.cos(bearing) - east * np.sin(bearing)
