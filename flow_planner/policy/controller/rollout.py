"""The controller's entry points: one command, and a flight through the model."""

from typing import Any, NamedTuple

from flow_planner.numerics.grid.flow_table import flow_at, longest_step
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import Quad, Vec, load, replaced, store, vec
from flow_planner.numerics.scheme.actuator import STEER, matrix_product, power
from flow_planner.numerics.scheme.step import World, goal_entry, length, spatial
from flow_planner.policy.controller.blend import ARRIVED, ROUTED, Decision, PolicyBlend, decide_command
from flow_planner.policy.controller.reachability import MOST_RISK, ReachabilityCache, mark_reachable, reachable_level

# A flight that has not lowered its cost to go in this many strides has stalled. A cheap one may circle for long.
PATIENCE = 2000
# A stride takes at most this share of the time that is left to arrive.
STRIDE_SHARE = 0.05
# A proof also covers the values that lie this many steps back along the way.
SLACK_STEPS = 2.0
# A trail has these rows for each stride. The last begins with the level that the stride would vouch for.
STATE, CONTROL, LEVEL, TRAIL_ROWS = range(4)


class CheckedControl(NamedTuple):
    """The control at a state. It `is_proven` if earlier flights show that it leads to the goal."""

    status: int
    in_contact: bool
    is_proven: bool
    control: Quad


class Rollout(NamedTuple):
    """How a flight ended. It `succeeds` if it arrives or comes into proven water."""

    succeeds: bool
    strides: int
    seconds: float
    energy: float


@kernel
def command(world: World, helm: PolicyBlend, proofs: ReachabilityCache, at: Quad, berth: float) -> CheckedControl:
    """Return the command at a state, and carry its proof on to the water about it."""
    world, helm, proofs = by_reference(world), by_reference(helm), by_reference(proofs)
    order = decide_command(world, helm, vec(at), berth)
    is_proven, u = _is_proven(proofs, vec(at), order), order.control
    if is_proven:
        mark_reachable(proofs, vec(at), min(_level(order), reachable_level(proofs, vec(at))))
    return CheckedControl(order.status, order.room < 0.0, is_proven, (u[0], u[1], u[2], u[3]))


@kernel
def fly(
    world: World, helm: PolicyBlend, proofs: ReachabilityCache, start: Quad, flow_scale: float, drift: Quad, trail: Any
) -> Rollout:
    """Fly through `flow_scale * flow + drift`, and log as many strides as fit in `trail`."""
    world, helm, proofs = by_reference(world), by_reference(helm), by_reference(proofs)
    state, strides, energy, lowest, idle, succeeds = vec(start), 0, 0.0, 1e300, 0, False
    while not succeeds:
        order = decide_command(world, helm, state, 0.0)
        succeeds = order.room >= 0.0 and state[3] <= world.due
        succeeds = succeeds and (order.status == ARRIVED or _is_proven(proofs, state, order))
        cost_to_go = order.value / (1.0 - order.value)
        lowest, idle = (cost_to_go, 0) if cost_to_go < 0.9999 * lowest else (lowest, idle + 1)
        if succeeds or order.status != ROUTED or order.room < 0.0 or idle > PATIENCE:
            break
        move, arrives = _stride(world, helm, state, order, flow_scale, vec(drift))
        if order.room < length(spatial(move)) and swept_clearance(world.walls, state, state + move, order.size[0]) <= 0:
            break
        if TRAIL_ROWS * (strides + 1) <= len(trail):
            store(trail, TRAIL_ROWS * strides + STATE, state)
            store(trail, TRAIL_ROWS * strides + CONTROL, order.control)
            trail[TRAIL_ROWS * strides + LEVEL, 0] = _level(order)
        state, strides, succeeds = state + move, strides + 1, arrives and state[3] + move[3] <= world.due
        energy += move[3] * power(world.actuator, order.control)
    if TRAIL_ROWS * strides < len(trail):
        store(trail, TRAIL_ROWS * strides + STATE, state)
    return Rollout(succeeds, strides, state[3] - start[3], energy)


@kernel
def remember(proofs: ReachabilityCache, trail: Any) -> None:
    """Vouch for the water along the trail of a flight that succeeded."""
    proofs = by_reference(proofs)
    for first in range(0, len(trail), TRAIL_ROWS):
        mark_reachable(proofs, load(trail, first + STATE), trail[first + LEVEL, 0])


@inlined
def _is_proven(proofs: ReachabilityCache, state: Vec, order: Decision) -> bool:
    return order.status == ROUTED and order.risk < MOST_RISK and order.value < reachable_level(proofs, state)


@inlined
def _level(order: Decision) -> float:
    return order.value + SLACK_STEPS * order.step_value if order.risk < MOST_RISK else 0.0


@inlined
def _stride(
    world: World, helm: PolicyBlend, state: Vec, order: Decision, flow_scale: float, drift: Vec
) -> tuple[Vec, bool]:
    """Return the move in space and time that holding a control makes, by the midpoint rule, and whether it arrives."""
    push, sample = matrix_product(world.actuator, STEER, order.control) + drift, flow_at(world.flow, state)
    velocity = flow_scale * spatial(sample) + push
    cells_a_second = length(velocity / replaced(order.size, 3, 1.0))
    duration = min(helm.stride / length(velocity), 0.5 / cells_a_second, 0.25 * longest_step(world.flow, sample))
    duration = min(duration, max(STRIDE_SHARE * (world.due - state[3]), 0.25 * world.leeway))
    middle = state + (0.5 * duration) * replaced(velocity, 3, 1.0)
    move = duration * (flow_scale * spatial(flow_at(world.flow, middle)) + push)
    share = goal_entry(state, move, vec(world.goal), helm.goal_radius)
    return min(share, 1.0) * replaced(move, 3, duration), share <= 1.0
