"""The obstacles of a 3-D scenario as shaded faces."""

from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.obstacles import Circle, Obstacle, segments
from flow_planner.model.prisms import Prism
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import even_axes

COLUMNS, HALVINGS, BANDS = 48, 8, 14
LIGHT = np.array([-0.35, -0.55, 0.76])


def faces(scenario: Scenario) -> tuple[Array, Array]:
    """Return quadrilaterals indexed [face, corner, axis], and how brightly each is lit, from 0 to 1."""
    balls = [_sphere(each) for each in scenario.obstacles if isinstance(each, Circle)]
    prisms = [_prism(each, scenario.domain) for each in scenario.obstacles if _has_heights(each, scenario.domain)]
    quads = np.concatenate([_columns(scenario), *balls, *prisms]).clip(scenario.domain.lower, scenario.domain.upper)
    # Lit as it is drawn, with a thin volume stretched to a cube.
    normals = np.cross(*((quads[:, 2:] - quads[:, :2]) / scenario.domain.size).transpose(1, 0, 2))
    areas = np.linalg.norm(normals, axis=1)
    return quads[areas > 0], 0.5 + 0.5 * normals[areas > 0] @ LIGHT / areas[areas > 0]


def _has_heights(obstacle: Obstacle, domain: Domain) -> bool:
    """Return whether a prism is drawn as it is. On the floor, a shoal or one of very many walls is drawn as columns."""
    if not isinstance(obstacle, Prism) or obstacle.z is None:
        return False
    return bool(obstacle.z[0] > domain.z[0] or (obstacle.kind != "shoal" and len(obstacle.surfaces()) < COLUMNS**2))


def _prism(prism: Any, domain: Domain) -> Array:
    """Return the walls, the roof and the floor, each facing out. A triangle has one corner twice."""
    low, high = np.clip(prism.z, *domain.z)
    if low == high:
        return np.empty((0, 4, 3))
    walls, triangles = segments(prism), prism.triangles
    left = (walls[:, 1] - walls[:, 0])[:, ::-1] * [-1e-6, 1e-6]
    walls = np.where(prism.contains(walls.mean(axis=1) + left)[:, None, None], walls, walls[:, ::-1])
    is_anticlockwise = np.linalg.det(triangles[:, 1:] - triangles[:, :1]) > 0
    roof = np.where(is_anticlockwise[:, None, None], triangles, triangles[:, ::-1])[:, [0, 1, 2, 2]]
    parts = (walls[:, [0, 1, 1, 0]], [low, low, high, high]), (roof, high), (roof[:, ::-1], low)
    return np.concatenate([np.dstack([plan, np.broadcast_to(z, plan.shape[:2])]) for plan, z in parts])


def _sphere(ball: Circle) -> Array:
    around, up = np.meshgrid(np.linspace(0, 2 * np.pi, 2 * BANDS + 1), np.linspace(-np.pi / 2, np.pi / 2, BANDS + 1))
    grid = ball.center + ball.radius * np.stack(
        [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1
    )
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 3)


def _columns(scenario: Scenario) -> Array:
    """Return the tops and the bare sides of whatever stands on the domain's floor."""
    domain = scenario.domain
    standing = [each for each in scenario.obstacles if not isinstance(each, Circle) and not _has_heights(each, domain)]
    x, y, _ = even_axes(domain, [COLUMNS + 1] * 3)
    places = np.stack(np.meshgrid((x[:-1] + x[1:]) / 2, (y[:-1] + y[1:]) / 2, indexing="ij"), axis=-1).reshape(-1, 2)
    floor, tops = domain.z[0], np.full(len(places), domain.z[0])
    for rise in domain.size[2] / 2.0 ** np.arange(1, HALVINGS + 1):
        probes = np.column_stack([places, tops + rise])
        tops += rise * np.any([each.contains(probes) for each in standing], axis=0)
    tops, quads = np.pad(tops.reshape(COLUMNS, COLUMNS), 1, constant_values=floor), []
    for i, j in np.argwhere(tops[1:-1, 1:-1] > floor):
        top, plan = tops[i + 1, j + 1], [(x[i], y[j]), (x[i + 1], y[j]), (x[i + 1], y[j + 1]), (x[i], y[j + 1])]
        quads.append([(*corner, top) for corner in plan])
        for side, low in enumerate((tops[i + 1, j], tops[i + 2, j + 1], tops[i + 1, j + 2], tops[i, j + 1])):
            a, b = plan[side], plan[(side + 1) % 4]
            quads += [[(*a, low), (*b, low), (*b, top), (*a, top)]] * bool(low < top)
    return np.reshape(quads, (-1, 4, 3))
