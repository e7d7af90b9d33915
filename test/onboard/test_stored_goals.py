import dataclasses
import math
import shutil
import time

import numpy as np
import pytest
from pond_fixtures import START
from sea_trial import SeaTrial
from small_worlds import NOON, turning, with_solver

import flow_planner as fp
from flow_planner.model.rasters import Raster
from flow_planner.onboard.navigation.status import State
from flow_planner.onboard.navigation.stored_goals import StoredGoals
from flow_planner.solver.background.process import BackgroundSolve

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
    def refuse(self):
        raise fp.FlowPlannerError("it had to be solved")

    monkeypatch.setattr(BackgroundSolve, "_solve_in_child", refuse)


def sent_to(source, folder, position, **options):
    trial = SeaTrial(source, {"policy_folder": str(folder), "alpha": 1}, **options)
    trial.navigator.go_to(position)
    trial.finish_solving()
    return trial


def said(trial):
    return " ".join(notice.text for notice in trial.navigator.notices)


@pytest.mark.usefixtures("no_solver")
def test_a_goal_within_a_stored_one_takes_this_vessels_file_once(pond, folder):
    trial = sent_to(pond, folder, (12.5, 4.5))
    assert "Found pond.south.npz" in said(trial)
    trial.arrive()
    assert math.dist(trial.vessel.position, SOUTH) == pytest.approx(2, abs=0.2)
    trial.navigator.go_to((12.5, 4.5))
    trial.step()
    assert (trial.navigator.state, trial.status().values["goal"]) == (State.ARRIVED, "(12, 4)")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"energy": fp.Energy(idle=1)}, "vessel"),
        ({"origin": fp.Origin(5, 60)}, "origin"),
        ({"obstacles": ()}, "chart or obstacles"),
        ({"flow": ()}, "forecast or flow"),
        ({"solver": fp.SolverSettings(margin=0.5)}, "safety margin"),
    ],
)
def test_a_file_for_other_circumstances_is_never_taken(pond, folder, change, cause):
    stored = StoredGoals(str(folder))
    assert stored.near(dataclasses.replace(pond.scenario, **change), np.array(SOUTH)) is None
    assert stored.remarks[0].text.endswith(f"was made for another {cause}")


@pytest.mark.parametrize(("position", "why"), [((30, 5), "No goal in"), ((12, 8), "no route from here")])
def test_a_goal_that_is_not_there_or_is_overdue_is_solved(pond, folder, position, why):
    trial = SeaTrial(pond, {"policy_folder": str(folder)})
    trial.navigator.go_to(position)
    while trial.navigator.is_solving:
        time.sleep(0.01)
        trial.step()
    trial.navigator.close()
    assert why in said(trial)
    assert (trial.navigator.scenario.goal.position.tolist(), trial.navigator.scenario.due) == ([*position], None)


def test_the_folder_is_followed_as_its_files_are_damaged_set_aside_and_replaced(pond, folder, tmp_path):
    stored, file, content = StoredGoals(str(tmp_path)), tmp_path / "a.npz", (folder / "pond.south.npz").read_bytes()
    for name in ("a.npz.outdated", ".scratch.npz"):
        (tmp_path / name).write_bytes(content)
    at = content.index(b"policy1_0") + 80
    for damaged in (content[:-40], content[:at] + bytes(9) + content[at + 9 :]):
        file.write_bytes(damaged)
        stored.remarks.clear()
        assert stored.near(pond.scenario, np.array(SOUTH)) is None
        assert "damaged" in stored.remarks[0].text
    shutil.copy(folder / "pond.south.npz", file)
    assert len(stored.near(pond.scenario, np.array(SOUTH))) == 2
    with pytest.raises(fp.InputError, match=r"policy_folder: .* is not a folder"):
        StoredGoals(str(file))


def test_an_obstacle_that_was_seen_still_counts(pond, folder):
    trial = SeaTrial(pond, {"policy_folder": str(folder), "alpha": 1})
    trial.navigator.enable(False)
    trial.navigator.lookout.report(Raster(np.ones((4, 4), bool), np.add(START, (2, -5)), 0.5))
    trial.navigator.go_to(SOUTH)
    trial.finish_solving()
    trial.step()
    trial.finish_solving()
    scenario = trial.navigator.scenario
    assert (scenario.goal.radius, len(scenario.obstacles)) == (2, len(pond.scenario.obstacles) + 1)


@pytest.mark.usefixtures("no_solver")
def test_only_the_forecast_in_force_is_taken_and_a_newer_one_needs_no_solve(tmp_path):
    older, goals = turning(alphas=[1], resolution=4), {"a": fp.Goal((60, 55), 3), "b": fp.Goal((30, 70), 3)}
    newer = dataclasses.replace(older, forecast={"start": 20}, name="newer")
    old_a, _, new_a, _ = (result.file for result in fp.solve_batch([older, newer], tmp_path, goals))
    trial = sent_to(fp.load_policies(old_a), tmp_path, (30, 70), now=NOON.timestamp() + 30)
    assert trial.navigator.scenario.name == older.name
    trial.navigator.files.request("policy_file", str(new_a))
    while trial.navigator.files.last_request.startswith("preparing"):
        time.sleep(0.01)
        trial.navigator.review()
    assert (trial.navigator.scenario.name, trial.status().values["goal"]) == ("newer", "(30, 70)")
    new_a.unlink()
    trial.navigator.go_to((60, 55))
    trial.finish_solving()
    assert "scenario.a.npz was made for another forecast" in said(trial)
    assert trial.navigator.goals.last_request == "refused: it had to be solved"
