"""Scenarios in which water opens and closes, and an account of where that is which shares no code with the product."""

import dataclasses

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from small_worlds import box

import flow_planner as fp
from flow_planner.model.flows import LambVortex, UniformFlow

TIDE_PERIOD = 400.0


def causeway(when=((0, 60), (70, 300)), thickness=2.0, way_round=True, **changes):
    """A wall at x = 70 with a bridge in it. Through that the goal is 59.5 s away, and round the wall about 117 s."""
    west, east = 70 - thickness / 2, 70 + thickness / 2
    walls = [box(west, -1, east, 17), box(west, 23, east, 120 if way_round else 141)]
    scenario = fp.Scenario(
        fp.Domain((0, 140), (0, 140)),
        fp.Goal((130, 20), 1),
        fp.Vehicle(max_speed=2),
        obstacles=walls,
        start=(10, 20),
        solver=fp.SolverSettings(alphas=[1]),
        closures=fp.Closure(box(west, 16.5, east, 23.5), when, "the bridge"),
    )
    return dataclasses.replace(scenario, **changes)


def tide_at(time):
    return 1 - np.cos(2 * np.pi * np.asarray(time) / TIDE_PERIOD)


def bar(**changes):
    """A bar from x = 40 to 100 that floats the boat from 133 s to 267 s of each 400. It takes 60 s to cross."""
    times = np.arange(0, 3 * TIDE_PERIOD + 1, 2.0)
    scenario = fp.Scenario(
        fp.Domain((0, 160), (0, 60)),
        fp.Goal((140, 30), 3),
        fp.Vehicle(max_speed=1, draught=2),
        energy=fp.Energy(idle=5, coefficient=40, exponent=3),
        start=(10, 30),
        solver=fp.SolverSettings(alphas=[0, 1], margin=1),
        forecast=True,
        water_level=fp.WaterLevel(fp.SampledField(times, tide_at(times)), [fp.Shoal(box(40, -5, 100, 65), 0.5)], 6.0),
    )
    return dataclasses.replace(scenario, **changes)


def random_closures(seed):
    """Return a scenario with timed discs, thin gates, a shoal and a moving storm, and `is_closed(points, times)`."""
    rng = np.random.default_rng(seed)

    def spans():
        return np.cumsum(rng.uniform(8, 70, (3, 2))).reshape(3, 2) - 20

    discs = [(rng.uniform(15, 85, 2), rng.uniform(5, 22), spans()) for _ in range(2)]
    gates = [(rng.uniform(25, 75), rng.choice([0.05, 1.0, 12.0]), spans()) for _ in range(2)]
    axis, times = np.linspace(0, 100, 11), np.linspace(0, 400, 21)
    centres = rng.uniform(0, 100, 2) + np.outer(times - rng.uniform(20, 120), rng.uniform(-1.2, 1.2, 2))
    x, y = (axis[None] - centres[:, [k]] for k in (0, 1))
    seas = 4 * np.exp(-(x[:, :, None] ** 2 + y[:, None] ** 2) / 30**2)
    tide = 1 + np.sin(times / 25 + rng.uniform(0, 6))
    shoal = rng.uniform(20, 80, 2), rng.uniform(10, 25)

    closures = [fp.Closure(fp.Circle(centre, radius), when) for centre, radius, when in discs]
    closures += [fp.Closure(box(x, -5, x + width, 105), when) for x, width, when in gates]
    closures += [fp.Limit(fp.SampledField(times, seas, axis, axis), above=2.5)] * (seed % 2)
    scenario = fp.Scenario(
        fp.Domain((0, 100), (0, 100)),
        fp.Goal((92, 50), 3),
        fp.Vehicle(max_speed=2, draught=1.5, radius=0.5 * (seed % 3)),
        [UniformFlow(rng.uniform(-0.4, 0.4, 2)), LambVortex(rng.uniform(20, 80, 2), 60, 20)],
        fp.Circle((50, 12), 8),
        fp.Energy(idle=0.5),
        solver=fp.SolverSettings(alphas=[0, 1], phases=None if seed % 4 else 30),
        forecast={"end": 400},
        closures=closures,
        water_level=fp.WaterLevel(fp.SampledField(times, tide), [fp.Shoal(fp.Circle(*shoal), 0.6)]),
    )

    def is_closed(points, at):
        def during(when):
            return ((when[:, :1] < at) & (at < when[:, 1:])).any(axis=0)

        def within(centre, radius):
            return np.linalg.norm(points - centre, axis=1) < radius + hull

        hull, next_x = scenario.vehicle.radius, np.append(points[1:, 0], points[-1, 0])
        west, east = np.minimum(points[:, 0], next_x) - hull, np.maximum(points[:, 0], next_x) + hull
        closed = [within(centre, radius) & during(when) for centre, radius, when in discs]
        closed += [(east > x) & (west < x + width) & during(when) for x, width, when in gates]
        closed += [within(*shoal) & (np.interp(at, times, tide, right=0) + 0.6 < 1.5)]
        height = RegularGridInterpolator((times, axis, axis), seas, bounds_error=False)(np.column_stack([at, points]))
        return np.any([*closed, (height > 2.5) & bool(seed % 2)], axis=0)

    return scenario, is_closed
