"""The description of a grid, as a policy file stores it."""

from dataclasses import dataclass
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model.domain import Domain
from flow_planner.model.scenario import Scenario

MAX_NODES = 20_000_000
# In an aperiodic problem, only the result is held whole.
MAX_FORECAST_NODES, MAX_FORECAST_PHASES = 100_000_000, 100_000
# In a graded grid, the solver's own margin from obstacles is this share of the cell's shortest side.
MARGIN_CELLS = 0.2
# Water is opened if it has a hull's width to spare on each side, or this share of the domain, whichever is less.
MIN_ROOM_SHARE = {2: 1 / 1500, 3: 1 / 150}


@dataclass(frozen=True, eq=False)
class NarrowWater:
    """The part of a graded grid that is slow to make, and that serves every goal: the tree that opens narrow water.

    It is for the first `obstacle_count` obstacles of any scenario that gives the digest `made_for`. Unless it
    `is_whole`, a limit on size left some water shut, and a `warning` may say where.
    """

    codes: Any
    obstacle_count: int
    made_for: str
    is_whole: bool
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the nodes are, at each of `phases` times in a period.

    An even grid has `counts` points on each axis. A graded one splits those cells as `Tree.encoded` gave in `codes`.
    A mesh has `points` and clear `simplices`. All stop `margin` short of the domain's edge.
    The flow is sampled apart from the grid, where `flow_axes` cross, at `flow_phases` times in a period.
    In an aperiodic problem, `times` lists the grid's phases, and in a forecast `flow_times` lists the flow's.
    """

    spacing: float
    margin: float
    flow_axes: tuple[Any, ...]
    flow_phases: int = 1
    phases: int = 1
    counts: tuple[int, ...] | None = None
    codes: Any = None
    points: Any = None
    simplices: Any = None
    is_format_1: bool = False  # Its policies were solved for that release's step, and are steered as it steered them.
    times: Any = None
    flow_times: Any = None
    narrow_water: NarrowWater | None = None


def least_room(scenario: Scenario) -> float:
    """Return the room, beyond the hull and the user's margin, with which a graded grid is sure to open a passage."""
    size = scenario.domain.size
    share = MIN_ROOM_SHARE[scenario.dims] * (size.max() if scenario.dims == 2 else size.min())
    return float(min(share, 2 * scenario.vehicle.radius or share))


def inner_domain(domain: Domain, margin: float) -> Domain:
    """Return the box that the grid spans: the domain less the margin on every side."""
    if 2 * margin >= domain.size.min():
        raise InputError(f"leaves no room in a domain whose narrowest side is {domain.size.min():g} m", "solver.margin")
    return Domain(*zip(domain.lower + margin, domain.upper - margin, strict=True))
