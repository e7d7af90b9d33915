"""Finding where a NetCDF variable's samples lie."""

import itertools
from dataclasses import dataclass

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.curved_grid import CurvedGrid
from flow_planner.readers.currents.layout import SampleLayout, Window
from flow_planner.readers.currents.meshes import NO_COASTLINE, Mesh, Scatter
from flow_planner.readers.currents.netcdf.axes import at_first_time
from flow_planner.readers.currents.netcdf.positions import converted, projection_of
from flow_planner.readers.currents.netcdf.roles import PAIRS, role, y_then_x
from flow_planner.readers.currents.netcdf.ugrid import Topology, find_topology
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.notes import Notes


@dataclass(frozen=True, eq=False)
class Placement:
    """A layout, the file's dimensions along its axes, and the coordinate variables that it came from."""

    layout: SampleLayout
    dims: tuple[str, ...]
    a: Variable
    b: Variable
    topology: Topology | None = None

    def check_still(self, picks: dict[str, int], window: Window) -> None:
        """Refuse a step at which the samples are not where they are at the first."""
        for first in (self.a, self.b):
            later = {dim: index for dim, index in picks.items() if dim in first.whole.dims}
            if any(later.values()):
                here = dict(zip(self.dims, window, strict=True))
                now = first.whole.read(dict.fromkeys(set(first.whole.dims) - set(first.dims), 0) | later | here)
                if not np.allclose(now, first.read(here), 1e-7, 1e-6, equal_nan=True):
                    raise InputError(
                        f"the grid moves: {first.name} changes along {', '.join(later)}. Only its first step can be "
                        "read; cut out the step that you need, or resample the file to a fixed grid"
                    )


def place(field: Variable, variables: Variables, notes: Notes) -> Placement | None:
    """Return where the samples of `field` lie, or None if the file has no usable coordinates for them."""
    topology = find_topology(field, variables, notes)
    listed = topology.node_coordinates if topology else field.text("coordinates").split()
    coordinates = [at_first_time(v, variables) for v in variables.values() if v is not field and role(v)]
    fitting = [
        v for v in coordinates if (v.dims == (topology.node_dim,) if topology else set(v.dims) <= set(field.dims))
    ]
    fitting.sort(key=lambda v: (v.name not in listed, -len(v.dims), len(v.name)))
    return place_among(fitting, field, variables, notes, topology)


def place_among(
    fitting: list[Variable], field: Variable, variables: Variables, notes: Notes, topology: Topology | None = None
) -> Placement | None:
    """Return the placement that the first usable pair of coordinates gives."""
    by_role = {name: [v for v in fitting if role(v) == name] for pair in PAIRS for name in pair}
    # Beside a projection on an old datum, a longitude could be on that datum or on WGS 84. Its x and y leave no doubt.
    has_both = by_role["lon"] and by_role["x"] and metres_in(by_role["x"][0].units)
    projection = projection_of(field, by_role["lon"][0], variables, Notes(notes.path)) if has_both else None
    prefers_metres = projection and projection.system.is_projected and not projection.is_on_wgs84
    for first, second in PAIRS[::-1] if prefers_metres else PAIRS:
        for a, b in itertools.product(by_role[first], by_role[second]):
            if placement := place_at(a, b, field, variables, notes, topology):
                return placement
    return None


def place_at(
    a: Variable, b: Variable, field: Variable, variables: Variables, notes: Notes, topology: Topology | None = None
) -> Placement | None:
    """Return the placement that two coordinate variables give, or None if they do not go together or are blank."""
    is_regular = len(a.dims) == len(b.dims) == 1 and a.dims != b.dims
    if not is_regular and (set(a.dims) != set(b.dims) or a.repeats_a_dim):
        return None
    dims = (*b.dims, *a.dims) if is_regular else y_then_x(a.dims[-2:], variables)
    a, b = (v.part(dict.fromkeys(a.dims[:-2], 0)) for v in (a, b))
    first, second = (v.read(order=None if is_regular else dims) for v in (a, b))
    if not is_regular and not all(
        np.nanmax(c, initial=-np.inf) > np.nanmin(c, initial=np.inf) for c in (first, second)
    ):
        return None
    first, second, geographic = converted(first, second, a, b, field, variables, notes)
    if topology:
        on_faces = topology.face_dim in field.dims
        mesh = Mesh(first, second, geographic, topology.faces, on_faces)
        return Placement(mesh, (topology.face_dim,) if on_faces else dims, a, b, topology)
    if first.ndim == 2:
        return Placement(CurvedGrid(first, second, geographic), dims, a, b)
    if is_regular:
        return Placement(RegularGrid(first, second, geographic), dims, a, b)
    notes.add_warning(NO_COASTLINE)
    return Placement(Scatter(first, second, geographic), dims, a, b)
