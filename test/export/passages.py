"""Flights made by hand, and a judge of legs that shares no code with what chose them."""

import itertools
from types import SimpleNamespace

import numpy as np
import pyproj
from small_worlds import NOON

import flow_planner as fp
from flow_planner.export.formats import write_passage
from flow_planner.export.passage import plan_passage
from flow_planner.model.sampled_flow import SampledFlow

EARTH, DATE_LINE = pyproj.Geod(ellps="WGS84"), fp.Origin(179.99, 60)


def waters(goal, flow=(), obstacles=(), size=2000, margin=0, vehicle=None, z=None, radius=10, by=None, **more):
    parts = fp.Domain((-size, size), (-size, size), z), fp.Goal(goal, radius, by), vehicle or fp.Vehicle(2, radius=1)
    return fp.Scenario(*parts, flow, obstacles, solver=fp.SolverSettings(margin=margin), **{"origin": DATE_LINE} | more)


def stream(times, speeds, **more):
    """The same eastward flow everywhere."""
    samples = np.multiply.outer(speeds, np.ones((2, 2, 1, 1)) * [1, 0])
    return SampledFlow((-1, 1), (-1, 1), samples, times=NOON.timestamp() + np.array(times), dated=True, **more)


def flight(scenario, times, corners, samples=200):
    """Pass through the corners at those times."""
    moments = np.unique([*np.linspace(0, times[-1], samples), *times])
    points = np.column_stack([np.interp(moments, times, axis) for axis in np.transpose(corners)])
    middles = zip((points[1:] + points[:-1]) / 2, (moments[1:] + moments[:-1]) / 2, strict=True)
    pushes = np.diff(points, axis=0) / np.diff(moments)[:, None] - [scenario.flow_at(*each) for each in middles]
    controls = pushes @ np.linalg.pinv(scenario.steering).T
    return fp.Route.flown(scenario, moments, points, np.vstack([controls, 0 * controls[0]]), True)


def passage_of(scenario, times, corners, samples=200, **limits):
    return plan_passage(
        scenario, SimpleNamespace(resolution=1), flight(scenario, times, corners, samples), 0.0, **limits
    )


def drawn(origin, a, b, count=60):
    """Return a leg as a great circle, as a rhumb line, and straight in degrees."""
    share, east = np.linspace(0, 1, count), (b.lon - a.lon + 180) % 360 - 180
    course, _, length = EARTH.inv(a.lon, a.lat, b.lon, b.lat)
    circle = EARTH.fwd(*np.broadcast_arrays(a.lon, a.lat, course, share * length))[:2]
    mercator = pyproj.Proj(proj="merc", lon_0=a.lon, ellps="WGS84")
    rhumb = mercator(*np.linspace(mercator(a.lon, a.lat), mercator(b.lon, b.lat), count).T, inverse=True)
    plain = a.lon + share * east, a.lat + share * (b.lat - a.lat)
    heights = [] if a.z is None else [np.linspace(a.z, b.z, count)]
    return [np.column_stack([*origin.to_local(*line), *heights]) for line in (circle, rhumb, plain)]


def least_room(passage):
    scenario, legs = passage.scenario, itertools.pairwise(passage.waypoints)
    return min(scenario.clearance(np.concatenate(drawn(scenario.origin, *leg, 400))).min() for leg in legs)


def sailed(passage):
    """Keep to the stated speeds and waits. Return the seconds until the goal, and the velocities through the water."""
    scenario, now, pushes = passage.scenario, passage.departure, []
    for a, b in itertools.pairwise(passage.waypoints):
        points, seconds = drawn(scenario.origin, a, b, 9)[0], EARTH.inv(a.lon, a.lat, b.lon, b.lat)[2] / b.speed
        pushes += [-scenario.flow_at(points[0], time) for time in np.linspace(now, now + a.wait, 9 * bool(a.wait))]
        now += a.wait
        if seconds:
            ways = zip(points, np.gradient(points, seconds / 8, axis=0), now + np.linspace(0, seconds, 9), strict=True)
            pushes += [velocity - scenario.flow_at(point, time) for point, velocity, time in ways]
        now += seconds
    last_leg = drawn(scenario.origin, a, b, 100_001)[0]
    return now - seconds * np.mean(scenario.goal.gap(last_leg) < 0) - passage.departure, np.array(pushes)


def local(passage):
    """Return the waypoints in the scenario's frame."""
    points = passage.waypoints
    return np.array(
        [[*passage.scenario.origin.to_local(p.lon, p.lat), *([] if p.z is None else [p.z])] for p in points]
    )


def mission_rows(passage, folder):
    """Return the frame, the command and the seven parameters of each item of a .waypoints file, after home."""
    write_passage(folder / "r.waypoints", passage)
    return np.loadtxt(folder / "r.waypoints", skiprows=2, ndmin=2)[:, 2:11]
