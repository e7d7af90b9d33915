"""Bringing staggered components to the cells' centres, and grid-relative ones to east and north."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.netcdf.coordinates import Placement, place, place_at, role, y_then_x
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.netcdf.velocity import Pair
from flow_planner.readers.notes import Notes

_OFF_CENTRE = r".*(_u|_v|psi|_[uv]_.*)|u(lon|lat|long)|g(lam|phi)[uv]"


@dataclass(frozen=True, eq=False)
class Component:
    """A velocity component whose index along each of `dims` is the centre's plus `shifts`, in halves."""

    variable: Variable
    dims: tuple[str, ...]
    shifts: tuple[float, ...]

    def around(self, window: Window) -> list[dict[str, Any]]:
        """Return the indices of each set of samples that surrounds the centres in `window`."""
        sides = [
            [
                np.clip(centres + side, 0, self.variable.sizes[dim] - 1)
                for side in {int(np.floor(shift)), int(np.ceil(shift))}
            ]
            for dim, centres, shift in zip(self.dims, window, self.shifts, strict=True)
        ]
        return [dict(zip(self.dims, indices, strict=True)) for indices in itertools.product(*sides)]


def arrange(pair: Pair, variables: Variables, notes: Notes) -> tuple[Placement, Component, Component]:
    """Return where the samples are taken to be, and where each component lies from there."""
    u, v = pair.u, pair.v
    if len(set(u.dims)) < len(u.dims) or len(set(v.dims)) < len(v.dims) or 0 in u.shape + v.shape:
        raise InputError(f"{pair} has an empty or repeated dimension: {u.sizes}")
    at_u = place(u, variables, notes)
    if at_u and set(u.dims) == set(v.dims) and _coordinates(u, variables) == _coordinates(v, variables):
        return at_u, *(Component(c, at_u.dims, (0,) * len(at_u.dims)) for c in (u, v))  # type: ignore[return-value]
    at_v = place(v, variables, notes)
    own = [at.dims if at else y_then_x(c.dims[-2:], variables) for at, c in ((at_u, u), (at_v, v))]
    shapes = [tuple(c.sizes[dim] for dim in dims) for c, dims in zip((u, v), own, strict=True)]
    centres = None
    if len(shapes[0]) == len(shapes[1]) == 2 and np.abs(np.subtract(*shapes)).max() <= 2:
        centres = _centres(u, at_u, at_v, (shapes[0][0], shapes[1][1]), variables, notes)
    if centres is None:
        raise InputError(
            f"found no longitude and latitude, nor x and y, that place both {u.name}({', '.join(u.dims)}) and "
            f"{v.name}({', '.join(v.dims)}). If the model keeps its grid in another file, merge that into this one"
        )
    first = Component(u, own[0], _shifts(centres, at_u, shapes[0], along=1))
    second = Component(v, own[1], _shifts(centres, at_v, shapes[1], along=0))
    if any(first.shifts + second.shifts):
        notes.assume(f"the components are staggered, and are averaged to the points of {centres.a.name}")
    return centres, first, second


def _coordinates(field: Variable, variables: Variables) -> set[str]:
    return {name for name in field.text("coordinates").split() if name in variables and role(variables[name])}


def _centres(
    u: Variable,
    at_u: Placement | None,
    at_v: Placement | None,
    shape: tuple[int, int],
    variables: Variables,
    notes: Notes,
) -> Placement | None:
    if at_u and at_v and len(at_u.a.dims) == len(at_v.a.dims) == 1:
        return place_at(at_v.a, at_u.b, u, variables, notes)
    fitting = [
        c
        for c in variables.values()
        if len(c.dims) == 2 and not c.is_named(_OFF_CENTRE) and np.abs(np.sort(c.shape) - np.sort(shape)).max() <= 2
    ]
    for roles in (("lon", "lat"), ("x", "y")):
        for a, b in itertools.product(fitting, repeat=2):
            if (role(a), role(b)) == roles and (placement := place_at(a, b, u, variables, notes)):
                return placement
    return at_u if at_v else None


def _shifts(centres: Placement, own: Placement | None, shape: tuple[int, ...], along: int) -> tuple[float, ...]:
    """Measure a component's offset from its coordinates, or else take it from the sizes as ROMS lays them out."""
    grid, other = centres.layout, own.layout if own else None
    if own and len(own.a.dims) == 1:
        return tuple(_axis_shift(c.read(), o.read()) for c, o in ((centres.b, own.b), (centres.a, own.a)))
    if isinstance(grid, CurvedGrid) and isinstance(other, CurvedGrid) and grid.geographic == other.geographic:
        window = tuple(i[i < n] for i, n in zip(grid.overview, other.shape, strict=True))
        here = np.ix_(*window)
        offset = grid.offset(other.a[here], other.b[here], grid.a[here], grid.b[here])
        steps = [grid.steps(window, axis) for axis in (0, 1)]
        known = np.isfinite(offset) & (steps[0] != 0) & (steps[1] != 0)
        if known.any():
            return tuple(round(2 * float(np.median((offset[known] / step[known]).real))) / 2 for step in steps)
    spare = np.subtract(shape, grid.shape)
    return tuple(float(spare[axis] / 2) if spare[axis] else -0.5 * (axis == along) for axis in (0, 1))


def _axis_shift(centres: Array, own: Array) -> float:
    return round(2 * (centres[0] - own[0]) / ((own[1] - own[0]) or 1)) / 2


class Compass:
    """Turns components along a curved grid's own axes to east and north."""

    def __init__(self, grid: CurvedGrid, dims: tuple[str, ...], variables: Variables) -> None:
        self._grid, self._dims = grid, dims
        self.angle = next((v for v in variables.values() if v.is_named("angle") and set(v.dims) == set(dims)), None)
        # A component is positive towards a greater coordinate, which may be towards a lower index.
        y_sign, self._x_sign = (_sense(variables.get(dim)) for dim in dims)
        up, across = (grid.steps(grid.overview, axis) for axis in (0, 1))
        self._handedness = 1 if y_sign * self._x_sign * (across.conjugate() * up).imag.sum() >= 0 else -1
        self.greatest_turn = float(np.degrees(np.quantile(np.abs(np.angle(self._x_sign * across)), 0.99)))

    def turn(self, velocity: Any, window: Window) -> Any:
        """Return `east + 1j * north` for `along x + 1j * along y`."""
        if self.angle is not None:
            angle = self.angle.read(dict(zip(self._dims, window, strict=True)), self._dims)
            return velocity * np.exp(1j * (np.radians(angle) if "deg" in self.angle.units.lower() else angle))
        x_axis = np.exp(1j * np.angle(self._x_sign * self._grid.steps(window, 1)))
        return (velocity.real + 1j * self._handedness * velocity.imag) * x_axis


def _sense(axis: Variable | None) -> int:
    if axis is None or not axis.is_numeric or len(axis.dims) != 1:
        return 1
    values = axis.read()
    return -1 if values[-1] < values[0] else 1


def choose_compass(
    pair: Pair, placement: Placement, is_staggered: bool, chosen: str | None, variables: Variables, notes: Notes
) -> Compass | None:
    """Return what turns the components to east and north, or None if they point that way already."""
    if not isinstance(placement.layout, CurvedGrid) or chosen == "east_north":
        return None
    compass, stated = Compass(placement.layout, placement.dims, variables), pair.stated_components
    components = chosen or ("grid" if is_staggered else stated) or ("grid" if compass.angle else "east_north")
    if not chosen and components != stated and not (is_staggered and stated is None) and compass.greatest_turn > 2:
        notes.doubt(
            f"the grid is turned by up to {compass.greatest_turn:.0f} degrees, and it is unclear which way "
            f"{pair} point; `components: {components}` is assumed (east_north or grid)"
        )
    if components == "east_north":
        return None
    guide = "the variable angle" if compass.angle else "the grid's own directions"
    notes.assume(f"{pair} point along the grid, and are turned to east and north by {guide}; `components` sets this")
    return compass
