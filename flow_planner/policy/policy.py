"""One closed-loop policy as users see it: checked arguments in, and commands, predictions and routes out."""

import math
import warnings
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError, NoRouteError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import Moment
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.jit.vec import Quad, quad
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.world import World
from flow_planner.policy.controller.controller import NO_DRIFT, Controller, RecordedRollout
from flow_planner.policy.controller.rollout import CONTROL, STATE, TRAJECTORY_ROWS, CheckedControl, Rollout
from flow_planner.policy.no_route import why_no_route
from flow_planner.policy.solution import Solution


class Forecast(NamedTuple):
    """The predicted cost of reaching the goal. Both values are infinite where there is no route.

    Attributes:
        time: The time to the goal, in s.
        energy: The energy to the goal, in J.
    """

    time: float
    energy: float


class Visit(NamedTuple):
    """A stay at one of a mission's stops. Times are in seconds since the start of the route.

    Attributes:
        name: The stop's name.
        arrival: When the vehicle gets there.
        start: When the stay begins, which is later if the vehicle waits for the stop's `after`.
        end: When the vehicle leaves.
        energy: The energy that it has used by then, in J.
    """

    name: str
    arrival: float
    start: float
    end: float
    energy: float


@dataclass(frozen=True, eq=False)
class Route:
    """A simulated trajectory of n samples.

    Attributes:
        times: Seconds since the start, shape (n,).
        positions: In m, shape (n, dims).
        controls: The control that is held from each sample to the next, shape (n, controls).
        energies: The energy used since the start, in J, shape (n,).
        arrived: Whether it reached the goal, and did so by any `goal.by`, with every stop made in its window.
        past_forecast: How many of its seconds come after the end of the flow's forecast.
        visits: In a mission, the stays that it makes on the way.
    """

    times: Array
    positions: Array
    controls: Array
    energies: Array
    arrived: bool
    past_forecast: float = 0.0
    visits: tuple[Visit, ...] = ()

    @classmethod
    def flown(cls, scenario: Scenario, times: Array, positions: Array, controls: Array, arrived: bool) -> "Route":
        """Build a route from a trajectory, integrating the energy that its controls use.

        Args:
            scenario: Gives the power model and the forecast's end.
            times: Seconds on the scenario's clock, shape (n,).
            positions: In m, shape (n, dims).
            controls: The control that is held from each sample to the next, shape (n, controls).
            arrived: Whether it reached the goal.
        """
        power = scenario.power_curve.of_controls(controls[:-1])
        energies = np.append(0.0, np.cumsum(power * np.diff(times)))
        past = scenario.past_forecast(times[0], times[-1] - times[0])
        return cls(times - times[0], positions, controls, energies, arrived, past)


class Policy:
    """A feedback law `u = command(x, t)` that minimises `alpha * time + (1 - alpha) * energy` from every position.

    Policies come from a `PolicySet`. Time is ignored in a steady flow with no `goal.by`. Every method raises
    InputError for a malformed position or time, or a time before a forecast's start.

    Attributes:
        alpha: The weight of seconds against joules, from 0 (least energy) to 1 (least time).
        index: Its index in the set. A blend of two policies has the index of the one whose route it follows.
        resolution: The grid's spacing in m; on a graded grid, the median.
    """

    def __init__(
        self,
        problem: Problem,
        index: int,
        lead: Solution,
        blend: tuple[Solution, float, float] | None = None,
        slowdown: float = 0.0,
    ) -> None:
        """`blend` is a second policy, its share in the control, and the resulting weight.

        The vehicle gives up the share `slowdown` of its speed over the ground.
        """
        partner, share, self.alpha = blend or (lead, 0.0, lead.alpha)
        self.index = index
        self.resolution = problem.layout.spacing
        self._problem = problem
        self._dims, self._control_count = problem.scenario.steering.shape
        self._controller = Controller(problem, lead, partner, share, slowdown)
        self._time_zero = 0.0

    def __repr__(self) -> str:
        return f"<Policy {self.index}, alpha {checks.show_weight(self.alpha)}>"

    def command(self, position: Any, time: Moment = 0.0, *, leg: int = 0, berth: float = 0.0) -> Array:
        """Return the control to apply now.

        Args:
            position: `(x, y)` or `(x, y, z)` in m.
            time: Seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
            leg: In a mission, the leg that is being sailed: it is bound for `order[leg]`, and the last for the goal.
            berth: The clearance in m to keep from obstacles where there is room, for a vehicle that responds late.

        Returns:
            The control `u`, shape (controls,); zero within the leg's stop or goal. The velocity through the water is
            `scenario.steering @ u`, in m/s.

        Raises:
            NoRouteError: The goal cannot be reached from here, which is where `predict` is infinite.
        """
        state = self._state(position, time, leg)
        return self._control(state, *self._controller.command(state, _checked_berth(berth)))

    def escape(self, position: Any, time: Moment = 0.0, *, leg: int = 0, berth: float = 0.0) -> Array:
        """Return a best-effort control, even with the hull touching an obstacle. It may not lead to the goal.

        In closed water, it takes the quickest way out.

        Args:
            position: `(x, y)` or `(x, y, z)` in m.
            time: Seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
            leg: In a mission, the leg that is being sailed: it is bound for `order[leg]`, and the last for the goal.
            berth: The clearance in m to keep from obstacles where there is room.

        Returns:
            The control `u`, as from `command`.

        Raises:
            NoRouteError: The policy has no control here at all, as outside the domain or on land.
        """
        state = self._state(position, time, leg)
        return self._control(state, *self._controller.escape(state, _checked_berth(berth)))

    def predict(
        self,
        position: Any,
        time: Moment = 0.0,
        *,
        leg: int = 0,
        flow_scale: float = 1.0,
        drift: Any = None,
        quiet: bool = False,
    ) -> Forecast:
        """Predict the time and energy to the goal, by simulating the policy in the flow `flow_scale * flow + drift`.

        In a mission, they count every leg and stay from `leg` on.

        Args:
            position: The start, `(x, y)` or `(x, y, z)` in m.
            time: When to leave: seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
            leg: In a mission, the leg that is being sailed: it is bound for `order[leg]`, and the last for the goal.
            flow_scale: A factor on the scenario's flow.
            drift: A constant velocity in m/s that is added to the flow, or None.
            quiet: Suppress the FlowPlannerWarning for a route that ends after the forecast does.

        Returns:
            The time in s and the energy in J; both infinite if the goal is not reached.
        """
        result = self._roll_out(self._state(position, time, leg), flow_scale, drift, quiet).result
        return Forecast(result.seconds, result.energy) if result.succeeds else Forecast(math.inf, math.inf)

    def route(
        self,
        position: Any,
        time: Moment = 0.0,
        *,
        leg: int = 0,
        flow_scale: float = 1.0,
        drift: Any = None,
        quiet: bool = False,
    ) -> Route:
        """Return the trajectory that `predict` simulates. If it does not arrive, it ends where it failed.

        Args:
            position: The start, `(x, y)` or `(x, y, z)` in m.
            time: When to leave: seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
            leg: In a mission, the leg that is being sailed: it is bound for `order[leg]`, and the last for the goal.
            flow_scale: A factor on the scenario's flow.
            drift: A constant velocity in m/s that is added to the flow, or None.
            quiet: Suppress the FlowPlannerWarning for a route that ends after the forecast does.
        """
        state = self._state(position, time, leg)
        result, trajectory = self._roll_out(state, flow_scale, drift, quiet, in_full=True)
        trajectory = trajectory.copy()  # Or else the route would keep the whole buffer alive.
        states = trajectory[STATE::TRAJECTORY_ROWS]
        controls = trajectory[CONTROL::TRAJECTORY_ROWS, : self._control_count]
        return Route.flown(self._problem.scenario, states[:, 3], states[:, : self._dims], controls, result.succeeds)

    def _control(self, state: Quad, command: CheckedControl, is_usable: bool) -> Array:
        if not is_usable:
            position = np.array(state[: self._dims])
            raise NoRouteError(why_no_route(self._problem, position, state[3], in_contact=command.in_contact))
        return np.array(command.control[: self._control_count])

    def _roll_out(
        self, state: Quad, flow_scale: float, drift: Any, quiet: bool, in_full: bool = False
    ) -> RecordedRollout:
        drift = NO_DRIFT if drift is None else quad(checks.array(drift, "drift", "a velocity", (self._dims,)))
        recorded = self._controller.roll_out(state, checks.number(flow_scale, "flow_scale"), drift, in_full=in_full)
        arrival = state[3] + recorded.result.seconds
        if recorded.result.succeeds and not quiet and (note := self._problem.scenario.outlasting(arrival, state[3])):
            warnings.warn(note, FlowPlannerWarning, stacklevel=3)
        return recorded

    def _start_from(self, position: Array, time: Moment, leg: int) -> None:
        self._controller.start_from(self._state(position, time))

    def _state(self, position: Any, time: Moment, leg: int = 0) -> Quad:
        if leg != 0:
            raise InputError(f"must be 0, not {leg!r}, since the scenario has no stops", "leg")
        scenario = self._problem.scenario
        numbers, seconds = checked_state(scenario, position, time)
        seconds -= self._time_zero
        if not scenario.runs_on:
            seconds = seconds % scenario.period if scenario.period else 0.0
        elif scenario.period and scenario.due is None and seconds > (last := scenario.schedule.last_change):
            seconds = last + (seconds - last) % scenario.period
        scenario.check_begun(seconds)
        return numbers[0], numbers[1], numbers[2] if self._dims == 3 else 0.0, seconds


def checked_state(scenario: Scenario, position: Any, time: Moment) -> tuple[list[float], float]:
    """Return a user's position as numbers, and their time in seconds."""
    seconds = scenario.seconds(time) if isinstance(time, datetime) else time
    try:
        numbers = [float(coordinate) for coordinate in position]
        seconds = float(seconds)
    except (TypeError, ValueError, OverflowError):
        numbers = []
        seconds = math.nan
    if len(numbers) != scenario.dims or isinstance(position, str) or not math.isfinite(sum(numbers) + seconds):
        raise InputError(f"need {scenario.dims} finite coordinates and a finite time, not {position!r} and {time!r}")
    return numbers, seconds


def _checked_berth(berth: float) -> float:
    return checks.number(berth, "berth", least=0) if berth else 0.0


def begin_at(policy: Policy, time: float) -> None:
    """Shift a policy's clock, so that callers pass `time` for its time 0."""
    policy._time_zero = time


def start_from(policy: Policy, position: Array, time: Moment, leg: int = 0) -> None:
    """Tell a blend where its voyage begins, so that it can share that out between the two sides of a hump."""
    policy._start_from(position, time, leg)


def roll_out(policy: Policy, position: Array, time: float, flow_scale: float, drift: Any) -> Rollout:
    """Do as `predict` does for a single leg, and return where the rollout ends too."""
    return policy._roll_out(policy._state(position, time), flow_scale, drift, quiet=True).result


def problem_of(policy: Policy) -> Problem:
    """Return the problem that a single leg's policy was solved on."""
    return policy._problem


def energies_to_go(policy: Policy, points: Array, time: float) -> Array:
    """Return the cheapest policy's values at many points, in J: infinite with no route, and NaN off the grid."""
    states = padded(points)
    states[:, 3] = policy._state(points[0], time)[3]
    return policy._controller.energies_to_go(states)


def world_of(policy: Policy) -> World:
    """Return what a policy's kernels read. This is a function so that it stays out of the public class."""
    return policy._problem.world


def longest_hold(policy: Policy, time: float) -> float:
    """Return the longest time, in s, for which a command may be held before it is stale or may break a speed limit."""
    if len(world_of(policy).closures.spans):  # The grid's own time tells when the water next opens.
        time = policy._state(policy._problem.scenario.goal.position, time)[3]
    return policy._controller.longest_hold(time)


def way_out(policy: Policy, position: Array, time: float) -> tuple[Array, float]:
    """Return the control for the quickest way out of water that closes, and the seconds left in which to start.

    Those are negative if it is too late, and infinite in water that stays open.
    """
    control, seconds = policy._controller.way_out(policy._state(position, time))
    return np.array(control[: policy._control_count]), seconds


def load_controller(policy: Policy) -> None:
    """Compile or load every kernel that a policy calls, or that the node calls beside it."""
    policy._controller.load_kernels()
