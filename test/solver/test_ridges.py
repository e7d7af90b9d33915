"""Starts between two ways round, in flows that nearly match the vehicle's speed."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from small_worlds import with_solver

import flow_planner as fp
from flow_planner.model.flows import LambVortex, UniformFlow
from flow_planner.policy.policy_set import solved_of


def swift_water(seed):
    rng = np.random.default_rng(seed)
    while True:
        radii, places = rng.uniform(8, 20, 2), rng.uniform(2, 98, (4000, 2))
        flow = [LambVortex(rng.uniform(10, 90, 2), rng.uniform(-7, 7) * radius, radius) for radius in radii]
        islands = [fp.Circle(rng.uniform(10, 90, 2), rng.uniform(4, 9)) for _ in range(3)]
        goal = fp.Goal(rng.uniform(10, 90, 2), 1.5)
        if min(island.distance(goal.position[None])[0] for island in islands) < 3:
            continue
        scenario = fp.Scenario(
            fp.Domain((0, 100), (0, 100)),
            goal,
            fp.Vehicle(max_speed=1, radius=0.3),
            [*flow, UniformFlow(rng.uniform(-0.35, 0.35, 2))],
            islands,
            fp.Energy(0.02, 1, 3),
            solver=fp.SolverSettings(alphas=[1, 0.7, 0.3, 0.05, 0], margin=0.3),
        )
        if 0.8 < scenario.peak_flow(places) < 0.99:
            return scenario, places[(scenario.clearance(places) > 1.6) & (goal.gap(places) > 2)]


def on_ridges(policies, places):
    """Return the places around which the fastest policy's nodes steer different ways."""
    solved = solved_of(policies)
    around = solved.solutions[0].controls[KDTree(solved.problem.points).query(places, 6)[1], :2].astype(float)
    ways = around / (np.linalg.norm(around, axis=-1, keepdims=True) + 1e-9)
    return places[np.linalg.norm(ways.mean(axis=1), axis=-1) < 0.95]


@pytest.mark.parametrize("seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 10))])
def test_no_member_is_dominated_and_a_larger_margin_is_never_quicker(seed):
    scenario, places = swift_water(seed)
    policies, wary = fp.solve(scenario), fp.solve(with_solver(scenario, alphas=[1], margin=1.2))[0]
    starts = np.concatenate([on_ridges(policies, places)[:60], places[:20]])
    assert len(starts) > 30
    for start in starts:
        costs = np.array([policy.predict(start) for policy in policies])
        assert (costs[:, None] / costs[None]).min(axis=-1).max() < 1.01
        assert costs[0, 0] < 1.01 * wary.predict(start).time
