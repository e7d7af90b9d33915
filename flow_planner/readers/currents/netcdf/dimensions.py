"""Which of a velocity's dimensions are its times and its levels, and where it is read along the others."""

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.netcdf import axes
from flow_planner.readers.currents.netcdf.coordinates import Placement
from flow_planner.readers.currents.netcdf.staggering import Component
from flow_planner.readers.currents.netcdf.steps import read_steps
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.netcdf.vertical import level_coordinate, read_levels
from flow_planner.readers.currents.selecting import check_dimensions
from flow_planner.readers.notes import Notes

_MAX_VERSIONS = 8


class Dimensions:
    """The dimensions that are not horizontal."""

    def __init__(
        self,
        parts: tuple[Component, Component],
        placement: Placement,
        select: dict[str, float],
        is_wind: bool,
        variables: Variables,
        notes: Notes,
    ) -> None:
        sizes = _shared_sizes(parts, select)
        self._fixed = {dim: axes.choose_index(dim, sizes[dim], variables, at, notes) for dim, at in select.items()}
        free = {dim: size for dim, size in sizes.items() if dim not in select}
        self.steps = read_steps(parts[0].variable, free, self._fixed, variables, notes)
        self.levels = _scalar_depth(parts[0].variable, variables)
        self._level_dim = ""
        self._level_indices = np.zeros(1, np.intp)
        self.versions: list[dict[str, int]] = [{}]
        """Where to look for a step, best first: ERA5 has each in either its final or its early version."""
        for dim in sorted(free.keys() - self.steps.indices.keys(), key=lambda dim: (-sizes[dim], dim)):
            count = sizes[dim]
            own = axes.coordinate_of(dim, variables)
            if dim.lower() == "expver" and count <= _MAX_VERSIONS:
                order = np.argsort(own.read()) if own and own.dims == (dim,) else range(count)
                self.versions = [{dim: int(index)} for index in order]
                notes.assume(f"each value is from the first {dim} that has it")
            elif not self._level_dim and axes.is_vertical(dim, level_coordinate(dim, count, variables)):
                self._level_dim = dim
                self.levels, self._level_indices = read_levels(dim, count, placement, variables, is_wind, notes)
            else:
                self._fixed[dim] = axes.choose_index(dim, count, variables, None, notes)

    def picks(self, step: int, level: int) -> dict[str, int]:
        """Return an index along each dimension."""
        at_level = {self._level_dim: int(self._level_indices[level])} if self._level_dim else {}
        return self._fixed | self.versions[0] | self.steps.picks(step) | at_level


def _shared_sizes(parts: tuple[Component, Component], select: dict[str, float]) -> dict[str, int]:
    u, v = ({dim: n for dim, n in part.variable.sizes.items() if dim not in part.dims} for part in parts)
    if u != v:
        raise InputError(f"the components do not share their times and depths: {u} and {v}", "variables")
    check_dimensions(select, u)
    for dim, count in u.items():
        if count > axes.MAX_AXIS_LENGTH:
            raise InputError(f"{dim} has {count:,} entries; the limit is {axes.MAX_AXIS_LENGTH:,}")
    return u


def _scalar_depth(field: Variable, variables: Variables) -> Levels:
    """Return the one depth of a file that was cut from a larger one, if it kept it."""
    for name in [*field.text("coordinates").split(), "depth"]:
        depth = variables.get(name)
        is_scalar = depth and depth.is_numeric and depth.shape in ((), (1,))
        if depth and is_scalar and "depth" in name.lower() and (metres := metres_in(depth.units)):
            return Levels.flat(metres * np.abs(np.nan_to_num(depth.read())).ravel())
    return Levels()
