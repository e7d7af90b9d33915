"""The newest grid of obstacles, and how regularly grids come."""

import math
import statistics
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.rasters import Raster
from flow_planner.onboard.events import GridEvent, GridMeasured, GridUnusable, GridUpdated, GridUpdatesUnread

BLOCKED = 50
MAX_EARLY = 200  # Updates that are kept until their grid comes.
# Grids are a stream once so many have come, over so many seconds. A map that is sent once, or in a burst, is not.
STREAM_GRIDS, STREAM_SECONDS = 5, 2.0


class ObstacleGrid:
    """`raster` is None while nothing is blocked. `refusal` says why the last message could not be used.

    `period` is the usual time between grids, or infinite if they are no stream. Times are steady seconds.
    """

    def __init__(self) -> None:
        self.raster: Raster | None = None
        self.refusal = self.unread_topic = ""
        self.period = math.inf
        self.heard_at = self.renewed_at = 0.0  # The last message, and the last with a new stamp or new cells.
        self._whole: Raster | None = None  # What an update applies to.
        self._early: deque[GridUpdated] = deque(maxlen=MAX_EARLY)
        self._stamp = math.nan
        # A map may be sent again and again with one stamp, so only a stamp that has moved can freeze.
        self._is_stamped = False
        self._intervals: deque[float] = deque(maxlen=15)
        self._began_at: float | None = None

    def take(self, event: GridEvent, time: float) -> None:
        """Take a message. After one that is refused, the last good grid stands."""
        try:
            match event:
                case GridUpdatesUnread(topic):
                    self.unread_topic = topic
                case GridUnusable(reason):
                    raise InputError(reason)
                case GridMeasured() if not _blocked(event).size:  # Its source has finished.
                    self.raster = self._whole = self._began_at = None
                    self.refusal, self.period = "", math.inf
                case GridMeasured(_, _, _, resolution, origin, stamp):
                    cell = checks.number(resolution, "resolution", above=0)
                    self._renew(Raster(_blocked(event), origin.position[:2], cell, origin.yaw), stamp, time)
                    self._catch_up(stamp, time)
                case GridUpdated():
                    self._renew(self._updated(event), event.stamp, time)
        except InputError as error:
            self.refusal, self._whole = str(error), None

    def in_view(self, places: Array) -> Array:
        """Return those of some places that the grid spans. One whose source has finished speaks for them all."""
        if (whole := self._whole) is None:
            return places
        return places[replace(whole, blocked=np.ones_like(whole.blocked)).contains(places)]

    def _catch_up(self, stamp: float, time: float) -> None:
        """Apply the updates that came while their grid was waiting, as for its transform."""
        early, self._early = self._early, deque(maxlen=MAX_EARLY)
        if len(early) == MAX_EARLY and early[0].stamp >= stamp:
            raise InputError("too many of its updates came before it")
        for update in early:
            if update.stamp >= stamp:
                self._renew(self._updated(update), update.stamp, time)

    def _updated(self, update: GridUpdated) -> Raster:
        if (whole := self._whole) is None:
            self._early.append(update)
            raise InputError(self.refusal or "an update came with no whole grid before it")
        blocked = whole.blocked.copy()
        area = np.s_[update.x : update.x + update.width, update.y : update.y + update.height]
        if min(update.x, update.y) < 0 or blocked[area].shape != (update.width, update.height):
            raise InputError("an update lies outside its grid")
        blocked[area] = _blocked(update)
        return Raster(blocked, whole.origin, whole.cell, whole.yaw)

    def _renew(self, whole: Raster, stamp: float, time: float) -> None:
        self._whole = whole
        self.refusal = ""
        self.heard_at = time
        raster = whole if whole.blocked.any() else None
        if not _is_same(raster, self.raster):
            self.raster = raster
        elif self._is_stamped and stamp == self._stamp:
            return
        if self._began_at is None:
            self._began_at = time
            self._intervals.clear()
        else:
            self._intervals.append(time - self.renewed_at)
        if len(self._intervals) >= STREAM_GRIDS - 1 and time >= self._began_at + STREAM_SECONDS:
            self.period = statistics.median(self._intervals)
        self._is_stamped = bool(stamp) and (self._is_stamped or stamp > self._stamp)
        self._stamp, self.renewed_at = stamp, time


def _blocked(grid: GridMeasured | GridUpdated) -> Any:
    values = np.asarray(grid.cells)
    if values.size != grid.width * grid.height:
        raise InputError(f"it has {values.size} cells, not {grid.width} by {grid.height}")
    return (values >= BLOCKED).reshape(grid.height, grid.width).T


def _is_same(one: Raster | None, other: Raster | None) -> bool:
    if one is None or other is None:
        return one is other
    return all(np.array_equal(getattr(one, key), getattr(other, key)) for key in ("origin", "cell", "yaw", "blocked"))
