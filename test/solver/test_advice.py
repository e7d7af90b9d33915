"""A refusal names its cause, and what it advises works."""

import dataclasses
import re

import numpy as np
import pytest
from small_worlds import box, sea, with_solver

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.solver import limits
from flow_planner.solver.layout import lay_out

TIDE = fp.FunctionFlow(lambda points, time: 0 * points + 0.3 * np.sin(time / 10), 20 * np.pi)


@pytest.mark.parametrize("due", [700, 5000, 1e6])
def test_the_time_to_arrive_by_that_would_fit_does_and_is_nearly_the_latest(due, monkeypatch):
    def due_at(seconds):
        return sea(TIDE, goal=((80, 50), 2, seconds), resolution=5)

    monkeypatch.setattr(limits, "MAX_FORECAST_NODES", 21 * 21 * 400)
    for _ in range(2 if due > 1e5 else 1):  # That many steps are refused before there is a grid to count.
        with pytest.raises(fp.InputError, match="would fit") as refusal:
            lay_out(due_at(due))
        due = float(re.search(r"`goal.by` of (\S+) s", str(refusal.value))[1])
    assert 340 < lay_out(due_at(due)).layout.phases <= 400


def test_too_many_phases_are_blamed_on_that_setting(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FORECAST_NODES", 21 * 21 * 400)
    with pytest.raises(fp.InputError, match=r"`solver.phases: 360` would fit"):
        lay_out(sea(TIDE, goal=((80, 50), 2, 100), resolution=5, phases=500))


def test_a_slip_that_only_the_margin_shuts_is_blamed_on_the_margin_and_not_on_the_flow():
    piers = [box(70, 40, 95, 47), box(70, 53, 95, 60), box(90, 40, 95, 60)]
    slip = sea([UniformFlow((0.2, 0))], piers, goal=((85, 50), 1), resolution=None)
    assert np.isfinite(fp.solve(with_solver(slip, margin=2))[0].predict((10, 10)).time)
    with pytest.raises(fp.InputError, match=r"solver\.margin of 3\.5 m closes the way") as refusal:
        fp.solve(with_solver(slip, margin=3.5))
    assert "flow" not in str(refusal.value)


def test_in_a_geographic_scenario_places_are_given_in_degrees():
    scenario = dataclasses.replace(sea(obstacles=[box(10, 10, 30, 30)], resolution=4), origin=fp.Origin(10, 60))
    # A degree there is 55,800 m wide and 111,412 m tall.
    with pytest.raises(fp.InputError, match=r"lon 10\.00036, lat 60\.00018 \(20, 20\) is on land"):
        dataclasses.replace(scenario, start=(20, 20))
    with pytest.raises(
        fp.NoRouteError, match=r"lon 10\.00358, .* \(lon 10\.00000 to 10\.00179, lat 60\.00000 to 60\.0009"
    ):
        fp.solve(scenario)[0].command((200, 50))
    with pytest.raises(fp.InputError, match=r"start: \(1e\+12, 0\) is outside"):
        dataclasses.replace(scenario, start=(1e12, 0))
