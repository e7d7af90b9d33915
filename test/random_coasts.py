"""Seeded random coasts with creeks and piers barely wide enough, and shortest routes by a visibility graph."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

import flow_planner as fp
from flow_planner.model.flows import UniformFlow


def random_coast(seed, drift=0.0, **solver):
    """Return a scenario, its water, and starts along its creeks. The vehicle's speed is 1."""
    rng = np.random.default_rng(seed)
    size = 10 ** rng.uniform(2, 4.3)
    hull, whole = size * 10 ** rng.uniform(-3.8, -2.5), shapely.box(0, 0, size, size)
    bays = shapely.buffer(shapely.points(rng.uniform(0, size, (4, 2))), size * rng.uniform(0.08, 0.3, 4), quad_segs=2)
    goal = shapely.get_coordinates((bays[0] & whole).centroid)[0]
    creeks = [
        shapely.LineString([shapely.get_coordinates(bay.centroid)[0], *rng.uniform(0.02, 0.98, (2, 2)) * size])
        for bay in bays
    ]
    channels = shapely.buffer(creeks, hull * rng.choice([3.02, 3.02, 5, 12], 4), join_style="bevel", cap_style="square")
    water = shapely.union_all([*bays, *channels])
    for _ in range(6):  # A thin wall with one gap.
        centre, along = rng.uniform(0, size, 2), np.exp(1j * rng.uniform(0, np.pi))
        ends = centre + np.outer([-size / 4, -3.1 * hull, 3.1 * hull, size / 4], [along.real, along.imag])
        wall = shapely.MultiLineString([ends[:2], ends[2:]]).buffer(hull / 20, cap_style="flat")
        water -= wall if wall.distance(shapely.Point(goal)) > size / 30 else shapely.Polygon()
    land = shapely.get_parts(whole.buffer(size / 10) - water)
    scenario = fp.Scenario(
        fp.Domain((0, size), (0, size)),
        fp.Goal(goal, size / 200),
        fp.Vehicle(max_speed=1, radius=hull),
        [UniformFlow(drift * np.array([0.6, -0.8]))] if drift else [],
        [fp.Polygon(part.exterior.coords, [ring.coords for ring in part.interiors]) for part in land],
        solver=fp.SolverSettings(**{"alphas": [1]} | solver),
    )
    along_creeks = [shapely.line_interpolate_point(creek, rng.random(6), normalized=True) for creek in creeks]
    starts = np.concatenate([shapely.get_coordinates(along_creeks), rng.uniform(0, size, (30, 2))])
    return scenario, water, starts


def shortest(scenario, water, room, starts):
    """Return each start's distance to the goal's rim through water with this much room; infinite with no way."""
    box = shapely.box(*scenario.domain.lower, *scenario.domain.upper)
    free = water.buffer(-room, quad_segs=3) & box.buffer(scenario.vehicle.radius - room)
    points = np.concatenate([[scenario.goal.position], starts, shapely.get_coordinates(free)])
    free = free.buffer(1e-6 * room)
    shapely.prepare(free)
    first, second = np.triu_indices(len(points), 1)
    seen = shapely.covers(free, shapely.linestrings(np.stack([points[first], points[second]], axis=1)))
    lengths = np.zeros((len(points), len(points)))
    lengths[first, second] = seen * np.linalg.norm(points[first] - points[second], axis=1)
    return dijkstra(lengths, directed=False, indices=0)[1 : 1 + len(starts)] - scenario.goal.radius
