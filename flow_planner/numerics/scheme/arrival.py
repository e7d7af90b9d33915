"""The terminal cost of a mission's leg: what the rest of the mission costs, by the time at which the leg ends."""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.numerics.grid.lattice import TimeGrid, make_time_grid, phase_of
from flow_planner.numerics.jit.compiler import inlined, routine


class ArrivalCost(NamedTuple):
    """Transformed costs at the grid's own phases, so that arriving and the goal's nodes agree between them."""

    time_grid: TimeGrid
    values: Any  # empty if arriving costs nothing


NO_ARRIVAL_COST = ArrivalCost(make_time_grid(1), np.empty(0))


@inlined
def arrival_value(arrival: ArrivalCost, time: float) -> float:
    """Return the transformed cost of arriving at a time."""
    return _interpolated(arrival, time) if len(arrival.values) else 0.0


@inlined
def arrival_cost(arrival: ArrivalCost, time: float) -> float:
    """Return the same, untransformed."""
    value = arrival_value(arrival, time)
    return value / (1.0 - value)


@routine
def _interpolated(arrival: ArrivalCost, time: float) -> float:
    first, ahead, share = phase_of(arrival.time_grid, time)
    return float(arrival.values[first] + share * (arrival.values[first + ahead] - arrival.values[first]))
