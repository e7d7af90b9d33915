import math

import numpy as np
import pytest
from recipe_trial import Trial, parameters
from stack_models import Copter, Rover, UntunedRover

from flow_planner.onboard.status import State


def boat(reach, rover=(), model=Rover, **options):
    stack = model(**parameters("ardupilot_rover", "setpoint_velocity") | dict(rover))
    return Trial(reach, "ardupilot_rover", stack, **options)


@pytest.mark.parametrize(("pose_rate", "yaw"), [(1, 0.0), (1, math.pi), (10, math.pi)])
def test_a_rover_arrives_and_holds_station(reach, pose_rate, yaw):
    boat(reach, pose_rate=pose_rate, yaw=yaw).completes()


# From the last heading it finds out only at the goal that it cannot pivot, and drifts off while it does.
@pytest.mark.parametrize(("yaw", "settling"), [(0.0, 15), (math.pi / 2, 15), (math.pi, 15), (-math.pi / 2, 25)])
def test_an_untuned_rover_that_turns_only_with_way_on_arrives_whichever_way_it_faces(reach, yaw, settling):
    boat(reach, {"wp_speed": 3}, UntunedRover, yaw=yaw).completes(settling)


@pytest.mark.parametrize("pose_rate", [1, 10])
def test_a_rover_with_a_rudder_arrives_and_holds_station(reach, pose_rate):
    boat(reach, {"turn_radius": 2}, pose_rate=pose_rate, drive="rudder", min_turn_radius=2).completes()


def test_a_holonomic_command_in_world_axes_never_turns_a_rover(reach):
    trial = Trial(reach, None, Rover(), stamped=True, command_frame="world", velocity_reference="ground")
    assert not trial.arrives(60)
    assert trial.hull.yaw == 0
    assert trial.has_touched


def test_the_default_timeout_keeps_stopping_a_rover_at_its_default_rate(reach):
    trial = boat(reach, pose_rate=1, odom_timeout=0.5)
    trial.run(5)
    assert State.STALE_POSE in trial.states


@pytest.mark.parametrize(("mav_frame", "sign"), [("BODY_NED", -1), ("LOCAL_NED", 1)])
def test_a_rover_goes_astern_over_the_ground_only_in_the_body_frame(reach, mav_frame, sign):
    # Headed into the current and too far round to be given thrust, the boat is asked to drop back with the water.
    trial = boat(reach, {"mav_frame": mav_frame}, max_yaw_rate=0.01)
    trial.hull.position = np.array([74.0, 20.0])
    trial.run(4)
    assert trial.command.linear[0] < -0.3
    assert trial.stack.speed == pytest.approx(sign * abs(trial.command.linear[0]), abs=0.05)


def test_speeds_through_the_water_leave_a_rover_off_its_station(reach):
    right, wrong = boat(reach), boat(reach, velocity_reference="water")
    for trial in (right, wrong):
        assert trial.arrives()
        trial.run(15)
    assert right.straying(15) < 0.5 < 0.75 < wrong.straying(15)


@pytest.mark.parametrize(("silent_after", "drifts"), [(0, True), (1, False)])
def test_a_paused_rover_drifts_unless_the_planner_falls_silent(reach, silent_after, drifts):
    trial = boat(reach, silent_after=silent_after)
    trial.run(10)
    trial.enable(False)
    trial.run(6)
    place = trial.hull.position
    trial.run(10)
    assert (math.dist(place, trial.hull.position) > 2) == drifts


@pytest.mark.parametrize("world", ["reach", "breeze"])
def test_a_copter_hovers_until_enabled_then_arrives_and_holds_station(request, world):
    trial = Trial(request.getfixturevalue(world), "ardupilot_copter", Copter(), yaw=2.0)
    trial.hull.way = -trial.hull.flow
    trial.run(10)
    assert trial.hull.position == pytest.approx(trial.hull.scenario.start)
    assert trial.warnings.pop("no fix yet") == 0
    trial.enable(True)
    trial.completes()


@pytest.mark.parametrize(("changes", "climbs"), [({}, True), ({"silent_after": 0}, False)])
def test_a_copter_can_take_off_only_while_the_planner_is_silent(breeze, changes, climbs):
    trial = Trial(breeze, "ardupilot_copter", Copter(), **changes)
    trial.run(2)
    trial.stack.take_off(10)
    trial.run(10)
    assert (trial.hull.position[2] >= 10) == climbs
