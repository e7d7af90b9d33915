"""Hulls that lag, poses that come late, and a rudder."""

import dataclasses
import math

import numpy as np
import pytest
from sea_trial import SeaTrial

import flow_planner as fp
from flow_planner.onboard.guidance import CORNERED
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import State

FAST = {"alpha": 1, "rate": 10}
HEAVY = {"surge_lag": 2, "yaw_lag": 0.5}
RUDDER = {"drive": "rudder", "min_turn_radius": 6}


class Logged(SeaTrial):
    """Keeps the position, surge and yaw rate of each command."""

    def __init__(self, *arguments, **shared):
        super().__init__(*arguments, **shared)
        self.rows = []

    def step(self):
        super().step()
        self.rows.append((*self.vessel.position[:2], self.command.linear[0], self.command.yaw_rate))

    @property
    def log(self):
        return np.array(self.rows).T


@pytest.fixture(scope="module")
def canal():
    """Still water 16 m wide, with two right angles and a basin at the end."""
    north = [(-1, 28), (62, 28), (62, 108), (110, 108), (110, 121), (-1, 121)]
    south = [(-1, 12), (78, 12), (78, 92), (110, 92), (110, 60), (161, 60), (161, -1), (-1, -1)]
    return fp.solve(
        fp.Scenario(
            domain=fp.Domain(x=(0, 160), y=(0, 120)),
            start=(10, 20),
            goal=fp.Goal((140, 100), 3),
            vehicle=fp.Vehicle(max_speed=2.5, radius=0.8),
            obstacles=[fp.Polygon(north), fp.Polygon(south)],
            solver=fp.SolverSettings(alphas=[1], margin=2),
        )
    )


@pytest.mark.parametrize(("delay", "rate"), [(0, 1), (2, 0), (2, 1), (4.5, 0.25)])
@pytest.mark.parametrize("drive", [{"drive": "differential"}, RUDDER], ids=["differential", "rudder"])
def test_the_heading_loop_is_stable_for_any_delay_and_rate_that_the_timeout_admits(lagoon, drive, delay, rate):
    late = {"pose_delay": delay, "pose_rate": rate, "start_yaw": 1.5}
    trial = Logged(lagoon, FAST | {"odom_timeout": 5}, HEAVY | late, **drive)
    trial.arrive(1.5 * lagoon[0].predict(lagoon.scenario.start).time)
    assert np.abs(trial.log[3]).sum() / FAST["rate"] < math.tau
    assert not trial.warnings


@pytest.mark.parametrize("delay", [2, 4.5])
def test_the_heading_loop_is_stable_for_a_delay_that_another_clock_hides(lagoon, delay):
    trial = SeaTrial(lagoon, FAST | {"odom_timeout": 5}, HEAVY | {"pose_delay": delay}, drive="differential")
    send = trial.send
    trial.send = lambda event: send(event._replace(stamp=event.stamp - 3600))
    trial.arrive(120)


def test_a_late_pose_is_carried_to_where_the_vessel_is(lagoon):
    trial = SeaTrial(lagoon, FAST | {"odom_timeout": 3}, {"pose_delay": 2, "start_yaw": 2}, drive="differential")
    trial.run(12.2)
    trial.sense()
    predictor = trial.navigator.estimator.predictor
    assert math.dist(predictor.pose.position[:2], trial.vessel.position) > 1
    assert predictor.present().position[:2] == pytest.approx(trial.vessel.position, abs=0.05)
    assert predictor.present().yaw == pytest.approx(trial.vessel.yaw, abs=0.01)


def test_a_pose_that_is_later_than_the_timeout_allows_for_is_named(lagoon):
    trial = SeaTrial(lagoon, FAST, {"pose_delay": 2})
    trial.run(4)
    assert "odometry is 2 s old" in trial.status().warning


def test_a_vehicle_that_holds_the_ground_is_not_carried_by_the_flow_when_stopped(lagoon):
    paused = FAST | {"start_enabled": False, "odom_timeout": 5}
    trial = SeaTrial(lagoon, paused, {"pose_rate": 0.25}, velocity_reference="ground")
    trial.run(7)
    assert trial.navigator.estimator.predictor.present().position[:2] == pytest.approx(trial.vessel.position, abs=0.01)


@pytest.mark.parametrize("yaw", [0, 1.7, math.pi, -2])
def test_a_rudder_keeps_way_on_and_within_its_radius_and_slows_for_the_goal(lagoon, yaw):
    trial = Logged(lagoon, FAST, HEAVY | {"start_yaw": yaw}, **RUDDER)
    trial.arrive(lagoon[0].predict(lagoon.scenario.start).time + 20)
    _, _, surge, turn = trial.log
    assert surge.min() > 0.2
    assert (np.abs(turn) <= surge / 6 + 1e-9).all()
    assert surge[-10] < 0.7 * surge.max()
    assert not trial.warnings


def test_a_rudder_turns_the_long_way_where_the_short_way_has_no_room(lagoon):
    # The route runs east along the quay, and the bow points a little south of west.
    trial = Logged(lagoon, FAST, HEAVY | {"start": (120, 14.5), "start_yaw": -3.05, "flow_scale": 1}, **RUDDER)
    trial.arrive()
    assert trial.log[3, 5:40].max() < 0


@pytest.mark.parametrize("radius", [6, 14])
def test_a_rudder_slows_for_narrow_bends_and_circles_in_slack_water(canal, radius):
    trial = Logged(canal, FAST, HEAVY, drive="rudder", min_turn_radius=radius)
    trial.arrive()
    x, y, surge, _ = trial.log
    assert surge[np.argmin(np.hypot(x - 66, y - 24))] < 0.7 * surge.max()
    trial.rows.clear()
    trial.run(200)
    x, y, surge, _ = trial.log
    assert np.hypot(x - 140, y - 100).max() < 3 + 2.2 * radius
    assert (surge.min() > 0, trial.state, trial.vessel.contacts) == (True, State.ARRIVED, 0)


@pytest.mark.parametrize("yaw", [1.5, -1.5])
def test_a_rudder_reaches_a_goal_inside_its_circle_and_then_stems_the_current(lagoon, yaw):
    trial = SeaTrial(lagoon, FAST, HEAVY | {"start": (164, 59), "start_yaw": yaw}, drive="rudder", min_turn_radius=10)
    trial.arrive(100)
    trial.run(120)
    assert lagoon.scenario.goal.gap(trial.vessel.position) < 0
    assert trial.vessel.yaw == pytest.approx(math.atan2(-0.5, 0.2), abs=0.1)


def test_a_rudder_with_no_room_to_turn_stops_and_says_so(lagoon):
    trial = SeaTrial(lagoon, FAST, {"start": (40, 13), "start_yaw": -math.pi / 2}, **RUDDER)
    trial.run(1)
    assert (trial.state, trial.status().activity.reason) == (State.NO_ROUTE, CORNERED)
    assert trial.command.is_zero
    trial.arrive()  # The current sets it off the quay.


def test_a_rudder_dives_as_it_turns(lagoon):
    deep = dataclasses.replace(
        lagoon.scenario,
        domain=fp.Domain(x=(0, 100), y=(0, 80), z=(-40, 0)),
        start=(25, 40, -5),
        goal=fp.Goal((80, 40, -30), 4),
        flow=[],
        obstacles=[],
        solver=fp.SolverSettings(alphas=[1], resolution=4),
    )
    SeaTrial(fp.solve(deep), FAST, HEAVY | {"start_yaw": 3}, **RUDDER).arrive(60)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"drive": "rudder"}, "min_turn_radius: must be given"),
        ({"drive": "paddle"}, "drive: must be one of holonomic, differential"),
        ({"alpha": 2}, "alpha: must be at most 1"),
    ],
)
def test_a_bad_setting_is_named(given, words):
    with pytest.raises(fp.InputError, match=words):
        PlannerSettings(**given)
