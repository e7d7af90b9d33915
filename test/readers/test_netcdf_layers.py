"""Which layer is the surface, and components that are not two plain variables on the same axes."""

import numpy as np
import pytest
from reader_samples import EAST, LAT, LON, NORTH, SPEED, current, probe, regular, stacked, ugrid, velocity, warnings_of
from test_netcdf_axes import DOWN, factor

from flow_planner.errors import InputError

U, V = current(*np.meshgrid(LON, LAT))
EXPECTED = pytest.approx(current(10.43, 50.27), abs=1e-3)
UP = {"units": "m", "positive": "up"}


@pytest.mark.parametrize(
    ("dim", "coordinates", "surface"),
    [
        ("mesh2d_nLayers", {}, 3),
        ("laydim", {"laydim": ("laydim", [1, 2, 3], {})}, 3),
        ("s_rho", {"s_rho": ("s_rho", [0, 1, 2], {})}, 3),
        ("layer", {"layer": ("layer", [1, 2, 3], {"long_name": "layer, counted from the bed"})}, 3),
        ("layer", {"layer": ("layer", [1, 2, 3], {}), "centre": ("layer", [-9, -5, -1], UP)}, 3),
        ("n", {"s": ("n", [-0.8, -0.5, -0.2], {"standard_name": "ocean_sigma_coordinate"})}, 3),
        ("mesh2d_nLayers", {"mesh2d_layer_z": ("mesh2d_nLayers", [-3, -1, 1], {"units": "m"})}, 2),
        ("z", {"z": ("z", [1, 5, 9], UP | {"standard_name": "height_above_sea_floor"})}, 3),
        ("z", {"z": ("z", [360, 365, 370], UP | {"standard_name": "altitude"})}, 3),
        ("sigma", {"sigma": ("sigma", [0.2, 0.5, 0.8], {"long_name": "share of the depth above the bottom"})}, 3),
        ("layer", {"zcor": ("lat lon layer", np.add.outer(U, [-9, -5, -1]), {})}, 3),
        ("KMAXOUT_RESTR", {"SIG_LYR": ("SIG_LYR", [-0.2, -0.5, -0.8], {})}, 1),
    ],
)
def test_finds_the_surface(write, dim, coordinates, surface):
    path = write(stacked(dim, None, {}, [1, 2, 3]) | coordinates)
    assert factor(path) == surface
    assert warnings_of(path) == ""


@pytest.mark.parametrize(
    ("dim", "values", "attributes"), [("layer", [0, 1], {}), ("sigma", [0.2, 0.8], {}), ("z", [1, 5], UP)]
)
def test_an_order_of_layers_that_is_unclear_gives_a_warning(write, dim, values, attributes):
    assert "`select` chooses" in warnings_of(write(stacked(dim, values, attributes, [1, 2])))


def test_a_share_that_is_1_at_the_bed_counts_from_the_surface(write):
    assert factor(write(stacked("sigma", [0.2, 0.8], {"comment": "0 at the surface, 1 at the bottom"}, [1, 2]))) == 1


def test_a_depth_among_sigma_layers_on_a_mesh(write):
    variables = ugrid()
    for name in "uv":
        dims, values, attributes = variables[name]
        variables[name] = f"{dims} layers", np.outer(values, [1, 2, 3]), attributes
    sigma = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "sigma: share eta: level depth: floor"}
    variables |= {"share": ("layers", [-0.9, -0.5, -0.1], sigma), "floor": ("mesh_face", [1000] * 16, {"units": "cm"})}
    path = write(variables)
    assert [velocity(path, 250, 250, depth=depth)[0] for depth in (None, 5, 9)] == pytest.approx([0.75, 0.5, 0.25])
    assert velocity(path, 250, 250, select={"layers": 1})[0] == pytest.approx(0.5)


def test_each_component_may_have_its_own_depth_axis(write):
    def nemo(depthv):
        return regular(
            depthu=("depthu", [0.5, 10.1], DOWN),
            depthv=("depthv", np.float32(depthv), DOWN),
            u=("depthu lat lon", [3 * U, U], EAST),
            v=("depthv lat lon", [3 * V, V], NORTH),
        )

    assert velocity(write(nemo([0.5, 10.1])), depth=10.1) == EXPECTED
    assert "half a cell out" in warnings_of(write(nemo([0.5, 10.1])))
    with pytest.raises(InputError, match="do not share their times and depths"):
        probe(write(nemo([10.1, 0.5])))


def labels(*names):
    return "part letters", np.array([list(name.ljust(9)) for name in names], "S1"), {}


@pytest.mark.parametrize(
    ("vectors", "warns"),
    [
        ({"hvel": ("lat lon two", np.dstack([U, V]), SPEED | {"ivs": 2})}, False),
        ({"velocity": ("component lat lon", [U, V, 0 * U], SPEED)}, True),
        ({"velocity": ("part lat lon", [V, U], SPEED), "part": labels("northward", "eastward")}, False),
    ],
)
def test_one_variable_may_hold_both_components(write, vectors, warns):
    path = write(regular(u=None, v=None, **vectors, dahv=("lat lon two", np.dstack([V, V]), {"ivs": 2})))
    assert velocity(path) == EXPECTED
    assert ("holds both components" in warnings_of(path)) == warns
    assert velocity(path, variables=["dahv_x", "dahv_y"])[0] == pytest.approx(current(10.43, 50.27)[1], abs=1e-3)


def test_speed_and_direction_in_one_variable_are_not_components(write):
    vectors = {"velocity": ("part lat lon", [U, V], SPEED), "part": labels("speed", "direction")}
    with pytest.raises(InputError, match="found no pair"):
        probe(write(regular(u=None, v=None, **vectors)))


@pytest.mark.parametrize(
    "names", ["uu vv", "UU VV", "uu_b vv_b", "EWCT NSCT", "vel_e vel_n", "horizontalVelX horizontalVelY"]
)
def test_more_names_of_a_pair(write, names):
    u, v = names.split()
    assert velocity(write(regular(u=None, v=None, **{u: ("lat lon", U, SPEED), v: ("lat lon", V, SPEED)}))) == EXPECTED


def test_a_level_just_above_zero_is_still_the_surface(write):
    path = write(stacked("depth", [-0.01, 5], {"units": "m", "positive": "down"}, [1, 2]))
    assert velocity(path) == pytest.approx(current(10.43, 50.27), abs=1e-3)
