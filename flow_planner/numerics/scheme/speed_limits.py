"""Bringing a command within the speed limits that it would meet while it is held."""

import math

from flow_planner.numerics.grid.area_map import START, AreaMap, face_at, next_stretch
from flow_planner.numerics.jit.compiler import kernel, routine
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import Quad, Vec, vec
from flow_planner.numerics.scheme.actuator import STEER, Actuator, at_speed, matrix_product, speed_of
from flow_planner.numerics.scheme.world import length

# Slowing may turn the track towards another limit, so it is looked at again, up to this many times.
ROUNDS = 4


@kernel
def limited(
    areas: AreaMap, actuator: Actuator, at: Quad, flow: Quad, control: Quad, seconds: float
) -> tuple[Quad, float]:
    """Return `within_limits`, and the highest speed that is allowed on the track that results."""
    areas, actuator = by_reference(areas), by_reference(actuator)
    u = within_limits(areas, actuator, vec(at), vec(flow), vec(control), seconds)
    most = speed_allowed(
        areas, vec(at), face_at(areas, vec(at)), vec(flow), matrix_product(actuator, STEER, u), seconds
    )
    return (u[0], u[1], u[2], u[3]), most


@routine
def within_limits(areas: AreaMap, actuator: Actuator, state: Vec, flow: Vec, control: Vec, seconds: float) -> Vec:
    """Slow a control, on its track if the flow allows, until holding it for these seconds would break no limit."""
    face = face_at(areas, state)
    for _ in range(ROUNDS):
        push = matrix_product(actuator, STEER, control)
        allowed_speed = speed_allowed(areas, state, face, flow, push, seconds)
        if not speed_of(actuator, control) > allowed_speed:
            break
        control = at_speed(actuator, flow, control, allowed_speed * (1.0 - 1e-12))
    return control


@routine
def speed_allowed(areas: AreaMap, state: Vec, face: int, flow: Vec, push: Vec, seconds: float) -> float:
    """Return the highest speed on the track of `flow + push` that keeps each limit, or is too low to reach it."""
    fastest = length(flow) + length(push)
    move, begun, lowest = (flow + push) * (seconds * fastest / (length(flow + push) + 1e-300)), START, math.inf
    while begun < 1.0:
        stretch = next_stretch(areas, state, move, begun, face, True)
        lowest = min(lowest, max(stretch.speed_limit, begun * fastest - length(flow)))
        begun, face = stretch.end, stretch.next_face
    return lowest
