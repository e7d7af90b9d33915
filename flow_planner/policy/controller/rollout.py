"""The controller's entry points: one command, and a rollout of the policy through the sampled flow.

A stride is one integration step of a rollout, during which a command is held.
"""

from typing import Any, NamedTuple

from flow_planner.numerics.grid.area_map import crosses_boundary
from flow_planner.numerics.grid.closure_table import safe_until
from flow_planner.numerics.grid.flow_table import flow_at, longest_step
from flow_planner.numerics.grid.grid import locate
from flow_planner.numerics.grid.walls import swept_clearance
from flow_planner.numerics.jit.compiler import inlined, kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import Quad, Vec, load, replaced, store, vec
from flow_planner.numerics.scheme.actuator import STEER, matrix_product, power
from flow_planner.numerics.scheme.world import World, goal_entry, length, spatial
from flow_planner.policy.controller.blend import (
    ARRIVED,
    LEAVING,
    ROUTED,
    Decision,
    PolicyBlend,
    decide_command,
    leaving_control,
)
from flow_planner.policy.controller.crossing import longest_wait
from flow_planner.policy.controller.reachability import MAX_RISK, ReachabilityCache, mark_reachable, reachable_level

# A rollout that has not lowered its cost to go in this many strides has stalled. A cheap one may circle for long.
STALL_STRIDES = 2000
# A stride takes at most this share of the time that is left to arrive.
STRIDE_SHARE = 0.05
# A reachable state also covers the values that lie this many steps back along its route.
SLACK_STEPS = 2.0
# A trajectory has these rows for each stride. The last has the level that it would mark as reachable, and its status.
STATE, CONTROL, LEVEL, TRAJECTORY_ROWS = range(4)


class CheckedControl(NamedTuple):
    """The control at a state. `is_reachable` is true if earlier rollouts show that it leads to the goal."""

    status: int
    in_contact: bool
    is_reachable: bool
    control: Quad
    value: float


class Rollout(NamedTuple):
    """The result of a rollout. It `succeeds` if it arrives, or enters a state that is cached as reachable.

    If it `meets_closed_cells`, only the closures' own shapes can tell whether it keeps clear of them.
    """

    succeeds: bool
    strides: int
    seconds: float
    energy: float
    meets_closed_cells: bool
    end: Quad


@kernel
def command(world: World, policy: PolicyBlend, cache: ReachabilityCache, at: Quad, berth: float) -> CheckedControl:
    """Return the command at a state. If the state is cached as reachable, mark its neighbours too."""
    world, policy, cache = by_reference(world), by_reference(policy), by_reference(cache)
    decision = decide_command(world, policy, vec(at), berth)
    is_reachable, u = _is_cached_reachable(cache, vec(at), decision), decision.control
    if is_reachable:
        mark_reachable(cache, vec(at), min(_level(decision), reachable_level(cache, vec(at))))
    return CheckedControl(decision.status, decision.room < 0.0, is_reachable, (u[0], u[1], u[2], u[3]), decision.value)


@kernel
def roll_out(
    world: World,
    policy: PolicyBlend,
    cache: ReachabilityCache,
    start: Quad,
    flow_scale: float,
    drift: Quad,
    trajectory: Any,
) -> Rollout:
    """Simulate the policy in `flow_scale * flow + drift`, and record as many strides as fit in `trajectory`."""
    world, policy, cache = by_reference(world), by_reference(policy), by_reference(cache)
    state, strides, energy, lowest, stalled, succeeds = vec(start), 0, 0.0, 1e300, 0, False
    meets_closed_cells = False
    while not succeeds:
        decision = decide_command(world, policy, state, 0.0)
        meets_closed_cells |= decision.status == LEAVING
        succeeds = decision.room >= 0.0 and state[3] <= world.due
        succeeds = succeeds and (decision.status == ARRIVED or _is_cached_reachable(cache, state, decision))
        cost_to_go = decision.value / (1.0 - decision.value)
        lowest, stalled = (cost_to_go, 0) if cost_to_go < 0.9999 * lowest else (lowest, stalled + 1)
        if succeeds or decision.status not in (ROUTED, LEAVING) or decision.room < 0.0 or stalled > STALL_STRIDES:
            break
        move, arrives = _stride(world, policy, state, decision, flow_scale, vec(drift))
        if (
            decision.room < length(spatial(move))
            and swept_clearance(world.walls, state, state + move, decision.size[0]) <= 0
        ):
            break
        if TRAJECTORY_ROWS * (strides + 1) <= len(trajectory):
            store(trajectory, TRAJECTORY_ROWS * strides + STATE, state)
            store(trajectory, TRAJECTORY_ROWS * strides + CONTROL, decision.control)
            store(trajectory, TRAJECTORY_ROWS * strides + LEVEL, vec((_level(decision), decision.status, 0.0, 0.0)))
        state, strides, succeeds = state + move, strides + 1, arrives and state[3] + move[3] <= world.due
        energy += move[3] * power(world.actuator, decision.control)
    if TRAJECTORY_ROWS * strides < len(trajectory):
        store(trajectory, TRAJECTORY_ROWS * strides + STATE, state)
    end = state[0], state[1], state[2], state[3]
    return Rollout(succeeds, strides, state[3] - start[3], energy, meets_closed_cells, end)


@kernel
def leave(world: World, at: Quad) -> tuple[Quad, float]:
    """Return the command for the quickest way out of water that is closed or will be, and until when it is safe."""
    world, state = by_reference(world), vec(at)
    cell = locate(world.grid, state).cell
    size = load(world.grid.sizes, cell)
    u = leaving_control(world, state, size, swept_clearance(world.walls, state, state, size[0] + size[3]))
    return (u[0], u[1], u[2], u[3]), safe_until(world.closures, cell, state[3])


@kernel
def cache_trajectory(cache: ReachabilityCache, trajectory: Any) -> None:
    """Mark the states along a successful rollout as reachable."""
    cache = by_reference(cache)
    for first in range(0, len(trajectory), TRAJECTORY_ROWS):
        mark_reachable(cache, load(trajectory, first + STATE), trajectory[first + LEVEL, 0])


@inlined
def _is_cached_reachable(cache: ReachabilityCache, state: Vec, decision: Decision) -> bool:
    return decision.status == ROUTED and decision.risk < MAX_RISK and decision.value < reachable_level(cache, state)


@inlined
def _level(decision: Decision) -> float:
    return decision.value + SLACK_STEPS * decision.step_value if decision.risk < MAX_RISK else 0.0


@inlined
def _stride(
    world: World, policy: PolicyBlend, state: Vec, decision: Decision, flow_scale: float, drift: Vec
) -> tuple[Vec, bool]:
    """Return the move in space and time that holding a control makes, by the midpoint rule, and whether it arrives."""
    push, sample = matrix_product(world.actuator, STEER, decision.control) + drift, flow_at(world.flow, state)
    velocity = flow_scale * spatial(sample) + push
    cells_a_second = length(velocity / replaced(decision.size, 3, 1.0))
    duration = min(policy.stride / length(velocity), 0.5 / cells_a_second, 0.25 * longest_step(world.flow, sample))
    duration = min(duration, max(STRIDE_SHARE * (world.due - state[3]), 0.25 * world.time_slack))
    if len(world.closures.spans):
        duration = min(duration, max(longest_wait(world.grid.time_grid, state[3]), policy.stride / world.top_speed))
    if duration > world.rules.notice and crosses_boundary(world.rules.areas, state, duration * velocity):
        duration = world.rules.notice
    middle = state + (0.5 * duration) * replaced(velocity, 3, 1.0)
    move = duration * (flow_scale * spatial(flow_at(world.flow, middle)) + push)
    share = goal_entry(state, move, vec(world.goal), policy.goal_radius)
    return min(share, 1.0) * replaced(move, 3, duration), share <= 1.0
