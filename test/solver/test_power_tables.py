"""Policies for a vehicle whose power is a measured table."""

import numpy as np
import pytest
from random_areas import HUMP, speeds_of
from small_worlds import cost, flown, sea, turning

import flow_planner as fp
from flow_planner.model.flows import LambVortex, UniformFlow
from flow_planner.simulation.flight import fly

MULTIROTOR = [(0, 200), (0.5, 185), (1, 150), (1.4, 160), (1.7, 215), (2, 320)]
SPEEDS = np.linspace(1e-3, 2, 2000)


def least_cost(table, alpha, current, metres):
    """Return the least cost of holding one speed along a current."""
    speeds = SPEEDS[current + SPEEDS > 0]
    return (cost(alpha, 1, np.interp(speeds, *np.transpose(table))) * metres / (speeds + current)).min()


@pytest.mark.parametrize("table", [HUMP, MULTIROTOR], ids=["hump", "U"])
@pytest.mark.parametrize("current", [0, 0.3, -0.6])
def test_each_policy_takes_the_best_speed_in_the_table(table, current):
    scenario = sea(UniformFlow((current, 0)), energy=fp.Energy(table=table), alphas=[0, 0.9, 0.99, 1])
    for policy in fp.solve(scenario):
        true = flown(scenario, policy, [(10, 50)])[0]
        assert cost(policy.alpha, *true) == pytest.approx(least_cost(table, policy.alpha, current, 68), rel=0.005)
        assert policy.predict((10, 50)) == pytest.approx(true, rel=0.005)


def test_speeds_on_a_hump_are_passed_over_without_chattering():
    scenario = sea(LambVortex((45, 45), 60, 15), energy=fp.Energy(table=HUMP), alphas=7)
    sides = set()
    for policy in fp.solve(scenario):
        for start in (5, 5), (10, 90), (40, 70):
            speeds = speeds_of(scenario, policy.route(start).controls[:-1])
            assert np.mean((speeds > 0.85) & (speeds < 1.95)) < 0.02
            assert np.count_nonzero(np.diff(speeds > 1.1)) <= 4
            sides |= set(speeds > 1.1)
    assert sides == {False, True}


def test_the_speed_changes_smoothly_while_a_tide_is_waited_for():
    tide = fp.FunctionFlow(
        lambda points, time: [-1.2, 0] * (0.5 + points[:, 1:] / 100) * np.cos(time * np.pi / 300), 600
    )
    scenario = sea(tide, energy=fp.Energy(table=[(0, 15), (0.6, 20), (1.2, 53), (2, 190)]), alphas=[0])
    for flight in fly(scenario, fp.solve(scenario)[0], [(40, 50), (30, 20)]):
        assert np.count_nonzero(np.abs(np.diff(speeds_of(scenario, flight.route.controls[:-1]))) > 0.15) <= 1


@pytest.mark.parametrize("seconds", [40, 55, 75])
def test_a_limit_that_falls_on_a_hump_is_used_up_by_sailing_on_each_side_in_turn(seconds):
    scenario = sea(energy=fp.Energy(table=HUMP), alphas=5)
    fast = (68 - 0.8 * seconds) / (2 - 0.8)
    joules, policies = 130 * fast + 30 * (seconds - fast), fp.solve(scenario)
    for limit in {"deadline": 1.01 * seconds}, {"energy_budget": 1.01 * joules}:
        policy = policies.select(**limit, at=(10, 50), exact=True)
        assert flown(scenario, policy, [(10, 50)])[0] == pytest.approx((seconds, joules), rel=0.015)
        assert np.count_nonzero(np.diff(speeds_of(scenario, policy.route((10, 50)).controls[:-1]) > 1.1)) == 1


def test_a_table_drawn_from_a_power_law_plans_as_the_law_does():
    law = turning(alphas=[0.3])
    table = [(speed, law.energy.power(speed)) for speed in np.linspace(0, 1.5, 31)]
    measured = fp.Scenario(
        **{key: getattr(law, key) for key in ("domain", "goal", "vehicle", "flow", "solver")},
        forecast=True,
        energy=fp.Energy(table=table),
    )
    costs = [cost(0.3, *flown(each, fp.solve(each)[0], [law.start])[0]) for each in (law, measured)]
    assert costs[1] == pytest.approx(costs[0], rel=0.01)


def test_a_table_is_read_at_the_speed_through_the_water_whatever_the_controls():
    vehicle = fp.Vehicle(control_bounds=[(-1, 1), (-1, 1)], steering=[[2, 0], [0, 1]])
    policy = fp.solve(sea(vehicle=vehicle, energy=fp.Energy(table=HUMP), alphas=[0]))[0]
    assert policy.predict((10, 50)).energy == pytest.approx(least_cost(HUMP, 0, 0, 68), rel=0.005)


@pytest.mark.parametrize(
    ("energy", "message"),
    [
        ({"table": [(0, 1), (2, 9), (1, 4)]}, r"table\[2\].*sort the rows"),
        ({"table": [(0, 1), (1, 4), (1, 5), (2, 9)]}, r"table\[2\].*repeated"),
        ({"table": [(0, 1), (1, -4), (2, 9)]}, r"table\[1\].*power is negative"),
        ({"table": [(0, 1), (1.5, 9)]}, "ends at 1.5 m/s, but the vehicle's top speed is 2 m/s"),
        ({"table": [(0, 0), (2, 0)]}, "draws no power"),
        ({"table": [(0, 1)]}, "2 to 1000 rows"),
        ({"table": HUMP, "idle": 5}, "idle.*cannot be given with a table"),
    ],
)
def test_a_bad_table_is_refused(energy, message):
    with pytest.raises(fp.InputError, match=message):
        sea(energy=fp.Energy(**energy))


def test_a_table_that_begins_above_rest_is_held_and_warned_of():
    with pytest.warns(fp.FlowPlannerWarning, match="add a row for a speed of 0"):
        energy = fp.Energy(table=[("1 kn", "0.02 kW"), (2, 100)])
    assert energy.power(np.array([0, 0.5, 2])) == pytest.approx([20, 20, 100])
