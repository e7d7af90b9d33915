"""From the values of two coordinate variables to degrees on WGS 84, or to the scenario's own metres."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.netcdf.roles import role
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.source import MAX_SAMPLES
from flow_planner.readers.notes import Notes

if TYPE_CHECKING:
    from flow_planner.readers.systems import Projection

_FILLS = (0, -1, -99, -999, -9999)


def projection_of(field: Variable, coordinate: Variable, variables: Variables, notes: Notes) -> "Projection | None":
    """Return the system that a coordinate is in, without loading pyproj for a file that has none."""
    if not any("grid_mapping" in variable.attributes for variable in variables.values()):
        return None
    from flow_planner.readers.currents.netcdf.projection import find_projection

    return find_projection(field, coordinate, variables, notes)


def converted(
    first: Array, second: Array, a: Variable, b: Variable, field: Variable, variables: Variables, notes: Notes
) -> tuple[Array, Array, bool]:
    """Return coordinates in degrees or in metres, and whether they are degrees. Axes may come back as a grid."""
    projection = projection_of(field, a, variables, notes)
    are_axes = a.dims != b.dims and first.ndim == 1
    first, second = _without_fills(first, second, a, b, are_axes, notes)
    is_rotated = a.standard_name == "grid_longitude" or (a.is_named("rlon") and a.standard_name != "longitude")
    if projection and projection.is_rotated and (is_rotated or are_axes or role(a) == "x"):
        if not is_rotated and (a.standard_name == "longitude" or "east" in a.units):
            notes.add_warning(
                f"{a.name} is called a true longitude, so the rotated pole of {projection.name} is not applied"
            )
            return first, second, True
        if not is_rotated:
            notes.add_warning(f"{a.name} and {b.name} are taken to be about the rotated pole of {projection.name}")
    elif is_rotated:
        raise InputError(f"{a.name} is a rotated longitude, and the file has neither true ones nor its pole")
    elif role(a) == "lon" or (projection and not projection.system.is_projected and not a.units):
        if a.units.lower().startswith("rad"):
            first, second = np.degrees(first), np.degrees(second)
        first, second = _degrees(first, a, "longitude", 720), np.clip(_degrees(second, b, "latitude", 90.001), -90, 90)
        if projection is None or projection.is_on_wgs84:
            return first, second, True
        if projection.system.is_projected:
            notes.add_warning(f"{a.name} and {b.name} are taken to be on the datum of {projection.name}, not on WGS 84")
        projection = projection.geographic()
    else:
        projection = projection if projection and projection.system.is_projected else None
        first, second = (values * _unit(v, projection) for values, v in ((first, a), (second, b)))
        if projection is None:
            _note_plain_metres(a, b, field, variables, notes)
            return first, second, False
    if are_axes:
        if first.size * second.size > MAX_SAMPLES:
            raise InputError(f"the projected grid has over {MAX_SAMPLES:,} samples; cut out the part that you need")
        first, second = np.meshgrid(first, second)
    notes.assume(f"longitude and latitude are computed from the projection {projection.name}")
    return *projection.to_wgs84(first, second, notes), True


def _unit(coordinate: Variable, projection: "Projection | None") -> float:
    own = projection.unit if projection else 1.0
    if coordinate.units in ("", "1"):
        return own
    if (metres := metres_in(coordinate.units)) is None:
        raise InputError(f"{coordinate.name} is in {coordinate.units!r}, which is not a known unit of length")
    # A survey foot is often written as a plain one.
    return own if abs(metres / own - 1) < 1e-5 else metres


def _note_plain_metres(a: Variable, b: Variable, field: Variable, variables: Variables, notes: Notes) -> None:
    if a.units in ("", "1"):
        notes.add_warning(f"{a.name} and {b.name} have no units, so metres are assumed")
    use = f"{a.name} and {b.name} are the scenario's x and y"
    mappings = [v for v in variables.values() if {"grid_mapping_name", "crs_wkt", "epsg"} & v.attributes.keys()]
    if stated := field.text("grid_mapping") or a.text("grid_mapping"):
        kind = "".join(
            f" ({v.text('grid_mapping_name')})" for v in mappings if v.name == stated and v.text("grid_mapping_name")
        )
        notes.add_warning(
            f"the grid_mapping {stated!r}{kind} is missing, or no projection that is understood, so {use}"
        )
    elif mappings:
        notes.add_warning(
            f"{field.name} has no grid_mapping, so the projection {mappings[0].name} is not applied, and {use}"
        )
    else:
        notes.assume(use)


def _degrees(values: Array, variable: Variable, kind: str, limit: float) -> Array:
    """Return a coordinate without the undeclared fills that some curved grids have over land."""
    wild = np.abs(values) > limit
    if wild.sum() > (0.5 * np.isfinite(values).sum() if values.ndim == 2 else 0):
        raise InputError(f"{variable.name} reaches {values[wild][0]:g}, so it is not a {kind} in degrees")
    return np.where(wild, np.nan, values)


def _without_fills(
    first: Array, second: Array, a: Variable, b: Variable, are_axes: bool, notes: Notes
) -> tuple[Array, Array]:
    """Blank the positions, such as (0, 0), that a model writes where it has not computed any."""
    if are_axes:
        for values, axis in ((first, a), (second, b)):
            if values.any() and ((values[1:] == 0) & (values[:-1] == 0)).any():
                raise InputError(f"{axis.name} is filled with zeros in places, so it does not place the samples")
        return first, second
    values, counts = np.unique(first[first == second], return_counts=True)
    repeated = (first == second) & np.isin(first, values[counts > 1])
    suspect = repeated | ((first == second) & np.isin(first, _FILLS))
    if first.ndim == 1:
        fills = repeated & np.isin(first, _FILLS) & (role(a) == "lon")
    else:
        fills = _out_of_place(first + 1j * second, suspect, repeated) if suspect.any() else suspect
    if not fills.any():
        return first, second
    notes.assume(f"samples whose {a.name} and {b.name} are both {first[fills][0]:g} have no position, and are missing")
    return np.where(fills, np.nan, first), np.where(fills, np.nan, second)


def _out_of_place(points: Array, suspect: Mask, repeated: Mask) -> Mask:
    """Return which suspects are not where a line of the grid leads, since a grid may really pass through (0, 0)."""
    trusted = np.pad(np.where(suspect, np.nan, points), 2, constant_values=np.nan)
    rows, columns = np.nonzero(suspect)
    misses = np.full(len(rows), np.nan)
    for (down, right), way in itertools.product(((1, 0), (0, 1)), (1, -1)):
        near, far = (trusted[rows + 2 + way * reach * down, columns + 2 + way * reach * right] for reach in (1, 2))
        with np.errstate(all="ignore"):
            misses = np.fmin(misses, np.abs(2 * near - far - points[suspect]) / np.abs(near - far))
    fills = np.zeros(suspect.shape, bool)
    fills[suspect] = np.where(repeated[suspect], ~(misses < 0.5), misses > 3)
    return fills
