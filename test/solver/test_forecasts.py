"""Time that runs on, against answers that owe nothing to the solver."""

import dataclasses
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from small_worlds import NOON, box, cost, flown, gate, lagoon, sea, turning, with_solver

import flow_planner as fp
from flow_planner.model.flows import DoubleGyre, UniformFlow
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.simulation.flight import fly

pytestmark = pytest.mark.filterwarnings("error::flow_planner.errors.FlowPlannerWarning")


def least_cost(scenario, alpha, start, time, growth=lambda times: 0 * times, latest=400):
    """Return the optimum in a flow `growth(t) * z + drift(t)` of the complex plane, by trying each time of arrival.

    In the frame that moves with such a flow the goal moves and the water is still.
    """
    times = np.linspace(time, time + latest, 4001)
    drift = np.array([complex(*scenario.flow_at(np.zeros(scenario.dims), t)[:2]) for t in times])
    turn = np.exp(-cumulative_trapezoid(growth(times), times, initial=0))
    carried = complex(*start[:2]) + cumulative_trapezoid(turn * drift, times, initial=0)
    level = np.abs(complex(*scenario.goal.position[:2]) * turn - carried)
    gap = np.hypot(level, (scenario.goal.position[2:] - start[2:]).sum()) - scenario.goal.radius
    thrust = np.maximum(gap[1:], 0) / (times[1:] - time)
    costs = (times[1:] - time) * cost(alpha, 1, scenario.energy.power(thrust))
    return costs[(thrust <= scenario.vehicle.max_thrust) & (times[1:] <= (scenario.due or np.inf))].min()


@pytest.fixture(scope="module")
def tide():
    return fp.solve(turning(alphas=[0, 1]))


@pytest.mark.parametrize(("start", "time"), [((25, 40), 0), ((25, 40), 37), ((70, 25), 90), ((40, 70), 140)])
def test_uneven_steps_of_a_turning_tide_give_the_closed_form(tide, start, time):
    for policy in tide:
        best = least_cost(tide.scenario, policy.alpha, np.array(start), time)
        assert cost(policy.alpha, *flown(tide.scenario, policy, [start], time)[0]) == pytest.approx(best, rel=0.015)
        assert cost(policy.alpha, *policy.predict(start, time)) == pytest.approx(best, rel=0.015)


def test_a_function_is_evaluated_at_the_time_and_a_swirl_is_ridden():
    def swirl(points, time):
        return points @ np.array([[0, 0.002 * time - 0.03], [0.03 - 0.002 * time, 0]])

    parts = fp.Domain((-50, 50), (-50, 50)), fp.Goal((0, 25), 1), fp.Vehicle(max_speed=1), swirl
    scenario = fp.Scenario(*parts, solver=fp.SolverSettings(alphas=[1]), forecast={"end": 70})
    policy = fp.solve(scenario)[0]
    for time in (0, 20):
        best = least_cost(scenario, 1, np.array([22, 5]), time, lambda times: 1j * (0.002 * times - 0.03), 50)
        assert flown(scenario, policy, [(22, 5)], time)[0, 0] == pytest.approx(best, rel=0.015)


def test_a_forecast_is_solved_in_three_dimensions():
    flat = turning(alphas=[0.2])
    parts = {"domain": fp.Domain((0, 100), (0, 100), (-30, 0)), "goal": fp.Goal((60, 55, -5), 3), "start": None}
    scenario, start = dataclasses.replace(flat, **parts, forecast={"end": 100}), np.array([30, 40, -25])
    policy = fp.solve(scenario)[0]
    best = least_cost(scenario, 0.2, start, 10)
    assert cost(0.2, *flown(scenario, policy, [start], 10)[0]) == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize(
    "grid", [{"resolution": 2}, {"grid": "mesh", "nodes": 2500}, {"resolution": 2, "time_step": 4}]
)
def test_other_grids_take_a_forecast_too(grid):
    scenario = turning(alphas=[1], **grid)
    best = least_cost(scenario, 1, scenario.start, 37)
    assert flown(scenario, fp.solve(scenario)[0], [scenario.start], 37)[0, 0] == pytest.approx(best, rel=0.04)


def test_a_vessel_waits_for_a_gate_and_is_through_soon_after_it_opens(gate_policies):
    fastest, cheapest = gate_policies[0], gate_policies[-1]
    shut, late = (flown(gate_policies.scenario, fastest, [(10, 20)], time)[0, 0] + time for time in (0, 30))
    assert 100 < shut == pytest.approx(late, rel=0.02)
    assert flown(gate_policies.scenario, fastest, [(10, 20)], 130)[0, 0] < 45
    route = cheapest.route((10, 20))
    assert np.abs(route.controls[route.times < 60]).mean() < 0.3


def test_the_result_does_not_depend_on_the_threads():
    one, many = (fp.solve(gate(alphas=[0.1, 1], resolution=1.5), threads=threads) for threads in (1, 3))
    for first, second in zip(one._solved.solutions, many._solved.solutions, strict=True):
        np.testing.assert_array_equal(first.values, second.values)


def test_a_route_that_outlasts_the_forecast_says_so_and_meets_the_last_step(tide):
    scenario, fastest = tide.scenario, tide[0]
    assert fastest.route((25, 40), 100).past_forecast == 0
    with pytest.warns(fp.FlowPlannerWarning, match="outlasts the forecast, which ends at 2026-03-01T12:05:00Z"):
        route = fastest.route((25, 40), 295)
    assert route.past_forecast == pytest.approx(route.times[-1] - 5)
    with pytest.warns(fp.FlowPlannerWarning, match="outlasts"):
        later = fastest.predict((25, 40), 1e6)
    assert later.time == pytest.approx(least_cost(scenario, 1, np.array([25, 40]), 1e6), rel=0.01)
    assert scenario.flow_at((1, 1), 1e6).tolist() == scenario.flow_at((1, 1), 300).tolist()


def test_times_may_be_dates_but_not_early_or_naive_ones(tide, lagoon_policies):
    later = (NOON + timedelta(seconds=37)).astimezone(timezone(timedelta(hours=-5)))
    assert tide[0].predict((25, 40), later) == tide[0].predict((25, 40), 37)
    assert tide.select(deadline=later + timedelta(seconds=150), time=later).alpha == 0
    with pytest.raises(fp.InputError, match="11:59:59Z is before the forecast's start, 2026-03-01T12:00:00Z"):
        tide[0].command((25, 40), -1)
    with pytest.raises(fp.InputError, match="no time zone"):
        tide[0].command((25, 40), datetime(2026, 3, 1, 12, 1))
    with pytest.raises(fp.InputError, match="no dated"):
        lagoon_policies[0].command((25, 40), NOON)


def test_moving_the_start_keeps_the_flow_at_its_dates(tide):
    later = dataclasses.replace(tide.scenario, forecast=fp.Span(start=NOON + timedelta(seconds=50)))
    assert later.duration == 250
    assert later.flow_at((5, 5), 10).tolist() == tide.scenario.flow_at((5, 5), 60).tolist()


def test_terms_are_scaled_and_summed_and_held_past_the_end():
    gyre, ramp = (
        DoubleGyre(0.1, 0.25, 10),
        SampledFlow([0, 2], [0, 1], np.ones((2, 2, 2, 1, 2)), times=[7, 20], scale=3),
    )
    parts = fp.Domain((0, 2), (0, 1)), fp.Goal((1, 0.5), 0.1), fp.Vehicle(max_speed=1)
    scenario = fp.Scenario(*parts, [gyre, ramp, UniformFlow((1, 0), scale=-0.5)], forecast=True)
    point = np.array([[0.3, 0.2]])
    for time, held in ((2, 2), (13, 13), (40, 13)):
        np.testing.assert_allclose(scenario.flow_at(point, time), gyre.at(point, held) + np.array([2.5, 3]))


@pytest.mark.parametrize("flow", ["steady", "periodic", "forecast"])
def test_arriving_by_a_time_costs_what_the_closed_form_does(flow):
    wave = fp.FunctionFlow(lambda points, time: 0 * points + [0.4 * np.sin(time / 10), 0.1], 20 * np.pi)
    scenario = turning() if flow == "forecast" else sea(wave if flow == "periodic" else UniformFlow((-0.3, 0.2)))
    goal, solver = fp.Goal((60, 55), 2, by=70), fp.SolverSettings(alphas=[0])
    scenario = dataclasses.replace(scenario, goal=goal, energy=fp.Energy(0.01), solver=solver)
    policy, start = fp.solve(scenario)[0], np.array([25, 40])
    for time in (0, 25):
        seconds, energy = flown(scenario, policy, [start], time)[0]
        assert time + seconds <= 70
        assert energy == pytest.approx(least_cost(scenario, 0, start, time), rel=0.03)
    for time in (62, 75):
        assert policy.predict(start, time).time == np.inf
        with pytest.raises(fp.NoRouteError, match="that reaches the goal by"):
            policy.command(start, time)


def test_being_just_behind_a_wall_is_not_being_nearly_in_time():
    scenario = sea(obstacles=[box(76, 20, 76.5, 80)], alphas=[0], resolution=None)
    scenario = dataclasses.replace(scenario, goal=fp.Goal((80, 50), 2, by=45))
    policy, way_round = fp.solve(scenario)[0], np.hypot(6, 30) + 0.5 + np.hypot(3.5, 30) - 2
    seconds, energy = flown(scenario, policy, [(70, 50)])[0]
    assert 43 < seconds <= 45
    assert energy == pytest.approx(way_round**2 / 45 + 0.45, rel=0.03)
    assert policy.predict((70, 50), 45 - 1.04 * way_round / 2).time < np.inf
    assert policy.predict((70, 50), 45 - 0.99 * way_round / 2).time == np.inf


def test_a_distant_time_to_arrive_by_changes_nothing_until_it_is_near():
    free = lagoon(alphas=[0.1], resolution=3)
    timed = fp.solve(dataclasses.replace(free, goal=fp.Goal((85, 40), 3, by=1e6)))[0]
    assert cost(0.1, *timed.predict(free.start)) == pytest.approx(
        cost(0.1, *fp.solve(free)[0].predict(free.start)), 0.02
    )
    assert timed.predict(free.start, 1e6 - 45).time <= 45
    assert fly(timed._problem.scenario, timed, [free.start], 1e6 - 45)[0].outcome == "arrived"


def test_too_many_steps_are_refused_with_what_would_fit():
    wave = fp.FunctionFlow(lambda points, time: 0 * points + np.sin(time / 10), 20 * np.pi)
    scenario = dataclasses.replace(sea(wave, alphas=15, resolution=0.5), forecast={"end": 4000})
    with pytest.raises(fp.InputError, match=r"steps of 40,401 nodes.*`forecast.end` of (\d+).*`solver.alphas: \d`"):
        fp.solve(scenario)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"forecast": None}, r"flow\[0\].*needs a `period`"),
        ({"forecast": "yes"}, "must be true or"),
        ({"forecast": {"start": "2026-02-28"}}, "forecast.start.*outside"),
        ({"forecast": {"start": 50, "end": 0}}, "must end after"),
        ({"forecast": {"end": "soon"}}, "forecast.end.*an instant such as"),
        ({"flow": ()}, "needs an `end`"),
        ({"goal": fp.Goal((60, 55), 2, by="2026-03-01T11:00Z")}, "goal.by.*not after the start"),
        ({"solver": fp.SolverSettings(method="mepi")}, "needs cpi"),
        ({"flow": UniformFlow((1, 0), scale="x")}, r"flow\[0\].scale"),
    ],
)
def test_what_makes_no_forecast_is_refused(change, words):
    with pytest.raises(fp.InputError, match=words):
        dataclasses.replace(turning(), **change)


def test_a_long_solve_can_be_cancelled_at_once():
    fractions = []

    def report(fraction, message):
        fractions.append(fraction)
        if "steps" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fp.solve(with_solver(turning(), alphas=[1], phases=1000), progress=report)
    assert fractions[-1] < 0.9


def test_a_forecast_that_is_steady_but_for_one_short_change():
    times, velocities = np.arange(0, 301, 5), np.zeros((61, 2))
    velocities[times > 20, 0] = 0.5
    scenario = dataclasses.replace(turning(times, velocities, alphas=[1], resolution=5), start=(18, 55))
    assert fp.solve(scenario)[0].predict(scenario.start).time == pytest.approx(22.5 + (40 - 1.5 * 22.5) / 2, rel=0.01)
