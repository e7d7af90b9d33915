"""The Python side of the controller: it calls the kernels, and keeps the cache of reachable states."""

import math
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.jit.compiler import bound
from flow_planner.numerics.jit.vec import Quad, quad
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.speed_limits import limited
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.weights import objective_for
from flow_planner.policy.controller import rollout
from flow_planner.policy.controller.blend import ARRIVED, LEAVING, ROUTED, PolicyBlend
from flow_planner.policy.controller.cost_field import costs_at
from flow_planner.policy.controller.crossing import longest_wait
from flow_planner.policy.controller.reachability import ReachabilityCache, empty_cache
from flow_planner.policy.controller.rollout import CONTROL, LEVEL, STATE, TRAJECTORY_ROWS, CheckedControl, Rollout
from flow_planner.policy.controller.tables import PolicyTables
from flow_planner.policy.solution import Solution

# A rollout takes a new command at least this often while crossing the domain, however coarse the grid.
STRIDES_ACROSS = 400
# A command is renewed at least this often in the longest step that the flow allows.
HOLDS_A_STEP = 50
# A rollout records this many strides. A longer one is repeated if the rest is needed.
RECORDED_STRIDES = 4000
# Along a wall, the controller looks up to this share of the domain ahead.
LOOKAHEAD_SHARE = 0.015
NO_DRIFT = quad(())

_command = bound(rollout.command)
_roll_out = bound(rollout.roll_out)
_cache_trajectory = bound(rollout.cache_trajectory)
_leave = bound(rollout.leave)


class RecordedRollout(NamedTuple):
    """A rollout's result, and the rows of its trajectory."""

    result: Rollout
    trajectory: Array


class Controller:
    """Steers by the policy `lead`, with a `share` of a `partner`'s control. A state is `(x, y, z, t)`, unchecked."""

    def __init__(self, problem: Problem, lead: Solution, partner: Solution, share: float, slowdown: float) -> None:
        scenario = problem.scenario
        across = float(scenario.domain.size.max())

        def tables_of(solution: Solution) -> PolicyTables:
            objective = objective_for(problem, solution.alpha, solution.scales)
            tables = solution.values, solution.controls, solution.control_unit
            return PolicyTables(objective, *tables, LOOKAHEAD_SHARE * across, problem.layout.is_format_1)

        self._scenario = scenario
        self._world = problem.world
        self._blend = PolicyBlend(
            tables_of(lead),
            tables_of(partner),
            float(share),
            scenario.goal.radius,
            across / STRIDES_ACROSS,
            slowdown=float(slowdown),
        )
        self._reachable = empty_cache(scenario, problem.layout.times)
        self._empty_cache = empty_cache(scenario)  # With this, a rollout goes all the way to the goal.

    def command(self, state: Quad, berth: float) -> tuple[CheckedControl, bool]:
        """Return the command at a state, and whether following the policy from there reaches the goal untouched."""
        command = _command(self._world, self._blend, self._reachable, state, berth)
        has_route = (
            command.is_reachable
            or command.status == ARRIVED
            or (command.status in (ROUTED, LEAVING) and self._verify_route(state))
        )
        return command, has_route and not command.in_contact

    def escape(self, state: Quad, berth: float) -> tuple[CheckedControl, bool]:
        """Return the command at a state, and whether there is one, wherever it leads."""
        command = _command(self._world, self._blend, self._empty_cache, state, berth)
        return command, command.status in (ROUTED, ARRIVED, LEAVING)

    def roll_out(self, state: Quad, flow_scale: float, drift: Quad, *, in_full: bool = False) -> RecordedRollout:
        """Simulate the policy in `flow_scale * flow + drift`. A long trajectory is whole only if asked `in_full`."""
        return self._simulate(self._empty_cache, state, flow_scale, drift, in_full)

    def start_from(self, state: Quad) -> None:
        """Note the value where a voyage begins, so that a blend can share it out between the two sides of a hump."""
        if len(self._world.actuator.cost.humps):
            self._blend = self._blend._replace(start_value=self.escape(state, 0.0)[0].value)

    def energies_to_go(self, states: Array) -> Array:
        """Return the lead's cost to go at many states, in J: infinite with no route, and NaN off the grid."""
        costs = np.empty(len(states))
        costs_at(self._world.grid, self._blend.lead.values, states, costs)
        return costs / self._blend.lead.objective.per_joule[COST]

    def longest_hold(self, time: float) -> float:
        """Return for how many seconds a command may be held before it is stale or may break a speed limit."""
        world = self._world
        seconds = min(world.flow.longest, max(world.due - time, 10 * world.time_slack)) / HOLDS_A_STEP
        if len(world.closures.spans):
            seconds = min(seconds, max(longest_wait(world.grid.time_grid, time), self._blend.stride / world.top_speed))
        return min(seconds, world.rules.notice)

    def way_out(self, state: Quad) -> tuple[Quad, float]:
        """Return the control for the quickest way out of water that closes, and the seconds left in which to start."""
        if not len(self._world.closures.spans):
            return quad(()), math.inf
        control, safe_until = _leave(self._world, state)
        return control, safe_until - state[3]

    def load_kernels(self) -> None:
        """Compile or load every kernel that steering calls, or that the node calls beside it."""
        world = self._world
        self.roll_out(world.goal, 1.0, NO_DRIFT)
        self.escape(world.goal, 0.0)
        _cache_trajectory(self._reachable, np.empty((0, 4)))
        if len(world.rules.areas.rules):
            limited(world.rules.areas, world.actuator, world.goal, NO_DRIFT, NO_DRIFT, 1.0)
        self.way_out(world.goal)

    def _verify_route(self, state: Quad) -> bool:
        """Return whether a rollout reaches the goal or a cached state, and cache it if it does."""
        result, trajectory = self._simulate(self._reachable, state, 1.0, NO_DRIFT, in_full=False)
        if result.succeeds:
            _cache_trajectory(self._reachable, trajectory[: TRAJECTORY_ROWS * result.strides])
        return result.succeeds

    def _simulate(
        self, cache: ReachabilityCache, state: Quad, flow_scale: float, drift: Quad, in_full: bool
    ) -> RecordedRollout:
        """Return a rollout, cut short where the hull first touches closed water."""
        arguments = self._world, self._blend, cache, state, flow_scale, drift
        trajectory = np.empty((TRAJECTORY_ROWS * RECORDED_STRIDES, 4))
        result = _roll_out(*arguments, trajectory)
        if result.strides >= RECORDED_STRIDES and (in_full or result.meets_closed_cells):
            trajectory = np.empty((TRAJECTORY_ROWS * (result.strides + 1), 4))
            _roll_out(*arguments, trajectory)
        trajectory = trajectory[: TRAJECTORY_ROWS * (result.strides + 1)]
        trajectory[TRAJECTORY_ROWS * result.strides + CONTROL :] = 0  # The end has only its state.
        if result.meets_closed_cells and (strides := self._strides_to_closed_water(trajectory)) is not None:
            result = result._replace(succeeds=False, strides=strides)
        return RecordedRollout(result, trajectory[: TRAJECTORY_ROWS * (result.strides + 1)])

    def _strides_to_closed_water(self, trajectory: Array) -> int | None:
        """Check the strides in closed cells against the closures' own shapes. Return None if none touches them."""
        states = trajectory[STATE::TRAJECTORY_ROWS][:, [*range(self._scenario.dims), 3]]
        is_leaving = trajectory[LEVEL::TRAJECTORY_ROWS, 1] == LEAVING
        strides = np.flatnonzero(is_leaving[:-1] | is_leaving[1:])
        contact = self._scenario.schedule.first_contact(states[strides], states[strides + 1])
        return int(np.searchsorted(states[:, -1], contact[0])) if contact else None
