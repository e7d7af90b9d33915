"""Orders outlast repeats, refusals, a clock that is set, and a restart."""

import dataclasses
import errno
import json
import math
import os
import shutil
from pathlib import Path

import pytest
from pond_fixtures import CUT_OFF, GOAL, ISLAND, START
from sea_trial import SeaTrial

from flow_planner.onboard import events, report
from flow_planner.onboard.mission.state import Budget, Mission
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import State
from flow_planner.policy.tradeoff import Tradeoff

pytestmark = pytest.mark.usefixtures("solutions")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "boat" / "orders.json"


def started(source, file, now=1000.0, start=None, **planner):
    trial = SeaTrial(source, {"state_file": str(file), **planner}, {"start": start}, now=now)
    trial.step()
    return trial


def saved(trial):
    trial.navigator.flush()


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr("flow_planner.onboard.navigator.DISK_PATIENCE", 60)


def restarted(trial, source, file, downtime=0.0, **planner):
    trial.navigator.close()
    return started(source, file, trial.now + downtime, tuple(trial.vessel.position), **planner)


def test_a_goal_that_is_repeated_changes_nothing(pond):
    trial = SeaTrial(pond)
    trial.go_to(GOAL)
    trial.step()
    assert not trial.jobs
    trial.go_to((12, 4))
    trial.step()
    job = trial.jobs[Purpose.GOAL]
    trial.go_to((12, 4 + 1e-6))
    trial.stand()
    assert job in trial.jobs.values()
    trial.finish_solving()
    trial.arrive()
    trial.go_to((12, 4))
    trial.step()
    assert trial.state is State.ARRIVED


@pytest.mark.parametrize("goal", [ISLAND, CUT_OFF])
def test_a_refused_goal_is_named_until_the_next_order_and_not_solved_again(pond, goal):
    trial = SeaTrial(pond)
    trial.go_to(goal)
    trial.finish_solving()
    trial.go_to(goal)
    trial.step()
    assert not trial.jobs
    trial.arrive()
    assert f"({goal[0]:g}, {goal[1]:g}) is refused" in trial.status().warning
    trial.go_to(GOAL)
    assert not trial.status().warning


@pytest.mark.parametrize("jump", [3600, -3600])
def test_setting_the_clock_costs_a_deadline_nothing(pond, jump):
    steady = [50.0]
    navigator = Navigator(pond, PlannerSettings(), lambda: steady[0])
    navigator.handle(events.PoseMeasured(Pose.level(START, 0), 1e9), 1e9)
    navigator.handle(events.TradeoffOrdered(Tradeoff("deadline", 60)), 1e9)
    steady[0] += 0.05
    navigator.handle(events.PoseMeasured(Pose.level(START, 0), 1e9 + jump), 1e9 + jump)
    navigator.cycle(1e9 + jump, lambda _: None)
    assert report.status(navigator).values["deadline_left"] == pytest.approx(59.95)
    assert navigator.status.activity.state is State.NAVIGATING
    navigator.close()


def test_a_stopped_node_falls_silent_until_it_has_something_to_say(pond):
    trial = SeaTrial(pond, {"silent_after": 2})
    trial.run(3)
    trial.enable(False)
    trial.run(1.9)
    assert not trial.navigator.is_silent
    trial.run(0.3)
    assert trial.navigator.is_silent
    trial.enable(True)
    trial.step()
    assert not trial.navigator.is_silent


def test_a_restart_keeps_the_goal_the_pause_and_the_tradeoff(pond, file):
    trial = started(pond, file)
    trial.go_to((12, 4))
    trial.ask("fastest")
    trial.wait(lambda: trial.navigator.mission.requested is None)
    trial.enable(False)
    trial = restarted(trial, pond, file)
    status = trial.status()
    assert (status.activity.state, status.values["goal"], status.values["tradeoff"]) == (
        State.DISABLED,
        "(12, 4)",
        "fastest",
    )
    trial.enable(True)
    trial.finish_solving()
    trial.arrive()
    assert (math.dist(trial.vessel.position, (12, 4)) < 1.1, trial.policy.index) == (True, 0)
    saved(trial)
    assert [each.name for each in file.parent.iterdir()] == [file.name]


@pytest.mark.parametrize(("kind", "downtime_costs"), [("deadline", 7), ("energy_budget", 0)])
def test_a_restart_keeps_what_a_budget_has_spent(pond, file, kind, downtime_costs):
    trial = started(pond, file)
    trial.ask(kind, 60)
    trial.run(5)
    saved(trial)
    left = trial.status().values[f"{kind}_left"]
    trial = restarted(trial, pond, file, downtime=7)
    assert left < 56
    assert trial.status().values[f"{kind}_left"] == pytest.approx(left - downtime_costs, abs=0.3)
    trial.arrive()
    assert not trial.warnings


def test_a_restart_forgets_neither_a_stop_for_doubt_nor_a_refusal(pond, file):
    trial = started(pond, file, stop_on_doubt=True)
    trial.go_to(ISLAND)
    trial.distort = lambda _: Pose.level(START, 0)
    trial.run(5)
    status = restarted(restarted(trial, pond, file, stop_on_doubt=True), pond, file).status()
    assert (status.activity.state, "(20, 14) is refused" in status.warning) == (State.DISABLED, True)


@pytest.mark.parametrize("goal", [GOAL, (30, 8)])
def test_a_vessel_that_had_arrived_and_drifted_off_does_not_start_again(pond, file, goal):
    trial = started(pond, file, start=(31, 12), hold_at_goal=False)
    trial.go_to(goal)
    trial.finish_solving()
    trial.arrive()
    trial.run(10)
    trial = restarted(trial, pond, file, hold_at_goal=False)
    trial.finish_solving()
    trial.run(1)
    assert (trial.state, trial.navigator.guidance.controller.control.any()) == (State.ARRIVED, False)
    assert trial.vessel.energy == pytest.approx(pond.scenario.energy.power(0) * trial.vessel.time)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda _: "",
        lambda _: "[" * 5000,
        lambda text: "\0" * len(text),
        lambda text: json.dumps(json.loads(text) | {"enabled": "no"}),
        lambda text: json.dumps(json.loads(text) | {"order": {"stops": [[math.nan, 1]], "leg": 0, "laps": 1}}),
        lambda text: json.dumps(json.loads(text) | {"order": {"stops": [], "leg": 0, "laps": 1}}),
        lambda text: json.dumps(json.loads(text) | {"budget": {"kind": "alpha", "limit": 1, "spent": 0}}),
        lambda text: json.dumps(json.loads(text) | {"tradeoff": {"kind": "alpha", "value": 7}}),
        lambda text: json.dumps(json.loads(text) | {"version": 99}),
    ],
)
def test_a_damaged_file_starts_it_paused_says_so_and_is_kept(pond, file, damage):
    saved(started(pond, file))
    file.write_text(damaged := damage(file.read_text()))
    trial = restarted(started(pond, file), pond, file)
    assert (trial.state, f"{file} is damaged" in trial.status().warning) == (State.DISABLED, True)
    trial.enable(True)
    trial = restarted(trial, pond, file)
    assert (trial.state, trial.status().warning) == (State.NAVIGATING, "")
    assert [each.read_text() for each in file.parent.glob("*.damaged-*")] == [damaged]


def test_a_restart_keeps_a_cancel_a_goal_that_was_being_solved_and_the_place_in_a_list(pond, file):
    trial = started(pond, file)
    trial.send(events.Canceled())
    trial = restarted(trial, pond, file)
    assert (trial.state, trial.value("goal")) == (State.IDLE, "none")
    trial.send(events.GoalOrdered(events.Order(((8.0, 10.0), (12.0, 4.0)), action=7)))
    trial = restarted(trial, pond, file)
    trial.wait(lambda: trial.navigator.mission.wanted.leg == 1)
    trial = restarted(trial, pond, file)
    assert (trial.navigator.mission.wanted.position, trial.state is State.ARRIVED) == ((12, 4), False)
    trial.finish_solving()
    trial.arrive()
    assert math.dist(trial.vessel.position, (12, 4)) < 1.1


def test_the_reviews_of_a_restored_budget_are_timed_in_seconds(pond, file):
    trial = started(pond, file, preset="efficient")
    trial.ask("energy_budget", 1e6)
    trial = restarted(trial, pond, file)
    assert (trial.policy.index, trial.navigator.mission.tradeoff) == (0, Tradeoff("efficient"))
    assert trial.navigator.selection.tracker._relax_every < trial.value("time_remaining")


def test_a_deadline_that_ran_out_while_the_node_was_down_does_not_stop_it(pond, file):
    trial = started(pond, file)
    trial.ask("deadline", 60)
    trial = restarted(trial, pond, file, downtime=1000)
    trial.run(1)
    assert (trial.state, trial.value("error_code"), trial.policy.index) == (State.NAVIGATING, "over_deadline", 0)


def test_a_stored_goal_that_is_now_on_land_starts_it_paused(pond, file):
    saved(started(pond, file))
    file.write_text(json.dumps(json.loads(file.read_text()) | {"order": {"stops": [ISLAND], "leg": 0, "laps": 1}}))
    trial = started(pond, file)
    assert (trial.state, "(20, 14) cannot be taken up again" in trial.status().warning) == (State.DISABLED, True)


@pytest.mark.parametrize("name", ["budget", "paused"])
def test_a_file_of_version_1_opens_whole(pond, file, name):
    file.parent.mkdir()
    shutil.copy(Path(__file__).with_name("stored") / f"state_1_{name}.json", file)
    content = json.loads(file.read_text())
    trial = SeaTrial(pond, {"state_file": str(file), "alpha": 0.25}, now=content["saved"]["now"])
    order, mission = events.Order((tuple(content["goal"]),)), trial.navigator.mission
    if name == "budget":
        budget = Budget("energy_budget", 60, content["tradeoff"]["spent"])
        assert mission == Mission(order, Tradeoff("alpha", 0.25), budget=budget)
        assert budget.spent > 0
    else:
        assert dataclasses.replace(mission, refusal=None) == Mission(order, Tradeoff("fastest"), False, arrived=True)
        assert content["refusal"] in trial.status().warning
    again = restarted(trial, pond, file).navigator
    again.close()
    assert (json.loads(file.read_text())["version"], again.mission.refusal) == (3, mission.refusal)


def test_a_file_of_version_2_opens_whole(pond, file):
    file.parent.mkdir()
    shutil.copy(Path(__file__).with_name("stored") / "state_2_list.json", file)
    budget = Budget("energy_budget", 60, json.loads(file.read_text())["budget"]["spent"])
    navigator = SeaTrial(pond, {"state_file": str(file)}).navigator
    navigator.close()
    assert navigator.mission == Mission(events.Order(((8, 8), (12, 4), (16, 6)), 1), Tradeoff("fastest"), budget=budget)


def test_orders_for_another_scenario_are_not_obeyed(pond, lagoon, file):
    trial = restarted(started(pond, file), lagoon, file)
    assert (trial.state, "another goal or origin" in trial.status().warning) == (State.DISABLED, True)


def test_a_pause_that_a_full_disk_could_not_save_still_holds_after_a_restart(pond, file, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    trial = started(pond, file)
    saved(trial)
    with monkeypatch.context() as patch:
        patch.setattr(type(file), "write_text", full)
        trial.enable(False)
        saved(trial)
        assert "No space left" in trial.status().warning
        trial = restarted(trial, pond, file)
    assert (trial.state, "could not be saved" in trial.status().warning) == (State.DISABLED, True)
