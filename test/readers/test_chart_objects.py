"""What each object class of S-57 blocks, whatever GDAL's settings."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from chart_samples import Cell, codes, harbour, kinds, load, lonlat, open_water
from shapely import LineString, Point, box

import flow_planner as fp
from flow_planner.readers.depths import catalogue
from flow_planner.readers.depths.chart import NauticalChart
from flow_planner.readers.region import Region

pyogrio = pytest.importorskip("pyogrio")
FIRST_INLAND_CODE = 17000
SHAPES = (
    lambda x, y: Point(x, y),
    lambda x, y: LineString([(x - 0.1, y), (x + 0.1, y)]),
    lambda x, y: box(x - 0.1, y - 0.1, x + 0.1, y + 0.1),
)
# In 10 m of water, for a draught of 1.5 m.
CASES = [
    ("BRIDGE", {"CATBRG": 6}, "land"),
    ("BRIDGE", {"CATBRG": "2,6"}, "land"),
    ("BRIDGE", {"CATBRG": 1, "VERCLR": 0}, "land"),
    ("BRIDGE", {"CATBRG": 1, "VERCLR": 1.5}, "water"),
    ("BRIDGE", {"CATBRG": 5, "VERCLR": ""}, "water"),
    ("PIPOHD", {"VERCLR": 0}, "land"),
    *((name, {"DRVAL1": 0.5}, "shoal") for name in (*catalogue.PIPES_AND_CABLES, *catalogue.ROUTES_AND_BERTHS)),
    *((name, {"DRVAL1": 1.5}, "water") for name in (*catalogue.PIPES_AND_CABLES, *catalogue.ROUTES_AND_BERTHS)),
    ("PIPSOL", {"DRVAL1": ""}, "water"),
    ("CBLSUB", {"BURDEP": 2}, "water"),
    ("FAIRWY", {}, "water"),
    ("SWPARE", {"DRVAL1": 0.5}, "water"),
    ("DEPARE", {"DRVAL1": 0.5}, "shoal"),
    ("DEPCNT", {"VALDCO": 1}, "shoal"),
    ("DEPCNT", {"VALDCO": 10}, "water"),
    ("SBDARE", {"WATLEV": 4}, "shoal"),
    ("SBDARE", {"WATLEV": 3}, "water"),
    ("LNDRGN", {"WATLEV": 6}, "shoal"),
    ("LNDRGN", {}, "water"),
    ("NEWOBJ", {"WATLEV": 7}, "shoal"),
    ("WATTUR", {"CATWAT": 1}, "shoal"),
    ("WATTUR", {"CATWAT": 2}, "water"),
    ("WRECKS", {"VALSOU": 9, "CATWRK": 4}, "shoal"),
    ("WRECKS", {"VALSOU": 9, "CATWRK": 1}, "water"),
    ("OBSTRN", {"VALSOU": 9, "CATOBS": 8}, "shoal"),
    ("UWTROC", {"VALSOU": 9, "QUASOU": 2}, "shoal"),
    ("MARCUL", {"VALSOU": 9, "WATLEV": 7}, "shoal"),
    ("MIPARE", {"RESTRN": "1, 7"}, "closed"),
    ("OSPARE", {}, "closed"),
    ("resare", {"restrn": 7}, "closed"),
    ("bridge", {"catbrg": 6}, "land"),
    *((name, {}, "land") for name in (*catalogue.FIXED, *catalogue.FLOATING, *catalogue.ASHORE)),
    *((name, {}, "shoal") for name in catalogue.SUNKEN),
]


def scattered(folder, objects, shapes=SHAPES):
    """Chart each object in each shape, in deep water. Return their places."""
    cell, places = open_water(east=8, north=8), []
    for name, attributes in objects:
        for shape in shapes:
            places.append(0.3 + 0.3 * np.array(divmod(len(places), 24)))
            cell.add(name, shape(*places[-1]), **attributes)
    cell.write(folder / "a.000")
    return places


def warnings_of(path):
    chart = NauticalChart([path])
    chart.obstacles(Region.around(*lonlat(1, 1), geographic=True), 1.5)
    return chart.notes.warnings


def test_every_class_of_the_standard_is_in_exactly_one_list():
    standard = [name for name, code in codes("objectclasses").items() if code < FIRST_INLAND_CODE]
    assert sorted([*catalogue.MAY_BLOCK, *catalogue.HARMLESS, *catalogue.NOT_FEATURES]) == sorted(standard)


def test_what_blocks_as_a_point_a_line_and_an_area(tmp_path):
    places = scattered(tmp_path, [case[:2] for case in CASES])
    found = np.reshape(kinds(load(tmp_path, goal=(7.9, 7.9)), *places), (-1, len(SHAPES))).tolist()
    assert not [(case, each) for case, each in zip(CASES, found, strict=True) if set(each) != {case[2]}]


def test_harmless_classes_neither_block_nor_warn(tmp_path):
    places = scattered(tmp_path, [(name, {}) for name in (*catalogue.HARMLESS, *catalogue.NOT_FEATURES)], SHAPES[2:])
    assert set(kinds(load(tmp_path, goal=(7.9, 7.9)), *places)) == {"water"}
    assert not warnings_of(tmp_path / "a.000")


@pytest.mark.parametrize("kind", ["boywtw", "resare", "icebrg", "m_clas", "NEWOBJ", 9999])
def test_any_other_class_warns(tmp_path, kind):
    scattered(tmp_path, [(kind, {})])
    (warning,) = warnings_of(tmp_path / "a.000")
    assert str(kind) in warning


def test_an_area_in_other_units_is_unknown(tmp_path):
    objects = [("M_UNIT", {"DUNITS": 3}), ("M_UNIT", {"DUNITS": 1}), ("M_HDAT", {"HORDAT": 3})]
    places = scattered(tmp_path, objects, SHAPES[2:])
    assert kinds(load(tmp_path), *places) == ["unknown", "water", "unknown"]


def test_a_depth_that_the_depth_areas_locate_closes_no_channel(tmp_path):
    cell = harbour()
    cell.add("CBLSUB", LineString([(1.5, 0.2), (4, 0.2)]), DRVAL1=0.5, BURDEP=1)
    cell.add("CBLSUB", LineString([(1.5, 0.4), (4, 0.4)]), DRVAL1=0.5)
    cell.add("RECTRC", LineString([(1.5, 0.6), (4, 0.6)]), DRVAL1=0.5)
    cell.add("FAIRWY", box(2, 1.2, 4, 1.4), DRVAL1=0.5)  # It only borders the shoal.
    cell.add("DEPCNT", LineString([(2, 0), (2, 0.9)]), VALDCO=1)
    cell.add("COALNE", LineString([(1, 0), (1, 2)]))
    cell.write(tmp_path / "a.000")
    found = kinds(load(tmp_path), (3.5, 0.2), (3.5, 0.4), (3.5, 0.6), (3.5, 1.3), (2.001, 0.8), (1.0005, 1))
    assert found == ["water", "shoal", "water", "shoal", "water", "water"]


def test_the_tide_covers_each_thing_at_its_own_depth_but_never_what_floats(tmp_path):
    cell = Cell()
    cell.add("M_COVR", box(0, 0, 4, 2), CATCOV=1)
    cell.add("DEPARE", box(0, 0, 1, 2), DRVAL1=-1)
    cell.add("DEPARE", box(1, 0, 4, 2), DRVAL1=10)
    cell.add("SBDARE", box(0, 0, 1, 2), WATLEV=4)
    cell.add("VEGATN", box(0, 0, 1, 0.5))
    cell.add("PIPSOL", SHAPES[1](1.5, 1), DRVAL1=0.5)
    cell.add("WRECKS", Point(2, 1), VALSOU=8)
    cell.add("BRIDGE", SHAPES[1](2.5, 1), CATBRG=6)
    cell.add("SBDARE", Point(3, 1), WATLEV=4)
    chart = NauticalChart([cell.write(tmp_path / "a.000")])
    region = Region(fp.Domain((-1400, 1400), (-1100, 1100)), fp.Origin(*lonlat(2, 1)))
    traced = chart.tidal_depths(region, least=-2, enough=2, highest=4)

    def depth(x, y):
        point = Point(region.frame.to_local(*lonlat(x, y)))
        if any(each.shape.contains(point) for each in traced.always):
            return None
        return min((each.depth for each in traced.shoals if each.shape.shape.contains(point)), default=traced.elsewhere)

    assert [depth(x, 1) for x in (0.5, 1.5, 2, 2.5, 3)] == [-1, 0.5, 8, None, None]
    assert depth(0.5, 0.2) is None


def test_in_3d_a_pipeline_is_part_of_the_floor_and_a_pontoon_bridge_blocks_every_height(tmp_path):
    cell = harbour()
    cell.add("PIPSOL", SHAPES[1](3.5, 0.5), DRVAL1=3)
    cell.add("BRIDGE", SHAPES[1](3.5, 1.5), CATBRG=6)
    cell.write(tmp_path / "a.000")
    scenario = load(tmp_path, goal=(3.9, 1.9, -1), domain={"z": [-20, 0]})
    assert kinds(scenario, (3.5, 0.5, -2.9), (3.5, 0.5, -3.1), (3.5, 1.5, -0.1)) == ["water", "shoal", "land"]


@pytest.mark.parametrize("options", ["PRESERVE_EMPTY_NUMBERS=ON", "RETURN_PRIMITIVES=ON,RETURN_DSID=OFF,UPDATES=NO"])
def test_gdals_options_in_the_environment_change_nothing(tmp_path, monkeypatch, options):
    monkeypatch.setenv("OGR_S57_OPTIONS", options)
    places = scattered(tmp_path, [("WRECKS", {"VALSOU": ""}), ("DRGARE", {"DRVAL1": ""})], SHAPES[2:])
    assert kinds(load(tmp_path), *places) == ["shoal", "shoal"]
    assert not warnings_of(tmp_path / "a.000")
    assert pyogrio.get_gdal_config_option("OGR_S57_OPTIONS") == options
    monkeypatch.delenv("OGR_S57_OPTIONS")
    assert pyogrio.get_gdal_config_option("OGR_S57_OPTIONS") is None


@pytest.mark.parametrize(
    ("first", "expected"), [("pass", "blocked by land"), ("pyogrio.list_layers('a.000')", "give BRIDGE no CATBRG")]
)
def test_other_tables_of_classes_are_set_aside_or_refused(tmp_path, first, expected):
    """GDAL loads its tables once in a process, so each case needs its own."""
    scattered(tmp_path, [("BRIDGE", {"CATBRG": 6})], SHAPES[2:])
    for name in ("s57objectclasses", "s57attributes"):
        table = Path(pyogrio.get_gdal_data_path(), f"{name}.csv").read_bytes()
        (tmp_path / f"{name}_own.csv").write_bytes(table.replace(b"CATBRG;", b""))
    arguments = ["inspect", "a.000", "--at", *map(str, lonlat(0.3, 0.3))]
    script = f"import pyogrio; from flow_planner.cli.main import main; {first}; main({arguments})"
    environment = os.environ | {"S57_CSV": str(tmp_path), "S57_PROFILE": "own"}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert expected in " ".join((done.stdout + done.stderr).split())
