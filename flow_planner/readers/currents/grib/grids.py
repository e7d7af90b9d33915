"""Where a field's values lie, from the definition of its grid.

ecCodes' own positions follow the stated increment, which real files round or get wrong, and for projections they
ignore the scanning mode. So the axes are made here, from the first point, the last and the count.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.grib import projections
from flow_planner.readers.currents.grib.decoder import Keys
from flow_planner.readers.currents.grib.projections import FIRST_LAT, FIRST_LON, LAST_LAT, LAST_LON
from flow_planner.readers.currents.grib.reduced import ReducedRows
from flow_planner.readers.currents.layout import SampleLayout, Window
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.notes import Notes

MAX_POINTS = 30_000_000
MAX_PROJECTED_POINTS = 10_000_000
MAX_GAUSSIAN_ROWS = 8000

_INCREMENT = "iDirectionIncrementInDegrees"
KEYS = (
    *("gridType", "numberOfDataPoints", "Ni", "Nj", "N", "pl", "scanningMode", "resolutionAndComponentFlags"),
    _INCREMENT,
    *projections.KEYS,
)
_ON_PARALLELS = ("regular_ll", "regular_gg", "reduced_ll", "reduced_gg", "mercator")
_ROTATED = ("rotated_ll", "rotated_gg", "reduced_rotated_gg")
# WMO's flag tables 3.4 and 3.3.
_WESTWARD, _NORTHWARD, _BY_COLUMNS, _ALTERNATING, _OFFSET_ROWS = 128, 64, 32, 16, 15
_ALONG_GRID = 8


@dataclass(frozen=True)
class Definition:
    """A grid as its header states it. Two are equal if their points lie in the same places and order."""

    placement: tuple[Any, ...]
    keys: Keys = field(compare=False)

    @classmethod
    def of(cls, edition: int, keys: Keys) -> "Definition":
        """Take the definition from ecCodes' `KEYS`."""
        if edition == 1 and "scanningMode" in keys:
            keys = keys | {"scanningMode": int(keys["scanningMode"]) & (_WESTWARD | _NORTHWARD | _BY_COLUMNS)}
        unused = (_INCREMENT, "resolutionAndComponentFlags")
        return cls(tuple(item for item in keys.items() if item[0] not in unused), keys)

    @property
    def points(self) -> int:
        """How many values a field has."""
        return int(self.keys.get("numberOfDataPoints", 0))

    @property
    def is_along_grid(self) -> bool:
        """Whether components are said to point along x and y, rather than east and north."""
        return bool(int(self.keys.get("resolutionAndComponentFlags", 0)) & _ALONG_GRID)


class GribGrid:
    """A `layout`, and how a field's values map onto it. A rotated or projected one also has a plane to `place`."""

    layout: SampleLayout

    def __init__(self, definition: Definition, notes: Notes) -> None:
        self._keys = definition.keys
        self._notes = notes
        self._reduced: ReducedRows | None = None
        self.place: projections.Place | None = None
        kind = self._keys.get("gridType", "unknown")
        if kind not in (*_ON_PARALLELS, *_ROTATED, *projections.PLANES) or "scanningMode" not in self._keys:
            raise InputError(
                f"the grid is of a kind that is not read ({kind}); ask for the data on a latitude-longitude grid"
            )
        self._limit = MAX_POINTS if kind in _ON_PARALLELS else MAX_PROJECTED_POINTS
        self._check_size(definition.points)
        try:
            self._lay_out(kind, definition.points)
        except KeyError as error:
            raise InputError(f"the grid's definition lacks {error}; the file may be damaged") from None

    def take(self, values: Any, window: Window) -> Any:
        """Return `values`, which are in the file's order, as `[row, column]` of a window."""
        if self._reduced:
            return self._reduced.take(values, window)
        row, column = np.ix_(*window)
        lines = (column, row, len(self._y)) if self._mode & _BY_COLUMNS else (row, column, len(self._x))
        line, along, length = lines
        if self._mode & _ALTERNATING:
            along = np.where(line % 2, length - 1 - along, along)
        return values[line * length + along]

    def axes_at(self, window: Window) -> list[Any]:
        """Return the directions of increasing x and of y, each as `east + 1j * north` of unit length."""
        if self.place is None:
            return [1, 1j]
        x, y = np.meshgrid(self._x[window[1]], self._y[window[0]])
        here = self.place(x, y)
        step = 1e-3 * abs(self._x[1] - self._x[0])
        ahead = (self.layout.offset(*here, *self.place(*there)) for there in ((x + step, y), (x, y + step)))
        return [np.exp(1j * np.angle(offset)) for offset in ahead]

    def _check_size(self, points: int) -> None:
        if points > self._limit:
            raise InputError(f"the grid has {points:,} points; the limit is {self._limit:,}. Ask for a smaller area")

    def _lay_out(self, kind: str, points: int) -> None:
        keys = self._keys
        self._mode = mode = int(keys["scanningMode"])
        is_reduced = "pl" in keys
        if mode & _OFFSET_ROWS or (is_reduced and mode & (_WESTWARD | _BY_COLUMNS | _ALTERNATING)):
            raise InputError(
                f"the grid's rows are staggered, or reduced and reordered (scanning mode {mode}): not read"
            )
        projections.check_earth(keys)
        rows = int(keys["Nj"])
        columns = max(keys["pl"], default=0) if is_reduced else int(keys["Ni"])
        self._check_size(rows * columns)
        if min(rows, columns) < 2:
            raise InputError(f"the grid is {columns} x {rows}; a flow needs 2 or more samples each way")
        if len(keys["pl"]) != rows if is_reduced else rows * columns != points:
            raise InputError(f"the grid is {columns} x {rows}, but has {points:,} points; the file is damaged")
        if max(abs(keys[FIRST_LAT]), abs(keys.get(LAST_LAT, 0))) > 90.001:
            raise InputError("the grid's corners lie beyond a pole; the file is damaged")
        if max(abs(keys[FIRST_LON]), abs(keys.get(LAST_LON, 0))) > 540:
            raise InputError("the grid's corners have impossible longitudes; the file is damaged")
        if kind in projections.PLANES:
            self.place, (x, y) = projections.plane(keys)
            self._x = x + keys["DxInMetres"] * np.arange(columns) * (-1 if mode & _WESTWARD else 1)
            self._y = y + keys["DyInMetres"] * np.arange(rows) * (1 if mode & _NORTHWARD else -1)
            # Some writers give the southern corner whichever way they scan. The mirror image is then centred.
            if kind == "lambert" and not mode & _NORTHWARD and abs(2 * y - self._y.mean()) < 0.05 * np.ptp(self._y):
                self._notes.add_warning(
                    "the grid runs south from what looks like its southern corner; check its extent"
                )
        else:
            if is_reduced:
                self._reduced = ReducedRows(keys["pl"], keys[FIRST_LON], keys[LAST_LON], points, kind.endswith("gg"))
            self._x = self._reduced.longitudes if self._reduced else self._longitudes(columns)
            self._y = self._latitudes(kind, rows)
            self.place = projections.rotated(keys) if kind in _ROTATED else None
        if self.place is None:
            self.layout = RegularGrid(self._x, self._y, geographic=True)
            return
        lon, lat = self.place(*np.meshgrid(self._x, self._y))
        if not np.isfinite(lon + lat).all():
            raise InputError("the grid reaches off the Earth; the file is damaged")
        self.layout = CurvedGrid(lon, lat, geographic=True)

    def _longitudes(self, count: int) -> Array:
        first = self._keys[FIRST_LON]
        last = self._keys[LAST_LON]
        sign = -1 if self._mode & _WESTWARD else 1
        span = sign * (last - first) % 360
        stated = self._keys.get(_INCREMENT, np.nan) * (count - 1)
        # A grid that goes all the way round may repeat its first columns.
        if span < 1e-6 or (abs(stated - 360 - span) < 0.01 * stated and span < 10):
            span += 360
        if abs(stated - (360 - span)) < 0.02 * stated and not abs(stated - span) < 0.1 * stated:
            self._notes.add_warning(
                "the grid's corners and its scanning mode disagree on east and west; the corners are used"
            )
            span -= 360
        elif abs(stated - span) > max(0.1 * span, 0.001 * count):
            self._notes.assume("the grid's increment does not fit its corners; the corners are used")
        return first + sign * np.linspace(0, span, count)

    def _latitudes(self, kind: str, count: int) -> Array:
        first, last = self._keys[FIRST_LAT], self._keys[LAST_LAT]
        if first != last and (last > first) != bool(self._mode & _NORTHWARD):
            self._notes.add_warning(
                "the grid's corners and its scanning mode disagree on north and south; the corners are used"
            )
        if kind == "mercator":
            return projections.mercator_latitudes(self._keys, count)
        return (
            _gaussian(int(self._keys["N"]), first, last, count)
            if kind.endswith("gg")
            else np.linspace(first, last, count)
        )


def _gaussian(to_pole: int, first: float, last: float, count: int) -> Array:
    """Return the latitudes from `first` to `last` of the Gaussian grid with `to_pole` rows in each hemisphere."""
    from scipy.special import roots_legendre

    if not 0 < 2 * to_pole <= MAX_GAUSSIAN_ROWS:
        raise InputError(f"the Gaussian grid has {2 * to_pole:,} rows; the limit is {MAX_GAUSSIAN_ROWS:,}")
    latitudes = np.degrees(np.arcsin(roots_legendre(2 * to_pole)[0]))
    start, end = (int(np.abs(latitudes - corner).argmin()) for corner in (first, last))
    if abs(end - start) + 1 != count:
        raise InputError(f"the Gaussian grid's corners do not span its {count} rows; the file is damaged")
    return latitudes[np.rint(np.linspace(start, end, count)).astype(int)]
