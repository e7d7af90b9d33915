"""Hydrographic surveys in S-102 and BAG."""

import json

import netCDF4
import numpy as np
import pyproj
import pytest
from gis_samples import write_geotiff
from reader_samples import assumed, regular, write_netcdf

import flow_planner as fp
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.grid_file import GridOptions
from flow_planner.readers.inspection import inspect_depths

WEST, SOUTH = 500_000, 5_600_000
TO_LONLAT = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform


def depths():
    """Cells of 10 m in rows from the south: 20 m of water, with one of land, one of 3 m, and one missing."""
    grid = np.full((9, 11), 20, "f4")
    grid[1, 2], grid[6, 7], grid[2, 9] = -5, 3, 1e6
    return grid


def write_s102(path, values, grids=1, order="Easting,Northing", **attributes):
    usual = {"productSpecification": "INT.IHO.S-102.3.0.0", "horizontalCRS": 32632, "verticalCS": 6498}
    with netCDF4.Dataset(path, "w") as root:
        root.setncatts({key: value for key, value in (usual | {"verticalDatum": 12} | attributes).items() if value})
        record = root.createCompoundType(np.dtype([("depth", "f4"), ("uncertainty", "f4")]), "record")
        root.createGroup("BathymetryCoverage").setncattr("sequencingRule.scanDirection", order)
        for number in range(grids):
            grid = root.createGroup(f"BathymetryCoverage/BathymetryCoverage.{number + 1:02}")
            grid.setncatts({"gridOriginLongitude": WEST + 5.0, "gridOriginLatitude": SOUTH + 5.0})
            grid.setncatts({"gridSpacingLongitudinal": 10.0, "gridSpacingLatitudinal": 10.0})
            group = grid.createGroup("Group_001")
            dims = [group.createDimension(name, size) for name, size in zip("yx", values.shape, strict=True)]
            records = np.zeros(values.shape, record.dtype)
            records["depth"] = values + number
            group.createVariable("values", record, dims)[:] = records
    return path


def write_bag(path, datum="MLLW", shift=0):
    """GDAL writes the file."""
    heights = np.where(depths() < 1e6, shift - depths(), depths())[::-1]
    source = write_geotiff(
        path.with_name("a.tif"), heights, (10, 0, WEST, 0, -10, SOUTH + 90), "EPSG:32632", nodata=1e6
    )
    vertical = f'VERT_CS["{datum}", VERT_DATUM["{datum}", 2000]]'
    pytest.importorskip("rasterio.shutil").copy(source, path.with_name("a.bag"), driver="BAG", VAR_VERT_WKT=vertical)
    return path.with_name("a.bag").rename(path)


def check(path, **options):
    """Probe just inside and outside the corners of cells, so that a shift of half a cell shows."""
    source = Bathymetry([path], GridOptions(**options))
    places = (25, 15), (71, 61), (79, 69), (69, 59), (95, 25)
    reports = [inspect_depths(source, TO_LONLAT(WEST + x, SOUTH + y), 4) for x, y in places]
    assert [each["blocked_by"] for each in reports] == ["land", "shoal", "shoal", None, "unknown"]
    assert [each["depth"] for each in reports] == [-5, 3, 3, 20, None]
    return json.loads(json.dumps(reports[0]))


def test_surveys_are_known_by_their_content(tmp_path):
    s102 = write_s102(tmp_path / "a.nc", depths())
    assert Bathymetry([s102], GridOptions()).notes.facts["format"] == "S-102"
    with pytest.raises(fp.InputError, match="its grids are u, v"):  # Read as plain NetCDF, whatever its name.
        Bathymetry([write_netcdf(tmp_path / "b.h5", regular())], GridOptions())
    (tmp_path / "c.h5").write_bytes(s102.read_bytes()[:900])
    with pytest.raises(fp.InputError, match="damaged or cut short"):
        Bathymetry([tmp_path / "c.h5"], GridOptions())
    assert Bathymetry([write_bag(tmp_path / "survey")], GridOptions()).notes.facts["format"] == "BAG"


def test_s102(tmp_path):
    path = tmp_path / "a.h5"
    report = check(write_s102(path, depths()))
    assert (report["format"], report["chart_datum"]) == ("S-102", "chart datum")
    assert not assumed(report, "to confirm")
    assert check(write_s102(path, -depths(), verticalCS=6499, verticalDatum=3))["datum"] == "mean sea level"
    older = {"verticalCS": None, "horizontalCRS": None, "horizontalDatumValue": 32632}
    assert assumed(check(write_s102(path, depths(), verticalDatum=24, **older)), "datum is not known")
    with pytest.raises(fp.InputError, match="which way its values count"):
        check(write_s102(path, -depths(), **older))


def test_s102_that_is_not_one_plain_grid(tmp_path):
    path = write_s102(tmp_path / "a.h5", depths() - 1, grids=2)
    with pytest.raises(fp.InputError, match=r"variable.*BathymetryCoverage\.01, BathymetryCoverage\.02"):
        check(path)
    check(path, variable="BathymetryCoverage.02")
    with pytest.raises(fp.InputError, match="rows from the south-west"):
        check(write_s102(path, depths(), order="Easting,-Northing"))
    with pytest.raises(fp.InputError, match="does not say where it lies"):
        check(write_s102(path, depths(), horizontalCRS=None))


def test_bag(tmp_path):
    path = tmp_path / "survey.h5"
    report = check(write_bag(path))
    assert (report["format"], report["chart_datum"]) == ("BAG", "MLLW")
    assert not assumed(report, "to confirm")
    assert assumed(check(write_bag(path, "unknown")), "datum is not known")
    with pytest.raises(fp.InputError, match="count from the ellipsoid"):
        check(write_bag(path, "WGS_1984", shift=-33))
    check(path, level=-33)


def test_a_bag_of_variable_resolution_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.bag", "w") as root:
        root.createGroup("BAG_root").createVariable("varres_refinements", "f4")
    with pytest.raises(fp.InputError, match=r"BAG of variable resolution.*gdal_translate"):
        check(tmp_path / "a.bag")
