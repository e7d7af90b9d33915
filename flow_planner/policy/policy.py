"""One closed-loop policy."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError, NoRouteError
from flow_planner.jit.compiler import bound
from flow_planner.jit.vec import Quad, quad
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.policy.solution import Solution
from flow_planner.scheme.problem import Problem
from flow_planner.scheme.weights import objective_for
from flow_planner.steering import pilot
from flow_planner.steering.controller import Guide
from flow_planner.steering.helm import ARRIVED, OUTSIDE, ROUTED, Helm
from flow_planner.steering.pilot import CONTROL, STATE, TRAIL_ROWS
from flow_planner.steering.proofs import no_proofs

# A flight takes a new command at least this often while crossing the domain, however coarse the grid.
STRIDES_ACROSS = 400
REMEMBERED_STRIDES = 4000
# Along a wall, the controller looks up to this share of the domain ahead.
SIGHT_SHARE = 0.015
_NO_TRAIL, _NO_DRIFT = np.empty((0, 4)), quad(())
_command, _fly, _remember = bound(pilot.command), bound(pilot.fly), bound(pilot.remember)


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

    One that lies between two members has the index of the member whose way it takes.
    Positions are in metres in the world frame. `time` is in seconds, and matters only in a periodic flow.
    """

    def __init__(
        self, problem: Problem, index: int, lead: Solution, blend: tuple[Solution, float, float] | None = None
    ) -> None:
        """A `blend` is another member, its share in the control, and the weight that results."""
        partner, share, self.alpha = blend or (lead, 0.0, lead.alpha)
        self.index, self.resolution, self._problem = index, problem.layout.spacing, problem
        scenario, across = problem.scenario, float(problem.scenario.domain.size.max())
        self._dims, self._control_count = scenario.steering.shape

        def guide(solution: Solution) -> Guide:
            objective = objective_for(problem, solution.alpha, solution.scales)
            return Guide(
                objective, solution.values, solution.controls, SIGHT_SHARE * across, problem.layout.is_format_1
            )

        self._helm = Helm(guide(lead), guide(partner), float(share), scenario.goal.radius, across / STRIDES_ACROSS)
        self._proofs, self._unproven = no_proofs(scenario), no_proofs(scenario)

    def __repr__(self) -> str:
        return f"<Policy {self.index}, alpha {checks.show_weight(self.alpha)}>"

    def command(self, position: Any, time: float = 0.0, *, berth: float = 0.0) -> Array:
        """Return the control `u` to apply at a position; the velocity through the water is `steering @ u`.

        It is zero within the goal. Raises NoRouteError where `predict` is infinite.
        A vehicle that follows commands late can ask for a `berth`, in metres, to be kept where the water allows.
        """
        state = self._state(position, time)
        command = _command(
            self._problem.world,
            self._helm,
            self._proofs,
            state,
            checks.number(berth, "berth", least=0) if berth else 0.0,
        )
        is_sound = command.is_proven or command.status == ARRIVED or (command.status == ROUTED and self._prove(state))
        if command.in_contact or not is_sound:
            raise self._refusal(state, command)
        return np.array(command.control[: self._control_count])

    def escape(self, position: Any, time: float = 0.0) -> Array:
        """Return the best control at hand, even with the hull already in contact. It may not lead to the goal."""
        state = self._state(position, time)
        command = _command(self._problem.world, self._helm, self._unproven, state, 0.0)
        if command.status not in (ROUTED, ARRIVED):
            raise self._refusal(state, command)
        return np.array(command.control[: self._control_count])

    def predict(self, position: Any, time: float = 0.0, *, flow_scale: float = 1.0, drift: Any = None) -> Forecast:
        """Return the time and energy to the goal, found by flying the policy.

        The flight meets the scenario's flow times `flow_scale`, plus the constant velocity `drift`.
        """
        flight = self._fly(position, time, flow_scale, drift, _NO_TRAIL)
        return Forecast(flight.seconds, flight.energy) if flight.succeeds else Forecast(math.inf, math.inf)

    def route(self, position: Any, time: float = 0.0, *, flow_scale: float = 1.0, drift: Any = None) -> Route:
        """Return the flight that `predict` makes, as far as it gets."""
        strides = self._fly(position, time, flow_scale, drift, _NO_TRAIL).strides
        trail = np.zeros((TRAIL_ROWS * (strides + 1), 4))
        arrived = self._fly(position, time, flow_scale, drift, trail).succeeds
        states, controls = trail[STATE::TRAIL_ROWS], trail[CONTROL::TRAIL_ROWS, : self._control_count]
        return Route.flown(self._problem.scenario, states[:, 3], states[:, : self._dims], controls, arrived)

    def _fly(self, position: Any, time: float, flow_scale: float, drift: Any, trail: Array) -> pilot.Flight:
        extra = _NO_DRIFT if drift is None else quad(checks.array(drift, "drift", "a velocity", (self._dims,)))
        state, scale = self._state(position, time), checks.number(flow_scale, "flow_scale")
        return _fly(self._problem.world, self._helm, self._unproven, state, scale, extra, trail)

    def _prove(self, state: Quad) -> bool:
        """Fly until the goal or proven water, and remember a flight that gets there."""
        trail = np.empty((TRAIL_ROWS * REMEMBERED_STRIDES, 4))
        flight = _fly(self._problem.world, self._helm, self._proofs, state, 1.0, _NO_DRIFT, trail)
        if flight.succeeds:
            _remember(self._proofs, trail[: TRAIL_ROWS * flight.strides])
        return flight.succeeds

    def _refusal(self, state: Quad, command: pilot.Command) -> NoRouteError:
        scenario, position = self._problem.scenario, np.array(state[: self._dims])
        where = checks.show(position)
        if command.status == OUTSIDE:
            return NoRouteError(f"{where} is outside the domain ({scenario.domain})")
        if command.in_contact:
            return NoRouteError(f"at {where} the hull touches an obstacle")
        return NoRouteError(f"there is no route to the goal from {where}: {self._problem.cause_of_no_route(position)}")

    def _state(self, position: Any, time: float) -> Quad:
        try:
            numbers, phase = [float(coordinate) for coordinate in position], float(time)
        except (TypeError, ValueError, OverflowError):
            numbers, phase = [], math.nan
        if len(numbers) != self._dims or isinstance(position, str) or not math.isfinite(sum(numbers) + phase):
            raise InputError(f"need {self._dims} finite coordinates and a finite time, not {position!r} and {time!r}")
        period = self._problem.scenario.period
        return numbers[0], numbers[1], numbers[2] if self._dims == 3 else 0.0, phase % period if period else 0.0


def load_controller(policy: Policy) -> None:
    """Compile or load every kernel that a policy calls."""
    goal = policy._problem.scenario.goal.position
    policy.predict(goal)
    _command(policy._problem.world, policy._helm, policy._unproven, policy._state(goal, 0.0), 0.0)
    _remember(policy._proofs, _NO_TRAIL)
