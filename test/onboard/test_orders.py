"""Orders outlast repeats, refusals, a clock that is set, and a restart."""

import errno
import json
import math
import os

import pytest
from pond_fixtures import CUT_OFF, GOAL, ISLAND, START
from sea_trial import SeaTrial

from flow_planner.onboard.navigation import report
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.status import State
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.tradeoff import Tradeoff

pytestmark = pytest.mark.usefixtures("solutions")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "boat" / "orders.json"


def started(source, file, now=1000.0, start=None, **planner):
    trial = SeaTrial(source, {"state_file": str(file), **planner}, {"start": start}, now=now)
    trial.step()
    return trial


def restarted(trial, source, file, downtime=0.0, **planner):
    trial.continuity.review(60)
    trial.navigator.close()
    return started(source, file, trial.now + downtime, tuple(trial.vessel.position), **planner)


def test_a_goal_that_is_repeated_changes_nothing(pond):
    trial = SeaTrial(pond)
    trial.navigator.go_to(GOAL)
    assert not trial.navigator.is_solving
    trial.navigator.go_to((12, 4))
    solve = trial.navigator.goals.solve
    trial.navigator.go_to((12, 4 + 1e-6))
    assert trial.navigator.goals.solve is solve
    trial.finish_solving()
    trial.arrive()
    trial.navigator.go_to((12, 4))
    trial.step()
    assert trial.navigator.state is State.ARRIVED


@pytest.mark.parametrize("goal", [ISLAND, CUT_OFF])
def test_a_refused_goal_is_named_until_the_next_order_and_not_solved_again(pond, goal):
    trial = SeaTrial(pond)
    trial.navigator.go_to(goal)
    trial.finish_solving()
    trial.navigator.go_to(goal)
    assert not trial.navigator.is_solving
    trial.arrive()
    assert f"({goal[0]:g}, {goal[1]:g}) is refused" in trial.status().warning
    trial.navigator.go_to(GOAL)
    assert not trial.status().warning


@pytest.mark.parametrize("jump", [3600, -3600])
def test_setting_the_clock_costs_a_deadline_nothing(pond, jump):
    steady = [50.0]
    navigator = Navigator(pond, PlannerSettings(), lambda: steady[0])
    navigator.observe(Pose.level(START, 0), 1e9, 1e9)
    navigator.request(Tradeoff("deadline", 60), 1e9)
    steady[0] += 0.05
    navigator.observe(Pose.level(START, 0), 1e9 + jump, 1e9 + jump)
    navigator.step(1e9 + jump)
    assert report.status(navigator).values["deadline_left"] == pytest.approx(59.95)
    assert navigator.state is State.NAVIGATING
    navigator.close()


def test_a_stopped_node_falls_silent_until_it_has_something_to_say(pond):
    trial = SeaTrial(pond, {"silent_after": 2})
    trial.run(3)
    trial.navigator.enable(False)
    trial.run(1.9)
    assert not trial.navigator.is_silent
    trial.run(0.3)
    assert trial.navigator.is_silent
    trial.navigator.enable(True)
    trial.step()
    assert not trial.navigator.is_silent


def test_a_restart_keeps_the_goal_the_pause_and_the_tradeoff(pond, file):
    trial = started(pond, file)
    trial.navigator.go_to((12, 4))
    trial.navigator.request(Tradeoff("fastest"), trial.now)
    trial.navigator.enable(False)
    trial = restarted(trial, pond, file)
    status = trial.status()
    assert (status.state, status.values["goal"], status.values["tradeoff"]) == (State.DISABLED, "(12, 4)", "fastest")
    trial.navigator.enable(True)
    trial.finish_solving()
    trial.arrive()
    assert (math.dist(trial.vessel.position, (12, 4)) < 1.1, trial.navigator.choice.policy.index) == (True, 0)
    trial.continuity.review(60)
    assert [each.name for each in file.parent.iterdir()] == [file.name]


@pytest.mark.parametrize(("kind", "downtime_costs"), [("deadline", 7), ("energy_budget", 0)])
def test_a_restart_keeps_what_a_promise_has_spent(pond, file, monkeypatch, kind, downtime_costs):
    monkeypatch.setattr("flow_planner.onboard.navigation.orders.SAVE_EVERY", 0.0)
    trial = started(pond, file)
    trial.navigator.request(Tradeoff(kind, 60), trial.now)
    trial.run(5)
    trial.continuity.review(60)
    left = trial.status().values[f"{kind}_left"]
    trial = restarted(trial, pond, file, downtime=7)
    assert left < 56
    assert trial.status().values[f"{kind}_left"] == pytest.approx(left - downtime_costs, abs=0.3)
    trial.arrive()
    assert not trial.warnings


def test_a_restart_forgets_neither_a_stop_for_doubt_nor_a_refusal(pond, file):
    trial = started(pond, file, stop_on_doubt=True)
    trial.navigator.go_to(ISLAND)
    trial.distort = lambda _: Pose.level(START, 0)
    trial.run(5)
    status = restarted(restarted(trial, pond, file, stop_on_doubt=True), pond, file).status()
    assert (status.state, "(20, 14) is refused" in status.warning) == (State.DISABLED, True)


@pytest.mark.parametrize("goal", [GOAL, (30, 8)])
def test_a_vessel_that_had_arrived_and_drifted_off_does_not_start_again(pond, file, goal):
    trial = started(pond, file, start=(31, 12), hold_at_goal=False)
    trial.navigator.go_to(goal)
    trial.finish_solving()
    trial.arrive()
    trial.run(10)
    trial = restarted(trial, pond, file, hold_at_goal=False)
    trial.finish_solving()
    trial.run(1)
    assert (trial.navigator.state, trial.navigator.controller.control.any()) == (State.ARRIVED, False)
    assert trial.vessel.energy == pytest.approx(pond.scenario.energy.power(0) * trial.vessel.time)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda _: "",
        lambda _: "[" * 5000,
        lambda text: "\0" * len(text),
        lambda text: json.dumps(json.loads(text) | {"enabled": "no"}),
        lambda text: json.dumps(json.loads(text) | {"goal": [math.nan, 1]}),
        lambda text: json.dumps(json.loads(text) | {"tradeoff": {"kind": "alpha", "value": 7, "spent": 0}}),
        lambda text: json.dumps(json.loads(text) | {"version": 99}),
    ],
)
def test_a_damaged_file_starts_it_paused_says_so_and_is_kept(pond, file, damage):
    started(pond, file).continuity.review(60)
    file.write_text(damaged := damage(file.read_text()))
    trial = restarted(started(pond, file), pond, file)
    assert (trial.navigator.state, f"{file} is damaged" in trial.status().warning) == (State.DISABLED, True)
    trial.navigator.enable(True)
    trial = restarted(trial, pond, file)
    assert (trial.navigator.state, trial.status().warning) == (State.NAVIGATING, "")
    assert [each.read_text() for each in file.parent.glob("*.damaged-*")] == [damaged]


def test_orders_for_another_scenario_are_not_obeyed(pond, lagoon, file):
    trial = restarted(started(pond, file), lagoon, file)
    assert (trial.navigator.state, "another goal or origin" in trial.status().warning) == (State.DISABLED, True)


def test_a_pause_that_a_full_disk_could_not_save_still_holds_after_a_restart(pond, file, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    trial = started(pond, file)
    trial.continuity.review(60)
    with monkeypatch.context() as patch:
        patch.setattr(type(file), "write_text", full)
        trial.navigator.enable(False)
        trial.continuity.review(60)
        assert "No space left" in trial.status().warning
        trial = restarted(trial, pond, file)
    assert (trial.navigator.state, "could not be saved" in trial.status().warning) == (State.DISABLED, True)
