"""A file's time axis, and which of its steps a scenario uses."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.layout import Indices
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.notes import Notes

EPOCH_UNITS = "seconds since 1970-01-01"
_EPOCH = datetime(1970, 1, 1)
_INSTANT = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:(?:T| +)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?"
    r" *(?:Z|UTC|GMT|([-+])(\d\d?):?(\d\d)?)?)?",
    re.IGNORECASE,
)

Blend = dict[int, float]
"""The weight of each of the file's steps in one snapshot of the flow."""


def parse_instant(text: str) -> datetime | None:
    """Return a year-first date and time in UTC, or None if `text` is not one."""
    if not (match := _INSTANT.fullmatch(text.strip())):
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    offset = timedelta(hours=int(match[8] or 0), minutes=int(match[9] or 0)) * (-1 if match[7] == "-" else 1)
    try:
        return datetime(year, month, day, hour, minute, second) - offset
    except (ValueError, OverflowError):
        return None


def epoch_seconds(instant: datetime) -> float:
    """Return the seconds from 1970 to an instant in UTC."""
    return instant.replace(tzinfo=timezone.utc).timestamp()


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Each step's time: in seconds from 1970 if there is a `calendar`; a mere count unless `in_seconds`."""

    values: Array = field(default_factory=lambda: np.zeros(1))
    calendar: str | None = None
    in_seconds: bool = True

    def label(self, value: float) -> str:
        """Format a time for a message, in the form that the `time` key takes."""
        if self.calendar is None:
            return f"{value:.10g}{' s' if self.in_seconds else ''}"
        if self.calendar == "standard":
            return f"{(_EPOCH + timedelta(seconds=round(value))).isoformat()}Z"
        import netCDF4

        dates: Any = netCDF4.num2date([round(value)], EPOCH_UNITS, self.calendar)
        return f"{dates[0].isoformat()}Z"

    def __str__(self) -> str:
        if len(self.values) == 1:
            return f"1 time, {self.label(self.values[0])}" if self.calendar else "1 time"
        return f"{len(self.values)} times from {self.label(self.values.min())} to {self.label(self.values.max())}"

    def value_of(self, time: str | float) -> float:
        """Return the place on this axis of the user's `time`."""
        if self.calendar is None:
            if isinstance(time, str):
                raise InputError(f"the file has {self} and no dates, so give a number or mean, not {time!r}", "time")
            return time
        if (instant := parse_instant(str(time))) is None:
            example = self.label(self.values[0])
            raise InputError(f"must be mean or an instant such as {example}, not {time!r}", "time")
        if self.calendar == "standard":
            return epoch_seconds(instant)
        import netCDF4

        try:
            return float(netCDF4.date2num(instant, EPOCH_UNITS, self.calendar))
        except ValueError:
            raise InputError(f"{time} is not in the file's {self.calendar} calendar", "time") from None


def choose_snapshots(axis: TimeAxis, options: CurrentOptions, notes: Notes) -> dict[float, Blend]:
    """Return the flow's snapshots, by their time in the scenario."""
    values, steps = np.unique(axis.values, return_index=True)
    if len(values) < len(axis.values):
        notes.doubt("some times occur twice; the first of each is used")
    if options.time == "mean":
        notes.facts["time_used"] = "the mean"
        return {0.0: dict.fromkeys(steps.tolist(), 1 / len(steps))}
    start = values[0] if options.time is None else _snapped(axis, values, axis.value_of(options.time))
    if options.period is not None:
        cycle = _cycle(axis, values[values >= start], start, options.period, notes)
        return {phase: _blend(values, steps, value) for phase, value in cycle.items()}
    if len(values) > 1:
        notes.facts["time_used"] = axis.label(start)
        if options.time is None:
            notes.doubt(f"of {axis}, only the first is used; set `time` to an instant or mean, or set `period`")
        elif start not in values:
            notes.assume(f"{axis.label(start)} is interpolated between the times on either side")
    return {0.0: _blend(values, steps, start)}


def _slack(values: Array) -> float:
    """Return how far apart two times may be and still mean the same step: days in single precision are rough."""
    return min(60.0, 0.02 * float(np.diff(values).min(initial=np.inf)))


def _snapped(axis: TimeAxis, values: Array, wanted: float) -> float:
    nearest = values[np.abs(values - wanted).argmin()]
    # A daily mean is stamped at noon, and is asked for by its date.
    if abs(nearest - wanted) <= _slack(values) or (len(values) == 1 and wanted == nearest // 86400 * 86400):
        return float(nearest)
    if not values[0] <= wanted <= values[-1]:
        raise InputError(f"{axis.label(wanted)} is outside the file, which has {axis}", "time")
    return wanted


def _blend(values: Array, steps: Indices, wanted: float) -> Blend:
    before, share = divmod(float(np.interp(wanted, values, np.arange(len(values)))), 1)
    return {int(steps[int(before) + side]): weight for side, weight in enumerate((1 - share, share)) if weight}


def _cycle(axis: TimeAxis, values: Array, start: float, period: float, notes: Notes) -> dict[float, float]:
    """Return the times in the file that make up one period, by their phase."""
    values = np.union1d(values, [start])
    if len(values) == 1:
        raise InputError(f"needs several times to cycle through, from the start on; the file has {axis}", "period")
    if not axis.in_seconds:
        notes.doubt(f"the times have no units, so the {len(values)} steps are spread evenly over the period")
        return {period * i / len(values): value for i, value in enumerate(values)}
    phases = values - start
    used = phases < period - _slack(values)
    if used.sum() < 2:
        raise InputError(f"is {period:g} seconds, but the file's steps are {phases[1]:g} seconds apart", "period")
    gap, step = period - phases[used][-1], np.diff(phases).max()
    if gap > 1.5 * step:
        problem = f"the file's times span {phases[-1]:g} of the period's {period:g} seconds"
        if gap > period / 2:
            raise InputError(f"{problem}; give a file that covers a whole cycle", "period")
        notes.doubt(f"{problem}; the rest is interpolated from the last step back to the first")
    if phases[-1] > period + step:
        notes.doubt(f"of {axis}, only one period from {axis.label(start)} is used, and it repeats")
    notes.facts["time_used"] = f"{used.sum()} steps from {axis.label(start)}, repeating every {period:g} s"
    return dict(zip(phases[used].tolist(), values[used].tolist(), strict=True))
