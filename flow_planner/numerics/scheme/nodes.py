"""The grid's nodes, and the tables that hold one policy on them."""

from typing import Any, NamedTuple

from flow_planner.numerics.grid.lattice import Buckets
from flow_planner.numerics.jit.compiler import inlined
from flow_planner.numerics.jit.vec import Vec, load, replaced, store, vec
from flow_planner.numerics.scheme.actuator import STEER, matrix_product
from flow_planner.numerics.scheme.step import ARRIVED, AT_NODE, BLOCKED, ONWARD, Place, Step, World, place_at, spatial

SOLID, OPEN, GOAL = range(3)


class Nodes(NamedTuple):
    """The grid's sites. A node is a site at one phase: node = phase * sites + site."""

    sites: Any  # x, y, z and the room to the obstacles
    sizes: Any  # the sides and the margin of the finest cell at each
    kinds: Any
    neighbours: Buckets
    columns: Any  # in 3-D, the next site below each and the next above, or -1
    interval: float  # seconds between phases
    start: float  # the time of the first


class Tables(NamedTuple):
    """A policy: each table has four columns and a row for each node. `values` may go on into later phases."""

    values: Any
    controls: Any
    moves: Any  # the step's displacement, and its duration: negative if it arrives, zero if there is no step


@inlined
def split(nodes: Nodes, node: int) -> tuple[int, int]:
    """Return a node's phase and site."""
    phase = 0 if node < len(nodes.kinds) else node // len(nodes.kinds)
    return phase, node - phase * len(nodes.kinds)


@inlined
def state_of(nodes: Nodes, phase: int, site: int) -> Vec:
    """Return a node's position and time."""
    return replaced(load(nodes.sites, site), 3, nodes.start + phase * nodes.interval)


@inlined
def place_of(world: World, nodes: Nodes, phase: int, site: int, stretch: float) -> Place:
    """Describe a node as the start of a step."""
    state, room = state_of(nodes, phase, site), load(nodes.sites, site)[3]
    return place_at(world, state, load(nodes.sizes, site), room, stretch, AT_NODE)


@inlined
def store_step(moves: Any, node: int, step: Step) -> None:
    """Record where a node's control leads."""
    move = replaced(step.move, 3, -step.move[3]) if step.outcome == ARRIVED else step.move
    store(moves, node, vec((0.0, 0.0, 0.0, 0.0)) if step.outcome == BLOCKED else move)


@inlined
def stored_step(world: World, tables: Tables, node: int) -> Step:
    """Read back what `store_step` recorded."""
    move = load(tables.moves, node)
    outcome, duration = ONWARD if move[3] > 0.0 else ARRIVED if move[3] < 0.0 else BLOCKED, abs(move[3])
    push = matrix_product(world.actuator, STEER, load(tables.controls, node))
    return Step(outcome, replaced(move, 3, duration), spatial(move) * (1.0 / (duration + 1e-300)) - push)
