"""MEPI's operators. Individuals are policies whose time and energy are stored in one common pair of units."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.free_space import compass
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST, ENERGY, TIME
from flow_planner.numerics.scheme.weights import cruising_thrust, scales_for
from flow_planner.solver.switching import switch_controls
from flow_planner.solver.working_policy import WorkingPolicy

# A random policy wanders, and would take thousands of passes to evaluate. Stopping early only overrates its cost.
# A fixed time step can move a slow policy by a fraction of a cell, so that even a good one needs many.
PASSES, FIXED_STEP_PASSES = 40, 400
# Unless the scenario gives it, the mutation's standard deviation is this share of the weight's cruising thrust.
MUTATION_SHARE = 0.1
RINGS = 4
MAX_KEPT_STEPS = 4_000_000


class GeneticOperators:
    """Creates individuals by crossover and mutation. They have no costs until `evaluated` is called on them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        scenario = problem.scenario
        self._vehicle = scenario.vehicle
        self._control_count = scenario.steering.shape[1]
        self._scales = scales_for(problem, self.weight(0.5))

    def weight(self, share: float) -> float:
        """Return the weight that is `share` of the way from least energy to least time.

        The way is even in the logarithm of the cruising thrust, so it does not depend on the units, unless the
        scenario turns rescaling off: then it is even in alpha, as in the paper.
        """
        curve = self.problem.scenario.power_curve
        fastest = 2 * curve.steepness * curve.peak
        slowest = max(curve.least, 1e-5 * fastest)
        odds = slowest * (fastest / slowest) ** share - slowest
        return odds / (1 + odds) if self.problem.scenario.solver.rescale else share

    def with_controls(self, alpha: float, controls: Array) -> WorkingPolicy:
        """Return an individual that applies these controls, brought within the vehicle's limits."""
        child = WorkingPolicy(self.problem, alpha, self._scales)
        child.tables.controls[:, : self._control_count] = self._vehicle.limit(controls[..., : self._control_count])
        child.follow()
        return child

    def random(self, alpha: float, rng: np.random.Generator) -> WorkingPolicy:
        """Return an individual whose control at each node is uniform over those allowed."""
        actuator = self.problem.world.actuator
        shape = (self.problem.node_count, self._control_count)
        if self._vehicle.max_speed is None:
            return self.with_controls(alpha, rng.uniform(actuator.low[: shape[1]], actuator.high[: shape[1]], shape))
        directions = rng.normal(size=shape)
        radii = actuator.max_thrust * rng.random((shape[0], 1)) ** (1 / shape[1])
        return self.with_controls(alpha, radii * directions / np.linalg.norm(directions, axis=1, keepdims=True))

    def switched(
        self, parents: Sequence[WorkingPolicy], alpha: float, fixed: Iterable[WorkingPolicy] = ()
    ) -> WorkingPolicy:
        """Policy switching: at each node, the best control of `parents` and `fixed`, on the parents' least values."""
        child = WorkingPolicy(self.problem, alpha, self._scales)
        least = child.best_of(parents, child.costs)
        child.tables.values[least.nodes, COST] = least.rows.values[:, COST]
        child.tables.controls[:] = parents[0].tables.controls
        best_costs = np.full(len(child.costs), np.inf)
        for candidate in chain(parents, fixed):
            switch_controls(
                self.problem.world, self.problem.nodes, child.objective, candidate.tables, child.tables, best_costs
            )
        return child

    def crossed(self, first: WorkingPolicy, second: WorkingPolicy, share: float) -> WorkingPolicy:
        """The simple crossover: a convex combination of two policies."""
        controls = share * first.tables.controls + (1 - share) * second.tables.controls
        return self.with_controls(share * first.alpha + (1 - share) * second.alpha, controls)

    def mutated(self, child: WorkingPolicy, rng: np.random.Generator) -> WorkingPolicy:
        """Return an individual with Gaussian noise on every control, within the vehicle's limits."""
        given = self.problem.scenario.solver.mepi.mutation
        deviation = MUTATION_SHARE * cruising_thrust(self.problem, child.alpha) if given is None else given
        controls = child.tables.controls[:, : self._control_count]
        return self.with_controls(child.alpha, controls + deviation * rng.standard_normal(controls.shape, np.float32))

    def fixed_controls(self, alpha: float, rng: np.random.Generator) -> Iterable[WorkingPolicy]:
        """Return policies of one constant control each: the scenario's discrete set, or randomly rotated rings."""
        world, scenario = self.problem.world, self.problem.scenario
        if world.is_discrete:
            fits = len(world.options) * self.problem.node_count <= MAX_KEPT_STEPS
            return self._discrete if fits else (self.with_controls(alpha, control) for control in world.options)
        turned = compass(scenario.dims) @ np.linalg.qr(rng.normal(size=(scenario.dims,) * 2))[0] @ scenario.steering
        directions = turned / (np.linalg.norm(turned, axis=1, keepdims=True) + 1e-300)
        weakest, strongest = cruising_thrust(self.problem, alpha) / 3, 1.5 * self._vehicle.max_thrust
        thrusts = weakest * (strongest / weakest) ** ((np.arange(RINGS) + rng.random()) / RINGS)
        return (self.with_controls(alpha, thrust * direction) for thrust in thrusts for direction in directions)

    @cached_property
    def _discrete(self) -> list[WorkingPolicy]:
        return [self.with_controls(1.0, control) for control in self.problem.world.options]


def evaluated(individual: WorkingPolicy) -> WorkingPolicy:
    """Evaluate an individual, starting from "no route", so that one which never arrives never seems to."""
    individual.tables.values[:] = 1
    individual.evaluate(FIXED_STEP_PASSES if individual.problem.world.time_step else PASSES)
    return individual


def objectives(individuals: Sequence[WorkingPolicy]) -> Array:
    """Return each individual's transformed time and energy, averaged over the nodes."""
    return np.array(
        [[each.tables.values[:, column].mean(dtype=float) for column in (TIME, ENERGY)] for each in individuals]
    )
