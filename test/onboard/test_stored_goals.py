import dataclasses
import math
import shutil
from collections import deque

import numpy as np
import pytest
from pond_fixtures import START
from sea_trial import SeaTrial
from small_worlds import NOON, turning, with_solver

import flow_planner as fp
from flow_planner.onboard.events import GridMeasured
from flow_planner.onboard.planning.stored_goals import StoredGoals
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.status import State

pytestmark = pytest.mark.usefixtures("solutions")
SOUTH = (12.0, 4.0)


@pytest.fixture(scope="module")
def folder(pond, tmp_path_factory):
    goals = {"south": fp.Goal(SOUTH, 2), "beside": fp.Goal((14, 4), 2), "soon": fp.Goal((12, 8), 1, by=20)}
    scenario = with_solver(pond.scenario, alphas=2, resolution=1)
    faster = dataclasses.replace(scenario, vehicle=fp.Vehicle(max_speed=3, radius=0.4), name="faster")
    fp.solve_batch([faster, scenario], folder := tmp_path_factory.mktemp("today"), goals)
    return folder


@pytest.fixture
def no_solver(monkeypatch):
    def refuse(*_):
        raise fp.FlowPlannerError("it had to be solved")

    monkeypatch.setattr("flow_planner.onboard.planning.service.solve_in_process", refuse)


def sent_to(source, folder, position, **options):
    trial = SeaTrial(source, {"policy_folder": str(folder), "alpha": 1}, **options)
    trial.go_to(position)
    trial.finish_solving()
    return trial


@pytest.mark.usefixtures("no_solver")
def test_a_goal_within_a_stored_one_takes_this_vessels_file_once(pond, folder):
    trial = sent_to(pond, folder, (12.5, 4.5))
    assert "Found pond.south.npz" in trial.said
    trial.arrive()
    assert math.dist(trial.vessel.position, SOUTH) == pytest.approx(2, abs=0.2)
    trial.go_to((12.5, 4.5))
    trial.step()
    assert (trial.state, trial.value("goal")) == (State.ARRIVED, "(12, 4)")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"energy": fp.Energy(idle=1)}, "vessel"),
        ({"areas": [fp.Area(fp.Circle((5, 5), 1), speed_limit=0.5)]}, "set of areas"),
        ({"origin": fp.Origin(5, 60)}, "origin"),
        ({"obstacles": ()}, "chart or obstacles"),
        ({"flow": ()}, "forecast or flow"),
        ({"solver": fp.SolverSettings(margin=0.5)}, "safety margin"),
    ],
)
def test_a_file_for_other_circumstances_is_never_taken(pond, folder, change, cause):
    stored = StoredGoals(str(folder), log := deque())
    assert stored.find(dataclasses.replace(pond.scenario, **change), np.array(SOUTH)) is None
    assert log[0].text.endswith(f"was made for another {cause}")


@pytest.mark.parametrize(("position", "why"), [((30, 5), "No goal in"), ((12, 8), "no route from here")])
def test_a_goal_that_is_not_there_or_is_overdue_is_solved(pond, folder, position, why):
    trial = SeaTrial(pond, {"policy_folder": str(folder)})
    trial.go_to(position)
    trial.wait(lambda: trial.navigator.mission.requested is None)
    trial.navigator.close()
    assert why in trial.said
    assert (trial.navigator.scenario.goal.position.tolist(), trial.navigator.scenario.due) == ([*position], None)


def test_the_folder_is_followed_as_its_files_are_damaged_set_aside_and_replaced(pond, folder, tmp_path):
    stored, file, content = (
        StoredGoals(str(tmp_path), log := deque()),
        tmp_path / "a.npz",
        (folder / "pond.south.npz").read_bytes(),
    )
    for name in ("a.npz.outdated", ".scratch.npz"):
        (tmp_path / name).write_bytes(content)
    at = content.index(b"policy1_0") + 80
    for damaged in (content[:-40], content[:at] + bytes(9) + content[at + 9 :]):
        file.write_bytes(damaged)
        log.clear()
        assert stored.find(pond.scenario, np.array(SOUTH)) is None
        assert "damaged" in log[0].text
    shutil.copy(folder / "pond.south.npz", file)
    assert len(stored.find(pond.scenario, np.array(SOUTH))) == 2
    with pytest.raises(fp.InputError, match=r"policy_folder: .* is not a folder"):
        StoredGoals(str(file), log)


def test_an_obstacle_that_was_seen_still_counts(pond, folder):
    trial = SeaTrial(pond, {"policy_folder": str(folder), "alpha": 1})
    trial.enable(False)
    trial.send(GridMeasured([100] * 16, 4, 4, 0.5, Pose.level(np.add(START, (2, -5)), 0), 0.0))
    trial.go_to(SOUTH)
    trial.wait(lambda: trial.navigator.mission.requested is None, trial.stand)
    trial.navigator.close()
    scenario = trial.navigator.scenario
    assert (scenario.goal.radius, len(scenario.obstacles)) == (2, len(pond.scenario.obstacles) + 1)


@pytest.mark.usefixtures("no_solver")
def test_only_the_forecast_in_force_is_taken_and_a_newer_one_needs_no_solve(tmp_path):
    older, goals = turning(alphas=[1], resolution=4), {"a": fp.Goal((60, 55), 3), "b": fp.Goal((30, 70), 3)}
    newer = dataclasses.replace(older, forecast={"start": 20}, name="newer")
    old_a, _, new_a, _ = (result.file for result in fp.solve_batch([older, newer], tmp_path, goals))
    trial = sent_to(fp.load_policies(old_a), tmp_path, (30, 70), now=NOON.timestamp() + 30)
    assert trial.navigator.scenario.name == older.name
    trial.take_file(new_a)
    assert (trial.navigator.scenario.name, trial.value("goal")) == ("newer", "(30, 70)")
    new_a.unlink()
    trial.go_to((60, 55))
    trial.finish_solving()
    assert "scenario.a.npz was made for another forecast" in trial.said
    assert trial.value("last_goal_request") == "refused: it had to be solved"
