"""Components along a grid or a mesh are turned, and staggered ones are centred, whatever says so."""

import numpy as np
import pyproj
import pytest
from reader_samples import EAST, NORTH, SPEED, probe, regular, ugrid, velocity, warnings_of, with_attributes
from test_netcdf_grids import ALONG_GRID, EXPECTED, curvilinear, turned_grid

from flow_planner.errors import InputError

ANGLE = turned_grid(range(13), range(15))[3]


@pytest.mark.parametrize(
    ("along_grid", "attributes"),
    [
        (True, EAST | {"GRIB_uvRelativeToGrid": 1}),
        (False, ALONG_GRID[0] | {"GRIB_uvRelativeToGrid": 0}),
        (True, SPEED | {"grid_relative": "true"}),
        (True, SPEED | {"long_name": "eastward current, grid-relative"}),
        (False, SPEED | {"long_name": "x-component, earth-relative"}),
        (True, SPEED | {"standard_name": "grid_eastward_wind"}),
    ],
)
def test_an_attribute_says_which_way_the_components_point(write, along_grid, attributes):
    path = write(curvilinear(along_grid, (attributes, SPEED)))
    assert velocity(path) == EXPECTED
    assert warnings_of(path) == ""


@pytest.mark.parametrize(
    ("attributes", "warning"),
    [
        ({"GRIB_uvRelativeToGrid": 1, "GRIB_gridType": "lambert"}, "are not turned"),
        ({"grid_relative": "partly"}, "not understood"),
    ],
)
def test_a_flag_that_cannot_be_followed_gives_a_warning(write, attributes, warning):
    assert warning in warnings_of(write(with_attributes(regular(), "u", **attributes)))


def test_a_name_that_its_description_contradicts_gives_a_warning(write):
    assert "described as along" in warnings_of(
        write(curvilinear(True, (EAST | {"comment": "relative to the grid"}, NORTH)))
    )


@pytest.mark.parametrize(
    "rotation",
    [
        {"COSALPHA": ("time y x", [np.cos(ANGLE)], {}), "SINALPHA": ("time y x", [np.sin(ANGLE)], {})},
        {"AngleCS": ("x y", np.cos(ANGLE).T, {}), "AngleSN": ("x y", np.sin(ANGLE).T, {})},
        {"turn": ("y x", np.degrees(ANGLE), {"standard_name": "angle_of_rotation_from_east_to_x", "units": "degree"})},
        {"angle": ("y x", np.degrees(ANGLE), {})},
        {"angle": ("y x", ANGLE / np.pi * 200, {"units": "gon"})},
        {"pang": ("y x", -ANGLE, {})},
    ],
)
def test_a_rotation_variable_shows_that_components_follow_the_grid(write, rotation):
    assert velocity(write(curvilinear(True, (SPEED, SPEED)) | rotation)) == EXPECTED


def test_an_angle_that_the_grid_contradicts_gives_a_warning(write):
    assert "differ by 70 degrees" in warnings_of(write(curvilinear(True, ALONG_GRID) | {"angle": ("y x", -ANGLE, {})}))


def test_an_angle_that_outlived_regridding_is_used(write):
    ones = np.ones((9, 11))
    turned = {"u": ("lat lon", ones, ALONG_GRID[0]), "v": ("lat lon", 0 * ones, ALONG_GRID[1])}
    path = write(regular(**turned, angle=("lat lon", 90 * ones, {"units": "degrees"})))
    assert velocity(path) == pytest.approx((0, 1), abs=1e-4)
    assert "differ by 90 degrees" in warnings_of(path)


@pytest.mark.parametrize(("more", "warns"), [({"GRIB_jScansPositively": 0}, False), ({}, True)])
def test_rows_that_run_from_the_top(write, more, warns):
    path = write(curvilinear(True, (ALONG_GRID[0] | more, ALONG_GRID[1]), range(12, -1, -1)))
    assert velocity(path) == EXPECTED
    assert ("has no coordinate" in warnings_of(path)) == warns


@pytest.mark.parametrize("location", ["face", "node"])
@pytest.mark.parametrize("placed_by", ["u v", "mesh_x mesh_y", "longitudes"])
def test_components_along_a_projected_mesh(write, location, placed_by):
    projection = pyproj.Proj("EPSG:25833")
    variables = ugrid(x=-4e4, y=673e4, location=location)
    if placed_by == "longitudes":
        lon, lat = projection(variables["mesh_x"][1], variables["mesh_y"][1], inverse=True)
        variables |= {"lon": ("mesh_node", lon, {}), "lat": ("mesh_node", lat, {})}
    else:
        variables = with_attributes(variables, placed_by, grid_mapping="crs") | {"crs": ("", 0, {"epsg": 25833})}
    at = projection(-4e4 + 250, 673e4 + 250, inverse=True)
    turned = 0.25 * np.exp(-1j * np.radians(projection.get_factors(*at).meridian_convergence))
    expected = pytest.approx((turned.real, turned.imag), abs=1e-3)
    assert "unclear which way" in warnings_of(write(variables))
    assert velocity(write(variables), *at, components="grid") == expected
    assert velocity(write(with_attributes(variables, "u", standard_name="sea_water_x_velocity")), *at) == expected
    assert velocity(write(with_attributes(variables, "u", **EAST)), *at) == pytest.approx((0.25, 0), abs=1e-3)


def c_grid(padding="low", names=("M", "N", "MC", "NC")):
    """A turned C-grid with x as its first dimension, as Delft3D writes it. Only centres and nodes have positions."""
    m, n, mc, nc = names
    columns, rows = np.arange(15), np.arange(13)
    start, more = {"low": (0.5, 0), "high": (-0.5, 0), "none": (-0.5, 1), "both": (0.5, -1)}[padding]
    column_edges, row_edges = (start + np.arange(len(part) + more) for part in (columns, rows))
    centres, nodes = turned_grid(rows, columns), turned_grid(row_edges, column_edges)
    topology = {
        "cf_role": "grid_topology",
        "node_dimensions": f"{mc} {nc}",
        "face_dimensions": f"{m}:{mc} (padding: {padding}) {n}: {nc} (padding: {padding})",
    }
    east, north = {"units": "degrees_east"}, {"units": "degrees_north"}
    return {
        "grid": ("", 0, topology),
        **{"XCOR": (f"{mc} {nc}", nodes[0].T, east), "YCOR": (f"{mc} {nc}", nodes[1].T, north)},
        **{"XZ": (f"{m} {n}", centres[0].T, east), "YZ": (f"{m} {n}", centres[1].T, north)},
        "U1": (f"{mc} {n}", turned_grid(rows, column_edges)[2].real.T, SPEED),
        "V1": (f"{m} {nc}", turned_grid(row_edges, columns)[2].imag.T, SPEED),
    }


@pytest.mark.parametrize("padding", ["low", "high", "none", "both"])
@pytest.mark.parametrize("lacking", ["", "XZ YZ"])
def test_sgrid_says_where_the_components_lie(write, padding, lacking):
    path = write({name: value for name, value in c_grid(padding, "abcd").items() if name not in lacking.split()})
    assert velocity(path) == EXPECTED
    assert warnings_of(path) == ""


def test_an_unknown_padding_is_refused(write):
    with pytest.raises(InputError, match="padding 'some'"):
        probe(write(with_attributes(c_grid(), "grid", face_dimensions="M:MC (padding: some) N:NC (padding: low)")))


def test_an_index_may_say_on_which_side_its_faces_are(write):
    variables = c_grid("high", ("i", "j", "i_g", "j_g"))
    del variables["grid"]
    assert "on which side" in warnings_of(write(variables))
    sides = {dim: (dim, np.arange(size), {"c_grid_axis_shift": -0.5}) for dim, size in (("i_g", 15), ("j_g", 13))}
    assert velocity(write(variables | sides)) == EXPECTED


@pytest.mark.parametrize("lacking", ["", "grid"])
def test_a_delft3d_map_file(write, lacking):
    variables = c_grid()
    lon, lat = variables["XZ"][1].copy(), variables["YZ"][1].copy()
    active, open_u, open_v = np.ones((3, 15, 13), int)
    active[11, 3] = open_u[2:4, 9] = open_v[3, 8:10] = 0
    for name in ("XZ", "YZ"):
        variables[name][1][[0, -1]] = variables[name][1][:, [0, -1]] = 0
    for name in ("U1", "V1"):
        dims, values, attributes = variables[name]
        variables[name] = f"time KMAXOUT_RESTR {dims}", [[0.1 * values, values]], attributes
    variables |= {
        **{"KCS": ("M N", active, {}), "KFU": ("time MC N", [open_u], {}), "KFV": ("time M NC", [open_v], {})},
        "KMAXOUT_RESTR": ("KMAXOUT_RESTR", [0, 2], {"compress": "ZK_LYR"}),
        "ZK_LYR": ("K_LYR", [-9.0, -5, -1], {"units": "m", "positive": "up"}),
        "ALFAS": ("M N", np.degrees(ANGLE.T), {"units": "arc_degrees"}),
    }
    path = write({name: value for name, value in variables.items() if name != lacking})
    assert velocity(path) == EXPECTED
    assert [probe(path, lon[at], lat[at])["blocked"] for at in ((11, 3), (3, 9), (0, 5), (1, 1))] == [1, 1, 1, 0]
    assert warnings_of(path) == ""
