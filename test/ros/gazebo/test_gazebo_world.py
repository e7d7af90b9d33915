import dataclasses
import math
from xml.etree import ElementTree

import numpy as np
import pytest

import flow_planner as fp
from flow_planner.model.rasters import Raster
from flow_planner.ros.gazebo.boat import Boat
from flow_planner.ros.gazebo.world import MAX_WALLS, check_sailable, check_same_voyage, world_sdf

SKERRIES = fp.load_scenario("skerries")


def changed(**parts):
    return dataclasses.replace(SKERRIES, **parts)


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def solids(scenario):
    return ElementTree.fromstring(world_sdf(scenario, 0.0)).findall(".//model[@name='scenery']/link/collision")


def test_the_world_has_the_origin_and_the_boat_at_the_start():
    world = ElementTree.fromstring(world_sdf(SKERRIES, 0.5))
    assert [*numbers(world, ".//longitude_deg"), *numbers(world, ".//latitude_deg")] == [-12, 48]
    assert numbers(world, ".//model[@name='boat']/pose").tolist() == [*SKERRIES.start, 0, 0, 0, 0.5]


@pytest.mark.parametrize(
    ("obstacle", "perimeter"),
    [
        (fp.Polygon([[60, 60], [90, 60], [90, 100]], holes=[[[80, 65], [83, 65], [83, 69]]]), 132),
        (Raster(np.array([[True, True], [True, False]]), [100, 50], 5.0, yaw=0.3), 40),
    ],
    ids=["polygon with a hole", "turned raster"],
)
def test_walls_line_the_whole_of_an_outline(obstacle, perimeter):
    walls = [(numbers(wall, "pose"), numbers(wall, ".//size")[0]) for wall in solids(changed(obstacles=[obstacle]))]
    assert sum(length for _, length in walls) == pytest.approx(perimeter)
    for (x, y, *_, yaw), length in walls:
        along = np.array([x, y]) + np.outer([-0.5, 0, 0.5], [length * math.cos(yaw), length * math.sin(yaw)])
        assert obstacle.distance(along) == pytest.approx(0, abs=1e-9)


def test_a_circle_is_a_cylinder_and_is_left_out_only_if_it_cannot_be_met():
    (solid,) = solids(changed(obstacles=[fp.Circle([100, -20], 25), fp.Circle([200, -20], 5)]))
    assert [*numbers(solid, "pose")[:2], *numbers(solid, ".//cylinder/radius")] == [100, -20, 25]
    assert solids(changed(obstacles=[])) == []


def many_corners():
    angles = np.linspace(0, math.tau, MAX_WALLS + 1, endpoint=False)
    return fp.Polygon(np.column_stack([100 + 9 * np.cos(angles), 60 + 9 * np.sin(angles)]))


@pytest.mark.parametrize(
    ("scenario", "complaint"),
    [
        (fp.load_scenario("linear_3d"), "domain: .* 3-D"),
        (changed(origin=None), "origin: "),
        (changed(start=None), "start: "),
        (changed(vehicle=fp.Vehicle(control_bounds=[[-1, 1], [-1, 1]], radius=1)), "vehicle: .* needs max_speed"),
        (changed(vehicle=fp.Vehicle(max_speed=2.5, radius=1)), "vehicle.max_speed: .* up to 2 m/s"),
        (changed(vehicle=fp.Vehicle(max_speed=1)), "vehicle.radius: .* at least 0.71 m"),
        (changed(domain=fp.Domain([0, 30_000], [0, 150])), "domain: .* 20 km"),
        (changed(obstacles=[many_corners()]), f"obstacles: have {MAX_WALLS + 1} edges"),
    ],
)
def test_a_scenario_that_the_boat_cannot_sail_is_refused(scenario, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        check_sailable(scenario, Boat.load())


def test_a_world_may_differ_from_the_plan_in_its_water_but_not_in_its_voyage():
    check_same_voyage(changed(obstacles=[], flow=[]), SKERRIES)
    with pytest.raises(fp.InputError, match="goal: must be the same"):
        check_same_voyage(changed(goal=fp.Goal(SKERRIES.goal.position, 9)), SKERRIES)
