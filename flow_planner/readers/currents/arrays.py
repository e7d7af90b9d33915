"""A flow from arrays in memory, read as a file on a regular grid is."""

import dataclasses
import reprlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import moment, show_date
from flow_planner.model.flows import Flow
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario
from flow_planner.model.span import Coverage, Span
from flow_planner.model.units import metres_in, seconds_in
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.currents.resampling import resample
from flow_planner.readers.currents.source import CurrentSource, without_fills
from flow_planner.readers.currents.speed_units import speed_factors
from flow_planner.readers.currents.times import TimeAxis, coverage_of
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region


def with_flow(
    scenario: Scenario,
    u: Any,
    v: Any,
    *,
    x: Any = None,
    y: Any = None,
    lon: Any = None,
    lat: Any = None,
    time: Any = None,
    depth: Any = None,
    period: float | None = None,
    units: str | None = None,
    missing: str = "land",
    is_wind: bool = False,
    name: str = "arrays",
) -> Scenario:
    """Return a scenario with a flow from arrays added to its own, and with the land in that data as obstacles.

    The data are interpolated linearly, and only the part in the domain is read. With several times and no `period`,
    the scenario becomes a forecast. Data with dates are lined up by them with the scenario's other flows.
    xarray's arrays may have their dimensions in any order, and their `units` are used. Give their axes as xarray's too.

    Args:
        scenario: Gives the domain, and for `lon` and `lat` the origin.
        u: The velocity towards the east, or along x, indexed `[time, depth, y, x]` less the axes that are not given.
        v: The same towards the north, or along y.
        x: The grid's x in the scenario's frame, in m. Give this and `y`, or `lon` and `lat`.
        y: Its y.
        lon: The grid's longitudes, in degrees.
        lat: Its latitudes.
        time: The time of each step: `datetime64` in UTC, timezone-aware datetimes, or seconds.
        depth: The depth of each level below the surface, in m. A 2-D scenario takes the one nearest the surface.
        period: The seconds after which the flow repeats, if it does.
        units: The unit of `u` and `v`, such as "cm/s". By default it is their own, or else m/s.
        missing: What NaN, masked values and the area beyond the grid are: "land" or "still" water.
        is_wind: Whether it is a wind, and so may be faster than any current.
        name: What messages and exported routes call the data.

    Raises:
        InputError: The arrays do not fit their axes or the scenario, or the goal or the start is on their land.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"must be a Scenario, not a {type(scenario).__name__}", "scenario")
    given = {"time": time, "depth": depth, "y": y, "lat": lat, "x": x, "lon": lon}
    axes = {key: axis for key, axis in given.items() if axis is not None}
    if set(axes) - {"time", "depth"} not in ({"x", "y"}, {"lon", "lat"}):
        raise InputError("give the grid's x and y, or else its lon and lat")
    if "lon" in axes and scenario.origin is None:
        raise InputError("needs a scenario with an origin, to say where on Earth its domain lies", "lon")
    options = CurrentOptions(units=units, period=period, missing=missing)
    source = _ArraySource(u, v, axes, options, Notes(Path(str(name))), bool(is_wind))

    span, coverage = scenario.forecast, scenario.coverage
    if own := coverage_of(source.times, options):
        others = {f"flow[{i}]": term.steps for i, term in enumerate(scenario.flow) if term.steps}
        coverage = (span or Span()).within(others | {str(name): own})
        # A span that is left open can still narrow to the next flow's times.
        span = Span() if span in (None, Span()) else Span.covering(coverage)
    region = Region(scenario.domain, scenario.origin, scenario.vehicle.radius)
    flow, land, *_ = resample(source, region, coverage)
    source.notes.emit_warnings()
    terms = _lined_up(scenario.flow, flow, coverage)
    return dataclasses.replace(scenario, flow=terms, obstacles=[*scenario.obstacles, *land], forecast=span)


def _lined_up(old: Sequence[Flow], new: SampledFlow, forecast: Coverage | None) -> list[Flow]:
    """Return all the terms, with each dated cycle at its place in a dated forecast, or else in the first such cycle."""
    if forecast and forecast.dated:
        return [_in_phase(term, forecast.first) for term in (*old, new)]
    zeros = [term.began - term.times[0] for term in old if isinstance(term, SampledFlow) and term.began is not None]
    if zeros:
        return [*old, _in_phase(new, zeros[0])]
    return [*old, new if new.began is None else dataclasses.replace(new, time=show_date(new.began))]


def _in_phase(term: Flow, zero: float) -> Flow:
    """Return a term for a clock whose time 0 is this many seconds from 1970."""
    if not isinstance(term, SampledFlow) or term.began is None or term.period is None:
        return term
    return dataclasses.replace(term, times=term.times - term.times[0] + (term.began - zero) % term.period)


class _ArraySource(CurrentSource):
    def __init__(
        self, u: Any, v: Any, axes: dict[str, Any], options: CurrentOptions, notes: Notes, is_wind: bool
    ) -> None:
        self.options = options
        self.notes = notes
        self.is_wind = is_wind
        for key, axis in axes.items():
            if np.ndim(axis) != 1 or not len(axis):
                hints = {0: "; leave out an axis of one value", 1: ""}
                hint = hints.get(np.ndim(axis), "; a curved grid can be read from its file")
                raise InputError(f"must have one dimension and some values, not the shape {np.shape(axis)}{hint}", key)
        self._components = [_in_order(values, key, axes) for key, values in (("u", u), ("v", v))]
        stated = {"u": _units_of(u), "v": _units_of(v)}
        self._factors = speed_factors(stated, options.units or (None if any(stated.values()) else "m/s"), notes)
        self.layout = _grid(axes)
        self.times = _times(axes["time"]) if "time" in axes else TimeAxis()
        self.levels = Levels.flat(_depths(axes["depth"])) if "depth" in axes else Levels()
        self._leading = ["time" in axes, "depth" in axes]

    def read(self, window: Window, step: int, level: int) -> Any:
        layer = tuple(index for index, is_given in zip((step, level), self._leading, strict=True) if is_given)
        rows, columns = window
        # Slices first, since lazy arrays read those cheaply.
        box = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        parts: Any = (np.ma.filled(np.ma.asarray(values[(*layer, *box)], float), np.nan) for values in self._components)
        first, second = (part[np.ix_(rows - rows.min(), columns - columns.min())].ravel() for part in parts)
        u, v = without_fills(first, second, self._factors, self.notes)
        return u + 1j * v


def _in_order(values: Any, key: str, axes: dict[str, Any]) -> Any:
    """Return velocities indexed as the axes are listed."""
    if hasattr(values, "dims"):
        # A plain axis would not say which dimension it is for, and a guess could transpose a square grid.
        if plain := [name for name, axis in axes.items() if not hasattr(axis, "dims")]:
            raise InputError(f"must be xarray's too, as {key} is; or give {key}.values, in the stated order", plain[0])
        names = [axis.dims[0] for axis in axes.values()]
        if sorted(map(str, values.dims)) != sorted(map(str, names)):
            raise InputError(
                f"has the dimensions {list(values.dims)}, but the axes that are given are {names}; "
                "give each one's axis, or select one value of it",
                key,
            )
        for (label, axis), name in zip(axes.items(), names, strict=True):
            if name in axis.indexes and name in values.indexes and not axis.indexes[name].equals(values.indexes[name]):
                raise InputError(f"has other values along {name} than `{label}` has, or has them in another order", key)
        values = values.transpose(*names)
    try:
        values = values if hasattr(values, "shape") else np.array(values, float)
    except (ValueError, TypeError):
        raise InputError(f"must be an array of numbers, not {reprlib.repr(values)}", key) from None
    if values.shape != (shape := tuple(map(len, axes.values()))) or np.dtype(values.dtype).kind not in "iuf":
        form = f"numbers indexed [{', '.join(axes)}], of shape {shape}"
        raise InputError(f"must be {form}, not {values.dtype} of shape {values.shape}", key)
    return values


def _units_of(values: Any) -> str:
    return str(getattr(values, "attrs", {}).get("units", ""))


def _grid(axes: dict[str, Any]) -> RegularGrid:
    if "x" in axes:
        return RegularGrid(_metres(axes["x"], "x"), _metres(axes["y"], "y"), geographic=False)
    lon, lat = (checks.array(axes[key], key, "a list of degrees", None) for key in ("lon", "lat"))
    if np.abs(lat).max() > 90 or np.abs(lon).max() > 360:
        raise InputError("lon must be within ±360 and lat within ±90; are they swapped, or in metres?")
    return RegularGrid(lon, lat, geographic=True)


def _metres(axis: Any, key: str) -> Array:
    if (size := metres_in(_units_of(axis) or "m")) is None:
        raise InputError(f"is in {_units_of(axis)!r}, which is not a known length", key)
    return size * checks.array(axis, key, "a list of numbers", None)


def _depths(axis: Any) -> Array:
    is_upward = str(getattr(axis, "attrs", {}).get("positive", "")).lower() == "up"
    depths = _metres(axis, "depth") * (-1 if is_upward else 1)
    if not is_upward and depths.min() < 0 and depths.max() <= 0:
        raise InputError("must be positive below the surface; change its sign", "depth")
    return depths


def _times(axis: Any) -> TimeAxis:
    times = np.asarray(axis)
    if times.dtype.kind in "Mm":
        is_dated = times.dtype.kind == "M"
        seconds = (times - np.datetime64(0, "s") if is_dated else times) / np.timedelta64(1, "s")
        return TimeAxis(checks.array(seconds, "time", "a list of times", None), "standard" if is_dated else None)
    if all(isinstance(each, datetime) for each in times):
        return TimeAxis(np.array([moment(each, "time").timestamp() for each in times]), "standard")  # type: ignore[union-attr]
    if (size := seconds_in(_units_of(axis) or "s")) is None:
        raise InputError(f"is in {_units_of(axis)!r}; decode it to datetime64 first", "time")
    return TimeAxis(size * checks.array(times, "time", "datetime64, datetimes or seconds", None))
