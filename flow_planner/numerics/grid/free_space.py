"""Classifying boxes as water, shore or land, and finding narrow passages."""

import copy
import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Obstacle, inside_any
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.area_map import AreaMap, make_area_map
from flow_planner.numerics.grid.cells import Cells, graded_cells, graded_margins
from flow_planner.numerics.grid.gaps import least_sides
from flow_planner.numerics.grid.grid import LEAF
from flow_planner.numerics.grid.layout import MARGIN_CELLS, inner_domain, least_room
from flow_planner.numerics.grid.tree import Tree
from flow_planner.numerics.grid.walls import Walls, clearances, contacts, make_walls
from flow_planner.numerics.jit.thread_pool import together

ROOT_CELLS = {2: 40**2, 3: 14**3}
MIN_ROOTS = (6, 6, 12)
MAX_PROBE_BOXES = {2: 3_000_000, 3: 1_500_000}
# Water is wide if a hop of HOP times its room, in some direction, gains room at the rate OPENING.
HOP, OPENING = 1.5, 0.45
# A cell leads into narrow water if that is within this many times its own room.
APPROACH = 2.0


class Boxes(NamedTuple):
    """What some leaves of a tree hold."""

    usable: Any
    shore: Any  # water, but too near an obstacle to be usable
    sloping: Any  # a shore that changes with height


class Narrows(NamedTuple):
    """The cells of the probe that lie in narrow water, or lead into it."""

    centres: Array
    sizes: Array
    rooms: Array


class FreeSpace:
    """The free space between the obstacles. Its `probe` is a tree that is refined where two surfaces are close."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.walls = scenario, make_walls(scenario)
        self._obstacles: Sequence[Obstacle] = scenario.obstacles
        self._probed_walls: Walls | None = None
        size, self.least_room = scenario.domain.size, least_room(scenario)
        self.margin = scenario.solver.margin + min(self.least_room / 2, float(size.min()) / 500)
        self.domain = inner_domain(scenario.domain, self.margin)
        self.roots = _roots(scenario)

    @cached_property
    def areas(self) -> AreaMap:
        """The areas that may be entered."""
        return make_area_map(self.scenario)

    @cached_property
    def closure_outlines(self) -> Walls:
        """The boundaries of the closures that have a shape, with no allowance for the hull."""
        return make_walls(self.scenario, self.scenario.schedule.outlines)._replace(hull=0.0)

    @property
    def preferred_clearance(self) -> float:
        """The scenario's, or 0 if that asks for nothing beyond the margin."""
        settings = self.scenario.solver
        preferred = settings.preferred_clearance or 0.0
        return preferred if self.scenario.obstacles and preferred > settings.margin else 0.0

    def for_leg(self, scenario: Scenario) -> "FreeSpace":
        """Return the same space, for a scenario that differs only in its goal."""
        other = copy.copy(self)
        other.scenario = scenario
        return other

    def around(self, obstacles: Sequence[Obstacle]) -> "FreeSpace":
        """Return the same space, with a probe for only the passages that some of its obstacles have a part in."""
        part = FreeSpace(self.scenario)
        part._probed_walls = make_walls(self.scenario, obstacles)
        return part

    def all_closed(self) -> "FreeSpace":
        """Return the space with those shapes as obstacles, and a probe for only the passages that they narrow."""
        outlines = self.scenario.schedule.outermost
        part = self.around(outlines)
        part._obstacles = (*self._obstacles, *outlines)
        part.walls = make_walls(self.scenario, part._obstacles)
        return part

    def wider_than(self, room: float) -> "FreeSpace":
        """Return the same space, with a quicker probe that is sure to find only water with this much room."""
        part = FreeSpace(self.scenario)
        part.least_room = max(room, self.least_room)
        return part

    def new_tree(self) -> Tree:
        """Return a tree of roots alone."""
        return Tree(self.domain, self.roots)

    def classify(self, centres: Array, sizes: Array, least_room: float = 0.0) -> Boxes:
        """Classify boxes as water, shore or land. A box in which no point has `least_room` to spare is not shore."""
        scenario, lows, highs = self.scenario, centres - sizes / 2, centres + sizes / 2
        # Shapely's prepared shapes are not safe in two threads at once, so that test is one task beside the other.
        blocked, (touched, sloping) = together(
            lambda: inside_any(self._obstacles, centres),
            lambda: contacts(self.walls, lows, highs, graded_margins(scenario, sizes)),
        )
        near = np.flatnonzero(touched)
        half, hull = np.linalg.norm(sizes[near], axis=1) / 2, self.walls.hull
        needed = scenario.solver.margin + least_room
        distance = np.abs(clearances(self.walls, centres[near], centres[near], half + needed) + hull)
        shore = np.zeros(len(centres), bool)
        shore[near] = np.where(blocked[near], -distance, distance) - hull + half > needed
        doubtful = np.flatnonzero(shore & blocked & sloping)
        for obstacle in self._obstacles if len(doubtful) else ():
            shore[doubtful] &= ~obstacle.covers(lows[doubtful], highs[doubtful])
        return Boxes((touched == 0) & ~blocked, shore, sloping)

    @cached_property
    def probe(self) -> tuple[Tree, Any, Array]:
        """The probe, which of its boxes are usable, and the centres of any that its limit on size left unresolved.

        Its finest cells are small enough to be usable wherever they hold a point with `least_room`.
        """
        tree, usable, dims = self.new_tree(), np.zeros(0, bool), self.scenario.dims
        spare = self.scenario.solver.margin + self.least_room - graded_margins(self.scenario, np.zeros((1, dims)))[0]
        finest, unresolved = spare / (math.sqrt(dims) + MARGIN_CELLS), np.empty((0, dims))
        while len(usable) < len(tree):
            new, usable = tree.leaves(len(usable)), np.append(usable, np.zeros(len(tree) - len(usable), bool))
            centres, sizes = tree.centres(new), tree.sizes(new)
            boxes = self.classify(centres, sizes, self.least_room)
            usable[new] = boxes.usable
            shore, axes = np.flatnonzero(boxes.shore), np.zeros(sizes.shape, bool)
            axes[shore] = sizes[shore] > np.maximum(finest, self._least_sides(centres[shore], sizes[shore]))
            axes[:, 2:] &= boxes.sloping[:, None]
            chosen = np.flatnonzero(axes.any(axis=1))
            if len(tree) + (1 << axes[chosen].sum(axis=1)).sum() > MAX_PROBE_BOXES[dims]:
                unresolved = centres[chosen]
                break
            tree.halve(new[chosen], axes[chosen])
        return tree, usable & (tree.branches == LEAF), unresolved

    @property
    def is_probed_whole(self) -> bool:
        """Whether the probe kept within its limit on size."""
        return not len(self.probe[2])

    @cached_property
    def probe_cells(self) -> Cells:
        """The probe as a grid."""
        return graded_cells(self.scenario, *self.probe[:2])

    @cached_property
    def narrows(self) -> Narrows:
        """The cells without which a coarser grid would shut a passage or a creek."""
        tree, usable, _ = self.probe
        cells = np.flatnonzero(usable[math.prod(self.roots) :]) + math.prod(self.roots)
        centres, sizes = tree.centres(cells), tree.sizes(cells)
        rooms = self._rooms(centres, 5 * sizes.max(axis=1))
        coastal = np.flatnonzero(rooms < 4 * sizes.max(axis=1))
        centres, sizes, rooms = centres[coastal], sizes[coastal], rooms[coastal]
        narrow = self._is_narrow(centres, rooms)
        if narrow.any():
            narrow = KDTree(centres[narrow], balanced_tree=False).query(centres)[0] <= APPROACH * rooms
        return Narrows(centres[narrow], sizes[narrow], rooms[narrow])

    def _is_narrow(self, points: Array, rooms: Array) -> Any:
        """Return which points lie in a gap, a channel or a sharp wedge, as opposed to off a shore or in a corner."""

        def gains(chosen: Any, directions: Array) -> Array:
            hops = HOP * rooms[chosen]
            return (
                self._rooms(points[chosen] + hops[:, None] * directions, hops + rooms[chosen]) - rooms[chosen]
            ) / hops

        dims = self.scenario.dims
        slope = np.stack(
            [self._rooms(points + 1e-3 * rooms[:, None] * axis, 2 * rooms) - rooms for axis in np.eye(dims)]
        )
        uphill = (slope / (np.linalg.norm(slope, axis=0) + 1e-300)).T
        narrow = gains(slice(None), uphill) < OPENING
        ridge = np.flatnonzero(narrow)
        ways = compass(dims)
        around, opposite = np.array([gains(ridge, way) for way in ways]), np.argmin(ways @ ways.T, axis=1)
        leads_through = np.minimum(around, around[opposite]).max(axis=0) > 0
        narrow[ridge] = leads_through | (around.max(axis=0) < OPENING)
        return narrow

    def _rooms(self, points: Array, limits: Array) -> Array:
        """Return the room to spare beyond the user's margin, from obstacles and from the domain's edge."""
        margin = self.scenario.solver.margin
        room = np.minimum(clearances(self.walls, points, points, limits + margin), self.scenario.domain.room(points))
        return room - margin

    def _least_sides(self, centres: Array, sizes: Array) -> Array:
        """Return how finely shores are to be split: not at all, unless another surface or the domain's edge is near."""
        lows, highs, margins = centres - 2 * sizes, centres + 2 * sizes, graded_margins(self.scenario, sizes)
        sides = least_sides(self.walls, self.domain, lows, highs, margins)
        if self._probed_walls is not None:
            sides[contacts(self._probed_walls, lows, highs, margins)[0] == 0] = np.inf
        return sides


def _roots(scenario: Scenario) -> tuple[int, ...]:
    """Return the roots on each axis. They take about as long to cross in height as in plan."""
    sides = scenario.domain.size / axis_scales(scenario)
    least = np.array(MIN_ROOTS[: scenario.dims])
    side = float(sides.prod() / ROOT_CELLS[scenario.dims]) ** (1 / scenario.dims)
    if scenario.dims == 2:
        side = min(side, float(sides.min() / least[0]))
    else:  # A flat domain gets its least number of levels all the same, and fewer roots in plan to pay for them.
        flat = math.sqrt(sides[:2].prod() * least[2] / ROOT_CELLS[3]) if sides[2] < least[2] * side else 0.0
        side = max(side, flat, float(sides.max()) / 100)
    return tuple(np.clip(np.round(sides / side), least, 4000).astype(int).tolist())


def axis_scales(scenario: Scenario) -> Array:
    """Return how far the vehicle goes along each axis while it goes a metre in plan, within reason."""
    speeds = np.linalg.norm(scenario.steering * scenario.vehicle.control_limits(scenario.steering.shape[1]), axis=1)
    return np.array([1.0, 1.0, *np.clip(speeds[2:] / max(speeds[:2].max(), 1e-300), 0.01, 1)])


def compass(dims: int) -> Array:
    """Return unit vectors spread over the circle or the sphere."""
    if dims == 2:
        angles = np.arange(16) * np.pi / 8
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)
    steps = np.array([step for step in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(step)])
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)
