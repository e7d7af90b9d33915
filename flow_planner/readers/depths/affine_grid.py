"""The base class of grids whose cells are evenly spaced in some coordinate system."""

import functools
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.depths.grid_file import GridFile, GridOptions, GridWindow, check_size
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region, perimeter, wrap


class AffineGrid(GridFile):
    """Rows and columns of a `shape`. The 3 x 3 `affine` takes (column, row, 1) to x and y in the `system`."""

    geographic = True

    def __init__(self, path: Path, options: GridOptions, shape: tuple[int, int], affine: Array, system: str) -> None:
        from flow_planner.readers.systems import converter, system_of

        self.notes = Notes(path)
        self.options = options
        self._shape = shape
        self._affine = affine
        if not system or not np.isfinite(affine).all() or not 1e-24 < abs(np.linalg.det(affine)) < 1e24:
            raise InputError(f"{path} does not say where it lies; export it with its coordinate system")
        x, y = self._own(*(np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * np.reshape(shape, (2, 1))))
        self._convert = converter(system, x, y, self.notes) or (lambda x, y, **_: (x, y))
        horizontal = system_of(system)
        self._in_degrees = horizontal.is_geographic
        self.is_in_feet_in_plan = "foot" in horizontal.axis_info[0].unit_name.lower()
        self.notes.facts["grid"] = f"{shape[1]} x {shape[0]} cells"

    @abstractmethod
    def read(self, rows: slice, columns: slice) -> Array:
        """Return stored values, NaN where missing."""

    def outline(self) -> tuple[Array, Array]:
        lon, lat = self._lonlat(*perimeter((0, self._shape[0], 0, self._shape[1])))
        if not (on_earth := np.isfinite(lon) & (np.abs(lat) < 91)).any():
            raise InputError(f"{self.notes.path} lies off the globe; is its coordinate system right?")
        return lon[on_earth], lat[on_earth].clip(-90, 90)

    def windows(self, region: Region) -> Iterator[GridWindow]:
        if self._in_degrees:
            lon, lat = perimeter(region.lonlat_box)
            x, y = self._convert(lon, lat, direction="INVERSE")
            edges = [(lon + wrap(x - lon, 0) + turn, y) for turn in (-360, 0, 360)]
        else:
            edges = [self._convert(*region.frame.to_lonlat(*perimeter(region.box)), direction="INVERSE")]
        shape = np.array(self._shape)
        for x, y in edges:
            low = np.zeros(2, int)
            high = shape
            if np.isfinite([x, y]).all():  # Otherwise the region is too large for the projection.
                cells = np.linalg.solve(self._affine, [x, y, np.ones(len(x))])[1::-1]
                low, high = (np.clip(end, 0, shape).astype(int) for end in (cells.min(1) - 1, cells.max(1) + 2))
            if (low < high).all():
                check_size(int(np.prod(high - low)))
                values = self.read(*map(slice, low.tolist(), high.tolist()))
                yield GridWindow(values, functools.partial(self._place, region, low))

    def _own(self, row: Array, column: Array) -> Array:
        return self._affine[:2] @ [column, row, np.ones(len(row))]

    def _lonlat(self, row: Array, column: Array) -> tuple[Array, Array]:
        return self._convert(*self._own(row, column))

    def _place(self, region: Region, first: Any, row: Array, column: Array) -> Any:
        lon, lat = self._lonlat(first[0] + row, first[1] + column)
        x, y = region.frame.to_local(lon, np.clip(lat, -90, 90))
        if not np.isfinite([x, y]).all():
            raise InputError(f"{self.notes.path} reaches off the globe; is its coordinate system right?")
        return x + 1j * y
