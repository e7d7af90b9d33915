"""Choosing the grid for a scenario, and the coarser grids that lead up to it."""

import dataclasses
import math
import warnings

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model.domain import Goal
from flow_planner.model.legs import towards
from flow_planner.model.places import show_place
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario
from flow_planner.model.span import Span
from flow_planner.numerics.grid.cells import make_cells
from flow_planner.numerics.grid.flow_axes import choose_flow_axes, warn_of_lost_detail
from flow_planner.numerics.grid.flow_table import FlowTable, make_flow_table, sample_flow
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.grid.grading import grade
from flow_planner.numerics.grid.lattice import counts_for, spacing_for
from flow_planner.numerics.grid.layout import Layout, NarrowWater
from flow_planner.numerics.grid.passages import Passages
from flow_planner.numerics.grid.triangulation import triangulate
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.policy.codec import is_storable
from flow_planner.solver.closure_times import with_closure_times
from flow_planner.solver.limits import check_closure_steps, check_size
from flow_planner.solver.narrow_water import find_narrow_water, open_channels, reuse_narrow_water, tree_of
from flow_planner.solver.timing import PHASES, Timing, choose_timing

# Sites of an even grid or a mesh of no given size, and the most that details may raise that to, by (dims, has phases).
USUAL_SITES = {(2, False): 200**2, (2, True): 72**2, (3, False): 44**3, (3, True): 20**3}
MAX_SITES = {(2, False): 900**2, (2, True): 120**2, (3, False): 80**3, (3, True): 28**3}
# MEPI evaluates thousands of policies, and value iteration sweeps hundreds of times, so they start from fewer.
SLOW_METHOD_SHARE = 0.45
# Routes stand about a cell off obstacles, which costs in proportion to the spacing; elsewhere the error is smaller.
OBSTACLE_FACTOR = 2.9
# The margin that such a grid adds of itself: part of a cell, but no more than a share of the domain.
EVEN_MARGIN_CELLS = 0.4
EVEN_MARGIN_SHARE = 0.004
COARSEST_SITES = 500
WIDE_PASSAGE_CELLS = 0.2


def lay_out(given: Scenario, known: NarrowWater | None = None) -> Problem:
    """Return the scenario on the grid that it asks for, or on a default one. Warn of any detail that the grid loses.

    The narrow water that is `known` from an earlier solve is used if it fits.
    """
    axes, flow_times = choose_flow_axes(given)
    scenario = _self_contained(given, axes, flow_times)
    settings = scenario.solver
    free_space = FreeSpace(scenario)
    if settings.controls and settings.controls ** scenario.steering.shape[1] > 20_000:
        raise InputError(f"{settings.controls} values of each control give over 20,000 combinations", "solver.controls")
    layout = Layout(0.0, free_space.margin, axes, len(flow_times), flow_times=flow_times if given.forecast else None)
    problem = _on_grid(free_space, layout, known)
    warn_of_lost_detail(given, problem.world.flow)
    narrow_water = problem.layout.narrow_water
    if warning := narrow_water.warning if narrow_water else _shut_passage(problem):
        warnings.warn(warning, FlowPlannerWarning, stacklevel=5)
    return problem


def lay_out_leg(first: Problem, goal: Goal, destination: str) -> Problem:
    """Return the problem of another goal in the same water. It shares the walls, the flow and the narrow water."""
    known = first.layout
    free_space = first.free_space.for_leg(towards(first.scenario, goal))
    layout = Layout(0.0, free_space.margin, known.flow_axes, known.flow_phases, flow_times=known.flow_times)
    problem = _on_grid(free_space, layout, known.narrow_water, first.world.flow)
    problem.destination = destination
    return problem


def _on_grid(
    free_space: FreeSpace, layout: Layout, known: NarrowWater | None, flow: FlowTable | None = None
) -> Problem:
    scenario = free_space.scenario
    layout = dataclasses.replace(layout, phases=(scenario.solver.phases or PHASES) if scenario.period else 1)
    problem = _graded(free_space, layout, known, flow) if scenario.solver.is_graded else _ungraded(free_space, layout)
    if scenario.schedule:
        problem = problem.at_times(times := with_closure_times(problem))
        check_closure_steps(scenario, len(problem.points), len(times))
    return problem


def coarse_to_fine(problem: Problem) -> list[Problem]:
    """Return ever finer problems that end with this one. A graded grid has no coarser one but its mean flow's."""
    scenario = problem.scenario
    layout = problem.layout
    levels = [problem]
    while not (scenario.solver.time_step or scenario.schedule) and layout.codes is None:
        spacing = 2 * layout.spacing
        phases = layout.phases // 2 if layout.phases >= 24 else layout.phases
        counts = counts_for(scenario.domain, spacing)
        if not COARSEST_SITES <= math.prod(counts) < len(levels[-1].points):
            break
        layout = dataclasses.replace(layout, spacing=spacing, phases=phases, counts=counts, points=None, simplices=None)
        levels.append(Problem(problem.free_space, layout, problem.world.flow))
    if layout.phases > 1 and not scenario.solver.time_step and layout.codes is not None:
        levels.append(problem.averaged())
    return levels[::-1]


def _self_contained(scenario: Scenario, axes: tuple[np.ndarray, ...], times: np.ndarray) -> Scenario:
    """Replace flows given as code, which no policy file can hold, by the samples that the solver reads."""
    coded = [term for term in scenario.flow if not is_storable(term)]
    if not coded:
        return scenario
    varies = any(term.varies for term in coded)
    coverage = scenario.coverage
    times = times if varies else times[:1]
    x, y, z, *_ = *axes, (0.0,)
    samples = np.reshape(list(sample_flow(scenario, coded, axes, times)), (len(times), len(x), len(y), len(z), -1))
    if coverage:
        sampled = SampledFlow(x, y, samples, z, coverage.first + times, dated=coverage.dated)
    else:
        sampled = SampledFlow(x, y, samples, z, times, scenario.period if varies else None)
    forecast = coverage and Span.covering(coverage)
    return dataclasses.replace(scenario, flow=[sampled, *filter(is_storable, scenario.flow)], forecast=forecast)


def _graded(free_space: FreeSpace, layout: Layout, known: NarrowWater | None, flow: FlowTable | None) -> Problem:
    scenario = free_space.scenario
    flow = flow or make_flow_table(scenario, layout, free_space.domain.size / free_space.roots)
    timing = choose_timing(scenario, flow)
    reused = reuse_narrow_water(known, free_space, timing.budgeted_phases)
    narrow_water = reused or find_narrow_water(free_space, timing.budgeted_phases)
    tree = tree_of(narrow_water, free_space)
    fineness = timing.fineness * _share(scenario) ** (1 / scenario.dims)
    if scenario.schedule.outlines:
        open_channels(tree, free_space, timing.budgeted_phases)
    usable = grade(tree, free_space, flow, timing.budgeted_phases, fineness)
    sides = np.maximum(*tree.sizes(np.flatnonzero(usable)).T[:2])
    check_size(scenario, len(sides), timing)
    spacing = float(np.median(sides)) if len(sides) else 0.0
    counts = tuple(count + 1 for count in free_space.roots)
    layout = dataclasses.replace(layout, phases=timing.phases, times=timing.times, narrow_water=narrow_water)
    layout = dataclasses.replace(layout, spacing=spacing, counts=counts, codes=tree.encoded(usable))
    problem = Problem(free_space, layout, flow)
    if reused or (narrow_water.is_whole and free_space.is_probed_whole):
        return problem
    warning = _shut_passage(problem, may_be_shut=not narrow_water.is_whole)
    problem.note_narrow_water(dataclasses.replace(narrow_water, is_whole=False, warning=warning))
    return problem


def _ungraded(free_space: FreeSpace, layout: Layout) -> Problem:
    scenario = free_space.scenario
    timing = Timing(layout.phases, 1.0)
    if scenario.runs_on:
        timing = choose_timing(scenario, make_flow_table(scenario, layout, scenario.domain.size))
        layout = dataclasses.replace(layout, phases=timing.phases, times=timing.times)
    return Problem(free_space, _even(free_space, layout, timing))


def _even(free_space: FreeSpace, layout: Layout, timing: Timing) -> Layout:
    """Return a lattice or a mesh of one spacing."""
    scenario = free_space.scenario
    domain, settings = scenario.domain, scenario.solver
    if isinstance(settings.nodes, tuple):
        counts = settings.nodes
        spacing = float((domain.size / (np.array(settings.nodes) - 1)).max())
    else:
        spacing = spacing_for(domain, settings.nodes) if settings.nodes else settings.resolution or 0.0
        spacing = spacing or _suitable_spacing(free_space, layout)
        counts = counts_for(domain, spacing)
    check_size(scenario, math.prod(counts), timing)
    layout = dataclasses.replace(layout, spacing=spacing, margin=_margin(scenario, spacing))
    if settings.grid != "mesh":
        return dataclasses.replace(layout, counts=counts)
    points, simplices = triangulate(scenario, free_space.walls, spacing, layout.margin)
    return dataclasses.replace(layout, points=points, simplices=simplices)


def _suitable_spacing(free_space: FreeSpace, layout: Layout) -> float:
    """Return one spacing that resolves the goal, the flow, the domain's narrowest side and the way from the start."""
    scenario = free_space.scenario
    domain = scenario.domain
    kind = (scenario.dims, layout.phases > 1)
    share = _share(scenario)
    usual = spacing_for(domain, USUAL_SITES[kind] * share * (OBSTACLE_FACTOR if scenario.obstacles else 1))
    finest = spacing_for(domain, MAX_SITES[kind] * share)
    goal = max(scenario.goal.radius, usual / 2)  # Steps aim at the goal exactly, so a tiny one needs no tiny cells.
    spacing = float(min(usual, goal, domain.size.min() / 10, *(term.detail for term in scenario.flow)))
    while scenario.obstacles and spacing > finest:
        trial = dataclasses.replace(layout, margin=_margin(scenario, spacing), counts=counts_for(domain, spacing))
        if Passages(free_space, make_cells(scenario, trial, free_space.walls)).shut() is None:
            break
        spacing *= 0.7
    return max(spacing, finest)


def _shut_passage(problem: Problem, may_be_shut: bool = True) -> str:
    """Return a warning if the grid shuts a passage that the hull fits, and otherwise "".

    Unless what the probe found `may_be_shut`, only what it left unresolved is looked at.
    """
    spacing = problem.layout.spacing
    passages = problem.passages
    free_space = problem.free_space
    if not problem.scenario.obstacles:
        return ""
    place = None
    if problem.layout.codes is None and (room := WIDE_PASSAGE_CELLS * spacing) > 2 * free_space.least_room:
        # A coarse grid on a chart shuts so much that a quick probe finds some of it.
        place = Passages(free_space.wider_than(room), problem.cells).shut()
    if place is not None or (may_be_shut and (place := passages.shut()) is not None):
        verdict = "is"
    elif (place := passages.unresolved_place()) is not None:
        verdict = "may be"
    else:
        return ""
    if problem.layout.codes is None:
        limit = f"resolution of {spacing:.3g} m"
        remedy = "set a smaller solver.resolution, or leave the grid to the solver"
    else:
        limit, remedy = "limit on size", "make the domain smaller"
    where = show_place(problem.scenario.origin, place, spacing)
    return (
        f"a passage near {where} {verdict} too narrow for the grid's {limit}, "
        f"so routes that need it go round or do not exist; {remedy}"
    )


def _share(scenario: Scenario) -> float:
    return 1.0 if scenario.solver.method == "cpi" else SLOW_METHOD_SHARE


def _margin(scenario: Scenario, spacing: float) -> float:
    size = scenario.domain.size
    return scenario.solver.margin + float(
        min(EVEN_MARGIN_CELLS * spacing, EVEN_MARGIN_SHARE * size.max(), size.min() / 20)
    )
