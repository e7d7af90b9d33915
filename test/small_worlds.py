"""Scenarios that solve in a moment, and ways to judge the result."""

import dataclasses

import numpy as np

import flow_planner as fp
from flow_planner.model.flows import LambVortex, UniformFlow
from flow_planner.simulation.flight import fly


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
