"""The closed-form controls against brute force."""

import numpy as np
import pytest
from small_worlds import sea

import flow_planner as fp
from flow_planner.numerics.scheme.actuator import make_actuator, steer_along, steer_down
from flow_planner.numerics.scheme.problem import discrete_controls

VEHICLES = {
    "ball": fp.Vehicle(max_speed=2),
    "box": fp.Vehicle(control_bounds=[[-0.5, 2], [-1, 1]]),
    "skewed": fp.Vehicle(control_bounds=[[-2, 2], [-2, 2]], steering=[[1, 0.5], [-0.2, 0.6]]),
    "three thrusters": fp.Vehicle(control_bounds=[[-1, 1]] * 3, steering=[[1, -0.5, -0.5], [0, 0.87, -0.87]]),
}


def trials(name, exponent):
    scenario = sea(vehicle=VEHICLES[name], energy=fp.Energy(exponent=exponent))
    rng = np.random.default_rng(0)
    for _ in range(30):
        flow, direction = np.zeros((2, 4))
        flow[:2], direction[:2] = rng.uniform(-0.3, 0.3, 2), rng.normal(size=2)
        yield scenario, make_actuator(scenario), 10 ** rng.uniform(-2, 2), flow, direction


@pytest.mark.parametrize("exponent", [1, 1.5, 2, 3])
@pytest.mark.parametrize("name", VEHICLES)
def test_steering_down_makes_the_most_progress_for_its_cost(name, exponent):
    rivals = discrete_controls(sea(vehicle=VEHICLES[name]), 21 if name == "three thrusters" else 81)
    for scenario, actuator, time_cost, flow, descent in trials(name, exponent):
        control = steer_down(actuator, time_cost, flow, descent, np.inf)[: rivals.shape[1]]
        controls = np.vstack([control, rivals])
        progress = (flow[:2] + controls @ scenario.steering.T) @ descent[:2]
        worth = progress / (time_cost + np.linalg.norm(controls, axis=1) ** exponent)
        np.testing.assert_allclose(scenario.vehicle.limit(control), control)
        assert worth[0] >= 0.998 * worth.max()


@pytest.mark.parametrize("exponent", [1, 1.5, 2, 3])
@pytest.mark.parametrize("name", ["ball", "box", "skewed"])
def test_steering_along_holds_the_track_at_the_cheapest_speed(name, exponent):
    for scenario, actuator, time_cost, flow, heading in trials(name, exponent):
        control = steer_along(actuator, time_cost, flow, heading, np.inf)[:2]
        track, velocity = heading[:2] / np.linalg.norm(heading), flow[:2] + scenario.steering @ control
        np.testing.assert_allclose(velocity / np.linalg.norm(velocity), track, atol=1e-9)
        speeds = np.append(np.linalg.norm(velocity), np.linspace(0.01, 5, 2000))
        controls = np.linalg.solve(scenario.steering, (speeds[:, None] * track - flow[:2]).T).T
        per_metre = (time_cost + np.linalg.norm(controls, axis=1) ** exponent) / speeds
        assert (
            per_metre[0] <= 1.002 * per_metre[np.isclose(scenario.vehicle.limit(controls), controls).all(axis=1)].min()
        )
