"""Passes over the nodes that choose their controls: policy improvement, and marching into unreached water."""

from typing import Any

from flow_planner.jit.compiler import inlined, kernel, merged
from flow_planner.jit.reference import by_reference
from flow_planner.jit.vec import load, replaced, store
from flow_planner.scheme.actuator import STEER, times
from flow_planner.scheme.nodes import OPEN, Nodes, Tables, place_of, split, store_step
from flow_planner.scheme.search import better, differ, is_viable, search
from flow_planner.scheme.step import (
    ARRIVED,
    ONWARD,
    Choice,
    Objective,
    Place,
    Step,
    World,
    assess,
    no_choice,
    spatial,
    step_costs,
)
from flow_planner.scheme.transforms import COST
from flow_planner.solver.heap import pop, push

# A march spreads on from a node whose cost falls below this share of what it was.
GAIN = 0.95
SEARCH, IMPROVE, FOLLOW = range(3)


@kernel
def sweep(
    world: World, nodes: Nodes, objective: Objective, tables: Tables, order: Any, earned: Any, queue: Any, task: int
) -> None:
    """Give each node of `order` its best control for the values in `tables`, and write what that earns to `earned`.

    The task is SEARCH for any values, or IMPROVE for those of the controls as they stand, which saves taking their
    steps again. FOLLOW keeps the controls, and only records where they lead.
    If `queue` has a row for every node, the sweep marches on from those nodes into neighbours that cost much more,
    cheapest first, as Dijkstra's algorithm does; `earned` must then be the table of values itself.
    """
    world, nodes, objective = by_reference(world), by_reference(nodes), by_reference(objective)
    tables, values = by_reference(tables), tables.values
    done, queued, slot, last_slot, phase, front = 0, 0, 0, 0, 0, 0.0
    while slot < last_slot or done < len(order) or queued > 0:
        is_neighbour = slot < last_slot
        if is_neighbour:
            site, slot = int(nodes.neighbours.items[slot]), slot + 1
            node = phase * len(nodes.kinds) + site
            if load(values, node)[COST] * GAIN <= front and load(values, node)[COST] < 1.0:
                continue
        else:
            if done < len(order):
                node, done = int(order[done]), done + 1
            else:
                node, queued = pop(queue, queued)
            phase, site = split(nodes, node)
        before = load(values, node)[COST]
        if nodes.kinds[site] == OPEN:
            _improve_node(world, nodes, objective, tables, earned, phase, site, task, len(queue) > 0)
        after = load(values, node)[COST]
        if len(queue) > 0 and after < 1.0:
            if not is_neighbour:
                front, slot, last_slot = (
                    after,
                    int(nodes.neighbours.starts[site]),
                    int(nodes.neighbours.starts[site + 1]),
                )
            elif (before >= 1.0 or after < GAIN * before) and queued < len(queue):
                queued = push(queue, queued, after, node)


@merged
def _improve_node(
    world: World,
    nodes: Nodes,
    objective: Objective,
    tables: Tables,
    earned: Any,
    phase: int,
    site: int,
    task: int,
    marching: bool,
) -> None:
    first, values = phase * len(nodes.kinds), tables.values
    node, place = first + site, place_of(world, nodes, phase, site, 1.0)
    best, lowest = no_choice(load(tables.controls, node), place), 1.0
    if task == IMPROVE and load(values, node)[COST] < 1.0:
        best = _recall(world, objective, tables, node, place)
    elif task == FOLLOW or load(values, node)[COST] < 1.0:
        best = assess(world, objective, values, place, best.control)
    if task == FOLLOW:
        store_step(tables.moves, node, place, best.step)
        return
    # A neighbour that steers quite differently may have found a better way round.
    for slot in range(nodes.neighbours.starts[site], nodes.neighbours.starts[site + 1]):
        other = first + nodes.neighbours.items[slot]
        control, cost = load(tables.controls, other), load(values, other)[COST]
        lowest = cost if cost < lowest else lowest
        if (not is_viable(best) or differ(control, best.control)) and 0.0 < cost < 1.0:
            best = better(best, assess(world, objective, values, place, control))
    # Trying every discrete control is dear, and the improvement that follows a march does that anyway.
    if not (marching and world.is_discrete and is_viable(best)):
        best = search(world, objective, values, place, best)
    if place.room < 2.0 * place.reach and lowest + best.cost < best.values[COST] and world.time_step == 0.0:
        # The usual step is too long for this bend: it does worse than going to a neighbour would.
        short = place_of(world, nodes, phase, site, 0.5)
        best = better(best, search(world, objective, values, short, no_choice(best.control, short)))
    if not is_viable(best):
        best = no_choice(best.control, place)
    store(tables.controls, node, best.control)
    store(earned, node, best.values)
    store_step(tables.moves, node, place, best.step)


@inlined
def _recall(world: World, objective: Objective, tables: Tables, node: int, place: Place) -> Choice:
    """Rebuild a node's standing choice from its tables."""
    control, move = load(tables.controls, node), load(tables.moves, node)
    duration = abs(move[3])
    mean_flow = spatial(move) * (1.0 / duration) - times(world.actuator, STEER, control)
    step = Step(ARRIVED if move[3] < 0.0 else ONWARD, place.state + replaced(move, 3, duration), duration, mean_flow)
    return Choice(
        control, load(tables.values, node), step_costs(world.actuator, objective, control, duration)[COST], step
    )
