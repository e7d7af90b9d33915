"""When and where a scenario's water is closed, from its own shapes and data rather than from a grid."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model.checks import Array
from flow_planner.model.closures import ClosureContext, TimedObstacle, WaterLevel
from flow_planner.model.footprints import Footprints
from flow_planner.model.intervals import NONE, Intervals
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.prisms import MultiPolygon, Prism
from flow_planner.model.rings import areas_of

# A stretch of a track that may touch closed water is cut into this many, this often, to be sure.
PIECES, REFINEMENTS = 8, 3


class Closed(NamedTuple):
    """`name` closes `position` from `since` to `until`."""

    name: str
    position: Array
    since: float
    until: float


class Schedule:
    """All of a scenario's closures, for a hull of this `radius`. It is false if there are none."""

    def __init__(
        self,
        sources: Sequence[TimedObstacle],
        context: ClosureContext,
        radius: float,
        show_time: Callable[[float], str],
    ) -> None:
        self.sources = sources
        self._context = context
        self._radius = radius
        self._show_time = show_time
        times = np.unique(
            np.concatenate([np.empty(0), *(ends for each in sources for ends in each.spans(context)[1:])])
        )
        self.timetable: Array = times[np.isfinite(times) & (times > 0)]  # All the times in any `when`.
        self._covered = {
            source: np.subtract(field.steps[:2], context.zero_of(field))
            for source in sources
            if (field := source.data) and field.steps
        }

    def __bool__(self) -> bool:
        return bool(self.sources)

    @property
    def last_change(self) -> float:
        """The time after which nothing opens or closes."""
        return float(max([0.0, *self.timetable[-1:], *(last for _, last in self._covered.values())]))

    @property
    def outlines(self) -> list[Obstacle]:
        """The shapes at whose boundaries the times of closure change sharply."""
        tides = [source for source in self.sources if isinstance(source, WaterLevel)]
        shoals = [shoal.shape for tide in tides for shoal in tide.closing(self._context.draught)]
        return [*(shape for source in self.sources for shape in source.outlines), *shoals]

    @property
    def outermost(self) -> list[Obstacle]:
        """The `outlines`, with the polygons among them joined, since shoals lie one within another."""
        flat = [shape for shape in self.outlines if isinstance(shape, Prism) and shape.z is None]
        areas = areas_of(shapely.union_all([shape.shape for shape in flat]))
        joined = [MultiPolygon.of(shapely.multipolygons(areas))] if areas else []
        return [*joined, *(shape for shape in self.outlines if shape not in flat)]

    def intervals(self, footprints: Footprints) -> Intervals:
        """Return when anything closes any part of each footprint."""
        return Intervals.union(source.intervals(footprints, self._context) for source in self.sources)

    def intervals_at(self, points: Array, radius: float | None = None) -> Intervals:
        """Return when the hull, or one of another `radius`, would touch closed water at each point."""
        return self.intervals(Footprints.of(points, points, self._radius if radius is None else radius))

    def is_closed(self, points: Array, times: Any) -> Mask:
        """Return whether the hull touches closed water at each point, at one time or at its own."""
        return np.isin(np.arange(len(points)), self.intervals_at(points).during(times, times).places)

    def closed_at(self, position: Array, time: float, latest: float | None = None) -> Closed | None:
        """Return what closes a position at a time, or next does by the `latest`. Of several, it is the last to open."""
        return self.closing(Footprints.of(position[None], position[None], self._radius), time, latest)

    def stretches(self, points: Array, most: int | None = None) -> Footprints:
        """Return the boxes that the hull keeps within from each point to the next. The last is a point.

        With `most`, only that many of the points are used, evenly spread.
        """
        points = points[np.unique(np.linspace(0, len(points) - 1, most).astype(int))] if most else points
        ends = np.concatenate([points[1:], points[-1:]])
        return Footprints.of(np.minimum(points, ends), np.maximum(points, ends), self._radius)

    def first_closed(self, points: Array, time: float, most: int) -> Closed | None:
        """Return what closes the first of a track's `stretches` that is closed at one time."""
        stretches = self.stretches(points, most)
        closed = self.intervals(stretches).during(time, time).places
        return self.closing(stretches.take(closed[:1]), time) if len(closed) else None

    def first_contact(self, starts: Array, ends: Array, reach: float = 0.0) -> tuple[float, Closed] | None:
        """Return when the hull first comes within `reach` of closed water, and what that is.

        It moves straight from each of `starts` to its row of `ends`. A row is a position and then a time.
        """
        for refinement in range(REFINEMENTS + 1):
            if refinement:
                cuts = np.linspace(starts, ends, PIECES + 1, axis=1)
                starts, ends = cuts[:, :-1].reshape(-1, cuts.shape[2]), cuts[:, 1:].reshape(-1, cuts.shape[2])
            swept = Footprints.of(
                np.minimum(starts, ends)[:, :-1], np.maximum(starts, ends)[:, :-1], self._radius + reach
            )
            if not len(touched := np.unique(self.intervals(swept).during(starts[:, -1], ends[:, -1]).places)):
                return None
            # Those after one that begins in closed water add nothing.
            is_inside = self.is_closed(starts[touched, :-1], starts[touched, -1])
            touched = touched[: is_inside.argmax() + 1] if is_inside.any() else touched
            starts = starts[touched]
            ends = ends[touched]
            swept = swept.take(touched)
        closed = self.closing(swept.take([0]), starts[0, -1], ends[0, -1])
        return closed and (max(float(starts[0, -1]), closed.since), closed)

    def along(self, points: Array) -> dict[str, Intervals]:
        """Return when any part of a track is closed, by the name of what closes it."""
        stretches = self.stretches(points)
        found = dict[str, Intervals]()
        for source in self.sources:
            if len((closed := source.intervals(stretches, self._context)).places):
                found[source.name] = Intervals.union([found.get(source.name, NONE), closed.as_one_place()])
        return found

    def least_under_keel(self, positions: Array, times: Array) -> tuple[float, int] | None:
        """Return the least water beyond the draught along a track, and its index; None if no depth is known."""
        for source in self.sources:
            if isinstance(source, WaterLevel):
                depths = source.depths(Footprints.of(positions, positions, self._radius), times, self._context)
                if np.isfinite(depths).any():
                    return float(depths.min()) - self._context.draught, int(depths.argmin())
        return None

    def reopening(self, closed: Closed) -> str:
        """Say when closed water opens, as a clause that can follow its name."""
        if math.isfinite(closed.until):
            return f"opens at {self._show_time(closed.until)}"
        ends = [last for source, (_, last) in self._covered.items() if source.name == closed.name]
        return (
            f"does not open again before its data end, at {self._show_time(ends[0])}" if ends else "does not open again"
        )

    def beyond_data(self, departure: float, arrival: float) -> str:
        """Return a warning if some of a voyage lies outside a closure's data, and otherwise ""."""
        for source, (first, last) in self._covered.items():
            if arrival < math.inf and (departure < first - 1e-3 or last + 1e-3 < arrival):
                assumed = "the lowest water" if isinstance(source, WaterLevel) else "the worst that they show"
                span = f"{self._show_time(first)} to {self._show_time(last)}"
                return f"the data for {source.name} cover only {span}; at other times {assumed} is assumed"
        return ""

    def closing(self, footprint: Footprints, earliest: float, latest: float | None = None) -> Closed | None:
        """Do as `closed_at` does, for one footprint."""
        latest = earliest if latest is None else latest
        each = [source.intervals(footprint, self._context) for source in self.sources]
        if not len((whole := Intervals.union(each).during(earliest, latest)).places):
            return None
        since, until = float(whole.starts[0]), float(whole.ends[0])
        first = max(since, earliest)
        ends = [own.during(first, first).ends.max(initial=-math.inf) for own in each]
        return Closed(self.sources[int(np.argmax(ends))].name, footprint.centres[0], since, until)
