import dataclasses

import numpy as np
import pytest
import yaml
from pond_fixtures import POND, START
from sea_trial import SeaTrial
from small_worlds import NOON, box, sea, turning

import flow_planner as fp
from flow_planner.onboard import events, report
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.status import State

EPOCH = NOON.timestamp()


@pytest.fixture(scope="module")
def older():
    return fp.solve(turning(alphas=3, resolution=2.5))


@pytest.fixture(scope="module")
def newer_file(older, tmp_path_factory):
    """The same flow, from 20 s on."""
    path = tmp_path_factory.mktemp("newer") / "newer.npz"
    fp.solve(dataclasses.replace(older.scenario, forecast={"start": 20})).save(path)
    return str(path)


def at(source, seconds, **settings):
    return SeaTrial(source, now=EPOCH + seconds, **settings)


def take(trial, key, name):
    def stand():
        trial.stand()
        assert trial.state is State.ARRIVED or not trial.command.is_zero

    trial.take_file(name, key, stand)


@pytest.mark.parametrize("flow_epoch", [0.0, 500.0])
def test_the_clock_gives_the_place_in_the_forecast(older, flow_epoch):
    trial = SeaTrial(older, {"alpha": 1}, now=(flow_epoch or EPOCH) + 37, flow_epoch=flow_epoch)
    status = trial.status()
    assert (status.values["forecast_left"], status.warning) == (263, "")
    trial.arrive()
    assert trial.vessel.arrival == pytest.approx(older[0].predict(older.scenario.start, 37), rel=0.02)


def test_it_warns_before_the_start_ahead_of_the_end_and_past_it(older):
    early, ending, past = (at(older, seconds) for seconds in (-1, 295, 400))
    for trial in (early, ending, past):
        trial.step()
    assert (early.state, early.command.is_zero) == (State.WAITING, True)
    assert "11:59:59Z, before the forecast's start" in early.status().activity.reason
    assert "outlasts the forecast" in ending.status().warning
    assert "outlasts the forecast" in ending.ask("fastest")
    assert "ended at 2026-03-01T12:05:00Z" in past.status().warning
    assert past.status().values["forecast_left"] == -100
    early.arrive()
    past.arrive()


def test_a_newer_file_keeps_the_tradeoff_and_the_budget(older, newer_file):
    trial = at(older, 25)
    navigator, limit = trial.navigator, 1.1 * older[1].predict(older.scenario.start, 25).energy
    trial.ask("energy_budget", limit)
    trial.run(3)
    trial.stand()
    mission = navigator.mission
    take(trial, "policy_file", newer_file)
    assert (navigator.scenario.epoch, navigator.mission) == (EPOCH + 20, mission)
    assert report.status(navigator).values["forecast_left"] == pytest.approx(272, abs=0.1)
    assert (report.parameters(navigator)["policy_file"], navigator.planner.revision) == (newer_file, 1)
    trial.arrive()
    assert 0.85 * limit < trial.vessel.arrival[1] <= limit


def test_a_newer_file_is_solved_again_for_the_goal_in_force(older, newer_file, solutions):
    elsewhere = dataclasses.replace(older.scenario, goal=fp.Goal((40, 60), 2, by=150))
    trial = at(fp.solve(elsewhere), 25)
    take(trial, "policy_file", newer_file)
    scenario = trial.navigator.scenario
    assert (scenario.epoch, scenario.goal.position.tolist(), scenario.due) == (EPOCH + 20, [40, 60], 130)
    trial.arrive()


def test_a_scenario_file_is_taken_and_an_arrived_vessel_stays_stopped(pond, tmp_path, solutions):
    calmer = yaml.safe_load(POND.read_text()) | {"flow": [], "solver": {"alphas": [1], "resolution": 1}}
    (tmp_path / "calm.yaml").write_text(yaml.safe_dump(calmer))
    trial = SeaTrial(pond, {"hold_at_goal": False, "alpha": 1})
    trial.arrive()
    trial.run(8)
    take(trial, "scenario_file", tmp_path / "calm.yaml")
    trial.step()
    assert (trial.navigator.scenario.name, trial.state, trial.command.is_zero) == (
        "calm",
        State.ARRIVED,
        True,
    )
    trial.go_to(START)
    trial.step()
    assert trial.jobs[Purpose.GOAL].request.world.flow == ()
    trial.navigator.close()


def test_an_idle_vehicle_takes_a_file_in_which_its_last_goal_is_on_land(older, tmp_path):
    quick = fp.SolverSettings(alphas=1, nodes=400)
    moved = dataclasses.replace(
        older.scenario, goal=fp.Goal((20, 80), 2), obstacles=[box(55, 50, 65, 60)], solver=quick
    )
    fp.solve(moved).save(file := tmp_path / "moved.npz")
    trial = at(older, 18)
    trial.send(events.Canceled())
    trial.take_file(file)
    assert (trial.value("last_file_request"), trial.state) == (f"accepted {file}", State.IDLE)


def test_a_bad_file_changes_nothing_and_says_why_until_a_good_one(older, newer_file, tmp_path):
    data = bytearray(np.fromfile(newer_file, np.uint8))
    data[len(data) // 2 : len(data) // 2 + 50] = bytes(50)
    (tmp_path / "damaged.npz").write_bytes(data)
    moved = dataclasses.replace(older.scenario, origin=fp.Origin(1, 2), solver=fp.SolverSettings(alphas=1, nodes=400))
    fp.solve(moved).save(tmp_path / "moved.npz")
    fp.solve(dataclasses.replace(moved, origin=None, obstacles=[box(40, -1, 45, 101)])).save(tmp_path / "walled.npz")
    trial = at(older, 18)
    reasons = {"damaged.npz": "damaged", "moved.npz": "origin", "walled.npz": "no route", newer_file: "before the"}
    for name, reason in reasons.items():
        take(trial, "policy_file", tmp_path / name)
        assert (trial.navigator.planner.plan.policies, report.parameters(trial.navigator)["policy_file"]) == (older, "")
        assert reason in trial.status().warning.replace(str(tmp_path / name), "")
    trial.run(3)
    take(trial, "policy_file", newer_file)
    assert trial.status().warning == ""


def test_past_the_goals_time_there_is_no_route_and_it_says_why():
    timed = dataclasses.replace(sea(start=(20, 50), resolution=4), goal=fp.Goal((80, 50), 2, by=50))
    trial = SeaTrial(fp.solve(timed))
    trial.step()
    assert trial.state is State.NO_ROUTE
    assert "due at 50 s, and it is 1000 s (flow_epoch" in trial.status().warning


@pytest.fixture(scope="module")
def lane():
    """A fair lane lies far off the straight way. The cheapest takes it, and the rest hurry straight."""
    flow = fp.FunctionFlow(lambda points, time: np.outer(0.6 * np.exp(-(((points[:, 1] - 88) / 8) ** 2)), [1, 0]))
    return fp.solve(sea(flow, start=(20, 50), energy=fp.Energy(0.002), alphas=[0, 1], resolution=2))


def on_the_exact_policy(lane, deadline):
    trial = SeaTrial(lane, {"rate": 4}, {"rate": 4})
    trial.ask("deadline", deadline)
    first = trial.value("energy_remaining")
    trial.run(10, until=lambda: Purpose.DEADLINE in trial.jobs)
    trial.wait(lambda: trial.jobs[Purpose.DEADLINE].results, step=lambda: None)
    trial.run(10, until=lambda: trial.policy is trial.navigator.selection.tracker.exact)
    assert "Changed to the exact policy" in trial.navigator.log[-1].text
    assert trial.status().warning == ""
    return trial, first


def test_a_deadline_in_a_gap_changes_to_the_exact_policy(lane):
    trial, first = on_the_exact_policy(lane, 150)
    trial.arrive()
    assert 0.95 * 150 < trial.vessel.arrival[0] <= 150
    assert trial.vessel.arrival[1] < 0.9 * first
    assert trial.policy in list(lane)


def test_the_exact_policy_is_given_up_when_the_clock_is_set_back(lane):
    trial, _ = on_the_exact_policy(lane, 150)
    trial.now -= 60
    trial.arrive()
    assert (trial.vessel.arrival[0] <= 150.5, trial.warnings) == (True, {})


def test_a_deadline_on_a_smooth_front_starts_no_solve(pond):
    trial = SeaTrial(pond)
    trial.ask("deadline", 1.05 * pond[5].predict(START).time)
    trial.run(3)
    assert Purpose.DEADLINE not in trial.jobs
