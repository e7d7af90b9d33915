"""How a hull responds to commands."""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array


class Response(NamedTuple):
    """A rate follows `gain` times its command, after a `delay` and with a first-order `lag`, both in seconds."""

    delay: float
    lag: float
    gain: float

    @property
    def time(self) -> float:
        """The mean number of seconds by which the rate is behind its command."""
        return self.delay + self.lag


class HullState(NamedTuple):
    """What has been learnt of the hull, and what the commands so far have yet to do to it.

    Attributes:
        surge: The response of the velocity through the water.
        yaw: The response of the rate of turn.
        is_yaw_known: Whether that rests on a turn that was seen.
        turn_radius: The tightest turn in m; 0 for a hull that turns while stopped.
        way: The velocity through the water once the delay has passed, in m/s along the world's axes.
        pending_turn: How much further it will turn before its swing can be checked, in rad.
    """

    surge: Response
    yaw: Response
    is_yaw_known: bool
    turn_radius: float
    way: Array
    pending_turn: float


def first_order_lag(value: Any, wanted: Any, seconds: float, lag: Any) -> tuple[Any, Any]:
    """Return the mean over a step of a value that approaches `wanted`, and its value at the end. A lag may be 0."""
    gained = (wanted - value) * -np.expm1(-seconds / (lag + 1e-300))
    return wanted - gained * (lag / seconds), value + gained
