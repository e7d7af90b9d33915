"""GeoJSON keep-out zones."""

import json

import numpy as np
import pyproj
import pytest
from reader_samples import local, write_scenario

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.readers import outlines
from flow_planner.readers.inspection import inspect_zones
from flow_planner.readers.scenario import load_scenario
from flow_planner.readers.zones.geojson import read_geojson


def box(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def collection(*geometries):
    return {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": g} for g in geometries]}


@pytest.fixture
def write(tmp_path):
    def writer(document):
        (tmp_path / "zones.geojson").write_text(document if isinstance(document, str) else json.dumps(document))
        return tmp_path / "zones.geojson"

    return writer


def load(folder, lon, lat, goal, **keys):
    keys |= {"domain": {"lon": lon, "lat": lat}, "goal": {"position": {"lon": goal[0], "lat": goal[1]}, "radius": 10}}
    return load_scenario(write_scenario(folder, obstacles=[{"type": "geojson", "path": "zones.geojson"}], **keys))


@pytest.mark.parametrize(
    ("document", "inside", "outside"),
    [
        (polygon(box(0, 4, 0, 4), box(1, 2, 1, 2)), [(3, 3)], [(1.5, 1.5), (5, 3)]),
        (
            collection({"type": "MultiPolygon", "coordinates": [[box(0, 1, 0, 1)], [box(2, 3, 0, 1)]]}),
            [(2.5, 0.5)],
            [(1.5, 0.5)],
        ),
        (
            {"type": "GeometryCollection", "geometries": [polygon([[0, 0, 9], [2, 0, 9], [0, 2]])]},
            [(0.5, 0.5)],
            [(2, 2)],
        ),
        (collection(polygon(box(0, 2, 0, 2)), polygon(box(1, 3, 1, 3))), [(1.5, 1.5)], [(0.5, 2.5)]),
        (polygon([[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]), [(0.2, 1), (1.8, 1)], [(1, 0.2)]),
        (polygon(box(0, 2, 0, 2), box(1, 2.5, 0.5, 1.5)), [(0.5, 1), (2.2, 1)], [(1.5, 1)]),
        (collection(polygon(box(0, 2, 0, 2), [[1, 1], [1, 1]]), polygon([[5, 5]])), [(1, 1)], [(5, 5)]),
        (polygon(box(280, 285, 20, 25)), [(-78, 22), (282, 22)], [(78, 22)]),
        (polygon(box(178, -178, 0, 2)), [(179, 1), (-179, 1)], [(0, 1)]),
        (polygon(box(178, -178, 0, 2), box(-179.5, -178.5, 0.5, 1.5)), [(179, 1)], [(-179, 1)]),
        (polygon(box(-178, 178, 0, 2), box(179.5, -179.5, 0.5, 1.5)), [(179, 1), (-179, 1)], [(179.8, 1), (-179.8, 1)]),
        (collection(), [], [(0, 0)]),
        (polygon(box(358, 2, 0, 2)), [(-1, 1), (1, 1)], [(180, 1)]),
        (polygon(box(-180, 180, -90, -70)), [(0, -80), (180, -80), (0, -90)], [(0, -60)]),
        (polygon([[0, 80], [120, 80], [-120, 80], [0, 80]]), [(60, 85), (-170, 85)], [(60, 75)]),
    ],
)
def test_shapes(write, document, inside, outside):
    blocked = [inspect_zones(write(document), at)["blocked"] for at in inside + outside]
    assert blocked == [True] * len(inside) + [False] * len(outside)


def test_a_named_projection_is_converted(write):
    ring = np.column_stack(pyproj.Proj("EPSG:32632")(*np.transpose(box(9, 10, 54, 55)))).tolist()
    path = write(
        collection(polygon(ring)) | {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}}
    )
    assert [inspect_zones(path, (lon, 54.5))["blocked"] for lon in (9.5, 10.5)] == [True, False]


def test_a_continent_is_clipped_to_the_domain_and_its_edge_follows_the_parallel(write, tmp_path):
    write(collection(polygon(box(-60, 60, 60, 80)), polygon(box(100, 110, 0, 10))))
    scenario = load(tmp_path, [-5, 5], [58, 62], goal=(0, 59))
    (land,) = scenario.obstacles
    assert np.abs(land.points).max() < 0.55 * scenario.domain.size.max()
    for lon in (-4.5, 0.123, 3):
        assert [land.contains(local(scenario, lon, lat))[0] for lat in (59.9999, 60.0001)] == [False, True]


def test_halves_that_meet_at_the_antimeridian_both_block(write, tmp_path):
    write(collection(polygon(box(179, 180, 0, 1)), polygon(box(-180, -179, 0, 1))))
    scenario = load(tmp_path, [178, -178], [-1, 2], goal=(178.5, 0))
    assert [scenario.blocked(local(scenario, lon, 0.5))[0] for lon in (179.5, -179.5, -178.5)] == [True, True, False]


def test_thinning_a_detailed_outline_never_shrinks_it(write, tmp_path, monkeypatch):
    monkeypatch.setattr(outlines, "MAX_CORNERS", 100)
    rim = 0.01 * np.exp(1j * np.linspace(0, 2 * np.pi, 2000))
    write(polygon(np.column_stack([rim.real, rim.imag]).tolist()))
    with pytest.warns(FlowPlannerWarning, match="simplified"):
        scenario = load(tmp_path, [-0.02, 0.02], [-0.02, 0.02], goal=(0.015, 0))
    assert len(scenario.obstacles[0].points) <= 100
    assert scenario.blocked(np.column_stack(scenario.origin.to_local(rim.real, rim.imag))).all()


def test_says_when_no_zone_touches_the_domain(write, tmp_path):
    write(polygon(box(54, 55, 9, 10)))
    with pytest.warns(FlowPlannerWarning, match="no polygon touches the domain"):
        assert not load(tmp_path, [9, 10], [54, 55], goal=(9.5, 54.5)).obstacles


def test_no_zones_today_is_no_fault(write, tmp_path):
    write(collection())
    assert not load(tmp_path, [9, 10], [54, 55], goal=(9.5, 54.5)).obstacles


def test_says_what_it_ignores(write):
    path = write(collection(polygon(box(0, 1, 0, 1)), {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}, None))
    assert "ignored: 1 Feature without geometry, 1 LineString" in read_geojson(path).notes.warnings[0]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('{"type":\n"Polygon",,', "zones.geojson:2: is not valid JSON"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ({"type": "Topology"}, "must be GeoJSON .* not 'Topology'"),
        ({"type": "Point", "coordinates": [0, 0]}, "holds no Polygon or MultiPolygon, only 1 Point"),
        (collection(polygon([[0, 0], [1, None], [1, 1]])), r"features\[0\].geometry.coordinates: a ring must list"),
        (polygon(box(30, 31, -121, -120)), "swapped"),
        (polygon(box(5e5, 6e5, 6e6, 7e6)), "export it in WGS 84"),
    ],
)
def test_faults(write, document, message):
    with pytest.raises(InputError, match=message):
        read_geojson(write(document))
