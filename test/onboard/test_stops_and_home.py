"""Sailing a mission's stops, and turning for home."""

import dataclasses
import math

import numpy as np
import pytest
from sea_trial import SeaTrial
from small_worlds import straight_mission

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.onboard import events, report
from flow_planner.onboard.actions import VoyageAction
from flow_planner.onboard.planning.grid_comparison import GridComparison
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.status import Level, State

pytestmark = pytest.mark.usefixtures("solutions")
HOME, STOP, GOAL = (10, 50), (50, 50), (90, 50)
FAR = 10  # The scale of a voyage that is long beside the time that a turn may take.
FASTEST = {"preset": "fastest", "rate": 5}


def with_home(capacity, flow=(), scale=1, **stop):
    scenario = straight_mission(5, flow, battery=fp.Battery(capacity, 0.2), scale=scale, **stop)
    return dataclasses.replace(scenario, home=fp.Home(scenario.start))


@pytest.fixture(scope="module")
def ample():
    return fp.solve(with_home(2000, UniformFlow((0.3, 0)), stay=20))


@pytest.fixture(scope="module")
def scant():
    return fp.solve(with_home(4000, UniformFlow((0.3, 0)), FAR))


def until(trial, state):
    trial.step()
    trial.run(2000, until=lambda: trial.state is state)
    assert trial.state is state, trial.status()


def codes(trial):
    return {alert.code for alert in trial.status().alerts}


def test_it_holds_station_for_the_stay_and_uses_what_was_predicted(ample):
    trial = SeaTrial(ample, FASTEST)
    assert trial.value("departed") == "false"
    until(trial, State.AT_STOP)
    assert trial.value("departed") == "true"
    arrival = trial.vessel.time
    assert (trial.value("stop"), math.dist(trial.vessel.position, STOP) <= 2) == ("A", True)
    until(trial, State.NAVIGATING)
    assert (trial.vessel.time - arrival, trial.value("stop")) == (pytest.approx(20, abs=0.5), "none")
    assert math.dist(trial.vessel.position, STOP) <= 2.5
    trial.arrive()
    assert trial.vessel.arrival == pytest.approx(ample[0].predict(HOME), rel=0.03)
    assert trial.value("battery_left") == pytest.approx(2000 * trial.vessel.charge, abs=25)
    assert trial.value("energy_to_home") == pytest.approx(ample.home[-1].predict(GOAL).energy, rel=0.06)
    assert (trial.warnings, trial.value("battery_source")) == ({}, "measured")
    assert "is measured" in trial.send(events.BatteryFilled()).message
    view = report.view(trial.navigator, None)  # The legend is of the whole mission again.
    assert (tuple(view.origin), view.origin_leg, view.leg) == (pytest.approx(HOME, abs=0.5), 0, 1)


def test_a_restart_keeps_the_leg_the_stay_and_the_models_count(ample, tmp_path, monkeypatch):
    monkeypatch.setattr("flow_planner.onboard.navigator.DISK_PATIENCE", 60)
    planner = FASTEST | {"state_file": str(tmp_path / "state.json")}

    def restarted(trial):
        trial.navigator.close()
        return SeaTrial(ample, planner, {"start": tuple(trial.vessel.position), "publish_battery": False}, trial.now)

    trial = SeaTrial(ample, planner, {"publish_battery": False})
    until(trial, State.AT_STOP)
    trial.run(12)
    left, trial = trial.value("battery_left"), restarted(trial)
    assert (trial.value("battery_left"), trial.value("battery_source")) == (pytest.approx(left, abs=3), "model")
    until(trial, State.NAVIGATING)
    assert trial.vessel.time == pytest.approx(8, abs=1)
    trial.run(5)
    (trial := restarted(trial)).arrive()
    assert State.AT_STOP not in trial.states
    trial.send(events.BatteryFilled())
    assert trial.value("battery_left") == 2000


def test_a_newer_file_is_taken_in_mid_mission_unless_it_drops_a_stop(ample, tmp_path):
    fp.solve(dataclasses.replace(straight_mission([1]), stops=())).save(tmp_path / "bare.npz")
    fp.solve(with_home(2000, UniformFlow((0.2, 0)), stay=20)).save(tmp_path / "newer.npz")
    trial = SeaTrial(ample, FASTEST)
    trial.run(3)
    trial.take_file(tmp_path / "bare.npz")
    assert "lacks or moves the stop A" in trial.value("last_file_request")
    until(trial, State.AT_STOP)
    trial.run(22)
    trial.take_file(tmp_path / "newer.npz")
    trial.states.clear()
    trial.arrive()
    assert (trial.value("last_file_request")[:8], trial.states) == ("accepted", {State.NAVIGATING, State.ARRIVED})


@pytest.mark.parametrize(("window", "earliest", "latest"), [({"by": 32}, 20, 32), ({"after": 70}, 70, 71)])
def test_a_window_is_kept_in_a_flow_that_was_not_forecast(window, earliest, latest):
    trial = SeaTrial(
        fp.solve(straight_mission(5, **window)),
        {"preset": "efficient"},
        {"flow_drift": [-0.2, 0]},
        flow_epoch=1000.0,
    )
    trial.run(100, until=lambda: trial.navigator.mission.order.leg == 1)
    assert (earliest < trial.vessel.time <= latest, trial.warnings) == (True, {})


def test_a_budget_is_for_all_the_legs_and_counts_the_true_draw(ample):
    trial = SeaTrial(ample, FASTEST, {"draw_scale": 1.15})
    trial.step()
    trial.ask("energy_budget", 200)
    trial.arrive()
    assert 0.88 * 200 < trial.vessel.energy <= 200 + 0.15 * 20  # The draw is not known until the gauge steps, by 20 J.


def test_a_list_has_one_budget_and_starts_before_it_is_all_solved(ample):
    trial = SeaTrial(ample, FASTEST)
    action = VoyageAction(trial.navigator, trial.now, [(30, 30), (60, 30), (60, 70), (30, 70)])
    trial.wait(lambda: trial.state is State.NAVIGATING, trial.stand)
    assert trial.navigator.selection.prediction is None
    trial.ask("energy_budget", 260)
    trial.finish_solving(trial.stand)
    trial.states.clear()
    trial.arrive()
    assert (action.poll().failure, State.SOLVING in trial.states) == (None, False)
    assert 0.9 * 260 < trial.vessel.energy <= 260


@pytest.mark.parametrize(
    "simulator", [{}, {"draw_scale": 1.25, "flow_scale": 1.25}, {"draw_scale": 0.9}, {"publish_battery": False}]
)
def test_it_warns_at_once_turns_at_the_last_moment_and_gets_home_on_its_reserve(scant, simulator):
    trial = SeaTrial(scant, FASTEST, simulator)
    trial.run(3)
    assert (trial.state, trial.value("error_code")) == (State.NAVIGATING, "insufficient_battery")
    until(trial, State.RETURNING)
    assert (trial.value("error_code"), trial.status().level) == ("low_battery", Level.WARN)
    until(trial, State.ARRIVED)
    assert scant.scenario.home_goal.gap(trial.vessel.position) <= 0
    assert 0.2 <= trial.vessel.charge < 0.27


def test_it_allows_for_a_tide_that_will_turn():
    def tide(points, time):
        return 0 * points + (min(max(time - 300, 0) / 50, 1.0), 0)

    scenario = dataclasses.replace(with_home(4000, tide, FAR), stops=(), forecast=fp.Span(0, 1500))
    trial = SeaTrial(fp.solve(scenario), FASTEST, flow_epoch=1000.0)
    until(trial, State.RETURNING)
    assert trial.vessel.time < 300  # In still water it could go on until 360 s.
    until(trial, State.ARRIVED)
    # Against this tide top speed is also the cheapest, so it cannot spend its margins on going faster.
    assert 0.2 <= trial.vessel.charge < 0.33


def test_turning_aborts_an_action_and_only_an_order_that_can_be_afforded_overrides_it(scant):
    trial = SeaTrial(scant, FASTEST)
    action = VoyageAction(trial.navigator, trial.now, [(950, 500)])
    trial.finish_solving(trial.stand)
    until(trial, State.RETURNING)
    assert action.poll().failure.code == "low_battery"
    assert not trial.send(events.Canceled()).is_accepted
    for charge, state in ((None, State.RETURNING), (1.0, State.NAVIGATING)):
        if charge:
            trial.vessel.energy = 0.0
            trial.run(5)
        trial.go_to((700, 600))
        trial.wait(lambda: trial.navigator.mission.proposed is None, trial.stand)
        trial.finish_solving(trial.stand)
        assert (trial.state, "insufficient_battery" in codes(trial)) == (state, not charge)


def test_told_to_return_with_plenty_left_it_goes_at_top_speed(ample, pond):
    trial = SeaTrial(ample, {"preset": "efficient"}, {"start": GOAL})
    trial.step()
    assert trial.send(events.HomeOrdered()).is_accepted
    trial.step()
    assert (trial.state, trial.value("error_code")) == (State.RETURNING, "return_requested")
    trial.arrive()
    assert (trial.vessel.time, trial.value("error_code")) == (pytest.approx(78 / 1.7, rel=0.05), "none")
    assert SeaTrial(pond).send(events.HomeOrdered()).message == "the scenario has no home"


def test_a_scenario_is_put_in_order_on_board():
    stops = [fp.Stop("far", (70, 50)), fp.Stop("near", (30, 50))]
    trial = SeaTrial(dataclasses.replace(straight_mission([0, 1]), stops=stops, order="best"), FASTEST)
    trial.wait(lambda: trial.state is State.NAVIGATING, trial.stand)
    assert trial.value("stop") == "near"
    trial.arrive()
    assert trial.vessel.arrival[0] == pytest.approx(39, abs=2)


def see_wall(trial, x, low, high):
    cells = np.zeros((100, 100), int)
    cells[low:high, x : x + 2] = 100
    trial.send(events.GridMeasured(cells.ravel(), 100, 100, 1.0, Pose.level((0, 0), 0), trial.now))


def test_the_way_home_goes_round_an_obstacle_that_is_seen_behind_the_vehicle(ample):
    trial = SeaTrial(ample, FASTEST, {"start": GOAL})
    trial.send(events.Canceled())
    trial.run(3)
    direct = trial.value("energy_to_home")

    def step():
        trial.finish_solving(trial.stand)
        trial.step()

    see_wall(trial, 30, 15, 85)
    trial.wait(lambda: trial.value("energy_to_home") > 1.3 * direct, step)
    ahead = trial.navigator.planner.ahead
    solved_round, began = ahead.obstacles, trial.now
    trial.send(events.GridMeasured([0] * 400, 20, 20, 1.0, Pose.level((80, 40), 0), trial.now))
    trial.wait(lambda: trial.now > began + 6, step)
    assert ahead.obstacles is solved_round, "a rolling grid has only left it behind"
    see_wall(trial, 30, 0, 100)
    trial.wait(lambda: "no_route_home" in codes(trial), step)
    see_wall(trial, 30, 0, 0)
    trial.wait(lambda: trial.value("energy_to_home") < 1.05 * direct, step)
    assert not codes(trial) & {"no_route_home", "low_battery"}


def test_a_grid_is_compared_once_while_every_plan_goes_round_the_same_obstacles(ample, monkeypatch):
    compared = []

    def counted(grid, *arguments):
        compared.append(grid)
        return GridComparison(grid, *arguments)

    monkeypatch.setattr("flow_planner.onboard.planning.grid_comparer.GridComparison", counted)
    trial = SeaTrial(ample, FASTEST)
    for x in (20, 30, 40):
        see_wall(trial, x, 90, 95)
        trial.finish_solving()
    assert len(compared) == 3


def test_an_obstacle_across_a_later_leg_is_allowed_for_at_once(ample):
    trial = SeaTrial(ample, FASTEST)
    trial.step()
    direct, planner = trial.value("time_remaining"), trial.navigator.planner
    see_wall(trial, 70, 15, 85)
    trial.wait(lambda: planner.solved_obstacles is not None, trial.stand)
    assert (trial.value("stop"), trial.value("time_remaining") > direct + 18) == ("A", True)


def test_a_goal_that_keeps_moving_does_not_keep_it_from_turning(scant):
    trial = SeaTrial(scant, FASTEST)
    trial.go_to((950, 500))
    trial.finish_solving(trial.stand)
    for cycle in range(2000):
        if trial.state is not State.RETURNING:
            trial.go_to((950, 500 + cycle % 2))
            trial.step()
    assert trial.state is State.RETURNING
    assert trial.value("energy_to_home") < trial.value("battery_left") - 0.2 * 4000


def test_a_current_that_was_not_forecast_is_learnt_while_holding_station(ample):
    trial = SeaTrial(ample, FASTEST, {"start": STOP, "flow_drift": [0.4, 0]})
    trial.run(15)
    expected = ample.home[-1].predict(STOP, flow_scale=0.7 / 0.3).energy
    assert (trial.state, trial.value("energy_to_home")) == (State.AT_STOP, pytest.approx(expected, rel=0.1))


def test_a_list_too_long_to_solve_whole_is_still_judged_whole(ample):
    trial = SeaTrial(ample, FASTEST)
    trial.step()
    laps = events.Order(((30.0, 50.0), (50.0, 50.0)), laps=50)
    trial.send(events.GoalOrdered(laps))
    trial.wait(lambda: trial.navigator.mission.order == laps, trial.stand)
    trial.run(2)
    assert trial.value("energy_remaining") == pytest.approx(100 * 20 / 2 * 5, rel=0.02)
    assert "insufficient_battery" in codes(trial)
    trial.send(events.HomeOrdered())
    trial.send(events.GoalOrdered(laps))
    trial.wait(lambda: trial.navigator.mission.proposed is None, trial.stand)
    assert trial.navigator.mission.refusal.code == "insufficient_battery"
    trial.navigator.close()


def test_a_pause_during_a_stay_does_not_make_the_stop_overdue():
    trial = SeaTrial(fp.solve(straight_mission([1], stay=20, by=30)), FASTEST, flow_epoch=1000.0)
    until(trial, State.AT_STOP)
    trial.run(2)
    trial.enable(False)
    trial.run(20)
    trial.enable(True)
    trial.arrive()
    assert not trial.warnings
