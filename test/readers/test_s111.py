"""Surface currents in S-111."""

import netCDF4
import numpy as np
import pytest
from reader_samples import LAT, LON, current, probe, velocity

import flow_planner as fp
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.grid_file import GridOptions
from flow_planner.readers.inspection import kind_of


def add_records(group, name, columns):
    record = group.createCompoundType(np.dtype([(key, "f4") for key in columns]), "record")
    records = np.rec.fromarrays(columns.values(), record.dtype)
    dims = [group.createDimension(f"axis{axis}", size) for axis, size in enumerate(records.shape)]
    group.createVariable(name, record, dims)[:] = records


def write_s111(path, coding=2, **attributes):
    """The flow doubles in an hour, and the south-west corner is land."""
    lon, lat = (part if coding == 2 else part.ravel() for part in np.meshgrid(LON, LAT))
    u, v = current(lon, lat)
    with netCDF4.Dataset(path, "w") as root:
        root.setncatts({"productSpecification": "INT.IHO.S-111.1.2", "horizontalCRS": 4326} | attributes)
        grid = root.createGroup("SurfaceCurrent/SurfaceCurrent.01")
        if coding == 2:
            for name, axis, at in ("Longitude", "Longitudinal", LON), ("Latitude", "Latitudinal", LAT):
                grid.setncatts({f"gridOrigin{name}": at[0], f"gridSpacing{axis}": 0.1, f"numPoints{axis}": len(at)})
        else:
            grid.setncattr("numberOfNodes" if coding == 3 else "numberOfStations", len(lon))
            add_records(grid.createGroup("Positioning"), "geometryValues", {"longitude": lon, "latitude": lat})
        for hour in 1, 2:
            (step := grid.createGroup(f"Group_00{hour}")).timePoint = f"20260601T0{hour}0000Z"
            knots, bearing = hour * np.hypot(u, v) * 3600 / 1852, np.degrees(np.arctan2(u, v)) % 360
            knots.flat[0] = bearing.flat[0] = -9999
            add_records(step, "values", {"surfaceCurrentSpeed": knots, "surfaceCurrentDirection": bearing})
    return path


@pytest.mark.parametrize("coding", [2, 3])
def test_a_grid_or_listed_points(tmp_path, coding):
    path = write_s111(tmp_path / "111.h5", coding)
    assert kind_of(path) == "currents"
    assert velocity(path, time="2026-06-01T01:30Z") == pytest.approx(1.5 * np.array(current(10.43, 50.27)), abs=1e-4)
    assert probe(path, 10.01, 50.01)["blocked"]


def test_other_kinds_are_named(tmp_path):
    with pytest.raises(fp.InputError, match=r"S-111 with the series of stations .* CSV"):
        probe(write_s111(tmp_path / "stations.h5", coding=8))
    with pytest.raises(fp.InputError, match="S-111 with positions in EPSG:32632"):
        probe(write_s111(tmp_path / "projected.h5", horizontalCRS=32632))
    with pytest.raises(fp.InputError, match="is S-111, which holds currents"):
        Bathymetry([write_s111(tmp_path / "111.h5")], GridOptions())
    for group, product, message in ("BAG_root", "", "is BAG, which holds depths"), ("WaterLevel", "104", "is S-104"):
        with netCDF4.Dataset(tmp_path / "other.h5", "w") as root:
            root.createGroup(group)
            root.productSpecification = f"INT.IHO.S-{product}.2.0"
        with pytest.raises(fp.InputError, match=message):
            probe(tmp_path / "other.h5")
