"""Surface currents in S-111."""

import netCDF4
import numpy as np
import pytest
from reader_samples import current, probe, velocity, write_s111

import flow_planner as fp
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.grid_file import GridOptions
from flow_planner.readers.inspection import kind_of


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
