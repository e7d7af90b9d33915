"""One solved policy, as the controller reads it."""

from typing import Any, NamedTuple

from flow_planner.numerics.grid.grid import Stencil, blend
from flow_planner.numerics.jit.compiler import inlined
from flow_planner.numerics.jit.vec import Vec
from flow_planner.numerics.scheme.actuator import allowed
from flow_planner.numerics.scheme.world import Objective, World


class PolicyTables(NamedTuple):
    """The values and the controls at the nodes, and how to use them."""

    objective: Objective
    values: Any  # packed
    controls: Any  # in whole units
    control_unit: float
    lookahead: float  # along a wall, steps up to this long are tried
    is_format_1: bool


@inlined
def control_at(world: World, tables: PolicyTables, stencil: Stencil) -> Vec:
    """Return the nodes' controls, interpolated."""
    return allowed(world.actuator, tables.control_unit * blend(world.grid, tables.controls, stencil))
