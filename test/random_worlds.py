"""Seeded random scenarios with all that makes planning hard: thin walls, sinks, strong currents, odd scales."""

import numpy as np

import flow_planner as fp
from flow_planner.model.flows import LambVortex, SpiralFlow, UniformFlow


def random_world(seed, **solver):
    rng = np.random.default_rng(seed)
    size, speed = 10 ** rng.uniform(-1, 5), 10 ** rng.uniform(-1, 1)
    corner = size * rng.uniform(-3, 3, 2)
    sides = size * np.array([1, rng.uniform(0.5, 1)])

    def place():
        return corner + sides * rng.uniform(0.05, 0.95, 2)

    flow = [UniformFlow(speed * rng.normal(0, rng.choice([0.1, 0.3, 0.7]), 2))]
    for _ in range(rng.integers(4)):
        radius = size * rng.uniform(0.05, 0.2)
        flow.append(LambVortex(place(), 10 * radius * speed * rng.normal(0, 0.7), radius))
    if rng.random() < 0.4:
        matrix = np.array([[-1, 2], [-2, -1]]) / size
        flow.append(SpiralFlow(matrix, place(), speed=speed * rng.uniform(0.2, 0.6), softening=0.01))

    obstacles = [fp.Circle(place(), size * rng.uniform(0.002, 0.12)) for _ in range(rng.integers(5))]
    for _ in range(rng.integers(4)):
        start, end = place(), place()
        obstacles.append(fp.Polygon([start, end, end + size * rng.normal(0, rng.choice([1e-5, 0.1]), 2)]))

    hull = size * rng.choice([0, 0.005, 0.02])
    limits = {"max_speed": speed} if rng.random() < 0.5 else {"control_bounds": [[-speed, speed]] * 2}
    exponent = rng.choice([1.5, 2, 2, 3])
    energy = fp.Energy(idle=10 ** rng.uniform(-3, 0) * speed**exponent, exponent=exponent)
    while True:
        try:
            scenario = fp.Scenario(
                fp.Domain(*zip(corner, corner + sides, strict=True)),
                fp.Goal(place(), size * rng.uniform(0.005, 0.04)),
                fp.Vehicle(radius=hull, **limits),
                flow,
                obstacles,
                energy,
                solver=fp.SolverSettings(**{"alphas": [0, 1]} | solver),
            )
        except fp.InputError:
            continue
        if scenario.clearance(scenario.goal.position) > 0.02 * size:
            return scenario


def random_points(scenario, count, seed=0):
    return np.random.default_rng(seed).uniform(scenario.domain.lower, scenario.domain.upper, (count, scenario.dims))
