"""On default gains, the controller learns hulls that it was told nothing about."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from sea_trial import SeaTrial
from unmodelled_hull import UnmodelledHull

import flow_planner as fp
from flow_planner.onboard import events
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.status import State

FAST = {"alpha": 1, "rate": 10, "odom_timeout": 3}
SLOW_HELM = {"delay": 0.2, "turn_acceleration": 2.1, "yaw_lag": 0.6, "surge_lag": 1.5}
HEAVY = {"delay": 0.5, "turn_acceleration": 0.5, "yaw_lag": 2.5, "surge_lag": 4}
NO_PIVOT = {"drive": "rudder", "min_turn_radius": 4, "yaw_lag": 0.3, "surge_lag": 1}
HULLS = {
    "slow helm": SLOW_HELM,
    "heavy": HEAVY,
    "eager": {"delay": 0.4, "turn_gain": 1.8, "max_yaw_rate": 3, "yaw_lag": 0.3, "surge_lag": 1},
    "weak": {"delay": 0.1, "turn_gain": 0.35, "yaw_lag": 0.5, "surge_lag": 1},
}


@pytest.fixture(scope="module")
def slack(lagoon):
    return fp.solve(dataclasses.replace(lagoon.scenario, flow=[], solver=fp.SolverSettings(alphas=[1], margin=3)))


def sail(policies, hull, sensor=(), drive="differential", min_turn_radius=0, **planner):
    vessel = UnmodelledHull(policies.scenario, **{"start_yaw": 2.6} | hull)
    return SeaTrial(policies, FAST | planner, sensor, vessel=vessel, drive=drive, min_turn_radius=min_turn_radius)


def model_of(trial):
    return trial.navigator.estimator.predictor.hull


@pytest.mark.parametrize(
    ("noise", "sensor"), [(0, {}), (0.2, {}), (0.05, {"pose_delay": 1, "pose_rate": 1})], ids=["exact", "noisy", "late"]
)
@pytest.mark.parametrize(("delay", "yaw_lag", "surge_lag"), [(0, 0, 0), (0.3, 0.8, 2), (0.8, 0.3, 1)])
def test_the_response_times_are_found_within_seconds(lagoon, delay, yaw_lag, surge_lag, noise, sensor):
    hull = {"delay": delay, "yaw_lag": yaw_lag, "surge_lag": surge_lag, "pose_noise": noise}
    trial, random = sail(lagoon, hull, sensor), np.random.default_rng(0)
    trial.distort = lambda pose: pose.turned(random.normal(0, noise / 10))
    trial.run(15)
    state = model_of(trial).state(0.0)
    assert state.yaw.time == pytest.approx(delay + yaw_lag, rel=0.2, abs=0.2)
    assert state.surge.time == pytest.approx(delay + surge_lag, rel=0.2, abs=0.3)
    assert state.turn_radius == 0


@pytest.mark.parametrize("late", [0, 1, 2])
@pytest.mark.parametrize(
    "hull", [{}, {"delay": 0.2, "yaw_lag": 0.3, "turn_gain": 1.4}, HEAVY], ids=["quick", "eager", "heavy"]
)
def test_the_heading_loop_is_stable_before_anything_is_learnt(lagoon, hull, late):
    trial = sail(lagoon, hull | {"start": (20, 100), "start_yaw": -0.25}, {"pose_delay": late})
    model_of(trial).yaw.estimator.learn = lambda *_, **__: None
    trial.run(25)
    trial.vessel.headings.clear()
    trial.run(25)
    assert trial.vessel.turned < 0.5


def test_a_long_straight_run_with_a_noisy_compass_unlearns_nothing(lagoon):
    trial, random = sail(lagoon, SLOW_HELM | {"start": (20, 100)}, alpha=0.8), np.random.default_rng(0)
    trial.distort = lambda pose: pose.turned(random.normal(0, 0.03))
    trial.arrive()
    assert model_of(trial).state(0.0).yaw.time == pytest.approx(0.9, abs=0.3)
    assert not trial.warnings


@pytest.mark.parametrize("water", ["lagoon", "slack"])
@pytest.mark.parametrize("name", HULLS)
def test_it_turns_once_sails_straight_and_settles_on_station(request, water, name):
    policies = request.getfixturevalue(water)
    trial = sail(policies, HULLS[name])
    vessel = trial.vessel
    trial.arrive(1.25 * policies[0].predict(policies.scenario.start).time)
    assert vessel.turned < 7
    trial.run(50)
    vessel.headings.clear()
    trial.run(20)
    assert vessel.turned < 0.2
    assert policies.scenario.goal.gap(vessel.position) < 0
    assert not trial.warnings


@pytest.mark.parametrize("period", [4, 6, 8])
def test_waves_are_not_taken_for_a_slow_helm(lagoon, period):
    trial = sail(lagoon, {"yaw_lag": 0.4, "surge_lag": 1, "wave_yaw": 0.15, "start_yaw": 1.0})
    trial.vessel.wave_frequency = math.tau / period
    trial.arrive()
    assert trial.value("yaw_response") < 1.2


def test_holding_a_heading_against_the_wind_is_no_failure_to_turn(lagoon):
    trial = sail(lagoon, SLOW_HELM | {"start": (160, 65), "flow_scale": 0.9})
    trial.vessel.wind_yaw = 0.15
    trial.vessel.wave_yaw = 0.01
    trial.run(100)
    assert (trial.state, trial.value("turn_radius"), trial.warnings) == (State.ARRIVED, 0, {})


def test_a_heavy_holonomic_hull_settles_on_station(lagoon):
    trial = sail(lagoon, {"drive": "holonomic", "surge_lag": 4, "delay": 1, "flow_scale": 1.25}, drive="holonomic")
    trial.arrive()
    trial.run(50)
    assert math.hypot(*trial.vessel.velocity) < 0.02
    assert lagoon.scenario.goal.gap(trial.vessel.position) < 0


def test_a_slower_hull_is_kept_further_from_a_wall():
    scenario = fp.load_scenario("marine")
    policies = fp.solve(dataclasses.replace(scenario, solver=fp.SolverSettings(alphas=[1])))
    rooms = []
    for lag in (0, 0.5, 2):
        trial = sail(policies, {"drive": "holonomic", "surge_lag": lag, "start": (69, 39)}, drive="holonomic", rate=20)
        trial.arrive()
        rooms.append(scenario.clearance(np.array(trial.vessel.track)).min())
    assert 0 < rooms[0] < rooms[1] < rooms[2]


@pytest.mark.parametrize("sensor", [{}, {"pose_delay": 1, "pose_rate": 1}], ids=["prompt", "late"])
@pytest.mark.parametrize("radius", [2, 8])
def test_a_hull_that_does_not_turn_while_stopped_gets_way_on(lagoon, radius, sensor):
    trial = sail(lagoon, NO_PIVOT | {"min_turn_radius": radius}, sensor, stop_on_doubt=True)
    trial.arrive(lagoon[0].predict(lagoon.scenario.start).time + 20)
    assert trial.value("turn_radius") == pytest.approx(radius, rel=0.3)
    assert "steered as a rudder" in trial.said
    trial.run(40)
    assert (trial.state, trial.warnings) == (State.ARRIVED, {})


def turning_to_port(model, since, seconds, rate_at, error=2.0):
    """Command 1 rad/s with no way on. Yield each time at which the model has learnt of the hull's own rate."""
    for time, end in itertools.pairwise(np.arange(10 * since, 10 * (since + seconds) + 1) / 10):
        model.record(time, 1.0, 0.0, error, 0.0)
        modelled = model.advance(time, end, 0.0)
        model.learn(time, end, 0.1 * rate_at(time), 0.1 * modelled, 0.1)
        yield time


def test_swinging_the_wrong_way_for_a_moment_does_not_put_off_giving_way(lagoon):
    model, reversed_at = model_of(sail(lagoon, {})).yaw, []
    for time in turning_to_port(model, 0, 6, lambda time: -math.sin(1.8 * max(time - 0.5, 0))):
        reversed_at += [time] * model.estimator.is_reversed
        if model.turn_radius:
            break
    assert reversed_at
    assert time == pytest.approx(reversed_at[-1], abs=0.5)


def test_a_hull_whose_steering_stays_reversed_is_given_no_way(lagoon):
    model = model_of(sail(lagoon, {})).yaw
    assert not any(model.turn_radius for _ in turning_to_port(model, 0, 10, lambda _: -1.0))


def test_way_is_kept_on_until_the_turn_that_failed_is_finished(lagoon):
    model = model_of(sail(lagoon, {})).yaw
    radii = [model.turn_radius for _ in turning_to_port(model, 0, 8, lambda time: float(time > 3))]
    assert all(radii[30:])
    assert not any(model.turn_radius for _ in turning_to_port(model, 8, 1, lambda _: 1.0, error=0.5))


def test_way_is_not_given_where_it_would_run_the_hull_onto_a_wall(slack):
    trial = sail(slack, NO_PIVOT | {"start": (40, 12.5), "start_yaw": -math.pi / 2})
    trial.run(30)
    assert (trial.vessel.contacts, trial.value("error_code")) == (0, "no_room_to_turn")


def test_a_hull_that_is_only_slow_to_start_turning_still_turns_beside_a_wall(slack):
    trial = sail(slack, HEAVY | {"delay": 2, "turn_acceleration": 9, "start": (40, 13), "start_yaw": -math.pi / 2})
    trial.arrive()
    trial.run(60)
    assert model_of(trial).yaw.turn_radius == 0


def test_a_rudder_that_is_disarmed_near_a_wall_is_not_taken_to_turn_too_wide_to_leave(slack):
    berthed = NO_PIVOT | {"min_turn_radius": 2, "start": (40, 17), "start_yaw": -math.pi / 2, "pose_noise": 0.02}
    trial = sail(slack, berthed, drive="rudder", min_turn_radius=2)
    trial.vessel.command = lambda _: None
    trial.run(20)
    del trial.vessel.command
    trial.arrive()


@pytest.mark.parametrize("seconds", [3, 6, 30])
def test_what_was_learnt_while_the_motors_were_disarmed_does_not_last(slack, seconds):
    trial = sail(slack, SLOW_HELM | {"pose_noise": 0.02, "start": (140, 70)})
    trial.vessel.command = lambda _: None
    trial.run(seconds)
    del trial.vessel.command
    trial.arrive()
    trial.run(40)
    assert model_of(trial).state(0.0).yaw.time == pytest.approx(0.9, abs=0.8)
    assert (model_of(trial).yaw.turn_radius, trial.value("error_code")) == (0, "none")
    assert math.hypot(*trial.vessel.velocity) < 0.05


def test_new_grids_and_new_plans_leave_the_turn_planner_its_learnt_radius(slack, tmp_path):
    trial = sail(slack, NO_PIVOT | {"start": (40, 12.5), "start_yaw": -math.pi / 2})
    trial.run(30, until=lambda: trial.navigator.guidance.controller.is_cornered)
    for step in range(20):
        trial.send(events.GridMeasured([100], 1, 1, 1.0, Pose.level((5, 100 + step), 0), trial.now))
        trial.finish_solving()
        assert (trial.vessel.contacts, trial.value("error_code")) == (0, "no_room_to_turn")
    slack.save(tmp_path / "newer.npz")
    trial.take_file(tmp_path / "newer.npz")
    assert trial.value("last_file_request").startswith("accepted")
    assert trial.navigator.guidance.controller.is_cornered
