"""A zone covers all that its file means, or there is a warning."""

import itertools
import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from gis_samples import kml, kml_line, kml_polygon, write_features
from reader_samples import write_scenario

import flow_planner as fp
from flow_planner.readers.region import Region
from flow_planner.readers.scenario import read_scenario
from flow_planner.readers.zones.geojson import read_geojson
from flow_planner.readers.zones.opening import read_zones

REGION = Region(fp.Domain((-3000, 3000), (-3000, 3000)), fp.Origin(8, 54))
POINT = {"type": "Point", "coordinates": [8, 54]}


def feature(geometry=POINT, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def written(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return path


def covered(path, read=read_zones, region=REGION, width=None):
    zones = read(path)
    return zones.area(region, width), " ".join(zones.notes.warnings)


def assert_circle(area, radius):
    assert radius <= area.boundary.distance(shapely.Point(0, 0)) < 1.003 * radius
    assert area.area == pytest.approx(np.pi * radius**2, rel=0.005)


def square(half, east=0):
    x, y = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * half + [[east], [0]]
    return np.column_stack(REGION.frame.to_lonlat(x, y)).tolist()


def in_kml(ring):
    return " ".join(f"{lon},{lat}" for lon, lat in ring)


@pytest.mark.parametrize("read", [read_zones, read_geojson])
@pytest.mark.parametrize(
    "document",
    [
        feature(POINT | {"extent": {"subType": "Circle", "radius": 800}, "layer": {"upper": 400, "uom": "ft"}}),
        feature({"type": "GeometryCollection", "geometries": [POINT | {"extent": {"radius": 800}}]}),
        POINT | {"type": "Circle", "radius": 800},
        feature(subType="Circle", radius=800),
        feature(shape="Circle", radius="800"),
        feature(radius="0.8 km"),
        feature(POINT | {"type": "Circle", "radius": 0.8, "properties": {"radius_units": "km"}}),
        feature(POINT | {"type": "Circle"}, radius=800),
        feature(shape="circle", radius=0.8, units="kilometers"),
        feature(shape="circle", km_radius=0.8),
        feature(POINT | {"extent": [8, 54, 8, 54], "radius": None}, radius_m=800),
        feature(radiusKilometers=0.8),
        feature(ZONE_RADIUS_NM=800 / 1852),
        feature(radius=800 / 0.3048, radius_uom="FT"),
        feature(diameter_m=1600, radius_m=5),
        feature({"type": "MultiPoint", "coordinates": [[8, 54], [9, 54]]}, buffer_m=800),
    ],
)
def test_a_point_with_a_radius_is_a_circle(tmp_path, read, document):
    area, warned = covered(written(tmp_path / "zones.json", document), read)
    assert_circle(area, 800)
    assert not warned


@pytest.mark.parametrize("name", ["zones.shp", "zones.gpkg"])
def test_a_radius_in_an_attribute_table(tmp_path, name):
    x, y = pyproj.Proj("EPSG:32632")(8, 54)
    places = [shapely.MultiPoint([(x, y + 1e5), (x, y + 2e5)]), shapely.MultiPoint([(x, y)])]
    area, warned = covered(write_features(tmp_path / name, places, "EPSG:32632", RADIUS_M=[np.nan, 800]))
    assert_circle(area, 800)
    assert not warned


def test_a_table_that_does_not_match_its_shapefile_loses_no_shape(tmp_path):
    write_features(tmp_path / "other.shp", [shapely.Point(0, 0)], radius_m=[800])
    path = write_features(tmp_path / "zones.shp", [shapely.Point(0, 0), shapely.Point(8, 54)], radius_m=[800, 800])
    for table in (tmp_path / "other.dbf").read_bytes(), b"junk", b"":
        path.with_suffix(".dbf").write_bytes(table)
        area, warned = covered(path)
        assert area.area == pytest.approx(4)
        assert "no radius" in warned


@pytest.mark.parametrize(
    "data",
    [
        '<Data name="radius"><displayName>Radius</displayName><value>800 m</value></Data>',
        '<SchemaData><SimpleData name="radius_km">0.8</SimpleData></SchemaData>',
    ],
)
def test_a_radius_in_a_placemarks_data(tmp_path, data):
    text = kml(f"<ExtendedData>{data}</ExtendedData>{kml_line('8,54', 'Point')}")
    assert_circle(covered(written(tmp_path / "zones.kml", text))[0], 800)


@pytest.mark.parametrize(("lon", "lat"), [(179.99, -17), (8, 70), (0, 89.9)])
def test_a_large_circle_is_whole_anywhere(tmp_path, lon, lat):
    path = written(tmp_path / "zones.json", feature({"type": "Point", "coordinates": [lon, lat]}, radius_km=100))
    area, _ = covered(path, region=Region(fp.Domain((-2e5, 2e5), (-2e5, 2e5)), fp.Origin(lon, lat)))
    assert_circle(area, 1e5)


@pytest.mark.parametrize(
    ("document", "size", "warning"),
    [
        (feature(radius=800), np.pi * 800**2, "radius has no known unit, and is taken as metres"),
        (feature(shape="circle", radius=800, upper=400, uom="ft"), np.pi * 800**2, "radius has no known unit"),
        (feature(shape="circle", radius_cables=800), np.pi * 800**2, "radius_cables has no known unit"),
        (feature(radius="5 miles"), 4, "radius is '5 miles', which is not a size"),
        (feature(radius=-3), 4, "not a size"),
        (feature(description="Keep 800 m away", **{"marker-radius": 8}), 4, "points with no radius block only 2 m"),
        (feature({"type": "LineString", "coordinates": square(500)[:-1]}), 6004, "not what they go round"),
        (feature({"type": "LineString", "coordinates": square(500)[:2]}, width_m=90), 2004, "width_m is not read"),
    ],
)
def test_a_size_that_is_not_plain_gives_a_warning(tmp_path, document, size, warning):
    area, warned = covered(written(tmp_path / "zones.json", document))
    assert area.area == pytest.approx(size, rel=0.005)
    assert warning in warned


def test_points_and_lines_are_no_cause_for_a_warning_if_given_a_width_or_covered_or_far(tmp_path):
    assert not covered(written(tmp_path / "zones.json", POINT), width=2)[1]
    label, far = feature(), feature({"type": "Point", "coordinates": [9, 54]})
    area = {"type": "Polygon", "coordinates": [square(100)]}
    assert not covered(written(tmp_path / "zones.json", [label, area, far]))[1]


@pytest.mark.parametrize("extent", [{"subType": "Ellipse", "radius": 800}, {"subType": "Circle"}, {"radius": "?"}, 800])
def test_an_extent_that_is_no_circle_is_refused(tmp_path, extent):
    with pytest.raises(fp.InputError, match="geometry: must be a circle with a radius"):
        read_zones(written(tmp_path / "zones.json", feature(POINT | {"extent": extent})))


RINGS = {
    "hole": ([square(1000), square(300)], 4e6 - 36e4),
    "island in a hole": ([square(1000), square(500), square(200)], 4e6 - 1e6 + 16e4),
    "two outlines": ([square(500), square(200, 1500)], 1e6 + 16e4),
    "twice": ([square(500), square(500)[::-1]], 1e6),
    "outlines that overlap": ([square(500), square(400, 700)], 1e6 + 48e4),
}


@pytest.mark.parametrize("case", RINGS)
def test_the_order_of_rings_does_not_matter_in_any_format(tmp_path, case):
    listed, right = RINGS[case]
    for rings in itertools.permutations(listed):
        shape = shapely.Polygon(rings[0], rings[1:])
        for path in (
            written(tmp_path / "zones.json", shape.__geo_interface__),
            written(tmp_path / "zones.kml", kml(kml_polygon(*map(in_kml, rings)))),
            write_features(tmp_path / "zones.gpkg", [shape]),
        ):
            area, warned = covered(path)
            assert area.area == pytest.approx(right, rel=1e-3)
            assert ("rings" in warned) == (not shape.is_valid and case != "twice")
        # A shapefile marks holes by their winding, and a hole that is wound as an outline is blocked.
        assert covered(write_features(tmp_path / "zones.shp", [shape]))[0].area > 0.999 * right
        local = [np.column_stack(REGION.frame.to_local(*np.transpose(ring))) for ring in rings]
        assert fp.Polygon(local[0], local[1:]).shape.area == pytest.approx(right)


def test_several_outlines_in_one_kml_polygon_each_keep_their_own_holes(tmp_path):
    sides = [("outer", square(500)), ("outer", square(100)), ("outer", square(400, 1500)), ("inner", square(100, 1500))]
    rings = (f"<{side}BoundaryIs>{kml_line(in_kml(ring), 'LinearRing')}</{side}BoundaryIs>" for side, ring in sides)
    area, _ = covered(written(tmp_path / "zones.kml", kml(f"<Polygon>{''.join(rings)}</Polygon>")))
    assert area.area == pytest.approx(1e6 + 64e4 - 4e4, rel=1e-3)


def test_corners_out_of_order_give_a_warning_where_they_matter(tmp_path):
    for east, is_near in (0, True), (50_000, False):
        crossed = {"type": "Polygon", "coordinates": [[square(500, east)[corner] for corner in (0, 1, 3, 2)]]}
        assert ("crosses itself" in covered(written(tmp_path / "zones.json", crossed))[1]) == is_near
    crossed = {"type": "polygon", "points": [[1, 1], [3, 1], [1, 3], [3, 3]]}
    keys = {"domain": {"x": [0, 9], "y": [0, 9]}, "goal": {"position": [7, 7], "radius": 1}, "obstacles": [crossed]}
    _, (notes, *_) = read_scenario(write_scenario(tmp_path, **keys))
    assert notes.warnings == ["check obstacles[0]: a ring crosses itself, as when its corners are out of order"]


@pytest.mark.parametrize(
    "more", [{"exceededTransferLimit": True}, {"properties": {"exceededTransferLimit": True}}, {"numberMatched": 2}]
)
def test_one_page_of_a_servers_answer_gives_a_warning(tmp_path, more):
    page = {"type": "FeatureCollection", "features": [feature(radius_m=9)], "totalFeatures": 1}
    assert not covered(written(tmp_path / "zones.json", page))[1]
    assert "more features than the 1 in it" in covered(written(tmp_path / "zones.json", page | more))[1]


def test_a_link_to_the_next_page_gives_a_warning_unless_a_count_shows_that_it_is_empty(tmp_path):
    page = {"type": "FeatureCollection", "features": [feature(radius_m=9)], "links": [{"rel": "next"}]}
    assert "more features" in covered(written(tmp_path / "zones.json", page))[1]
    assert not covered(written(tmp_path / "zones.json", page | {"numberMatched": 1}))[1]


def test_other_kinds_of_json_are_refused(tmp_path):
    zone = {"type": "COMMON", "geometry": [{"horizontalProjection": {"type": "Circle", "center": [8, 54]}}]}
    with pytest.raises(fp.InputError, match="ED-269"):
        read_zones(written(tmp_path / "zones.json", {"features": [zone]}))


def test_zones_that_would_be_passed_over_are_named(tmp_path):
    with pytest.raises(fp.InputError, match="`features` 2 times"):
        read_zones(written(tmp_path / "zones.json", '{"type": "FeatureCollection", "features": [], "features": []}'))
    with zipfile.ZipFile(tmp_path / "zones.zip", "w") as archive:
        archive.writestr("doc.kml", kml(more="<GroundOverlay/>"))
        archive.writestr("more/today.geojson", "{}")
    _, warned = covered(tmp_path / "zones.zip")
    assert "today.geojson" in warned
    assert "pictures" in warned
