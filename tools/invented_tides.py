"""What the generators of the bundled data share: a stream through a chart, and a file as an ocean model writes it."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from flow_planner.model.checks import Array


def flood_stream(depth: Array) -> tuple[Array, Array]:
    """Return the potential flow from west to east over depths indexed [row, column], with a peak of 1.

    Friction holds shallow water back, so its speed goes with the root of the depth.
    """
    rows, columns = depth.shape
    wet = (depth > 0).astype(float)
    ease = depth**0.375

    def differences(count: int) -> sparse.spmatrix:
        return sparse.diags([-1.0, 1.0], [0, 1], shape=(count - 1, count))

    open_east, open_north = ease[:, 1:] * ease[:, :-1], ease[1:] * ease[:-1]
    eastward = sparse.diags(open_east.ravel()) @ sparse.kron(sparse.identity(rows), differences(columns))
    northward = sparse.diags(open_north.ravel()) @ sparse.kron(differences(rows), sparse.identity(columns))
    # The potential is held at 0 on the west edge and on land, and at 1 on the east edge.
    held = 1 - wet
    target = np.zeros(wet.shape)
    held[:, [0, -1]], target[:, -1] = 1, 1
    laplacian = eastward.T @ eastward + northward.T @ northward
    system = sparse.diags(1 - held.ravel()) @ laplacian + sparse.diags(held.ravel())
    potential = spsolve(system.tocsc(), target.ravel())
    u = np.pad((eastward @ potential).reshape(open_east.shape), ((0, 0), (1, 1)), mode="edge")
    v = np.pad((northward @ potential).reshape(open_north.shape), ((1, 1), (0, 0)))
    u, v = (part / np.where(wet, depth, 1) ** 0.25 for part in (u[:, 1:] + u[:, :-1], v[1:] + v[:-1]))
    peak = np.hypot(u, v).max()
    return u / peak, v / peak


def write_currents(path: Path, title: str, since: str, axes: tuple[Array, Array, Array], u: Any, v: Any) -> None:
    """Write masked velocities, packed. They are indexed by `axes`: seconds `since` a date, latitude and longitude."""
    units = {"time": f"seconds since {since}", "lat": "degrees_north", "lon": "degrees_east"}
    with netCDF4.Dataset(path, "w") as file:
        file.title = title
        for (name, unit), values in zip(units.items(), axes, strict=True):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis.units, axis[:] = unit, values
        for name, towards, values in (("uo", "east", u), ("vo", "north", v)):
            component = file.createVariable(name, "i2", tuple(units), fill_value=-32767, zlib=True, complevel=9)
            component.setncatts(
                {"standard_name": f"{towards}ward_sea_water_velocity", "units": "m s-1", "scale_factor": 0.005}
            )
            component[:] = values
