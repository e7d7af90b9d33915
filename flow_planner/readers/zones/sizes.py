"""Zones that are given as a point and a size."""

import math
import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.units import LENGTH, split_quantity
from flow_planner.readers.notes import Notes

MAX_RADIUS = 5e6
_SIDES = 72
_RADII_IN = {"radius": 1.0, "buffer": 1.0, "diameter": 0.5}
_UNIT_WORDS = {"unit", "units", "uom"}
_STYLE_WORDS = {"marker", "icon", "symbol", "stroke", "style", "label", "px", "pixel", "pixels"}

Attributes = Mapping[Any, Any]
"""A feature's properties, its row of an attribute table, or a placemark's data."""


def stated_radius(attributes: Attributes, notes: Notes, usual_unit: str | None = None) -> float | None:
    """Return the radius in metres that a point's attributes give it, if any; the largest, if there are several.

    A size of which nothing more is said is in the format's `usual_unit`. Any other with no known unit is in metres,
    with a warning.
    """
    radii = []
    for name, word in _sizes(attributes, set(_RADII_IN)).items():
        value = attributes[name]
        number, written = split_quantity(value) or (_number(value), None)
        unit = written or _unit_of(name, word, attributes, usual_unit)
        radius = number * (_metres_in(unit or "m") or math.nan) * _RADII_IN[word]
        if not 0 < radius <= MAX_RADIUS:
            shown = reprlib.repr(f"{value} {unit}" if unit and not written else str(value))
            notes.add_warning(f"a point's {name} is {shown}, which is not a size that can be read, so it is ignored")
            continue
        if unit is None:
            notes.add_warning(f"the points' {name} has no known unit, and is taken as metres; call it {word}_m if so")
        radii.append(radius)
    return max(radii, default=None)


def warn_of_line_size(attributes: Attributes, notes: Notes) -> None:
    """Warn if a line's attributes give it a size, since it could be to each side or in all."""
    for name in _sizes(attributes, {*_RADII_IN, "width"}):
        notes.add_warning(f"the lines' {name} is not read; `width` sets the width of all lines")


def circle(centre: Array, radius: float, notes: Notes) -> list[Array]:
    """Return a polygon in longitude and latitude that holds all within `radius` metres of a place."""
    import pyproj

    notes.assume("a point with a radius is a circle")
    # One factor puts the sides outside the circle. The other allows for their bending in longitude and latitude.
    reach = radius / math.cos(math.pi / _SIDES) ** 2
    lon, lat, reaches = np.full((_SIDES, 3), [*centre, reach]).T
    bearings = np.linspace(0, 360, _SIDES, endpoint=False)
    return [np.column_stack(pyproj.Geod(ellps="WGS84").fwd(lon, lat.clip(-90, 90), bearings, reaches)[:2])]


def _sizes(attributes: Attributes, wanted: set[str]) -> dict[Any, str]:
    """Return the attributes that have a value and are named by one of the `wanted` words, with that word."""
    return {
        name: word
        for name, value in attributes.items()
        if not _is_blank(value) and (words := set(_words(name))).isdisjoint(_STYLE_WORDS | _UNIT_WORDS)
        for word in words & wanted
    }


def _unit_of(name: Any, word: str, attributes: Attributes, usual_unit: str | None) -> str | None:
    """Return the unit in a name such as `radius_km`, or in an attribute such as `radius_unit` or `units`."""
    words = _words(name)
    endings = [" ".join(words[start:]) for start in range(words.index(word) + 1, len(words))]
    if unit := next(filter(_metres_in, [*endings, " ".join(words[: words.index(word)])]), None):
        return unit
    units = {key: str(value) for key, value in attributes.items() if _UNIT_WORDS & {*_words(key)}}
    units = {key: unit for key, unit in units.items() if not _is_blank(attributes[key])}
    if own := [unit for key, unit in units.items() if word in _words(key)]:
        return own[0]
    if shared := [unit for key, unit in units.items() if len(_words(key)) == 1]:
        # It may be the unit of the zone's heights, so feet must not shrink the circle.
        return shared[0] if (_metres_in(shared[0]) or 0) >= 1 else None
    return usual_unit if words == [word] else None


def _metres_in(unit: str) -> float | None:
    return LENGTH.size_of(unit.strip().lower() if len(unit) > 1 else unit)


def _words(name: Any) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:100]).lower())


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _is_blank(value: Any) -> bool:
    """A table of mixed features has an empty cell, NaN or 0 for those with no size."""
    return value is None or value is False or str(value).strip().lower() in ("", "nan") or _number(value) == 0
