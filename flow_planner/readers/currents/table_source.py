"""A CSV table as a source of currents."""

from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import LARGEST, Array
from flow_planner.model.units import metres_in, speed_of
from flow_planner.readers.currents.layout import Indices, SampleLayout, Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.meshes import NO_COASTLINE, Scatter
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.polar import from_speed_and_bearing
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.currents.source import MAX_SAMPLES, CurrentSource, without_fills
from flow_planner.readers.currents.speed_units import speed_factors
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import bounds, wrap
from flow_planner.readers.tables.angles import (
    read_bearings,
    read_degrees,
    refuse_magnetic,
    says_degrees,
    warn_if_like_degrees,
)
from flow_planner.readers.tables.cells import Table
from flow_planner.readers.tables.columns import Column, find_velocities
from flow_planner.readers.tables.time_columns import TimeColumns


class TableSource(CurrentSource):
    """One row for each sample; for each time and depth too, if the table has those columns."""

    def __init__(self, path: Path, options: CurrentOptions) -> None:
        self.options = options
        self.notes = Notes(path)
        if options.select or options.components == "grid":
            raise InputError(
                "is for NetCDF and GRIB files, not for tables", "select" if options.select else "components"
            )
        self._table = table = Table(path)
        pair = find_velocities(table.columns, options.variables)
        self.notes.facts["variables"] = [column.heading for column in pair]
        self.is_wind = bool({"wind", "u10"} & set(pair[0].name.split("_")))
        a, b, first, second = table.numbers(*table.positions, *pair)
        for column, values in zip(pair, (first, second), strict=True):
            if np.isnan(values).all():
                raise InputError(f"{path}: the column {column.heading} has no values")
        velocity = self._velocity(pair, first, second)
        self.layout, sample = self._place(*self._checked_positions(a, b))
        # A survey gives every sample its own time and depth, and is still one picture of the flow.
        repeats = len(np.unique(sample)) <= len(sample) / 1.5
        self.times, step = self._read_times(repeats)
        self.levels, level = self._read_levels(repeats, sample)
        self._velocities = self._arrange(velocity, step, level, sample)

    def read(self, window: Window, step: int, level: int) -> Any:
        return self._velocities[step, level].reshape(self.layout.shape)[np.ix_(*window)].ravel()

    def _velocity(self, pair: tuple[Column, Column], first: Array, second: Array) -> Any:
        options, notes = self.options, self.notes
        refuse_magnetic(pair, self._table.title, notes)
        if pair[1].role == "v" or (pair[1].role != "direction" and pair[0].role != "speed" and not options.direction):
            if options.direction:
                raise InputError("is for a table of speed and direction, and this one has u and v", "direction")
            u, v = without_fills(first, second, self._speed_factors(pair), notes)
            return u + 1j * v
        bearing = read_bearings(pair[1], second, notes)
        stated = pair[1].stated_direction
        if (convention := options.direction or stated) is None:
            raise InputError(
                f"the file does not say whether {pair[1].heading} is where the flow goes or where it comes from; "
                "set `direction: to` (usual for currents) or `direction: from` (usual for winds)"
            )
        if stated not in (None, convention):
            notes.add_warning(f"`direction` is {convention}, though the heading is {pair[1].heading}")
        notes.assume(f"each direction is the one {convention} which it flows")
        (factor,) = self._speed_factors(pair[:1])
        return from_speed_and_bearing(first, bearing, factor, convention, notes)

    def _speed_factors(self, columns: tuple[Column, ...]) -> list[float]:
        for column in columns:
            if not self.options.units and len({speed_of(remark) for remark in column.remarks}) > 1:
                self.notes.add_warning(f"of {column.remark!r}, said of {column.name}, only {column.unit} is used")
        return speed_factors({column.heading: column.unit for column in columns}, self.options.units, self.notes)

    def _checked_positions(self, a: Array, b: Array) -> tuple[Array, Array, bool]:
        table, columns = self._table, self._table.positions
        geographic = columns[0].role == "lon" or any(map(says_degrees, columns))
        if geographic:
            a, b = (read_degrees(columns[axis], values, axis, self.notes) for axis, values in enumerate((a, b)))
        for column, values, limit in zip(
            columns, (a, b), (360, 90) if geographic else (LARGEST / 1e6,) * 2, strict=True
        ):
            if len(bad := np.flatnonzero(~(np.abs(values) <= limit))):
                hint = "; are lon and lat swapped?" * bool(geographic and 90 < abs(values[bad[0]]) <= 360)
                found = table.texts(column)[bad[0]]
                raise table.error(bad[0], f"{column.heading} must be a number within ±{limit:g}, not {found!r}{hint}")
        if geographic:
            west, east, _, _ = bounds(a, b, geographic)
            return wrap(a, (west + east) / 2), b, True
        warn_if_like_degrees(columns, a, b, self.notes)
        self.notes.assume("x and y are the scenario's" + ", in metres" * (not columns[0].unit))
        return a * self._metres(columns[0]), b * self._metres(columns[1]), False

    def _metres(self, column: Column) -> float:
        if (metres := metres_in(column.unit or "m")) is None:
            raise InputError(f"{column.heading} is in {column.unit!r}, which is not a known length such as m or km")
        return metres

    def _place(self, a: Array, b: Array, geographic: bool) -> tuple[SampleLayout, Indices]:
        """Return a grid if the positions lie on one, and the sample that each row gives."""
        (across, column), (up, row) = _axis(a), _axis(b)
        count = len(np.unique(row * len(across) + column))
        cells = len(across) * len(up)
        is_even = all(np.ptp(steps) < 0.1 * steps.min() for steps in (np.diff(across), np.diff(up)) if len(steps))
        if count >= 0.6 * cells or (is_even and count >= 3 * max(len(across), len(up)) and cells < 50 * count):
            if count < cells:
                self.notes.add_warning(
                    f"{cells - count} of the {cells} points of the grid have no row, and count as missing"
                )
            return RegularGrid(across, up, geographic), row * len(across) + column
        points, sample = np.unique(a + 1j * b, return_inverse=True)
        self.notes.add_warning(NO_COASTLINE)
        return Scatter(points.real, points.imag, geographic), sample

    def _varying(self, role: str, repeats: bool) -> list[Column]:
        """Return the columns of a role, if the table is to be split up by them."""
        columns = [c for c in self._table.columns if c.role == role and len(set(self._table.texts(c))) > 1]
        if columns and not repeats:
            self.notes.add_warning(f"each position has its own {role}, which is ignored: all rows make up one flow")
        return columns if repeats else []

    def _read_times(self, repeats: bool) -> tuple[TimeAxis, Any]:
        clock = TimeColumns(self._table, self.notes)
        if not (self._varying("time", repeats) and clock.varies):
            return clock.only(), 0
        return clock.steps(wants_dates=not isinstance(self.options.time, float))

    def _read_levels(self, repeats: bool, sample: Indices) -> tuple[Levels, Any]:
        if not (columns := self._varying("depth", repeats)):
            return Levels(), 0
        (numbers,) = self._table.numbers(columns[0])
        if len(blank := np.flatnonzero(np.isnan(numbers))):
            raise self._table.error(blank[0], f"{columns[0].heading} is blank")
        depths, level = np.unique(np.abs(numbers), return_inverse=True)
        if len(np.unique(sample * len(depths) + level)) == len(np.unique(sample)):
            self.notes.assume(f"{columns[0].heading} is taken as the depth of the water, and is ignored")
            return Levels(), 0
        return Levels.flat(depths * self._metres(columns[0])), level

    def _arrange(self, velocity: Any, step: Any, level: Any, sample: Indices) -> Any:
        shape = len(self.times.values), self.levels.count, int(np.prod(self.layout.shape))
        if np.prod(shape, dtype=float) > MAX_SAMPLES:
            raise InputError(
                f"{shape[0]} times, {shape[1]} depths and {shape[2]} positions exceed {MAX_SAMPLES:,} samples"
            )
        arranged = np.full(shape, np.nan, np.complex64)
        arranged[step, level, sample] = velocity
        clash = ~np.isclose(arranged[step, level, sample], velocity, rtol=1e-5, equal_nan=True)
        if clash.any():
            row = int(clash.argmax())
            slots = np.ravel_multi_index((step, level, sample), shape)
            other = self._table.lines[np.flatnonzero(slots == slots[row])[-1]]
            raise self._table.error(
                row, f"line {other} gives another velocity for the same place; keep one, or add a time column"
            )
        return arranged


def _axis(values: Array) -> tuple[Array, Indices]:
    """Return the lines of a grid that would hold the values, and the line of each."""
    distinct, index = np.unique(values, return_inverse=True)
    # Rounding can print one line's coordinate in two ways.
    is_new = np.diff(distinct, prepend=-np.inf) > 1e-6 * np.ptp(distinct)
    lines = distinct[is_new]
    index = (np.cumsum(is_new) - 1)[index]
    if len(lines) < 3:
        return lines, index
    steps = np.diff(lines) / np.median(np.diff(lines))
    whole = np.rint(steps).astype(int)
    # A line that is all land may have been left out of an even grid, and must not be bridged.
    if (
        (whole == 1).mean() >= 0.8
        and whole.min() == 1
        and np.abs(steps / whole - 1).max() < 0.05
        and whole.sum() < 4 * len(lines)
    ):
        places = np.append(0, np.cumsum(whole))
        return np.interp(np.arange(places[-1] + 1), places, lines), places[index]
    return lines, index
