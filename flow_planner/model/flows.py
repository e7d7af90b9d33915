"""Flow fields given by a formula. A scenario's flow is the sum of such terms."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.span import Coverage
from flow_planner.model.units import DURATION, LENGTH, SPEED


@dataclass(frozen=True, eq=False)
class Flow(ABC):
    """One term of a flow field.

    Attributes:
        scale: The factor by which the scenario multiplies this term.
    """

    scale: float = field(default=1.0, kw_only=True)

    @abstractmethod
    def at(self, points: Array, time: float) -> Array:
        """Return the velocity in m/s, before `scale`, shape (n, dims).

        Args:
            points: Positions in m, shape (n, dims).
            time: Seconds on this term's clock; see `Scenario.time_of`.
        """

    def on_lattice(self, axes: Sequence[Array], time: float) -> Array:
        """Return the velocity in m/s on a rectilinear grid, before `scale`, indexed [x, y, (z,) component].

        Args:
            axes: The grid's coordinates along each axis, in m.
            time: Seconds on this term's clock.
        """
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        return self.at(points.reshape(-1, len(axes)), time).reshape(points.shape)

    @property
    def repeats_every(self) -> float | None:
        """The period in s, or None if the term is not periodic."""
        return getattr(self, "period", None)

    @property
    def steps(self) -> Coverage | None:
        """The first and last sample times of forecast data, in s; None for any other term."""
        return None

    @property
    def varies(self) -> bool:
        """Whether the term changes with time."""
        return bool(self.repeats_every or self.steps)

    @property
    def dims(self) -> int | None:
        """The number of dimensions that the term needs, or None if it suits both."""
        return None

    @property
    def detail(self) -> float:
        """The coarsest sample spacing that still resolves the term, in m; infinite if none is known."""
        return np.inf


def _horizontal(points: Array, east: Array, north: Array) -> Array:
    velocity = np.zeros(points.shape)
    velocity[:, 0], velocity[:, 1] = east, north
    return velocity


@dataclass(frozen=True, eq=False)
class UniformFlow(Flow):
    """The same `velocity` everywhere."""

    velocity: Any

    def __post_init__(self) -> None:
        checks.assign(self, velocity=checks.point(self.velocity, "velocity", SPEED))

    @property
    def dims(self) -> int:
        return len(self.velocity)

    def at(self, points: Array, time: float) -> Array:
        return np.zeros(points.shape) + self.velocity


@dataclass(frozen=True, eq=False)
class LambVortex(Flow):
    """A viscous vortex about a vertical axis: speed `strength / (2 pi r) * (1 - exp(-r^2 / radius^2))`."""

    center: Any
    strength: float
    radius: float

    def __post_init__(self) -> None:
        checks.assign(
            self,
            center=checks.point(self.center, "center"),
            strength=checks.number(self.strength, "strength"),
            radius=checks.number(self.radius, "radius", LENGTH, above=0),
        )

    @property
    def detail(self) -> float:
        return self.radius / 6

    def at(self, points: Array, time: float) -> Array:
        dx, dy = points[:, 0] - self.center[0], points[:, 1] - self.center[1]
        reach = np.maximum((dx * dx + dy * dy) / self.radius**2, 1e-30)
        spin = -np.expm1(-reach) / reach * (self.strength / (2 * np.pi * self.radius**2))
        return _horizontal(points, -spin * dy, spin * dx)


@dataclass(frozen=True, eq=False)
class LinearFlow(Flow):
    """`matrix @ (x - center)`."""

    matrix: Any
    center: Any = None

    def __post_init__(self) -> None:
        matrix = checks.array(self.matrix, "matrix", "a 2 x 2 or 3 x 3 matrix", (2, 3), (2, 3))
        center = np.zeros(len(matrix)) if self.center is None else checks.point(self.center, "center")
        if matrix.shape != (len(center), len(center)):
            raise InputError(f"must be {len(center)} x {len(center)}, not {matrix.tolist()}", "matrix")
        checks.assign(self, matrix=matrix, center=center)

    @property
    def dims(self) -> int:
        return len(self.matrix)

    def at(self, points: Array, time: float) -> Array:
        return (points - self.center) @ self.matrix.T


@dataclass(frozen=True, eq=False, kw_only=True)
class SpiralFlow(LinearFlow):
    """A linear flow `f` brought to a nearly constant speed: `speed * f / (softening + |f|)`."""

    speed: float
    softening: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.assign(
            self,
            speed=checks.number(self.speed, "speed", SPEED),
            softening=checks.number(self.softening, "softening", SPEED, least=0),
        )

    def at(self, points: Array, time: float) -> Array:
        linear = super().at(points, time)
        length = np.linalg.norm(linear, axis=1, keepdims=True)
        return self.speed * linear / np.maximum(self.softening + length, 1e-100)


@dataclass(frozen=True, eq=False)
class DoubleGyre(Flow):
    """Two gyres on [0, 2] x [0, 1], whose boundary sways by about `epsilon` every `period` seconds."""

    amplitude: float
    epsilon: float
    period: float

    def __post_init__(self) -> None:
        checks.assign(
            self,
            amplitude=checks.number(self.amplitude, "amplitude"),
            epsilon=checks.number(self.epsilon, "epsilon"),
            period=checks.number(self.period, "period", DURATION, above=0),
        )

    def at(self, points: Array, time: float) -> Array:
        x, y = points[:, 0], points[:, 1]
        sway = self.epsilon * np.sin(2 * np.pi * time / self.period)
        warped, stretch = x + sway * x * (x - 2), 1 + 2 * sway * (x - 1)
        peak = np.pi * self.amplitude
        east = -peak * np.sin(np.pi * warped) * np.cos(np.pi * y)
        north = peak * stretch * np.cos(np.pi * warped) * np.sin(np.pi * y)
        return _horizontal(points, east, north)


@dataclass(frozen=True, eq=False)
class FunctionFlow(Flow):
    """A flow given by a Python function. A policy file stores its samples, not its code.

    Attributes:
        function: `function(points, time)` maps positions in m, shape (n, dims), and a time in s to velocities in m/s,
            shape (n, dims).
        period: The period in s. Without one the flow is steady and `time` is always 0, unless the scenario is a
            forecast.
        scale: The factor by which the scenario multiplies the velocity.
        in_forecast: Whether the scenario is a forecast. The scenario sets this itself.

    Raises:
        InputError: The period is not positive; or, on evaluation, the function returns the wrong shape or a value
            that is not finite.
    """

    function: Callable[[Array, float], Any]
    period: float | None = None
    in_forecast: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.period is not None:
            checks.assign(self, period=checks.number(self.period, "period", DURATION, above=0))

    @property
    def varies(self) -> bool:
        return bool(self.period or self.in_forecast)

    def at(self, points: Array, time: float) -> Array:
        velocity = self.function(points.copy(), time % self.period if self.period else time * self.in_forecast)
        count, dims = points.shape
        form = f"a function of (points, time) that returns a velocity for each point, shape ({count}, {dims})"
        return checks.array(velocity, "flow", form, (count,), (dims,))
