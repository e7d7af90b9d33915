"""Samples lie where the file says: through its projection and datum, and on its own mesh."""

import numpy as np
import pyproj
import pytest
from reader_samples import EAST, LAT, LON, NORTH, current, probe, regular, ugrid, velocity, warnings_of, with_attributes

from flow_planner.errors import InputError

UTM = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 3.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 500_000.0,
}
BRITAIN = pyproj.CRS(27700)
AIRY = {
    key: value for key, value in BRITAIN.to_cf().items() if key == "grid_mapping_name" or not isinstance(value, str)
}
HELMERT = [446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489]
NORTH_SEA, HARWICH, NEW_YORK = (3.5, 54.0), (1.3, 51.93), (-74.02, 40.66)
STEPS = np.arange(-4, 5)


def projected(system, centre, mapping, units="m", size=1.0, step=100):
    """A grid about `centre`, whose u and v are the number of steps from there, over 10."""
    x, y = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(*centre)
    u, v = np.meshgrid(STEPS / 10, STEPS / 10)
    axes = {
        name: (name, (at + step * STEPS) / size, {"units": units, "standard_name": f"projection_{name}_coordinate"})
        for name, at in (("x", x), ("y", y))
    }
    mapped = {"grid_mapping": "crs"}
    return axes | {"crs": ("", 0, mapping), "u": ("y x", u, EAST | mapped), "v": ("y x", v, NORTH | mapped)}


def is_centred(path, centre):
    return velocity(path, *centre) == pytest.approx((0, 0), abs=0.004)


@pytest.mark.parametrize(
    ("system", "centre", "mapping", "units", "size"),
    [
        (32631, NORTH_SEA, UTM | {"false_easting": 500.0}, "km", 1000),
        (32631, NORTH_SEA, UTM | {"false_easting": 5.0}, "100  km", 1e5),
        (32631, NORTH_SEA, UTM | {"false_easting": 5e5 / 0.9144}, "yards", 0.9144),
        (32631, NORTH_SEA, UTM | {"units": "m"}, "km", 1000),
        (32631, NORTH_SEA, {key.replace("central_meridian", "projection_origin"): UTM[key] for key in UTM}, "m", 1),
        (32631, NORTH_SEA, {"epsg": 32631, "grid_mapping_name": "Unknown projected"}, "m", 1),
        (32631, NORTH_SEA, {"proj4_params": "+proj=utm +zone=31 +datum=WGS84 +units=km"}, "m", 1),
        (2263, NEW_YORK, {"crs_wkt": pyproj.CRS(2263).to_wkt()}, "US_survey_foot", 1),
        (2263, NEW_YORK, {"spatial_ref": pyproj.CRS(2263).to_wkt("WKT1_GDAL")}, "m", 3937 / 1200),
        (2263, NEW_YORK, {"EPSG_code": "EPSG:2263"}, "", 1),
        (27700, HARWICH, {"crs_wkt": BRITAIN.to_wkt()}, "m", 1),
        (27700, HARWICH, {"epsg_code": "EPSG:7405"}, "m", 1),
        (27700, HARWICH, AIRY | {"towgs84": HELMERT}, "m", 1),
        (27700, HARWICH, AIRY | {"horizontal_datum_name": "Ordnance Survey of Great Britain 1936"}, "m", 1),
        (28992, (4.7, 53.0), {"epsg": 28992}, "m", 1),
        (27572, (-1.2, 46.1), {"epsg": 27572}, "m", 1),
        (
            "+proj=lcc +lat_1=50 +lat_0=55 +lon_0=9 +R=6371000",
            NORTH_SEA,
            {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 50.0, "earth_radius": 6371e3}
            | {"latitude_of_projection_origin": 55.0, "longitude_of_central_meridian": 9.0, "towgs84": [0, 0, 0]},
            "m",
            1,
        ),
    ],
)
def test_projections_units_and_datums(write, system, centre, mapping, units, size):
    assert is_centred(write(projected(system, centre, mapping, units, size)), centre)


@pytest.mark.parametrize("stated", ["crs: x y", "wgs: lat lon crs: y x", "crs:x y  wgs : lon lat"])
def test_the_long_form_of_a_grid_mapping(write, stated):
    variables = projected(32631, NORTH_SEA, UTM) | {"wgs": ("", 0, {"grid_mapping_name": "latitude_longitude"})}
    assert is_centred(write(with_attributes(variables, "u v", grid_mapping=stated)), NORTH_SEA)


@pytest.mark.parametrize("datum", [4277, 4326])
def test_longitudes_beside_a_projection_on_an_old_datum(write, datum):
    variables = projected(27700, HARWICH, {"epsg": 27700})
    plane = np.meshgrid(variables["x"][1], variables["y"][1])
    lon, lat = pyproj.Transformer.from_crs(27700, datum, always_xy=True).transform(*plane)
    assert is_centred(write(variables | {"lon": ("y x", lon, {}), "lat": ("y x", lat, {})}), HARWICH)


@pytest.mark.parametrize(
    "mapping", [{"epsg": 4277}, AIRY | {"grid_mapping_name": "latitude_longitude", "towgs84": HELMERT}]
)
def test_longitudes_on_an_old_datum(write, mapping):
    variables = projected(4277, HARWICH, mapping, "degrees", step=0.001)
    assert is_centred(write(variables), HARWICH)


def test_a_rotated_pole_under_plain_names(write):
    pole = {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_latitude": 36.0}
    pole["grid_north_pole_longitude"] = -176.5
    variables = projected(4326, (0, 0), pole, "degrees", step=0.01)
    assert is_centred(write(with_attributes(variables, "x y", standard_name=None)), NORTH_SEA)
    regridded = with_attributes(regular(crs=("", 0, pole)), "u v", grid_mapping="crs")
    assert velocity(write(regridded)) == pytest.approx(current(10.43, 50.27), abs=1e-3)
    assert "is not applied" in warnings_of(write(regridded))


@pytest.mark.parametrize(
    ("mapping", "stated", "units", "warning"),
    [
        ({"grid_mapping_name": "bonne_again"}, "crs", "m", "'crs' (bonne_again) is missing, or no projection"),
        ({"grid_mapping_name": "transverse_mercator"}, "crs", "m", "no projection that is understood"),
        ({"epsg": 0}, "crs", "m", "no projection that is understood"),
        (UTM, "lost", "m", "'lost' is missing"),
        (UTM, None, "m", "crs is not applied"),
        (UTM, "crs", "km", "metres are assumed"),
        (UTM | {"semi_major_axis": 6378388.0, "inverse_flattening": 297.0}, "crs", "m", "no shift from the datum"),
    ],
)
def test_a_grid_mapping_that_is_unclear_gives_a_warning(write, mapping, stated, units, warning):
    variables = projected(32631, NORTH_SEA, mapping, units, 1000 if units == "km" else 1)
    assert warning in warnings_of(write(with_attributes(variables, "u v", grid_mapping=stated)))


def test_an_unknown_unit_of_length_is_refused(write):
    with pytest.raises(InputError, match="x is in 'cubits'"):
        probe(write(projected(32631, NORTH_SEA, UTM, "cubits")))


def test_a_datum_is_shifted_without_the_network(write, monkeypatch):
    variables, settings = projected(27700, HARWICH, {"epsg": 27700}), []
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: True)
    monkeypatch.setattr(pyproj.network, "set_network_enabled", settings.append)
    assert is_centred(write(variables), HARWICH)
    assert settings[-2:] == [False, True]


def curved(lon, lat, dims="y x"):
    u, v = current(*np.meshgrid(LON, LAT))
    return {"lon": (dims, lon, {}), "lat": (dims, lat, {}), "u": ("y x", u, EAST), "v": ("y x", v, NORTH)}


@pytest.mark.parametrize("fill", [0, -1, -999])
@pytest.mark.parametrize("block", [np.s_[4:, 5:], np.s_[4, 5], np.s_[:, 5:]])
def test_positions_that_are_filled_over_land(write, fill, block):
    lon, lat = np.meshgrid(LON, LAT)
    lon[block] = lat[block] = fill
    path = write(curved(lon, lat))
    assert velocity(path, 10.39, 50.44) == pytest.approx(current(10.39, 50.44), abs=2e-3)
    assert [probe(path, at, 50.41)["blocked"] for at in (10.44, 10.46, 10.5)] == [False, True, True]
    assert probe(path)["extent"].startswith(probe(write(regular()))["extent"][:6])


def test_a_grid_may_really_pass_through_zero(write):
    path = write(curved(*np.meshgrid(LON - LON[3], LAT - LAT[0])))
    assert velocity(path, 0, 0) == pytest.approx(current(10.3, 50), abs=1e-3)


def test_an_axis_that_is_filled_with_zeros_is_refused(write):
    with pytest.raises(InputError, match="lon is filled with zeros"):
        probe(write(regular(lon=("lon", LON * (LON < 10.75), {}))))


@pytest.mark.parametrize("drift", [0, 0.1])
@pytest.mark.parametrize("dims", [("y x", "y x", "y x"), ("x", "y", "y x"), ("n", "n", "n")])
def test_positions_that_are_given_at_every_time(write, drift, dims):
    grid = np.meshgrid(LON, LAT)
    lon, lat = {"y x": grid, "x": (LON, LAT), "n": [part.ravel() for part in grid]}[dims[0]]
    u, v = (part.ravel() if dims[0] == "n" else part for part in current(*grid))
    path = write(
        {
            "time": ("time", [0, 1], {"units": "days since 2025-03-01"}),
            "lon": (f"time {dims[0]}", [lon, lon + drift], {}),
            "lat": (f"time {dims[1]}", [lat, lat], {}),
            "u": (f"time {dims[2]}", [u, u], EAST),
            "v": (f"time {dims[2]}", [v, v], NORTH),
        }
    )
    assert velocity(path, time="2025-03-01" if drift else "mean") == pytest.approx(current(10.43, 50.27), abs=2e-3)
    if drift:
        with pytest.raises(InputError, match="the grid moves: lon changes along time"):
            probe(path, time="2025-03-02")


@pytest.mark.parametrize("location", ["face", "node"])
@pytest.mark.parametrize(("first", "stated"), [(0, 0), (1, "1"), (0, None), (1, None)])
@pytest.mark.parametrize("dropped", [0, -1])
def test_the_start_index_of_a_mesh_with_an_unused_node(write, location, first, stated, dropped):
    variables = with_attributes(ugrid(location=location, first=first), "mesh_corners", start_index=stated)
    for name, (dims, values, attributes) in variables.items():
        if dims.startswith("mesh_face"):
            variables[name] = dims, np.delete(values, dropped, axis=0), attributes
    # Without its last node, a mesh that counts from 1 cannot be told from one that keeps to the default.
    if (first, stated, dropped) == (1, None, -1):
        assert "counted from 0" in str(probe(write(variables), 250, 250)["assumptions"])
    else:
        assert velocity(write(variables), 250, 250) == pytest.approx((0.25, 0))


def test_an_impossible_start_index_is_refused(write):
    with pytest.raises(InputError, match="start_index of mesh_corners must be 0 or 1, not 2"):
        probe(write(ugrid(first=2)))


@pytest.mark.parametrize("location", ["face", "node"])
@pytest.mark.parametrize("named", ["sea", None])
def test_a_field_lies_on_its_own_mesh(write, location, named):
    variables = with_attributes(ugrid("a", x=9000) | ugrid("sea", location=location), "u v", mesh=named)
    path = write(variables)
    assert velocity(path, 250, 250) == pytest.approx((0.25, 0))
    assert "16 faces" in probe(path, 250, 250)["grid"]


def test_faces_along_the_second_dimension(write):
    variables = with_attributes(ugrid(location="node"), "mesh", face_dimension="mesh_face")
    _, faces, attributes = variables["mesh_corners"]
    variables["mesh_corners"] = "four mesh_face", faces[:3].T, attributes
    assert velocity(write(variables), 250, 50) == pytest.approx((0.25, 0))
