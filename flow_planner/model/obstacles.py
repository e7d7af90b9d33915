"""What the vehicle must keep clear of. Every obstacle can list the surfaces that bound it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array

Mask = NDArray[np.bool_]


def surfaces(starts: Any, ends: Any, radius: Any = 0.0, top: Any = np.inf, is_sphere: bool = False) -> Array:
    """Return rows of `x0, y0, x1, y1, radius, top, is_sphere`.

    A row is a vertical wall along a segment, `radius` thick on each side and reaching up to `top`; or a sphere,
    whose centre is at height `top`.
    """
    rows = np.empty((len(starts), 7))
    rows[:, 0:2], rows[:, 2:4], rows[:, 4], rows[:, 5], rows[:, 6] = starts, ends, radius, top, is_sphere
    return rows


class Obstacle(ABC):
    """A closed region. Points are arrays of shape (n, dims)."""

    @abstractmethod
    def contains(self, points: Array) -> Mask:
        """Return which points lie inside."""

    @abstractmethod
    def surfaces(self) -> Array:
        """Return the boundary, in the form of `surfaces()`."""

    def covers(self, lows: Array, highs: Array) -> Mask:
        """Return which boxes are known to lie wholly inside. Only solids whose `surfaces` have a volume need say."""
        return np.zeros(len(lows), bool)

    def distance(self, points: Array) -> Array:
        """Return the distance from each point to the boundary, negative inside."""
        distance = np.full(len(points), np.inf)
        (which, _), nearest = self._walls.query_nearest(
            shapely.points(points[:, :2]), return_distance=True, all_matches=False
        )
        distance[which] = nearest
        return np.where(self.contains(points), -distance, distance)

    @cached_property
    def _walls(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.surfaces()[:, :4].reshape(-1, 2, 2)))


@dataclass(frozen=True, eq=False)
class Circle(Obstacle):
    """A disc, or a sphere in 3-D."""

    center: Any
    radius: float

    def __post_init__(self) -> None:
        checks.assign(
            self, center=checks.point(self.center, "center"), radius=checks.number(self.radius, "radius", above=0)
        )

    def contains(self, points: Array) -> Mask:
        return self.distance(points) < 0

    def covers(self, lows: Array, highs: Array) -> Mask:
        return self.contains(np.where(lows + highs > 2 * self.center, highs, lows))

    def distance(self, points: Array) -> Array:
        return np.linalg.norm(points - self.center, axis=1) - self.radius

    def surfaces(self) -> Array:
        plan = [self.center[:2]]
        if len(self.center) == 2:
            return surfaces(plan, plan, self.radius)
        return surfaces(plan, plan, self.radius, self.center[2], is_sphere=True)


@dataclass(frozen=True, eq=False)
class Polygon(Obstacle):
    """The area inside `points` and outside each ring of `holes`; a vertical prism in 3-D."""

    points: Any
    holes: Any = ()

    def __post_init__(self) -> None:
        if not isinstance(self.holes, list | tuple | np.ndarray):
            raise InputError(f"must be a list of rings, not {self.holes!r}", "holes")
        checks.assign(self, points=_ring(self.points, "points"), holes=tuple(_ring(h, "holes") for h in self.holes))

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The area, with any self-crossing repaired."""
        shape = shapely.make_valid(shapely.Polygon(self.points, self.holes))
        shapely.prepare(shape)
        return shape

    def contains(self, points: Array) -> Mask:
        (west, south, east, north), x, y = self.shape.bounds, points[:, 0], points[:, 1]
        inside = (x > west) & (x < east) & (y > south) & (y < north)
        inside[inside] = shapely.contains_xy(self.shape, x[inside], y[inside])
        return inside

    def surfaces(self) -> Array:
        return np.concatenate([surfaces(ring, np.roll(ring, -1, axis=0)) for ring in (self.points, *self.holes)])


def _ring(value: Any, key: str) -> Array:
    ring = checks.array(value, key, "a list of [x, y] corners", None, (2,))
    if len(ring) < 3:
        raise InputError(f"needs at least 3 corners, not {len(ring)}", key)
    return ring
