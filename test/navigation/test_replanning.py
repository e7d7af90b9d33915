import dataclasses
import math
import multiprocessing
import os
import time

import pytest
from pond_fixtures import CUT_OFF, GOAL, ISLAND, START
from sea_trial import SeaTrial

import flow_planner as fp
from flow_planner.background import solution_cache
from flow_planner.navigation.status import State
from flow_planner.navigation.tradeoff import Tradeoff

pytestmark = pytest.mark.usefixtures("solutions")


def test_it_holds_station_while_solving_and_then_sails_to_the_newest_goal(pond):
    trial = SeaTrial(pond)
    trial.navigator.goals.request((30, 25))
    superseded = trial.navigator.goals.solve
    trial.navigator.goals.request((12, 4))
    trial.navigator.goals.request(ISLAND)
    trial.step()
    assert trial.navigator.state is State.SOLVING
    assert "will apply" in trial.navigator.request(Tradeoff("fastest"), trial.now)
    trial.finish_solving()
    assert math.dist(trial.vessel.position, START) < 1
    assert superseded.policies is None
    assert trial.navigator.policy.index == 0
    trial.arrive()
    assert math.dist(trial.vessel.position, (12, 4)) < 1.1


@pytest.mark.parametrize(
    ("goal", "cause"), [(ISLAND, "obstacle"), ((50, 5), "outside"), ((math.nan, 5), "finite"), (CUT_OFF, "no route")]
)
def test_an_impossible_goal_is_refused_and_the_old_one_stands(pond, goal, cause):
    trial = SeaTrial(pond)
    trial.navigator.goals.request(goal)
    trial.finish_solving()
    assert cause in trial.navigator.status().values["last_goal_request"]
    trial.arrive()
    assert math.dist(trial.vessel.position, GOAL) < 1.1


def test_the_old_goal_stands_if_the_solver_is_killed(pond):
    trial = SeaTrial(pond)
    trial.navigator.goals.request((12, 4))
    end = time.monotonic() + 60
    while not multiprocessing.active_children():
        assert time.monotonic() < end
        time.sleep(0.001)
    multiprocessing.active_children()[0].kill()
    trial.finish_solving()
    assert trial.navigator.goals.last_request.startswith("refused")
    assert trial.navigator.policies is pond


def test_a_scenario_is_solved_once_and_again_only_if_its_cache_is_damaged(pond, solutions):
    def solved_file():
        trial = SeaTrial(pond.scenario)
        trial.finish_solving()
        assert trial.navigator.policies.alphas == pond.alphas
        (file,) = solutions.iterdir()
        return file, file.stat().st_ino

    file, identity = solved_file()
    assert solved_file() == (file, identity)
    file.write_bytes(file.read_bytes()[:1000])
    solved_file()
    assert len(fp.load_policies(file)) == len(pond)


def test_a_scenario_that_cannot_be_solved_is_fatal(pond):
    walled_in = dataclasses.replace(pond.scenario, solver=fp.SolverSettings(margin=9.0))
    with pytest.raises(fp.FlowPlannerError, match=r"cannot solve.*margin"):
        SeaTrial(walled_in).finish_solving()


def test_the_cache_drops_what_was_unused_for_longest(pond, solutions, monkeypatch):
    scenarios = [dataclasses.replace(pond.scenario, goal=fp.Goal((30, y), 1)) for y in (5, 6, 7)]
    for scenario in scenarios[:2]:
        solution_cache.remember(scenario, pond)
    for file in solutions.iterdir():
        os.utime(file, (0, 0))
    monkeypatch.setattr(solution_cache, "MOST_BYTES", 2.5 * file.stat().st_size)
    solution_cache.recall(scenarios[0])
    solution_cache.remember(scenarios[2], pond)
    assert [solution_cache.recall(scenario) is not None for scenario in scenarios] == [True, False, True]
