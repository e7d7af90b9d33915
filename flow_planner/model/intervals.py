"""Intervals of time, for many places at once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.ragged import ragged

MAX_ROWS = 10_000_000


class Intervals(NamedTuple):
    """Row `i` says that `places[i]` is closed from `starts[i]` to `ends[i]`. Either may be infinite."""

    places: Any
    starts: Array
    ends: Array

    @classmethod
    def union(cls, parts: Iterable["Intervals"]) -> "Intervals":
        """Return the rows sorted by place and time, with those that meet joined."""
        places, starts, ends = map(np.concatenate, zip(NONE, *parts, strict=True))
        places = np.tile(places, 2)
        times = np.concatenate([starts, ends])
        is_end = np.arange(len(times)) >= len(starts)
        order = np.lexsort((is_end, times, places))
        depth = np.cumsum(1 - 2 * is_end[order])
        first, last = order[(depth == 1) & ~is_end[order]], order[depth == 0]
        return cls(places[first], times[first], times[last])

    @classmethod
    def where_positive(cls, times: Array, excess: Array, beyond: Any) -> "Intervals":
        """Return when each row of `excess` is over 0, if it is linear between `times`.

        Before and after them, the rows that `beyond` picks are closed, and the rest are open.
        """
        outside = np.asarray(beyond)[:, None]
        edge = np.zeros_like(outside)
        places, steps = np.nonzero(np.diff(np.hstack([edge, outside, excess > 0, outside, edge])))
        before, after = (np.clip(steps - back, 0, len(times) - 1) for back in (2, 1))
        low, high = excess[places, before].astype(float), excess[places, after].astype(float)
        share = np.divide(low, low - high, out=np.zeros(len(low)), where=before != after)
        crossings = times[before] + share * (times[after] - times[before])
        crossings[steps == 0], crossings[steps == len(times) + 2] = -np.inf, np.inf
        return cls(places[::2], crossings[::2], crossings[1::2])

    def where(self, rows: Any) -> "Intervals":
        """Return some of the rows."""
        return Intervals(self.places[rows], self.starts[rows], self.ends[rows])

    def of(self, places: Any) -> "Intervals":
        """Return the same rows, for the places that the present numbers index."""
        return self._replace(places=places[self.places])

    def as_one_place(self) -> "Intervals":
        """Return when any of the places is closed."""
        return Intervals.union([self._replace(places=0 * self.places)])

    def gaps(self, first: float, last: float) -> list[tuple[float, float]]:
        """Return when one place is open, between two times."""
        opens, closes = np.append(-np.inf, self.ends).clip(min=first), np.append(self.starts, np.inf).clip(max=last)
        return [(start, end) for start, end in zip(opens.tolist(), closes.tolist(), strict=True) if start < end]

    def for_each(self, places: Any) -> "Intervals":
        """Return every one of the intervals for each of some places."""
        if (count := len(places)) * len(self.starts) > MAX_ROWS:
            raise InputError(
                f"{len(self.starts):,} closings of each of {count:,} cells are over the limit of {MAX_ROWS:,} in all; "
                "list fewer, or make the `forecast` shorter"
            )
        return Intervals(np.repeat(places, len(self.starts)), np.tile(self.starts, count), np.tile(self.ends, count))

    def within(self, spans: "Intervals") -> "Intervals":
        """Return the parts of the rows that lie in one place's `spans`."""
        first, last = np.searchsorted(spans.ends, self.starts, "right"), np.searchsorted(spans.starts, self.ends)
        rows, serial = ragged(np.maximum(last - first, 0))
        span = first[rows] + serial
        starts, ends = np.maximum(self.starts[rows], spans.starts[span]), np.minimum(self.ends[rows], spans.ends[span])
        return Intervals(self.places[rows], starts, ends)

    def during(self, starts: Any, ends: Any) -> "Intervals":
        """Return the rows that overlap the time from `starts` to `ends`: one for all places, or one for each."""
        starts, ends = (each[self.places] if np.ndim(each) else each for each in (starts, ends))
        return self.where((self.starts <= ends) & (self.ends > starts))


NONE = Intervals(np.empty(0, np.int64), np.empty(0), np.empty(0))
