"""Areas and power tables in the closed loop."""

import dataclasses
import math

import numpy as np
import pytest
from random_areas import HUMP, limits_at
from sea_trial import SeaTrial
from small_worlds import box, sea

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.velocity_controller import VelocityController
from flow_planner.onboard.settings import PlannerSettings

DRIVES = [{"drive": "holonomic"}, {"drive": "differential"}, {"drive": "rudder", "min_turn_radius": 4}]


class Logged(SeaTrial):
    """Keeps each position, the speed that is asked for there, and the hull's own speed through the water."""

    def __init__(self, *arguments, **shared):
        super().__init__(*arguments, **shared)
        self.rows = []

    def step(self):
        position, vessel = self.vessel.position.copy(), self.vessel
        way = math.dist(vessel.velocity, vessel.scenario.flow_at(position)) if self.rows else 0
        super().step()
        self.rows.append((*position, math.hypot(*self.command.linear), way))

    def shares_of_limit(self):
        rows = np.array(self.rows)
        return (rows[:, 2:] / limits_at(self.navigator.scenario, rows[:, :2])[:, None]).max(axis=0)


@pytest.fixture(scope="module")
def slow_water():
    """A wide strip, a thin one, and a basin at the goal."""
    shapes = [(box(25, -5, 40, 105), 1), (box(55, -5, 55.3, 105), 0.6), (fp.Circle((85, 60), 10), 0.7)]
    scenario = sea(UniformFlow((0.1, -0.2)), goal=((85, 60), 3), start=(8, 40), energy=fp.Energy(table=HUMP))
    return fp.solve(dataclasses.replace(scenario, areas=[fp.Area(*each) for each in shapes]))


@pytest.mark.parametrize(
    "hull", [{}, {"surge_lag": 2, "yaw_lag": 0.5}, {"pose_delay": 1, "pose_rate": 1}], ids=["quick", "heavy", "late"]
)
@pytest.mark.parametrize("drive", DRIVES, ids=lambda drive: drive["drive"])
def test_no_command_is_over_a_limit_and_the_hull_has_slowed_by_the_boundary(slow_water, drive, hull):
    trial = Logged(slow_water, {"alpha": 1, "odom_timeout": 3}, hull, **drive)
    trial.arrive(1.7 * slow_water[0].predict((8, 40)).time)
    trial.run(20)
    asked, made = trial.shares_of_limit()
    assert 0.99 < asked <= 1 + 1e-6
    assert made < 1.05
    assert not trial.warnings


def test_the_energy_that_is_counted_comes_from_the_table(slow_water):
    trial = SeaTrial(slow_water, {"alpha": 1})
    trial.arrive()
    assert trial.navigator.energy_used == pytest.approx(trial.vessel.energy, rel=0.01)
    assert trial.vessel.energy == pytest.approx(slow_water[0].predict((8, 40)).energy, rel=0.03)


def test_a_new_goal_is_solved_under_the_same_limits(slow_water):
    trial = Logged(slow_water, {"alpha": 1})
    trial.go_to((50, 80))
    trial.finish_solving(trial.stand)
    trial.arrive()
    assert math.dist(trial.vessel.position, (50, 80)) < 4
    assert 0.99 < trial.shares_of_limit()[0] <= 1 + 1e-6


def test_a_vehicle_that_a_limit_keeps_from_holding_station_says_so():
    scenario = sea(UniformFlow((1, 0)), goal=((50, 50), 3), start=(20, 50), obstacles=[box(70, 0, 80, 100)])
    trial = Logged(fp.solve(dataclasses.replace(scenario, areas=[fp.Area(box(0, 0, 100, 100), 0.5)])))
    trial.run(45)
    assert trial.shares_of_limit()[0] <= 1 + 1e-6
    assert trial.warnings


def test_a_side_of_a_hump_is_kept_for_a_while_even_as_grids_of_obstacles_come():
    scenario = sea(energy=fp.Energy(table=HUMP))
    controller, speeds = VelocityController(ClearanceMap(scenario), PlannerSettings()), []
    for step, speed in enumerate([0.8, 2] * 15):
        controller.set_map(ClearanceMap(scenario))
        speeds.append(controller.dwell.steadied(np.array([0.0, speed]), np.zeros(2), step / 10)[1])
    assert set(np.round(speeds, 6)) == {0.8, 2}
    assert np.count_nonzero(np.diff(np.round(speeds, 6))) <= 3
