"""Seeded scenarios with areas of every shape and width, and a judge of speeds that does not use the solver's map."""

import dataclasses

import numpy as np
from small_worlds import turning

import flow_planner as fp
from flow_planner.model.flows import LambVortex, UniformFlow

HUMP = [(0, 10), (0.4, 14), (0.8, 30), (1.1, 90), (1.5, 95), (2, 130), (3.5, 500)]
VEHICLES = [
    fp.Vehicle(max_speed=2),
    fp.Vehicle(control_bounds=[(-1.5, 1.5), (-1, 1)]),
    fp.Vehicle(control_bounds=[(-1, 1), (-1, 1)], steering=[[1.5, 0.4], [0, 1.2]]),
]


def random_area(rng, centre, dims):
    rules = {"speed_limit": rng.uniform(0.5, 1.4), "avoid": rng.choice([None, None, 3])}
    if rng.random() < 0.3:
        return fp.Area(fp.Circle(centre, rng.uniform(3, 15)), **rules)
    half = rng.uniform(10, 60) + 1j * 10 ** rng.uniform(-2, 1.1)
    corners = np.array([half, -half.conjugate(), -half, half.conjugate()]) * np.exp(1j * rng.uniform(0, np.pi))
    z = (centre[2] - rng.uniform(0.1, 8), centre[2] + rng.uniform(0.1, 8)) if dims == 3 else None
    return fp.Area(fp.Polygon(centre[:2] + np.column_stack([corners.real, corners.imag]), z=z), **rules)


def ruled_sea(seed):
    """The seed's remainders choose the flow, the vehicle and the power. One area is at the goal."""
    rng, kind = np.random.default_rng(seed), ("steady", "periodic", "forecast", "3-D")[seed % 4]
    dims, drift = 3 if kind == "3-D" else 2, rng.uniform(-0.2, 0.2, 2)
    domain = fp.Domain((0, 100), (0, 100), (-20, 0) if dims == 3 else None)
    goal = np.append(rng.uniform(70, 90, 2), -10)[:dims]
    centres = [goal + rng.uniform(-2, 2, dims), *rng.uniform(domain.lower + 5, domain.upper - 5, (4, dims))]
    flows = {
        "steady": [UniformFlow(drift), LambVortex((40, 50), 12, 15)],
        "periodic": fp.FunctionFlow(lambda points, time: 0 * points + drift * np.cos(time * np.pi / 60), 120),
        "forecast": turning(np.array([0, 200, 400, 900]), rng.uniform(-0.2, 0.2, (4, 2))).flow,
        "3-D": UniformFlow((*drift, 0)),
    }
    return fp.Scenario(
        domain,
        fp.Goal(goal, 2),
        VEHICLES[seed % 3 if dims == 2 else 0],
        flows[kind],
        [fp.Circle((45, 60, -10)[:dims], 8)],
        fp.Energy(table=HUMP) if seed // 4 % 2 else fp.Energy(10, 20, 3),
        start=(10, 12, -4)[:dims],
        solver=fp.SolverSettings(
            alphas=[0, 1], resolution=5 if dims == 3 else 2.5, preferred_clearance=6 * (seed % 5 > 2) or None
        ),
        forecast=kind == "forecast",
        areas=[random_area(rng, centre, dims) for centre in centres],
    )


def without_rules(scenario):
    return dataclasses.replace(
        scenario, areas=[], solver=dataclasses.replace(scenario.solver, preferred_clearance=None)
    )


def limits_at(scenario, points):
    limits = [np.where(area.shape.contains(points), area.speed_limit or np.inf, np.inf) for area in scenario.areas]
    return np.min(limits, axis=0)


def speeds_of(scenario, controls):
    return np.linalg.norm(np.asarray(controls) @ scenario.steering.T, axis=-1)


def most_of_limit(scenario, positions, controls, samples=100):
    """Return the greatest ratio of speed to limit on a track, on which each control is held until the next position."""
    shares = np.linspace(0, 1, samples)[:, None, None]
    points = (positions[:-1] + shares * np.diff(positions, axis=0)).reshape(-1, scenario.dims)
    return (speeds_of(scenario, controls[:-1]) / limits_at(scenario, points).reshape(samples, -1)).max()
