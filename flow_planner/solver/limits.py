"""Refusing a grid that would not fit in memory, and saying what would."""

import math

from flow_planner.errors import InputError
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import counts_for, spacing_for
from flow_planner.numerics.grid.layout import MAX_FORECAST_NODES, MAX_FORECAST_PHASES, MAX_NODES
from flow_planner.solver.timing import Timing, fewer_steps

MAX_NODE_POLICIES, MAX_FORECAST_NODE_POLICIES = 200_000_000, 400_000_000


def check_size(scenario: Scenario, sites: int, timing: Timing) -> None:
    """Raise InputError if this many sites, at each of the phases, are too many."""
    settings = scenario.solver
    policies = 2 * settings.mepi.population if settings.method == "mepi" else settings.weight_count
    held = 1 if scenario.runs_on else timing.phases
    limit = min(MAX_NODES, MAX_NODE_POLICIES // policies) // (10 if settings.grid == "mesh" else 1)
    if sites * held > limit:
        fitting = spacing_for(scenario.domain, limit / held)
        while math.prod(counts_for(scenario.domain, float(f"{fitting:.2g}"))) * held > limit:
            fitting *= 1.03
        raise InputError(
            f"the grid would have {sites * held:,} nodes, and the limit for {policies} policies is {limit:,}; "
            f"a resolution of {fitting:.2g} would fit",
            "solver.nodes" if settings.nodes else "solver.resolution",
        )
    if scenario.runs_on:
        _check_steps(scenario, sites, timing, policies)


def check_closure_steps(scenario: Scenario, sites: int, phases: int) -> None:
    """Raise InputError if the steps that closures need are too many."""
    policies = scenario.solver.weight_count
    most = min(min(MAX_FORECAST_NODES, MAX_FORECAST_NODE_POLICIES // policies) // sites, MAX_FORECAST_PHASES)
    if phases > most:
        raise InputError(
            f"the water opens and closes so often that the grid needs {phases:,} steps of {sites:,} nodes, and the "
            f"limit for {policies} policies is {most:,}; make the `forecast` shorter, or `solver.alphas` fewer"
        )


def check_mission_size(scenario: Scenario, nodes: int, is_aperiodic: bool) -> None:
    """Raise InputError if a mission's legs, of about this many nodes each, are too many to hold at once."""
    legs = len(scenario.stops) + 1
    policies = scenario.solver.weight_count
    limit = MAX_FORECAST_NODE_POLICIES if is_aperiodic else MAX_NODE_POLICIES
    if legs * nodes * policies > limit:
        fewer = limit // (legs * nodes)
        remedies = [f"`solver.alphas: {fewer}`"] * (fewer > 0) + [f"{limit // (nodes * policies) - 1} stops"]
        raise InputError(
            f"{legs} legs of {nodes:,} nodes and {policies} policies exceed the limit of {limit:,} in all; "
            f"{', or '.join(remedies)} would fit",
            "stops",
        )


def _check_steps(scenario: Scenario, sites: int, timing: Timing, policies: int) -> None:
    nodes = sites * timing.phases
    limit = min(MAX_FORECAST_NODES, MAX_FORECAST_NODE_POLICIES // policies)
    if nodes <= limit:
        return
    remedies = fewer_steps(scenario, timing, limit // sites)
    if nodes <= MAX_FORECAST_NODES:
        remedies.append(f"`solver.alphas: {MAX_FORECAST_NODE_POLICIES // nodes}`")
    raise InputError(
        f"the grid would have {timing.phases:,} steps of {sites:,} nodes, and the limit for {policies} policies is "
        f"{limit:,} in all; {', or '.join(remedies or ['a smaller domain'])} would fit",
        "forecast" if scenario.due is None else "goal.by",
    )
