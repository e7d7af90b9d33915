"""A GRIB file as a source of currents."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.grib.choice import choose
from flow_planner.readers.currents.grib.decoder import decode
from flow_planner.readers.currents.grib.fields import Field
from flow_planner.readers.currents.grib.grids import GribGrid
from flow_planner.readers.currents.grib.messages import GribFile
from flow_planner.readers.currents.grib.steps import GribSteps
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.polar import from_speed_and_bearing
from flow_planner.readers.currents.source import WIND_CARRIES, CurrentSource, Ensemble, without_fills
from flow_planner.readers.currents.speed_units import speed_factors
from flow_planner.readers.notes import Notes

_VALUE_KEYS = ("values", "packingType", "binaryScaleFactor", "decimalScaleFactor")
_MAX_ROUNDING = 0.01


class GribSource(CurrentSource):
    """Reads the headers of the file's velocities, and decodes a field only when asked for its step."""

    def __init__(self, path: Path, stream: BinaryIO, options: CurrentOptions) -> None:
        self.options = options
        self.notes = Notes(path)
        self._file = GribFile(path, stream)
        try:
            candidate = choose(self._file, options, self.notes)
            self._steps = GribSteps(self._file, candidate, options, self.notes)
        except InputError as error:
            if not self._file.is_cut_short:
                raise
            raise InputError(f"{error.reason}. The file is cut short; download it again", error.key) from None
        self.times = self._steps.times
        self.levels = self._steps.levels
        self.issued = self._steps.issued
        self.ensemble = Ensemble("number", tuple({field.number for part in candidate.parts for field in part}))
        warn_if_cut_short(self._file, self.notes)
        self.notes.facts["variables"] = candidate.names
        self._quantity = candidate.quantity
        self.is_wind = candidate.quantity.is_wind
        if self.is_wind:
            self.notes.assume(WIND_CARRIES)
        self._direction = self._choose_direction()
        self._factors = speed_factors(
            dict.fromkeys(candidate.names, candidate.quantity.units), options.units, self.notes
        )
        self._grid = GribGrid(candidate.grid, self.notes)
        self.layout = self._grid.layout

    def read(self, window: Window, step: int, level: int) -> Any:
        pair = self._steps.pair(step, level)
        (first, rounding), (second, other_rounding) = (decode_values(self._file, field) for field in pair)
        if self._direction:
            speed = np.where(np.abs(first) <= rounding, 0, first)
            velocity = from_speed_and_bearing(speed, np.radians(second), self._factors[0], self._direction, self.notes)
        else:
            # Packing moves an exact zero, which some files have for land, to its nearest step.
            still = (np.abs(first) <= rounding) & (np.abs(second) <= other_rounding)
            u, v = without_fills(first, second, self._factors, self.notes)
            velocity = np.where(still, 0, u + 1j * v)
        velocity = self._grid.take(velocity, window)
        if self._grid.place is not None and self._is_along_grid(pair):
            x, y = self._grid.axes_at(window)
            velocity = velocity.real * x + velocity.imag * y
        return velocity.ravel()

    def _choose_direction(self) -> str | None:
        chosen = self.options.direction
        if not self._quantity.is_polar:
            if chosen:
                raise InputError("is for a speed and a direction, and this file has two components", "direction")
            return None
        if not chosen and not self.is_wind:
            raise InputError(
                "GRIB does not say whether a current's direction is where it goes or where it comes from, and files "
                "differ; check a known tide, and set `direction: to` (usual for currents) or `direction: from`"
            )
        if chosen == "to" and self.is_wind:
            self.notes.add_warning("`direction` is to, though GRIB gives the direction that a wind comes from")
        self.notes.assume(f"each direction is the one {chosen or 'from'} which it flows")
        return chosen or "from"

    def _is_along_grid(self, pair: tuple[Field, Field]) -> bool:
        flagged, other = (field.grid.is_along_grid for field in pair)
        named = "east_north" if self._quantity.is_polar else self._quantity.components
        stated = named or ("grid" if flagged else "east_north")
        if self.options.components is None and (flagged != other or flagged != (stated == "grid")):
            self.notes.add_warning(
                f"the file contradicts itself on where its components point, and {stated} is assumed; "
                "set `components` to east_north or grid"
            )
        if self.options.components not in (None, stated):
            self.notes.assume(f"`components` is {self.options.components}, in place of the file's {stated}")
        is_along = (self.options.components or stated) == "grid"
        self.notes.facts["components"] = "along the grid, turned to east and north" if is_along else "east and north"
        return is_along


def decode_values(file: GribFile, field: Field) -> tuple[Array, float]:
    """Return a field's values, and how far packing may have moved one that was zero."""
    keys = decode(file, field.record, _VALUE_KEYS)
    values = keys.get("values", ())
    if len(values) != field.grid.points:
        raise InputError(f"{file.path} is damaged: a field has {len(values):,} values for {field.grid.points:,} points")
    binary, decimal = (np.clip(keys.get(f"{base}ScaleFactor", 0), -99, 99) for base in ("binary", "decimal"))
    rounding = 0.0 if "ieee" in keys.get("packingType", "") else 2.0**binary / 10.0**decimal / 2
    return values, min(rounding, _MAX_ROUNDING)


def warn_if_cut_short(file: GribFile, notes: Notes) -> None:
    """Note a file whose last message is not whole."""
    if file.is_cut_short:
        notes.add_warning(f"{file.path.name} is cut short, and whatever came after the cut is lost; download it again")
