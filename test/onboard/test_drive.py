import math

import numpy as np
import pytest

import flow_planner as fp
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.differential_controller import DifferentialController
from flow_planner.onboard.control.drive import Drive
from flow_planner.onboard.control.station_keeping import StationKeeper
from flow_planner.onboard.hull import HullState, Response
from flow_planner.onboard.pose import Lateness, Pose, VehicleState
from flow_planner.onboard.settings import PlannerSettings, SharedSettings

FLOW = np.array([0.3, -0.4])
NORTHWARD = Pose.level((0, 0), math.pi / 2)


def scenario(dims=2, obstacles=(), **vehicle):
    domain, goal = fp.Domain(*[(-50, 50)] * dims), fp.Goal([0] * dims, 4)
    return fp.Scenario(domain, goal, fp.Vehicle(**(vehicle or {"max_speed": 2})), obstacles=obstacles)


def at_rest(response=0.0, pending_turn=0.0):
    hull = HullState(Response(0, response, 1), Response(0, response, 1), True, 0.0, np.zeros(2), pending_turn)
    return VehicleState(NORTHWARD, np.zeros(2), 0.0, FLOW, 0.0, Lateness(), hull, False)


@pytest.mark.parametrize(
    ("options", "linear"),
    [
        ({}, (0.5, -1.0)),
        ({"command_frame": "world"}, (1.0, 0.5)),
        ({"velocity_reference": "ground"}, (0.1, -1.3)),
        ({"velocity_reference": "ground", "command_frame": "world"}, (1.3, 0.1)),
    ],
)
def test_frames_and_references(options, linear):
    drive = Drive(scenario(), SharedSettings(**options))
    command = drive.command(np.array([1.0, 0.5]), 0.0, NORTHWARD, FLOW)
    assert command.linear == pytest.approx([*linear, 0])
    assert drive.obey(command, NORTHWARD, FLOW)[0] == pytest.approx([1.0, 0.5])


@pytest.mark.parametrize(
    ("control", "surge", "yaw_rate"), [((0, 2), 2, 0), ((2, 0), 0, -0.7), ((-0.1, -2), 0, 0.7), ((0, 0), 0, 0)]
)
def test_a_differential_drive_turns_the_short_way_before_it_surges(control, surge, yaw_rate):
    settings = PlannerSettings(drive="differential", max_yaw_rate=0.7)
    controller = DifferentialController(ClearanceMap(scenario()), settings)
    command = controller.follow(np.array(control, float), None, 0.0, at_rest())
    assert [*command.linear, command.yaw_rate] == pytest.approx([surge, 0, 0, yaw_rate], abs=1e-9)
    assert controller.control == pytest.approx([0, surge], abs=1e-9)


@pytest.mark.parametrize("response", [0, 0.5, 5])
@pytest.mark.parametrize("gain", [0.2, 3])
def test_the_turn_under_way_is_allowed_for_and_heading_gain_is_the_most(gain, response):
    settings = PlannerSettings(drive="differential", heading_gain=gain)
    controller = DifferentialController(ClearanceMap(scenario()), settings)
    to_port = np.array([-math.sin(0.1), math.cos(0.1)])
    assert 0 < controller.follow(to_port, None, 0.0, at_rest(response)).yaw_rate <= 0.1 * gain + 1e-9
    assert controller.follow(to_port, None, 0.0, at_rest(response, 0.1)).yaw_rate == pytest.approx(0, abs=1e-9)


def test_pitch_turns_the_command_in_three_dimensions_only():
    nose_down = Pose.from_quaternion((0, 0, 0), (0, math.sin(math.pi / 12), 0, math.cos(math.pi / 12)))
    boat = Drive(scenario(2), SharedSettings()).command(np.array([1.0, 0]), 0.0, nose_down, np.zeros(2))
    submarine = Drive(scenario(3), SharedSettings()).command(np.array([1.0, 0, 0]), 0.0, nose_down, np.zeros(3))
    assert boat.linear == pytest.approx([1, 0, 0])
    assert submarine.linear == pytest.approx([math.sqrt(0.75), 0, 0.5])


def test_a_spare_thruster_makes_up_for_a_saturated_one():
    model = scenario(control_bounds=[(-0.2, 0.2), (-2, 2), (-1, 1)], steering=[[1, 1, 0], [0, 0, 1]])
    control = Drive(model, SharedSettings()).control_for(np.array([2.0, 0.5]))
    assert model.steering @ control == pytest.approx([2.0, 0.5])
    assert model.vehicle.limit(control) == pytest.approx(control)


def test_station_keeping_cancels_the_flow_and_never_pulls_into_a_wall():
    centre, outside = np.zeros(2), np.array([3.5, 0.0])
    assert StationKeeper(ClearanceMap(scenario()), 20).velocity(centre, np.array([1.0, 0.0]), FLOW, 0) == pytest.approx(
        -FLOW
    )
    assert (StationKeeper(ClearanceMap(scenario()), 20).velocity(centre, outside, FLOW, 0) + FLOW)[0] < 0
    walled = scenario(obstacles=[fp.Polygon([(3, -9), (3.4, -9), (3.4, 9), (3, 9)])])
    assert (StationKeeper(ClearanceMap(walled), 20).velocity(centre, outside, FLOW, 0) + FLOW)[0] > 0


@pytest.mark.parametrize(
    ("position", "quaternion", "cause"),
    [((math.nan, 0, 0), (0, 0, 0, 1), "position"), ((0, 0, 0), (0, 0, 0, 0), "zero quaternion")],
)
def test_a_bad_pose_names_its_fault(position, quaternion, cause):
    with pytest.raises(fp.InputError, match=cause):
        Pose.from_quaternion(position, quaternion)
