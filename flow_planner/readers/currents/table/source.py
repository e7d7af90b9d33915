"""A CSV table as a source of currents."""

from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import LARGEST, Array
from flow_planner.model.dates import parse_instant
from flow_planner.readers.currents.layout import Indices, Layout, Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.meshes import Scatter
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.currents.source import MAX_SAMPLES, CurrentSource, without_fills
from flow_planner.readers.currents.table.cells import Table
from flow_planner.readers.currents.table.columns import Column, find_velocities
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.currents.units import metres_in, seconds_in, speed_factors
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import bounds, wrap

# The numbers by which spreadsheets store the dates from 1982 to 2064.
_SPREADSHEET_DAYS = (30_000, 60_000)


class TableSource(CurrentSource):
    """One row for each sample; for each time and depth too, if the table has those columns."""

    def __init__(self, path: Path, options: CurrentOptions) -> None:
        self.options, self.notes = options, Notes(path)
        if options.select or options.components == "grid":
            raise InputError("is for NetCDF files, not for tables", "select" if options.select else "components")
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
        if pair[1].role == "v" or (pair[1].role != "direction" and pair[0].role != "speed" and not options.direction):
            if options.direction:
                raise InputError("is for a table of speed and direction, and this one has u and v", "direction")
            factors = speed_factors({column.heading: column.unit for column in pair}, options.units, notes)
            u, v = without_fills(first, second, factors, notes)
            return u + 1j * v
        stated = pair[1].stated_direction
        if (convention := options.direction or stated) is None:
            raise InputError(
                f"the file does not say whether {pair[1].heading} is where the flow goes or where it comes from; "
                "set `direction: to` (usual for currents) or `direction: from` (usual for winds)"
            )
        if stated not in (None, convention):
            notes.doubt(f"`direction` is {convention}, though the heading is {pair[1].heading}")
        is_radians = "rad" in pair[1].unit.lower()
        angle = "radians" if is_radians else "degrees"
        notes.assume(f"each direction is the one {convention} which it flows, in {angle} clockwise from true north")
        bearing = np.where(first == 0, 0, second if is_radians else np.radians(second))
        if (impossible := (first < 0) | (np.abs(bearing) > 2 * np.pi + 1e-3)).any():
            notes.doubt("negative speeds, and directions beyond a full turn, are taken as missing")
        factors = speed_factors({pair[0].heading: pair[0].unit}, options.units, notes)
        speed, _ = without_fills(first, first, factors * 2, notes)
        return (
            np.where(impossible, np.nan, speed)
            * (np.sin(bearing) + 1j * np.cos(bearing))
            * (1 if convention == "to" else -1)
        )

    def _checked_positions(self, a: Array, b: Array) -> tuple[Array, Array, bool]:
        table, columns = self._table, self._table.positions
        geographic = columns[0].role == "lon" or columns[0].unit.lower().startswith(("deg", "°"))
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
        self.notes.assume("x and y are the scenario's" + ", in metres" * (not columns[0].unit))
        return a * self._metres(columns[0]), b * self._metres(columns[1]), False

    def _metres(self, column: Column) -> float:
        if (metres := metres_in(column.unit or "m")) is None:
            raise InputError(f"{column.heading} is in {column.unit!r}, which is not a known length such as m or km")
        return metres

    def _place(self, a: Array, b: Array, geographic: bool) -> tuple[Layout, Indices]:
        """Return a grid if the positions lie on one, and the sample that each row gives."""
        (across, column), (up, row) = _axis(a), _axis(b)
        count, cells = len(np.unique(row * len(across) + column)), len(across) * len(up)
        is_even = all(np.ptp(steps) < 0.1 * steps.min() for steps in (np.diff(across), np.diff(up)) if len(steps))
        if count >= 0.6 * cells or (is_even and count >= 3 * max(len(across), len(up)) and cells < 50 * count):
            if count < cells:
                self.notes.doubt(f"{cells - count} of the {cells} points of the grid have no row, and count as missing")
            return RegularGrid(across, up, geographic), row * len(across) + column
        points, sample = np.unique(a + 1j * b, return_inverse=True)
        self.notes.doubt("the samples are scattered and show no coastline; add any land between them as obstacles")
        return Scatter(points.real, points.imag, geographic), sample

    def _varying(self, role: str, repeats: bool) -> list[Column]:
        """Return the columns of a role, if the table is to be split up by them."""
        columns = [c for c in self._table.columns if c.role == role and len(set(self._table.texts(c))) > 1]
        if columns and not repeats:
            self.notes.doubt(f"each position has its own {role}, which is ignored: all rows make up one flow")
        return columns if repeats else []

    def _read_times(self, repeats: bool) -> tuple[TimeAxis, Any]:
        table = self._table
        columns = sorted((c for c in table.columns if c.role == "time"), key=lambda column: column.name != "date")[:2]
        texts = [" ".join(parts) for parts in zip(*map(table.texts, columns), strict=True)]
        instants = {text: parse_instant(text) for text in set(texts)}
        if not self._varying("time", repeats):
            only = instants[texts[0]] if len(instants) == 1 else None
            return TimeAxis(np.array([only.timestamp()]), "standard") if only else TimeAxis(), 0
        if dated := {text: instant.timestamp() for text, instant in instants.items() if instant}:
            if undated := [row for row, text in enumerate(texts) if text not in dated]:
                raise table.error(undated[0], f"the time must be as 2025-06-30T14:00:00Z, not {texts[undated[0]]!r}")
            values, step = np.unique([dated[text] for text in texts], return_inverse=True)
            return TimeAxis(values, "standard"), step
        try:
            (numbers,) = table.numbers(columns[0])
        except InputError:
            numbers = np.full(len(texts), np.nan)
        if len(blank := np.flatnonzero(np.isnan(numbers))):
            raise table.error(
                blank[0], f"the time must be seconds, or as 2025-06-30T14:00:00Z, not {texts[blank[0]]!r}"
            )
        unit = seconds_in(columns[0].unit.partition(" since")[0])
        values, step = np.unique(numbers, return_inverse=True)
        if unit is None and _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1] and values[-1] - values[0] < 1000:
            problem = "looks like a spreadsheet's count of days; write dates as 2025-06-30T14:00:00Z"
            raise table.error(0, f"the time {texts[0]} {problem}, or put the unit in the heading, as `time (s)`")
        if unit is None:
            self.notes.doubt(f"{columns[0].heading} has no units, so seconds are assumed")
        return TimeAxis(values * (unit or 1)), step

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
    lines, index = distinct[is_new], (np.cumsum(is_new) - 1)[index]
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
