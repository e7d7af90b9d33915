"""The mesh that a variable lies on: by the UGRID convention, or by the names that FVCOM and others use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flow_planner.errors import InputError
from flow_planner.readers.currents.layout import Indices
from flow_planner.readers.currents.netcdf.roles import role
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.notes import Notes

_CONNECTIVITY = r"nv|ele|elements?|faces|triangles|.*face_nodes.*|netelemnode"
_MAX_CORNERS = 12


@dataclass(frozen=True, eq=False)
class Topology:
    """The `faces` along `face_dim` list their nodes along `node_dim`, from 0 and padded with -1."""

    faces: Indices
    face_dim: str
    node_dim: str
    node_coordinates: list[str]


def find_topology(field: Variable, variables: Variables, notes: Notes) -> Topology | None:
    """Return the mesh on whose faces or nodes `field` lies, if there is one."""
    for connectivity, mesh in _candidates(field, variables):
        if not connectivity.is_numeric or len(connectivity.dims) != 2 or connectivity.repeats_a_dim:
            continue
        is_ugrid = mesh is not None or "face_node" in connectivity.text("cf_role")
        face_dim, corner_dim = _face_then_corner(connectivity, mesh, field, is_ugrid)
        if connectivity.sizes[corner_dim] < 3 or (connectivity.sizes[corner_dim] > _MAX_CORNERS and not mesh):
            continue
        stored = connectivity.read(order=(face_dim, corner_dim))
        numbers = np.clip(np.nan_to_num(stored, nan=-1), -1, 2**31).astype(np.intp)
        listed = mesh.text("node_coordinates").split() if mesh else []
        if (nodes := _nodes(listed, face_dim, numbers, variables)) is None:
            continue
        # Samples on a mesh's edges are as many as could be its nodes.
        are_surely_nodes = nodes.name in listed or nodes.shape[0] <= numbers.max() + 1
        if face_dim in field.dims or (nodes.dims[0] in field.dims and are_surely_nodes):
            start = _start_index(connectivity, numbers, nodes.shape[0], is_ugrid, notes)
            return Topology(np.maximum(numbers - start, -1), face_dim, nodes.dims[0], listed)
    return None


def _candidates(field: Variable, variables: Variables) -> Iterator[tuple[Variable, Variable | None]]:
    """Yield each list of faces that could be the field's, with the variable that describes its mesh."""
    own = variables.get(field.text("mesh"))
    meshes = {v.text("face_node_connectivity"): v for v in ([own] if own else variables.values())}
    described = [(variables[name], mesh) for name, mesh in meshes.items() if name in variables]
    yield from described
    if not own or (not described and own.text("topology_dimension") != "1"):
        for variable in variables.values():
            if variable.name not in meshes and (
                "face_node" in variable.text("cf_role") or variable.is_named(_CONNECTIVITY)
            ):
                yield variable, None


def _face_then_corner(
    connectivity: Variable, mesh: Variable | None, field: Variable, is_ugrid: bool
) -> tuple[str, ...]:
    dims, (rows, columns) = connectivity.dims, connectivity.shape
    for known in ([mesh.text("face_dimension")] if mesh else [], field.dims):
        if (dims[0] in known) != (dims[1] in known):
            return dims if dims[0] in known else dims[::-1]
    is_transposed = rows in (3, 4) and (columns > _MAX_CORNERS if is_ugrid else columns != 3)
    return dims[::-1] if is_transposed else dims


def _nodes(listed: list[str], face_dim: str, numbers: Indices, variables: Variables) -> Variable | None:
    """Return a coordinate of the nodes: one that is `listed`, or else the shortest that is long enough."""
    lists = [v for v in variables.values() if len(v.dims) == 1 and v.dims != (face_dim,) and v.is_numeric]
    least = numbers.max() + (numbers[:, :3].min() == 0)
    fitting = [v for v in lists if v.name in listed] or [v for v in lists if role(v) and v.shape[0] >= least]
    return min(fitting, key=lambda v: v.shape, default=None)


def _start_index(connectivity: Variable, numbers: Indices, node_count: int, is_ugrid: bool, notes: Notes) -> int:
    if "start_index" in connectivity.attributes:
        if (stated := connectivity.numbers("start_index").tolist()) not in ([0], [1]):
            raise InputError(
                f"the start_index of {connectivity.name} must be 0 or 1, not {connectivity.text('start_index')}"
            )
        return int(stated[0])
    if numbers[:, :3].min() <= 0:
        return 0
    if numbers.max() >= node_count:
        return 1
    # Either would fit. UGRID's default is 0, and the models that predate it count from 1.
    record = notes.assume if is_ugrid else notes.add_warning
    record(f"{connectivity.name} has no start_index, so its nodes are counted from {int(not is_ugrid)}")
    return int(not is_ugrid)
