"""What closes water for spans of time: a timetable, a limit on the weather, or the height of tide."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array, is_list
from flow_planner.model.dates import Moment, moment
from flow_planner.model.footprints import Footprints
from flow_planner.model.intervals import Intervals
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.units import LENGTH

MAX_SPANS = 1000
# A time of closure is within this many seconds of the scenario's time 0: ten years.
MAX_SECONDS = 3.2e8
ONLY_IN_2D = "applies only in 2-D; in 3-D, give the bathymetry a fixed `level`"


class ClosureContext(NamedTuple):
    """What a closure needs of its scenario."""

    seconds: Callable[[Moment, str], float]  # converts a time to the scenario's clock
    epoch: float  # time 0, in seconds from 1970
    undated_zero: float  # time 0, on the clock of data that has no dates
    draught: float

    def zero_of(self, data: SampledField) -> float:
        """Return the scenario's time 0 on a field's clock."""
        return self.epoch if data.dated else self.undated_zero


class TimedObstacle(ABC):
    """Something that blocks some water at some times."""

    name: str
    when: Any = None

    def spans(self, context: ClosureContext) -> Intervals:
        """Return `when` on the scenario's clock, as the intervals of one place. With none, that is all time.

        Args:
            context: The scenario's clock.
        """
        rows = self.when or [(None, None)]
        spans = np.tile([-math.inf, math.inf], (len(rows), 1))
        for index, side in np.ndindex(spans.shape):
            if rows[index][side] is not None:
                spans[index, side] = context.seconds(rows[index][side], "when")
        for index in np.flatnonzero((np.abs(spans) > MAX_SECONDS).any(axis=1, where=np.isfinite(spans)))[:1]:
            raise InputError(
                f"when[{index}] of {self.name} is over ten years from the scenario's start; null leaves an end open"
            )
        for index in np.flatnonzero(spans[:, 0] >= spans[:, 1])[:1]:
            raise InputError(f"when[{index}] of {self.name} must end after it starts")
        return Intervals.union([Intervals(np.zeros(len(spans), np.int64), *spans.T)])

    @property
    def has_dates(self) -> bool:
        """Whether any of its times are dates, so that the scenario needs them too."""
        is_dated = self.data and self.data.steps and self.data.dated
        return bool(is_dated) or any(isinstance(time, datetime) for span in self.when or () for time in span)

    @property
    def outlines(self) -> tuple[Obstacle, ...]:
        """The shapes at whose boundaries it changes sharply."""
        return ()

    @property
    def data(self) -> SampledField | None:
        """The field that decides when it blocks, if one does."""
        return None

    @abstractmethod
    def intervals(self, footprints: Footprints, context: ClosureContext) -> Intervals:
        """Return when it blocks any part of each footprint, on the scenario's clock.

        Args:
            footprints: Where to look.
            context: The scenario's clock and draught.
        """


@dataclass(frozen=True, eq=False)
class Closure(TimedObstacle):
    """An obstacle that blocks only at some times, such as a bridge, a lock or a firing range.

    Attributes:
        shape: A `Circle` or a `Polygon`, or a list of them.
        when: Up to 1,000 of `(from, to)`, each a timezone-aware datetime, text such as "2026-03-01T14:00Z", or seconds
            on the scenario's clock. None leaves an end open.
        name: What messages call it.

    Raises:
        InputError: A time is malformed.
    """

    shape: Any
    when: Any = field()
    name: str = "a closure"

    def __post_init__(self) -> None:
        shapes = checks.several(self.shape)
        if not shapes or not all(isinstance(shape, Obstacle) for shape in shapes):
            raise InputError(f"must be a Circle or a Polygon, not {reprlib.repr(self.shape)}", "shape")
        checks.assign(self, shape=shapes, when=checked_when(self.when), name=checked_name(self.name))

    @property
    def outlines(self) -> tuple[Obstacle, ...]:
        return self.shape

    def intervals(self, footprints: Footprints, context: ClosureContext) -> Intervals:
        touched = np.logical_or.reduce([shape.touches(footprints) for shape in self.shape])
        return self.spans(context).for_each(np.flatnonzero(touched))


@dataclass(frozen=True, eq=False)
class Limit(TimedObstacle):
    """Water that is closed where and while a field is past a value. In 3-D it is closed at every height.

    Before and after the field's times, all that it ever closes is closed.

    Attributes:
        field: The quantity, such as the height of waves.
        above: Values over this close the water.
        below: Values under this do. Give either, or both.
        name: What messages call it.
        when: The only times at which it applies, as a `Closure` has them; or None for all.

    Raises:
        InputError: Neither value is given, or they leave nothing open.
    """

    field: SampledField
    above: float | None = None
    below: float | None = None
    name: str = "a limit"
    when: Any = None

    def __post_init__(self) -> None:
        _check_field(self.field, "field")
        given = {
            key: checks.number(value, key) for key in ("above", "below") if (value := getattr(self, key)) is not None
        }
        if not given:
            raise InputError("needs `above` or `below`: the value past which the water is closed")
        if given.get("below", -math.inf) >= given.get("above", math.inf):
            raise InputError(f"must be less than `above`, {given['above']:g}, or nothing is ever open", "below")
        checks.assign(
            self, **given, name=checked_name(self.name), when=None if self.when is None else checked_when(self.when)
        )

    @property
    def data(self) -> SampledField:
        return self.field

    def intervals(self, footprints: Footprints, context: ClosureContext) -> Intervals:
        limits = [(limit, sign) for limit, sign in ((self.above, 1), (self.below, -1)) if limit is not None]
        parts = (self.field.beyond(footprints, np.full(len(footprints.lows), limit), sign) for limit, sign in limits)
        return _shifted(Intervals.union(parts), context.zero_of(self.field)).within(self.spans(context))


@dataclass(frozen=True, eq=False)
class Shoal:
    """An area and its least depth.

    Attributes:
        shape: A `Circle` or a `Polygon`.
        depth: In m below the datum; negative for ground that dries.

    Raises:
        InputError: A value is malformed.
    """

    shape: Any
    depth: float

    def __post_init__(self) -> None:
        if not isinstance(self.shape, Obstacle):
            raise InputError(f"must be a Circle or a Polygon, not {type(self.shape).__name__}", "shape")
        checks.assign(self, depth=checks.number(self.depth, "depth", LENGTH))


@dataclass(frozen=True, eq=False)
class WaterLevel(TimedObstacle):
    """The height of tide, which closes each shoal while it has less water than the vehicle's `draught`. For 2-D only.

    Before and after its times, the water is taken to be at its lowest height, or at the datum if that is lower.

    Attributes:
        heights: In m above the datum of the shoals' depths.
        shoals: A list of `Shoal`. Where they overlap, the least depth holds.
        depth_elsewhere: The least depth outside them in m, or None if that is not known. It must be deep enough.
        name: What messages call the water that it closes.

    Raises:
        InputError: A value is malformed.
    """

    heights: SampledField
    shoals: Any = ()
    depth_elsewhere: float | None = None
    name: str = "shallow water"

    def __post_init__(self) -> None:
        _check_field(self.heights, "heights")
        if not isinstance(self.shoals, list | tuple) or not all(isinstance(each, Shoal) for each in self.shoals):
            raise InputError("must be a list of Shoal", "shoals")
        if self.depth_elsewhere is not None:
            checks.assign(self, depth_elsewhere=checks.number(self.depth_elsewhere, "depth_elsewhere", LENGTH))
        checks.assign(
            self, shoals=tuple(sorted(self.shoals, key=lambda shoal: shoal.depth)), name=checked_name(self.name)
        )

    @property
    def data(self) -> SampledField:
        return self.heights

    @property
    def lowest(self) -> float:
        """The height in m that is assumed where there is no data."""
        return min(float(self.heights.values.min()), 0.0)

    def closing(self, draught: float) -> tuple[Shoal, ...]:
        """Return the shoals that may be too shallow.

        Args:
            draught: The water that the vehicle needs, in m.
        """
        return tuple(shoal for shoal in self.shoals if shoal.depth + self.lowest < draught)

    def intervals(self, footprints: Footprints, context: ClosureContext) -> Intervals:
        depths = _least_depths(self.closing(context.draught), footprints)
        over = np.flatnonzero(np.isfinite(depths))
        closed = self.heights.beyond(footprints.take(over), context.draught - depths[over], -1, held=self.lowest)
        return _shifted(closed.of(over), context.zero_of(self.heights))

    def depths(self, footprints: Footprints, times: Array, context: ClosureContext) -> Array:
        """Return the least depth of water in m at each footprint, at its own time; infinite where it is not known.

        Args:
            footprints: Where to look.
            times: In s on the scenario's clock.
            context: The scenario's clock.
        """
        times = times + context.zero_of(self.heights)
        steps = self.heights.steps
        heights = self.heights.at(footprints.centres, times)
        if steps:
            heights[(times < steps.first) | (times > steps.last)] = self.lowest
        elsewhere = math.inf if self.depth_elsewhere is None else self.depth_elsewhere
        return np.minimum(_least_depths(self.shoals, footprints), elsewhere) + heights


def checked_when(when: Any) -> tuple[tuple[Moment | None, Moment | None], ...]:
    """Return a list of `[from, to]` as instants, seconds or None. A lone pair is a list of one."""
    spans = [when] if is_list(when) and len(when) == 2 and not any(map(is_list, when)) else when
    if not (is_list(spans) and all(is_list(span) and len(span) == 2 for span in spans)):
        raise InputError(f"must be a list of [from, to], not {reprlib.repr(when)}", "when")
    if not 1 <= len(spans) <= MAX_SPANS:
        raise InputError(f"must list 1 to {MAX_SPANS:,} spans of time, not {len(spans):,}", "when")

    def end(value: Any, index: int) -> Moment | None:
        return None if value is None else moment(value, f"when[{index}]")

    checked = tuple((end(start, index), end(stop, index)) for index, (start, stop) in enumerate(spans))
    for index, (start, stop) in enumerate(checked):
        if start is not None and type(start) is type(stop) and not start < stop:  # type: ignore[operator]
            raise InputError("must end after it starts", f"when[{index}]")
    return checked


def checked_name(name: Any) -> str:
    """Return a closure's name, if it is a line of text."""
    if not isinstance(name, str) or not 0 < len(name.strip()) <= 200 or not name.isprintable():
        raise InputError(f"must be a line of text of up to 200 characters, not {reprlib.repr(name)}", "name")
    return name.strip()


def _check_field(value: Any, key: str) -> None:
    if not isinstance(value, SampledField):
        raise InputError(f"must be a SampledField, not {type(value).__name__}", key)


def _least_depths(shoals: tuple[Shoal, ...], footprints: Footprints) -> Array:
    depths = np.full(len(footprints.lows), np.inf)
    rest = np.arange(len(footprints.lows))
    for shoal in shoals:
        touched = shoal.shape.touches(footprints.take(rest))
        depths[rest[touched]] = shoal.depth
        rest = rest[~touched]
    return depths


def _shifted(intervals: Intervals, zero: float) -> Intervals:
    return Intervals(intervals.places, intervals.starts - zero, intervals.ends - zero)
