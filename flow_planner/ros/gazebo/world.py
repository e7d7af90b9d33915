"""From a scenario to a Gazebo world, if the boat can sail it."""

import math
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.scenario import Scenario
from flow_planner.model.surfaces import RADIUS
from flow_planner.ros.gazebo.boat import Boat, model_file

MAX_RANGE = 20_000.0  # Metres from the origin, within which Gazebo's flat Earth and the scenario's agree to 0.1 m.
MAX_WALLS = 2000
WALL_THICKNESS = 0.1
WALL_HEIGHT = 2.0
LAND = "0.35 0.33 0.28 1"
WATER = "0.15 0.4 0.6 1"
GOAL = "0.05 0.7 0.25 1"


def check_sailable(scenario: Scenario, boat: Boat) -> None:
    """Raise an InputError unless the boat can stand in for the scenario's vehicle."""
    vehicle = scenario.vehicle
    if scenario.dims != 2:
        raise InputError(f"the Gazebo boat stays on the surface, but {scenario.name} is 3-D", "domain")
    if scenario.origin is None:
        raise InputError("the Gazebo boat's receiver needs one, such as {lon: -12, lat: 48}", "origin")
    if scenario.start is None:
        raise InputError("the Gazebo boat needs one", "start")
    if vehicle.max_speed is None or vehicle.steering is not None:
        raise InputError("the Gazebo boat needs max_speed, with no control_bounds or steering", "vehicle")
    if vehicle.max_speed > boat.top_speed:
        reason = f"the Gazebo boat can steer at up to {boat.top_speed:.3g} m/s, not {vehicle.max_speed:g}"
        raise InputError(reason, "vehicle.max_speed")
    if vehicle.radius < boat.radius:
        least = math.ceil(100 * boat.radius) / 100
        raise InputError(f"the Gazebo boat needs at least {least:g} m, not {vehicle.radius:g}", "vehicle.radius")
    if math.hypot(*np.abs([scenario.domain.x, scenario.domain.y]).max(axis=1)) > MAX_RANGE:
        raise InputError(f"must lie within {MAX_RANGE / 1000:g} km of the origin, as Gazebo's world is flat", "domain")
    if (count := len(_surfaces(scenario))) > MAX_WALLS:
        raise InputError(f"have {count} edges, and Gazebo is too slow with over {MAX_WALLS}; crop them", "obstacles")


def check_same_voyage(world: Scenario, planned: Scenario) -> None:
    """Raise an InputError unless a world that the planner is not told of has the planner's voyage and vehicle."""

    def parts(scenario: Scenario) -> dict[str, object]:
        return {
            "origin": scenario.origin,
            "start": np.asarray(scenario.start).tolist(),
            "goal": (scenario.goal.position.tolist(), scenario.goal.radius),
            "energy": scenario.energy,
            "forecast": scenario.epoch,
        }

    for key, value in parts(planned).items():
        if parts(world)[key] != value:
            raise InputError(f"must be the same in {world.name} as in {planned.name}", key)


def world_sdf(scenario: Scenario, yaw: float) -> str:
    """Return the world of a sailable scenario, with the boat at its start and heading `yaw` radians from east."""
    assert scenario.origin is not None
    root = ElementTree.parse(model_file().with_name("world.sdf")).getroot()
    boat = ElementTree.parse(model_file()).getroot()[0]
    boat.insert(0, ElementTree.fromstring(_pose(scenario.start, yaw=yaw)))
    for camera in root.iter("camera_pose"):
        camera.text = _camera_pose(scenario)
    earth = f"""<spherical_coordinates>
        <surface_model>EARTH_WGS84</surface_model>
        <world_frame_orientation>ENU</world_frame_orientation>
        <latitude_deg>{scenario.origin.lat}</latitude_deg>
        <longitude_deg>{scenario.origin.lon}</longitude_deg>
    </spherical_coordinates>"""
    scenery = f"""<model name="scenery">
        <static>true</static>
        <link name="scenery">{"".join(_scenery(scenario))}</link>
    </model>"""
    root[0].extend([ElementTree.fromstring(earth), ElementTree.fromstring(scenery), boat])
    return ElementTree.tostring(root, encoding="unicode")


def _camera_pose(scenario: Scenario) -> str:
    """From above and behind the start, towards the goal."""
    way = scenario.goal.position - scenario.start
    bearing = math.atan2(way[1], way[0])
    x, y = scenario.start - 10 * np.array([math.cos(bearing), math.sin(bearing)])
    return f"{x} {y} 7 0 0.3 {bearing}"


def _surfaces(scenario: Scenario) -> list[list[float]]:
    """Return `x0, y0, x1, y1, radius` for each edge and circle that a hull in the domain could meet."""
    rows = np.concatenate([np.empty((0, RADIUS + 1)), *(o.surfaces()[:, : RADIUS + 1] for o in scenario.obstacles)])
    domain = shapely.box(*scenario.domain.lower, *scenario.domain.upper)
    gaps = shapely.distance(domain, shapely.linestrings(rows[:, :4].reshape(-1, 2, 2))) - rows[:, RADIUS]
    has_size = (rows[:, RADIUS] > 0) | (rows[:, :2] != rows[:, 2:4]).any(axis=1)
    return rows[has_size & (gaps <= scenario.vehicle.radius)].tolist()


def _scenery(scenario: Scenario) -> Iterator[str]:
    """An outline becomes a row of thin walls, since Gazebo has no solid of arbitrary shape."""
    domain = scenario.domain
    yield _visual("water", _pose((domain.lower + domain.upper) / 2, z=-0.5) + _box(domain.size, 1.0), WATER)
    yield _visual("goal", _pose(scenario.goal.position) + _cylinder(scenario.goal.radius, 0.02), GOAL)
    for index, (x0, y0, x1, y1, radius) in enumerate(_surfaces(scenario)):
        solid = _pose([(x0 + x1) / 2, (y0 + y1) / 2], yaw=math.atan2(y1 - y0, x1 - x0))
        length = math.hypot(x1 - x0, y1 - y0)
        solid += _cylinder(radius, WALL_HEIGHT) if radius else _box([length, WALL_THICKNESS], WALL_HEIGHT)
        yield f'<collision name="obstacle_{index}">{solid}</collision>'
        yield _visual(f"obstacle_{index}_visual", solid, LAND)


def _pose(place: Any, z: float = 0.0, yaw: float = 0.0) -> str:
    return f"<pose>{place[0]} {place[1]} {z} 0 0 {yaw}</pose>"


def _box(sides: Any, height: float) -> str:
    return f"<geometry><box><size>{sides[0]} {sides[1]} {height}</size></box></geometry>"


def _cylinder(radius: float, height: float) -> str:
    return f"<geometry><cylinder><radius>{radius}</radius><length>{height}</length></cylinder></geometry>"


def _visual(name: str, solid: str, colour: str) -> str:
    material = f"<material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>"
    return f'<visual name="{name}">{solid}{material}</visual>'
