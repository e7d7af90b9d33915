"""Straight lines between waypoints, and how far from them a plotter's or an autopilot's own lines may lie."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pyproj

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.frame import Origin, pointwise
from flow_planner.numerics.grid.walls import Walls, clearances

# MAVLink holds degrees as whole numbers of 1e-7, which is about a centimetre.
DEGREE_DECIMALS, HEIGHT_DECIMALS = 7, 2
ROUNDING = 0.015  # metres, at the most
EARTH = pyproj.Geod(ellps="WGS84")
# A line is checked in pieces, which are short near its ends: there it cannot deviate, and is often near a shore.
_HALF = np.array([0, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8])
_CUTS = np.concatenate([_HALF, [0.5], 1 - _HALF[::-1]])


class Places(NamedTuple):
    """Positions as a file holds them: in degrees, and where exactly those are in the scenario's frame."""

    lon: Array
    lat: Array
    points: Array

    @classmethod
    def rounded(cls, origin: Origin, points: Array) -> "Places":
        """Return the nearest positions that can be written."""
        lon, lat = np.round(origin.to_lonlat(*points.T[:2]), DEGREE_DECIMALS)
        lon[lon == 180] = -180  # GPX allows only this one.
        return cls(lon, lat, np.column_stack([*origin.to_local(lon, lat), points[:, 2:].round(HEIGHT_DECIMALS)]))


class Lines(NamedTuple):
    """`lengths` are on the ellipsoid, with any climb. A deviation bounds how far aside the middle of a leg may be.

    `speed_limits` are through the water.
    """

    starts: Array
    ends: Array
    lengths: Array
    deviations: Array
    speed_limits: Array

    @classmethod
    def between(cls, places: Places, first: Any, last: Any) -> "Lines":
        """Join places by their indices.

        The deviation covers a great circle, a rhumb line and a line that is straight in degrees. The last two curve
        by at most 1.09 tan(latitude) / R, and the frame itself bends any line by less than distance / R^2.
        """
        lon, lat, points = places
        radius = EARTH.b
        starts, ends = points[first], points[last]
        over_ground = pointwise(EARTH.inv, lon[first], lat[first], lon[last], lat[last])[2]
        furthest = np.maximum(np.hypot(*starts.T[:2]), np.hypot(*ends.T[:2]))
        poleward = np.radians(np.maximum(np.abs(lat[first]), np.abs(lat[last]))) + over_ground / radius / 2
        curvature = (1.1 * np.tan(np.minimum(poleward, np.pi / 2)) + furthest / radius) / radius
        deviations = np.minimum(curvature * np.square(ends - starts)[:, :2].sum(axis=1) / 8, over_ground)
        return cls(
            starts,
            ends,
            np.hypot(over_ground, (ends - starts)[:, 2:].sum(axis=1)),
            deviations,
            np.full(len(deviations), np.inf),
        )

    def take(self, chosen: Any) -> "Lines":
        """Return some of the lines."""
        return Lines(*(column[chosen] for column in self))

    def rooms(self, walls: Walls, domain: Domain, limits: Any) -> Array:
        """Return the least room that the hull has on each line, however it is drawn, or its limit if there is more."""
        rooms = np.zeros(len(self.starts)) + limits
        for near, far in itertools.pairwise(_CUTS):
            aside = self.deviations * 4 * max(near * (1 - near), far * (1 - far))
            starts, ends = (self.starts + share * (self.ends - self.starts) for share in (near, far))
            left = rooms + aside
            found = swept_rooms(walls, domain, starts, ends, np.maximum(left, 0))
            rooms = np.where(found < left, found - aside, rooms)
        return rooms


def swept_rooms(walls: Walls, domain: Domain, starts: Array, ends: Array, limits: Any) -> Array:
    """Return the room along steps, from obstacles and the domain's sides. No step is higher or lower than its ends."""
    plan = Domain(domain.x, domain.y)
    to_sides = np.minimum(plan.room(starts[:, :2]), plan.room(ends[:, :2]))
    return np.minimum(clearances(walls, starts, ends, limits), to_sides + 2 * ROUNDING)  # A start may be on a side.


def least_between(values: Array, starts: Any, stops: Any) -> Array:
    """Return the least of `values[start:stop]` for each of some ranges, none of them empty."""
    return np.minimum.reduceat(np.append(values, 0.0), np.column_stack([starts, stops]).ravel())[::2]


def distances_along(points: Array) -> Array:
    """Return the length of a track up to each of its points."""
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
