"""Whatever is done to a valid file, reading it gives a value or a FlowPlannerError."""

import bz2
import copy
import gzip
import json
import random
import zipfile

import netCDF4
import numpy as np
import pytest
import shapely
import yaml
from chart_samples import harbour, lonlat
from gis_samples import kml, kml_line, kml_polygon, write_features, write_geotiff
from PIL import Image
from reader_samples import (
    MAP_KEYS,
    load_quietly,
    probe,
    regular,
    stacked,
    write_map,
    write_netcdf,
    write_s111,
    write_scenario,
)
from tide_samples import hourly, table, with_table, write_waters

from flow_planner.errors import FlowPlannerError
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.chart import NauticalChart
from flow_planner.readers.depths.grid_file import GridOptions
from flow_planner.readers.inspection import inspect_depths, inspect_map, inspect_zones

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = 150
ODD_VALUES = [
    *(None, True, 0, -1, 3, 90, 1e-30, 1e14, -1e14, 1e300, 10**400, float("nan"), float("inf")),
    *("", "mean", "~nobody/x", "a\0b", ".", "x" * 5000, "9999-99-99"),
    *([], [[]], [0, 0], [1, 2, 3], [[1, 2], [3]], ["a", "b"], {}, {"lon": 0, "lat": 90}, {"u": []}),
]
ODD_TEXT = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b".",
    b"[",
    b"{",
    b":",
    b"*",
    b"&a ",
    b"\t",
    b"\0",
    b"\xff",
    b"e999",
    b"#",
]
ZONE = {"type": "MultiPolygon", "coordinates": [[[[0, 0], [2e-5, 0], [0, 2e-5], [0, 0]]]]}
ZONES = {"type": "FeatureCollection", "crs": None, "features": [{"type": "Feature", "geometry": ZONE}]}
TABLE = "time,x,y,u,v\ns,m,m,m/s,m/s\n" + "".join(
    f"{t},{x},{y},0.1,-0.2\n" for t in (0, 5) for x in (0, 5, 10) for y in (0, 10)
)


def with_an_odd_value(document, chance):
    document = copy.deepcopy(document)
    slots = [(document, key) for key in document]
    for parent, key in slots:
        if isinstance(child := parent[key], dict | list):
            slots += [(child, inner) for inner in (child if isinstance(child, dict) else range(len(child)))]
    parent, key = chance.choice(slots)
    if chance.random() < 0.15:
        del parent[key]
    else:
        parent[key] = chance.choice(ODD_VALUES)
    return document


def with_odd_bytes(content, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(content) + 1)
        content = (
            content[:at]
            + chance.choice([*ODD_TEXT, chance.randbytes(1)])
            + content[at + chance.choice([0, 1, 1, 9, 9999]) :]
        )
    return content


def check(mutate, read, rounds=ROUNDS):
    """Read the file after each of many seeded mutations, some of which must be noticed."""
    read()
    refused = 0
    for seed in range(rounds):
        mutate(random.Random(seed))
        try:
            read()
        except FlowPlannerError:
            refused += 1
    assert refused


def check_bytes(path, read):
    content = path.read_bytes()
    check(lambda chance: path.write_bytes(with_odd_bytes(content, chance)), read)


@pytest.fixture
def scenario(tmp_path):
    write_map(tmp_path, Image.new("L", (10, 10), 255))
    (tmp_path / "flow.csv").write_text(TABLE)
    (tmp_path / "zones.json").write_text(json.dumps(ZONES))
    axes = {name: (name, [0.0, 5, 10], {"units": "m"}) for name in "xy"}
    write_netcdf(tmp_path / "floor.nc", axes | {"z": ("y x", np.full((3, 3), -5.0), {})})
    options = {"period": 10, "time": 0, "depth": 0, "units": "m/s", "variables": ["u", "v"], "select": {}}
    return write_scenario(
        tmp_path,
        origin={"lon": 0, "lat": 0},
        start={"lon": 4e-5, "lat": 8e-5},
        vehicle={"control_bounds": [[-1, 1], [-1, 1]], "steering": [[1, 0], [0, 1]], "radius": 0.1, "draught": 1},
        energy={"idle": 0.1},
        flow=[
            {"type": "file", "path": "flow.csv", **options},
            {"type": "linear", "matrix": [[0, 1], [1, 0]], "center": [1, 1]},
        ],
        obstacles=[
            {"type": "map", "path": "map.yaml", "threshold": 50},
            {"type": "geojson", "path": "zones.json"},
            {"type": "zones", "path": "zones.json", "width": 1, "z": [0, 1], "kind": "shoal"},
            {"type": "bathymetry", "path": "floor.nc", "variable": "z", "positive": "up", "units": "m"},
            {"type": "circle", "center": [5, 5], "radius": 1},
            {"type": "polygon", "points": [[6, 1], [9, 1], [9, 3]], "holes": []},
        ],
        areas=[
            {"type": "circle", "center": [5, "5 m"], "radius": 2, "speed_limit": "1 kn"},
            {"type": "map", "path": "map.yaml", "avoid": 2},
            {"type": "zones", "path": "zones.json", "speed_limit": 1, "avoid": 2},
        ],
        units={"speed": "kn", "energy": "Wh"},
        solver={"alphas": [0.5], "nodes": [9, 9], "mepi": {"seed": 1}, "preferred_clearance": 2},
    )


def test_scenario_values(scenario):
    document = yaml.safe_load(scenario.read_text())
    check(
        lambda chance: scenario.write_text(yaml.dump(with_an_odd_value(document, chance))),
        lambda: load_quietly(scenario),
    )


def test_scenario_text(scenario):
    check_bytes(scenario, lambda: load_quietly(scenario))


def test_map_values(tmp_path):
    path = write_map(tmp_path, Image.new("L", (4, 4), 128))
    document = MAP_KEYS | {"image": "map.png", "mode": "scale"}
    check(
        lambda chance: path.write_text(yaml.dump(with_an_odd_value(document, chance))),
        lambda: inspect_map(path, (1, 1)),
    )


@pytest.mark.parametrize(("name", "mode"), [("m.pgm", "L"), ("m.png", "P"), ("m.png", "RGBA"), ("m.bmp", "L")])
def test_map_images(tmp_path, name, mode):
    path = write_map(tmp_path, Image.linear_gradient("L").resize((6, 6)).convert(mode), name)
    check_bytes(tmp_path / name, lambda: inspect_map(path, (1, 1)))


def test_geojson_values(tmp_path):
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps(ZONES))
    check(
        lambda chance: path.write_text(json.dumps(with_an_odd_value(ZONES, chance))),
        lambda: inspect_zones(path, (0, 0)),
    )


def test_circle_values(tmp_path):
    point = {"type": "Point", "coordinates": [0, 0]}
    geometries = [
        point | {"extent": {"subType": "Circle", "radius": 9}},
        point | {"type": "Circle", "radius": 9},
        point,
    ]
    properties = {"shape": "circle", "radius": 2, "radius_unit": "km", "units": "m"}
    features = [{"type": "Feature", "geometry": each, "properties": dict(properties)} for each in geometries]
    document = {"type": "FeatureCollection", "features": features, "links": [{"rel": "next"}]}
    (path := tmp_path / "zones.geojson").write_text(json.dumps(document))
    check(
        lambda chance: path.write_text(json.dumps(with_an_odd_value(document, chance))),
        lambda: inspect_zones(path, (0, 0)),
    )


def check_overwritten(path, read, rounds):
    """Leave a binary file's length alone, so that the damage gets past the first check."""
    content = path.read_bytes()
    used = [at for at in range(len(content)) if any(content[at : at + 4])]

    def mutate(chance):
        changed = bytearray(content)
        for at in chance.choices(used, k=chance.randint(1, 4)):
            changed[at] = chance.choice([0, 255, 48 + chance.randrange(10), chance.randrange(256)])
        path.write_bytes(changed)

    check(mutate, read, rounds)


def test_chart_bytes(tmp_path):
    pytest.importorskip("pyogrio")
    (cell := harbour()).add("WRECKS", shapely.Point(3.5, 1), VALSOU=1)
    path = cell.write(tmp_path / "a.000")
    check_overwritten(path, lambda: inspect_depths(NauticalChart([path]), lonlat(3.5, 1), 2), ROUNDS // 3)


# rasterio cannot log a message of GDAL's that quotes the damaged bytes.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_geotiff_bytes(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", -np.eye(4, dtype="f4"), (9, 0, 5e5, 0, -9, 18), "EPSG:32631", "Elevation")
    check_overwritten(path, lambda: inspect_depths(Bathymetry([path], GridOptions()), (3.0001, 0), 2), ROUNDS // 3)


@pytest.mark.parametrize("name", ["a.shp", "a.shx", "a.prj", "a.gpkg"])
def test_gis_bytes(tmp_path, name):
    path = write_features(
        tmp_path / name.replace("shx", "shp").replace("prj", "shp"), [shapely.box(0, 0, 9, 9)] * 2, "EPSG:32631"
    )
    check_overwritten(tmp_path / name, lambda: inspect_zones(path, (0, 0)), ROUNDS // 3)


def test_kml_text_and_kmz_bytes(tmp_path):
    (path := tmp_path / "a.kml").write_text(
        kml(kml_polygon("0,0 1,0 1,1", "0.7,0.1 0.9,0.1 0.9,0.3"), kml_line("0,1 2,2"))
    )
    with zipfile.ZipFile(archive := tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(path, "doc.kml")
    check_bytes(path, lambda: inspect_zones(path, (0, 0)))
    check_overwritten(archive, lambda: inspect_zones(archive, (0, 0)), ROUNDS)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packed_bytes(tmp_path, pack):
    (text := tmp_path / "flow.csv.gz").write_bytes(pack(TABLE.encode()))
    check_bytes(text, lambda: probe(text, 4, 4))
    binary = write_netcdf(tmp_path / "sea.nc.gz", regular(), "NETCDF3_CLASSIC")
    binary.write_bytes(pack(binary.read_bytes()))
    check_overwritten(binary, lambda: probe(binary), ROUNDS // 5)


@pytest.mark.parametrize("coding", [2, 3])
def test_s111_metadata(tmp_path, coding):
    path = write_s111(tmp_path / "111.h5", coding)
    content = path.read_bytes()

    def mutate(chance):
        path.write_bytes(content)
        with netCDF4.Dataset(path, "a") as root:
            grid = root["SurfaceCurrent/SurfaceCurrent.01"]
            group, name = chance.choice([(each, n) for each in (root, grid, grid["Group_001"]) for n in each.ncattrs()])
            group.delncattr(name)
            if chance.random() < 0.9:
                group.setncattr(name, chance.choice(["", "x", 0, -1, 1, 400.5, 2**40, 1e300, np.nan, np.inf, [1, 2]]))

    check(mutate, lambda: probe(path), ROUNDS // 3)


def test_table_text(tmp_path):
    (tmp_path / "flow.csv").write_text(TABLE)
    check_bytes(tmp_path / "flow.csv", lambda: probe(tmp_path / "flow.csv", 4, 4))


def test_power_table_text_and_values(tmp_path):
    (tmp_path / "power.csv").write_text("speed (kn),power (W)\n0,10\n1,14\n2.5,60\n")
    path = write_scenario(tmp_path, energy={"table": "power.csv"})
    check_bytes(tmp_path / "power.csv", lambda: load_quietly(path))
    energy = {"table": [[0, 10], ["1 kn", 14], [2, "0.1 kW"]]}
    write_scenario(tmp_path, energy=energy)
    check(lambda chance: write_scenario(tmp_path, energy=with_an_odd_value(energy, chance)), lambda: load_quietly(path))


def test_tide_table_text(tmp_path):
    path = with_table(tmp_path, table("Heights in metres above LAT\ntime (UTC),height", every=6))
    check_bytes(tmp_path / "tide.csv", lambda: load_quietly(path))


def test_closures_values(tmp_path):
    with_table(tmp_path, table(every=6))
    write_netcdf(tmp_path / "seas.nc", hourly("hs", [1, 3, 1], units="m"))
    when = [["2026-03-01T01:00Z", "2 h"], [9000, None]]
    keys = {
        "water_level": {"path": "tide.csv", "variable": "height", "units": "m", "time_zone": "UTC", "offset": 0},
        "obstacles": [
            {"type": "circle", "center": [0, 0], "radius": 99, "when": when, "name": "a range"},
            {"type": "limit", "path": "seas.nc", "variable": "hs", "above": 2, "below": 0, "units": "m", "when": when},
        ],
    }
    path = write_waters(tmp_path, **keys)
    whole = yaml.safe_load(path.read_text())
    keys = {key: whole.pop(key) for key in keys}
    check(
        lambda chance: path.write_text(yaml.dump(whole | with_an_odd_value(keys, chance))), lambda: load_quietly(path)
    )


def test_netcdf_metadata(tmp_path):
    variables = stacked("time", [0, 1], {"units": "days since 2025-01-01"}, [1, 2])
    path = write_netcdf(tmp_path / "sea.nc", variables)
    attributes = [
        "units",
        "scale_factor",
        "add_offset",
        "valid_range",
        "missing_value",
        "calendar",
        "standard_name",
        "axis",
    ]
    values = ["", "m", "degrees_north", "days since never", "360_day", "depth", "Z", 0, -1, 1e30, np.nan, [1, 2, 3]]

    def mutate(chance):
        name = chance.choice(list(variables))
        dims, data, own = variables[name]
        if chance.random() < 0.3:
            data = chance.choice(
                [0 * data, np.nan * data, 1e12 * data, -data, np.where(data == data.max(), np.inf, data)]
            )
        else:
            own = own | {chance.choice(attributes): chance.choice(values)}
        write_netcdf(path, variables | {name: (dims, data, own)})

    check(mutate, lambda: probe(path))
