"""The dimensions that are not horizontal: time, depth and any others."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import netCDF4
import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.meshes import Mesh
from flow_planner.readers.currents.netcdf.coordinates import Placement
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.times import EPOCH_UNITS, TimeAxis
from flow_planner.readers.currents.units import metres_in, seconds_in
from flow_planner.readers.notes import Notes

MAX_AXIS_LENGTH = 1_000_000
_TIME = r"(.*_)?time.*|t|mt|date"
_VERTICAL = (
    r".*(depth|lev|layer|sigma|height|altitude|isobaric|pressure).*|s_rho|siglay|n?z(_?[a-z])?|k|st_ocean|bottom_top"
)
_PRESSURE = r"h?pa|mb|mbar|millibars?"
# Where the surface is, in models whose output may come without the vertical coordinate.
_SURFACE_BY_DIMENSION = {"s_rho": -1, "siglay": 0, "bottom_top": 0, "nschism_vgrid_layers": -1}


def coordinate_of(dim: str, variables: Variables) -> Variable | None:
    """Return the variable that gives a dimension's values."""
    own = variables.get(dim)
    if own and own.is_numeric and dim in own.dims and len(set(own.dims)) == len(own.dims):
        return own
    along = [v for v in variables.values() if v.dims == (dim,) and v.is_numeric]
    return next(
        (v for v in along if " since " in v.units or v.is_named(r"depths?|z|s_rho|sc_r|sigma|ocean_time")), None
    )


def is_time(dim: str, coordinate: Variable | None) -> bool:
    """Return whether a dimension is time."""
    stated = coordinate and (" since " in coordinate.units.lower() or coordinate.text("axis").upper() == "T")
    return bool(stated or re.fullmatch(_TIME, dim.lower()))


def is_vertical(dim: str, coordinate: Variable | None) -> bool:
    """Return whether a dimension is depth or height."""
    stated = coordinate and (
        coordinate.text("axis").upper() == "Z"
        or coordinate.text("positive")
        or coordinate.standard_name in ("depth", "height", "altitude", "air_pressure")
        or coordinate.is_named(_VERTICAL)
    )
    return bool(stated or re.fullmatch(_VERTICAL, dim.lower()))


def read_times(coordinate: Variable | None, count: int, variables: Variables) -> TimeAxis:
    """Return a time axis: with dates if they can be decoded, else in seconds, else as the bare values."""
    values = coordinate.read().ravel() if coordinate else np.empty(0)
    if coordinate is None or len(values) != count or not np.isfinite(values).all():
        return TimeAxis(np.arange(count, dtype=float), in_seconds=False)
    # FVCOM's `time` is minutes out, in single precision. These two are exact.
    days, milliseconds = variables.get("Itime"), variables.get("Itime2")
    if days and milliseconds and days.units == coordinate.units and days.shape == milliseconds.shape == (count,):
        values = np.nan_to_num(days.read() + milliseconds.read() / 86_400_000)
    calendar = coordinate.text("calendar").lower() or "standard"
    calendar = "proleptic_gregorian" if "proleptic" in calendar else calendar
    unit = seconds_in(coordinate.units.lower().partition(" since ")[0])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates: Any = netCDF4.num2date(values, coordinate.units, calendar)
            seconds = np.asarray(netCDF4.date2num(dates, EPOCH_UNITS, calendar), float)
        years = [date.year for date in dates]
    except (ValueError, OverflowError, TypeError, AttributeError):
        return TimeAxis(values * (unit or 1), in_seconds=unit is not None)
    is_civil = calendar in ("standard", "gregorian", "proleptic_gregorian") and min(years) > 1582 and max(years) < 9999
    return TimeAxis(seconds, "standard" if is_civil else calendar.replace("standard", "gregorian"))


def read_issue(variables: Variables) -> float | None:
    """Return the time at which the model's run began, if the file states it."""
    for variable in variables.values():
        is_issue = variable.standard_name == "forecast_reference_time" or variable.is_named(r"\w*ref(erence)?_?time")
        if is_issue and variable.is_numeric and variable.shape in ((), (1,)):
            axis = read_times(variable, 1, variables)
            return float(axis.values[0]) if axis.calendar else None
    return None


def read_levels(
    dim: str, count: int, placement: Placement, variables: Variables, is_wind: bool, notes: Notes
) -> Levels:
    """Return the levels along `dim`."""
    coordinate = coordinate_of(dim, variables)
    values = (
        coordinate.read({other: 0 for other in coordinate.dims if other != dim}) if coordinate else np.full(1, np.nan)
    )
    description = f"{count} level{'s' * (count > 1)} along {dim}"
    if coordinate is None or not np.isfinite(values).all():
        if count > 1 and dim.lower() not in _SURFACE_BY_DIMENSION:
            notes.doubt(
                f"{dim} has no coordinate, so its first level is taken as the surface; `select` chooses another"
            )
        return Levels(description, count, _SURFACE_BY_DIMENSION.get(dim.lower(), 0) % count)
    units, positive = coordinate.units.lower(), coordinate.text("positive").lower()
    is_depth = coordinate.is_named(r".*depth.*|z") and not units and not is_wind
    is_sigma = re.search(r"ocean_s", coordinate.standard_name) or coordinate.is_named(r"s_rho|sc_r|sig.*")
    if (
        not is_sigma
        and len(coordinate.dims) == 1
        and (metres := metres_in(units) or float(is_depth or "dbar" in units))
    ):
        if is_depth and count > 1:
            notes.assume(f"{coordinate.name} has no units, so metres are assumed")
        # Files disagree with their own `positive`, but water is only ever below the surface and wind above it.
        return Levels.flat(np.abs(values) * metres * (-1 if is_wind else 1) + 0.0)
    if re.fullmatch(_PRESSURE, units) or (is_wind and positive != "up"):
        return Levels(
            f"{description}, {values.min():g} to {values.max():g} {coordinate.units}".strip(),
            count,
            int(values.argmax()),
        )
    if not is_sigma and np.abs(values).max() > 1:
        # Layers that are merely numbered count from the surface, unless they are said to count upwards.
        upwards = positive == "up" and not is_wind and values.min() >= 0
        if count > 1 and not positive:
            notes.doubt(f"{dim} has no depths, so its lowest value is taken as the surface; `select` chooses another")
        return Levels(description, count, int(values.argmax() if upwards else np.abs(values).argmin()))
    if positive == "up" and values.min() >= 0 and count > 1:
        return Levels(description, count, int(values.argmax()))
    terrain = _terrain(coordinate, dim, placement, variables)
    return Levels(f"{description}, which follow the sea floor", count, int(np.abs(values).argmin()), terrain=terrain)


def _terrain(
    sigma: Variable, dim: str, placement: Placement, variables: Variables
) -> Callable[[Window], tuple[Array, Array]] | None:
    """Return a function for the depths of sigma or ROMS s-levels below a level sea, if the file has their terms."""
    terms = dict(re.findall(r"(\w+): *(\w+)", sigma.text("formula_terms")))

    def term(name: str, *customary: str) -> Variable | None:
        found = (variables.get(option) for option in (terms.get(name, ""), *customary))
        return next((variable for variable in found if variable and variable.is_numeric), None)

    floor, stretching, critical = term("depth", "h", "depth"), term("C", "Cs_r", "Cs_rho"), term("depth_c", "hc")
    layout = placement.layout
    node_dims = placement.a.dims if isinstance(layout, Mesh) and layout.on_faces else placement.dims
    is_stretched = sigma.is_named("s_rho|sc_r") or "ocean_s_" in sigma.standard_name
    if floor is None or set(floor.dims) not in (set(placement.dims), set(node_dims)):
        return None
    if set(sigma.dims) - {dim} not in (set(), set(placement.dims), set(node_dims)):
        return None
    if is_stretched and not (stretching and critical and stretching.dims == (dim,) and not critical.dims):
        return None
    transform = term("", "Vtransform")
    is_second_form = sigma.standard_name.endswith("g2") or bool(transform and (transform.read() == 2).all())

    def at_samples(variable: Variable, window: Window) -> Array:
        levels = (dim,) if dim in variable.dims else ()
        if isinstance(layout, Mesh) and layout.on_faces and node_dims[0] in variable.dims:
            return variable.read(order=(*levels, *node_dims))[..., layout.faces[window[0], :3]].mean(axis=-1)
        if variable.dims == levels:
            return variable.read()[:, None]
        values = variable.read(dict(zip(placement.dims, window, strict=True)), (*levels, *placement.dims))
        return values.reshape(*values.shape[: len(levels)], -1)

    def depths(window: Window) -> tuple[Array, Array]:
        h, s = at_samples(floor, window), -np.abs(at_samples(sigma, window))
        if not (is_stretched and stretching and critical):
            return -s * h, h
        c, hc = stretching.read()[:, None], critical.read()
        with np.errstate(invalid="ignore", divide="ignore"):
            return -(h * (hc * s + h * c) / (hc + h) if is_second_form else hc * (s - c) + h * c), h

    return depths


def choose_index(dim: str, count: int, variables: Variables, wanted: float | None, notes: Notes) -> int:
    """Return the index that `select` asks for along a dimension: by its value, or by number if it has no values."""
    coordinate = coordinate_of(dim, variables)
    values = coordinate.read() if coordinate and coordinate.dims == (dim,) else np.arange(count)
    listing = ", ".join(f"{value:g}" for value in values[:12]) + ", ..." * (count > 12)
    if wanted is None:
        if count > 1:
            notes.doubt(f"{dim} has the values {listing}, and only the first is used; set `select: {{{dim}: ...}}`")
        return 0
    matches = np.flatnonzero(np.isclose(values, wanted, rtol=1e-5, atol=0))
    if not len(matches):
        raise InputError(f"must be one of {listing}, not {wanted:g}", f"select.{dim}")
    return int(matches[0])
