"""A NetCDF file as a source of currents."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.netcdf.dimensions import Dimensions
from flow_planner.readers.currents.netcdf.ensemble import find_ensemble
from flow_planner.readers.currents.netcdf.masks import LandMask, MaskFinder
from flow_planner.readers.currents.netcdf.rotation import choose_rotation
from flow_planner.readers.currents.netcdf.staggering import Component, arrange
from flow_planner.readers.currents.netcdf.steps import read_issue
from flow_planner.readers.currents.netcdf.variables import Variables
from flow_planner.readers.currents.netcdf.velocity import find_pair
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource, without_fills
from flow_planner.readers.currents.speed_units import speed_factors
from flow_planner.readers.notes import Notes


class NetcdfSource(CurrentSource):
    """Works out from the metadata what the file holds, and reads velocities only when asked for a window."""

    def __init__(self, path: Path, variables: Variables, options: CurrentOptions) -> None:
        self.options = options
        self.notes = Notes(path)
        if options.direction is not None:
            raise InputError("is for speed and direction in CSV or GRIB; NetCDF needs two components", "direction")
        pair = find_pair(variables, options.variables, self.notes, options.needs_wind)
        self.notes.facts["variables"] = [pair.u.name, pair.v.name]
        self.is_wind = pair.is_wind
        self._factors = speed_factors(pair.stated_units, options.units, self.notes)
        self._placement, self._u, self._v = arrange(pair, variables, self.notes)
        self.layout = self._placement.layout
        self._is_staggered = self._u.shifts != self._v.shifts
        self._rotation = choose_rotation(
            pair, self._placement, self._is_staggered, options.components, variables, self.notes
        )
        self._dimensions = Dimensions(
            (self._u, self._v), self._placement, options.select, self.is_wind, variables, self.notes
        )
        self.times = self._dimensions.steps.times
        self.levels = self._dimensions.levels
        self.ensemble = find_ensemble(pair.u, variables)
        self.issued = read_issue(variables, self.notes)
        self._masks = self._find_masks(variables)
        time_dims = self._dimensions.steps.indices
        self.dries_out = any(mask.changes_along(time_dims) for masks in self._masks.values() for mask in masks)
        if flags := [name for name in pair.u.text("ancillary_variables").split() if "qc" in name.lower()]:
            self.notes.assume(f"quality flags are not applied: {', '.join(flags)}")

    def read(self, window: Window, step: int, level: int) -> Any:
        picks = self._dimensions.picks(step, level)
        self._placement.check_still(picks, window)
        velocity = self._along_own_axes(window, picks)
        for version in self._dimensions.versions[1:]:
            velocity = np.where(np.isnan(velocity), self._along_own_axes(window, picks | version), velocity)
        if isinstance(self.layout, CurvedGrid):
            velocity[np.isnan(self.layout.a[np.ix_(*window)])] = np.nan
        return (self._rotation.turn(velocity, window) if self._rotation else velocity).ravel()

    def _along_own_axes(self, window: Window, picks: dict[str, int]) -> Any:
        u, v = (
            self._at_centres(part, self._masks[point], window, picks)
            for point, part in (("u", self._u), ("v", self._v))
        )
        if self._is_staggered:
            # In a channel one cell wide, both faces across it are walls and only the flow along it is left.
            dry = np.isnan(u) & np.isnan(v)
            u = np.where(dry, np.nan, np.nan_to_num(u))
            v = np.nan_to_num(v)
        u, v = without_fills(u, v, self._factors, self.notes)
        velocity = u + 1j * v
        dims = self._placement.dims
        for mask in self._masks["centre"]:
            velocity[mask.land(picks | dict(zip(dims, window, strict=True)))] = np.nan
        return velocity

    def _at_centres(self, part: Component, masks: list[LandMask], window: Window, picks: dict[str, int]) -> Array:
        """Return a component's mean over each cell's faces. No water passes a face that is missing."""
        faces = []
        for indices in part.around(window):
            faces.append(part.variable.read(picks | indices, part.dims, ranged=True))
            for mask in masks:
                faces[-1][mask.land(picks | indices)] = np.nan
        if len(faces) == 1:
            return faces[0]
        return np.where(np.isnan(faces).all(axis=0), np.nan, np.nan_to_num(faces).mean(axis=0))

    def _find_masks(self, variables: Variables) -> dict[str, list[LandMask]]:
        if self.is_wind:
            return {"u": [], "v": [], "centre": []}
        picks = self._dimensions.picks(0, self.levels.surface)
        layer = functools.partial(self._at_centres, self._u, [], picks=picks)
        finder = MaskFinder(self._u.variable, self._placement, picks, layer, variables, self.notes)
        return {
            "u": finder.at_faces(self._u.dims, "u"),
            "v": finder.at_faces(self._v.dims, "v"),
            "centre": finder.at_samples(),
        }
