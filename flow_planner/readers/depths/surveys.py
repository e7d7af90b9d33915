"""Hydrographic surveys in HDF5: the IHO's S-102, and the Bathymetric Attributed Grid (BAG)."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.compressed import unpacked
from flow_planner.readers.depths.affine_grid import AffineGrid
from flow_planner.readers.depths.datum import Datum, find_datum
from flow_planner.readers.depths.geotiff import GeoTiff, as_input_error, open_dataset
from flow_planner.readers.depths.grid_file import OVERVIEW, GridOptions
from flow_planner.readers.gdal import staging

_NO_DATA = 1e6
# The EPSG codes of an axis of depths and one of heights, in metres.
_SIGNS = {6498: "down", 6499: "up"}
# S-100's codes of vertical datums.
_DATUMS = {
    **dict.fromkeys((1, 2, *range(4, 16), 22, 23, 25, 27, 44, 46, 49), "chart datum"),
    **dict.fromkeys((3, 19, 26), "mean sea level"),
    **dict.fromkeys((16, 17, 18, 20, 21, 28, 29, 30), "high water"),
}


def read_s102(path: Path, root: Any, options: GridOptions) -> AffineGrid:
    """Read an open S-102 file, without GDAL: older versions lack its driver, or refuse some files of edition 3."""
    with as_input_error(path):
        return _S102(path, root, options)


class _S102(AffineGrid):
    """The depths of one coverage. Rows run from the south, and the origin is the middle of the first cell."""

    def __init__(self, path: Path, root: Any, options: GridOptions) -> None:
        coverage = root["BathymetryCoverage"]
        grid = _choose_grid(coverage.groups, options.variable)
        (group,) = grid.groups.values()
        self._values = group["values"]
        stated = vars(root) | vars(coverage) | vars(grid)
        order = str(stated.get("sequencingRule.scanDirection", "")).lower()
        if self._values.ndim != 2 or "-" in order or order.startswith(("lat", "north")):
            raise InputError(f"{path} is S-102, but is not a regular grid in rows from the south-west")
        width, height = float(stated["gridSpacingLongitudinal"]), float(stated["gridSpacingLatitudinal"])
        west, south = stated["gridOriginLongitude"] - width / 2, stated["gridOriginLatitude"] - height / 2
        affine = np.array([[width, 0, west], [0, height, south], [0, 0, 1]])
        code = stated.get("horizontalCRS", stated.get("horizontalDatumValue"))
        options = dataclasses.replace(options, positive=options.positive or _SIGNS.get(stated.get("verticalCS", 0)))
        super().__init__(path, options, self._values.shape, affine, f"EPSG:{code}" if code else "")
        # Files from before edition 2.2 state no axis, and some have heights. Their values' signs are checked.
        self.stated_sign = "down"
        self.words = "depth"
        self.units = "m"
        self.datum = _survey_datum(self, _DATUMS.get(stated.get("verticalDatum", 0), ""))
        self.notes.facts = {"format": "S-102", "variable": grid.name} | self.notes.facts

    def overview(self) -> Array:
        return self.read(*(slice(0, size, 1 + size // OVERVIEW) for size in self._shape))

    def read(self, rows: slice, columns: slice) -> Array:
        with as_input_error(self.notes.path):
            depths = np.array(self._values[rows, columns]["depth"], float)
        return np.where(np.abs(depths) < _NO_DATA, depths, np.nan)


def _choose_grid(grids: dict[str, Any], name: str | None) -> Any:
    if name is None and len(grids) == 1:
        return next(iter(grids.values()))
    if name not in grids:
        raise InputError(f"must name one of the file's grids, each on its own datum: {', '.join(grids)}", "variable")
    return grids[name]


@contextlib.contextmanager
def open_bag(path: Path, root: Any, options: GridOptions) -> Iterator[AffineGrid]:
    """Open a BAG file of one resolution with GDAL. `root` is its HDF5 root group."""
    if "varres_refinements" in root["BAG_root"].variables:
        raise InputError(
            f"{path} is a BAG of variable resolution, whose overview may hide its shoals. Convert it with "
            "`gdal_translate -oo MODE=RESAMPLED_GRID -oo RES_STRATEGY=MAX -oo VALUE_POPULATION=MAX "
            "in.bag out.tif`, and set `positive` to up"
        )
    with unpacked(path) as plain, staging() as folder:
        (staged := folder / "survey.bag").symlink_to(plain.resolve())  # GDAL knows a BAG by its name.
        with open_dataset(path, "BAG", staged) as dataset:
            with as_input_error(path):
                file = _Bag(path, dataset, options)
            yield file


class _Bag(GeoTiff):
    """The values are always heights in metres, though GDAL reports an axis of depths."""

    def __init__(self, path: Path, dataset: Any, options: GridOptions) -> None:
        super().__init__(path, dataset, options)
        self.stated_sign = "up"
        self.units = "m"
        metadata = " ".join(f"{key}={value}" for key, value in dataset.tags(ns="xml:BAG").items())
        names = re.findall(r'(?s)(?:VERT_(?:CS|DATUM)\[(?:"|&quot;)|<verticalDatum>.*?<code>)([^"&<]*)', metadata)
        self.datum = _survey_datum(self, "; ".join(names))
        self.notes.facts = {"format": "BAG"} | self.notes.facts


def _survey_datum(file: AffineGrid, name: str) -> Datum:
    datum = find_datum("", [name])
    if not datum.name and file.options.level is None:
        file.notes.add_warning(
            "the survey's vertical datum is not known, so its zero is taken as the water's surface; "
            "set `level` to confirm it"
        )
    return datum
