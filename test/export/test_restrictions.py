"""Exported legs in water with rules."""

import dataclasses
import itertools

import numpy as np
import pytest
from passages import drawn, least_room, sailed, waters
from random_areas import HUMP, limits_at
from small_worlds import box, with_solver

import flow_planner as fp
from flow_planner.export.autopilots import OPENCPN, ROVER
from flow_planner.export.notes import facts, route_warnings
from flow_planner.export.passage import plan_passage
from flow_planner.model.flows import UniformFlow

START = (-900, -300)


def exported(scenario, alpha=1, **options):
    policy = fp.solve(with_solver(scenario, alphas=[alpha]))[0]
    return plan_passage(scenario, policy, policy.route(START), 0.0, **options)


def legs(passage):
    """Yield the points of each leg, and the speed through the water at each."""
    scenario = passage.scenario
    for a, b in itertools.pairwise(passage.waypoints):
        points = drawn(scenario.origin, a, b, 20_000)[0]
        course = (points[-1] - points[0]) / np.linalg.norm(points[-1] - points[0])
        yield points, np.linalg.norm(b.speed * course - scenario.flow_at(points[0]))


@pytest.mark.parametrize("autopilot", [OPENCPN, ROVER], ids=["plotter", "rover"])
@pytest.mark.parametrize("seed", range(4))
def test_no_leg_is_over_a_limit(seed, autopilot):
    rng = np.random.default_rng(seed)
    west, thin = rng.uniform(-600, -300), rng.uniform(100, 400)
    shapes = box(west, -2000, west + 250, 2000), box(thin, -2000, thin + 0.3, 2000), fp.Circle((900, 400), 150)
    areas = [fp.Area(shape, rng.uniform(0.6, 1.2)) for shape in shapes]
    scenario = waters(
        (900, 400), UniformFlow(rng.uniform(-0.25, 0.25, 2)), size=1000, areas=areas, energy=fp.Energy(table=HUMP)
    )
    passage = exported(scenario, autopilot=autopilot)
    assert 0.9 < max((speed / limits_at(scenario, points)).max() for points, speed in legs(passage)) <= 1.001
    assert max(speed for _, speed in legs(passage)) > 1.9
    assert sailed(passage)[0] == pytest.approx(passage.seconds, rel=0.005)
    assert any("Speed limits" in line for line in facts(passage))
    assert route_warnings(passage) == []


@pytest.mark.parametrize("autopilot", [OPENCPN, ROVER], ids=["plotter", "rover"])
def test_a_turn_round_a_slow_area_is_made_clear_of_it_or_warned_of(autopilot):
    slow = fp.Area(box(-850, -1100, -700, -150), speed_limit=0.2)
    passage = exported(waters((-650, -300), size=1000, areas=[slow]), autopilot=autopilot)
    points = np.concatenate([points for points, _ in legs(passage)])
    assert not slow.shape.contains(points).any()
    for corner in itertools.pairwise(passage.waypoints[:-1]):
        assert slow.shape.distance(drawn(passage.scenario.origin, *corner, 2)[0][-1:])[0] > 0.3
    assert route_warnings(passage) == []
    assert passage.seconds == pytest.approx(sum(point.distance for point in passage.waypoints) / 2, rel=0.02)
    passage.waypoints[1] = passage.waypoints[1]._replace(turn_limit=0.2)
    assert "turn at waypoint 1 may cut through an area" in route_warnings(passage)[0]


def test_no_leg_cuts_through_water_that_the_flight_avoids():
    patch = fp.Circle((0, -300), 120)
    passage = exported(waters((900, -300), size=1000, areas=[fp.Area(patch, avoid=10)]))
    assert (
        sum(patch.contains(points).mean() * np.linalg.norm(points[-1] - points[0]) for points, _ in legs(passage)) < 10
    )


def test_legs_keep_most_of_the_preferred_clearance():
    scenario = waters((900, -300), obstacles=[box(-5, -1100, 5, -280)], size=1000, margin=3)
    assert least_room(exported(scenario)) < 20
    wary = dataclasses.replace(scenario, solver=fp.SolverSettings(margin=3, preferred_clearance=60))
    assert least_room(exported(wary)) > 42
