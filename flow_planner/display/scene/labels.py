"""Putting each label on a side of its place that no route crosses."""

from collections.abc import Hashable, Iterable

import numpy as np
import shapely

from flow_planner.model.checks import Array

SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])  # In order of preference.


class LabelPlacer:
    """A label keeps its side for as long as that is clear, so that it does not jump about as the routes shorten."""

    def __init__(self) -> None:
        self._routes = shapely.MultiLineString()
        self._sides: dict[Hashable, int] = {}

    def avoid(self, routes: Iterable[Array]) -> None:
        """Keep labels off these routes from now on."""
        self._routes = shapely.MultiLineString([shapely.linestrings(each[:, :2]) for each in routes if len(each) > 1])
        shapely.prepare(self._routes)

    def offset(self, key: Hashable, place: Array, reach: Array, half_size: Array) -> Array:
        """Return from a place to the middle of its label: `reach`, mirrored to a side. All are in metres, in plan."""
        middles = place[:2] + SIDES * reach
        is_crossed = shapely.intersects(self._routes, shapely.box(*(middles - half_size).T, *(middles + half_size).T))
        if is_crossed[side := self._sides.get(key, 0)] and not is_crossed.all():
            side = self._sides[key] = int(is_crossed.argmin())
        return SIDES[side] * reach
