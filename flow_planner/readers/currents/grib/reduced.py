"""Reduced grids, whose rows have fewer points towards the poles, seen as regular ones."""

from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.readers.currents.layout import Window

# GRIB 1 rounds corners to a thousandth of a degree.
_SLACK = 1.001e-3


class ReducedRows:
    """Each row is interpolated to the `longitudes` of the longest."""

    def __init__(self, lengths: tuple[int, ...], west: float, east: float, points: int, is_gaussian: bool) -> None:
        stated = np.array(lengths)
        span = (east - west) % 360 or 360.0
        self._wraps = stated.sum() == points and span + 1.5 * 360 / stated.max() > 360
        self._counts = stated
        self._starts = np.full(len(stated), west)
        self._steps = 360 / np.maximum(stated, 1)
        if is_gaussian and not self._wraps:
            # The lengths are those of whole parallels, of which the file has the points between its corners.
            first, last = np.ceil((west - _SLACK) / self._steps), np.floor((west + span + _SLACK) / self._steps)
            self._counts = np.minimum(last - first + 1, stated).astype(int)
            self._starts = first * self._steps
        elif not self._wraps:
            self._steps = span / np.maximum(stated - 1, 1)
        if self._counts.sum() != points:
            raise InputError(f"the reduced grid's rows add up to {self._counts.sum():,} points, but it has {points:,}")
        self._offsets = np.cumsum(self._counts) - self._counts
        longest = self._counts.argmax()
        self.longitudes = self._starts[longest] + self._steps[longest] * np.arange(self._counts[longest])

    def take(self, values: Any, window: Window) -> Any:
        """Return a window's values. As elsewhere, one is missing where the nearest is, and others count as zero."""
        row, column = np.ix_(*window)
        counts = np.maximum(self._counts[row], 1)
        place = (self.longitudes[column] - self._starts[row]) / self._steps[row]
        before = np.floor(place).astype(int)
        indices = (index % counts if self._wraps else np.clip(index, 0, counts - 1) for index in (before, before + 1))
        west, east = (values[np.minimum(self._offsets[row] + index, len(values) - 1)] for index in indices)
        share = place - before
        blend = (1 - share) * np.nan_to_num(west) + share * np.nan_to_num(east)
        return np.where(np.isnan(np.where(share > 0.5, east, west)) | (self._counts[row] == 0), np.nan, blend)
