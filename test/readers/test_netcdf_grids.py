"""Every kind of horizontal grid gives the same flow."""

import numpy as np
import pyproj
import pytest
from reader_samples import (
    EAST,
    LAT,
    LON,
    NORTH,
    SPEED,
    assumed,
    at_sea,
    current,
    load_quietly,
    local,
    probe,
    regular,
    velocity,
    write_netcdf,
)
from scipy.spatial import Delaunay

from flow_planner.errors import InputError
from flow_planner.model.frame import Origin
from flow_planner.readers.currents.netcdf.variables import Variable

EXPECTED = pytest.approx(current(10.43, 50.27), abs=3e-3)
CENTRE = Origin(10.5, 50.3)
TURN = np.radians(35)


def turned_grid(rows, columns):
    """Positions on a turned grid, the current there along the grid's axes, and the angle from east to its x."""
    column, row = np.meshgrid(columns, rows)
    points = 4000 * (column - 7 + 1j * (row - 6)) * np.exp(1j * TURN)
    lon, lat = CENTRE.to_lonlat(points.real, points.imag)
    east_x, east_y = CENTRE.turn(lon, lat, 1, 0)
    angle = TURN - np.arctan2(east_y, east_x)
    east, north = current(lon, lat)
    return lon, lat, (east + 1j * north) * np.exp(-1j * angle), angle


def curvilinear(along_grid, attributes, rows=range(13)):
    lon, lat, relative, _ = turned_grid(rows, range(15))
    u, v = (relative.real, relative.imag) if along_grid else current(lon, lat)
    return {
        "lon": ("y x", lon, {}),
        "lat": ("y x", lat, {}),
        "u": ("y x", u, attributes[0]),
        "v": ("y x", v, attributes[1]),
    }


def roms(u_columns=None, v_rows=None):
    rows, columns = np.arange(13), np.arange(15)
    lon, lat, _, angle = turned_grid(rows, columns)
    lon_u, lat_u, at_u, _ = turned_grid(rows, columns[:-1] + 0.5 if u_columns is None else u_columns)
    lon_v, lat_v, at_v, _ = turned_grid(rows[:-1] + 0.5 if v_rows is None else v_rows, columns)
    centres, u_dims, v_dims = "eta_rho xi_rho", "eta_u xi_u", "eta_v xi_v"
    return {
        **{"lon_u": (u_dims, lon_u, {}), "lat_u": (u_dims, lat_u, {}), "u": (u_dims, at_u.real, SPEED)},
        **{"lon_v": (v_dims, lon_v, {}), "lat_v": (v_dims, lat_v, {}), "v": (v_dims, at_v.imag, SPEED)},
        **{
            "lon_rho": (centres, lon, {}),
            "lat_rho": (centres, lat, {}),
            "angle": (centres, angle, {"units": "radians"}),
        },
    }


def without(variables, names):
    return {name: value for name, value in variables.items() if name not in names.split()}


def test_descending_axes_and_any_order_of_dimensions(write):
    u, v = current(*np.meshgrid(LON[::-1], LAT[::-1]))
    variables = regular(
        lon=("lon", LON[::-1], {}),
        lat=("lat", LAT[::-1], {}),
        u=("lon time lat", u.T[:, None], EAST),
        v=("lat lon time", v[..., None], NORTH),
    )
    assert velocity(write(variables)) == EXPECTED


@pytest.mark.parametrize(
    ("lon", "at"),
    [
        (np.arange(0, 360), -0.4),
        (np.arange(0, 360), -70.3),
        (np.arange(-180, 180), 179.6),
        (np.arange(-180, 181), -179.6),
        (np.arange(20, 420), 20.4),
        (np.arange(170, 191), -175.2),
        (np.r_[170:180, -180:-170], 179.6),
        (np.r_[0:10, 350:360], -0.4),
    ],
)
def test_longitudes_across_a_seam(tmp_path, lon, at):
    u = np.tile(np.sin(np.radians(lon)) + np.cos(np.radians(lon)), (len(LAT), 1))
    variables = regular(lon=("lon", lon, {}), u=("lat lon", u, EAST), v=("lat lon", 0 * u, NORTH))
    domain = {"lon": [(at + 178) % 360 - 180, (at + 182) % 360 - 180], "lat": [50.2, 50.6]}
    scenario = load_quietly(at_sea(tmp_path, variables, goal=(at, 50.4), domain=domain))
    assert not scenario.obstacles
    for where in at + np.array([-1.5, 0, 1.5]):
        expected = np.sin(np.radians(where)) + np.cos(np.radians(where))
        assert velocity(tmp_path / "sea.nc", where, 50.4) == pytest.approx((expected, 0), abs=1e-3)
        assert np.linalg.norm(scenario.flow_at(local(scenario, where, 50.4))) == pytest.approx(abs(expected), abs=1e-3)
    assert probe(tmp_path / "sea.nc", (at + 180) % 360, 50.4)["blocked"] == (len(lon) < 360)


def test_reads_only_the_window_that_the_domain_needs(tmp_path, monkeypatch):
    lon, lat = np.arange(0, 360, 0.5), np.arange(-80, 80, 0.5)
    field = np.ones((len(lat), len(lon)), "f4")
    variables = regular(
        lon=("lon", lon, {}), lat=("lat", lat, {}), u=("lat lon", field, EAST), v=("lat lon", field, NORTH)
    )
    path = at_sea(tmp_path, variables, goal=(0, 50), domain={"lon": [-2, 2], "lat": [49, 51]})
    gather, sizes = Variable._gather, []

    def counting(self, picks, slices):
        block = gather(self, picks, slices)
        sizes.extend([block.size] * (self.name == "u" and len(slices) == len(picks)))
        return block

    monkeypatch.setattr(Variable, "_gather", counting)
    assert load_quietly(path).flow_at([0, 0]) == pytest.approx([1, 1], abs=1e-3)
    assert 0 < sum(sizes) < 200


def test_a_domain_over_the_pole(tmp_path):
    lon, lat = np.arange(0, 360, 5.0), np.arange(80, 90.1, 0.5)
    # A uniform drift across the pole, towards longitude 0.
    east, north = (np.tile(part, (len(lat), 1)) for part in (-np.sin(np.radians(lon)), -np.cos(np.radians(lon))))
    variables = regular(
        lon=("lon", lon, {}), lat=("lat", lat, {}), u=("lat lon", east, EAST), v=("lat lon", north, NORTH)
    )
    keys = {"origin": {"lon": 0, "lat": 89}, "domain": {"x": [-3e5, 3e5], "y": [-3e5, 3e5]}}
    scenario = load_quietly(at_sea(tmp_path, variables, goal=(0, 89), **keys))
    assert not scenario.obstacles
    assert scenario.flow_at([[0, 0], [5e3, 1.1e5], [-1e5, 2.5e5]]) == pytest.approx(np.tile([0, -1], (3, 1)), abs=0.02)


def test_true_east_and_north_on_a_turned_grid_are_left_alone(write):
    variables = curvilinear(False, (EAST, NORTH)) | {"angle": ("y x", np.full((13, 15), TURN), {})}
    assert velocity(write(variables)) == EXPECTED
    assert probe(write(variables), 11.02, 50.02)["blocked"]


ALONG_GRID = [SPEED | {"standard_name": f"{axis}_sea_water_velocity"} for axis in "xy"]


def test_components_along_the_grid_are_turned(write):
    assert velocity(write(curvilinear(True, ALONG_GRID))) == EXPECTED


def test_components_follow_the_coordinate_and_not_the_index(write):
    rows = np.arange(13)[::-1]
    assert (
        velocity(write(curvilinear(True, ALONG_GRID, rows) | {"y": ("y", 4000.0 * rows, {"units": "m"})})) == EXPECTED
    )


def test_x_may_be_the_first_dimension(write):
    variables = {name: ("x y", values.T, extra) for name, (_, values, extra) in curvilinear(True, ALONG_GRID).items()}
    assert velocity(write(variables)) == EXPECTED


def test_unlabelled_components_on_a_turned_grid_name_the_key(write):
    path = write(curvilinear(True, (SPEED, SPEED)))
    assert assumed(probe(path), "`components: east_north` is assumed")
    assert velocity(path, components="grid") == EXPECTED


def test_samples_without_a_position_are_skipped(write):
    variables = curvilinear(False, (EAST, NORTH))
    variables["lon"][1][:3, :3] = np.nan
    assert velocity(write(variables)) == EXPECTED


@pytest.mark.parametrize(
    "variables",
    [
        roms(),
        without(roms(), "angle"),
        without(roms(), "lon_u lat_u lon_v lat_v"),
        without(roms(), "lon_rho lat_rho angle"),
        roms(np.arange(15) - 0.5, np.arange(13) - 0.5),
        roms(np.arange(16) - 0.5, np.arange(14) - 0.5),
        without(roms(np.arange(15) + 0.5, np.arange(13) + 0.5), "lon_u lat_u lon_v lat_v"),
    ],
)
def test_staggered_components(write, variables):
    assert velocity(write(variables)) == EXPECTED


def test_staggered_components_on_plain_axes(write):
    lon_u, lat_v = LON + 0.05, LAT - 0.05
    variables = regular(
        xq=("xq", lon_u, {"units": "degrees_east"}),
        yq=("yq", lat_v, {"units": "degrees_north"}),
        u=("lat xq", current(*np.meshgrid(lon_u, LAT))[0], SPEED),
        v=("yq lon", current(*np.meshgrid(LON, lat_v))[1], SPEED),
    )
    assert velocity(write(variables)) == EXPECTED


def test_no_water_passes_a_masked_face(write):
    variables = roms()
    wet = np.ones((13, 15))
    wet[6, 7] = 0
    variables |= {
        "u": ("eta_u xi_u", np.ones((13, 14)), SPEED),
        "v": ("eta_v xi_v", np.zeros((12, 15)), SPEED),
        "mask_rho": ("eta_rho xi_rho", wet, {}),
        "mask_u": ("eta_u xi_u", wet[:, 1:] * wet[:, :-1], {}),
    }
    path, lon, lat = write(variables), variables["lon_rho"][1], variables["lat_rho"][1]
    assert probe(path, lon[6, 7], lat[6, 7])["blocked"]
    assert np.hypot(*velocity(path, lon[6, 8], lat[6, 8])) == pytest.approx(0.5, abs=1e-3)


def test_a_grid_that_is_kept_in_another_file_is_asked_for(write):
    with pytest.raises(InputError, match="grid in another file"):
        probe(write({name: roms()[name] for name in "uv"}))


def test_a_projected_grid_without_longitudes(write):
    system = pyproj.CRS("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=58 +datum=WGS84")
    projection = pyproj.Proj(system)
    x, y = (middle + 4000 * np.arange(-6, 7) for middle in projection(10.43, 50.27))
    east, north = current(*(lonlat := projection(*np.meshgrid(x, y), inverse=True)))
    along = (east + 1j * north) * np.exp(1j * np.radians(lonlat[0] - 58))
    variables = {
        "x": ("x", x / 1000, {"units": "km"}),
        "y": ("y", y / 1000, {"units": "km"}),
        "crs": ("", 0, {key: value for key, value in system.to_cf().items() if key != "crs_wkt"}),
        "u": ("y x", along.real, ALONG_GRID[0] | {"grid_mapping": "crs"}),
        "v": ("y x", along.imag, ALONG_GRID[1] | {"grid_mapping": "crs"}),
    }
    assert velocity(write(variables)) == EXPECTED


def mesh(on_faces):
    """Triangles over the test area, less a mole one cell wide at longitude 10.7 to 10.8."""
    lon, lat = (part.ravel() for part in np.meshgrid(LON, LAT))
    faces = Delaunay(np.column_stack([lon, lat])).simplices
    faces = faces[(np.abs(lon[faces].mean(axis=1) - 10.75) > 0.05) | (lat[faces].mean(axis=1) < 50.5)]
    u, v = current(lon[faces].mean(axis=1), lat[faces].mean(axis=1)) if on_faces else current(lon, lat)
    dim = "nele" if on_faces else "node"
    nodes = {"lon": ("node", lon, {}), "lat": ("node", lat, {}), "nv": ("three nele", faces.T + 1, {})}
    return nodes | {"u": (dim, u, EAST), "v": (dim, v, NORTH)}


@pytest.mark.parametrize("on_faces", [True, False])
def test_a_mesh_draws_its_own_coastline(tmp_path, on_faces):
    scenario = load_quietly(at_sea(tmp_path, mesh(on_faces)))
    assert velocity(tmp_path / "sea.nc") == pytest.approx(current(10.43, 50.27), abs=0.01 if on_faces else 1e-3)
    for lon, blocked in ((10.699, False), (10.701, True), (10.799, True), (10.801, False)):
        assert probe(tmp_path / "sea.nc", lon, 50.65)["blocked"] == blocked
        assert scenario.blocked(local(scenario, lon, 50.65))[0] == blocked


def test_a_missing_node_blocks_the_area_around_it(tmp_path):
    variables = mesh(on_faces=False)
    variables["u"][1][2 * len(LON) + 2] = np.nan
    scenario = load_quietly(at_sea(tmp_path, variables))
    assert [scenario.blocked(local(scenario, lon, 50.201))[0] for lon in (10.24, 10.26)] == [True, False]


def test_a_face_that_dries_out_is_land_in_the_mean(tmp_path):
    variables = mesh(on_faces=True)
    corners = variables["nv"][1][:, 40] - 1
    place = variables["lon"][1][corners].mean(), variables["lat"][1][corners].mean()
    wet = np.ones((2, len(variables["u"][1])))
    wet[1, 40] = 0
    variables |= {name: ("time nele", [variables[name][1]] * 2, variables[name][2]) for name in "uv"}
    path = write_netcdf(tmp_path / "sea.nc", variables | {"wet_cells": ("time nele", wet, {})})
    assert velocity(path, *place) == pytest.approx(current(*place), abs=1e-3)
    assert probe(path, *place, time="mean")["blocked"]


def test_a_mesh_of_triangles_and_quadrilaterals_in_metres(write):
    x, y = np.array([0.0, 10, 10, 0, 20]), np.array([0.0, 0, 10, 10, 5])
    faces = np.array([[0, 1, 2, 3], [1, 4, 2, -9]], "i4")
    variables = {
        "mesh_node_x": ("node", x, {"units": "m"}),
        "mesh_node_y": ("node", y, {"units": "m"}),
        "cells": ("face corner", faces, {"cf_role": "face_node_connectivity", "_FillValue": -9}),
        "u": ("node", x / 20, SPEED),
        "v": ("node", y / 20, SPEED),
    }
    assert velocity(write(variables), 2, 7) == pytest.approx((0.1, 0.35))
    assert velocity(write(variables), 16, 5) == pytest.approx((0.8, 0.25))
    assert probe(write(variables), 19, 9)["blocked"]
