"""Choosing the height in 3-D: level where nothing is gained, and in flat cells, the best layer.

In a flat cell a steep step is over in a fraction of a level one. The error of interpolation between their two ends then
outweighs the steep step's whole cost, so a vehicle that compared them would go up and down for ever. Instead it
compares steps of one length, from each height above and below it, and climbs to where the best one begins.
"""

import math

from flow_planner.numerics.grid.flow_table import flow_at
from flow_planner.numerics.grid.grid import MARGIN, locate
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced, vec
from flow_planner.numerics.scheme.actuator import INVERSE, STEER, matrix_product, steer_upright, with_climb
from flow_planner.numerics.scheme.climbs import STEEPNESS, climb_cost
from flow_planner.numerics.scheme.search import attempt, descent_after, is_viable, level_control, search, step_share
from flow_planner.numerics.scheme.step import assess, edge_room, is_clear, lasting, place_at
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.world import IN_LAYER, ONWARD, Choice, Place, Step, World, length, spatial
from flow_planner.policy.controller.tables import PolicyTables

# A change of height must save this share of a step's cost.
LEAST_GAIN = 0.003
# Unless the flow or the goal gives a reason for it, it must also save more than the error in the values: this share of
# the cost to go, up to this share of a step's cost.
VALUE_ERROR, MOST_STEP_ERROR = 0.003, 0.05
# No climb is checked for longer than a vehicle that is commanded once a minute holds it.
LONGEST_HOLD = 60.0


@merged
def prefer_level(world: World, tables: PolicyTables, place: Place, choice: Choice) -> Choice:
    """Return the level form of a choice, unless its slope pays."""
    move = choice.step.move
    if not is_viable(choice) or move[2] == 0.0 or choice.step.outcome != ONWARD:
        return choice
    level = with_climb(world.actuator, choice.step.mean_flow, choice.control, 0.0)
    # Near a wall, the choice may be a step of another length, and only like can be compared with like.
    trial = assess(world, tables.objective, tables.values, lasting(place, move[3]), level, 1.0)
    if not is_viable(trial):
        return choice
    descent = descent_after(world, tables.values, place, choice)
    needed = _least_gain(world, place, move[2], descent, choice.step.mean_flow - trial.step.mean_flow, choice)
    return trial if trial.values[COST] <= choice.values[COST] + needed else choice


@routine
def _least_gain(world: World, place: Place, rise: float, descent: Vec, more_flow: Vec, choice: Choice) -> float:
    """Return what a change of height must save, in transformed cost, if the `choice` then meets `more_flow`."""
    step, value = step_share(choice), choice.values[COST]
    is_fairer = dot(spatial(descent), more_flow) * choice.step.move[3] > LEAST_GAIN * step
    to_goal = world.goal[2] - place.state[2]
    if is_fairer or abs(to_goal - rise) < abs(to_goal):
        return LEAST_GAIN * step
    return max(LEAST_GAIN * step, min(VALUE_ERROR * value * (1.0 - value), MOST_STEP_ERROR * step))


@merged
def change_layer(world: World, tables: PolicyTables, place: Place, size: Vec, usual: Choice) -> tuple[Choice, bool]:
    """Return the choice that makes for a better height and True, or else the `usual` one and False."""
    objective, actuator, state = tables.objective, world.actuator, place.state
    descent = vec((0.0, 0.0, 0.0, 0.0))
    if is_viable(usual):
        descent = replaced(descent_after(world, tables.values, place, usual), 2, 0.0)
    best, least, target, rate = usual, usual.values[COST], state[2], 0.0
    for sign in (1.0, -1.0):
        upright, full_rate = steer_upright(actuator, objective.time_cost, sign)
        there, trial, seconds, lost = state, usual, 0.0, 0.0
        while full_rate > 0.0:
            before, there = there, replaced(there, 2, _next_level(world, there, sign))
            if there[2] == before[2] or swept_clearance(world.walls, before, there, place.margin) < place.keep:
                break
            trial = _level_step(world, tables, there, size, place.reach, trial, not is_viable(usual))
            if not is_viable(trial):
                continue
            # The climb loses headway, and on its way it meets other flow than the step's own.
            more = abs(there[2] - before[2]) / (STEEPNESS * full_rate)
            loss_rate = (step_share(trial) - dot(descent, spatial(trial.step.move))) / trial.step.move[3]
            seconds, lost = seconds + more, lost + more * loss_rate
            price = climb_cost(actuator, objective, upright, seconds) * (1.0 - trial.values[COST]) ** 2
            value = trial.values[COST] + price + max(lost - seconds * loss_rate, 0.0)
            more_flow = trial.step.mean_flow - usual.step.mean_flow
            needed = _least_gain(world, place, there[2] - state[2], descent, more_flow, trial)
            if value < min(least, usual.values[COST] - needed):
                # As in Snell's law, the better the other layer, the steeper the best way to it.
                gain = min((usual.values[COST] - trial.values[COST] - price) / step_share(trial), 1.0)
                slope = math.sqrt(gain * (2.0 + gain)) * max(length(trial.control) / length(upright), 1.0)
                speed = min(full_rate * min(slope, 1.0), abs(there[2] - state[2]) / world.climb_time)
                best, least, target, rate = trial, value, there[2], sign * speed
    if rate == 0.0:
        return usual, False

    # The way there may be clear only with less headway, or with none.
    ahead, still = usual.control if is_viable(usual) else best.control, matrix_product(actuator, INVERSE, place.flow)
    for headway in (1.0, 0.25, 0.0):
        control = with_climb(actuator, place.flow, headway * ahead - (1.0 - headway) * still, rate)
        velocity = place.flow + matrix_product(actuator, STEER, control)
        seconds = min((target - state[2]) / rate, best.step.move[3])
        if is_clear(world, place, Step(ONWARD, seconds * replaced(velocity, 3, 1.0), place.flow, best.step.rates)):
            return Choice(control, replaced(best.values, COST, least), best.cost, best.step), True
    return usual, False


@merged
def _level_step(
    world: World, tables: PolicyTables, state: Vec, size: Vec, reach: float, beside: Choice, is_thorough: bool
) -> Choice:
    """Return the best level step from a state, given the one from the height `beside` it."""
    objective, values = tables.objective, tables.values
    room = swept_clearance(world.walls, state, state, 2.0 * reach + size[MARGIN] + world.rules.preferred)
    place = place_at(world, state, size, room, 1.0, IN_LAYER)
    best = assess(world, objective, values, place, with_climb(world.actuator, place.flow, beside.control, 0.0), 1.0)
    if not is_viable(best):
        return search(world, objective, values, place, best, 0) if is_thorough else best
    descent = descent_after(world, values, place, best)
    return attempt(
        world, objective, values, place, level_control(world, place, objective.time_cost, place.flow, descent), best
    )


@merged
def limit_climb(world: World, state: Vec, room: float, control: Vec) -> Vec:
    """Slow a climb or a descent until holding it would reach neither the surface nor the ground."""
    flow, seconds = spatial(flow_at(world.flow, state)), min(world.climb_time, LONGEST_HOLD)
    wanted = rate = flow[2] + matrix_product(world.actuator, STEER, control)[2]
    keep = 0.5 * min(room, world.edge_margin)
    edge = min(edge_room(world, state), -0.5 * world.edge_margin)
    for _ in range(8):
        end = replaced(state, 2, state[2] + seconds * rate)
        if edge_room(world, end) >= edge and swept_clearance(world.walls, state, end, world.edge_margin) >= keep:
            break
        rate *= 0.5
    return control if rate == wanted else with_climb(world.actuator, flow, control, rate)


@inlined
def _next_level(world: World, state: Vec, sign: float) -> float:
    """Return the height of the next face of a cell, up or down; at the grid's edge, the same height."""
    low, high, nudge = world.lower[2], world.upper[2], 1e-6 * (world.upper[2] - world.lower[2])
    beyond = state[2] + 2.0 * sign * nudge
    height = load(world.grid.sizes, locate(world.grid, replaced(state, 2, beyond)).cell)[2]
    face = low + height * (math.floor((beyond - low) / height) + (sign > 0.0))
    face = min(max(face, low + nudge), high - nudge)
    return face if sign * (face - state[2]) > 0.0 else state[2]
