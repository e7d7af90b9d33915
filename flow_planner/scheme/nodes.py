"""The grid's nodes, and the tables that hold one policy on them."""

from typing import Any, NamedTuple

from flow_planner.geometry.lattice import Buckets
from flow_planner.jit.compiler import inlined
from flow_planner.jit.vec import Vec, load, replaced, store, vec
from flow_planner.scheme.step import ARRIVED, AT_NODE, BLOCKED, Place, Step, World, place_at

SOLID, OPEN, GOAL = range(3)


class Nodes(NamedTuple):
    """The grid's sites. A node is a site at one phase of the period: node = phase * sites + site."""

    sites: Any  # x, y, z and the room to the obstacles
    kinds: Any
    neighbours: Buckets
    phase_duration: float


class Tables(NamedTuple):
    """A policy: each table has four columns and a row for each node."""

    values: Any
    controls: Any
    moves: Any  # the step's displacement, and its duration: negative if it arrives, zero if it is blocked


@inlined
def split(nodes: Nodes, node: int) -> tuple[int, int]:
    """Return a node's phase and site."""
    phase = 0 if node < len(nodes.kinds) else node // len(nodes.kinds)
    return phase, node - phase * len(nodes.kinds)


@inlined
def state_of(nodes: Nodes, phase: int, site: int) -> Vec:
    """Return a node's position and time."""
    return replaced(load(nodes.sites, site), 3, phase * nodes.phase_duration)


@inlined
def place_of(world: World, nodes: Nodes, phase: int, site: int, stretch: float) -> Place:
    """Describe a node as the start of a step."""
    return place_at(world, state_of(nodes, phase, site), load(nodes.sites, site)[3], stretch, world.margin, AT_NODE)


@inlined
def store_step(moves: Any, node: int, place: Place, step: Step) -> None:
    """Record where a node's control leads."""
    duration = -step.duration if step.outcome == ARRIVED else step.duration
    move = replaced(step.end - place.state, 3, duration)
    store(moves, node, vec((0.0, 0.0, 0.0, 0.0)) if step.outcome == BLOCKED else move)
