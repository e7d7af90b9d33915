"""How a scenario asks to be solved. Whatever is left as None is chosen from the scenario."""

from dataclasses import dataclass, field
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.units import DURATION, LENGTH, SHARE

METHODS = ("cpi", "mepi", "value_iteration")
MAX_POLICIES = 200


@dataclass(frozen=True)
class MepiSettings:
    """The settings of Multi-objective Evolutionary Policy Iteration: the `solver.mepi` keys of a scenario file.

    Attributes:
        population: The number of policies in each generation, from 4 to 200.
        generations: The most generations to run.
        switching_offspring: How many children of each generation are made by policy switching. None means three
            quarters of the population.
        parents: How many parents each of those children has.
        mutation: The standard deviation of the noise added to each control, in the control's units. None means a
            tenth of the cruising thrust for the child's weight.
        stall_generations: Stop once the Pareto front's hypervolume has grown by less than `SolverSettings.tolerance`
            over this many generations. 0 never stops early.
        start: The first population: "random", or "cpi" to seed it with that method's policies.
        seed: The seed of the random number generator.

    Raises:
        InputError: A value is out of range.
    """

    population: int = 20
    generations: int = 150
    switching_offspring: int | None = None
    parents: int = 3
    mutation: float | None = None
    stall_generations: int = 20
    start: str = "random"
    seed: int = 0

    def __post_init__(self) -> None:
        checks.assign(
            self,
            population=checks.integer(self.population, "population", least=4, most=MAX_POLICIES),
            generations=checks.integer(self.generations, "generations", least=1, most=100_000),
            parents=checks.integer(self.parents, "parents", least=2, most=MAX_POLICIES),
            stall_generations=checks.integer(self.stall_generations, "stall_generations", least=0, most=100_000),
            start=checks.choice(self.start, "start", ("random", "cpi")),
            seed=checks.integer(self.seed, "seed", least=0, most=2**32),
        )
        if self.switching_offspring is not None:
            count = checks.integer(self.switching_offspring, "switching_offspring", least=0, most=MAX_POLICIES)
            checks.assign(self, switching_offspring=count)
        if self.mutation is not None:
            checks.assign(self, mutation=checks.number(self.mutation, "mutation", least=0))


@dataclass(frozen=True)
class SolverSettings:
    """How a scenario is solved: the `solver` keys of a scenario file. None leaves a value to the solver.

    Attributes:
        method: "cpi" (Concurrent Policy Iteration), "mepi" or "value_iteration". A forecast, `goal.by`, a closure or
            a stop needs "cpi".
        alphas: A list of weights from 0 (least energy) to 1 (least time), or how many to choose, up to 200.
        alpha_spacing: How a count of weights is placed: "even" along the Pareto front, or "log" from 1 to 0.01.
        resolution: The spacing of a uniform grid, in m. By default the grid is graded: finer only where needed.
        margin: The safety distance in m, between the hull and obstacles and from the domain's edge.
        grid: "regular" for a uniform grid, or "mesh" for a Delaunay triangulation.
        nodes: In place of `resolution`: the total number of grid points, or the number along each axis.
        boundary_nodes: How many of a mesh's points lie along the obstacles.
        phases: The number of time samples over one period, over a forecast, or up to `goal.by`.
        time_step: A fixed duration for each step of the scheme, in s. By default it adapts to the cell's size.
        controls: Discretise each control into this many values. By default controls are continuous.
        transform: The map from costs to [0, 1]: "harmonic", `v / (1 + v)`; or "kruzkov", `1 - exp(-v)`, which needs
            "value_iteration".
        rescale: Whether to normalise time and energy before that map, so that the result does not depend on units.
        tolerance: The mean relative change in cost per iteration at which a policy has converged.
        max_iterations: The limit on each grid. None means 100, or 5000 for value iteration.
        mepi: The settings of the method "mepi".
        preferred_clearance: The distance in m to keep between the hull and obstacles where the water allows. In
            narrower water routes keep to the middle. It closes no passage: `margin` is the hard limit.

    Raises:
        InputError: A value is out of range, or two settings conflict.
    """

    method: str = "cpi"
    alphas: Any = 15
    alpha_spacing: str = "even"
    resolution: float | None = None
    margin: float = 0.0
    grid: str | None = None
    nodes: Any = None
    boundary_nodes: int | None = None
    phases: int | None = None
    time_step: float | None = None
    controls: int | None = None
    transform: str = "harmonic"
    rescale: bool = True
    tolerance: float = 3e-3
    max_iterations: int | None = None
    mepi: MepiSettings = field(default_factory=MepiSettings)
    preferred_clearance: float | None = field(default=None, metadata=checks.ADDED_LATER)

    def __post_init__(self) -> None:
        checks.assign(
            self,
            method=checks.choice(self.method, "method", METHODS),
            alphas=_alphas(self.alphas),
            alpha_spacing=checks.choice(self.alpha_spacing, "alpha_spacing", ("even", "log")),
            margin=checks.number(self.margin, "margin", LENGTH, least=0),
            grid=None if self.grid is None else checks.choice(self.grid, "grid", ("regular", "mesh")),
            nodes=_nodes(self.nodes),
            transform=checks.choice(self.transform, "transform", ("harmonic", "kruzkov")),
            tolerance=checks.number(self.tolerance, "tolerance", SHARE, least=1e-6, most=1),
        )
        for key, dimension in (("resolution", LENGTH), ("time_step", DURATION)):
            if getattr(self, key) is not None:
                checks.assign(self, **{key: checks.number(getattr(self, key), key, dimension, above=0)})
        if self.preferred_clearance is not None:
            clearance = checks.number(self.preferred_clearance, "preferred_clearance", LENGTH, least=0)
            checks.assign(self, preferred_clearance=clearance)
        counts = {"boundary_nodes": (3, 10**6), "phases": (2, 1000), "controls": (2, 101), "max_iterations": (1, 10**6)}
        for key, (least, most) in counts.items():
            if getattr(self, key) is not None:
                checks.assign(self, **{key: checks.integer(getattr(self, key), key, least=least, most=most)})
        if not isinstance(self.rescale, bool):
            raise InputError(f"must be true or false, not {self.rescale!r}", "rescale")
        if not isinstance(self.mepi, MepiSettings):
            raise InputError(f"must be a MepiSettings, not {self.mepi!r}", "mepi")
        if self.resolution is not None and self.nodes is not None:
            raise InputError("cannot be given together with resolution", "nodes")
        if self.boundary_nodes is not None and self.grid != "mesh":
            raise InputError("needs grid: mesh", "boundary_nodes")
        if self.transform == "kruzkov" and self.method != "value_iteration":
            raise InputError(f"kruzkov needs method: value_iteration, not {self.method}", "transform")

    @property
    def weight_count(self) -> int:
        """How many weights `alphas` asks for."""
        return self.alphas if isinstance(self.alphas, int) else len(self.alphas)

    @property
    def is_graded(self) -> bool:
        """Whether the solver chooses a graded grid: only if no grid, size, time step or discrete controls are set."""
        return all(key is None for key in (self.grid, self.resolution, self.nodes, self.time_step, self.controls))


def _alphas(value: Any) -> int | tuple[float, ...]:
    if not checks.is_list(value):
        return checks.integer(value, "alphas", least=1, most=MAX_POLICIES)
    if not 1 <= len(value) <= MAX_POLICIES:
        raise InputError(f"must list 1 to {MAX_POLICIES} weights, not {len(value)}", "alphas")
    return tuple(sorted({checks.number(alpha, "alphas", least=0, most=1) for alpha in value}))


def _nodes(value: Any) -> int | tuple[int, ...] | None:
    if checks.is_list(value):
        return tuple(checks.integer(count, "nodes", least=4, most=10**9) for count in value)
    return None if value is None else checks.integer(value, "nodes", least=30, most=10**12)
