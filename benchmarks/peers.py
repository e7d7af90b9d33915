"""Other solvers from PyPI on the benchmark's problem. They are optional: the extra `bench` installs them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from benchmarks.dijkstra import running_costs, square_lattice
from flow_planner import Scenario


def fast_marching(scenario: Scenario, points: int) -> RegularGridInterpolator:
    """Return scikit-fmm's least time in still water."""
    import skfmm

    axes, nodes = square_lattice(scenario, points)
    distance = skfmm.distance(scenario.goal.gap(nodes), dx=[float(axis[1] - axis[0]) for axis in axes])
    return RegularGridInterpolator(axes, distance / scenario.vehicle.max_thrust)


def level_set(scenario: Scenario, points: int, alpha: float, horizon: float) -> Callable[[], RegularGridInterpolator]:
    """Return a function that solves with hj_reachability, for routes of up to `horizon` seconds. JAX compiles once."""
    import hj_reachability as hj
    import jax.numpy as jnp

    axes, nodes = square_lattice(scenario, points)
    flow = jnp.array(scenario.flow_at(nodes.reshape(-1, 2)).reshape(nodes.shape))
    lower = jnp.array(scenario.domain.lower)
    step = axes[0][1] - axes[0][0]
    most = scenario.vehicle.max_thrust
    per_second, per_thrust = running_costs(scenario, alpha)

    def flow_at(state: Any) -> Any:
        i, j = jnp.rint((state - lower) / step).astype(int)
        return flow[i, j]

    def thrust_for(slope: Any) -> Any:
        return jnp.minimum(slope / (2 * per_thrust), most) if per_thrust else most

    class Vessel:
        def hamiltonian(self, state: Any, time: Any, value: Any, gradient: Any) -> Any:
            slope = jnp.linalg.norm(gradient)
            thrust = thrust_for(slope)
            return per_second + per_thrust * thrust**2 - thrust * slope + gradient @ flow_at(state)

        def partial_max_magnitudes(self, state: Any, time: Any, value: Any, gradients: Any) -> Any:
            return jnp.abs(flow_at(state)) + most

    # Stopping short of the goal is charged more per metre than any route costs, so the value falls to the optimum.
    final = jnp.array(2 * (per_second + per_thrust * most**2) / most * np.maximum(scenario.goal.gap(nodes), 0))
    settings = hj.SolverSettings.with_accuracy("high", value_postprocessor=lambda time, v: jnp.clip(v, 0, final))
    box = hj.sets.Box(lower, jnp.array(scenario.domain.upper))
    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(box, (points, points))
    vessel = Vessel()

    def run() -> RegularGridInterpolator:
        values = hj.step(settings, vessel, grid, 0.0, final, -horizon, progress_bar=False)
        return RegularGridInterpolator(axes, np.array(values, float))

    return run
