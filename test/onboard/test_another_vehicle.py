"""A file that is set at run time may bring another vehicle, margin and obstacles. None of the old may stay."""

import dataclasses

import numpy as np
import pytest
from sea_trial import SeaTrial

import flow_planner as fp
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.simulation.sensor import PoseSensor
from flow_planner.simulation.vessel import Vessel

FAST = {"alpha": 1, "rate": 5, "odom_timeout": 2.5}


@pytest.fixture(scope="module")
def barge(lagoon):
    """The lagoon with nothing in it, and a large, slow hull."""
    goal, solver = fp.Goal(lagoon.scenario.goal.position, 15), fp.SolverSettings(alphas=[1], margin=12, resolution=8)
    changes = {"vehicle": fp.Vehicle(max_speed=0.8, radius=6), "obstacles": [], "goal": goal, "solver": solver}
    return fp.solve(dataclasses.replace(lagoon.scenario, **changes))


@pytest.fixture(scope="module")
def file(lagoon, tmp_path_factory):
    lagoon.save(path := tmp_path_factory.mktemp("another") / "lagoon.npz")
    return str(path)


def jump(trial):
    trial.run(3)
    trial.distort = lambda pose: Pose(pose.position + np.array([0, 12, 0]), pose.axes)


def held(trial):
    trial.vessel.advance = lambda *_: None


def adrift(trial):
    trial.enable(False)


@pytest.mark.parametrize(
    ("mishap", "start", "drive", "words"),
    [
        (jump, (45, 50), {}, "an obstacle is"),
        (held, (25, 55), {}, "no progress"),
        (adrift, (104, 22), {}, "being set onto"),
        (lambda trial: None, (72, 52), {"drive": "rudder", "min_turn_radius": 6}, None),
    ],
    ids=["pose", "progress", "collision", "rudder"],
)
def test_a_node_that_takes_a_file_acts_as_one_that_began_with_it(lagoon, barge, file, mishap, start, drive, words):
    logs = []
    for first in (lagoon, barge):
        trial, log = SeaTrial(first, FAST, {"pose_delay": 1}, **drive), []  # No pose comes before the file.
        settings = SimulatorSettings(start=start, **drive)
        trial.take_file(file)
        assert trial.value("last_file_request").startswith("accepted")
        trial.vessel = Vessel(lagoon.scenario, settings)
        trial.sensor = PoseSensor(trial.vessel, settings)
        mishap(trial)
        for _ in range(110):
            trial.step()
            log.append((*trial.command.linear, trial.command.yaw_rate))
        logs.append((log, trial.warnings))
    assert logs[1] == logs[0]
    assert any(words in warning for warning in trial.warnings) if words else not trial.warnings


def test_a_doubt_outlives_the_change_of_file(barge, file):
    trial = SeaTrial(barge, FAST)
    trial.run(3)
    trial.distort = lambda pose: Pose(pose.position + np.array([0, 40, 0]), pose.axes)
    trial.run(1)
    trial.take_file(file)
    assert trial.value("last_file_request").startswith("accepted")
    trial.step()
    assert "jumped by" in trial.status().warning
