"""Choosing the variables, and decoding their values."""

import numpy as np
import pytest
from reader_samples import EAST, LAT, LON, NORTH, SPEED, assumed, current, probe, regular, velocity, write_netcdf

from flow_planner.errors import InputError
from flow_planner.model.units import speed_of

U, V = current(*np.meshgrid(LON, LAT))
EXPECTED = pytest.approx(current(10.43, 50.27), abs=1e-3)
ISLAND = (10.8, 50.6)
ON_ISLAND = np.zeros(U.shape, bool)
ON_ISLAND[6, 8] = True


@pytest.fixture
def write(tmp_path):
    return lambda **changes: write_netcdf(tmp_path / "sea.nc", regular(**changes))


def pair(u, v, factor=1, attributes=(SPEED, SPEED)):
    return {u: ("lat lon", factor * U, attributes[0]), v: ("lat lon", factor * V, attributes[1])}


@pytest.mark.parametrize(
    "names", ["u v", "U V", "uo vo", "water_u water_v", "u10 v10", "ugos vgos", "u_eastward v_northward", "ucur vcur"]
)
def test_finds_a_pair_by_its_usual_names(write, names):
    assert velocity(write(**{"u": None, "v": None} | pair(*names.split()))) == EXPECTED


def test_finds_a_pair_whose_name_describes_it(write):
    names = [f"{way}ward_total_current_velocity" for way in ("east", "north")]
    assert velocity(write(u=None, v=None, **pair(*names), **pair(*(f"{name}_error" for name in names), 2))) == EXPECTED


def test_an_unfamiliar_pair_is_taken_with_a_warning(write):
    path = write(u=None, v=None, **pair("drift_x", "drift_y"))
    assert velocity(path) == EXPECTED
    assert assumed(probe(path), "the only pair of speeds")


def test_a_standard_name_beats_a_usual_name(write):
    path = write(**pair("u", "v", 3), **pair("first", "second", 1, (EAST, NORTH)))
    assert velocity(path) == EXPECTED
    assert assumed(probe(path), "preferred to [u, v]")


def test_the_current_beats_its_depth_mean_and_the_wind(write):
    winds = [SPEED | {"standard_name": f"{way}ward_wind"} for way in ("east", "north")]
    assert velocity(write(**pair("u", "v"), **pair("ubar", "vbar", 2), **pair("Uwind", "Vwind", 9, winds))) == EXPECTED


def test_altimetry_gives_the_whole_current_and_not_its_anomaly(write):
    def named(suffix):
        return [
            SPEED | {"standard_name": f"surface_geostrophic_{way}ward_sea_water_velocity{suffix}"}
            for way in ("east", "north")
        ]

    anomaly = pair("ugosa", "vgosa", 2, named("_assuming_sea_level_for_geoid"))
    assert velocity(write(u=None, v=None, **anomaly, **pair("ugos", "vgos", 1, named("")))) == EXPECTED


def test_asks_between_equal_pairs(write):
    path = write(u=None, v=None, **pair("u10", "v10", 2), **pair("u100", "v100"))
    with pytest.raises(InputError, match=r"`variables` to \[u10, v10\] or \[u100, v100\]"):
        probe(path)
    assert velocity(path, variables=["u100", "v100"]) == EXPECTED


@pytest.mark.parametrize(
    ("variables", "message"),
    [(None, "name them with `variables`.*drift_a"), (["drift_a", "drift_c"], "no drift_c .did you mean drift_")],
)
def test_lists_the_variables_when_it_cannot_find_a_pair(write, variables, message):
    with pytest.raises(InputError, match=message):
        probe(write(u=None, v=None, **pair("drift_a", "drift_b")), variables=variables)


def test_refuses_components_named_in_the_wrong_order(write):
    with pytest.raises(InputError, match=r"comes first: \[u, v\]"):
        probe(write(), variables=["v", "u"])


@pytest.mark.parametrize(
    ("dtype", "scale", "offset", "fill", "declared"),
    [
        ("i2", 1e-3, 0.5, -32767, {"_FillValue": -32767}),
        ("i2", -1e-4, 0.2, 32767, {"missing_value": np.int16(32767)}),
        ("i2", 1e-3, 0, -32767, {}),
        ("i2", 1e-3, 0, 30000, {"valid_range": np.array([-5000, 5000], "i2")}),
        ("i2", 1e-3, 0, 30000, {"valid_min": -5.0, "valid_max": 5.0}),
        ("f4", 0.01, 0, -999, {"_FillValue": -999, "valid_min": -300.0, "valid_max": 300.0}),
        ("f4", 1, 0, -7.7, {"missing_value": -7.7}),
        ("f4", 1, 0, -7.7, {"missing_value": "-7.7f"}),
        ("f4", 1, 0, 1.2676506e30, {"missing_value": 1.26765e30}),
        ("f4", 1, 0, 1e30, {}),
        ("f8", 1, 0, -9999, {}),
        ("f4", 1, 0, np.nan, {}),
    ],
)
def test_packing_and_fills(write, dtype, scale, offset, fill, declared):
    def stored(values, attributes):
        packed = (values - offset) / scale
        packed = np.where(ON_ISLAND, fill, np.rint(packed) if dtype == "i2" else packed).astype(dtype)
        return "lat lon", packed, attributes | declared | {"scale_factor": scale, "add_offset": offset}

    path = write(u=stored(U, EAST), v=stored(V, NORTH))
    assert velocity(path) == EXPECTED
    assert probe(path, *ISLAND)["blocked"]
    assert probe(path)["land_share"] == pytest.approx(1 / U.size, abs=1e-4)


def test_unsigned_bytes(write):
    stored = ("lat lon", np.full(U.shape, 200, "u1").view("i1"), SPEED | {"_Unsigned": "true", "scale_factor": 0.01})
    assert velocity(write(u=stored, v=stored)) == pytest.approx((2, 2))


@pytest.mark.parametrize(
    ("name", "land", "attributes"),
    [
        ("mask", 0, {"option_0": "land", "option_1": "water", "standard_name": "land_binary_mask"}),
        ("mask", 1, {"flag_values": [0, 1], "flag_meanings": "sea land"}),
        ("coast", 1, {"standard_name": "land_binary_mask"}),
        ("mask", 1, {"long_name": "0 = water, 1 = land"}),
        ("mask", 0, {}),
        ("mask", 1, {}),
    ],
)
def test_a_mask_marks_land_that_decodes_to_a_plausible_speed(write, name, land, attributes):
    path = write(**{name: ("lat lon", np.where(ON_ISLAND, land, 1 - land), attributes)})
    assert probe(path, *ISLAND)["blocked"]
    assert velocity(path) == EXPECTED


def test_a_missing_sample_blocks_what_is_nearest_and_counts_as_zero(write):
    path = write(u=("lat lon", np.where(ON_ISLAND, np.nan, 1), EAST), v=("lat lon", 0 * V + 1, NORTH))
    assert probe(path, 10.76, 50.6)["blocked"]
    assert velocity(path, 10.74, 50.6) == pytest.approx((0.6, 0.6), abs=1e-3)


def test_says_when_land_may_be_stored_as_zero(write):
    path = write(u=("lat lon", U * (LON < 10.7), EAST), v=("lat lon", V * (LON < 10.7), NORTH))
    assert assumed(probe(path), "exactly zero")


@pytest.mark.parametrize(
    ("spellings", "factor"),
    [
        ("m/s|m s-1|m.s-1|m s**-1|m s^-1|ms-1|meter second-1|Meters per second|metres/sec|M/S|m s⁻¹|mps", 1),
        ("cm/s|cm s-1|centimeter/s|cm/sec|centimeters per second", 0.01),
        ("knots|knot|kt|kts|kn", 0.514444),
        ("km/h|kph", 0.277778),
        ("m|meters|Metres|centimeters|kilometres|m2 s-1|m s-2|degC|N m-2|1", None),
    ],
)
def test_spellings_of_speed(spellings, factor):
    for spelling in spellings.split("|"):
        assert speed_of(spelling) == (factor and pytest.approx(factor, rel=1e-5)), spelling


@pytest.mark.parametrize("attributes", [{"units": "cm/s"}, {"Unit": "cm s-1"}, {"long_name": "current (cm/s)"}])
def test_units_are_found_and_converted(write, attributes):
    assert velocity(write(**pair("u", "v", 100, (attributes, attributes)))) == EXPECTED


def test_without_units_it_says_what_it_assumes(write):
    path = write(**pair("u", "v", 100, ({}, {})))
    assert assumed(probe(path), "m/s is assumed")
    assert assumed(probe(path), "no current reaches")
    assert velocity(path, units="cm/s") == EXPECTED


def test_unknown_units_are_refused(write):
    with pytest.raises(InputError, match=r"'m2/s'.*set `units`"):
        probe(write(**pair("u", "v", 1, [{"units": "m2/s"}] * 2)))


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_a_download_that_was_cut_short_is_refused(tmp_path, file_format):
    path = write_netcdf(tmp_path / "sea.nc", regular(), file_format)
    assert velocity(path) == EXPECTED
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        probe(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html>", "failed download"),
        (b"GRIB\0\0", "is not NetCDF"),
        (b"PK\x03\x04", "zip archive"),
        (b"version https://git-lfs", "LFS pointer"),
        (b"hello", "is not NetCDF"),
    ],
)
def test_says_what_a_file_is_instead(tmp_path, content, message):
    (tmp_path / "sea.nc").write_bytes(content)
    with pytest.raises(InputError, match=message):
        probe(tmp_path / "sea.nc")
