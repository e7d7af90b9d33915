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
from flow_planner.onboard import report
from flow_planner.onboard.alerts import Level
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.status import State
from flow_planner.policy.policy_set import solved_of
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
    trial.go_to((20, 27))
    trial.step()
    superseded = trial.jobs[Purpose.GOAL]
    trial.go_to((12, 4))
    trial.go_to(ISLAND)
    trial.step()
    assert trial.state is State.SOLVING
    assert "will apply" in trial.ask("fastest")
    until_under_way(trial)
    assert math.dist(trial.vessel.position, START) < 1
    trial.finish_solving()
    assert superseded.canceled.is_set()
    assert trial.policy.index == 0
    trial.arrive()
    assert math.dist(trial.vessel.position, (12, 4)) < 1.1


@pytest.mark.parametrize(
    ("goal", "cause", "code"),
    [
        (ISLAND, "obstacle", "goal_occupied"),
        ((50, 5), "outside", "goal_outside_domain"),
        ((math.nan, 5), "finite", "invalid_goal"),
        (CUT_OFF, "no route", "no_route"),
    ],
)
def test_an_impossible_goal_is_refused_and_the_old_one_stands(pond, goal, cause, code):
    trial = SeaTrial(pond)
    trial.go_to(goal)
    trial.finish_solving()
    assert (cause in trial.value("last_goal_request"), trial.value("error_code")) == (True, code)
    trial.arrive()
    assert math.dist(trial.vessel.position, GOAL) < 1.1


def kill_the_solver(trial):
    trial.step()
    end = time.monotonic() + 60
    while not multiprocessing.active_children():
        assert time.monotonic() < end
        time.sleep(0.001)
    multiprocessing.active_children()[0].kill()


def test_the_first_solve_is_tried_again_if_its_solver_is_killed(pond):
    trial = SeaTrial(pond.scenario)
    kill_the_solver(trial)
    until_under_way(trial)
    assert any("cannot be planned for" in warning for warning in trial.warnings)
    assert trial.value("error_code") == "none"
    trial.navigator.close()


def test_the_old_goal_stands_if_the_solver_is_killed(pond):
    trial = SeaTrial(pond)
    trial.go_to((12, 4))
    kill_the_solver(trial)
    trial.finish_solving()
    assert (trial.value("last_goal_request")[:7], trial.value("error_code")) == ("refused", "solver_died")
    assert trial.navigator.planner.plan.policies is pond


def test_a_scenario_is_solved_once_and_again_only_if_its_cache_is_damaged(pond, solutions):
    def solved_file():
        trial = SeaTrial(pond.scenario)
        trial.finish_solving()
        assert trial.navigator.planner.plan.policies.alphas == pond.alphas
        (file,) = solutions.iterdir()
        return file, file.stat().st_ino

    file, identity = solved_file()
    assert solved_file() == (file, identity)
    file.write_bytes(file.read_bytes()[:1000])
    solved_file()
    assert len(fp.load_policies(file)) == len(pond)


def test_a_scenario_that_cannot_be_solved_is_an_error_until_there_is_a_goal_that_can(pond):
    near_the_edge = fp.Goal((38.9, 15), 1)
    solver = dataclasses.replace(pond.scenario.solver, alphas=[1], margin=2.5)
    trial = SeaTrial(dataclasses.replace(pond.scenario, goal=near_the_edge, solver=solver))
    trial.finish_solving()
    trial.run(5)
    assert (trial.state, trial.status().level, "margin" in trial.status().warning) == (
        State.NO_ROUTE,
        Level.ERROR,
        True,
    )
    assert math.dist(trial.vessel.position, START) < 1
    trial.go_to((12, 6))
    trial.finish_solving()
    trial.arrive()
    assert trial.value("error_code") == "none"


def test_the_cache_drops_what_was_unused_for_longest(pond, solutions, monkeypatch):
    scenarios = [dataclasses.replace(pond.scenario, goal=fp.Goal((30, y), 1)) for y in (5, 6, 7)]
    for scenario in scenarios[:2]:
        solution_cache.remember(scenario, pond)
    for file in solutions.iterdir():
        os.utime(file, (0, 0))
    monkeypatch.setattr(solution_cache, "MAX_BYTES", 2.5 * file.stat().st_size)
    solution_cache.recall(scenarios[0])
    solution_cache.remember(scenarios[2], pond)
    assert [solution_cache.recall(scenario) is not None for scenario in scenarios] == [True, False, True]


def until_under_way(trial):
    trial.wait(lambda: trial.state is State.NAVIGATING)


@pytest.fixture
def slow_front(pond):
    """Its front takes far longer than its first policy."""
    return dataclasses.replace(pond.scenario, solver=fp.SolverSettings(alphas=np.linspace(0, 1, 61), resolution=0.3))


def test_it_sails_on_the_first_policy_and_takes_requests_while_the_front_is_filled_in(slow_front):
    trial = SeaTrial(slow_front, {"alpha": 0.3})
    navigator = trial.navigator
    until_under_way(trial)
    assert navigator.planner.plan.policies.alphas == (0.3,)
    assert trial.value("solve_stage") != "none"
    assert "will apply" in trial.ask("deadline", 26)
    promised_at, departure = trial.now, navigator.executive.departures.earliest(range(1))
    assert departure is not None
    trial.finish_solving(trial.stand)
    assert (len(navigator.planner.plan.policies), navigator.executive.departures.earliest(range(1))) == (61, departure)
    assert (trial.value("solve_stage"), trial.value("solve_progress")) == ("none", 1)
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
    assert trial.policy is pond.knee(START)
    trial.go_to((12, 4))
    trial.finish_solving()
    assert 0 < trial.policy.index < len(trial.navigator.planner.plan.policies) - 1
    assert trial.value("tradeoff") == "balanced"
    trial.ask("alpha", 0.2)
    assert (report.parameters(trial.navigator)["preset"], trial.value("tradeoff")) == ("", "alpha 0.2")


def test_each_solve_is_given_the_narrow_water_of_the_plan_before(pond):
    policies = fp.solve(dataclasses.replace(pond.scenario, solver=fp.SolverSettings(alphas=[1])))
    trial = SeaTrial(policies)
    trial.go_to((20, 27))
    trial.step()
    assert trial.jobs[Purpose.GOAL].request.narrow_water is solved_of(policies).problem.layout.narrow_water is not None
    trial.arrive()
