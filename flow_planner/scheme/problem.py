"""A scenario laid on a grid: everything that the kernels read, built the same way for solving and for steering."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.geometry.grid import Grid, lattice_edges, mesh_grid, neighbours_along, regular_grid, simplex_edges
from flow_planner.geometry.lattice import Lattice, lattice_points, make_lattice, padded, ragged
from flow_planner.geometry.walls import Walls, clearances, make_walls
from flow_planner.jit.vec import quad
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.scenario import Scenario
from flow_planner.scheme.actuator import make_actuator
from flow_planner.scheme.nodes import GOAL, OPEN, SOLID, Nodes
from flow_planner.scheme.step import World

# Longer steps blur the values less, by interpolating less often; shorter ones follow bends better.
STEP_CELLS = 2.0
# A step lasts at most this long, in units of the time in which the flow turns a radian.
MAX_TURN = 0.5
STEPS_PER_PERIOD = 16
MAX_NODES = 20_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the nodes are: a lattice of `counts` points, or a mesh of `points` and clear `simplices`."""

    spacing: float
    margin: float
    flow_counts: tuple[int, ...]
    phases: int = 1
    counts: tuple[int, ...] | None = None
    points: Any = None
    simplices: Any = None

    @property
    def node_count(self) -> int:
        """The number of nodes over all phases."""
        return self.phases * (math.prod(self.counts) if self.counts else len(self.points))


def inner_domain(domain: Domain, margin: float) -> Domain:
    """Return the box that the grid spans: the domain less the margin on every side."""
    if 2 * margin >= domain.size.min():
        raise InputError(f"leaves no room in a domain whose narrowest side is {domain.size.min():g} m", "solver.margin")
    return Domain(*zip(domain.lower + margin, domain.upper - margin, strict=True))


def sample_flow(scenario: Scenario, layout: Layout) -> Array:
    """Return the flow on the layout's flow lattice, indexed [phase, (z,) y, x, component]."""
    points = lattice_points(scenario.domain, layout.flow_counts)
    times = np.arange(layout.phases) * (scenario.period or 0.0) / layout.phases
    samples = np.array([scenario.flow_at(points, time) for time in times])
    return samples.reshape(layout.phases, *layout.flow_counts[::-1], scenario.dims)


class Problem:
    """The `world` and `nodes` of a scenario on a layout. A `finer` problem lends its walls and its flow."""

    def __init__(self, scenario: Scenario, layout: Layout, finer: "Problem | None" = None) -> None:
        self.scenario, self.layout = scenario, layout
        domain, goal, settings = scenario.domain, scenario.goal, scenario.solver
        self._inner = inner_domain(domain, layout.margin)
        self.points = lattice_points(self._inner, layout.counts) if layout.counts else layout.points
        reach = STEP_CELLS * layout.spacing
        self._walls: Walls = finer.world.walls if finer else make_walls(scenario, reach + layout.margin)
        self._room = clearances(self._walls, self.points, self.points, 2 * reach + layout.margin)
        self._free = (self._room >= layout.margin) & ~scenario.blocked(self.points)
        self.world: World = World(
            grid=self._regular_grid(layout.counts) if layout.counts else self._mesh_grid(),
            flow_lattice=finer.world.flow_lattice if finer else self._lattice(domain, layout.flow_counts),
            flow=finer.world.flow if finer else self._flow_table(),
            walls=self._walls,
            actuator=make_actuator(scenario),
            options=padded(
                discrete_controls(scenario, settings.controls) if settings.controls else compass(domain.dims)
            ),
            is_discrete=settings.controls is not None,
            dims=domain.dims,
            lower=quad(self._inner.lower, -math.inf),
            upper=quad(self._inner.upper, math.inf),
            goal=quad(goal.position),
            # Routes aim inside the rim: one that only grazed it would miss at the least error.
            goal_radius=goal.radius - min(0.1 * layout.spacing, 0.025 * goal.radius),
            spacing=layout.spacing,
            reach=reach,
            time_step=settings.time_step or 0.0,
            margin=layout.margin,
        )

    @cached_property
    def nodes(self) -> Nodes:
        """The grid's sites, as the solver's sweeps need them."""
        sites = padded(self.points)
        sites[:, 3] = self._room
        in_goal = np.linalg.norm(self.points - self.scenario.goal.position, axis=1) <= self.world.goal_radius
        kinds = np.where(self._free, np.where(in_goal, GOAL, OPEN), SOLID).astype(np.uint8)
        if self.layout.counts:
            edges = lattice_edges(self.layout.counts)
        else:
            edges = np.unique(np.sort(simplex_edges(self.layout.simplices).reshape(-1, 2), axis=1), axis=0)
        neighbours = neighbours_along(edges[self._free[edges].all(axis=1)], len(sites))
        return Nodes(sites, kinds, neighbours, (self.scenario.period or 0.0) / self.layout.phases)

    @cached_property
    def kinds(self) -> Any:
        """Whether each node, over all phases, is `SOLID`, `OPEN` or `GOAL`."""
        return np.tile(self.nodes.kinds, self.layout.phases)

    @cached_property
    def near_goal(self) -> Any:
        """Whether each node is within a few steps of the goal."""
        return np.tile(self.scenario.goal.gap(self.points) < 3 * self.world.reach, self.layout.phases)

    def frontier(self, costs: Any) -> Any:
        """Return the nodes with no route that lie near the goal or beside a node that has one."""
        lost = np.flatnonzero((costs >= 1) & (self.kinds == OPEN))
        sites, (starts, items) = lost % len(self.points), self.nodes.neighbours
        owners, serial = ragged(starts[sites + 1] - starts[sites])
        beside = costs[(lost - sites)[owners] + items[starts[sites][owners] + serial]] < 1
        chosen = self.near_goal[lost]
        chosen[owners[beside]] = True
        return lost[chosen]

    @cached_property
    def typical_flow(self) -> float:
        """The flow's mean speed."""
        return float(np.linalg.norm(self.world.flow[:: 1 + len(self.world.flow) // 2000, :3], axis=1).mean())

    @cached_property
    def sure_speed(self) -> float:
        """The speed through the water that the vehicle can make in every direction, less a tenth."""
        scenario, actuator = self.scenario, self.world.actuator
        gains = padded(compass(scenario.dims) @ scenario.steering)
        in_box = np.maximum(gains * actuator.low, gains * actuator.high).sum(axis=1)
        return 0.9 * float(np.minimum(in_box, actuator.max_thrust * np.linalg.norm(gains, axis=1)).min())

    def _lattice(self, domain: Domain, counts: tuple[int, ...]) -> Lattice:
        return make_lattice(domain, counts, self.scenario.period, self.layout.phases)

    def _regular_grid(self, counts: tuple[int, ...]) -> Grid:
        domain = self._inner
        free = self._free.reshape(counts[::-1])
        usable, cells = np.zeros_like(free), (slice(None, -1),) * domain.dims
        corners = itertools.product((slice(None, -1), slice(1, None)), repeat=domain.dims)
        usable[cells] = np.all([free[corner] for corner in corners], axis=0)
        usable = usable.ravel()
        half = domain.size / (np.array(counts) - 1) / 2
        needed = float(np.linalg.norm(half)) + self.scenario.solver.margin
        doubtful = np.flatnonzero(usable & (self._room < 2 * needed))
        centres = self.points[doubtful] + half
        usable[doubtful] = clearances(self._walls, centres, centres, needed) >= needed
        return regular_grid(self._lattice(domain, counts), usable)

    def _mesh_grid(self) -> Grid:
        scenario, layout = self.scenario, self.layout
        return mesh_grid(self._inner, self.points, layout.simplices, layout.spacing, scenario.period, layout.phases)

    def _flow_table(self) -> Any:
        scenario, layout = self.scenario, self.layout
        flow = sample_flow(scenario, layout)
        steps = scenario.domain.size / (np.array(layout.flow_counts) - 1)
        shear = sum((np.gradient(flow, step, axis=-2 - axis) ** 2).sum(axis=-1) for axis, step in enumerate(steps))
        slowest = 1e-6 * scenario.vehicle.top_speed(scenario.dims) / layout.spacing
        table = padded(flow.reshape(-1, scenario.dims), np.float32)
        table[:, 3] = np.maximum(
            np.sqrt(shear).ravel() / MAX_TURN, max(slowest, STEPS_PER_PERIOD / (scenario.period or math.inf))
        )
        return table


def compass(dims: int) -> Array:
    """Return unit vectors spread over the circle or the sphere."""
    if dims == 2:
        angles = np.arange(16) * np.pi / 8
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)
    steps = np.array([step for step in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(step)])
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)


def discrete_controls(scenario: Scenario, per_axis: int) -> Array:
    """Return `per_axis` even values of each control, in every combination; those outside a ball move onto it."""
    actuator = make_actuator(scenario)
    axes = np.linspace(actuator.low, actuator.high, per_axis).T[: scenario.steering.shape[1]]
    return np.unique(scenario.vehicle.limit(np.array(list(itertools.product(*axes)))), axis=0)
