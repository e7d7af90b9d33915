"""The `limit` obstacles of a scenario file."""

import contextlib
import math
import reprlib
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.closures import Limit
from flow_planner.model.span import Coverage
from flow_planner.model.units import DURATION, LENGTH, SHARE, SPEED, Dimension, metres_in, split_quantity
from flow_planner.readers.fields.gridded import WIND, open_gridded
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region
from flow_planner.readers.sections import Section

_FRACTIONS = ("1", "fraction", "(0 - 1)", "0-1", "proportion", "%", "percent")
_DIMENSIONS = {
    "m": Dimension(LENGTH.name, metres_in, LENGTH.examples),
    "m/s": SPEED,
    "s": DURATION,
    "": Dimension(
        SHARE.name, lambda unit: 0.01 if unit in ("%", "percent") else 1.0 if unit.lower() in _FRACTIONS else None, "%"
    ),
}


class LimitFile:
    """The field of one entry, opened at once because the forecast's times may come from it."""

    def __init__(self, entry: Section, files: contextlib.ExitStack) -> None:
        entry.allow(("type", "path", "variable", "above", "below", "units", "select", "when", "name"))
        self._entry = entry
        self._variable = str(entry["variable"])
        if "above" not in entry and "below" not in entry:
            raise entry.error("needs `above` or `below`: the value past which the water is closed")
        if not isinstance(entry.values.get("units", ""), str | int):
            raise entry.error(f"must be a unit such as m, ft, kn or %, not {reprlib.repr(entry['units'])}", "units")
        with entry.locate_errors("path"):
            self._source = files.enter_context(
                open_gridded(entry.paths("path"), self._variable, entry.values.get("select", {}))
            )
        self.notes = self._source.notes
        self.coverage = self._source.coverage

    def read(self, region: Region, forecast: Coverage | None) -> Limit:
        """Return the limit. Lengths, speeds, durations and shares are in SI units; the rest are as in the file."""
        entry = self._entry
        units = str(self._entry.values.get("units", self._source.units))
        known = ((name, each) for name, each in _DIMENSIONS.items() if each.size_of(units))
        shown, dimension = next(known, (units, None))
        scale = dimension.size_of(units) or 1.0 if dimension else 1.0
        with entry.locate_errors("path"):
            if "units" in entry and "variables" in self.notes.facts:
                raise InputError("is for a single variable; the wind's components state their own", "units")
            limits = {key: self._value(key, dimension, units) for key in ("above", "below") if key in entry}
            check_times(self.coverage, forecast, self.notes, "the worst that the file shows")
            sign, limit = (1, limits["above"]) if "above" in limits else (-1, limits["below"])
            field = self._source.read(
                region,
                forecast,
                scale,
                sign,
                lambda values: limit + sign * max(float(np.ptp(values)), 1e-3 * abs(limit), 1e-6),
            )
            sides = " or ".join(f"{'over' if key == 'above' else 'under'} {self._shown(key, shown)}" for key in limits)
            name = entry.values.get("name", f"{'wind' if self._variable.lower() == WIND else self._variable} {sides}")
            found = Limit(field, **limits, name=name, when=entry.values.get("when"))
        self.notes.facts["values"] += f" {shown}".rstrip()
        if not ((field.values > limits.get("above", math.inf)) | (field.values < limits.get("below", -math.inf))).any():
            self.notes.assume(f"{name} occurs nowhere in the domain")
        return found

    def _value(self, key: str, dimension: Dimension | None, units: str) -> float:
        given = self._entry[key]
        if dimension is None:
            if split_quantity(given):
                stated = f"is in {units!r}" if units else "has no units"
                raise InputError(f"must be a bare number, since the field {stated}; or say its unit with `units`", key)
            (self.notes.assume if units else self.notes.add_warning)(
                f"`{key}` is compared with the file's own values, which "
                + (f"are in {units}" if units else "have no units")
            )
        value = checks.number(given, key, dimension)
        if dimension is _DIMENSIONS[""] and units in ("%", "percent") and value > 1 and not split_quantity(given):
            raise InputError(f"is a share, so write it as {value:g}% or {value / 100:g}", key)
        if (
            dimension
            and dimension.size_of(units) != 1
            and not split_quantity(given)
            and dimension is not _DIMENSIONS[""]
        ):
            self.notes.add_warning(f"`{key}: {value:g}` is in SI units, though the file is in {units}; write its unit")
        return value

    def _shown(self, key: str, units: str) -> str:
        given: Any = self._entry[key]
        return given.strip() if isinstance(given, str) else f"{given:g} {units}".strip()


def check_times(data: Coverage | None, forecast: Coverage | None, notes: Notes, assumed: str) -> None:
    """Refuse data that misses the forecast, and warn of data that leaves some of it out."""
    if data is None or forecast is None:
        return
    if data.dated != forecast.dated:
        has = "has dates, and the forecast has none" if data.dated else "has no dates, and the forecast has"
        raise InputError(f"{notes.path.name} {has}, so they cannot be lined up")
    if data.last <= forecast.first or data.first >= forecast.last:
        raise InputError(f"{notes.path.name} runs from {data}, and misses the forecast, {forecast}")
    if data.first > forecast.first + 1e-3 or data.last < forecast.last - 1e-3:
        notes.add_warning(f"it runs from {data}, and the forecast from {forecast}; at other times {assumed} is assumed")
