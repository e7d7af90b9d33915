"""Finding where a NetCDF variable's samples lie."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.layout import Indices, Layout
from flow_planner.readers.currents.meshes import Mesh, Scatter
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.currents.source import MAX_SAMPLES
from flow_planner.readers.currents.units import metres_in
from flow_planner.readers.notes import Notes

_AXIS_STANDARD_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
    "longitude": "lon",
    "latitude": "lat",
}
_NAMES = {
    "lon": r"(.*_|x|t|u|geo)?(lon|long|longitude)(c|s|\d|_.*)?|glam[tuv]",
    "lat": r"(.*_|x|t|u|geo)?(lat|latitude)(c|s|\d|_.*)?|gphi[tuv]",
    "x": r"(.*_)?x(c|_.*)?|easting",
    "y": r"(.*_)?y(c|_.*)?|northing",
}
_X_DIMENSION = r"(x|i|nx|ni|rlon|lon|west_east|im).*|.*_x"
_Y_DIMENSION = r"(y|j|ny|nj|rlat|lat|south_north|eta).*|.*_y"
_CONNECTIVITY = r"nv|ele|elements?|faces|triangles|.*face_nodes.*"


@dataclass(frozen=True, eq=False)
class Placement:
    """A layout, the file's dimensions along its axes, and the coordinate variables that it came from."""

    layout: Layout
    dims: tuple[str, ...]
    a: Variable
    b: Variable


def role(variable: Variable) -> str | None:
    """Return which of lon, lat, x and y a variable is, if any."""
    if not variable.is_numeric or not variable.dims or variable.is_named(r".*(bnds|bounds|vertices).*"):
        return None
    units = variable.units.lower()
    if (stated := _AXIS_STANDARD_NAMES.get(variable.standard_name)) is not None:
        return stated
    if compass := re.fullmatch(r"degrees?[_ ]?(e|east|n|north)", units):
        return "lon" if compass[1][0] == "e" else "lat"
    if named := next((name for name, pattern in _NAMES.items() if variable.is_named(pattern)), None):
        is_length = metres_in(units) is not None
        if named in ("x", "y") and units and not is_length:
            return {"x": "lon", "y": "lat"}[named] if units.startswith("deg") else None
        return {"lon": "x", "lat": "y"}.get(named, named) if is_length else named
    return {"x": "x", "y": "y"}.get(variable.text("axis").lower()) if metres_in(units) else None


def place(field: Variable, variables: Variables, notes: Notes) -> Placement | None:
    """Return where the samples of `field` lie, or None if the file has no usable coordinates for them."""
    listed = field.text("coordinates").split()
    fitting = [v for v in variables.values() if v is not field and set(v.dims) <= set(field.dims)]
    fitting.sort(key=lambda v: (v.name not in listed, -len(v.dims), len(v.name)))
    for first, second in (("lon", "lat"), ("x", "y")):
        if placement := _mesh_of_faces(field, variables, first, second, notes):
            return placement
        for a in (v for v in fitting if role(v) == first):
            for b in (v for v in fitting if role(v) == second):
                if placement := place_at(a, b, field, variables, notes):
                    return placement
    return None


def place_at(a: Variable, b: Variable, field: Variable, variables: Variables, notes: Notes) -> Placement | None:
    """Return the placement that two coordinate variables give, or None if they do not go together or are blank."""
    is_regular = len(a.dims) == len(b.dims) == 1 and a.dims != b.dims
    if not is_regular and (set(a.dims) != set(b.dims) or len(set(a.dims)) < len(a.dims)):
        return None
    dims = (*b.dims, *a.dims) if is_regular else y_then_x(a.dims[-2:], variables)
    # Some models repeat their coordinates at every time.
    picks = dict.fromkeys(a.dims[:-2], 0)
    first, second = (v.read(picks, None if is_regular else dims) for v in (a, b))
    if not is_regular and not all(
        np.nanmax(c, initial=-np.inf) > np.nanmin(c, initial=np.inf) for c in (first, second)
    ):
        return None
    first, second, geographic = _converted(first, second, a, b, field, variables, notes)
    if first.ndim == 2:
        return Placement(CurvedGrid(first, second, geographic), dims, a, b)
    if is_regular:
        return Placement(RegularGrid(first, second, geographic), dims, a, b)
    return Placement(_unstructured(first, second, geographic, dims[0], variables, notes), dims, a, b)


def y_then_x(dims: tuple[str, ...], variables: Variables) -> tuple[str, ...]:
    """Put a grid's two dimensions in the usual order, if their names or axes show that they are not."""

    def is_along(dim: str, axis: str, pattern: str) -> bool:
        stated = variables[dim].text("axis").lower() if dim in variables else ""
        return stated == axis if stated else bool(re.fullmatch(pattern, dim.lower()))

    is_swapped = len(dims) == 2 and is_along(dims[0], "x", _X_DIMENSION) and is_along(dims[1], "y", _Y_DIMENSION)
    return dims[::-1] if is_swapped else dims


def _converted(
    first: Array, second: Array, a: Variable, b: Variable, field: Variable, variables: Variables, notes: Notes
) -> tuple[Array, Array, bool]:
    """Return coordinates in degrees or in metres, and whether they are degrees."""
    if role(a) == "lon":
        if a.units.lower().startswith("rad"):
            first, second = np.degrees(first), np.degrees(second)
        return _degrees(first, a, "longitude", 720), np.clip(_degrees(second, b, "latitude", 90.001), -90, 90), True
    first, second = first * (metres_in(a.units) or 1), second * (metres_in(b.units) or 1)
    if (mapping := variables.get(field.text("grid_mapping"))) is not None:
        if a.dims != b.dims and first.ndim == 1:
            if first.size * second.size > MAX_SAMPLES:
                raise InputError(f"the projected grid has over {MAX_SAMPLES:,} samples; cut out the part that you need")
            first, second = np.meshgrid(first, second)
        if (lonlat := _unprojected(first, second, mapping)) is not None:
            notes.assume(f"longitude and latitude are computed from the projection {mapping.name}")
            return *lonlat, True
    if a.standard_name == "grid_longitude":
        raise InputError(f"{a.name} is a rotated longitude, and the file has neither true ones nor its pole")
    if not a.units:
        notes.doubt(f"{a.name} and {b.name} have no units, so metres are assumed")
    notes.assume(f"{a.name} and {b.name} are the scenario's x and y")
    return first, second, False


def _degrees(values: Array, variable: Variable, kind: str, limit: float) -> Array:
    """Return a coordinate without the undeclared fills that some curved grids have over land."""
    wild = np.abs(values) > limit
    if wild.mean() > (0.5 if values.ndim == 2 else 0):
        raise InputError(f"{variable.name} reaches {values[wild][0]:g}, so it is not a {kind} in degrees")
    return np.where(wild, np.nan, values)


def _unprojected(x: Array, y: Array, mapping: Variable) -> tuple[Array, Array] | None:
    import pyproj

    descriptions: list[Any] = [mapping.text(name) for name in ("crs_wkt", "proj4", "proj4_string", "epsg_code")]
    try:
        system = (
            pyproj.CRS(text)
            if (text := next(filter(None, descriptions), ""))
            else pyproj.CRS.from_cf(mapping.raw_attributes)
        )
        if system.is_projected:
            x, y = (metres / system.axis_info[0].unit_conversion_factor for metres in (x, y))
        base = system.source_crs if system.is_derived else system.geodetic_crs
        lon, lat = pyproj.Transformer.from_crs(system, base, always_xy=True).transform(x, y)
    except (pyproj.exceptions.ProjError, LookupError, TypeError, ValueError):
        return None
    placed = np.abs(lat) <= 90
    return (np.where(placed, lon, np.nan), np.where(placed, lat, np.nan)) if placed.any() else None


def _connectivity(variables: Variables) -> tuple[Variable, str] | None:
    """Return the variable that lists each face's nodes, and the dimension that counts the faces."""
    stated = {v.text("face_node_connectivity") for v in variables.values()}
    for variable in variables.values():
        is_list = variable.name in stated or "face_node" in variable.text("cf_role") or variable.is_named(_CONNECTIVITY)
        if is_list and variable.is_numeric and len(set(variable.dims)) == len(variable.dims) == 2:
            along_second = variable.shape[0] in (3, 4) and variable.shape[1] != 3
            if 3 <= variable.shape[not along_second] <= 12:
                return variable, variable.dims[along_second]
    return None


def _faces(connectivity: Variable, face_dim: str) -> Indices:
    corner_dim = next(dim for dim in connectivity.dims if dim != face_dim)
    faces = np.clip(np.nan_to_num(connectivity.read(order=(face_dim, corner_dim)), nan=-1), -1, 2**31).astype(np.intp)
    stated = connectivity.numbers("start_index")
    start = int(stated[0] == 1) if len(stated) else int(faces[:, :3].min() > 0)
    return np.maximum(faces - start, -1)


def _nodes(
    variables: Variables, face_dim: str, count: int, first: str, second: str
) -> tuple[Variable, Variable] | None:
    """Return the coordinates of a mesh's nodes, of which there are at least `count`."""
    lists = [v for v in variables.values() if len(v.dims) == 1 and v.dims != (face_dim,) and v.shape[0] >= count]
    lists.sort(key=lambda v: v.shape)
    return next(
        ((a, b) for a in lists if role(a) == first for b in lists if role(b) == second and a.dims == b.dims), None
    )


def _mesh_of_faces(field: Variable, variables: Variables, first: str, second: str, notes: Notes) -> Placement | None:
    """Return the placement of a field that is given at the faces of a mesh."""
    found = _connectivity(variables)
    if found is None or found[1] not in field.dims:
        return None
    faces = _faces(*found)
    if (nodes := _nodes(variables, found[1], int(faces.max()) + 1, first, second)) is None:
        return None
    a, b = (node.read() for node in nodes)
    if not np.ptp(a) > 0:
        return None
    return Placement(
        Mesh(*_converted(a, b, *nodes, field, variables, notes), faces, on_faces=True), (found[1],), *nodes
    )


def _unstructured(a: Array, b: Array, geographic: bool, dim: str, variables: Variables, notes: Notes) -> Layout:
    if (found := _connectivity(variables)) and found[1] != dim and (faces := _faces(*found)).max() + 1 == len(a):
        return Mesh(a, b, geographic, faces, on_faces=False)
    notes.doubt("the samples are scattered and show no coastline; add any land between them as obstacles")
    return Scatter(a, b, geographic)
