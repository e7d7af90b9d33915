"""The loop drives a hull that is integrated here, so these tests need neither ROS nor Gazebo."""

import dataclasses
import math

import numpy as np
import pytest

from flow_planner.ros.gazebo.boat import Boat, Dynamics
from flow_planner.ros.gazebo.thrust_loop import ThrustLoop

BOAT = Boat.load()
STEP = 0.05


def sail(commands, hull=BOAT, lags=(0.8, 0.3)):
    """Return the speed, the yaw rate and both thrusts after each command."""
    loop = ThrustLoop(BOAT, *lags)
    speed = yaw_rate = 0.0
    rows = []
    for command in commands:
        port, starboard = loop.thrusts(command, (speed, yaw_rate), STEP)
        for _ in range(10):
            speed += (port + starboard - hull.surge.drag(speed)) / hull.surge.inertia * STEP / 10
            yaw_rate += ((starboard - port) * hull.arm - hull.yaw.drag(yaw_rate)) / hull.yaw.inertia * STEP / 10
        rows.append([speed, yaw_rate, port, starboard])
    return np.array(rows)


@pytest.mark.parametrize("lags", [(0.8, 0.3), (3.0, 2.0)])
@pytest.mark.parametrize("command", [(1.2, 0.4), (-0.5, -0.4)])
def test_a_step_is_followed_with_the_given_time_constants(command, lags):
    times = STEP * np.arange(1, 401)[:, None]
    expected = np.array(command) * (1 - np.exp(-times / lags))
    assert sail([command] * 400, lags=lags)[:, :2] == pytest.approx(expected, abs=0.02)


def test_a_turn_to_port_takes_more_thrust_to_starboard():
    port, starboard = ThrustLoop(BOAT, 0.8, 0.3).thrusts((0.0, 0.5), (0.0, 0.0), STEP)
    assert starboard == -port > 0


def test_a_heavier_hull_with_more_drag_leaves_no_steady_error():
    hull = dataclasses.replace(BOAT, surge=Dynamics(30, 3, 18), yaw=Dynamics(5, 5, 6))
    assert sail([(1.2, 0.3)] * 800, hull)[-1, :2] == pytest.approx([1.2, 0.3], abs=1e-3)


def test_at_the_limit_the_turn_comes_first_and_nothing_winds_up():
    rows = sail([(9.0, 0.5)] * 600 + [(1.0, 0.5)] * 100)
    assert np.abs(rows[:, 2:]).max() == pytest.approx(BOAT.max_thrust)
    assert rows[599, 1] == pytest.approx(0.5, abs=1e-3)
    assert rows[-1, 0] == pytest.approx(1.0, abs=0.02)


@pytest.mark.parametrize("command", [(0.0, 0.0), (math.nan, 0.1), (1.0, math.inf)])
def test_a_zero_or_broken_command_stops_the_motors_until_the_next(command):
    rows = sail([(1.0, 0.2)] * 100 + [command] + [(1.0, 0.2)] * 100)
    assert rows[100, 2:].tolist() == [0, 0]
    assert rows[-1, :2] == pytest.approx([1.0, 0.2], abs=0.01)
