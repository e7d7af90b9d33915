"""The dimensions that are not horizontal: time, depth and any others."""

import re

import numpy as np

from flow_planner.readers.currents.netcdf.epochs import split_units
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.selecting import not_among, warn_of_first_value
from flow_planner.readers.notes import Notes

MAX_AXIS_LENGTH = 1_000_000
_TIME = r"(.*_)?time.*|t|mt|date"
_VERTICAL = (
    r".*(depth|lev|layer|sigma|height|altitude|isobaric|pressure).*|s_rho|siglay|n?z(_?[a-z])?|k|st_ocean|bottom_top"
    r"|kmax.*|.*_lyr|laydim"
)


def coordinate_of(dim: str, variables: Variables) -> Variable | None:
    """Return the variable that gives a dimension's values."""
    own = variables.get(dim)
    if own and own.is_numeric and dim in own.dims and not own.repeats_a_dim:
        return own
    along = [v for v in variables.values() if v.dims == (dim,) and v.is_numeric]
    return next(
        (v for v in along if split_units(v.units)[1] or v.is_named(r"depths?|z|s_rho|sc_r|sigma|ocean_time")), None
    )


def is_time(dim: str, coordinate: Variable | None) -> bool:
    """Return whether a dimension is time."""
    stated = coordinate and (split_units(coordinate.units)[1] or coordinate.text("axis").upper() == "T")
    return bool(stated or re.fullmatch(_TIME, dim.lower()))


def is_vertical(dim: str, coordinate: Variable | None) -> bool:
    """Return whether a dimension is depth or height."""
    stated = coordinate and (
        coordinate.text("axis").upper() == "Z"
        or coordinate.text("positive")
        or coordinate.has_standard_name(r"depth|height.*|altitude|air_pressure|ocean_\w+_coordinate.*")
        or coordinate.is_named(_VERTICAL)
    )
    return bool(stated or re.fullmatch(_VERTICAL, dim.lower()))


def at_first_time(variable: Variable, variables: Variables) -> Variable:
    """Return something that ought to be constant, which some models repeat at every time, without its time."""
    times = [dim for dim in variable.dims if variable.sizes[dim] and is_time(dim, variables.get(dim))]
    return variable.part(dict.fromkeys(times, 0)) if 0 < len(times) < len(variable.dims) else variable


def on_axes_of(field: Variable, other: Variable, variables: Variables) -> Variable:
    """Return `other` with the names of the depths and times of `field`, where its own are the same but for name."""

    def is_same(own: str, dim: str) -> bool:
        first, second = (coordinate_of(name, variables) for name in (own, dim))
        is_same_kind = any(kind(own, first) and kind(dim, second) for kind in (is_time, is_vertical))
        if not is_same_kind or other.sizes[own] != field.sizes[dim]:
            return False
        if first is None or second is None:
            return True
        is_alike = first.shape == second.shape and split_units(first.units)[1] == split_units(second.units)[1]
        # Depths differ in their last digits between single and double precision.
        return is_alike and np.allclose(first.read(), second.read(), 0 if is_time(own, first) else 1e-5, 0)

    spare = [dim for dim in field.dims if dim not in other.dims]
    return other.part(
        renamed={own: dim for own in other.dims if own not in field.dims for dim in spare if is_same(own, dim)}
    )


def choose_index(dim: str, count: int, variables: Variables, wanted: float | None, notes: Notes) -> int:
    """Return the index that `select` asks for along a dimension: by its value, or by number if it has no values."""
    coordinate = coordinate_of(dim, variables)
    values = coordinate.read() if coordinate and coordinate.dims == (dim,) else np.arange(count)
    if wanted is None:
        warn_of_first_value(dim, values, notes)
        return 0
    matches = np.flatnonzero(np.isclose(values, wanted, rtol=1e-5, atol=0))
    if not len(matches):
        raise not_among(dim, values, wanted)
    return int(matches[0])
