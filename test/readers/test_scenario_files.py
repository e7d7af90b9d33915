"""Scenario YAML, as people type it."""

import dataclasses
import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from reader_samples import local, write_map, write_scenario

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.scenario import FLOW_TYPES, KEYS, load_scenario
from flow_planner.readers.scenario_parts.obstacles import TYPES as OBSTACLE_TYPES

ROOT = Path(__file__).parents[2]
TEXT = """\
domain: {x: [-10, 10], y: [0, 10]}
goal:
  position: [8, 8]
  radius: 0.5
vehicle: {max_speed: 2}
energy: {idle: 1e-2}
flow:
  - {type: uniform, velocity: [0.5, 0]}
obstacles:
  - &rock {type: circle, center: [3, 3], radius: 1}
  - {<<: *rock, center: [5, 5]}
  - {type: polygon, points: [[-9, 1], [-1, 1], [-1, 9], [-9, 9]], holes: [[[-6, 4], [-4, 4], [-5, 6]]]}
solver: {alphas: [1, .5], mepi: {population: 010}}
"""


@pytest.fixture
def load(tmp_path):
    def loader(text, encoding="utf-8"):
        (tmp_path / "trip.yaml").write_bytes(text.encode(encoding))
        return load_scenario(str(tmp_path / "trip.yaml"))

    return loader


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", "\r\n"), "utf-8-sig"),
        (TEXT, "utf-16"),
        ("# 5° off\n" + TEXT, "cp1252"),
        ("---\n" + TEXT + "start:\n---\n", "utf-8"),
        (TEXT.replace("[-", "[\N{MINUS SIGN}").replace("\n  ", "\n\xa0\xa0"), "utf-8"),
    ],
)
def test_reads_every_part(load, text, encoding):
    scenario = load(text, encoding)
    assert (scenario.name, scenario.domain.x, scenario.start) == ("trip", (-10, 10), None)
    assert (scenario.vehicle.max_speed, scenario.energy.idle) == (2, 0.01)
    assert (scenario.solver.alphas, scenario.solver.mepi.population) == ((0.5, 1), 10)
    assert scenario.flow_at([0, 0]).tolist() == [0.5, 0]
    assert scenario.blocked(np.array([[3.0, 3], [5, 5.9], [-2, 2], [-5, 5]])).tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("vehicle:", "vehical:", "5: vehical: is not a known key (did you mean vehicle?)"),
        ("position:", "postion:", "3: goal.postion: is not a known key (did you mean position?)"),
        ("population", "populaton", "13: solver.mepi.populaton: is not a known key (did you mean population?)"),
        ("max_speed: 2", "max_speed:2", "5: vehicle.max_speed:2: is not a known key (put a space after the colon)"),
        ("max_speed: 2", "max_speed: 2,5", "5: vehicle.5: is not a known key (write decimals with a point"),
        ("  radius: 0.5", "  radius: 0.5\n  radius: 1", "5: goal.radius: is given twice, first on line 4"),
        ("  radius: 0.5", "", "2: goal.radius: is required"),
        ("radius: 0.5", "radius: .nan", "4: goal.radius: must be a finite number"),
        ("radius: 0.5", "radius: 5 kn", "4: goal.radius: '5 kn' has no known unit of length"),
        ("radius: 0.5", "radius: -1", "4: goal.radius: must be greater than 0, not -1"),
        ("[8, 8]", "[3, 3]", "3: goal.position: (3, 3) is on land or inside an obstacle"),
        ("[8, 8]", "[80, 8]", "3: goal.position: (80, 8) is outside the domain (x -10 to 10, y 0 to 10)"),
        ("[8, 8]", "{lon: 8, lat: 8}", "3: goal.position: is in lon and lat, so the scenario needs an `origin"),
        ("type: uniform", "type: uniforn", "8: flow[0].type: must be one of uniform, lamb_vortex"),
        ("[0.5, 0]", "[0.5, 0, 0]", "8: flow[0]: has 3 dimensions, but the domain has 2"),
        (
            "type: uniform, velocity: [0.5, 0]",
            "type: file, path: a.nc, missing: sea",
            "8: flow[0].missing: must be one of land",
        ),
        ("type: uniform, velocity: [0.5, 0]", "type: file, path: a.nc", "a.nc does not exist"),
        (
            "x: [-10, 10], y: [0, 10]",
            "lon: [30, 31], lat: [120, 121]",
            "1: domain.lat: must be from -90 to 90, not 120; are lon",
        ),
        ("x: [-10, 10], y: [0, 10]", "lon: [31, 30], lat: [0, 1]", "1: domain.lon: must run from west to east"),
        ("domain: {x: [-10, 10], y: [0, 10]}", "", "domain: is required"),
        ("  radius", "\tradius", "(use spaces, not tabs)"),
        ("[8, 8]", "[8, 8", "from line 3"),
        ("[8, 8]", "!!python/tuple [8, 8]", "3: the tag tag:yaml.org,2002:python/tuple is not supported"),
        ("[8, 8]", "&loop [*loop]", "3: *loop refers to no complete &loop"),
        ("energy:", "---\nenergy:", "6: a second document starts here"),
    ],
)
def test_errors_give_the_line_the_key_and_the_cause(load, old, new, message):
    with pytest.raises(InputError, match=r"trip\.yaml:.*" + re.escape(message)):
        load(TEXT.replace(old, new))


def test_an_error_can_cross_between_processes(load):
    with pytest.raises(InputError) as caught:
        load("speed: 1")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def repeated_aliases(count):
    return "a0: &a0 [0]\n" + "".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * count)}]\n" for i in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# nothing\n", "is empty"),
        ("- 1\n", "must hold keys and values"),
        ("image: a.png\nresolution: 1\n", "is a map, not a scenario"),
        ("goal: \0\1\2" + "text" * 20, "not a text file"),
        ("goal: " + "[" * 25 + "]" * 25, "nested more than 20 deep"),
        (repeated_aliases(1), "nested more than 20 deep"),
        (repeated_aliases(9), "more than 300,000 values"),
        ("#" * 5_000_000, "the limit for this kind of file is 4 MB"),
    ],
    ids=lambda text: text[:12],
)
def test_files_that_are_no_scenario(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_paths_with_spaces_and_the_home_folder(tmp_path, monkeypatch):
    (tmp_path / "my maps").mkdir()
    write_map(tmp_path / "my maps", Image.new("L", (10, 10), 255), "floor 1.png")
    monkeypatch.setenv("HOME", str(tmp_path))
    write_scenario(tmp_path, obstacles=[{"type": "map", "path": f"{start}my maps/map.yaml"} for start in ("", "~/")])
    assert len(load_scenario("~/trip.yaml").obstacles) == 2


def test_every_position_may_be_geographic(tmp_path):
    def at(lon, lat):
        return {"lon": lon, "lat": lat}

    obstacles = [
        {"type": "circle", "center": at(179.8, -17), "radius": 500},
        {"type": "polygon", "points": [at(-179.9, -17.1), at(-179.7, -17.1), at(-179.8, -16.9)]},
    ]
    keys = {"domain": at([179.5, -179.5], [-17.5, -16.5]), "start": at(179.5, -17.5), "obstacles": obstacles}
    scenario = load_scenario(write_scenario(tmp_path, goal={"position": at(180, -16.9), "radius": 50}, **keys))
    assert (abs(scenario.origin.lon), scenario.origin.lat) == (180, -17)
    assert scenario.goal.position == pytest.approx([0, 11_067], abs=1)
    assert [scenario.blocked(local(scenario, lon, -17))[0] for lon in (179.8, 180, -179.8)] == [True, False, True]


def test_warns_of_degrees_written_as_metres(tmp_path):
    path = write_scenario(tmp_path, domain={"lon": [7, 9], "lat": [53, 55]}, goal={"position": [8.5, 54], "radius": 9})
    with pytest.warns(FlowPlannerWarning, match="is read as metres"):
        load_scenario(path)


@pytest.mark.filterwarnings("error::flow_planner.errors.FlowPlannerWarning")
def test_the_harbour_is_what_its_script_generates(tmp_path):
    bundled = load_scenario("harbour")
    (tmp_path / "harbour").mkdir()
    script = runpy.run_path(str(ROOT / "tools/make_harbour.py"))
    for writer in ("write_map", "write_tide", "write_zone"):
        script[writer](tmp_path / "harbour")
    (tmp_path / "harbour.yaml").write_text((ROOT / "config/scenarios/harbour.yaml").read_text())
    fresh = load_scenario(tmp_path / "harbour.yaml")
    assert np.abs(fresh.flow[0].velocity - bundled.flow[0].velocity).max() < 0.01
    assert (fresh.obstacles[0].blocked != bundled.obstacles[0].blocked).mean() < 1e-3
    assert fresh.obstacles[1].shape.hausdorff_distance(bundled.obstacles[1].shape) < 0.2
    assert bundled.flow_at(bundled.start, 0)[0] > 0.3 > -0.3 > bundled.flow_at(bundled.start, bundled.period / 2)[0]


def test_the_reference_names_every_key():
    reference = (ROOT / "docs/reference/scenario.md").read_text()
    options = [field.name for field in dataclasses.fields(CurrentOptions)]
    assert [key for key in (*KEYS, *FLOW_TYPES, *OBSTACLE_TYPES, *options) if f"`{key}`" not in reference] == []


def test_quoted_numbers_are_numbers_and_names_that_look_like_numbers_are_text(tmp_path):
    (tmp_path / "010").write_text("x,y,1,2.0\n" + "".join(f"{x},{y},0.5,0.25\n" for x in (0, 10) for y in (0, 10)))
    (tmp_path / "trip.yaml").write_text(
        """```yaml
        domain: {x: ["0", '1e1'], y: [0, " 10 "]}
        origin: {lon: "-4.5", lat: "50"}
        goal: {position: {lon: "-4.49995", lat: "50.00005"}, radius: "0.5", by: "60"}
        vehicle: {max_speed: "1.5"}
        flow: [{type: FILE, path: 010, variables: ["1", 2.0], units: m/s, scale: "2"}]
        obstacles: [{type: Polygon, points: [["1", "1"], ["2", 1], [2, "2"]]}]
        solver: {nodes: ["9", "9"]}
        """
    )
    scenario = load_scenario(tmp_path / "trip.yaml")
    assert (*scenario.domain.upper, scenario.goal.radius, scenario.due) == (10, 10, 0.5, 60)
    assert scenario.flow_at(np.array([5.0, 5.0])) == pytest.approx([1, 0.5])
    assert scenario.blocked(np.array([[1.9, 1.2]]))[0]


def test_a_warning_about_a_file_is_not_lost_in_the_error_that_it_causes(tmp_path):
    (tmp_path / "flow.csv").write_text("x,y,u (m/s),v\n" + "".join(f"{x},{y},1,0\n" for x in (0, 1) for y in (0, 1)))
    path = write_scenario(tmp_path, flow=[{"type": "file", "path": "flow.csv"}])
    with pytest.warns(FlowPlannerWarning, match="the data covers"), pytest.raises(InputError, match="on land"):
        load_scenario(path)
