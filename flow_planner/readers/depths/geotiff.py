"""A GeoTIFF file as a grid of heights or depths."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.model.checks import Array
from flow_planner.readers.depths.grid_file import (
    OVERVIEW,
    GridFile,
    GridOptions,
    GridWindow,
    check_size,
    is_named_as_relief,
)
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region, perimeter, wrap

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURE_BANDS = {"red", "green", "blue", "palette"}


@contextlib.contextmanager
def open_geotiff(path: Path, options: GridOptions) -> Iterator["GeoTiff"]:
    """Open a file."""
    rasterio = library("rasterio", f"reading {path.name}")
    with contextlib.ExitStack() as stack:
        with _as_input_error(path), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # No other driver may have it, as some follow references to other files and hosts.
            file = GeoTiff(path, stack.enter_context(rasterio.open(path.resolve(), driver="GTiff")), options)
        yield file


@contextlib.contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The errors of GDAL, PROJ and rasterio share no other base.
        raise InputError(f"{path} is damaged or cut short ({error.__cause__ or error})") from None


class GeoTiff(GridFile):
    """One band of a file, in any coordinate system."""

    geographic = True

    def __init__(self, path: Path, dataset: Any, options: GridOptions) -> None:
        import pyproj

        from flow_planner.readers.systems import converter

        self.notes, self.options, self._dataset = Notes(path), options, dataset
        if _PICTURE_BANDS & {kind.name for kind in dataset.colorinterp} or "complex" in dataset.dtypes[0]:
            raise InputError(f"{path} is a picture, not a grid of heights or depths")
        self._affine = np.reshape(dataset.transform, (3, 3))
        if not dataset.crs or dataset.transform.is_identity or not 1e-24 < abs(np.linalg.det(self._affine)) < 1e24:
            raise InputError(f"{path} does not say where it lies; export it with its coordinate system")
        x, y = self._own(*(np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * np.reshape(dataset.shape, (2, 1))))
        self._convert = converter(wkt := dataset.crs.to_wkt(), x, y, self.notes) or (lambda x, y, **_: (x, y))
        system = pyproj.CRS(wkt)
        self._in_degrees, self._band = system.is_geographic, self._choose_band()
        vertical = next((axis for axis in system.axis_info if axis.direction in ("up", "down")), None)
        self.stated_sign = vertical.direction if vertical else None
        self.is_ellipsoidal = bool(vertical and "ellipsoidal" in vertical.name.lower())
        self.is_in_feet_in_plan = "foot" in system.axis_info[0].unit_name.lower()
        self.units = dataset.units[self._band - 1] or (vertical.unit_name if vertical else "")
        self.words = dataset.descriptions[self._band - 1] or ""
        self.notes.facts |= {
            "variable": self.words or f"band {self._band}",
            "grid": "{} x {} cells".format(*dataset.shape[::-1]),
        }

    def outline(self) -> tuple[Array, Array]:
        lon, lat = self._lonlat(*perimeter((0, self._dataset.height, 0, self._dataset.width)))
        if not (on_earth := np.isfinite(lon) & (np.abs(lat) < 91)).any():
            raise InputError(f"{self.notes.path} lies off the globe; is its coordinate system right?")
        return lon[on_earth], lat[on_earth].clip(-90, 90)

    def overview(self) -> Array:
        return self._read(out_shape=tuple(min(size, OVERVIEW) for size in self._dataset.shape))

    def windows(self, region: Region) -> Iterator[GridWindow]:
        if self._in_degrees:
            lon, lat = perimeter(region.lonlat_box)
            x, y = self._convert(lon, lat, direction="INVERSE")
            edges = [(lon + wrap(x - lon, 0) + turn, y) for turn in (-360, 0, 360)]
        else:
            edges = [self._convert(*region.frame.to_lonlat(*perimeter(region.box)), direction="INVERSE")]
        shape = np.array(self._dataset.shape)
        for x, y in edges:
            low, high = np.zeros(2, int), shape
            if np.isfinite([x, y]).all():  # Otherwise the region is too large for the projection.
                cells = np.linalg.solve(self._affine, [x, y, np.ones(len(x))])[1::-1]
                low, high = (np.clip(end, 0, shape).astype(int) for end in (cells.min(1) - 1, cells.max(1) + 2))
            if (low < high).all():
                check_size(int(np.prod(high - low)))
                values = self._read(window=tuple(zip(low.tolist(), high.tolist(), strict=True)))
                yield GridWindow(values, functools.partial(self._place, region, low))

    def _choose_band(self) -> int:
        names = [name or str(number + 1) for number, name in enumerate(self._dataset.descriptions)]
        if (chosen := self.options.variable) is not None:
            for number, name in enumerate(names, 1):
                if str(chosen).lower() in (name.lower(), str(number)):
                    return number
            raise InputError(f"must be one of the bands {', '.join(names[:20])}, not {chosen}", "variable")
        band = next((number for number, name in enumerate(names, 1) if is_named_as_relief(name)), None)
        if band is None and len(names) > 1:
            self.notes.add_warning(f"the first of {len(names)} bands is used; `variable` chooses another")
        return band or 1

    def _read(self, **part: Any) -> Array:
        with _as_input_error(self.notes.path):
            stored = self._dataset.read(self._band, masked=True, **part)
        if stored.dtype.kind in "iu" and stored.itemsize > 1:  # The ends of the range are fills, declared or not.
            ends = np.iinfo(stored.dtype)
            stored = np.ma.masked_where(np.isin(stored.data, (ends.max, -ends.max, -ends.max - 1)), stored)
        with np.errstate(all="ignore"):
            values = stored.astype(float).filled(np.nan)
            values = values * self._dataset.scales[self._band - 1] + self._dataset.offsets[self._band - 1]
        return np.where(np.abs(values) < 1e30, values, np.nan)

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
