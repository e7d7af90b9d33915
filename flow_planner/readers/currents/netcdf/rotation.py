"""Whether components point east and north or along the grid, and rotating them in the latter case."""

import re
from typing import Any

import numpy as np

from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.netcdf.coordinates import Placement
from flow_planner.readers.currents.netcdf.grid_axes import GridAxes, own_axes, stated_axes
from flow_planner.readers.currents.netcdf.roles import role
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.netcdf.velocity import Pair
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.notes import Notes

_SAID_ALONG_GRID = r"grid[-_ ](relative|eastward|oriented|aligned)|(relative to|along) (the )?(model |native )?grid"
_SAID_EAST = r"earth[-_ ]relative|rotated (\w+ ){0,4}to (true |geographic\w* )?(east|north|earth)"
_HINTS_ALONG_GRID = r"u-momentum|\b(xi?|i|ksi)[- ](direction|component|axis|wind)|along"
_SOME_ROTATION = r"(grid_?)?(angle|rot(ation)?)(_?\w{1,6})?|pang|alfas|.*rotation_(angle|matrix)"
_PLAIN_GRIB = r"|regular_\w+|mercator"
_TRUTHS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
# Turns that are smaller, in degrees, are not worth a warning.
_SLIGHT_TURN, _SLIGHT_DISAGREEMENT = 2, 5


class GridRotation:
    """Turns components along a grid's own axes to east and north."""

    def __init__(self, axes: GridAxes, is_mirrored: bool) -> None:
        self._axes = axes
        self._y_sign = -1 if is_mirrored else 1
        self._window: Window | None = None

    def turn(self, velocity: Any, window: Window) -> Any:
        """Return `east + 1j * north` for `along x + 1j * along y`."""
        # The same window is read at every step and level.
        if window is not self._window:
            self._window, self._x_axis = window, self._axes.x_axis(window)
        return (velocity.real + 1j * self._y_sign * velocity.imag) * self._x_axis


def choose_rotation(
    pair: Pair, placement: Placement, is_staggered: bool, chosen: str | None, variables: Variables, notes: Notes
) -> GridRotation | None:
    """Return what turns the components to east and north, or None if they point that way already."""
    flagged = _flagged(pair.u, variables, notes)
    stated = flagged or _named(pair.u)
    if chosen == "east_north" or (not chosen and not is_staggered and stated == "east_north"):
        if not chosen and not flagged and re.search(_SAID_ALONG_GRID, pair.u.description):
            notes.add_warning(f"{pair} are named east and north, but described as along the grid; set `components`")
        return None
    own = own_axes(pair.u, placement, is_staggered, variables, notes)
    given = stated_axes(placement, variables, notes)
    if (axes := given or own) is None:
        is_plain = isinstance(placement.layout, RegularGrid) and re.fullmatch(_PLAIN_GRIB, pair.u.text("grib_gridtype"))
        if flagged == "grid" and placement.layout.geographic and not is_plain:
            notes.add_warning(
                f"{pair} point along a grid whose directions the file does not show, so they are not turned"
            )
        return None
    overview = tuple(np.unique(np.linspace(0, n - 1, 100).astype(int)) for n in placement.layout.shape)
    x_axis = axes.x_axis(overview)
    turn = _degrees(x_axis, 0.99)
    hint = any(_is_rotation(v) and set(placement.dims) <= set(v.dims) for v in variables.values())
    components = chosen or ("grid" if is_staggered else stated) or ("grid" if own and (given or hint) else "east_north")
    # On a curved grid in a projection's metres, "x" could be either's.
    has_two_xs = len(placement.a.dims) == 2 and role(placement.a) == "x" and not given and not flagged
    is_clear = stated != "east_north" if is_staggered else components == stated and not has_two_xs
    if not chosen and not is_clear and turn > _SLIGHT_TURN:
        notes.add_warning(
            f"the grid is turned by up to {turn:.0f} degrees, and it is unclear which way "
            f"{pair} point; `components: {components}` is assumed (east_north or grid)"
        )
    if components == "east_north":
        return None
    if given and (apart := _degrees(x_axis * np.conj(own.x_axis(overview) if own else 1), 0.5)) > _SLIGHT_DISAGREEMENT:
        notes.add_warning(
            f"{given.basis} and the grid's own directions differ by {apart:.0f} degrees; the first is used"
        )
    notes.assume(
        f"{pair} point along the grid, and are turned to east and north by {axes.basis}; `components` sets this"
    )
    if own and own.warning and not given:
        notes.add_warning(own.warning)
    return GridRotation(axes, bool(own and own.is_mirrored and not given))


def _is_rotation(variable: Variable) -> bool:
    return variable.is_named(_SOME_ROTATION) or variable.standard_name.startswith("angle_of_rotation")


def _degrees(directions: Any, quantile: float) -> float:
    angles = np.abs(np.angle(directions, deg=True))[np.isfinite(directions)]
    return float(np.quantile(angles, quantile)) if angles.size else 0.0


def _flagged(u: Variable, variables: Variables, notes: Notes) -> str | None:
    """Return `grid` or `east_north` if an attribute says which. It overrules names, which converters make up."""
    mapping = variables.get(u.text("grid_mapping"))
    for attributes in (u.attributes, mapping.attributes if mapping else {}, u.file_attributes):
        for name, value in attributes.items():
            if kind := re.search(r"(grid|earth)_?relative|relative_?to_?(grid|earth)", name):
                if (is_set := _TRUTHS.get(str(value).strip().lower().removesuffix(".0"))) is not None:
                    return "grid" if is_set == ("grid" in kind[0]) else "east_north"
                notes.add_warning(
                    f"the attribute {name} is {str(value)[:40]!r}, which is not understood; set `components`"
                )
    return None


def _named(u: Variable) -> str | None:
    """Return `grid` or `east_north`, if the variable's names or its description say which."""
    if re.search(r"(^|_)x_|grid_eastward", u.standard_name):
        return "grid"
    if "east" in u.standard_name or re.search(_SAID_EAST, u.description):
        return "east_north"
    if re.search(_SAID_ALONG_GRID, u.description):
        return "grid"
    words = f"{u.name} {u.text('long_name')}".lower()
    # Not "zonal", which models also call the component along a grid's x.
    if "east" in words:
        return "east_north"
    is_wrf = u.is_named(r"u(10)?") and "south_north" in u.dims
    return "grid" if is_wrf or re.search(_HINTS_ALONG_GRID, words) else None
