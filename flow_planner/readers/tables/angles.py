"""What a table's headings say of angles: the directions of the flow, and longitudes and latitudes."""

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.notes import Notes
from flow_planner.readers.tables.columns import Column

_DEGREES = {"deg", "degree", "degrees", "dd", "decimal", "dec"}
_RADIANS = {"rad", "rads", "radian", "radians"}
_OF_A_BEARING = {
    *("true", "t", "degt", "n", "north", "clockwise", "cw", "0", "359", "360", "azimuth"),
    *("from", "to", "toward", "towards", "flowing", "going", "coming", "blowing"),
}
_NOT_A_BEARING = {"anticlockwise", "counterclockwise", "counter", "anti", "ccw", "east", "cartesian", "math", "x"}
_SIDES = (({"e", "east", "dege"}, {"w", "west", "degw"}), ({"n", "north", "degn"}, {"s", "south", "degs"}))


def read_bearings(column: Column, values: Array, notes: Notes) -> Array:
    """Return a column of directions in radians, clockwise from true north."""
    words = column.remark_words
    if words & _NOT_A_BEARING:
        raise InputError(f"{column.heading} is not measured clockwise from north; convert it, or give u and v")
    unit = "radians" if words & _RADIANS else "degrees"
    if words - _DEGREES - _RADIANS - _OF_A_BEARING:
        notes.add_warning(
            f"{column.remark!r} is not understood; {column.name} is taken in {unit} clockwise from true north"
        )
    notes.assume(f"directions are in {unit} clockwise from true north")
    return values if words & _RADIANS else np.radians(values)


def refuse_magnetic(pair: tuple[Column, Column], title: list[str], notes: Notes) -> None:
    """Refuse velocities that are measured from magnetic north: the variation depends on the place and the year."""
    for column in pair:
        if column.is_magnetic:
            raise InputError(
                f"{column.heading} is measured from magnetic north ({column.remark or column.name}); correct it by the "
                "chart's variation (add east, subtract west), and head it as true"
            )
    if "true" not in pair[1].remark_words and (line := next((t for t in title if "magnetic" in t.lower()), None)):
        notes.add_warning(f"directions are taken from true north, though the title says {line[:80]!r}")


def says_degrees(column: Column) -> bool:
    """Return whether a position's heading gives it in degrees."""
    return "°" in column.remark or any(word in _DEGREES or word.startswith("deg") for word in column.remark_words)


def read_degrees(column: Column, values: Array, axis: int, notes: Notes) -> Array:
    """Return longitudes (`axis` 0) in degrees east, or latitudes (1) in degrees north."""
    words = column.remark_words
    forward, backward = _SIDES[axis]
    if words & set.union(*_SIDES[1 - axis]):
        raise InputError(f"{column.heading} is in {column.remark}; are lon and lat swapped?")
    if words - _DEGREES - _RADIANS - forward - backward - {"wgs", "84", "wgs84", "epsg", "4326"}:
        notes.add_warning(f"{column.remark!r} is not understood; {column.name} is taken in degrees of WGS 84")
    if words & backward and not words & forward:
        if (values < 0).any():
            side = ("west", "south")[axis]
            notes.add_warning(
                f"{column.heading} has negative values, which are taken as {side} although it counts {side}"
            )
        else:
            values = -values
    return np.degrees(values) if words & _RADIANS else values


def warn_if_like_degrees(columns: tuple[Column, Column], x: Array, y: Array, notes: Notes) -> None:
    """Warn if an x and y with no unit could be degrees, since GIS programs use those headings for them."""
    if any(column.unit for column in columns) or np.abs(x).max() > 360 or np.abs(y).max() > 90:
        return
    # A frame in metres that is this small has its origin in or beside the data.
    is_apart = any(np.abs(np.clip(0, axis.min(), axis.max())) > 0.2 * np.ptp(axis) for axis in (x, y))
    if is_apart or (np.ptp(x) > 340 and np.ptp(y) > 120):
        notes.add_warning(
            f"{columns[0].heading} and {columns[1].heading} are taken as metres, but look like degrees; "
            "head them `lon` and `lat` if they are, or else `x (m)` and `y (m)`"
        )
