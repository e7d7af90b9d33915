"""Tides that outrun the vehicle, on the default grid."""

import numpy as np
import pytest
from small_worlds import flown

import flow_planner as fp

PERIOD = 1000.0
RATE = 2 * np.pi / PERIOD


def tideway(strength, goal):
    return fp.Scenario(
        fp.Domain((-900, 900), (-150, 150)),
        goal,
        fp.Vehicle(max_speed=1),
        fp.FunctionFlow(lambda points, time: np.outer(strength(points[:, 0]) * np.sin(RATE * time), [1, 0]), PERIOD),
        energy=fp.Energy(5, 35, 3),
        solver=fp.SolverSettings(alphas=[1]),
    )


@pytest.mark.long
def test_the_least_time_in_an_open_tide_is_met_at_every_hour():
    scenario = tideway(lambda x: 1.8 + 0 * x, fp.Goal((60, 50), 2))
    policy, start, times = fp.solve(scenario)[0], np.array([-70, -40]), np.arange(0.1, 1000, 0.1)
    for leaving in np.arange(12) * PERIOD / 12:
        carried = 1.8 / RATE * (np.cos(RATE * leaving) - np.cos(RATE * (leaving + times)))
        least = times[scenario.goal.gap(start + np.outer(carried, [1, 0])) <= times][0]
        assert policy.predict(start, leaving).time == pytest.approx(least, rel=0.01)


@pytest.mark.long
def test_the_fastest_policy_waits_for_a_race_to_slacken():
    scenario = tideway(lambda x: -2 * np.exp(-((x / 40) ** 2)), fp.Goal((100, 0), 3))
    policy = fp.solve(scenario)[0]
    (seconds, energy), (later, _) = (flown(scenario, policy, [(-90, 0)], leaving)[0] for leaving in (50, 250))
    assert seconds + 50 == pytest.approx(later + 250, abs=3)
    assert energy < 1.1 * (5 * 200 + 40 * later)  # Lying idle for the first 200 s, then going at full power.
