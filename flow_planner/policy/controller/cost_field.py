"""Reading a policy's cost to go at many states, with no rollout."""

import math
from typing import Any

from flow_planner.numerics.grid.grid import Grid, blend, is_usable, locate
from flow_planner.numerics.jit.compiler import kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import load
from flow_planner.numerics.scheme.transforms import COST


@kernel
def costs_at(grid: Grid, values: Any, states: Any, costs: Any) -> None:
    """Write the untransformed cost at each state: infinite with no route, and NaN off the grid."""
    grid = by_reference(grid)
    for index in range(len(states)):
        stencil = locate(grid, load(states, index))
        value = blend(grid, values, stencil)[COST] if is_usable(grid, stencil) else math.nan
        costs[index] = math.inf if value >= 1.0 else value / (1.0 - value)
