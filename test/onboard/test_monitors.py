"""Poses that are well formed but wrong, and voyages that go wrong under sound poses."""

import dataclasses
import math

import numpy as np
import pytest
from sea_trial import SeaTrial

from flow_planner.model.flows import UniformFlow
from flow_planner.onboard.events import Canceled, PoseMeasured
from flow_planner.onboard.gnss import Georeference
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.onboard.status import State

FAST = {"alpha": 1, "rate": 10, "odom_timeout": 2.5}
DRIVES = {
    "holonomic": {},
    "differential": {"drive": "differential"},
    "rudder": {"drive": "rudder", "min_turn_radius": 6},
}
RANDOM = np.random.default_rng(0)


def moved(pose, north):
    return Pose(np.add(pose.position, (0, north, 0)), pose.axes)


# Each takes the true pose, the pose when the fault began, and a count of tenths of a second.
LIES = {
    "frozen": (lambda _, first, __: first, "stuck", 3),
    "frozen, with noise": (lambda _, first, __: moved(first, RANDOM.normal(0, 0.2)), "position stuck", 10),
    "a jump": (lambda pose, *_: moved(pose, 20), "jumped by", 1),
    "two publishers": (lambda pose, _, tick: moved(pose, 6 * (tick % 2)), "two publishers", 1),
    "a slower second publisher": (lambda pose, _, tick: moved(pose, 15 * (tick % 10 == 0)), "two publishers", 4),
    "two publishers of headings": (lambda pose, _, tick: pose.turned(tick % 2), "between headings", 1),
    "a compass mounted askew": (lambda pose, *_: pose.turned(math.pi / 2), "degrees off the commands", 6),
}


def under_way(lagoon, planner=(), simulator=(), **shared):
    trial = SeaTrial(lagoon, FAST | dict(planner), {"pose_noise": 0.2} | dict(simulator), **shared)
    trial.run(8)
    assert not trial.warnings
    return trial


def tell(trial, lie):
    first = trial.vessel.measured_pose()
    trial.distort = lambda pose: lie(pose, first, round(10 * trial.now))


@pytest.mark.long
@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize("poses", [{}, {"pose_delay": 2, "pose_rate": 1}], ids=["prompt", "late"])
@pytest.mark.parametrize("alpha", [1, 0.7])
def test_a_sound_voyage_with_lag_noise_and_more_current_raises_no_alarm(lagoon, drive, poses, alpha):
    rough = {"surge_lag": 3, "yaw_lag": 1, "pose_noise": 0.3, "flow_scale": 1.25, "start_yaw": 2.5}
    trial = SeaTrial(lagoon, FAST | {"alpha": alpha, "stop_on_doubt": True}, rough | poses, **DRIVES[drive])
    trial.arrive()
    trial.run(30)
    assert not trial.warnings


@pytest.mark.parametrize("name", LIES)
@pytest.mark.parametrize("stops", [False, True], ids=["warns", "stops"])
def test_a_lying_pose_is_named_within_seconds(lagoon, name, stops):
    trial, (lie, words, seconds) = under_way(lagoon, {"stop_on_doubt": stops}), LIES[name]
    tell(trial, lie)
    trial.run(seconds)
    assert words in trial.status().warning
    assert (trial.state, trial.command.is_zero) == (State.BAD_POSE if stops else State.NAVIGATING, stops)


@pytest.mark.parametrize("drive", DRIVES)
def test_a_source_with_no_orientation_is_named(lagoon, drive):
    trial = SeaTrial(lagoon, FAST, {"start": (40, 85)}, **DRIVES[drive])
    trial.vessel.yaw = 2.5
    trial.distort = lambda pose: Pose.level(pose.position, 0.0)
    trial.run(15, until=lambda: "orientation" in trial.status().warning)
    assert "orientation" in trial.status().warning


@pytest.mark.parametrize(
    ("spread", "frame", "words"),
    [
        (Uncertainty(1000.0), "body", "uncertain by 1000 m"),
        (Uncertainty.from_variances([0.1, math.nan]), "body", "uncertain by inf m"),
        (Uncertainty(0.0, 3.0), "body", "no real orientation"),
        (Uncertainty(0.0, 3.0), "world", ""),
        (Uncertainty(2.5, 1.0), "body", ""),
        (Uncertainty.from_variances([-1, -1], -1), "body", ""),
    ],
)
def test_a_stated_covariance_counts_where_it_matters(lagoon, spread, frame, words):
    trial = under_way(lagoon, command_frame=frame)
    trial.stated = spread
    trial.run(0.3)
    assert words in trial.status().warning
    assert bool(trial.status().warning) == bool(words)


def test_a_frozen_compass_is_named_though_true_east_varies_with_place(lagoon):
    planner = FAST | {"pose_source": "gnss", "stop_on_doubt": True}
    trial = SeaTrial(lagoon, planner, {"pose_noise": 0.05, "surge_lag": 1, "yaw_lag": 0.3}, drive="differential")
    east_at = Georeference(lagoon.scenario).east_at
    trial.distort = lambda pose: Pose.level(pose.position, math.pi / 2 + east_at(pose.position))
    trial.run(4)
    assert (trial.state, trial.value("error_code"), trial.command.is_zero) == (State.BAD_POSE, "heading_frozen", True)


def test_a_fix_of_unknown_status_is_followed_with_a_warning(lagoon):
    trial = SeaTrial(lagoon, FAST | {"pose_source": "gnss", "stop_on_doubt": True})
    trial.stated = Uncertainty(is_status_unknown=True)
    trial.run(1)
    assert (trial.state, trial.value("error_code")) == (State.NAVIGATING, "unknown_fix_status")
    trial.stated = Uncertainty()
    trial.run(1)
    assert trial.value("error_code") == "none"


def test_a_paused_vehicle_that_loses_its_pose_says_so(lagoon):
    trial = SeaTrial(lagoon, FAST | {"start_enabled": False})
    trial.sense = lambda: None
    trial.run(3)
    assert (trial.state, trial.value("error_code")) == (State.DISABLED, "stale_pose")


def test_two_publishers_that_share_their_stamps_are_named(lagoon):
    trial = under_way(lagoon)
    for _ in range(10):
        trial.send(PoseMeasured(moved(trial.vessel.measured_pose(), 20), 1e-9 * round(1e9 * trial.now)))
        trial.step()
    assert "two publishers" in trial.status().warning


def test_two_slow_publishers_within_reach_of_each_other_are_named(lagoon):
    trial = under_way(lagoon, simulator={"pose_rate": 1})
    tell(trial, lambda pose, _, tick: moved(pose, 6 * (tick // 10 % 2)))
    trial.run(8)
    assert "two publishers" in trial.status().warning


@pytest.mark.parametrize(("before", "outage"), [(0.4, 0), (8, 4)], ids=["at the start", "in an outage"])
def test_a_leap_cannot_hide(lagoon, before, outage):
    trial = SeaTrial(lagoon, FAST | {"odom_timeout": 0.5}, {"pose_noise": 0.2, "surge_lag": 1})
    trial.run(before)
    trial.sense = lambda: None
    trial.run(outage)
    del trial.sense
    tell(trial, LIES["a jump"][0])
    trial.run(1)
    assert "jumped by" in trial.status().warning


def test_a_noisy_source_that_freezes_on_station_is_named(lagoon):
    trial = SeaTrial(lagoon, FAST, {"pose_noise": 0.2, "start": (170, 65)})
    trial.run(10)
    tell(trial, LIES["frozen"][0])
    trial.run(3)
    assert (trial.state, "stuck" in trial.status().warning) == (State.ARRIVED, True)


@pytest.mark.parametrize("drive", DRIVES)
def test_a_coarse_source_that_is_still_on_station_raises_no_alarm(lagoon, drive):
    trial = SeaTrial(lagoon, FAST, {"start": (150, 65), "flow_scale": 1.25, "surge_lag": 1}, **DRIVES[drive])
    trial.distort = lambda pose: Pose(np.round(2 * pose.position) / 2, pose.axes)
    trial.run(150)
    assert (trial.state, trial.warnings) == (State.ARRIVED, {})


def test_a_stray_that_is_published_over_and_over_is_still_one_stray(lagoon):
    trial, held = SeaTrial(lagoon, FAST), {}
    trial.ask("deadline", 120)
    held[1008] = Pose.level(lagoon.scenario.goal.position, 0.0)
    trial.distort = lambda pose: held.setdefault(round(10 * trial.now) // 10, pose)
    trial.run(12)
    assert ("deadline_left" in trial.status().values, trial.warnings) == (True, {})


@pytest.mark.parametrize("name", ["frozen", "a jump", "a slower second publisher"])
def test_it_sails_on_by_itself_once_the_pose_is_sound_again(lagoon, name):
    trial = under_way(lagoon, {"stop_on_doubt": True})
    tell(trial, LIES[name][0])
    trial.run(15)
    assert trial.state is State.BAD_POSE
    del trial.distort
    trial.arrive()
    assert not trial.status().warning


def test_a_leap_that_stays_stops_it_until_the_operator_clears_the_warning(lagoon):
    trial = under_way(lagoon, {"stop_on_doubt": True})
    trial.vessel.position = np.add(trial.vessel.position, (0, 15))
    trial.run(30)
    assert trial.state is State.BAD_POSE
    trial.enable(True)
    trial.warnings.clear()
    trial.arrive()
    assert not trial.warnings


def test_being_enabled_over_and_over_hides_no_doubt(lagoon):
    trial = under_way(lagoon)
    tell(trial, LIES["frozen"][0])
    for _ in range(4):
        trial.run(1)
        trial.enable(True)
    assert "stuck" in trial.status().warning


def test_a_leap_is_doubted_again_before_the_old_track_meets_an_obstacle(lagoon):
    trial = under_way(lagoon)
    tell(trial, LIES["a jump"][0])
    trial.run(12)
    assert not trial.status().warning
    trial.run(30, until=lambda: lagoon.scenario.clearance(trial.vessel.position) < 7)
    assert "if it was right before" in trial.status().warning


@pytest.mark.parametrize("after", [0.1, 0.2, 8])
def test_one_stray_fix_is_no_arrival_and_cancels_no_deadline(lagoon, after):
    trial = SeaTrial(lagoon, FAST | {"hold_at_goal": False})
    trial.run(after)
    trial.ask("deadline", 120)
    trial.distort = lambda pose: Pose.level(lagoon.scenario.goal.position, pose.yaw)
    trial.step()
    del trial.distort
    trial.run(1)
    assert (trial.state, "deadline_left" in trial.status().values) == (State.NAVIGATING, True)
    trial.arrive(120)
    assert not trial.warnings


def test_a_head_current_that_stops_all_progress_is_named(lagoon):
    trial = SeaTrial(lagoon, FAST, {"flow_drift": (-2.3, 0), "start": (60, 90)})
    trial.run(30)
    assert "no progress" in trial.status().warning


@pytest.mark.parametrize(
    ("planner", "simulator", "cause"),
    [
        ({}, {"flow_drift": (0, -3.4), "start": (50, 40)}, "a drift that was not forecast"),
        ({"start_enabled": False}, {"start": (108, 24)}, "its motors stopped"),
    ],
)
def test_being_set_onto_an_obstacle_is_named_well_before_contact(lagoon, planner, simulator, cause):
    trial = SeaTrial(lagoon, FAST | planner, simulator)
    trial.run(40, until=lambda: trial.vessel.contacts)
    first = min(time for words, time in trial.warnings.items() if "set onto" in words and cause in words)
    assert trial.vessel.contacts
    assert trial.vessel.time - first > 5


def test_a_station_that_the_forecast_flow_overpowers_is_named_before_contact(lagoon, monkeypatch):
    race = dataclasses.replace(lagoon.scenario, flow=[UniformFlow((3, 0))], start=(60, 52))
    trial = SeaTrial(race, FAST)
    monkeypatch.setattr(trial.navigator.planner.service, "poll", lambda *_: None)
    trial.run(100, until=lambda: trial.vessel.contacts)
    trial.navigator.close()
    assert trial.vessel.time - min(time for words, time in trial.warnings.items() if "faster than it is" in words) > 10


def test_an_idle_vehicle_that_is_swept_away_says_so(lagoon):
    trial = SeaTrial(lagoon, FAST, {"flow_drift": (4, 0), "start": (20, 95)})
    trial.send(Canceled())
    trial.run(20)
    assert (trial.state, any(alert.code == "off_station" for alert in trial.status().alerts)) == (State.IDLE, True)


def test_the_way_that_it_carries_into_a_pause_is_not_taken_for_a_set(lagoon):
    trial = under_way(lagoon, simulator={"start": (25, 45), "surge_lag": 1}, velocity_reference="ground")
    trial.run(10)
    trial.enable(False)
    trial.run(30)
    assert not trial.warnings
