"""Which way a grid's x points at each sample: by its positions, or by a variable that holds the rotation."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.meshes import Mesh, Scatter
from flow_planner.readers.currents.netcdf.axes import at_first_time
from flow_planner.readers.currents.netcdf.coordinates import Placement
from flow_planner.readers.currents.netcdf.positions import projection_of
from flow_planner.readers.currents.netcdf.roles import role
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.notes import Notes

_COSINES_AND_SINES = (
    *(("cosalpha", "sinalpha"), ("anglecs", "anglesn"), ("cs", "sn"), ("gcost", "gsint")),
    *((f"cos_?{name}", f"sin_?{name}") for name in ("rot", "angle")),
)
_NEIGHBOURS = 8


@dataclass(frozen=True, eq=False)
class GridAxes:
    """`x_axis` returns `east + 1j * north` of length 1. The y axis is to its left, unless the grid `is_mirrored`."""

    basis: str
    x_axis: Callable[[Window], Any]
    is_mirrored: bool = False
    warning: str = ""


def stated_axes(placement: Placement, variables: Variables, notes: Notes) -> GridAxes | None:
    """Return the axes by an angle, or by its cosine and sine, anticlockwise from east."""
    dims = placement.dims
    views = (at_first_time(v, variables) for v in variables.values() if v.is_numeric and set(dims) <= set(v.dims))
    fields = [v for v in views if len(v.dims) == len(dims)]
    if not placement.layout.geographic and not isinstance(placement.layout, CurvedGrid):
        return None

    def read(variable: Variable, window: Window) -> Any:
        return variable.read(dict(zip(dims, window, strict=True)), dims)

    for names in _COSINES_AND_SINES:
        found = [v for name in names for v in fields if v.is_named(name)]
        if len(found) == 2:
            basis = f"the variables {found[0].name} and {found[1].name}"
            return GridAxes(basis, lambda w, found=found: _unit(read(found[0], w) + 1j * read(found[1], w)))  # type: ignore[misc]
    angle = next(
        (v for v in fields if v.standard_name == "angle_of_rotation_from_east_to_x" or v.is_named("angle")), None
    )
    if angle is None:
        return None
    if not re.search(r"deg|rad|^1?$", units := angle.units.lower()) or re.search(
        r"\bclockwise|north", angle.description
    ):
        notes.add_warning(f"the rotation {angle.name}, in {angle.units!r}, is not understood and is not used")
        return None
    is_degrees = "deg" in units or ("rad" not in units and (np.abs(angle.read()) > 2.001 * np.pi).any())
    scale = np.pi / 180 if is_degrees else 1
    return GridAxes(f"the variable {angle.name}", lambda window: np.exp(1j * scale * read(angle, window)))


def own_axes(
    u: Variable, placement: Placement, is_staggered: bool, variables: Variables, notes: Notes
) -> GridAxes | None:
    """Return the axes that the positions show, or None if they are east and north."""
    layout = placement.layout
    if isinstance(layout, CurvedGrid):
        return _of_curved_grid(u, layout, placement.dims, is_staggered, variables)
    if not isinstance(layout, Mesh | Scatter) or not layout.geographic:
        return None
    along = [v for v in variables.values() if v.dims == placement.a.dims]
    x, y = (next((v for v in along if role(v) == name), None) for name in "xy")
    if (
        x
        and y
        and np.isfinite(plane := x.read() + 1j * y.read()).all()
        and min(np.ptp(plane.real), np.ptp(plane.imag)) > 0
    ):
        return _of_mesh(layout, plane, f"the direction of {x.name}")
    projection = projection_of(u, placement.a, variables, notes)
    if projection and projection.system.is_projected:
        warning = f"the file has no x and y to show the directions of {projection.name}, so its x is taken as east"
        return GridAxes("no angle", lambda window: np.ones(len(window[0]), complex), warning=warning)
    return None


def _unit(steps: Any) -> Any:
    return np.exp(1j * np.angle(steps))


def _of_curved_grid(
    u: Variable, grid: CurvedGrid, dims: tuple[str, ...], is_staggered: bool, variables: Variables
) -> GridAxes:
    # A component is positive towards a greater coordinate, which may be towards a lower index.
    y_sense, x_sense = (_sense(dim, variables) for dim in dims)
    x_sign = x_sense or (-1 if u.text("grib_iscansnegatively") == "1" else 1)
    up, across = (grid.steps(grid.overview, axis) for axis in (0, 1))
    y_sign = 1 if x_sign * (across.conjugate() * up).imag.sum() >= 0 else -1
    is_mirrored = y_sign * (y_sense or 1) < 0
    warning = ""
    if is_mirrored and not y_sense and not is_staggered:
        is_mirrored = False
        if "grib_jscanspositively" not in u.attributes:
            warning = (
                f"{dims[0]} runs to the right of {dims[1]}, and has no coordinate; y is taken to point to the left"
            )

    def x_axis(window: Window) -> Any:
        along = x_sign * grid.steps(window, 1)
        # In a channel one cell wide, only the other axis has neighbours.
        return _unit(along if along.all() else np.where(along == 0, -1j * y_sign * grid.steps(window, 0), along))

    return GridAxes("the grid's own directions", x_axis, is_mirrored, warning)


def _sense(dim: str, variables: Variables) -> int:
    """Return whether the coordinate along a dimension rises or falls; 0 if there is none."""
    along = [v for v in variables.values() if v.dims == (dim,) and v.is_numeric and (v.name == dim or role(v))]
    if not along:
        return 0
    values = max(along, key=lambda v: role(v) is not None).read()
    steps = np.diff(values)
    return -1 if (steps < 0).sum() > (steps > 0).sum() else 1


def _of_mesh(layout: Mesh | Scatter, plane: Any, basis: str) -> GridAxes:
    """Return the turn that best takes the steps between nodes from the projection's `plane` to the Earth."""
    points = np.column_stack([plane.real, plane.imag])
    tree = functools.cache(lambda: KDTree(points))

    def x_axis(window: Window) -> Any:
        nodes = layout.faces[window[0], 0] if isinstance(layout, Mesh) and layout.on_faces else window[0]
        here = nodes[:, None]
        around = tree().query(points[nodes], min(_NEIGHBOURS, len(plane)))[1]
        steps = layout.offset(layout.a[here], layout.b[here], layout.a[around], layout.b[around])
        return _unit(np.nansum(steps * np.conj(plane[around] - plane[here]), axis=1))

    return GridAxes(basis, x_axis)
