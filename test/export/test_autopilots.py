"""Legs that each autopilot can follow: their lengths, turns, speeds and end."""

import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from passages import DATE_LINE, flight, least_room, local, mission_rows, passage_of, sailed, waters
from small_worlds import box

import flow_planner as fp
from flow_planner.export.autopilots import COPTER, OPENCPN, ROVER, SUB
from flow_planner.export.formats import write_passage
from flow_planner.export.notes import facts, route_warnings
from flow_planner.export.parameters import parameters
from flow_planner.export.widening import widened
from flow_planner.numerics.grid.walls import make_walls


def rounding(radius, degrees, speed=2, **options):
    """Return the legs for a flight at full speed round the head of a breakwater, 0.3 m outside a margin of 1 m."""
    angles = np.radians(np.linspace(90 + degrees / 2, 90 - degrees / 2, 60))
    arc = (radius + 2.3) * np.column_stack([np.cos(angles), np.sin(angles)])
    onward = np.array([np.sin(angles[-1]), -np.cos(angles[-1])])
    corners = np.vstack([arc[0] + 100 * onward * [-1, 1], arc, arc[-1] + 100 * onward])
    times = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))) / speed
    walls, vehicle = [fp.Circle((0, 0), radius), box(-0.05, -200, 0.05, 0)], fp.Vehicle(speed, radius=1)
    scenario = waters(corners[-1] + 10 * onward, obstacles=walls, size=200, margin=1, vehicle=vehicle)
    return passage_of(scenario, times, corners, 600, **options)


def canal(**options):
    """Return the legs round a right angle, with 0.1 m to spare on either side."""
    banks = [box(-900, -900, 0, 0), box(-900, 4.2, 900, 900), box(4.2, -900, 900, 900)]
    scenario = waters((2.1, -210), obstacles=banks, margin=1)
    return passage_of(scenario, [0, 100, 200], [(-198, 2.1), (2.1, 2.1), (2.1, -200)], **options)


def ramp_speeds(speed, acceleration, jerk, step=0.002):
    """Integrate a ramp from rest, easing off just in time."""
    speeds, rate = [0.0], 0.0
    while rate >= 0:
        rate = min(rate + jerk * step, acceleration) if speeds[-1] + rate**2 / 2 / jerk < speed else rate - jerk * step
        speeds.append(speeds[-1] + rate * step)
    return np.array(speeds), step


@pytest.mark.parametrize(("ramp", "speed"), list(itertools.product([ROVER.ramp, COPTER.ramp], [0.5, 2, 10])))
def test_a_ramps_time_and_length_are_those_of_its_integral(ramp, speed):
    speeds, step = ramp_speeds(speed, *ramp)
    assert ramp.seconds(speed) == pytest.approx(len(speeds) * step, rel=0.01)
    assert ramp.top_speeds(2 * speeds.sum() * step) == pytest.approx(speed, rel=0.01)


@pytest.mark.parametrize(("radius", "degrees", "speed"), [(20, 50, 2), (20, 60, 3), (0.1, 90, 2)])
def test_rover_keeps_its_speed_and_the_margin_round_an_obstacle(radius, degrees, speed):
    passage = rounding(radius, degrees, speed)
    points, (speeds, step) = local(passage), ramp_speeds(speed, 1, 1)
    assert [point.speed for point in passage.waypoints[1:]] == pytest.approx([speed] * (len(points) - 1), rel=0.01)
    assert min(point.distance for point in passage.waypoints[1:]) > 2 * speeds.sum() * step
    assert least_room(passage) > 1
    made = np.cumsum(speeds)[:, None] * step
    for a, b, c in zip(points, points[1:], points[2:], strict=False):
        turn = b + made[::-1] * (a - b) / np.linalg.norm(a - b) + made * (c - b) / np.linalg.norm(c - b)
        assert passage.scenario.clearance(turn).min() > 1
        assert np.linalg.norm(turn - b, axis=1).min() < parameters(ROVER, passage.waypoints)["WP_RADIUS"]


def test_a_corner_with_no_room_for_full_speed_is_taken_slowly():
    passage = canal()
    assert min(point.speed for point in passage.waypoints[1:]) < 1
    assert not any("turn at" in warning for warning in route_warnings(passage))


def test_a_corner_that_cannot_be_rounded_gets_a_radius_that_has_room_and_costs_time():
    passage = canal(samples=3)
    values = parameters(ROVER, passage.waypoints)
    assert (values["WP_PIVOT_ANGLE"], 0 < values["WP_RADIUS"] <= 0.1) == (0, True)
    assert f"WP_PIVOT_ANGLE 0, WP_RADIUS {values['WP_RADIUS']:g}," in " ".join(facts(passage))
    assert "set WP_RADIUS as stated" in route_warnings(passage)[-1]
    assert 3 < passage.delay < 6  # 1.5 s to start, and most of the 3 s that a stop would take.


@pytest.mark.parametrize(("radius", "degrees"), [(20, 50), (0.1, 90), (0.1, 170)])
def test_opencpn_keeps_the_margin_when_it_turns_at_the_written_radius(tmp_path, radius, degrees):
    passage = rounding(radius, degrees, autopilot=OPENCPN)
    write_passage(tmp_path / "r.gpx", passage)
    miles = [float(each.text) for each in ElementTree.parse(tmp_path / "r.gpx").iterfind(".//{*}arrival_radius")]
    assert min(miles) >= 0.001
    here, *points = local(passage)
    for point, mile in zip(points, miles[1:], strict=True):
        while (distance := np.linalg.norm(point - here)) > 1852 * mile:
            here = here + 0.05 * (point - here) / distance
            assert distance > 10 or passage.scenario.clearance(here[None])[0] > 0.98
    assert passage.scenario.goal.gap(here) < 0
    assert not any("turn at" in warning for warning in route_warnings(passage))


def test_a_gpx_warns_of_a_corner_in_opencpns_terms(tmp_path):
    write_passage(tmp_path / "r.gpx", canal(autopilot=OPENCPN))
    text = (tmp_path / "r.gpx").read_text()
    assert "OpenCPN's turn at waypoint" in text
    assert "at least 1.85 m early" in text
    assert "WP_" not in text


def test_a_widened_track_stays_in_mid_channel_and_keeps_its_ends():
    scenario = waters((110, 2.5), obstacles=[box(-900, -900, 900, 0), box(-900, 8, 900, 8.01)], margin=1)
    route = flight(scenario, [0, 100], [(-100, 2.5), (100, 2.5)])
    points = widened(scenario, make_walls(scenario), route, 10).positions
    np.testing.assert_array_equal(points[[0, -1]], route.positions[[0, -1]])
    np.testing.assert_allclose(points[20:-20, 1], 4, atol=10 / 32)
    assert widened(scenario, make_walls(scenario), route, 0.4) is None


@pytest.mark.parametrize(("autopilot", "least"), [(ROVER, 0.05), (COPTER, 0.2), (SUB, 0.2), (OPENCPN, 0.0515)])
def test_slow_progress_is_a_wait_and_a_speed_that_the_autopilot_obeys(autopilot, least):
    passage = passage_of(
        waters((110, 0), energy=fp.Energy(idle=100)), [0, 5000], [(0, 0), (100, 0)], autopilot=autopilot
    )
    assert min(point.speed for point in passage.waypoints[1:]) > least - 1e-9
    assert sailed(passage)[0] == pytest.approx(5000, rel=0.01)


def test_rover_is_given_its_speed_again_after_it_has_loitered(tmp_path):
    passage = rounding(20, 50)
    start, corner, *others = passage.waypoints
    waiting = passage._replace(waypoints=[start, corner._replace(wait=60.0, radius=0.5), *others])
    commands = mission_rows(waiting, tmp_path)[:, 1].tolist()
    assert commands[:8] == [178, 178, 16, 178, 16, 178, 178, 16]
    assert parameters(ROVER, waiting.waypoints)["LOIT_RADIUS"] == 0.5


def test_a_boat_joins_the_first_leg_ahead_of_the_start_and_is_sent_well_into_the_goal(tmp_path):
    passage = passage_of(waters((103, 0), radius=3), [0, 50], [(0, 0), (100, 0)])
    rows = mission_rows(passage, tmp_path)
    points = np.transpose(DATE_LINE.to_local(*rows[rows[:, 1] == 16][:, [7, 6]].T))
    np.testing.assert_allclose(points, [(6, 0), (102, 0)], atol=0.05)
    assert passage.seconds == pytest.approx(50, abs=0.02)


def test_the_last_leg_stops_short_of_a_quay_within_the_goal():
    scenario = waters((110, 0), obstacles=[box(103, -50, 104, 50)], margin=1)
    passage = passage_of(scenario, [0, 50], [(0, 0), (100, 0)])
    assert 100.2 < local(passage)[-1, 0] < 101
    assert least_room(passage) > 1


def test_a_deadline_that_the_start_from_rest_breaks_is_warned_of():
    arguments = waters((1010, 0)), [0, 500], [(0, 0), (1000, 0)]
    assert route_warnings(passage_of(*arguments, deadline=503)) == []
    assert "miss the deadline by 0.7" in route_warnings(passage_of(*arguments, deadline=501))[0]
