import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import flow_planner as fp
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.onboard.status import Command
from flow_planner.simulation.vessel import Vessel

EAST = Command(np.array([9.0, 0.0, 0.0]))


def canal(**settings):
    wall = fp.Polygon([(10, 0), (10.001, 0), (10.001, 20), (10, 20)])
    domain, goal, vehicle = fp.Domain((0, 1000), (0, 20)), fp.Goal((900, 9), 5), fp.Vehicle(2)
    scenario = fp.Scenario(domain, goal, vehicle, obstacles=[wall], start=(1, 10))
    return Vessel(scenario, SimulatorSettings(**{"command_timeout": 100, **settings}))


def test_it_drifts_with_the_true_flow_at_its_phase_and_with_its_error():
    scenario = fp.load_scenario("double_gyre")
    vessel = Vessel(scenario, SimulatorSettings(flow_epoch=99.0, flow_scale=1.2, flow_drift=(0.01, 0)))
    for step in range(200):
        vessel.advance(100 + 0.01 * step, 0.01)
    exact = solve_ivp(
        lambda t, x: 1.2 * scenario.flow_at(x, t) + np.array([0.01, 0]), (1, 3), scenario.start, rtol=1e-9
    )
    assert vessel.position == pytest.approx(exact.y[:, -1], abs=1e-3)


def test_it_keeps_to_its_limits_and_pays_for_what_it_uses():
    vessel = canal(drive="differential", max_yaw_rate=0.1)
    vessel.command(Command(np.array([9.0, 9.0, 0.0]), yaw_rate=5.0))
    vessel.advance(0.0, 1.0)
    assert vessel.yaw == pytest.approx(0.1)
    assert vessel.position == pytest.approx([1 + 20 * math.sin(0.1), 30 - 20 * math.cos(0.1)], abs=2e-3)
    assert vessel.energy == pytest.approx(4.01)


def test_the_thinnest_wall_stops_it_once_and_it_can_back_away():
    vessel = canal()
    vessel.command(EAST)
    vessel.advance(0.0, 20.0)
    assert (vessel.contacts, vessel.in_contact) == (1, True)
    assert vessel.position == pytest.approx([10, 10], abs=0.04)
    vessel.command(Command(-EAST.linear))
    vessel.advance(20.0, 2.0)
    assert (vessel.contacts, vessel.in_contact) == (1, False)
    assert vessel.position == pytest.approx([6, 10], abs=0.04)


def test_the_motors_stop_without_commands_or_on_nan():
    vessel = canal(command_timeout=0.95)
    vessel.command(EAST)
    for step in range(30):
        vessel.advance(0.1 * step, 0.1)
    vessel.command(Command(np.array([math.nan, 0.0, 0.0])))
    vessel.advance(3.0, 0.5)
    assert vessel.position == pytest.approx([3, 10])


def test_noise_is_in_the_reports_alone():
    vessel = canal(pose_noise=0.5)
    reports = np.array([vessel.measured_pose().position for _ in range(2000)])
    assert reports.std(axis=0) == pytest.approx([0.5, 0.5, 0], abs=0.03)
    assert vessel.position.tolist() == [1, 10]
