import dataclasses
import math
import multiprocessing
import os
import pickle
import threading
import time

import numpy as np
import pytest
from pond_fixtures import CUT_OFF, GOAL, ISLAND, START
from sea_trial import SeaTrial

import flow_planner as fp
from flow_planner.onboard.navigation import report
from flow_planner.onboard.navigation.status import State
from flow_planner.policy.tradeoff import Tradeoff
from flow_planner.solver import solution_cache
from flow_planner.solver.background import worker

pytestmark = pytest.mark.usefixtures("solutions", "no_other_solver")


@pytest.fixture
def no_other_solver():
    """Some tests kill the first solver that they find, so any from earlier ones must have ended."""
    for thread in threading.enumerate():
        if thread.name == "solve":
            thread.join()


def test_a_solver_is_sent_nothing_that_the_command_loop_may_be_changing(pond):
    scenario = dataclasses.replace(pond.scenario, obstacles=[fp.Polygon([(14, 8), (16, 8), (15, 10)])])
    before = pickle.dumps(worker.SolveJob.of(scenario, None))
    vars(scenario)["cache"] = threading.Lock()
    scenario.clearance(START)
    assert pickle.dumps(worker.SolveJob.of(scenario, None)) == before


def test_it_holds_station_while_solving_and_then_sails_to_the_newest_goal(pond):
    trial = SeaTrial(pond)
    trial.navigator.go_to((30, 25))
    superseded = trial.navigator.goals.solve
    trial.navigator.go_to((12, 4))
    trial.navigator.go_to(ISLAND)
    trial.step()
    assert trial.navigator.state is State.SOLVING
    assert "will apply" in trial.navigator.request(Tradeoff("fastest"), trial.now)
    until_under_way(trial)
    assert math.dist(trial.vessel.position, START) < 1
    trial.finish_solving()
    assert superseded.policies is None
    assert trial.navigator.choice.policy.index == 0
    trial.arrive()
    assert math.dist(trial.vessel.position, (12, 4)) < 1.1


@pytest.mark.parametrize(
    ("goal", "cause"), [(ISLAND, "obstacle"), ((50, 5), "outside"), ((math.nan, 5), "finite"), (CUT_OFF, "no route")]
)
def test_an_impossible_goal_is_refused_and_the_old_one_stands(pond, goal, cause):
    trial = SeaTrial(pond)
    trial.navigator.go_to(goal)
    trial.finish_solving()
    assert cause in trial.status().values["last_goal_request"]
    trial.arrive()
    assert math.dist(trial.vessel.position, GOAL) < 1.1


def test_the_old_goal_stands_if_the_solver_is_killed(pond):
    trial = SeaTrial(pond)
    trial.navigator.go_to((12, 4))
    end = time.monotonic() + 60
    while not multiprocessing.active_children():
        assert time.monotonic() < end
        time.sleep(0.001)
    multiprocessing.active_children()[0].kill()
    trial.finish_solving()
    assert trial.navigator.goals.last_request.startswith("refused")
    assert trial.navigator.choice.policies is pond


def test_a_scenario_is_solved_once_and_again_only_if_its_cache_is_damaged(pond, solutions):
    def solved_file():
        trial = SeaTrial(pond.scenario)
        trial.finish_solving()
        assert trial.navigator.choice.policies.alphas == pond.alphas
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


def until_under_way(trial):
    end = time.monotonic() + 300
    while trial.navigator.state is not State.NAVIGATING:
        assert time.monotonic() < end
        time.sleep(0.005)
        trial.step()


@pytest.fixture
def slow_front(pond):
    """Its front takes far longer than its first policy."""
    return dataclasses.replace(pond.scenario, solver=fp.SolverSettings(alphas=np.linspace(0, 1, 61), resolution=0.3))


def test_it_sails_on_the_first_policy_and_takes_requests_while_the_front_is_filled_in(slow_front):
    trial = SeaTrial(slow_front, {"alpha": 0.3})
    navigator = trial.navigator
    until_under_way(trial)
    assert navigator.choice.policies.alphas == (0.3,)
    assert "solve_progress" in report.status(navigator).values
    assert "will apply" in navigator.request(Tradeoff("deadline", 26), trial.now)
    promised_at, departure = trial.now, navigator.departure
    while not navigator.goals.filling.done:
        time.sleep(0.05)
    trial.step()
    assert (len(navigator.choice.policies), navigator.departure) == (61, departure)
    trial.arrive()
    assert 24 < trial.now - promised_at <= 26


def test_the_first_policy_stands_if_the_rest_fail(slow_front):
    trial = SeaTrial(slow_front, {"preset": "balanced"})
    until_under_way(trial)
    multiprocessing.active_children()[0].kill()
    trial.finish_solving()
    assert "only one policy" in trial.status().warning
    trial.arrive()


def test_a_preset_is_applied_to_each_new_front(pond):
    trial = SeaTrial(pond, {"preset": "balanced"})
    assert trial.navigator.choice.policy is pond.knee(START)
    trial.navigator.go_to((12, 4))
    trial.finish_solving()
    assert 0 < trial.navigator.choice.policy.index < len(trial.navigator.choice.policies) - 1
    assert trial.status().values["tradeoff"] == "balanced"
    trial.navigator.request(Tradeoff("alpha", 0.2), trial.now)
    assert (trial.navigator.choice.preset, trial.status().values["tradeoff"]) == ("", "alpha 0.2")
