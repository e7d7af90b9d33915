"""Grids of heights and depths, in NetCDF and GeoTIFF."""

import json

import numpy as np
import pyproj
import pytest
from gis_samples import write_geotiff
from reader_samples import LAT, LON, assumed, load_quietly, local, regular, write_netcdf, write_scenario

import flow_planner as fp
from flow_planner.cli.main import main
from flow_planner.model.obstacles import KINDS
from flow_planner.model.seabed import Seabed
from flow_planner.readers.depths import grid_file, relief
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.grid_file import GridOptions
from flow_planner.readers.inspection import inspect_depths

ISLAND, BANK, GAP, DEEP = (10.2, 50.1), (10.7, 50.6), (10.9, 50.2), (10.5, 50.4)


def heights():
    """20 m of water on the samples of `regular`, with one of land, one of 3 m, and one missing."""
    grid = np.full((len(LAT), len(LON)), -20.0)
    grid[1, 2], grid[6, 7], grid[2, 9] = 5, -3, np.nan
    return grid


def netcdf(folder, values, name="z", **attributes):
    return write_netcdf(folder / "floor.nc", regular(u=None, v=None, **{name: ("lat lon", values, attributes)}))


def geotiff(folder, values, **keys):
    return write_geotiff(folder / "floor.tif", values[::-1], (0.1, 0, 9.95, 0, -0.1, 50.85), **keys)


def probe(path, at, draught=4, **options):
    return inspect_depths(Bathymetry([path], GridOptions(**options)), at, draught)


def check(path, **options):
    reports = [probe(path, at, **options) for at in (ISLAND, BANK, GAP, DEEP, (12, 50.4))]
    assert [each["blocked_by"] for each in reports] == ["land", "shoal", "unknown", None, "unknown"]
    assert [each["depth"] for each in reports] == [-5, 3, None, 20, None]
    return reports[2]


def load(path, goal=DEEP, draught=4, options=(), **keys):
    position = dict(zip(("lon", "lat", "z"), goal, strict=False))
    usual = {
        "domain": None,
        "goal": {"position": position, "radius": 1},
        "vehicle": {"max_speed": 2, "draught": draught},
    }
    entry = {"type": "bathymetry", "path": path.name, **dict(options)}
    return load_quietly(write_scenario(path.parent, obstacles=[entry], **usual | keys))


def kinds(scenario, *places):
    return [("water", *KINDS)[scenario.kinds_at(local(scenario, *place))[0]] for place in places]


@pytest.mark.parametrize(
    ("name", "factor", "attributes"),
    [
        ("z", 1, {"positive": "up"}),
        ("z", -1, {"positive": "DOWN"}),
        ("d", -1, {"standard_name": "sea_floor_depth_below_sea_surface"}),
        ("depth_ft", -1 / 0.3048, {"positive": "down"}),
        ("elevation", 1, {}),
        ("deptho", -1, {"standard_name": "sea_floor_depth_below_geoid"}),
        ("depth", -1 / 0.3048, {"units": "feet", "positive": "down"}),
        ("depth", -1 / 1.8288, {"long_name": "depth (fathoms)", "positive": "down"}),
    ],
)
def test_netcdf_counts_up_or_down_as_it_says(tmp_path, name, factor, attributes):
    assert not assumed(check(netcdf(tmp_path, factor * heights(), name, **attributes)), "`positive`")


def test_a_sign_that_is_not_stated_is_never_guessed_in_silence(tmp_path):
    assert assumed(check(netcdf(tmp_path, heights(), "Band1")), "`positive`")
    assert assumed(check(netcdf(tmp_path, -heights(), "h")), "`positive`")
    assert assumed(check(netcdf(tmp_path, heights(), "depth", positive="up")), "`positive`")
    for sign, name in ((1, "Band1"), (-1, "depth")):
        source = Bathymetry([netcdf(tmp_path, sign * np.abs(heights()), name, units="m")], GridOptions())
        assert source.depth_at(*DEEP) == 20
        assert "`positive`" in source.notes.warnings[0]
    for name, attributes in (("elevation", {"positive": "down"}), ("z", {"positive": "down"}), ("depth", {})):
        with pytest.raises(fp.InputError, match="which way its values count"):
            probe(netcdf(tmp_path, heights(), name, **attributes), DEEP)
    check(tmp_path / "floor.nc", positive="up")


@pytest.mark.parametrize("code", [-9999, -999, -32768, -1e10])
def test_a_fill_that_is_not_declared_is_not_deep_water(tmp_path, code):
    assert assumed(check(netcdf(tmp_path, np.nan_to_num(heights(), nan=code), "elevation")), "taken as missing")


def test_a_depth_that_only_looks_like_a_fill_is_kept(tmp_path):
    assert probe(netcdf(tmp_path, np.nan_to_num(50 * heights(), nan=-999), "elevation"), GAP)["depth"] == 999


def test_a_fill_among_real_depths_on_both_sides_of_it(tmp_path):
    values = np.nan_to_num(heights(), nan=-999)
    values[0, :2] = -700, -1300
    assert kinds(load(netcdf(tmp_path, values, "elevation")), GAP) == ["unknown"]


def test_a_models_land_is_land_whatever_depth_it_has(tmp_path):
    wet = ("lat lon", (~(heights() > 0)).astype("i1"), {})
    variables = regular(u=None, v=None, h=("lat lon", np.full(heights().shape, 10.0), {}), mask_rho=wet)
    assert kinds(load(write_netcdf(tmp_path / "floor.nc", variables)), ISLAND, DEEP) == ["land", "water"]


def test_heights_that_do_not_count_from_the_water_need_its_level(tmp_path):
    path = geotiff(tmp_path, heights() - 33, crs="EPSG:4979")
    with pytest.raises(fp.InputError, match="set `level`"):
        probe(path, DEEP)
    check(path, level=-33)


ELLIPSOID = "height_above_reference_ellipsoid"
GEBCO = {"standard_name": ELLIPSOID, "long_name": "Elevation relative to sea level"}
EMODNET = {"standard_name": f"geoid_{ELLIPSOID}", "long_name": "Elevation relative to Lowest Astronomical Tide datum"}


@pytest.mark.parametrize(
    ("attributes", "fact", "datum"),
    [
        (GEBCO, "datum", "sea level"),
        (EMODNET, "chart_datum", "Lowest Astronomical Tide"),
        ({"sdn_parameter_urn": "SDN:P01::BATHHGHT"}, "datum", "mean sea level"),
        ({"sdn_parameter_name": "Sea-floor height (above LAT)"}, "chart_datum", "LAT"),
        ({"vertical_datum": "MLLW"}, "chart_datum", "MLLW"),
        ({"vert_crs_epsg": "EPSG:3855"}, "datum", "EGM2008"),
    ],
)
def test_a_datum_that_is_spelt_out_overrules_the_standard_name(tmp_path, attributes, fact, datum):
    report = check(netcdf(tmp_path, heights(), "elevation", **{"standard_name": ELLIPSOID} | attributes))
    assert {key: report[key] for key in ("datum", "chart_datum") if key in report} == {fact: datum}


@pytest.mark.parametrize(
    "attributes",
    [
        {"standard_name": ELLIPSOID},
        {"standard_name": ELLIPSOID, "long_name": "height, not relative to sea level"},
        {"standard_name": ELLIPSOID, "long_name": "height before the geoid is applied", "comment": "above sea level"},
        {"long_name": "ellipsoidal height, from heights above mean sea level"},
        {"vertical_datum": "WGS84"},
        GEBCO | {"vertical_crs": "EPSG:4979"},
    ],
)
def test_netcdf_that_may_count_from_the_ellipsoid_needs_a_level(tmp_path, attributes):
    path = netcdf(tmp_path, heights() + 45, "elevation", **attributes)
    with pytest.raises(fp.InputError, match=r"ellipsoid.*`level`.*at the shore"):
        probe(path, DEEP)
    check(path, level=45)


def test_the_ellipsoid_may_be_named_by_a_grid_mapping_or_a_band(tmp_path):
    floor = ("lat lon", heights(), {"grid_mapping": "crs"})
    variables = regular(u=None, v=None, elevation=floor, crs=("", 0, {"crs_wkt": pyproj.CRS(4979).to_wkt()}))
    for path in (write_netcdf(tmp_path / "a.nc", variables), geotiff(tmp_path, heights(), name="Ellipsoidal height")):
        with pytest.raises(fp.InputError, match="count from the ellipsoid"):
            probe(path, DEEP)


def test_a_true_geoid_is_not_the_sea_floor(tmp_path):
    with pytest.raises(fp.InputError, match="with `variable`"):
        probe(netcdf(tmp_path, heights(), "n", standard_name=EMODNET["standard_name"]), DEEP)


def test_a_level_never_covers_land_in_silence(tmp_path):
    def warnings(values, level, **attributes):
        source = Bathymetry([netcdf(tmp_path, values, "elevation", units="m", **attributes)], GridOptions(level=level))
        source.depth_at(*ISLAND)
        return " ".join(source.notes.warnings)

    for attributes in (GEBCO, EMODNET, {"standard_name": ELLIPSOID}, {}):
        assert "`level` makes water of" in warnings(heights(), 45, **attributes)
        assert not warnings(heights(), 0, **attributes)
    assert not warnings(heights(), 2, **GEBCO)
    assert not warnings(heights() + 372, 372, **GEBCO)
    zero_for_land = netcdf(tmp_path, np.maximum(-heights(), 0), "depth")
    assert probe(zero_for_land, ISLAND, draught=1, level=2)["blocked_by"] == "land"


def test_gdal_settings_do_not_hide_the_vertical_system(tmp_path, monkeypatch):
    path = geotiff(tmp_path, -heights(), crs="EPSG:4326+5715")
    monkeypatch.setenv("GTIFF_REPORT_COMPD_CS", "NO")
    assert not assumed(check(path), "`positive`")


def test_only_heights_above_sea_level_give_the_altitude_of_the_surface(tmp_path):
    def altitude(path, **options):
        scenario = load(path, (*DEEP, -1), draught=None, options=options, domain={"z": [-30, 30]})
        return next(each.zero_altitude for each in scenario.obstacles if isinstance(each, Seabed))

    assert altitude(netcdf(tmp_path, heights(), "elevation")) == 0
    assert altitude(netcdf(tmp_path, heights() + 372, "elevation"), level=372) == 372
    assert altitude(netcdf(tmp_path, -heights(), "depth")) is None
    assert altitude(netcdf(tmp_path, heights(), "elevation", **EMODNET)) is None
    assert altitude(geotiff(tmp_path, heights() - 33, crs="EPSG:4979"), level=-33) is None


def test_a_grid_in_feet_must_say_what_its_values_are_in(tmp_path):
    path = write_geotiff(tmp_path / "floor.tif", heights(), (9, 0, 1e6, 0, -9, 5e5), "EPSG:2248", "Elevation")
    with pytest.raises(fp.InputError, match="laid out in feet"):
        probe(path, DEEP)


def test_a_drones_unnamed_grid_is_ground_and_a_buried_building_gives_a_warning(tmp_path):
    netcdf(tmp_path, np.abs(heights()), "Band1", units="m")
    building = {"type": "polygon", "points": [[900, 0], [950, 0], [900, 50]], "z": [0, 15]}
    keys = {"goal": {"position": [0, 0, 40], "radius": 1}, "domain": {"z": [0, 50]}}
    path = write_scenario(tmp_path, obstacles=[{"type": "bathymetry", "path": "floor.nc"}, building], **keys)
    with pytest.warns(
        fp.FlowPlannerWarning, match="`z` of 1 of the obstacles is under the ground|taken as heights"
    ) as said:
        assert kinds(fp.load_scenario(path), (*DEEP, 19), (*DEEP, 21)) == ["land", "water"]
    assert len(said) == 2


def test_a_gap_within_a_tile_is_no_seam(tmp_path):
    values = np.full((9, 9), -20.0)
    values[:, 4] = np.nan
    for name, west in (("floor_a.tif", 10), ("floor_b.tif", 10.09)):
        write_geotiff(tmp_path / name, values, (0.01, 0, west, 0, 0.01, 80), name="Elevation")
    assert kinds(load(tmp_path / "floor_*", (10.09, 80.05)), (10.045, 80.05)) == ["unknown"]


def test_in_3d_a_coarse_grid_is_split_only_where_the_domain_is(tmp_path):
    netcdf(tmp_path, heights(), "elevation")
    write_geotiff(tmp_path / "floor.tif", np.full((9, 9), -9.0), (1e-5, 0, 10.5, 0, 1e-5, 50.4), name="Elevation")
    domain = {"lon": [10.499, 10.501], "lat": [50.399, 50.401], "z": [-30, 0]}
    scenario = load(tmp_path / "floor*", (*DEEP, -1), domain=domain)
    assert kinds(scenario, (10.50004, 50.40004, -10), (10.4995, 50.4, -10), (10.4995, 50.4, -21)) == [
        "land",
        "water",
        "land",
    ]


def test_a_curvilinear_grid_with_its_dimensions_swapped(tmp_path):
    lon, lat = np.meshgrid(LON, LAT, indexing="ij")
    lon[0, 0] = lat[0, -1] = np.nan
    variables = {"lon_rho": ("i j", lon, {}), "lat_rho": ("i j", lat, {}), "h": ("i j", -heights().T, {})}
    report = probe(path := write_netcdf(tmp_path / "floor.nc", variables), BANK)
    assert (report["depth"], report["blocked_by"]) == (3, "shoal")
    assert kinds(load(path), BANK, DEEP, (10.1, 50.1)) == ["shoal", "water", "unknown"]


def test_geotiff_values(tmp_path):
    check(geotiff(tmp_path, heights(), name="Elevation"))
    check(geotiff(tmp_path, -heights(), name="Depth"))
    check(geotiff(tmp_path, -heights(), crs="EPSG:4326+5715"))
    check(geotiff(tmp_path, heights() * 3937 / 1200, crs="EPSG:4269+6360"))
    check(geotiff(tmp_path, np.nan_to_num(10 * heights() + 500, nan=7).astype("u2"), nodata=7, scale=0.1, offset=-50))


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857", "EPSG:3413", "EPSG:31467", "+proj=utm +zone=32 +units=ft"])
def test_one_cell_of_rock_is_placed_in_any_projection_on_a_turned_grid(tmp_path, crs):
    values, (x, y) = np.full((40, 60), -20.0), pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*DEEP)
    values[10, 45] = -1
    path = write_geotiff(tmp_path / "floor.tif", values, (8, 6, x - 200, 6, -8, y), crs=crs, name="Elevation (m)")
    scenario, to_lonlat = load(path), pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    cells = [(45.02, 10.02), (45.98, 10.98), (44.98, 10.5), (45.5, 11.02)]
    places = [to_lonlat(x - 200 + 8 * column + 6 * row, y + 6 * column - 8 * row) for column, row in cells]
    assert kinds(scenario, *places) == ["shoal", "shoal", "water", "water"]


@pytest.mark.parametrize("west", [-180, 0])
def test_a_world_grid_has_no_seam(tmp_path, west):
    values, seam = np.full((180, 360), -100.0), -west
    values[89, 1] = 9
    path = write_geotiff(tmp_path / "floor.tif", values, (1, 0, west, 0, -1, 90), name="Elevation")
    scenario = load(path, (seam, 0), domain={"lon": [seam - 3, seam + 3], "lat": [-3, 3]})
    assert kinds(scenario, (seam + 1.5, 0.5), (seam - 1.5, 0.5)) == ["land", "water"]
    assert scenario.clearance(local(scenario, seam, -1))[0] > 100_000


def test_tiles_join_and_the_finer_grid_wins(tmp_path):
    netcdf(tmp_path, heights(), "elevation")
    for name, west in (("floor_a.tif", 10.6), ("floor_b.tif", 10.7)):
        write_geotiff(tmp_path / name, np.full((20, 10), -9.0), (0.01, 0, west, 0, -0.01, 50.7), name="Elevation")
    assert kinds(load(tmp_path / "floor*"), ISLAND, BANK) == ["land", "water"]
    scenario = load(tmp_path / "floor_*", BANK)
    assert scenario.clearance(local(scenario, *BANK))[0] > 6000


def test_what_is_not_known_can_be_freed(tmp_path):
    scenario = load(
        netcdf(tmp_path, heights(), "elevation"), options={"unknown": "free"}, domain={"lon": [9, 12], "lat": [50, 51]}
    )
    assert kinds(scenario, BANK, GAP, (11.5, 50.5)) == ["shoal", "water", "water"]


def test_a_ragged_grid_is_coarsened_but_loses_no_rock(tmp_path, monkeypatch):
    monkeypatch.setattr(relief, "MAX_RUNS", 30)
    values = np.where(np.random.default_rng(0).random((101, 99)) < 0.01, -1.0, -20.0)
    values[:40] = -20
    values[41::3, ::3] = np.nan
    scenario = load(
        write_geotiff(tmp_path / "floor.tif", values, (1e-4, 0, 10, 0, 1e-4, 50), name="Elevation"),
        (10.005, 50.001),
        options={"unknown": "free"},
    )
    rocks = (np.argwhere(values == -1)[:, ::-1] + 0.5) * 1e-4 + [10, 50]
    assert len(rocks) > 30
    assert set(kinds(scenario, *rocks)) == {"shoal"}


@pytest.mark.parametrize("cell", [2e-6, 1e-4, 2e-3])
def test_in_3d_the_floor_is_never_below_the_ground(tmp_path, cell):
    side = min(round(0.02 / cell), 900)
    values = np.full((side, side), -30.0)
    values[side // 2, side // 2], peak = -4, np.array([10, 50]) + cell * (side // 2)
    path = write_geotiff(tmp_path / "floor.tif", values, (cell, 0, 10, 0, cell, 50), name="Elevation")
    beside = 10 + cell * side / 5, 50 + cell * side / 5
    scenario = load(path, (*beside, -1), draught=None, domain={"z": [-40, 0]})
    for corner in (0.01, 0.99):
        assert kinds(scenario, (*peak + corner * cell, -4.1), (*peak + corner * cell, -3.9)) == ["land", "water"]
    assert kinds(scenario, (*beside, -30.1), (*beside, -29.9)) == ["land", "water"]


def test_in_3d_a_draught_fills_the_shoals_and_a_drone_clears_the_ground(tmp_path):
    scenario = load(netcdf(tmp_path, heights(), "elevation"), (*DEEP, 1), domain={"z": [-30, 30]})
    places = (*BANK, -1), (*BANK, 1), (*ISLAND, 4), (*ISLAND, 6), (*GAP, 20)
    assert kinds(scenario, *places) == ["land", "water", "land", "water", "unknown"]


def test_inspect_tells_depths_from_currents(tmp_path, capsys):
    both = write_netcdf(tmp_path / "model.nc", regular(h=("lat lon", -heights(), {})))
    for path, more, kind in (
        (netcdf(tmp_path, heights()), [], "bathymetry"),
        (both, [], "currents"),
        (both, ["--draught", "4"], "bathymetry"),
    ):
        assert main(["inspect", str(path), "--json", "--at", *map(str, BANK), *more]) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["kind"], report["blocked"]) == (kind, bool(more))


def test_faults(tmp_path, monkeypatch):
    with pytest.raises(fp.InputError, match=r"vehicle\.draught: is required"):
        load(netcdf(tmp_path, heights()), draught=None)
    with pytest.raises(fp.InputError, match="misses the data"):
        load(tmp_path / "floor.nc", (20.5, 50.5), domain={"lon": [20, 21], "lat": [50, 51]})
    with pytest.raises(fp.InputError, match="'kelvin', which is not a known length"):
        load(netcdf(tmp_path, heights(), units="kelvin"))
    with pytest.raises(fp.InputError, match="with `variable`; its grids are salt"):
        load(netcdf(tmp_path, heights(), "salt"))
    monkeypatch.setattr(grid_file, "MAX_CELLS", 50)
    with pytest.raises(fp.InputError, match="takes in 99 cells"):
        load(netcdf(tmp_path, heights()))
    with pytest.raises(fp.InputError, match="takes in 99 cells"):
        load(geotiff(tmp_path, heights()))
    with pytest.raises(fp.InputError, match="does not say where it lies"):
        load(geotiff(tmp_path, heights(), crs=None))
    with pytest.raises(fp.InputError, match="is a picture"):
        load(write_geotiff(tmp_path / "floor.tif", np.ones((3, 4, 4), "u1"), (1, 0, 0, 0, -1, 9)))
