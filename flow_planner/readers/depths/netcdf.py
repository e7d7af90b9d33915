"""A NetCDF file as a grid of heights or depths."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.netcdf.coordinates import place
from flow_planner.readers.currents.netcdf.masks import MaskFinder
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.depths.datum import Datum, datum_names, find_datum, system_datum_names
from flow_planner.readers.depths.grid_file import (
    OVERVIEW,
    GridFile,
    GridOptions,
    GridWindow,
    check_size,
    is_named_as_relief,
)
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region
from flow_planner.readers.text import name_list, suggestion

_SIGNS = {
    r"sea_floor_depth.*|depth.*|altitude_below.*": "down",
    r"(surface_|bedrock_)?altitude|height(_above.*)?": "up",
}
_NOT_THE_FLOOR = (
    r"uncert|error|std|count|mask|source|flag|wave|mixed|geoid[ _](height|undulation)|_lev\b"
    r"|(sea|water)[ _]surface[ _](height|elevation)"
)


def candidates(variables: Variables) -> list[Variable]:
    """Return the variables that look like the height of the ground, or the depth of the sea."""
    return [variable for variable in _grids(variables) if _is_floor(variable, variables)]


def _is_floor(variable: Variable, variables: Variables) -> bool:
    standard_name = variable.standard_name
    if standard_name.startswith("geoid_height") and not _datum(variable, variables).is_ellipsoid:
        standard_name = ""  # EMODnet gives its sea floor the geoid's standard name.
    words = f"{variable.name} {standard_name} {variable.text('long_name')}"
    return is_named_as_relief(words) and not re.search(_NOT_THE_FLOOR, words.lower())


def _datum(variable: Variable, variables: Variables) -> Datum:
    names = datum_names(variable.attributes)
    if mapping := variables.get(variable.text("grid_mapping")):
        names += datum_names(mapping.attributes)
        names += system_datum_names(mapping.text("crs_wkt") or mapping.text("spatial_ref") or mapping.text("epsg_code"))
    description = "; ".join([variable.name, variable.text("long_name"), variable.text("sdn_parameter_name")])
    return find_datum(description, names or datum_names(variable.file_attributes), variable.standard_name)


def _grids(variables: Variables) -> list[Variable]:
    fields = (v for v in variables.values() if v.is_numeric and len(set(v.dims)) == len(v.dims))
    return [variable for variable in fields if sum(size > 1 for size in variable.shape) == 2]


class NetcdfGrid(GridFile):
    """One variable, on a regular, projected or curvilinear grid."""

    def __init__(self, path: Path, variables: Variables, options: GridOptions) -> None:
        self.notes = Notes(path)
        self.options = options
        self._field = field = self._choose(variables)
        placement = place(field, variables, self.notes)
        if placement is None or len(placement.dims) != 2 or math.prod(placement.layout.shape) != math.prod(field.shape):
            raise InputError(f"found no longitude and latitude, nor x and y, that make a grid of {field.name}")
        self._layout = placement.layout
        self._dims = placement.dims
        self.geographic = placement.layout.geographic
        by_name = (way for pattern, way in _SIGNS.items() if re.fullmatch(pattern, field.standard_name))
        positive = field.text("positive").lower()
        self.stated_sign = positive if positive in ("up", "down") else next(by_name, None)
        self.units = field.units
        self.words = f"{field.name} {field.text('long_name')}"
        self.datum = _datum(field, variables)
        self.is_in_feet_in_plan = 0.3 < (metres_in(placement.a.units) or 1) < 0.31
        self._picks = {dim: 0 for dim in field.dims if dim not in self._dims}
        # Models give the ground under their land some least depth.
        self._masks = MaskFinder(field, placement, self._picks, self._read, variables, self.notes).for_land()
        self.notes.facts |= {"variable": field.name, "grid": str(self._layout)}

    def outline(self) -> tuple[Array, Array]:
        return self._layout.outline()

    def overview(self) -> Array:
        return self._read(tuple(np.arange(0, size, 1 + size // OVERVIEW) for size in self._layout.shape))

    def windows(self, region: Region) -> Iterator[GridWindow]:
        if (patch := self._layout.patch(region)) is None:
            return
        shape = tuple(map(len, patch.window))
        check_size(math.prod(shape))
        a, b = (each.reshape(shape) for each in patch.positions)
        values = self._read(patch.window)
        if (unplaced := np.isnan(a + b)).any():  # Their neighbours have no corners.
            values[ndimage.maximum_filter(unplaced, 3)] = np.nan

        def between_samples(row: Array, column: Array) -> Any:
            i, j = (
                np.clip(np.floor(at - 0.5), 0, n - 2).astype(int) for at, n in zip((row, column), shape, strict=True)
            )
            total: Any = 0
            for next_row, along in enumerate((i + 1.5 - row, row - 0.5 - i)):
                for next_column, across in enumerate((j + 1.5 - column, column - 0.5 - j)):
                    sample = i + next_row, j + next_column
                    total = total + along * across * (self._layout.to_local(region, a[sample], b[sample]) @ [1, 1j])
            return total

        picks = self._picks | dict(zip(self._dims, patch.window, strict=True))
        yield GridWindow(values, between_samples, np.any([mask.land(picks) for mask in self._masks], axis=0))

    def _choose(self, variables: Variables) -> Variable:
        grids = {variable.name: variable for variable in _grids(variables)}
        listing = name_list(grids)
        if (name := self.options.variable) is not None:
            if str(name) not in grids:
                raise InputError(
                    f"the file has no grid {name}{suggestion(str(name), grids)}, but {listing}", "variable"
                )
            return grids[str(name)]
        found = candidates(variables)
        # A survey has its mean beside its least and greatest, whose names only add to the mean's.
        plain = [each for each in found if all(other.name.startswith(each.name) for other in found)]
        if not plain:
            problem = f"several could be: {', '.join(v.name for v in found)}" if found else f"its grids are {listing}"
            raise InputError(f"name the file's heights or depths with `variable`; {problem}")
        if others := [each.name for each in found if each is not plain[0]]:
            self.notes.add_warning(f"{plain[0].name} is preferred to {', '.join(others)}; `variable` chooses")
        return plain[0]

    def _read(self, window: Any) -> Array:
        picks = self._picks | dict(zip(self._dims, window, strict=True))
        return self._field.read(picks, self._dims, ranged=True)
