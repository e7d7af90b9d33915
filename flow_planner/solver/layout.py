"""Choosing the grid for a scenario, and the coarser grids that lead up to it."""

import dataclasses
import math
import warnings

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.geometry.lattice import counts_for
from flow_planner.geometry.passages import Passages
from flow_planner.geometry.triangulation import triangulate
from flow_planner.model.scenario import Scenario
from flow_planner.scheme.problem import MAX_NODES, Layout, Problem

# Sites that an open scenario gets, and the most that its details may raise that to, by (dimensions, periodic).
USUAL_SITES = {(2, False): 200**2, (2, True): 72**2, (3, False): 44**3, (3, True): 20**3}
MOST_SITES = {(2, False): 900**2, (2, True): 120**2, (3, False): 80**3, (3, True): 28**3}
# MEPI evaluates thousands of policies, and value iteration sweeps hundreds of times, so they start from fewer.
SLOW_METHOD_SHARE = 0.45
# Routes stand about a cell off obstacles, which costs in proportion to the spacing; elsewhere the error is smaller.
OBSTACLE_FACTOR = 2.9
PHASES = 24
COARSEST_SITES = 500
# The margin that the solver adds of itself: part of a cell, but no more than a share of the domain.
MARGIN_CELLS = 0.4
MARGIN_SHARE = 0.004
MAX_NODE_POLICIES = 200_000_000


def choose_layout(scenario: Scenario) -> Layout:
    """Return the grid that the scenario asks for, or one that suits it."""
    domain, settings = scenario.domain, scenario.solver
    phases = (settings.phases or PHASES) if scenario.period else 1
    usual = _spacing_for(scenario, USUAL_SITES[scenario.dims, phases > 1])
    if isinstance(settings.nodes, tuple):
        counts, spacing = settings.nodes, float((domain.size / (np.array(settings.nodes) - 1)).max())
    else:
        spacing = _spacing_for(scenario, settings.nodes) if settings.nodes else settings.resolution or 0.0
        counts = counts_for(domain, spacing) if spacing else ()
    _check_size(scenario, math.prod(counts) * phases, phases)

    finest = _spacing_for(scenario, MOST_SITES[scenario.dims, phases > 1] * _share(scenario))
    passages = Passages(scenario) if scenario.obstacles else None
    if not counts:
        share = _share(scenario) * (OBSTACLE_FACTOR if scenario.obstacles else 1)
        spacing = max(_wanted_spacing(scenario, usual / share ** (1 / scenario.dims)), finest)
        while passages and spacing > finest and passages.detour(spacing, _margin(scenario, spacing)):
            spacing = max(0.8 * spacing, finest)
        counts = counts_for(domain, spacing)
        _check_size(scenario, math.prod(counts) * phases, phases)
    margin = _margin(scenario, spacing)
    if passages and (warning := passages.warning(spacing, margin)):
        warnings.warn(warning, FlowPlannerWarning, stacklevel=3)

    # However coarse the grid, forecasts need the flow in detail.
    flow_counts = counts_for(domain, max(min(spacing, usual), _spacing_for(scenario, MAX_NODES / phases / 2)))
    if settings.grid == "mesh":
        return Layout(spacing, margin, flow_counts, phases, None, *triangulate(scenario, spacing, margin))
    return Layout(spacing, margin, flow_counts, phases, counts)


def coarse_to_fine(problem: Problem) -> list[Problem]:
    """Return ever finer problems that end with this one. A fixed time step suits one grid only."""
    scenario, layout, levels = problem.scenario, problem.layout, [problem]
    while not scenario.solver.time_step:
        spacing, phases = 2 * layout.spacing, layout.phases // 2 if layout.phases >= 24 else layout.phases
        counts = counts_for(scenario.domain, spacing)
        if not COARSEST_SITES <= math.prod(counts) < layout.node_count / layout.phases:
            break
        layout = dataclasses.replace(layout, spacing=spacing, phases=phases, counts=counts, points=None, simplices=None)
        levels.append(Problem(scenario, layout, finer=problem))
    return levels[::-1]


def _share(scenario: Scenario) -> float:
    return 1.0 if scenario.solver.method == "cpi" else SLOW_METHOD_SHARE


def _spacing_for(scenario: Scenario, sites: float) -> float:
    """Return the spacing that divides the domain into this many cells. No side, however short, has under three."""
    sides = sorted(scenario.domain.size)
    while True:
        spacing = float((math.prod(sides) / sites) ** (1 / len(sides)))
        if len(sides) == 1 or sides[0] >= 3 * spacing:
            return spacing
        sides, sites = sides[1:], sites / 4


def _wanted_spacing(scenario: Scenario, usual: float) -> float:
    """Return a spacing that resolves the goal, the flow and the domain's narrowest side."""
    goal = max(scenario.goal.radius, usual / 2)  # Steps aim at the goal exactly, so a tiny one needs no tiny cells.
    return float(min(usual, goal, scenario.domain.size.min() / 10, *(term.detail for term in scenario.flow)))


def _margin(scenario: Scenario, spacing: float) -> float:
    size = scenario.domain.size
    return scenario.solver.margin + float(min(MARGIN_CELLS * spacing, MARGIN_SHARE * size.max(), size.min() / 20))


def _check_size(scenario: Scenario, nodes: int, phases: int) -> None:
    settings = scenario.solver
    weights = settings.alphas if isinstance(settings.alphas, int) else len(settings.alphas)
    policies = 2 * settings.mepi.population if settings.method == "mepi" else weights
    limit = min(MAX_NODES, MAX_NODE_POLICIES // policies) // (10 if settings.grid == "mesh" else 1)
    if nodes > limit:
        fitting = _spacing_for(scenario, limit / phases)
        while math.prod(counts_for(scenario.domain, float(f"{fitting:.2g}"))) * phases > limit:
            fitting *= 1.03
        raise InputError(
            f"the grid would have {nodes:,} nodes, and the limit for {policies} policies is {limit:,}; "
            f"a resolution of {fitting:.2g} would fit",
            "solver.nodes" if settings.nodes else "solver.resolution",
        )
    if settings.controls and settings.controls ** scenario.steering.shape[1] > 20_000:
        raise InputError(f"{settings.controls} values of each control give over 20,000 combinations", "solver.controls")
