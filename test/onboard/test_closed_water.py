"""Water that opens and closes, in the closed loop."""

import dataclasses
from itertools import groupby

import numpy as np
import pytest
from closing_water import TIDE_PERIOD, bar
from sea_trial import SeaTrial
from small_worlds import with_solver

import flow_planner as fp
from flow_planner.display.scene.captions import status_line
from flow_planner.onboard import events, report
from flow_planner.onboard.alerts import Level
from flow_planner.onboard.status import State

DRIVES = [{"drive": "holonomic"}, {"drive": "differential"}, {"drive": "rudder", "min_turn_radius": 2}]
OPENS, CLOSES = TIDE_PERIOD / 3, 2 * TIDE_PERIOD / 3


@pytest.fixture(scope="module")
def policies():
    return fp.solve(bar())


def trial_at(policies, time, start, hull=(), alpha=1, **shared):
    simulator = {"start": list(start), **dict(hull)}
    return SeaTrial(policies, {"alpha": alpha, "rate": 5}, simulator, now=1000 + time, flow_epoch=1000.0, **shared)


@pytest.mark.parametrize(
    "hull", [{}, {"surge_lag": 2, "yaw_lag": 0.5, "flow_drift": [0.04, 0.02]}], ids=["true", "set on"]
)
@pytest.mark.parametrize("drive", DRIVES, ids=lambda drive: drive["drive"])
def test_it_waits_off_the_bar_says_what_for_and_crosses_when_it_opens(policies, drive, hull):
    trial = trial_at(policies, 0, (30, 30), hull, **drive)
    trial.run(70)
    status = trial.status()
    assert (status.activity.state, status.level) == (State.WAITING, Level.OK)
    assert status.activity.reason.startswith("holding station for shallow water, which opens at 133.3")
    assert status.values["waiting_for"].startswith("shallow water, which opens at 133.3")
    assert status_line(report.view(trial.navigator, status), None).startswith("waiting for shallow water  |")
    trial.arrive()
    assert trial.vessel.time < OPENS + 97 + 20
    assert trial.value("waiting_for") == "none"
    assert not trial.warnings


@pytest.mark.parametrize(
    ("alpha", "hull"),
    [(1, {}), (0, {"surge_lag": 2, "flow_drift": [0.04, 0.02], "pose_noise": 0.2})],
    ids=["true", "set on"],
)
def test_the_state_does_not_flicker_at_the_place_where_it_waits(policies, alpha, hull):
    trial, states = trial_at(policies, 0, (20, 30), hull, alpha, drive="differential"), []
    while trial.navigator.time < OPENS:
        trial.step()
        states.append(trial.state)
    assert [state for state, _ in groupby(states)] == [State.NAVIGATING, State.WAITING, State.NAVIGATING]


def test_a_boat_that_was_held_up_does_not_start_across(policies):
    trial = trial_at(policies, CLOSES - 120, (10, 30))
    trial.run(20)
    trial.enable(False)
    trial.run(40)
    trial.enable(True)
    furthest = 0
    while trial.navigator.time < TIDE_PERIOD + OPENS - 5:
        trial.step()
        furthest = max(furthest, trial.vessel.position[0])
    assert furthest < 40
    trial.arrive()


@pytest.mark.parametrize(("x", "way"), [(52, -1), (88, 1)])
def test_a_boat_that_is_caught_takes_the_quickest_way_out_at_error(policies, x, way):
    trial = trial_at(policies, 300, (x, 30))
    trial.run(1)
    status = trial.status()
    assert (status.level, status.values["error_code"]) == (Level.ERROR, "in_closed_water")
    assert "is in shallow water, which is closed and opens at 533.3" in status.warning
    assert trial.command.linear[0] == pytest.approx(way, abs=0.01)
    assert trial.vessel.contacts == 1
    trial.run(15)
    assert trial.status().level is Level.OK
    assert trial.vessel.closed is None


def test_a_paused_boat_is_not_driven_but_is_warned(policies):
    trial = trial_at(policies, CLOSES - 10, (90, 30))
    trial.enable(False)
    trial.run(2)
    assert trial.value("error_code") == "water_closing"
    assert "closes at 266.6" in trial.status().warning
    trial.run(10)
    assert trial.status().level is Level.ERROR
    assert trial.command.is_zero


def test_a_boat_with_no_goal_leaves_before_the_water_closes(policies):
    trial = trial_at(policies, CLOSES - 60, (60, 30))
    trial.send(events.Canceled())
    trial.run(15)
    assert np.linalg.norm(trial.vessel.position - (60, 30)) < 2
    trial.run(80)
    assert trial.vessel.contacts == 0
    assert trial.vessel.position[0] < 40


def test_with_no_route_it_holds_station_and_names_what_is_closed(policies):
    trial = trial_at(policies, 1100, (30, 30), {"flow_drift": [0.2, 0.0]})
    trial.run(80)
    status = trial.status()
    assert (status.activity.state, status.level) == (State.NO_ROUTE, Level.ERROR)
    assert "shallow water" in status.activity.reason
    assert trial.vessel.contacts == 0


def test_a_new_goal_is_solved_with_the_same_closures():
    scenario = with_solver(dataclasses.replace(bar(), goal=fp.Goal((20, 10), 3)), alphas=[1])
    trial = trial_at(fp.solve(scenario), 60, (30, 30))
    trial.go_to((120, 40))
    trial.finish_solving(trial.stand)
    trial.arrive()
    assert State.WAITING in trial.states
