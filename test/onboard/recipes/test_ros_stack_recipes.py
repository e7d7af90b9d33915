import math

import numpy as np
import pytest
from recipe_trial import Trial, parameters
from stack_models import Copter, DiffDrive, Mecanum, Nav2, TwistMux, VelocityControl

from flow_planner.onboard.status import Command

AHEAD = Command(np.array([1.0, 0.0, 0.0]))


def nav2(recipe, base=None, **changes):
    tuning = {"smoother": parameters(recipe, "velocity_smoother"), "monitor": parameters(recipe, "collision_monitor")}
    return Nav2(base or DiffDrive(), stamped=recipe == "nav2_kilted", **tuning | changes)


def mux(reach, **changes):
    stack = TwistMux(DiffDrive(), **parameters("twist_mux", "twist_mux"))
    return Trial(reach, "twist_mux", stack, drive="differential", **changes)


def progress(trial, seconds):
    """Return how much nearer the goal the hull gets, in metres."""
    scenario = trial.hull.scenario
    trial.run(seconds)
    return math.dist(scenario.start, scenario.goal.position) - math.dist(trial.hull.position, scenario.goal.position)


@pytest.mark.parametrize("recipe", ["nav2_jazzy", "nav2_kilted"])
def test_nav2_arrives_and_holds_station(reach, recipe):
    Trial(reach, recipe, nav2(recipe)).completes()


def test_the_stock_smoother_holds_a_boat_to_the_speed_of_the_current(reach):
    trial = Trial(reach, "nav2_jazzy", nav2("nav2_jazzy", smoother={}))
    assert progress(trial, 30) < 10
    assert any("aground or held" in alarm for alarm in trial.warnings)


def test_the_stock_collision_monitor_stops_a_boat_that_has_no_scanner(reach):
    trial = Trial(reach, "nav2_jazzy", nav2("nav2_jazzy", monitor={}))
    assert progress(trial, 10) < 0
    assert not trial.hull.way.any()


def test_nav2_cannot_climb(breeze):
    wide = {"max_velocity": [6, 6, 2], "min_velocity": [-6, -6, -2], "max_accel": [9, 9, 9]}
    trial = Trial(breeze, None, nav2("nav2_jazzy", Copter(), smoother=wide), velocity_reference="ground")
    assert progress(trial, 10) > 10
    assert trial.hull.position[2] == breeze.scenario.start[2]


def test_the_wrong_type_of_message_is_never_heard(reach):
    trial = Trial(reach, "nav2_jazzy", nav2("nav2_kilted"))
    trial.run(5)
    assert not trial.hull.way.any()


def test_diff_drive_controller_arrives_and_holds_station(reach):
    Trial(reach, "diff_drive_controller", DiffDrive(), yaw=2.0).completes()


def test_a_holonomic_command_never_turns_diff_drive_controller(reach):
    trial = Trial(reach, "diff_drive_controller", DiffDrive(), yaw=2.0, drive="holonomic")
    assert not trial.arrives(60)
    assert trial.hull.yaw == 2


def test_mecanum_drive_controller_arrives_and_holds_station(reach):
    stack = Mecanum(**parameters("mecanum_drive_controller", "mecanum_drive_controller"))
    Trial(reach, "mecanum_drive_controller", stack, yaw=2.0).completes()


def test_mecanum_drive_controller_hardly_moves_without_a_reference_timeout(reach):
    assert progress(Trial(reach, "mecanum_drive_controller", Mecanum()), 30) < 10


@pytest.mark.parametrize("world", ["reach", "breeze"])
def test_gazebo_arrives_and_holds_station(request, world):
    Trial(request.getfixturevalue(world), "gazebo", VelocityControl(), pose_rate=20, yaw=2.0).completes()


@pytest.mark.parametrize("change", [{"velocity_reference": "water"}, {"drive": "differential"}])
def test_gazebo_supplies_none_of_the_flow_that_a_command_leaves_out(reach, change):
    trial = Trial(reach, "gazebo", VelocityControl(), pose_rate=20, yaw=2.0, **change)
    trial.run(60)
    assert any("forecast" in alarm for alarm in trial.warnings)


def test_twist_mux_arrives_and_holds_station_over_a_lower_input(reach):
    trial = mux(reach)
    trial.run(1)
    trial.run(5, lambda: trial.stack.take(Command(), "standby_vel"))
    assert trial.stack.active == "nav_vel"
    trial.completes()


@pytest.mark.parametrize(("changes", "active"), [({}, "standby_vel"), ({"silent_after": 0}, "nav_vel")])
def test_a_paused_planner_gives_up_control_only_by_falling_silent(reach, changes, active):
    trial = mux(reach, **changes)
    trial.run(5)
    trial.enable(False)
    trial.run(0.5)
    assert trial.stack.base.last.is_zero
    trial.run(5, lambda: trial.stack.take(AHEAD, "standby_vel"))
    assert trial.stack.active == active
    trial.enable(True)
    trial.run(0.5, lambda: trial.stack.take(AHEAD, "standby_vel"))
    assert trial.stack.active == "nav_vel"


def test_the_joystick_overrules_a_planner_that_is_under_way(reach):
    trial = mux(reach)
    trial.run(5)
    trial.run(1, lambda: trial.stack.take(AHEAD, "joy_vel"))
    assert trial.stack.base.last is AHEAD
