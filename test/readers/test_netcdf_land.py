"""Land and dry ground, where the velocities do not show them."""

import numpy as np
import pytest
from reader_samples import EAST, LAT, LON, NORTH, current, probe, regular, stacked, ugrid, warnings_of

U, V = current(*np.meshgrid(LON, LAT))
ON_ISLAND = np.zeros(U.shape, bool)
ON_ISLAND[6, 8] = True
HOURS = {"units": "hours since 2025-03-01"}


def island(land, water, attributes=None):
    return "lat lon", np.where(ON_ISLAND, land, water), attributes or {}


def flags(meanings, values=None, masks=None):
    numbers = {"flag_values": values, "flag_masks": masks}
    return {"flag_meanings": meanings} | {name: value for name, value in numbers.items() if value is not None}


def only_the_island_is_land(path, **options):
    report = probe(path, 10.8, 50.6, **options)
    return report["blocked"] and report["land_share"] == pytest.approx(1 / U.size, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "land", "water", "attributes"),
    [
        ("mask", 1, 0, flags("not_land land", [0, 1])),
        ("mask", 0, 1, flags("not_sea sea", [0, 1])),
        ("mask", 1, 0, flags("nonland, land", "0b, 1b")),
        ("mask", 2, 3, flags("ocean land inland_water", [1, 2, 3])),
        ("mask", 2, 1, flags("water_near_land DryLand", [1, 2])),
        ("mask", 0, 1, flags("sea", [1])),
        ("mask", 10, 9, flags("water land lake sea_ice", masks=[1, 2, 4, 8])),
        ("mask", 4, 5, flags("open_sea cloud", masks=[1, 4])),
        ("status", 6, 7, flags("sea land lake cloud", [1, 2, 3, 4], [3, 3, 3, 4])),
        ("status", np.int8(-127), np.int8(1), flags("rain land", masks=np.int8([1, -128]))),
        ("surface_type", 7, 0, flags("ocean land", [0, 7])),
        ("mask", 0, 1, {"comment": "land: 0 sea: 1"}),
        ("mask", 1, 0, {"long_name": "0 = not land, 1 = land"}),
        ("mask", 1, 2, {"description": "LAND MASK (1 FOR LAND, 2 FOR WATER)"}),
        ("mask", 0, 1, {"comment": "water: 0=no, 1=yes"}),
        ("share", 90.0, 10.0, {"standard_name": "land_area_fraction", "units": "%"}),
        ("KCS", 0, 2, {}),
        ("kmt", 0, 30, {}),
        ("dry_mask", 1, 0, {}),
        ("wet", 0, 1, {}),
        ("column", 0.002, 3.0, {"standard_name": "sea_floor_depth_below_sea_surface", "units": "m"}),
        ("water_depth", 2.0, 30.0, {"units": "cm"}),
    ],
)
def test_what_a_mask_says(write, name, land, water, attributes):
    path = write(regular(**{name: island(land, water, attributes)}))
    assert only_the_island_is_land(path)
    assert warnings_of(path) == ""


@pytest.mark.parametrize(
    ("mask", "warning"),
    [
        (island(1, 0, flags("sea land", [0, 1, 2])), "do not match"),
        (island(2, 1, flags("this that", masks=[1, 2])), "mask is not applied"),
        (island(2, 0, flags("sea land shelf_ice", [0, 1, 2])), "shelf_ice, it is taken as water"),
        (island(7, 1), "does not say"),
        (("j i", np.ones((4, 4)), {}), "mask is not applied"),
    ],
)
def test_a_mask_that_is_not_understood_gives_a_warning(write, mask, warning):
    assert warning in warnings_of(write(regular(mask=mask)))


def test_a_mask_with_dimensions_of_its_own(write):
    column = ("t z lat lon", [[~ON_ISLAND * 1, 0 * ON_ISLAND]], {})
    assert only_the_island_is_land(write(regular(tmask=column)))
    layered = stacked("depthu", [1, 9], {"units": "m"}, [1, 1]) | {"tmask": column}
    assert only_the_island_is_land(write(layered))
    assert probe(write(layered), depth=9)["land_share"] == 1


def test_ground_dries_when_the_tide_falls_to_it(write):
    tide = {"zeta": ("time lat lon", [0 * U + 1, 0 * U - 0.5], {"units": "m"}), "h": island(0.5, 8.0)}
    path = write(stacked("time", [0, 6], HOURS, [1, 1]) | tide)
    assert probe(path)["land_share"] == 0
    assert only_the_island_is_land(path, time="2025-03-01T06:00Z")
    assert only_the_island_is_land(path, time="mean")


def test_ground_with_no_water_level_is_dry(write):
    assert only_the_island_is_land(write(regular(zeta=island(np.nan, 0.3), depth=island(-1.0, 8.0))))


def test_a_gap_in_altimetry_is_not_land(write):
    adt = island(np.nan, 0.3, {"standard_name": "sea_surface_height_above_geoid"})
    assert probe(write(regular(adt=adt, depth=island(50.0, 50.0))))["land_share"] == 0


@pytest.mark.parametrize(("name", "sign", "positive"), [("depth", -1, "up"), ("bathymetry", 1, "down")])
def test_the_floor_counts_the_way_that_it_says(write, name, sign, positive):
    floor = island(-2.0 * sign, 20.0 * sign, {"positive": positive})
    assert only_the_island_is_land(write(regular(zeta=island(2.0, 0.2), **{name: floor})))


def test_dry_weather_is_not_land(write):
    assert probe(write(regular(weather=island(0, 1, flags("dry rain", [0, 1])))))["land_share"] == 0


def test_depths_of_the_wrong_sign_do_not_dry_the_sea(write):
    path = write(regular(water_depth=island(-1.0, -9.0)))
    assert probe(path)["land_share"] == 0
    assert "no water where it flows" in warnings_of(path)


@pytest.mark.parametrize("location", ["face", "node"])
@pytest.mark.parametrize(
    ("name", "at", "dry"),
    [
        *(("wetdry_node", "node", 1), ("wetdry_elem", "face", 1), ("dryFlagNode", "node", 1)),
        *(("wet_nodes", "node", 0), ("wet_cells", "face", 0), ("mesh2d_waterdepth", "face", 0)),
    ],
)
def test_dry_flags_on_a_mesh(write, location, name, at, dry):
    values = np.full(16 if at == "face" else 25, 1 - dry)
    values[-1] = dry
    path = write(ugrid(location=location) | {name: (f"mesh_{at}", values, {})})
    assert [probe(path, x, x)["blocked"] for x in (390, 150)] == [True, False]


@pytest.mark.parametrize("zeros", [ON_ISLAND, np.broadcast_to(LON > 10.7, U.shape)])
def test_zeros_beside_fills_give_a_warning(write, zeros):
    u, v = (np.where(LON < 10.05, np.nan, part * ~zeros) for part in (U, V))
    assert "exactly zero" in warnings_of(write(regular(u=("lat lon", u, EAST), v=("lat lon", v, NORTH))))


def test_the_still_centre_of_an_eddy_gives_no_warning(write):
    x, y = np.meshgrid(np.arange(11) - 5, np.arange(9) - 4)
    assert warnings_of(write(regular(u=("lat lon", -0.1 * y, EAST), v=("lat lon", 0.1 * x, NORTH)))) == ""


def test_a_current_that_the_wind_drives_keeps_its_mask(write):
    path = write(regular(u=("lat lon", U, EAST | {"long_name": "wind-driven current"}), wet=island(0, 1)))
    assert only_the_island_is_land(path)
