"""What the vehicle must keep clear of. Every obstacle can list the surfaces that bound it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.footprints import Footprints
from flow_planner.model.surfaces import SPHERE, surfaces
from flow_planner.model.units import LENGTH

Mask = NDArray[np.bool_]


# Where kinds overlap, the first is the one that is drawn and named.
KINDS = ("land", "closed", "shoal", "unknown")


class Obstacle(ABC):
    """A region that the hull must not enter.

    Attributes:
        kind: How it is drawn and named in messages: one of `KINDS`.
        draught: If it was traced from depth data, the greatest draught in m that it is valid for; otherwise None.
    """

    kind: str = "land"
    draught: float | None = None

    @abstractmethod
    def contains(self, points: Array) -> Mask:
        """Return a boolean for each point: whether it lies inside.

        Args:
            points: Positions in m, shape (n, dims).
        """

    @abstractmethod
    def surfaces(self) -> Array:
        """Return the boundary as one row for each surface, in m; `model.surfaces.surfaces` lists the columns."""

    def surfaces_in(self, domain: Domain) -> Array:
        """Return the boundary, in the form of `surfaces`, with the heights and faces that matter in a domain.

        Args:
            domain: The box that the vehicle stays in.
        """
        return self.surfaces()

    def kinds_at(self, points: Array) -> Any:
        """Return a code for each point: 0 outside, or 1 for land, 2 for closed, 3 for shoal and 4 for unknown.

        Args:
            points: Positions in m, shape (n, dims).
        """
        return self.contains(points) * np.uint8(KINDS.index(self.kind) + 1)

    def covers(self, lows: Array, highs: Array) -> Mask:
        """Return a boolean for each box: whether it is known to lie wholly inside.

        False is always allowed. Only obstacles whose `surfaces` have a volume need to override this.

        Args:
            lows: Each box's lowest corner in m, shape (n, dims).
            highs: Each box's highest corner in m, shape (n, dims).
        """
        return np.zeros(len(lows), bool)

    def distance(self, points: Array) -> Array:
        """Return the signed distance in m from each point to the boundary; negative inside.

        Args:
            points: Positions in m, shape (n, dims).
        """
        distance = np.full(len(points), np.inf)
        (which, _), nearest = self._walls.query_nearest(
            shapely.points(points[:, :2]), return_distance=True, all_matches=False
        )
        distance[which] = nearest
        return np.where(self.contains(points), -distance, distance)

    def touches(self, footprints: Footprints) -> Mask:
        """Return a boolean for each footprint: whether any of it may lie inside.

        Args:
            footprints: The boxes, and how far the hull reaches beyond each.
        """
        touched = self.contains(footprints.centres[:, :2])
        rest = np.flatnonzero(~touched)
        near = self._walls.query(footprints.plans[rest], "dwithin", footprints.reaches[rest])[0]
        touched[rest[near]] = True
        return touched

    @cached_property
    def _walls(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(segments(self)))


@dataclass(frozen=True, eq=False)
class Circle(Obstacle):
    """A circular obstacle, or a sphere in 3-D.

    Attributes:
        center: `(x, y)` or `(x, y, z)` in m.
        radius: In m, above 0.

    Raises:
        InputError: A value is malformed or out of range.
    """

    center: Any
    radius: float

    def __post_init__(self) -> None:
        checks.assign(self, center=checks.point(self.center, "center"))
        checks.assign(self, radius=checks.number(self.radius, "radius", LENGTH, above=0))

    def contains(self, points: Array) -> Mask:
        return self.distance(points) < 0

    def covers(self, lows: Array, highs: Array) -> Mask:
        return self.contains(np.where(lows + highs > 2 * self.center, highs, lows))

    def distance(self, points: Array) -> Array:
        return np.linalg.norm(points - self.center, axis=1) - self.radius

    def touches(self, footprints: Footprints) -> Mask:
        return self.distance(np.clip(self.center, footprints.lows, footprints.highs)) <= footprints.reaches

    def surfaces(self) -> Array:
        plan = [self.center[:2]]
        if len(self.center) == 2:
            return surfaces(plan, plan, self.radius)
        return surfaces(plan, plan, self.radius, self.center[2], SPHERE)


def inside_any(obstacles: Sequence[Obstacle], points: Array) -> Mask:
    """Return whether each point lies inside any of the obstacles."""
    inside = np.zeros(len(points), bool)
    for obstacle in obstacles:
        inside |= obstacle.contains(points)
    return inside


def segments(obstacle: Obstacle) -> Array:
    """Return an obstacle's surfaces as seen from above, indexed [surface, end, axis]."""
    return obstacle.surfaces()[:, :4].reshape(-1, 2, 2)
