"""Passes over the nodes that choose their controls: policy improvement, and marching into unreached water."""

import math
from typing import Any

from flow_planner.numerics.grid.closure_table import NO_SPAN, open_share, safe_until
from flow_planner.numerics.grid.grid import locate
from flow_planner.numerics.jit.compiler import inlined, kernel, routine
from flow_planner.numerics.jit.heap import pop, push
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import Vec, load, store
from flow_planner.numerics.scheme.actuator import with_climb
from flow_planner.numerics.scheme.climbs import climb
from flow_planner.numerics.scheme.nodes import OPEN, Nodes, Tables, place_of, split, state_of, store_step, stored_step
from flow_planner.numerics.scheme.search import attempt, better, differ, is_viable, search
from flow_planner.numerics.scheme.step import assess, is_clear, is_flat, lasting, no_choice, price, take_step
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.waiting import hold, in_closed_water, may_meet_closure, safest_cell, until_next_phase
from flow_planner.numerics.scheme.world import BLOCKED, Choice, Objective, Place, World, no_step
from flow_planner.solver.exchange import GAIN

TURNS = 2


@kernel
def follow(world: World, nodes: Nodes, tables: Tables) -> None:
    """Record where each node's control leads."""
    world, nodes = by_reference(world), by_reference(nodes)
    for node in range(len(tables.moves)):
        phase, site = split(nodes, node)
        if nodes.kinds[site] == OPEN:
            place, control = place_of(world, nodes, phase, site, 1.0), load(tables.controls, node)
            step = take_step(world, place, control)
            if is_flat(world, place.aspect) and not is_clear(world, place, step):  # A climb; it goes on for one cell.
                place = lasting(place, min(load(nodes.sizes, site)[2] * step.move[3] / abs(step.move[2]), step.move[3]))
                step = take_step(world, place, control)
            store_step(tables, node, step if is_clear(world, place, step) else no_step(place.flow))


@kernel
def drop_closed_steps(world: World, nodes: Nodes, moves: Any, later: float, is_kept: Any) -> None:
    """Clear `is_kept` where a site's step meets closed water now, or the site was in it at the `later` time."""
    world, nodes = by_reference(world), by_reference(nodes)
    for site in range(len(is_kept)):
        if is_kept[site]:
            state, closures = state_of(nodes, 0, site), world.closures
            was_open = safe_until(closures, locate(world.grid, state).cell, later) > later
            is_kept[site] = was_open and open_share(closures, world.grid, state, load(moves, site), math.inf) == 1.0


@kernel
def improve(world: World, nodes: Nodes, objective: Objective, old: Tables, new: Tables, order: Any) -> None:
    """Give each node of `order` its best control for the `old` values, and write it and its values to `new`."""
    world, nodes, objective = by_reference(world), by_reference(nodes), by_reference(objective)
    old, new = by_reference(old), by_reference(new)
    for index in range(len(order)):
        _adopt(new, order[index], _best_choice(world, nodes, objective, old, int(order[index]), TURNS))


@kernel
def march(world: World, nodes: Nodes, objective: Objective, tables: Tables, seeds: Any, queue: Any) -> None:
    """Improve the seeds in place, and spread into neighbours that cost much more, cheapest first, as Dijkstra does."""
    world, nodes, objective = by_reference(world), by_reference(nodes), by_reference(objective)
    tables, values = by_reference(tables), tables.values
    done, queued = 0, 0
    while done < len(seeds) or queued > 0:
        if done < len(seeds):
            node, done = int(seeds[done]), done + 1
        else:
            node, queued = pop(queue, queued)
        front, site = _update(world, nodes, objective, tables, node), split(nodes, node)[1]
        for slot in range(nodes.neighbours.starts[site], nodes.neighbours.starts[site + 1] if front < 1.0 else 0):
            other = node - site + nodes.neighbours.items[slot]
            before = load(values, other)[COST]
            if before >= 1.0 or GAIN * before > front:
                after = _update(world, nodes, objective, tables, other)
                if after < (GAIN * before if before < 1.0 else 1.0) and queued < len(queue):
                    queued = push(queue, queued, after, other)


@inlined
def _update(world: World, nodes: Nodes, objective: Objective, tables: Tables, node: int) -> float:
    if nodes.kinds[split(nodes, node)[1]] == OPEN:
        _adopt(tables, node, _best_choice(world, nodes, objective, tables, node, 0))
    return load(tables.values, node)[COST]


@inlined
def _adopt(tables: Tables, node: int, choice: Choice) -> None:
    store(tables.controls, node, choice.control)
    store(tables.values, node, choice.values)
    store_step(tables, node, choice.step)


@routine
def _best_choice(world: World, nodes: Nodes, objective: Objective, tables: Tables, node: int, turns: int) -> Choice:
    (phase, site), values = split(nodes, node), tables.values
    place, previous = place_of(world, nodes, phase, site, 1.0), stored_step(world, tables, node)
    best, lowest = no_choice(load(tables.controls, node), place.flow), 1.0
    may_close, into_cell = may_meet_closure(world, place), 0.0 * place.state
    if may_close:
        into_cell, span = safest_cell(world, place.state, load(nodes.sizes, site))
        if span != NO_SPAN:
            best = in_closed_water(world, objective, values, place, into_cell, span)
            return best if is_viable(best) else no_choice(best.control, place.flow)
    # In flat cells the search is among nearly level steps. A climb is too short to compare with those, so it waits.
    has_layers, held = is_flat(world, place.aspect), best
    if previous.outcome != BLOCKED:
        held = price(world, objective, values, place.state, best.control, previous)
    if previous.outcome != BLOCKED and not (has_layers and previous.move[2] != 0.0):
        best = held
    elif load(values, node)[COST] < 1.0:
        best = attempt(world, objective, values, place, _levelled(world, place, best.control), best)
    # A neighbour that steers quite differently may have found a better way round.
    for slot in range(nodes.neighbours.starts[site], nodes.neighbours.starts[site + 1]):
        other = node - site + nodes.neighbours.items[slot]
        control, cost = _levelled(world, place, load(tables.controls, other)), load(values, other)[COST]
        lowest = cost if cost < lowest else lowest
        if (not is_viable(best) or differ(control, best.control)) and 0.0 < cost < 1.0:
            best = attempt(world, objective, values, place, control, best)
    # Trying every discrete control is expensive, and the improvement that follows a march does that anyway.
    if turns > 0 or not (world.is_discrete and is_viable(best)):
        best = search(world, objective, values, place, best, turns)
    if (
        place.room < place.reach + place.margin
        and lowest + 0.5 * best.cost < best.values[COST]
        and world.time_step == 0.0
    ):
        # The usual step is too long for this bend: it does worse than going to a neighbour would.
        short = place_of(world, nodes, phase, site, 0.5)
        trial = assess(world, objective, values, short, best.control, 1.0)
        best = better(best, search(world, objective, values, short, trial, turns))
    if has_layers:
        best = better(climb(world, nodes, objective, values, node, place, best), held)
    if may_close:
        seconds = until_next_phase(world, place)
        best = better(best, hold(world, objective, values, place, into_cell, seconds, best.values[COST]))
    return best if is_viable(best) else no_choice(best.control, place.flow)


@inlined
def _levelled(world: World, place: Place, control: Vec) -> Vec:
    return with_climb(world.actuator, place.flow, control, 0.0) if is_flat(world, place.aspect) else control
