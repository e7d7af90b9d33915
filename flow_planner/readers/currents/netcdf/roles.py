"""Which variables are horizontal coordinates, and which of a grid's dimensions is its x."""

import re

from flow_planner.model.units import metres_in
from flow_planner.readers.currents.netcdf.sgrid import grid_dimensions
from flow_planner.readers.currents.netcdf.variables import Variable, Variables

PAIRS = (("lon", "lat"), ("x", "y"))
_AXIS_STANDARD_NAMES = {
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",
    "grid_latitude": "y",
    "longitude": "lon",
    "latitude": "lat",
}
_NAMES = {
    "lon": r"(.*_|x|t|u|r|geo)?(lon|long|longitude)(c|s|\d|_.*)?|glam[tuv]",
    "lat": r"(.*_|x|t|u|r|geo)?(lat|latitude)(c|s|\d|_.*)?|gphi[tuv]",
    "x": r"(.*_)?x(c|z|_.*)?|easting",
    "y": r"(.*_)?y(c|z|_.*)?|northing",
}
_X_DIMENSION = r"(x|i|nx|ni|rlon|lon|west_east|im|mmax).*|.*_x|mc?"
_Y_DIMENSION = r"(y|j|ny|nj|rlat|lat|south_north|eta|nmax).*|.*_y|nc?"


def role(variable: Variable) -> str | None:
    """Return which of lon, lat, x and y a variable is, if any."""
    if not variable.is_numeric or not variable.dims or variable.is_named(r".*(bnds|bounds|vertices).*"):
        return None
    units = variable.units.lower()
    if (stated := _AXIS_STANDARD_NAMES.get(variable.standard_name)) is not None:
        is_degrees = variable.standard_name.startswith("projection") and units.startswith("deg")
        return {"x": "lon", "y": "lat"}[stated] if is_degrees else stated
    if rotation := re.fullmatch(r"degrees?[_ ]?(e|east|n|north)", units):
        return "lon" if rotation[1][0] == "e" else "lat"
    if named := next((name for name, pattern in _NAMES.items() if variable.is_named(pattern)), None):
        is_length = metres_in(units) is not None
        if named in ("x", "y") and units and not is_length:
            return {"x": "lon", "y": "lat"}[named] if units.startswith("deg") else None
        return {"lon": "x", "lat": "y"}.get(named, named) if is_length else named
    return {"x": "x", "y": "y"}.get(variable.text("axis").lower()) if metres_in(units) else None


def y_then_x(dims: tuple[str, ...], variables: Variables) -> tuple[str, ...]:
    """Put a grid's two dimensions in the usual order, if their topology, axes or names show that they are not."""
    described = grid_dimensions(variables)

    def is_along(dim: str, axis: str, pattern: str) -> bool:
        if dim in described:
            return described[dim].axis == axis
        own = variables.get(dim)
        stated = own and (own.text("axis").lower() or _AXIS_STANDARD_NAMES.get(own.standard_name))
        return stated == axis if stated in ("x", "y") else bool(re.fullmatch(pattern, dim.lower()))

    is_swapped = len(dims) == 2 and is_along(dims[0], "x", _X_DIMENSION) and is_along(dims[1], "y", _Y_DIMENSION)
    return dims[::-1] if is_swapped else dims
