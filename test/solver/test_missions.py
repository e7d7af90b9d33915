"""A mission's front, against closed forms."""

import dataclasses
import math

import numpy as np
import pytest
from small_worlds import box, flown, sea, straight_mission

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.policy.battery_range import battery_warning, turning_point

START = (10, 50)


@pytest.fixture(scope="module")
def with_stay():
    return fp.solve(straight_mission(flow=UniformFlow((0.5, 0)), stay=20))


def test_a_stay_counts_in_time_and_in_the_energy_of_holding_station(with_stay):
    fastest = with_stay[0]
    sailing, holding = 78 / 2.5, 20 * (1 + 0.5**2)
    assert fastest.predict(START) == pytest.approx((sailing + 20, 5 * sailing + holding), rel=0.01)
    assert fastest.predict((48, 50), leg=1) == pytest.approx((16, 80), rel=0.01)
    assert flown(with_stay.scenario, fastest, [START])[0] == pytest.approx(fastest.predict(START), rel=0.01)
    (visit,) = fastest.route(START).visits
    assert (visit.name, visit.arrival, visit.end) == ("A", pytest.approx(15.2, 0.01), pytest.approx(35.2, 0.01))


def test_each_leg_is_bound_for_its_own_place(with_stay):
    assert with_stay.order == ("A",)
    assert with_stay[0].command((70, 50))[0] < 0 < with_stay[0].command((70, 50), leg=1)[0]
    with pytest.raises(fp.InputError, match="leg"):
        with_stay[0].command(START, leg=2)


def test_a_deadline_and_a_budget_are_for_the_whole_mission(with_stay):
    assert 0.98 * 60 < with_stay.select(deadline=60, at=START, exact=True).predict(START).time <= 60
    assert 0.98 * 150 < with_stay.select(energy_budget=150, at=START, exact=True).predict(START).energy <= 150
    with pytest.raises(fp.TradeoffError):
        with_stay.select(deadline=45, at=START)


@pytest.mark.parametrize(("window", "seconds"), [({"by": 25}, 25), ({"after": 76}, 76), ({"after": 20, "by": 60}, 38)])
def test_a_window_sets_the_pace_of_the_legs_before_it_alone(window, seconds):
    scenario = straight_mission(**window)
    cheapest = fp.solve(scenario)[-1]
    (visit,) = cheapest.route(START).visits
    assert window.get("after", 0) <= visit.start <= window.get("by", math.inf)
    best = seconds + 40, seconds + 38**2 / seconds + 80
    assert flown(scenario, cheapest, [START])[0] == pytest.approx(best, rel=0.015)


def test_a_leg_allows_for_the_tide_that_the_next_will_meet():
    """East of the stop, the stream is foul until 100 s. It is cheaper to dawdle on the way than to hurry and wait."""

    def stream(points, time):
        return np.column_stack([-1.5 * (points[:, 0] > 55) * np.clip((105 - time) / 10, 0, 1), 0 * points[:, 0]])

    scenario = dataclasses.replace(straight_mission([0], stream), forecast=fp.Span(0, 200))
    scenario = dataclasses.replace(scenario, energy=fp.Energy(0.5))
    whole = fp.solve(scenario)[0].route(START)
    alone = 38 / math.sqrt(0.5)
    assert whole.visits[0].arrival > 1.4 * alone
    assert whole.energies[-1] < 0.5 * 105 + 43**2 / 105 + 35 * 2 * math.sqrt(0.5) + 2


def test_a_mission_in_three_dimensions():
    scenario = fp.Scenario(
        fp.Domain((0, 40), (0, 40), (-40, 0)),
        fp.Goal((35, 20, -5), 2),
        fp.Vehicle(max_speed=1),
        start=(5, 20, -5),
        stops=[fp.Stop("deep", (20, 20, -25))],
        solver=fp.SolverSettings(alphas=[1], resolution=2),
    )
    assert 44 < flown(scenario, fp.solve(scenario)[0], [scenario.start])[0, 0] < 48


def test_a_file_holds_the_whole_mission_and_the_way_home(tmp_path):
    scenario = dataclasses.replace(straight_mission([0, 1], battery=fp.Battery(500), stay=5), home=fp.Home(START))
    (solved := fp.solve(scenario)).save(tmp_path / "mission.npz")
    loaded = fp.load_policies(tmp_path / "mission.npz")
    assert [policy.predict(START) for policy in loaded] == [policy.predict(START) for policy in solved]
    assert (loaded.order, loaded.scenario.battery) == (("A",), fp.Battery(500, 0.1))
    assert loaded.home[-1].predict((52, 50)).energy == pytest.approx(80, rel=0.01)


def test_the_turning_point_leaves_just_enough_for_the_cheapest_way_home():
    scenario = sea(goal=((90, 50), 2), energy=fp.Energy(1), start=START, resolution=2.5)
    policies = fp.solve(dataclasses.replace(scenario, battery=fp.Battery(250, 0.2), home=fp.Home(START)))
    route = policies[0].route(START)
    # Out at 2.5 J/m, and back to the rim at 2 J/m.
    assert route.positions[turning_point(policies, route, 0.0), 0] == pytest.approx(10 + 204 / 4.5, abs=1.5)
    assert "must turn for home" in battery_warning(policies, route, 0.0)


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"obstacles": [fp.Circle((50, 50), 9)]}, "stop A.*obstacle"),
        ({"flow": UniformFlow((2.5, 0)), "stay": 5}, "stop A can never be held: the flow of 2.5 m/s"),
        ({"obstacles": [box(68, -1, 72, 101)]}, "after stop A, .*the goal"),
        ({"after": 30, "by": 20}, "stop A"),
    ],
)
def test_a_stop_that_can_never_be_made_is_named(parts, reason):
    with pytest.raises(fp.InputError, match=reason):
        fp.solve(straight_mission([1], **parts))


def test_a_window_that_cannot_be_made_from_the_start_is_named_and_has_no_route():
    with pytest.warns(fp.FlowPlannerWarning, match="stop A cannot be reached by 10 s: the earliest is 19"):
        policy = fp.solve(straight_mission([1], by=10))[0]
    assert policy.predict(START).time == math.inf > policy.predict((40, 50)).time
    with pytest.raises(fp.NoRouteError, match="stop A"):
        policy.command(START)
