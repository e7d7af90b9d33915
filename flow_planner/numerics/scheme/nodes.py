"""The grid's nodes, and the tables that hold one policy on them."""

from typing import Any, NamedTuple

from flow_planner.numerics.grid.lattice import Buckets
from flow_planner.numerics.grid.rules import no_rules
from flow_planner.numerics.jit.compiler import inlined
from flow_planner.numerics.jit.vec import Vec, load, replaced, store, vec
from flow_planner.numerics.scheme.actuator import STEER, Actuator, matrix_product
from flow_planner.numerics.scheme.step import place_with, plain_rates
from flow_planner.numerics.scheme.world import ARRIVED, AT_NODE, BLOCKED, ONWARD, SLOWDOWN, Place, Step, World, spatial

SOLID, OPEN, GOAL = range(3)


class Nodes(NamedTuple):
    """The grid's sites. A node is a site at one phase: node = phase * sites + site."""

    sites: Any  # x, y, z and the room to the obstacles
    sizes: Any  # the sides and the margin of the finest cell at each
    rules: Any  # as from `local_rules`; empty if there are none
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
    rates: Any  # the step's; empty where no rules apply, since they then follow from the control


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
    rules = load(nodes.rules, site) if world.rules.apply else no_rules()
    return place_with(world, state, load(nodes.sizes, site), room, stretch, AT_NODE, rules)


@inlined
def store_step(tables: Tables, node: int, step: Step) -> None:
    """Record where a node's control leads."""
    move = replaced(step.move, 3, -step.move[3]) if step.outcome == ARRIVED else step.move
    store(tables.moves, node, vec((0.0, 0.0, 0.0, 0.0)) if step.outcome == BLOCKED else move)
    if len(tables.rates):
        store(tables.rates, node, step.rates)


@inlined
def stored_rates(actuator: Actuator, tables: Tables, node: int) -> Vec:
    """Return the rates of a node's step."""
    return load(tables.rates, node) if len(tables.rates) else plain_rates(actuator, load(tables.controls, node))


@inlined
def stored_step(world: World, tables: Tables, node: int) -> Step:
    """Read back what `store_step` recorded."""
    move = load(tables.moves, node)
    outcome, duration = ONWARD if move[3] > 0.0 else ARRIVED if move[3] < 0.0 else BLOCKED, abs(move[3])
    push = matrix_product(world.actuator, STEER, load(tables.controls, node))
    rates = stored_rates(world.actuator, tables, node)
    mean_flow = spatial(move) * (rates[SLOWDOWN] / (duration + 1e-300)) - push
    return Step(outcome, replaced(move, 3, duration), mean_flow, rates)
