"""The stretch of time that a forecast covers."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.dates import date_of, moment, show_date


class Coverage(NamedTuple):
    """The `first` and `last` of some times: seconds from 1970 if they are `dated`, else on their own clock."""

    first: float
    last: float
    dated: bool

    def show(self, time: float) -> str:
        """Format a time on this clock."""
        return show_date(time) if self.dated else f"{time:.10g} s"

    def __str__(self) -> str:
        return f"{self.show(self.first)} to {self.show(self.last)}"


@dataclass(frozen=True)
class Span:
    """The time interval of a forecast. By default it is the interval that all of the flow's data cover.

    Each end is a timezone-aware datetime, text such as "2026-03-01T14:00Z", or a number of seconds. For data without
    dates, a number is a time on the data's own clock.

    Attributes:
        start: The scenario's time 0. For dated data, a number counts from the first time that they all cover.
        end: The time after which the flow is held constant. For dated data, a number counts from `start`.

    Raises:
        InputError: An end is malformed, or is a datetime with no time zone.
    """

    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        checks.assign(self, **{key: moment(given, key) for key, given in vars(self).items() if given is not None})

    @classmethod
    def of(cls, value: Any) -> "Span | None":
        """Convert a scenario's `forecast` argument to a span, or to None if it asks for no forecast.

        Args:
            value: None, a boolean, a `Span`, or a mapping with `start` or `end`.

        Raises:
            InputError: The value is anything else.
        """
        if value is None or isinstance(value, Span):
            return value
        if isinstance(value, bool):
            return cls() if value else None
        if not isinstance(value, Mapping) or not set(value) <= {"start", "end"}:
            raise InputError(f"must be true or {{start, end}}, not {reprlib.repr(value)}", "forecast")
        try:
            return cls(**value)
        except InputError as error:
            raise InputError(error.reason, f"forecast.{error.key}") from None

    @classmethod
    def covering(cls, times: Coverage) -> "Span":
        """Return the span of exactly this interval.

        Args:
            times: The first and last times in s, and whether they count from 1970.
        """
        return cls(date_of(times.first), date_of(times.last)) if times.dated else cls(times.first, times.last)

    def within(self, terms: Mapping[str, Coverage], fields: Mapping[str, Coverage] | None = None) -> Coverage:
        """Resolve the span against the flow's data, and return its first and last times in s on their clock.

        Args:
            terms: The interval that each time-varying flow term covers, by its name in error messages.
            fields: The same for the data of closures. Where there are no such terms, they give the ends that are left
                out. The span may run beyond them.

        Raises:
            InputError: The terms share no interval, or the span is empty or lies outside it.
        """
        shared = _shared(terms) if terms else _overlap(fields) if fields else self._unbounded()
        first = self._place(self.start, "forecast.start", shared, shared.first)
        last = self._place(self.end, "forecast.end", shared, shared.last, first)
        for key, time in (("forecast.start", first), ("forecast.end", last)):
            if terms and not shared.first - 1e-3 <= time <= shared.last + 1e-3:
                raise InputError(f"{shared.show(time)} is outside the times that the flow's data share, {shared}", key)
        if not last - first > 1e-3:
            raise InputError(
                f"must end after it starts, not run from {Coverage(first, last, shared.dated)}", "forecast"
            )
        return Coverage(first, last, shared.dated)

    def _unbounded(self) -> Coverage:
        if self.end is None:
            raise InputError("needs an `end`, since no flow term has several steps in time to follow", "forecast")
        return Coverage(0.0, 0.0, isinstance(self.start, datetime))

    @staticmethod
    def _place(given: Any, key: str, shared: Coverage, default: float, base: float | None = None) -> float:
        if given is None:
            return default
        if not isinstance(given, datetime):
            return given + (shared.first if base is None else base) * shared.dated
        if not shared.dated:
            raise InputError("is a date, but the forecast has none; give seconds", key)
        return given.timestamp()


def _overlap(fields: Mapping[str, Coverage]) -> Coverage:
    """Return the times that the fields share, or else all that any covers. Dated fields come before the rest."""
    dated = any(times.dated for times in fields.values())
    firsts, lasts, _ = zip(*(times for times in fields.values() if times.dated == dated), strict=True)
    return (
        Coverage(max(firsts), min(lasts), dated)
        if max(firsts) < min(lasts)
        else Coverage(min(firsts), max(lasts), dated)
    )


def _shared(terms: Mapping[str, Coverage]) -> Coverage:
    listed = "; ".join(f"{name} runs from {times}" for name, times in terms.items())
    firsts, lasts, kinds = zip(*terms.values(), strict=True)
    if len(set(kinds)) > 1:
        raise InputError(
            f"some flow terms have dates and some do not, so they cannot be lined up: {listed}", "forecast"
        )
    if max(firsts) >= min(lasts):
        raise InputError(
            f"the flow terms share no span of time: {listed}. Terms are summed; "
            "to join files along time, list them in one term, as `path: [a.nc, b.nc]`",
            "forecast",
        )
    return Coverage(max(firsts), min(lasts), kinds[0])
