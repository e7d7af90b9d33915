"""Zones from shapefiles, KML, KMZ and GeoPackage."""

import json
import sys
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from gis_samples import kml, kml_line, kml_polygon, write_features
from reader_samples import assumed, load_quietly, local, write_scenario

import flow_planner as fp
from flow_planner.readers.inspection import inspect_zones, kind_of
from flow_planner.readers.zones import opening

RING = shapely.box(9, 54, 9.4, 54.4) - shapely.box(9.1, 54.1, 9.2, 54.2)
SQUARE, HOLE = "9,54 9.4,54 9.4,54.4 9,54.4", "9.1,54.1 9.2,54.1 9.2,54.2 9.1,54.2 9.1,54.1"
IN_RING, IN_HOLE, OUTSIDE = (9.3, 54.3), (9.15, 54.15), (9.5, 54.3)


def blocked(path, *places):
    assert kind_of(path) == "zones"
    return [inspect_zones(path, at)["blocked"] for at in places or (IN_RING, IN_HOLE, OUTSIDE)]


def load(path, goal=None, z=None, **keys):
    domain = {"lon": [8.9, 9.6], "lat": [53.9, 54.5], "z": z}
    goal = {"position": {"lon": 9.55, "lat": 53.95, **(goal or {})}, "radius": 10}
    entry = {"type": "zones", "path": path.name, **keys.pop("entry", {})}
    return load_quietly(write_scenario(path.parent, domain=domain, goal=goal, obstacles=[entry]))


def zipped(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return path


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:31467"])
@pytest.mark.parametrize("name", ["zones.shp", "zones.gpkg"])
def test_a_polygon_with_a_hole_in_any_system(tmp_path, name, crs):
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    shape = shapely.transform(RING.segmentize(0.01), lambda lonlat: np.column_stack(convert(*lonlat.T)))
    path = write_features(tmp_path / name, [shape], crs)
    assert blocked(path) == [True, False, False]
    assert blocked(path, (9.3999, 54.3), (9.4001, 54.3)) == [True, False]


def test_a_shapefile_in_a_zip_or_under_an_awkward_name(tmp_path):
    write_features(tmp_path / "zones.shp", [RING])
    parts = {part.suffix.upper(): part.read_bytes() for part in tmp_path.iterdir()}
    for ending, content in parts.items():
        (tmp_path / f"keep out!{ending}").write_bytes(content)
    archive = zipped(tmp_path / "zones.zip", {f"data/zones{ending}": content for ending, content in parts.items()})
    assert blocked(archive) == blocked(tmp_path / "keep out!.SHP") == [True, False, False]


def test_a_shapefile_that_has_lost_a_part(tmp_path):
    path = write_features(tmp_path / "zones.shp", [RING, shapely.box(0, 0, 1, 1)], crs=None)
    assert assumed(inspect_zones(path, None), "names no coordinate system")
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(fp.InputError, match="cut short"):
        blocked(path)
    write_features(path, [shapely.box(5e5, 6e6, 6e5, 7e6)], crs=None)
    with pytest.raises(fp.InputError, match=r"not in degrees.*\.prj"):
        blocked(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(fp.InputError, match=r"needs zones\.shx"):
        blocked(path)


def test_every_layer_counts_unless_one_is_chosen(tmp_path):
    write_features(path := tmp_path / "zones.gpkg", [shapely.GeometryCollection([RING])], layer="ranges")
    write_features(path, [shapely.Point(OUTSIDE)], layer="buoys")
    assert blocked(path) == [True, False, True]
    scenario = load(path, entry={"layer": "buoys"})
    assert [scenario.blocked(local(scenario, *at))[0] for at in (IN_RING, OUTSIDE)] == [False, True]
    with pytest.raises(fp.InputError, match=r"layer: .* has no range \(did you mean ranges"):
        load(path, entry={"layer": "range"})


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([kml_polygon(SQUARE, HOLE)], [True, False, False]),
        ([kml_polygon("\n 9, 54, 0\n9.4,54,0\t9.4,54.4,0 9,54.4,0 ")], [True, True, False]),
        ([f"<MultiGeometry>{kml_polygon(HOLE)}{kml_line('9.5,54.3', 'Point')}</MultiGeometry>"], [False, True, True]),
        ([kml_line(SQUARE, "LinearRing")], [True, True, False]),
        ([kml_line(f"{SQUARE} 9,54")], [True, True, False]),
        ([kml_line("9,54 9.4,54 9.4,54.4"), kml_line("9,54 9,54.4 9.4,54.4")], [True, True, False]),
        ([kml_line(SQUARE), kml_line("9.5,54 9.5,55")], [False, False, True]),
        (["<gx:Track><gx:coord>9.5 54 0</gx:coord><gx:coord>9.5 55 0</gx:coord></gx:Track>"], [False, False, True]),
        ([kml_line(f"{SQUARE} 9,54 9.2,54")], [True, True, False]),
        (
            [kml_line(f"9.25,{south} {x},54 {x},54.4 9.25,54.4") for x, south in ((9, 54), (9.25, 54), (9.4, 54))],
            [True, True, False],
        ),
        ([kml_polygon(f"{SQUARE} 9,54.05 9.35,54.05 9.35,54.35 9.05,54.35 9.05,53.95")], [True, True, False]),
        ([kml_polygon("9.5,54 9.5,55 9.5,54.5")], [False, False, True]),
        ([], [False] * 3),
    ],
)
def test_kml_and_kmz(tmp_path, shapes, expected):
    picture = "<GroundOverlay><LatLonBox><north>60</north><east>20</east></LatLonBox></GroundOverlay>"
    text = kml(*shapes, more=picture)
    assert blocked(written(tmp_path / "zones.kml", text)) == expected
    assert blocked(zipped(tmp_path / "zones.kmz", {"doc.kml": text, "logo.png": "?"})) == expected


def test_kml_is_read_in_the_encoding_that_it_declares(tmp_path):
    text = kml(kml_polygon(SQUARE)).replace("UTF-8", "windows-1251").replace("Closed", "Запрет")
    (tmp_path / "zones.kml").write_bytes(text.encode("cp1251"))
    assert inspect_zones(tmp_path / "zones.kml", None)["layers"] == ["Запрет"]


def test_a_kml_folder_holds_the_folders_within_it(tmp_path):
    inner = f"<Folder><name>Rocks</name><Placemark>{kml_line('9.5,54.3', 'Point')}</Placemark></Folder>"
    path = written(
        tmp_path / "zones.kml", kml(kml_polygon(SQUARE), more=f"<Folder><name>Dangers</name>{inner}</Folder>")
    )
    scenario = load(path, entry={"layer": "Dangers"})
    assert [scenario.blocked(local(scenario, *at))[0] for at in (IN_RING, OUTSIDE)] == [False, True]


def test_a_long_edge_is_straight_in_the_files_own_system(tmp_path):
    box, system = shapely.box(5e5, 665e4, 55e4, 67e5), {"properties": {"name": "EPSG:32632"}}
    geojson = written(tmp_path / "zones.geojson", json.dumps(box.__geo_interface__ | {"crs": system}))
    places = [pyproj.Proj("EPSG:32632")(525e3, 67e5 + side, inverse=True) for side in (-1, 1)]
    for path in geojson, write_features(tmp_path / "zones.gpkg", [box], "EPSG:32632"):
        assert blocked(path, *places) == [True, False]


def test_links_within_a_kmz_are_read_and_others_are_named(tmp_path):
    links = "".join(f"<NetworkLink><Link><href>{to}</href></Link></NetworkLink>" for to in ("in/a.kml", "b.kml"))
    path = zipped(tmp_path / "zones.kmz", {"doc.kml": kml(more=links), "in/a.kml": kml(kml_polygon(SQUARE))})
    report = inspect_zones(path, IN_RING)
    assert report["blocked"]
    assert assumed(report, "blocks nothing: ['b.kml']")


def test_an_open_line_is_a_barrier_of_its_stated_width(tmp_path):
    boom = {"type": "MultiLineString", "coordinates": [[[9.2, 54], [9.2, 54.3]]]}
    for path in (
        written(tmp_path / "boom.geojson", json.dumps(boom)),
        written(tmp_path / "boom.kml", kml(kml_line("9.2,54 9.2,54.3"))),
    ):
        for entry, width in (({}, 2), ({"width": 30}, 30)):
            scenario = load(path, entry=entry)
            assert scenario.clearance(local(scenario, 9.2, 54.2))[0] == pytest.approx(-width / 2, abs=0.05)


def test_a_line_across_the_antimeridian_goes_the_short_way(tmp_path):
    path = written(tmp_path / "zones.kml", kml(kml_line("179,-17 -179,-17")))
    assert blocked(path, (179.5, -17), (-179.5, -17), (0, -17)) == [True, True, False]


def test_zones_are_closed_water_and_may_have_heights(tmp_path):
    scenario = load(
        written(tmp_path / "zones.kml", kml(kml_polygon(SQUARE))), {"z": 5}, [0, 200], entry={"z": [50, 120]}
    )
    places = [local(scenario, *IN_RING, z)[0] for z in (49, 51, 119, 121)]
    assert [scenario.blocking_reason(place).endswith("closed") for place in places] == [False, True, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (kml(kml_polygon(SQUARE))[:-30], "damaged or cut short"),
        (kml(kml_polygon("9 54 9.4 54 9.4 54.4")), "Zone & co: must list 3 or more positions"),
        (kml(kml_polygon("9,54,9.4,54,9.4,54.4")), "must list 3 or more positions"),
        (kml(kml_line("30,-120 31,-121")), "swapped"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
        ("<html>Not found</html>", "is not a shapefile"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(fp.InputError, match=message):
        load(written(tmp_path / "zones.kml", text))


def test_an_archive_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MAX_BYTES", 2**20)
    with pytest.raises(fp.InputError, match="unpacks to over the limit of 1 MB"):
        load(zipped(tmp_path / "zones.kmz", {"doc.kml": " " * 2**21}))


@pytest.mark.parametrize(
    ("kind", "head", "library"), [("zones", b"SQLite format 3\0", "pyogrio"), ("bathymetry", b"II*\0", "rasterio")]
)
def test_without_the_extra_one_line_says_what_to_install(tmp_path, monkeypatch, kind, head, library):
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / "data").write_bytes(head)
    with pytest.raises(fp.InputError, match=rf"^[^\n]*needs {library}: run pip install '\.\[charts\]' in the clone$"):
        load(tmp_path / "data", entry={"type": kind})
