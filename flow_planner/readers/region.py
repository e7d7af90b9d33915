"""The part of the world that a scenario needs from its files."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.prisms import Polygon
from flow_planner.model.rings import areas_of
from flow_planner.model.surfaces import RADIUS

EARTH_RADIUS = 6_371_000.0
METRES_PER_DEGREE = EARTH_RADIUS * np.pi / 180

Box = tuple[float, float, float, float]
"""West, east, south, north; or the least and greatest x, then y."""


@dataclass(frozen=True)
class Region:
    """A domain, where it lies on Earth, and the hull's radius: obstacles that far outside it still matter."""

    domain: Domain
    origin: Origin | None = None
    hull_radius: float = 0.0

    @classmethod
    def around(cls, a: float, b: float, geographic: bool) -> "Region":
        """Return a tiny region centred on a longitude and latitude, or on x and y."""
        if geographic:
            return cls(Domain((-1, 1), (-1, 1)), Origin(a, b))
        half = max(1e-3, 1e-8 * max(abs(a), abs(b)))
        return cls(Domain((a - half, a + half), (b - half, b + half)))

    @property
    def frame(self) -> Origin:
        """The origin, for a file that is in longitude and latitude."""
        if self.origin is None:
            raise InputError(
                "this file is in longitude and latitude, so the scenario needs an `origin: {lon, lat}` "
                "or a `domain: {lon, lat}`"
            )
        return self.origin

    @cached_property
    def box(self) -> Box:
        """The domain with a margin, so that the cut edges of what is clipped to it lie out of reach."""
        margin = 0.01 * float(self.domain.size[:2].max()) + 2 * self.hull_radius
        (left, right), (bottom, top) = self.domain.x, self.domain.y
        return left - margin, right + margin, bottom - margin, top + margin

    @cached_property
    def lonlat_box(self) -> Box:
        """The longitudes and latitudes that enclose `box`. Longitudes run on past 180 rather than jump."""
        lon, lat = self.frame.to_lonlat(*perimeter(self.box))
        lon = wrap(lon, self.frame.lon)
        west, east, south, north = map(float, (lon.min(), lon.max(), lat.min(), lat.max()))
        left, right, bottom, top = self.box
        for pole in (-90, 90):
            x, y = self.frame.to_local(0, pole)
            if left <= x <= right and bottom <= y <= top:
                west, east = self.frame.lon - 180, self.frame.lon + 180
                south, north = min(south, pole), max(north, pole)
        return west, east, south, north

    @property
    def shape(self) -> shapely.Polygon:
        """`box` as a polygon."""
        left, right, bottom, top = self.box
        return shapely.box(left, bottom, right, top)

    def may_meet(self, shape: Obstacle) -> bool:
        """Return whether the box round a shape overlaps the domain in plan."""
        rows = shape.surfaces()
        domain = self.domain
        ends = rows[:, :4].reshape(-1, 2, 2)
        radii = rows[:, RADIUS, None, None]
        low, high = (ends - radii).min(axis=(0, 1), initial=np.inf), (ends + radii).max(axis=(0, 1), initial=-np.inf)
        return bool((low < domain.upper[:2]).all() and (high > domain.lower[:2]).all())


def wrap(lon: Any, centre: Any) -> Any:
    """Return the same longitudes within 180 degrees of `centre`."""
    return (lon - centre + 180) % 360 - 180 + centre


def perimeter(box: Box) -> tuple[Array, Array]:
    """Return points all round the edge of a box."""
    along, up = np.linspace(*box[:2], 129), np.linspace(*box[2:], 129)
    ends = np.repeat(np.reshape(box, (2, 2)), 129, axis=1)
    return np.concatenate([along, along, ends[0]]), np.concatenate([ends[1], up, up])


def bounds(a: Array, b: Array, geographic: bool = False) -> Box:
    """Return the smallest box that holds the points; across the antimeridian, if that is smaller."""
    low, high = a.min(), a.max()
    if geographic:
        lon = np.unique(a % 360)
        gaps = np.diff(lon, prepend=lon[-1] - 360)
        low = wrap(lon[gaps.argmax()], 0)
        high = low + 360 - gaps.max()
    return float(low), float(high), float(b.min()), float(b.max())


def describe(box: Box, geographic: bool) -> str:
    """Format a box for a message."""
    a, b = ("lon", "lat") if geographic else ("x", "y")
    return f"{a} {box[0]:.7g} to {box[1]:.7g}, {b} {box[2]:.7g} to {box[3]:.7g}"


def obstacles_of(geometry: Any, **more: Any) -> list[Polygon]:
    """Return an obstacle for each area of a geometry in the local frame."""
    rings = [[shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(area)] for area in areas_of(geometry)]
    return [Polygon(outer, holes, **more) for outer, *holes in rings]
