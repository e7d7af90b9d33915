"""Scenarios that solve in a moment, and ways to judge the result."""

import dataclasses
from datetime import datetime, timezone

import numpy as np

import flow_planner as fp
from flow_planner.model.flows import LambVortex, UniformFlow
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.simulation.flight import fly

NOON = datetime(2026, 3, 1, 12, tzinfo=timezone.utc)


def sea(flow=(), obstacles=(), vehicle=None, goal=((80, 50), 2), energy=None, start=None, **solver):
    """A square of 100 m."""
    defaults = {"alphas": [1]} | ({} if "nodes" in solver else {"resolution": 1})
    vehicle, settings = vehicle or fp.Vehicle(max_speed=2), fp.SolverSettings(**defaults | solver)
    domain = fp.Domain((0, 100), (0, 100))
    return fp.Scenario(domain, fp.Goal(*goal), vehicle, flow, obstacles, energy or fp.Energy(), start, solver=settings)


def lagoon(scale=1.0, **solver):
    """An island, a vortex and a drift, with every length times `scale`."""
    return fp.Scenario(
        fp.Domain((0, 100 * scale), (0, 60 * scale)),
        fp.Goal((85 * scale, 40 * scale), 3 * scale),
        fp.Vehicle(max_speed=2, radius=scale),
        [UniformFlow((0.2, 0)), LambVortex((35 * scale, 30 * scale), 40 * scale, 12 * scale)],
        [fp.Circle((60 * scale, 42 * scale), 8 * scale)],
        start=(10 * scale, 20 * scale),
        solver=fp.SolverSettings(**({} if "nodes" in solver else {"resolution": 1.5 * scale}) | solver),
    )


def box(x0, y0, x1, y1):
    return fp.Polygon([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])


def with_solver(scenario, **settings):
    return dataclasses.replace(scenario, solver=dataclasses.replace(scenario.solver, **settings))


def cost(alpha, time, energy):
    return alpha * time + (1 - alpha) * energy


def flown(scenario, policy, starts, time=0.0):
    """Return the time and energy of true flights, all of which must arrive."""
    flights = fly(scenario, policy, starts, time)
    assert [flight.outcome for flight in flights] == ["arrived"] * len(starts)
    return np.array([(flight.route.times[-1], flight.route.energies[-1]) for flight in flights])


def turning(times=None, velocities=None, **solver):
    """Open water, and five minutes of uneven steps of a current that turns and grows."""
    times = np.array([0, 10, 20, 35, 50, 70, 90, 120, 150, 180, 220, 260, 300] if times is None else times)
    if velocities is None:
        velocities = (0.3 + times / 500)[:, None] * np.column_stack([np.cos(times / 35), np.sin(times / 35)])
    samples = velocities[:, None, None, None] * np.ones((2, 2, 1, 1))
    flow = SampledFlow((0, 100), (0, 100), samples, times=NOON.timestamp() + times, dated=True)
    parts = fp.Domain((0, 100), (0, 100)), fp.Goal((60, 55), 2), fp.Vehicle(max_speed=1.5), flow
    return fp.Scenario(*parts, energy=fp.Energy(0.2), start=(25, 40), solver=fp.SolverSettings(**solver), forecast=True)


def gate(**solver):
    """A strait whose stream is twice the boat's speed: foul until 80 s, fair from 120 s to 180 s, then slack."""
    x, speeds = np.array([0, 30, 45, 55, 70, 100]), np.array([-4, -4, 4, 4, 0, 0])
    samples = np.multiply.outer(np.outer(speeds, [0, 0, 1, 1, 0, 0]), np.ones((2, 1, 1)) * [1, 0])
    flow = SampledFlow(x, (0, 40), samples, times=NOON.timestamp() + np.array([0, 80, 120, 180, 200, 300]), dated=True)
    parts = fp.Domain((0, 100), (0, 40)), fp.Goal((90, 20), 2), fp.Vehicle(max_speed=2), flow
    shores, settings = [fp.Circle((50, 0), 14), fp.Circle((50, 40), 14)], fp.SolverSettings(**solver)
    return fp.Scenario(*parts, shores, fp.Energy(0.1), start=(10, 20), solver=settings, forecast=True)


def straight_mission(alphas=(0, 0.5, 1), flow=(), obstacles=(), battery=None, scale=1, **stop):
    """From (10, 50) by a stop at (50, 50) to (90, 50). At 1 + v² watts, 1 m/s is cheapest, and 2 m/s fastest."""
    start, place, end = scale * np.array([(10, 50), (50, 50), (90, 50)])
    parts = fp.Domain((0, 100 * scale), (0, 100 * scale)), fp.Goal(end, 2 * scale), fp.Vehicle(max_speed=2)
    mission = {"stops": [fp.Stop("A", place, **stop)], "battery": battery}
    solver = fp.SolverSettings(alphas=alphas, resolution=2.5 * scale)
    return fp.Scenario(*parts, flow, obstacles, fp.Energy(1), start, solver=solver, **mission)
