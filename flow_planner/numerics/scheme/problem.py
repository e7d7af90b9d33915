"""A scenario laid on a grid: everything that the kernels read, built the same way for solving and for steering."""

import copy
import dataclasses
import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.ragged import ragged
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.cells import Cells, layout_tree, make_cells
from flow_planner.numerics.grid.closure_table import CLOSES, OPENS, ClosureTable, final_closures, no_closures
from flow_planner.numerics.grid.flow_table import FlowTable, flows_at, make_flow_table
from flow_planner.numerics.grid.free_space import FreeSpace, axis_scales, compass
from flow_planner.numerics.grid.lattice import make_time_grid, padded
from flow_planner.numerics.grid.layout import Layout, NarrowWater, inner_domain
from flow_planner.numerics.grid.passages import Passages
from flow_planner.numerics.grid.rules import LIMIT, MOST_SHORE_FACTOR, Rules, make_rules, site_rules
from flow_planner.numerics.grid.walls import clearances
from flow_planner.numerics.jit.thread_pool import together
from flow_planner.numerics.jit.vec import quad
from flow_planner.numerics.scheme.actuator import make_actuator
from flow_planner.numerics.scheme.escape_times import make_closure_table
from flow_planner.numerics.scheme.nodes import GOAL, OPEN, SOLID, Nodes
from flow_planner.numerics.scheme.world import World

# Longer steps blur the values less, by interpolating less often; shorter ones follow bends better.
STEP_CELLS, FORMAT_1_STEP_CELLS = 3.0, 2.0
# A command may be held for as long as it takes to cover this share of the domain, or the hull's width if less.
HOLD_SHARE = 1 / 150
# A vehicle with no radius may also hold a climb for this many seconds, or this share of a crossing if that is less.
SLOW_HOLD, SLOW_HOLD_SHARE = 60.0, 1 / 30
# The trapezoidal rule will do while the flow changes along a step by less than this share of the top speed.
SMOOTH = 0.03


class Problem:
    """A scenario on a grid: the `world` and `nodes` that kernels read. The `flow` is sampled unless it is given.

    In a mission's leg, `arrival_costs` has for each weight the weighted cost of the later legs at each phase, less its
    least. `destination` is what messages call the goal.
    """

    def __init__(
        self,
        free_space: FreeSpace,
        layout: Layout,
        flow: FlowTable | None = None,
        cells: Cells | None = None,
        rules: Rules | None = None,
        closures: ClosureTable | None = None,
    ) -> None:
        self.free_space = free_space
        self.scenario = free_space.scenario
        self.layout = layout
        self.arrival_costs: dict[float, Array] = {}
        self.destination = "the goal"
        scenario, walls = free_space.scenario, free_space.walls
        goal = scenario.goal
        settings = scenario.solver
        inner = inner_domain(scenario.domain, layout.margin)
        self.cells = cells or make_cells(scenario, layout, walls)
        self.points = self.cells.points
        self.node_count = len(self.cells.points) * layout.phases
        self.passages = Passages(free_space, self.cells, layout.narrow_water)
        grid = self.cells.grid._replace(
            time_grid=make_time_grid(len(self.points), scenario.period, layout.phases, layout.times)
        )
        if flow is None:
            cell = grid.sizes[0, : scenario.dims].astype(float)
            flow = make_flow_table(scenario, layout, cell)
        if closures is None and scenario.schedule:
            closures = make_closure_table(free_space, self.cells, layout_tree(scenario, layout), flow)
        options = discrete_controls(scenario, settings.controls) if settings.controls else compass(scenario.dims)
        top_speed = scenario.vehicle.top_speed(scenario.dims)
        self.fastest = top_speed + float(max(flow.samples[:, :2].max(), -flow.samples[:, :2].min())) * 2**0.5
        due = math.inf if scenario.due is None or layout.times is None else scenario.due
        longest_run = min(self.fastest * grid.time_grid.interval, float(inner.size[:2].max()) / 4)
        self.world: World = World(
            grid=grid,
            flow=flow,
            walls=walls,
            rules=rules or make_rules(free_space, self.cells),
            closures=closures or no_closures(),
            actuator=make_actuator(scenario),
            options=padded(options),
            is_discrete=settings.controls is not None,
            dims=scenario.dims,
            lower=quad(inner.lower, -math.inf),
            upper=quad(inner.upper, math.inf),
            edge_margin=layout.margin,
            least_margin=settings.margin,
            goal=quad(goal.position),
            goal_radius=_aimed_radius(scenario, layout),
            step_cells=FORMAT_1_STEP_CELLS if layout.is_format_1 else STEP_CELLS,
            time_step=settings.time_step or 0.0,
            top_speed=top_speed,
            smooth_change=math.inf if settings.time_step or layout.is_format_1 else SMOOTH * top_speed,
            hold=safe_hold(scenario),
            longest_run=0.0 if layout.is_format_1 else longest_run,
            due=due,
            time_slack=due - float(layout.times[-1]) if due < math.inf else 0.0,
            climb_ratio=_climb_ratio(scenario, layout),
            climb_time=_climb_time(scenario),
        )

    def note_narrow_water(self, narrow_water: NarrowWater) -> None:
        """Record what a comparison of this grid with the probe has shown."""
        self.layout = dataclasses.replace(self.layout, narrow_water=narrow_water)
        self.passages = Passages(self.free_space, self.cells, narrow_water)

    def averaged(self) -> "Problem":
        """Return the steady problem on the same cells, in the flow's mean over a period."""
        flow = self.world.flow
        return self._steady(flow.samples.reshape(flow.time_grid.phases, -1, 4).mean(axis=0))

    def ended(self) -> "Problem":
        """Return the steady problem on the same cells, in the flow and the closures that a forecast ends with."""
        flow = self.world.flow
        return self.averaged() if self.scenario.period else self._steady(flow.samples[-flow.time_grid.rows :])

    def at_times(self, times: Array) -> "Problem":
        """Return the same aperiodic problem with other phases."""
        layout = dataclasses.replace(self.layout, phases=len(times), times=times)
        world = self.world
        return Problem(self.free_space, layout, world.flow, self.cells, world.rules, world.closures)

    def _steady(self, samples: Any) -> "Problem":
        steady = self.world.flow._replace(samples=samples, time_grid=make_time_grid(len(samples)))
        layout = dataclasses.replace(self.layout, phases=1, times=None)
        part = Problem(
            self.free_space, layout, steady, self.cells, self.world.rules, final_closures(self.world.closures)
        )
        part.longest_closure = self.longest_closure  # Its values go on into this problem's, in the same units.
        return part

    def window(self, times: Array) -> "Problem":
        """Return the problem whose nodes are the sites at the first of `times`, and whose steps end within the rest."""
        part = copy.copy(self)
        sites = len(self.points)
        part.world = self.world._replace(grid=self.world.grid._replace(time_grid=make_time_grid(sites, times=times)))
        part.nodes = self.nodes._replace(start=float(times[0]))
        part.node_count = sites
        return part

    @cached_property
    def nodes(self) -> Nodes:
        """The grid's sites, as the solver's sweeps need them."""
        neighbours, sizes = together(lambda: self.cells.neighbours, lambda: self.cells.site_sizes)
        sites = padded(self.points)
        horizon = np.maximum(2 * self.world.step_cells * sizes[:, :3].max(axis=1), self.world.longest_run) + sizes[:, 3]
        sites[:, 3] = clearances(self.world.walls, self.points, self.points, horizon + self.world.rules.preferred)
        in_goal = np.linalg.norm(self.points - self.scenario.goal.position, axis=1) <= self.world.goal_radius
        kinds = np.where(self.cells.free, np.where(in_goal, GOAL, OPEN), SOLID).astype(np.uint8)
        rules = site_rules(self.world.rules, self.points, horizon)
        interval = self.world.grid.time_grid.interval
        return Nodes(sites, sizes, rules, kinds, neighbours, self.cells.columns, interval, 0.0)

    @cached_property
    def kinds(self) -> Any:
        """Whether each node is `SOLID`, `OPEN` or `GOAL`."""
        return np.tile(self.nodes.kinds, self.node_count // len(self.points))

    @cached_property
    def station(self) -> Array:
        """Where a vehicle that stays at the goal is taken to be: the centre, or the nearest site with room for it."""
        centre = self.scenario.goal.position
        room = self.layout.margin + self.free_space.least_room
        to_walls = clearances(self.world.walls, centre[None], centre[None], room)[0]
        if min(to_walls, self.scenario.domain.room(centre)) >= room:
            return centre
        sites = self.points[np.unique(self.cells.corners)]
        return sites[np.argmin(np.linalg.norm(sites - centre, axis=1))]

    @cached_property
    def near_goal(self) -> Any:
        """Whether each node is within a few steps of the goal."""
        reach = self.world.step_cells * self.cells.site_sizes[:, :3].max(axis=1)
        return np.tile(self.scenario.goal.gap(self.points) < 3 * reach, self.node_count // len(self.points))

    @cached_property
    def sampled_nodes(self) -> Any:
        """A few thousand nodes, spread evenly over the water and the phases whatever the grading."""
        volumes = self.cells.site_sizes[:, : self.scenario.dims].prod(axis=1, dtype=float) * self.cells.free
        shares = (np.arange(5000) + 0.5) / 5000
        sites = np.searchsorted(np.cumsum(volumes), shares * volumes.sum()).clip(max=len(volumes) - 1)
        return np.arange(5000) % self.layout.phases * len(volumes) + sites

    def prepare_causes(self) -> None:
        """Precompute what `cause_of_no_route` needs, so that its first call is fast."""
        _ = self.can_overcome_flow, self.has_limit_below_flow
        self.passages.prepare()

    def cause_of_no_route(self, position: Array) -> str:
        """Say why there is no route from a position: obstacles, the current, a speed limit or the grid."""
        if self.has_limit_below_flow and self.passages.is_joined(position):
            too_slow = "a speed limit" if self.can_overcome_flow else "the vehicle, or for a speed limit"
            return f"the current is too strong for {too_slow}"
        return self.passages.cause(position, self.can_overcome_flow)

    def frontier(self, costs: Any) -> Any:
        """Return the nodes with no route that lie near the goal or beside a node that has one."""
        lost = np.flatnonzero((costs >= 1) & (self.kinds == OPEN))
        sites = lost % len(self.points)
        starts, items = self.nodes.neighbours
        owners, serial = ragged(starts[sites + 1] - starts[sites])
        beside = costs[(lost - sites)[owners] + items[starts[sites][owners] + serial]] < 1
        chosen = self.near_goal[lost]
        chosen[owners[beside]] = True
        return lost[chosen]

    @cached_property
    def can_overcome_flow(self) -> bool:
        """Whether the vehicle can move in every direction against the strongest flow, with a tenth to spare."""
        scenario = self.scenario
        actuator = self.world.actuator
        gains = padded(compass(scenario.dims) @ scenario.steering)
        in_box = np.maximum(gains * actuator.low, gains * actuator.high).sum(axis=1)
        speeds = np.minimum(in_box, actuator.max_thrust * np.linalg.norm(gains, axis=1))
        samples = self.world.flow.samples[:, : scenario.dims]
        return all(
            (samples @ way).min() > -0.9 * speed for way, speed in zip(compass(scenario.dims), speeds, strict=True)
        )

    @cached_property
    def has_limit_below_flow(self) -> bool:
        """Whether there is an area whose speed limit is, at some time, less than the flow with a tenth to spare."""
        if self.greatest_slowdown == 1:
            return False
        limits = self.nodes.rules[:, LIMIT]
        points, limits = self.points[np.isfinite(limits)], limits[np.isfinite(limits)]
        flows = (flows_at(self.world.flow, points, time) for time in self.scenario.sample_times(12))
        return any((np.linalg.norm(flow, axis=1) > 0.9 * limits).any() for flow in flows)

    @property
    def greatest_slowdown(self) -> float:
        """The ratio of the top speed to the lowest speed limit; at least 1."""
        limits = [area.speed_limit for area in self.scenario.areas if area.speed_limit]
        return self.world.top_speed / min([self.world.top_speed, *limits])

    @property
    def greatest_avoid(self) -> float:
        """The most times that cost counts anywhere, for an area or for the preferred clearance."""
        shore = MOST_SHORE_FACTOR if self.world.rules.preferred else 1.0
        return max([shore, *(area.avoid or 1.0 for area in self.scenario.areas)])

    @cached_property
    def longest_closure(self) -> float:
        """The most seconds for which any cell is closed and then opens again."""
        spans = self.world.closures.spans
        seconds = spans[:, OPENS] - spans[:, CLOSES]
        return float(seconds.max(initial=0.0, where=np.isfinite(seconds)))

    @cached_property
    def typical_flow(self) -> float:
        """The flow's mean speed."""
        samples = self.world.flow.samples
        return float(np.linalg.norm(samples[:: 1 + len(samples) // 2000, :3], axis=1).mean())


def safe_hold(scenario: Scenario) -> float:
    """Return for how many seconds a command may be held with no margin but the solver's own."""
    metres = min(HOLD_SHARE * float(scenario.domain.size.max()), 2 * scenario.vehicle.radius or math.inf)
    return metres / scenario.vehicle.top_speed(scenario.dims)


def _climb_ratio(scenario: Scenario, layout: Layout) -> float:
    settings, steering = scenario.solver, scenario.steering
    if np.linalg.matrix_rank(steering) < 3 or settings.controls or settings.time_step or layout.is_format_1:
        return 0.0
    return float(axis_scales(scenario)[2])


def _climb_time(scenario: Scenario) -> float:
    crossing = float(scenario.domain.size.max()) / scenario.vehicle.top_speed(scenario.dims)
    return max(HOLD_SHARE * crossing, 0.0 if scenario.vehicle.radius else min(SLOW_HOLD, SLOW_HOLD_SHARE * crossing))


def _aimed_radius(scenario: Scenario, layout: Layout) -> float:
    """Routes aim inside the rim: one that only grazed it would miss at the least error.

    An even grid's error is no smaller at the goal than elsewhere, so it aims deeper, but for the paper's scheme
    and format 1.
    """
    radius = scenario.goal.radius
    if layout.codes is None and not (layout.is_format_1 or scenario.solver.time_step):
        return radius - min(0.2 * layout.spacing, 0.1 * radius)
    return radius - min(0.1 * layout.spacing, 0.025 * radius)


def discrete_controls(scenario: Scenario, per_axis: int) -> Array:
    """Return `per_axis` even values of each control, in every combination; those outside a ball move onto it."""
    actuator = make_actuator(scenario)
    axes = np.linspace(actuator.low, actuator.high, per_axis).T[: scenario.steering.shape[1]]
    return np.unique(scenario.vehicle.limit(np.array(list(itertools.product(*axes)))), axis=0)
