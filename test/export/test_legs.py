import dataclasses
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from passages import DATE_LINE, drawn, flight, least_room, passage_of, sailed, stream, waters
from scipy.optimize import linprog
from small_worlds import box, sea

import flow_planner as fp
from flow_planner.export import passage as planning
from flow_planner.export.autopilots import OPENCPN, ROVER
from flow_planner.export.envelope import Envelope
from flow_planner.export.lines import Lines, Places
from flow_planner.export.notes import route_warnings
from flow_planner.model.flows import LinearFlow
from flow_planner.simulation.flight import Flight, fly


def top_speed(passage):
    return np.linalg.norm(sailed(passage)[1], axis=1).max()


def test_open_water_is_one_leg_at_full_speed_that_ends_within_the_goal_across_the_antimeridian():
    passage = passage_of(waters((1510, 0)), [0, 1500], [(-1500, 0), (1500, 0)])
    start, end = passage.waypoints
    assert start.lon > 179 > -179 > end.lon
    assert (end.speed, end.course, end.distance) == pytest.approx((2, 90, 3002), rel=1e-3)
    assert passage.scenario.goal.gap(np.array(DATE_LINE.to_local(end.lon, end.lat))) <= -end.radius
    assert route_warnings(passage) == []


def test_legs_keep_the_margin_from_the_thinnest_wall_and_so_does_a_turn_at_the_radius():
    scenario = waters((1010, 0), obstacles=[box(0, -2000, 0.01, 20)], margin=5)
    passage = passage_of(scenario, [0, 600, 1200], [(-1000, 0), (0, 27), (1000, 0)])
    start, corner, end = passage.waypoints
    assert least_room(passage) > 5
    a, b, c = (np.array(DATE_LINE.to_local(point.lon, point.lat)) for point in (start, corner, end))
    early = b + corner.radius * (a - b) / np.linalg.norm(a - b)
    assert scenario.clearance(np.linspace(early, c, 20_000)).min() >= 5


@pytest.mark.parametrize("side", [1, -1])
def test_a_long_leg_is_clear_as_a_rhumb_line_and_as_a_great_circle(side):
    scenario = waters((100_010, 0), obstacles=[fp.Circle((0, side * 2500), 2000)], size=200_000, margin=100)
    passage = passage_of(scenario, [0, 150_000], [(-100_000, 0), (100_000, 0)])
    assert least_room(passage) > 100
    assert 1 < len(passage.waypoints) - 1 <= 4


@pytest.mark.parametrize("latitude", [0, -35, 60, 84])
def test_every_way_to_draw_a_leg_lies_within_its_bow(latitude):
    origin, rng = fp.Origin(-179, latitude), np.random.default_rng(0)
    starts = rng.uniform(-1, 1, (30, 2)) * (3e5 if latitude > 80 else 2e6)
    places = Places.rounded(origin, np.concatenate([starts, starts + rng.uniform(-1e5, 1e5, (30, 2))]))
    lines, share = Lines.between(places, np.arange(30), np.arange(30) + 30), np.linspace(0, 1, 60)
    for index, (start, end, deviation) in enumerate(zip(lines.starts, lines.ends, lines.deviations, strict=True)):
        ends = (SimpleNamespace(lon=places.lon[k], lat=places.lat[k], z=None) for k in (index, index + 30))
        across = (end - start)[::-1] * [1, -1] / np.linalg.norm(end - start)
        assert (np.abs((drawn(origin, *ends) - start) @ across) <= 4 * deviation * share * (1 - share) + 1e-3).all()


def test_a_start_within_the_margin_leaves_it_at_once_and_says_so():
    scenario = waters((1010, 40), obstacles=[box(-2000, -100, 2000, 0)], margin=20)
    passage = passage_of(scenario, [0, 25, 1100], [(-1000, 5), (-1000, 40), (1000, 40)])
    assert [point.room is not None for point in passage.waypoints] == [False, True, False]
    assert passage.waypoints[1].distance < 40
    assert "margin of 20 m is not kept on leg 1," in route_warnings(passage)[0]


def full_ahead(shear):
    """At 2 m/s through a stream of `shear * x`, from x = -1000 to 1000."""
    x = np.linspace(-1000, 1000, 300)
    times = np.log((2 + shear * x) / (2 - 1000 * shear)) / shear
    return waters((1010, 0), LinearFlow([[shear, 0], [0, 0]])), times, np.column_stack([x, 0 * x])


def test_no_stated_speed_is_beyond_the_boat_anywhere_on_its_leg():
    scenario, times, corners = full_ahead(2e-4)
    passage = passage_of(scenario, times, corners)
    assert top_speed(passage) <= 2.0001
    assert sailed(passage)[0] == pytest.approx(times[-1], rel=0.01)
    assert sailed(passage)[0] == pytest.approx(passage.seconds, abs=0.02)
    # The speed rises by a fifth, and n legs that each keep their least lose 1 / 2n of that.
    assert 10 <= len(passage.waypoints) - 1 <= 12


def test_what_100_waypoints_cannot_keep_is_said_and_the_legs_can_still_be_sailed():
    scenario, times, corners = full_ahead(1.8e-3)
    passage = passage_of(scenario, times, corners, deadline=times[-1] + 1)
    assert len(passage.waypoints) == 100
    assert top_speed(passage) <= 2.0001
    late, missed = route_warnings(passage)
    assert f"time within 1%: the legs differ by {sailed(passage)[0] / times[-1] - 1:+.1%}" in late
    assert "miss the deadline" in missed


def test_legs_keep_a_deadline_that_is_nearer_than_the_tolerance_and_never_miss_goal_by():
    scenario, times, corners = full_ahead(1e-4)
    assert sailed(passage_of(scenario, times, corners, deadline=1.005 * times[-1]))[0] <= 1.005 * times[-1]
    due = dataclasses.replace(scenario, goal=fp.Goal((1010, 0), 10, times[-1]))
    with pytest.raises(fp.NoRouteError, match="too long"):
        passage_of(due, times, corners)


def test_a_drift_with_the_tide_is_not_replaced_by_stemming_it():
    scenario, times = waters((0, 1010), stream([0, 4000], [1, -1]), forecast=True), np.linspace(0, 4000, 100)
    corners = np.column_stack([times - times**2 / 4000, times / 4])
    passage = passage_of(scenario, times, corners)
    seconds, pushes = sailed(passage)
    assert np.linalg.norm(pushes, axis=1).max() < 0.4
    assert passage.energy <= 1.02 * flight(scenario, times, corners).energies[-1]
    assert seconds == pytest.approx(4000, rel=0.01)


@pytest.mark.parametrize("creep", [0, 30])
def test_a_wait_is_a_wait_and_no_speed_is_one_that_an_autopilot_ignores(creep):
    scenario = waters((1010, 0), stream([0, 3000, 3100, 9000], [-1.9, -1.9, 0, 0]), forecast=True)
    passage = passage_of(scenario, [0, 3100, 3700], [(0, 0), (creep, 0), (1000, 0)])
    assert min(point.speed for point in passage.waypoints[1:]) >= 0.05 - 1e-9
    assert sum(point.wait for point in passage.waypoints) > 2000
    assert top_speed(passage) <= 2.0001
    assert sailed(passage)[0] == pytest.approx(3700, rel=0.01)


def test_a_flight_that_no_legs_can_follow_is_flown_again_more_gently_or_else_refused(monkeypatch):
    scenario = waters((1010, 0), stream([0, 500, 501, 9000], [-3, -3, 0, 0]), forecast=True)
    holding, swept = [(0, 0), (0, 0), (1000, 0)], [(0, 0), (-550, 0), (1000, 0)]
    for corners in (swept, holding):
        again = [Flight("arrived", flight(scenario, [0, 501, 1300], corners))]
        monkeypatch.setattr(planning, "fly", lambda *arguments, again=again, **options: again)
        monkeypatch.setattr(planning, "THROTTLES", [0.9])
        if corners is swept:
            assert top_speed(passage_of(scenario, [0, 501, 1300], holding, 30)) <= 2.0001
        else:
            with pytest.raises(fp.NoRouteError, match="100 waypoints cannot"):
                passage_of(scenario, [0, 501, 1300], holding, 30)


def test_a_flight_with_less_throttle_keeps_to_it(lagoon_policies):
    ((outcome, route),) = fly(lagoon_policies.scenario, lagoon_policies[0], [(78, 35)], throttle=0.9)
    assert (outcome, np.linalg.norm(route.controls, axis=1).max()) == ("arrived", pytest.approx(1.8))


# The speed trebles within 20 m, which takes shorter legs than Rover can follow.
@pytest.mark.parametrize(("autopilot", "loss"), [(OPENCPN, 0.01), (ROVER, 0.02)])
def test_legs_pass_a_tidal_gate_while_it_is_open(gate_policies, autopilot, loss):
    scenario, policy = dataclasses.replace(gate_policies.scenario, origin=DATE_LINE), gate_policies[0]
    route = policy.route(scenario.start, 20)
    passage = planning.plan_passage(scenario, policy, route, 20.0, autopilot=autopilot)
    assert top_speed(passage) <= 2.002
    assert sailed(passage)[0] == pytest.approx(route.times[-1], rel=loss)
    assert least_room(passage) > 0


def test_in_three_dimensions_a_leg_climbs_over_what_is_in_the_way_at_a_rate_that_the_vehicle_has():
    vehicle = fp.Vehicle(2, steering=np.diag([1, 1, 0.1]))
    scenario = waters((1010, 0, -80), (), [fp.Circle((0, 0, -500), 470)], margin=2, vehicle=vehicle, z=(-100, 0))
    passage = passage_of(scenario, [0, 600, 1200], [(-1000, 0, -80), (0, 0, -20), (1000, 0, -80)])
    assert [round(point.climb, 1) for point in passage.waypoints] == [0, 0.1, -0.1]
    assert least_room(passage) > 2
    assert np.linalg.norm(sailed(passage)[1] * [1, 1, 10], axis=1).max() <= 2


@pytest.mark.parametrize("steering", [[[1, 0], [0, 1]], [[1, 0.5, -0.3], [0, 1, 1]], [[1, 2], [0, 0]]])
def test_the_speeds_that_a_box_of_controls_allows_are_those_of_a_linear_programme(steering):
    bounds, rng = [(-1, 2), (-0.5, 1), (0.1, 1)][: len(steering[0])], np.random.default_rng(0)
    envelope = Envelope(sea(vehicle=fp.Vehicle(control_bounds=bounds, steering=steering)))
    angles = np.append([0, np.pi / 2], rng.uniform(0, 7, 12))
    courses, flows = np.column_stack([np.cos(angles), np.sin(angles)]).round(12), rng.normal(0, 1, (14, 2))
    found = zip(courses, flows, np.transpose(envelope.speeds(courses, flows)), strict=True)
    for (course, flow, speeds), (end, sign) in itertools.product(found, enumerate([1, -1])):
        equations = {"A_eq": np.column_stack([course, -np.array(steering)]), "b_eq": flow}
        best = linprog([sign, *np.zeros(len(bounds))], bounds=[(-100, 100), *bounds], **equations)
        if best.success:
            assert speeds[end] == pytest.approx(best.x[0], abs=1e-3)
        else:
            assert max(speeds[0], -100) > min(speeds[1], 100)


def test_a_leg_does_not_pass_through_a_roof_and_out_of_the_floor():
    deck = dataclasses.replace(box(-900, -900, 900, 900), z=(40, 50))
    scenario = waters((0, 0, 0), obstacles=[deck], z=(-10, 100))
    passage = passage_of(scenario, [0, 700, 800, 1500], [(0, 0, 80), (950, 0, 80), (950, 0, 10), (0, 0, 10)], 40)
    assert least_room(passage) > 0
    assert max(DATE_LINE.to_local(point.lon, point.lat)[0] for point in passage.waypoints) > 900


def test_the_speed_along_a_slope_is_held_to_the_limits_on_climb_and_descent():
    vehicle = fp.Vehicle(2, max_climb=0.3, max_descent=0.6)
    envelope = Envelope(waters((1010, 0, -80), (), [], vehicle=vehicle, z=(-100, 0)))
    courses = np.array([[0.8, 0, 0.6], [0.8, 0, -0.6], [1, 0, 0]])
    assert envelope.speeds(courses, 0 * courses)[1] == pytest.approx([0.5, 1, 2], rel=0.01)
