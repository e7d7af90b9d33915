"""A NetCDF file as a source of currents."""

from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.netcdf import axes
from flow_planner.readers.currents.netcdf.masks import LandMask, find_masks
from flow_planner.readers.currents.netcdf.staggering import Component, arrange, choose_compass
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.netcdf.velocity import find_pair
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource, without_fills
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.currents.units import metres_in, speed_factors
from flow_planner.readers.notes import Notes


class NetcdfSource(CurrentSource):
    """Works out from the metadata what the file holds, and reads velocities only when asked for a window."""

    def __init__(self, path: Path, variables: Variables, options: CurrentOptions) -> None:
        self.options, self.notes = options, Notes(path)
        if options.direction is not None:
            raise InputError("is for CSV tables of speed and direction; NetCDF needs two components", "direction")
        pair = find_pair(variables, options.variables, self.notes)
        self.notes.facts["variables"] = [pair.u.name, pair.v.name]
        self.is_wind = pair.is_wind
        self._factors = speed_factors(pair.stated_units, options.units, self.notes)
        self._placement, self._u, self._v = arrange(pair, variables, self.notes)
        self.layout = self._placement.layout
        self._is_staggered = self._u.shifts != self._v.shifts
        self._compass = choose_compass(
            pair, self._placement, self._is_staggered, options.components, variables, self.notes
        )
        self._sort_dimensions(variables)
        self.issued = axes.read_issue(variables)
        self._masks = self._find_masks(variables)
        self.dries_out = any(self._time_dim in mask.variable.dims for masks in self._masks.values() for mask in masks)
        if flags := [name for name in pair.u.text("ancillary_variables").split() if "qc" in name.lower()]:
            self.notes.assume(f"quality flags are not applied: {', '.join(flags)}")

    def read(self, window: Window, step: int, level: int) -> Any:
        picks = self._picks(step, level)
        u, v = (
            self._at_centres(part, self._masks[point], window, picks)
            for point, part in (("u", self._u), ("v", self._v))
        )
        if self._is_staggered:
            # In a channel one cell wide, both faces across it are walls and only the flow along it is left.
            dry = np.isnan(u) & np.isnan(v)
            u, v = np.where(dry, np.nan, np.nan_to_num(u)), np.nan_to_num(v)
        u, v = without_fills(u, v, self._factors, self.notes)
        velocity = u + 1j * v
        dims = self._placement.dims
        for mask in self._masks["centre"]:
            velocity[mask.land(picks | dict(zip(dims, window, strict=True)), dims)] = np.nan
        return (self._compass.turn(velocity, window) if self._compass else velocity).ravel()

    def _picks(self, step: int, level: int) -> dict[str, int]:
        return self._fixed | {dim: index for dim, index in ((self._time_dim, step), (self._level_dim, level)) if dim}

    def _at_centres(self, part: Component, masks: list[LandMask], window: Window, picks: dict[str, int]) -> Array:
        """Return a component's mean over each cell's faces. No water passes a face that is missing."""
        faces = []
        for indices in part.around(window):
            faces.append(part.variable.read(picks | indices, part.dims, ranged=True))
            for mask in masks:
                faces[-1][mask.land(picks | indices, part.dims)] = np.nan
        if len(faces) == 1:
            return faces[0]
        return np.where(np.isnan(faces).all(axis=0), np.nan, np.nan_to_num(faces).mean(axis=0))

    def _sort_dimensions(self, variables: Variables) -> None:
        """Find time and depth among the dimensions that are not horizontal, and fix an index along the rest."""
        u, v = (
            {dim: n for dim, n in part.variable.sizes.items() if dim not in part.dims} for part in (self._u, self._v)
        )
        if u != v:
            raise InputError(f"the components do not share their times and depths: {u} and {v}", "variables")
        for dim in self.options.select:
            if dim not in u:
                raise InputError(
                    f"is not among the dimensions to choose along: {', '.join(u) or 'none'}", f"select.{dim}"
                )
        self._fixed: dict[str, int] = {}
        self._time_dim = self._level_dim = ""
        self.times, self.levels = self._scalar_axes(self._u.variable, variables)
        # The longest comes first, because a forecast's one reference time must not hide its steps.
        for dim, count in sorted(u.items(), key=lambda item: -item[1]):
            if count > axes.MAX_AXIS_LENGTH:
                raise InputError(f"{dim} has {count:,} entries; the limit is {axes.MAX_AXIS_LENGTH:,}")
            coordinate, is_free = axes.coordinate_of(dim, variables), dim not in self.options.select
            if is_free and not self._time_dim and axes.is_time(dim, coordinate):
                self._time_dim, self.times = dim, axes.read_times(coordinate, count, variables)
            elif is_free and not self._level_dim and axes.is_vertical(dim, coordinate):
                self._level_dim = dim
                self.levels = axes.read_levels(dim, count, self._placement, variables, self.is_wind, self.notes)
            else:
                self._fixed[dim] = axes.choose_index(dim, count, variables, self.options.select.get(dim), self.notes)

    def _scalar_axes(self, field: Variable, variables: Variables) -> tuple[TimeAxis, Levels]:
        """Return the one time and depth of a file that was cut from a larger one, if it kept them."""
        names = [*field.text("coordinates").split(), "time", "depth"]
        scalars = [v for name in names if (v := variables.get(name)) and v.is_numeric and v.shape in ((), (1,))]
        time = next((v for v in scalars if " since " in v.units and "reference" not in v.standard_name), None)
        depth = next((v for v in scalars if "depth" in v.name.lower() and metres_in(v.units) == 1), None)
        return axes.read_times(time, 1, variables), Levels.flat(
            np.abs(np.nan_to_num(depth.read())).ravel()
        ) if depth else Levels()

    def _find_masks(self, variables: Variables) -> dict[str, list[LandMask]]:

        if self.is_wind:
            return {"u": [], "v": [], "centre": []}
        picks, whole = self._picks(0, self.levels.surface), tuple(np.arange(n) for n in self.layout.shape)

        def whole_layer() -> Array:
            return self._at_centres(self._u, [], whole, picks)

        places = {"u": self._u.dims, "v": self._v.dims, "centre": self._placement.dims}
        return {
            point: find_masks(variables, dims, picks, whole_layer, point, self.notes) for point, dims in places.items()
        }
