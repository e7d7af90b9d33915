"""A GeoTIFF file as a grid of heights or depths."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.model.checks import Array
from flow_planner.readers.compressed import unpacked
from flow_planner.readers.depths.affine_grid import AffineGrid
from flow_planner.readers.depths.datum import datum_names, find_datum, system_datum_names
from flow_planner.readers.depths.grid_file import OVERVIEW, GridOptions, is_named_as_relief

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PICTURE_BANDS = {"red", "green", "blue", "palette"}
# Whatever the environment says, GDAL is to report the vertical system and any damage, and to place cells as stated.
_SETTINGS = {"GTIFF_REPORT_COMPD_CS": True, "GTIFF_IGNORE_READ_ERRORS": False, "GTIFF_POINT_GEO_IGNORE": False}


@contextlib.contextmanager
def open_geotiff(path: Path, options: GridOptions) -> Iterator["GeoTiff"]:
    """Open a file."""
    with unpacked(path) as plain, open_dataset(path, "GTiff", plain.resolve()) as dataset:
        with as_input_error(path):
            file = GeoTiff(path, dataset, options)
        yield file


@contextlib.contextmanager
def open_dataset(path: Path, driver: str, location: Path) -> Iterator[Any]:
    """Yield rasterio's dataset for the file at `location`, which messages call `path`."""
    rasterio = library("rasterio", f"reading {path.name}")
    with rasterio.Env(**_SETTINGS):
        with as_input_error(path), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # No other driver may have it, as some follow references to other files and hosts.
            dataset = rasterio.open(location, driver=driver)
        with dataset:
            yield dataset


@contextlib.contextmanager
def as_input_error(path: Path) -> Iterator[None]:
    """Report whatever goes wrong as damage to a file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The errors of GDAL, PROJ and rasterio share no other base.
        raise InputError(f"{path} is damaged or cut short ({error.__cause__ or error})") from None


class GeoTiff(AffineGrid):
    """One band of a file, in any coordinate system."""

    def __init__(self, path: Path, dataset: Any, options: GridOptions) -> None:
        import pyproj

        if _PICTURE_BANDS & {kind.name for kind in dataset.colorinterp} or "complex" in dataset.dtypes[0]:
            raise InputError(f"{path} is a picture, not a grid of heights or depths")
        wkt = dataset.crs.to_wkt() if dataset.crs and not dataset.transform.is_identity else ""
        super().__init__(path, options, dataset.shape, np.reshape(dataset.transform, (3, 3)), wkt)
        self._dataset = dataset
        self._band = self._choose_band()
        vertical = next((axis for axis in pyproj.CRS(wkt).axis_info if axis.direction in ("up", "down")), None)
        self.stated_sign = vertical.direction if vertical else None
        self.units = dataset.units[self._band - 1] or (vertical.unit_name if vertical else "")
        self.words = dataset.descriptions[self._band - 1] or ""
        tags = dataset.tags() | dataset.tags(self._band)  # A file that was made from NetCDF keeps its attributes.
        names = [*system_datum_names(wkt), *datum_names(tags)]
        self.datum = find_datum(f"{self.words}; {tags.get('long_name', '')}", names, tags.get("standard_name", ""))
        self.notes.facts = {"variable": self.words or f"band {self._band}"} | self.notes.facts

    def overview(self) -> Array:
        return self._read(out_shape=tuple(min(size, OVERVIEW) for size in self._dataset.shape))

    def read(self, rows: slice, columns: slice) -> Array:
        return self._read(window=((rows.start, rows.stop), (columns.start, columns.stop)))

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
        with as_input_error(self.notes.path):
            stored = self._dataset.read(self._band, masked=True, **part)
        if stored.dtype.kind in "iu" and stored.itemsize > 1:  # The ends of the range are fills, declared or not.
            ends = np.iinfo(stored.dtype)
            stored = np.ma.masked_where(np.isin(stored.data, (ends.max, -ends.max, -ends.max - 1)), stored)
        with np.errstate(all="ignore"):
            values = stored.astype(float).filled(np.nan)
            values = values * self._dataset.scales[self._band - 1] + self._dataset.offsets[self._band - 1]
        return np.where(np.abs(values) < 1e30, values, np.nan)
