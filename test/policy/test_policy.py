import copy

import numpy as np
import pytest
from small_worlds import sea

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.simulation.flight import fly


def test_a_route_is_the_forecast_step_by_step(lagoon_policies):
    policy = lagoon_policies[3]
    route = policy.route((10, 20))
    assert route.arrived
    assert (route.times[-1], route.energies[-1]) == pytest.approx(policy.predict((10, 20)))
    assert lagoon_policies.scenario.goal.gap(route.positions[-1]) == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(route.controls[40], policy.command(route.positions[40]))


def test_a_route_is_whole_even_if_it_outgrows_its_first_record(lagoon_policies, monkeypatch):
    whole = lagoon_policies[3].route((10, 20))
    for strides in (10, len(whole.times) - 1, len(whole.times)):
        monkeypatch.setattr("flow_planner.policy.controller.controller.RECORDED_STRIDES", strides)
        route = lagoon_policies[3].route((10, 20))
        np.testing.assert_array_equal(route.positions, whole.positions)
        np.testing.assert_array_equal(route.controls, whole.controls)


def test_a_policy_that_has_been_used_can_be_copied(lagoon_policies):
    forecast = lagoon_policies[0].predict((10, 20))
    assert copy.deepcopy(lagoon_policies[0]).predict((10, 20)) == forecast


def test_within_the_goal_there_is_nothing_to_do(lagoon_policies):
    assert lagoon_policies[0].predict((85, 41)) == (0, 0)
    assert not lagoon_policies[0].command((85, 41)).any()


def test_a_forecast_for_a_wrong_flow_matches_the_flight(lagoon_policies):
    policy = lagoon_policies[4]
    route = fly(lagoon_policies.scenario, policy, [(10, 20)], flow_scale=0.7)[0].route
    assert policy.predict((10, 20), flow_scale=0.7).time == pytest.approx(route.times[-1], rel=0.01)
    assert policy.predict((10, 20), drift=(-0.1, 0)).time > 1.05 * policy.predict((10, 20)).time


def test_a_flight_reports_how_it_failed(lagoon_policies):
    scenario, policy = lagoon_policies.scenario, lagoon_policies[6]
    assert fly(scenario, policy, [(10, 20)], flow_scale=-60)[0].outcome == "collided"


@pytest.mark.parametrize("position", [(1,), (1, 2, 3), (np.nan, 2), (np.inf, 2), "12", None, [[1, 2], [3, 4]]])
def test_a_bad_position_is_refused(lagoon_policies, position):
    for call in (lagoon_policies[0].command, lagoon_policies[0].predict):
        with pytest.raises(fp.InputError, match="2 finite coordinates"):
            call(position)


@pytest.mark.parametrize("current", [0.5, 4])
def test_a_voyage_that_makes_progress_is_proven_once_even_in_a_current_it_cannot_stem(monkeypatch, current):
    scenario = sea([UniformFlow((current, 0))], [fp.Circle((45, 52), 4)], resolution=None)
    policy, position, rollouts = fp.solve(scenario)[0], np.array([5.0, 55.0]), []
    verify = policy._controller._verify_route
    monkeypatch.setattr(policy._controller, "_verify_route", lambda state: rollouts.append(state) or verify(state))
    while scenario.goal.gap(position) > 0:
        position += 0.02 * (policy.command(position) + np.array([1.05 * current, 0.05]))
    assert 1 <= len(rollouts) <= 3
