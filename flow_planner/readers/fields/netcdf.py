"""One variable of a NetCDF file, read as the real part of a velocity."""

from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.netcdf.coordinates import place
from flow_planner.readers.currents.netcdf.dimensions import Dimensions
from flow_planner.readers.currents.netcdf.roles import role
from flow_planner.readers.currents.netcdf.staggering import Component
from flow_planner.readers.currents.netcdf.steps import read_issue
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import name_list, suggestion

# A water level's standard names, and then its customary names.
_LEVEL = (
    r"(tidal_)?(sea|water)_surface_(height|elevation)(_above_\w+)?",
    r"zos|zeta|ssh|eta|(surf_?)?el(ev(ation)?)?|(water_?|sea_?)level|wl|tide(_?height)?|(mesh2d_)?s1",
)


class NetcdfField(CurrentSource):
    """The variable with this `name`; with none, the water level."""

    def __init__(self, path: Path, variables: Variables, name: str | None, options: CurrentOptions) -> None:
        self.options = options
        self.notes = Notes(path)
        self._field = field = _choose(variables, name)
        if (placement := place(field, variables, self.notes)) is None:
            raise InputError(f"found no longitude and latitude, nor x and y, that place {field.name}")
        self._placement = placement
        self.layout = placement.layout
        part = Component(field, placement.dims, (0,) * len(placement.dims))
        self._dimensions = Dimensions((part, part), placement, options.select, False, variables, self.notes)
        self.times = self._dimensions.steps.times
        self.levels = self._dimensions.levels
        self.issued = read_issue(variables, self.notes)
        said = (
            field.standard_name.replace("_", " "),
            field.text("long_name"),
            field.text("datum"),
            field.text("vertical_datum"),
        )
        self.notes.facts |= {
            "variable": field.name,
            "units": field.units,
            "described_as": "; ".join(filter(None, said)),
        }

    def read(self, window: Window, step: int, level: int) -> Any:
        dims = self._placement.dims
        layer = self._dimensions.picks(step, level)
        self._placement.check_still(layer, window)
        picks = layer | dict(zip(dims, window, strict=True))
        values = self._field.read(picks, dims, ranged=True)
        for version in self._dimensions.versions[1:]:
            values = np.where(np.isnan(values), self._field.read(picks | version, dims, ranged=True), values)
        return values.ravel()


def fields_of(variables: Variables) -> dict[str, Variable]:
    """Return the variables that may hold a quantity over an area, by name."""
    numeric = (v for v in variables.values() if v.is_numeric and v.dims and 0 not in v.shape and not v.repeats_a_dim)
    return {v.name: v for v in numeric if v.dims != (v.name,) and not role(v)}


def _choose(variables: Variables, name: str | None) -> Variable:
    fields = fields_of(variables)
    listing = name_list(fields)
    if name is not None and name in fields:
        return fields[name]
    if name is None:
        found = [v for v in fields.values() if v.has_standard_name(_LEVEL[0])]
        found = found or [v for v in fields.values() if v.is_named(_LEVEL[1])]
    else:
        found = [v for v in fields.values() if name.lower() in (v.name.lower(), v.standard_name)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"is needed to choose among {', '.join(v.name for v in found)}", "variable")
    if name is None:
        raise InputError(f"is needed, since none looks like a water level; the file has {listing}", "variable")
    raise InputError(f"the file has no {name}{suggestion(name, fields)}; it has {listing}", "variable")
