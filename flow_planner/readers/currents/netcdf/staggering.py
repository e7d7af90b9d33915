"""Bringing staggered components to the cells' centres."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.netcdf.axes import at_first_time, is_time, is_vertical
from flow_planner.readers.currents.netcdf.coordinates import Placement, place, place_among, place_at
from flow_planner.readers.currents.netcdf.roles import role, y_then_x
from flow_planner.readers.currents.netcdf.sgrid import grid_dimensions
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
    if u.repeats_a_dim or v.repeats_a_dim or 0 in u.shape + v.shape:
        raise InputError(f"{pair} has an empty or repeated dimension: {u.sizes}")
    at_u = place(u, variables, notes)
    if at_u and set(u.dims) == set(v.dims) and _coordinates(u, variables) == _coordinates(v, variables):
        if "depthv" in v.whole.dims and "depthu" in u.dims:
            notes.add_warning(
                f"{pair} share their positions, though NEMO staggers them, so they may be half a cell out"
            )
        return at_u, *(Component(c, at_u.dims, (0,) * len(at_u.dims)) for c in (u, v))  # type: ignore[return-value]
    at_v = place(v, variables, notes)
    own = [at.dims if at else _horizontal(c, variables) for at, c in ((at_u, u), (at_v, v))]
    shapes = [tuple(c.sizes[dim] for dim in dims) for c, dims in zip((u, v), own, strict=True)]
    centres = None
    if len(shapes[0]) == len(shapes[1]) == 2 and np.abs(np.subtract(*shapes)).max() <= 2:
        centres = _centres(u, at_u, at_v, {own[0][0]: shapes[0][0], own[1][1]: shapes[1][1]}, variables, notes)
    if centres is None:
        raise InputError(
            f"found no longitude and latitude, nor x and y, that place both {u.name}({', '.join(u.dims)}) and "
            f"{v.name}({', '.join(v.dims)}). If the model keeps its grid in another file, merge that into this one"
        )
    first, second = (
        Component(c, dims, _measured_shifts(centres, at) or _stated_shifts(centres, c, dims, along, variables, notes))
        for c, dims, at, along in ((u, own[0], at_u, 1), (v, own[1], at_v, 0))
    )
    if any(first.shifts + second.shifts):
        notes.assume(f"the components are staggered, and are averaged to the points of {centres.a.name}")
    return centres, first, second


def _horizontal(field: Variable, variables: Variables) -> tuple[str, ...]:
    dims = [d for d in field.dims if not (is_time(d, variables.get(d)) or is_vertical(d, variables.get(d)))]
    return y_then_x(tuple(dims[-2:]), variables)


def _coordinates(field: Variable, variables: Variables) -> set[str]:
    return {name for name in field.text("coordinates").split() if name in variables and role(variables[name])}


def _centres(
    u: Variable,
    at_u: Placement | None,
    at_v: Placement | None,
    sizes: dict[str, int],
    variables: Variables,
    notes: Notes,
) -> Placement | None:
    if at_u and at_v and len(at_u.a.dims) == len(at_v.a.dims) == 1:
        return place_at(at_v.a, at_u.b, u, variables, notes)
    stated = " ".join(v.text("face_coordinates") for v in variables.values()).split()
    shape = sorted(sizes.values())
    fitting = [
        c
        for c in (at_first_time(v, variables) for v in variables.values() if role(v))
        if len(c.dims) == 2 and not c.is_named(_OFF_CENTRE) and np.abs(np.sort(c.shape) - shape).max() <= 2
    ]
    fitting.sort(key=lambda c: (c.name not in stated, set(c.dims) != set(sizes)))
    return place_among(fitting, u, variables, notes) or (at_u if at_v else None)


def _measured_shifts(centres: Placement, own: Placement | None) -> tuple[float, ...]:
    """Return a component's offsets as its own coordinates show them; nothing if it has none."""
    grid = centres.layout
    other = own.layout if own else None
    if own and len(own.a.dims) == len(centres.a.dims) == 1:
        return tuple(_axis_shift(c.read(), o.read()) for c, o in ((centres.b, own.b), (centres.a, own.a)))
    if isinstance(grid, CurvedGrid) and isinstance(other, CurvedGrid) and grid.geographic == other.geographic:
        window = tuple(i[i < n] for i, n in zip(grid.overview, other.shape, strict=True))
        here = np.ix_(*window)
        offset = grid.offset(other.a[here], other.b[here], grid.a[here], grid.b[here])
        steps = [grid.steps(window, axis) for axis in (0, 1)]
        known = np.isfinite(offset) & (steps[0] != 0) & (steps[1] != 0)
        if known.any():
            return tuple(round(2 * float(np.median((offset[known] / step[known]).real))) / 2 for step in steps)
    return ()


def _stated_shifts(
    centres: Placement, field: Variable, dims: tuple[str, ...], along: int, variables: Variables, notes: Notes
) -> tuple[float, ...]:
    """Return the offsets of a component that is staggered `along` one axis, from its sizes or its attributes."""
    described = grid_dimensions(variables)

    def shift(axis: int) -> float:
        dim, centre = dims[axis], centres.dims[axis]
        # Sizes come first, since a file that is cut out keeps the topology of the whole.
        if spare := field.sizes[dim] - centres.layout.shape[axis]:
            return spare / 2
        if dim in described and centre in described:
            return described[centre].offset - described[dim].offset
        if dim in variables and (stated := variables[dim].numbers("c_grid_axis_shift").tolist()) in ([-0.5], [0.5]):
            return -stated[0]
        if axis != along or dim == centre:
            return 0.0
        if dim not in ("MC", "NC"):
            notes.add_warning(
                f"the file does not say on which side of its cell {field.name} lies; the far side is assumed"
            )
        return -0.5

    return shift(0), shift(1)


def _axis_shift(centres: Array, own: Array) -> float:
    return round(2 * (centres[0] - own[0]) / ((own[1] - own[0]) or 1)) / 2
