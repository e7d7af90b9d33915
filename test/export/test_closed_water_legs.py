"""Exported legs in water that opens and closes."""

import itertools

import numpy as np
import pytest
from closing_water import TIDE_PERIOD, bar, tide_at
from passages import DATE_LINE, EARTH, drawn

import flow_planner as fp
from flow_planner.export.autopilots import OPENCPN, ROVER
from flow_planner.export.notes import facts
from flow_planner.export.passage import plan_passage


@pytest.fixture(scope="module")
def policies():
    return fp.solve(bar(origin=DATE_LINE))


@pytest.mark.parametrize("autopilot", [OPENCPN, ROVER], ids=["plotter", "rover"])
@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize(("start", "leave"), [((36, 30), 0.0), ((10, 10), 200.0)])
def test_the_legs_wait_for_the_tide(policies, start, leave, alpha, autopilot):
    policy, now = policies.select(alpha), leave
    passage = plan_passage(policies.scenario, policy, policy.route(start, leave), leave, autopilot=autopilot)
    for a, b in itertools.pairwise(passage.waypoints):
        x, seconds = drawn(DATE_LINE, a, b, 400)[0][:, 0], EARTH.inv(a.lon, a.lat, b.lon, b.lat)[2] / b.speed
        assert not (a.wait and 40 < x[0] < 100)
        times = now + a.wait + np.linspace(0, seconds, 400)
        assert (tide_at(times[(x > 40) & (x < 100)]) >= 1.5).all()
        now = times[-1]
    assert now % TIDE_PERIOD > TIDE_PERIOD / 3 + 97
    assert any(line.startswith("Closed water: keep to the times") for line in facts(passage))
