"""One closed-loop policy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError, NoRouteError
from flow_planner.jit.compiler import bound
from flow_planner.jit.vec import Quad, quad
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.scheme.problem import Problem
from flow_planner.scheme.weights import objective_for
from flow_planner.steering.controller import Helm
from flow_planner.steering.pilot import COMMAND, CONTACT, ESCAPE, FORECAST, OUTSIDE, ROUTED, pilot

# A flight takes a new command at least this often while crossing the domain, however coarse the grid.
STRIDES_ACROSS = 400
_NO_TRAIL, _NO_DRIFT = np.empty((0, 4)), quad(())


class Forecast(NamedTuple):
    """The seconds and the energy to the goal; both infinite where there is no route."""

    time: float
    energy: float


@dataclass(frozen=True, eq=False)
class Route:
    """A flight. `controls[i]` is held from `times[i]`; times and energies count from the start."""

    times: Array
    positions: Array
    controls: Array
    energies: Array
    arrived: bool

    @classmethod
    def flown(cls, scenario: Scenario, times: Array, positions: Array, controls: Array, arrived: bool) -> "Route":
        """Return the route of these samples, with the energy that their controls spend."""
        power = scenario.energy.power(np.linalg.norm(controls[:-1], axis=1))
        return cls(times - times[0], positions, controls, np.append(0.0, np.cumsum(power * np.diff(times))), arrived)


class Policy:
    """The policy that minimises `alpha * time + (1 - alpha) * energy` from everywhere; number `index` in its set.

    Positions are in metres in the world frame. `time` is in seconds, and matters only in a periodic flow.
    """

    def __init__(
        self, problem: Problem, index: int, alpha: float, scales: tuple[float, float], values: Any, controls: Any
    ) -> None:
        self.index, self.alpha, self.resolution = index, alpha, problem.layout.spacing
        self._problem = problem
        scenario, size = problem.scenario, problem.scenario.domain.size
        self._dims, self._control_count = scenario.steering.shape
        self._helm = Helm(
            objective_for(problem, alpha, scales),
            values,
            controls,
            proven=np.zeros(len(problem.world.grid.usable), bool),
            goal_radius=scenario.goal.radius,
            sure_speed=problem.sure_speed,
            stride=min(problem.layout.spacing / 2, float(size.max()) / STRIDES_ACROSS, float(size.min()) / 10),
        )

    def __repr__(self) -> str:
        return f"<Policy {self.index}, alpha {checks.show_weight(self.alpha)}>"

    def __getstate__(self) -> dict[str, Any]:
        # A compiled entry point cannot be copied to another process; it is looked up again there.
        return {name: value for name, value in vars(self).items() if name != "_pilot"}

    def command(self, position: Any, time: float = 0.0) -> Array:
        """Return the control `u` to apply at a position; the velocity through the water is `steering @ u`.

        It is zero within the goal. Raises NoRouteError where `predict` is infinite.
        """
        return self._steer(position, time, COMMAND)

    def escape(self, position: Any, time: float = 0.0) -> Array:
        """Return the best control at hand, even with the hull already in contact. It may not lead to the goal."""
        return self._steer(position, time, ESCAPE)

    def predict(self, position: Any, time: float = 0.0, *, flow_scale: float = 1.0, drift: Any = None) -> Forecast:
        """Return the time and energy to the goal, found by flying the policy.

        The flight meets the scenario's flow times `flow_scale`, plus the constant velocity `drift`.
        """
        status, _, seconds, energy, *_ = self._fly(position, time, flow_scale, drift, _NO_TRAIL)
        return Forecast(seconds, energy) if status == ROUTED else Forecast(math.inf, math.inf)

    def route(self, position: Any, time: float = 0.0, *, flow_scale: float = 1.0, drift: Any = None) -> Route:
        """Return the flight that `predict` makes, as far as it gets."""
        trail = np.zeros((2 * self._fly(position, time, flow_scale, drift, _NO_TRAIL)[1] + 2, 4))
        status = self._fly(position, time, flow_scale, drift, trail)[0]
        states, controls = trail[0::2], trail[1::2, : self._control_count]
        return Route.flown(self._problem.scenario, states[:, 3], states[:, : self._dims], controls, status == ROUTED)

    @cached_property
    def _pilot(self) -> Callable[..., tuple[Any, ...]]:
        return bound(pilot, self._problem.world, self._helm, _NO_DRIFT, FORECAST, 1.0, _NO_DRIFT, _NO_TRAIL)

    def _fly(self, position: Any, time: float, flow_scale: float, drift: Any, trail: Array) -> tuple[Any, ...]:
        extra = _NO_DRIFT if drift is None else quad(checks.array(drift, "drift", "a velocity", (self._dims,)))
        scale = checks.number(flow_scale, "flow_scale")
        return self._pilot(self._problem.world, self._helm, self._state(position, time), FORECAST, scale, extra, trail)

    def _steer(self, position: Any, time: float, task: int) -> Array:
        state = self._state(position, time)
        status, _, *control = self._pilot(self._problem.world, self._helm, state, task, 1.0, _NO_DRIFT, _NO_TRAIL)
        if status == ROUTED:
            return np.array(control[: self._control_count])
        where = checks.show(state[: self._dims])
        if status == OUTSIDE:
            raise NoRouteError(f"{where} is outside the domain ({self._problem.scenario.domain})")
        if status == CONTACT:
            raise NoRouteError(f"at {where} the hull touches an obstacle")
        raise NoRouteError(f"there is no route to the goal from {where}")

    def _state(self, position: Any, time: float) -> Quad:
        try:
            numbers, phase = [float(coordinate) for coordinate in position], float(time)
        except (TypeError, ValueError, OverflowError):
            numbers, phase = [], math.nan
        if len(numbers) != self._dims or isinstance(position, str) or not math.isfinite(sum(numbers) + phase):
            raise InputError(f"need {self._dims} finite coordinates and a finite time, not {position!r} and {time!r}")
        period = self._problem.scenario.period
        return numbers[0], numbers[1], numbers[2] if self._dims == 3 else 0.0, phase % period if period else 0.0
