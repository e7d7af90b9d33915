"""Weaving, a heading that runs the wrong way round, and being aground."""

import math

import numpy as np
import pytest
from sea_trial import SeaTrial
from unmodelled_hull import UnmodelledHull

from flow_planner.onboard.pose import Pose
from flow_planner.onboard.status import State

FAST = {"alpha": 1, "rate": 10, "odom_timeout": 3}
LAGS = {"yaw_lag": 0.5, "surge_lag": 1.5, "delay": 0.2, "pose_noise": 0.1}
DRIVES = {
    "holonomic": {"drive": "holonomic"},
    "differential": {"drive": "differential"},
    "rudder": {"drive": "rudder", "min_turn_radius": 4},
}


def sail(lagoon, drive="differential", hull=(), sensor=(), **planner):
    vessel = UnmodelledHull(lagoon.scenario, **LAGS | DRIVES[drive] | dict(hull))
    return SeaTrial(lagoon, FAST | planner, sensor, vessel=vessel, **DRIVES[drive])


def codes(trial):
    return {alert.code for alert in trial.navigator.status.alerts}


def seconds_until(trial, code):
    began = trial.now
    trial.run(40, until=lambda: code in codes(trial))
    return trial.now - began


def run_aground(trial):
    """The hull stays where it is, and its bow still swings."""
    vessel, place, advance = trial.vessel, trial.vessel.position, trial.vessel.advance

    def stuck(now, seconds):
        advance(now, seconds)
        vessel.position = place

    vessel.advance = stuck


def test_weaving_is_named_and_never_stops_the_motors(lagoon):
    trial = sail(lagoon, hull={"turn_gain": 8, "max_yaw_rate": 8, "start_yaw": 1}, stop_on_doubt=True)
    assert seconds_until(trial, "weaving") < 12
    assert (trial.state, trial.value("error_code")) == (State.NAVIGATING, "weaving")
    trial.vessel.turn_gain = 1
    trial.run(45)
    assert trial.value("error_code") == "none"


@pytest.mark.parametrize("drive", ["differential", "rudder"])
def test_small_waves_and_a_noisy_compass_are_not_weaving(lagoon, drive):
    trial, random = sail(lagoon, drive, {"wave_yaw": 0.08, "flow_scale": 1.25}), np.random.default_rng(0)
    trial.distort = lambda pose: pose.turned(random.normal(0, 0.05))
    trial.arrive()
    trial.run(40)
    assert not trial.warnings


@pytest.mark.parametrize("yaw", [0.3, 1.2, -2.0, -1.4])
@pytest.mark.parametrize("drive", ["differential", "rudder"])
def test_a_compass_bearing_given_as_a_yaw_is_named_and_stops_the_motors(lagoon, drive, yaw):
    trial, random = sail(lagoon, drive, {"start_yaw": yaw}, stop_on_doubt=True), np.random.default_rng(0)
    trial.distort = lambda pose: Pose.level(pose.position, math.pi / 2 - pose.yaw + random.normal(0, 0.01))
    assert seconds_until(trial, "heading_reversed") < 8
    trial.run(5)
    assert (trial.state, trial.value("error_code"), trial.command.is_zero) == (State.BAD_POSE, "heading_reversed", True)


def test_swapped_thrusters_are_named_and_once_mended_it_sails_on(lagoon):
    trial = sail(lagoon, hull={"turn_gain": -1, "start_yaw": 1}, stop_on_doubt=True)
    assert seconds_until(trial, "heading_reversed") < 8
    trial.run(5)
    trial.vessel.turn_gain = 1
    trial.enable(True)
    trial.warnings.clear()
    trial.arrive()
    assert not trial.warnings


@pytest.mark.parametrize(
    ("alpha", "sensor", "within"), [(1, {}, 4), (0.7, {}, 6), (1, {"pose_delay": 1, "pose_rate": 1}, 7)], ids=str
)
@pytest.mark.parametrize("drive", DRIVES)
def test_running_aground_is_named_and_stops_the_motors(lagoon, drive, alpha, sensor, within):
    trial = sail(lagoon, drive, {"flow_scale": 1.25}, sensor, alpha=alpha, stop_on_doubt=True)
    trial.run(20)
    assert not trial.warnings
    run_aground(trial)
    assert seconds_until(trial, "aground") < within
    trial.run(15)
    assert (trial.state, trial.value("error_code"), trial.command.is_zero) == (State.BAD_POSE, "aground", True)


def test_running_aground_is_named_where_an_error_in_the_forecast_could_stop_it_too(lagoon):
    # It makes 0.5 m/s, which is less than the errors that are allowed for in its way and the current.
    trial = sail(lagoon, "holonomic", {"start": (150, 110)}, alpha=0.7)
    trial.run(20)
    run_aground(trial)
    assert seconds_until(trial, "aground") < 10


def test_it_is_named_again_if_the_warning_is_cleared_while_the_hull_is_still_aground(lagoon):
    trial = sail(lagoon, alpha=0, stop_on_doubt=True)
    trial.run(20)
    run_aground(trial)
    trial.run(15)
    trial.enable(True)
    trial.run(0.2)
    assert 1 < seconds_until(trial, "aground") < 20


def test_stemming_a_current_that_was_not_forecast_on_station_is_not_being_aground(lagoon):
    trial = sail(lagoon, hull={"start": (160, 65), "flow_drift": (-0.2, 0.4)})
    trial.run(120)
    assert not any("aground" in words for words in trial.warnings)


def test_a_hull_that_starts_aground_is_named_and_the_warning_ends_once_it_is_off(lagoon):
    trial = sail(lagoon)
    run_aground(trial)
    assert seconds_until(trial, "aground") < 8
    trial.run(10)
    assert (trial.state, trial.value("error_code")) == (State.NAVIGATING, "aground")
    del trial.vessel.advance
    trial.arrive()
    assert trial.value("error_code") == "none"
