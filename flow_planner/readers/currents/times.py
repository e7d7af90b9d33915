"""A file's time axis, and which of its steps a scenario uses."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.dates import parse_instant, show_date
from flow_planner.model.span import Coverage
from flow_planner.readers.currents.layout import Indices
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.notes import Notes

EPOCH_UNITS = "seconds since 1970-01-01"
# Within one file, a step this many times as long as those on both sides gives a warning.
LONG_STEP = 2.5

Blend = dict[int, float]
"""The weight of each of the file's steps in one snapshot of the flow."""


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Each step's time: in seconds from 1970 if there is a `calendar`; a mere count unless `in_seconds`.

    Where files were joined, `gaps` holds the times on either side of each hole between two, and their names.
    """

    values: Array = field(default_factory=lambda: np.zeros(1))
    calendar: str | None = None
    in_seconds: bool = True
    gaps: tuple[tuple[float, float, str], ...] = ()

    def label(self, value: float) -> str:
        """Format a time for a message, in the form that the `time` key takes."""
        if self.calendar is None:
            return f"{value:.10g}{' s' if self.in_seconds else ''}"
        if self.calendar == "standard":
            return show_date(value)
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
            return instant.timestamp()
        import netCDF4

        try:
            return float(netCDF4.date2num(instant.replace(tzinfo=None), EPOCH_UNITS, self.calendar))
        except ValueError:
            raise InputError(f"{time} is not in the file's {self.calendar} calendar", "time") from None


def coverage_of(axis: TimeAxis, options: CurrentOptions) -> Coverage | None:
    """Return the times that a term follows in a forecast; None if it has only one, or says which it wants."""
    if options.time is not None or options.period is not None or np.ptp(axis.values) == 0:
        return None
    if not axis.in_seconds:
        raise InputError(f"the file's {len(axis.values)} times have no units, so a forecast cannot follow them")
    times = _civil(axis).values
    return Coverage(float(times.min()), float(times.max()), axis.calendar is not None)


def _civil(axis: TimeAxis) -> TimeAxis:
    """Return the axis with a model calendar's dates read as real ones."""
    if axis.calendar in (None, "standard"):
        return axis

    def real(value: float) -> float:
        if (instant := parse_instant(axis.label(value))) is None:
            raise InputError(f"{axis.label(value)}, of the {axis.calendar} calendar, is no real date for a forecast")
        return instant.timestamp()

    gaps = tuple((real(before), real(after), files) for before, after, files in axis.gaps)
    return TimeAxis(np.array([real(value) for value in axis.values]), "standard", gaps=gaps)


def choose_snapshots(
    axis: TimeAxis, options: CurrentOptions, notes: Notes, forecast: Coverage | None = None
) -> dict[float, Blend]:
    """Return the flow's snapshots: by their phase, or by their own time if they follow a `forecast`."""
    follows = forecast is not None and coverage_of(axis, options) is not None
    axis = _civil(axis) if follows else axis
    values, steps = np.unique(axis.values, return_index=True)
    if len(values) < len(axis.values):
        notes.add_warning("some times occur twice; the first of each is used")
    if forecast and follows:
        return {value: _blend(values, steps, value) for value in _followed(axis, values, forecast, notes)}
    if forecast and options.time is None and options.period is None and axis.calendar:
        notes.add_warning(f"the file has {axis}, which is used throughout the forecast")
    if options.time == "mean":
        notes.facts["time_used"] = "the mean"
        return {0.0: dict.fromkeys(steps.tolist(), 1 / len(steps))}
    start = values[0] if options.time is None else _snapped(axis, values, axis.value_of(options.time))
    _refuse_gaps(axis, start, start + (options.period or 0.0))
    if options.period is not None:
        cycle = _cycle(axis, values[values >= start], start, options.period, notes)
        lead = 0.0
        if forecast and forecast.dated and axis.calendar == "standard":
            lead = (start - forecast.first) % options.period
            notes.assume("the cycle is lined up with the forecast by its dates")
        return {lead + phase: _blend(values, steps, value) for phase, value in cycle.items()}
    if len(values) > 1:
        notes.facts["time_used"] = axis.label(start)
        if options.time is None:
            remedy = "set `forecast: true` to use them all; or set `time` to an instant or mean, or set `period`"
            notes.add_warning(f"of {axis}, only the first is used; {remedy}")
        elif start not in values:
            notes.assume(f"{axis.label(start)} is interpolated between the times on either side")
    return {0.0: _blend(values, steps, start)}


def _followed(axis: TimeAxis, values: Array, forecast: Coverage, notes: Notes) -> list[float]:
    """Return the steps within a forecast, and those just outside it that its ends lie between."""
    first = np.searchsorted(values, forecast.first, side="right") - 1
    last = np.searchsorted(values, forecast.last)
    used = values[max(first, 0) : last + 1]
    _refuse_gaps(axis, forecast.first, forecast.last)
    lengths = np.diff(used)
    for step in np.flatnonzero(lengths[1:-1] > LONG_STEP * np.maximum(lengths[:-2], lengths[2:]))[:3] + 1:
        notes.add_warning(
            f"there is no step from {axis.label(used[step])} to {axis.label(used[step + 1])}; it is bridged"
        )
    notes.facts["time_used"] = f"{len(used)} steps from {axis.label(used[0])} to {axis.label(used[-1])}"
    return used.tolist()


def _refuse_gaps(axis: TimeAxis, first: float, last: float) -> None:
    for before, after, files in axis.gaps:
        if first < after and last > before:
            raise InputError(
                f"there is a gap in time from {axis.label(before)} to {axis.label(after)}, between {files}; "
                "add the files that are missing, or keep to one side of it"
            )


def step_slack(values: Array) -> float:
    """Return how far apart two times may be and still mean the same step: days in single precision are rough."""
    return min(60.0, 0.02 * float(np.diff(values).min(initial=np.inf)))


def _snapped(axis: TimeAxis, values: Array, wanted: float) -> float:
    nearest = values[np.abs(values - wanted).argmin()]
    # A daily mean is stamped at noon, and is asked for by its date.
    if abs(nearest - wanted) <= step_slack(values) or (len(values) == 1 and wanted == nearest // 86400 * 86400):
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
        notes.add_warning(f"the times have no units, so the {len(values)} steps are spread evenly over the period")
        return {period * i / len(values): value for i, value in enumerate(values)}
    phases = values - start
    used = phases < period - step_slack(values)
    if used.sum() < 2:
        raise InputError(f"is {period:g} seconds, but the file's steps are {phases[1]:g} seconds apart", "period")
    gap = period - phases[used][-1]
    step = np.diff(phases).max()
    if gap > 1.5 * step:
        problem = f"the file's times span {phases[-1]:g} of the period's {period:g} seconds"
        if gap > period / 2:
            raise InputError(f"{problem}; give a file that covers a whole cycle", "period")
        notes.add_warning(f"{problem}; the rest is interpolated from the last step back to the first")
    if phases[-1] > period + step:
        notes.add_warning(f"of {axis}, only one period from {axis.label(start)} is used, and it repeats")
    notes.facts["time_used"] = f"{used.sum()} steps from {axis.label(start)}, repeating every {period:g} s"
    return dict(zip(phases[used].tolist(), values[used].tolist(), strict=True))
