"""The maps from costs in [0, inf] to values in [0, 1], and arithmetic on transformed values.

A node holds four values: its policy's weighted cost, time and energy, each transformed, and its risk. The risk is
the share of the interpolation weight that ends where there is no route. It is propagated as a cost with a rate of zero.
"""

import math
from typing import Any

import numpy as np

from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, vec

COST, TIME, ENERGY, RISK = range(4)
# Where the risk is higher, the value says more about numerical diffusion than about the route.
TRUSTED_RISK = 0.01


def harmonic(cost: Any) -> Any:
    """Return H(v) = v / (1 + v)."""
    return 1 - 1 / (1 + cost)


def inverse_harmonic(value: Any) -> Any:
    """Return the cost v for which H(v) = `value`."""
    with np.errstate(divide="ignore"):
        return value / (1 - value)


def inverse_kruzkov(value: Any) -> Any:
    """Return the cost v for which 1 - exp(-v) = `value`."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(value, 1))


@inlined
def harmonic_sum(value: Any, cost: Any) -> Any:
    """Return H(v + cost), given `value` = H(v)."""
    gain = (1.0 - value) * cost
    return (value + gain) / (1.0 + gain)


@routine
def kruzkov_sum(value: Vec, cost: Vec) -> Vec:
    """Return K(v + cost), given `value` = K(v) = 1 - exp(-v)."""
    kept = vec((math.exp(-cost[0]), math.exp(-cost[1]), math.exp(-cost[2]), 1.0))
    return kept * value + (1.0 - kept)


@inlined
def harmonic_combination(time_weight: float, time: Any, energy_weight: float, energy: Any) -> Any:
    """Return H(a T + b E), given H(T) and H(E).

    With a + b = 1 this is the paper's convex-combination identity. The tiny term makes its 0/0, where both values
    are 1, come out as 1.
    """
    total = time_weight * time * (1.0 - energy) + energy_weight * energy * (1.0 - time) + 1e-30
    return total / (total + (1.0 - time) * (1.0 - energy))
