"""Reproduce the paper's examples: draw its figures into out/paper, and print the tables of docs/developer/paper.md.

python -m benchmarks.paper
"""

import dataclasses
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import flow_planner as fp
from benchmarks import rrt_star
from benchmarks.paper_figures import draw_contours, draw_fronts, draw_snapshots
from benchmarks.paper_settings import EXAMPLES, as_published
from benchmarks.report import print_machine, print_table, timed, with_solver
from flow_planner.display.plots.front import save_front_picture
from flow_planner.model.checks import Array
from flow_planner.numerics.scheme.transforms import ENERGY, TIME, harmonic, inverse_harmonic
from flow_planner.solver.ranking import hypervolume
from flow_planner.solver.solve import policy_set_of, solve_members

OUT = Path("out/paper")
START_COUNT = 60
SCORED_ALPHAS = (1.0, 0.1, 0.01)


class Entry(NamedTuple):
    """A method's result on an example. `costs` are indexed [member, start, time or energy]."""

    seconds: float
    costs: Array
    stored: Array | None = None  # the paper's own measure: each member's transformed values, averaged over its nodes


def stored_times(scenario: fp.Scenario) -> tuple[Array, Array]:
    """Solve, and return the nodes and the fastest policy's time value at each."""
    fastest = solve_members(scenario)[0]
    return fastest.problem.points, inverse_harmonic(fastest.tables.values[:, TIME].astype(float))


def exact_times(scenario: fp.Scenario, points: Array) -> Array:
    """Return Example 1's answer without obstacles: the Chebyshev distance to the goal's rim, over the speed."""
    near, far = np.sort(np.abs(points), axis=1).T
    radius = scenario.goal.radius
    past_a_corner = (far + near - np.sqrt(np.maximum(2 * radius**2 - (far - near) ** 2, 0))) / 2
    return np.maximum(np.where(far - near >= radius, far - radius, past_a_corner), 0) / 0.2


def transforms() -> None:
    """Claim 1, on Example 1 with its obstacles and without."""
    scenario = as_published(1, "value_iteration")
    times = {}
    rows = []
    for name in ("harmonic", "kruzkov"):
        variant = with_solver(scenario, transform=name)
        points, times[name.title()] = stored_times(variant)
        water = times[name.title()][scenario.clearance(points) > 0.1]
        _, open_times = stored_times(dataclasses.replace(variant, obstacles=()))
        error = np.abs(open_times - exact_times(scenario, points))[np.isfinite(open_times)]
        reached = water[np.isfinite(water)]
        rows.append((name, f"{len(reached) / len(water):.1%}", f"{reached.max():.1f} s", f"{error.max():.2f} s"))
    print_table("1. Transforms", ("Transform", "Water covered", "Largest time", "Worst error, no obstacles"), rows)
    draw_contours(scenario, points, times, OUT / "example1_transforms.png")


def convergence() -> None:
    """Claim 4, on Example 1 without obstacles, with the spacing going as the square of the time step."""
    scenario = dataclasses.replace(as_published(1, "cpi"), obstacles=(), goal=fp.Goal((0, 0), 1))
    rows = []
    for cells in (16, 32, 64, 128, 256, 512):
        step = 32 / cells**0.5
        points, times = stored_times(with_solver(scenario, nodes=[cells + 1] * 2, time_step=step))
        error = np.abs(times - exact_times(scenario, points))
        rows.append((f"{20 / cells:.3f}", f"{step:.2f}", f"{error.mean():.2f}", f"{error.max():.2f}"))
    print_table("4. Convergence", ("Δx (m)", "Δt (s)", "Mean error (s)", "Worst error (s)"), rows)


def entries_for(example: int) -> dict[str, Entry]:
    """Solve an example in each way, draw the fronts, and fly every member from the same starts."""
    scenario = fp.load_scenario(EXAMPLES[example])
    entries = {}
    middle = (scenario.domain.lower + scenario.domain.upper) / 2
    size = scenario.domain.size
    spread = 0.25 if example == 2 else 0.47  # Example 2's flow sweeps a vehicle out of the domain's corners.
    starts = middle + size * np.random.default_rng(0).uniform(-spread, spread, (10 * START_COUNT, scenario.dims))
    starts = starts[(scenario.clearance(starts) > 0.02 * size.max()) & (scenario.goal.gap(starts) > 0)][:START_COUNT]
    ways = {"CPI": as_published(example, "cpi"), "MEPI": as_published(example, "mepi"), "default": scenario}
    for name, variant in ways.items():
        members, seconds, _ = timed(partial(solve_members, variant))
        policies = policy_set_of(members)
        stored = np.array([each.tables.values[:, [TIME, ENERGY]].mean(axis=0, dtype=float) for each in members])
        entries[name] = Entry(seconds, np.array([[p.predict(start) for start in starts] for p in policies]), stored)
        save_front_picture(policies, OUT / f"example{example}_{name.lower()}.png")
    if example == 3:
        rrt_star.grow(scenario, 1.0)  # Compiles.
        trees, seconds, _ = timed(lambda: [rrt_star.grow(scenario, alpha) for alpha in np.geomspace(1, 0.01, 15)])
        entries["RRT*"] = Entry(seconds, np.array([rrt_star.costs_from(scenario, *tree, starts) for tree in trees]))
    if example == 5:
        draw_snapshots(scenario, policies.select(alpha=0.02), OUT / "example5_snapshots.png")
    return entries


def flown_front(entry: Entry) -> Array:
    """Return each member's transformed time and energy, averaged over the starts. A failure counts as 1."""
    return harmonic(entry.costs).mean(axis=1)


def extremes(results: dict[int, dict[str, Entry]]) -> None:
    """Claim 2, by the paper's measure and by flying."""
    rows = []
    for example, entries in results.items():
        for name in ("CPI", "MEPI"):
            stored, flown = np.min(entries[name].stored, axis=0), flown_front(entries[name]).min(axis=0)
            rows.append((example, name, *(f"{value:.4f}" for value in (*stored, *flown))))
    header = ("Example", "Method", "H(T), stored", "H(E), stored", "H(T), flown", "H(E), flown")
    print_table("2. The ends of the front (lower is better)", header, rows)


def dominance(entries: dict[str, Entry]) -> None:
    """Claim 3."""
    fronts = {name: flown_front(entry) for name, entry in entries.items()}
    rows = []
    for name, front in fronts.items():
        beaten = [
            (front[:, None] <= other).all(axis=2).any(axis=0).mean() for other in (fronts["RRT*"], fronts["MEPI"])
        ]
        shares = [
            "" if name == other else f"{share:.0%}" for other, share in zip(("RRT*", "MEPI"), beaten, strict=True)
        ]
        rows.append((name, f"{hypervolume(front, np.ones(2)):.3f}", *shares))
    print_table("3. Example 3's fronts", ("Method", "Hypervolume", "Dominates of RRT*", "Dominates of MEPI"), rows)
    draw_fronts(fronts, OUT / "example3_fronts.png")


def against_default(results: dict[int, dict[str, Entry]]) -> None:
    """Claim 5. For each weight and start, a method is credited with its best member that arrives."""

    def best_costs(entry: Entry) -> Any:
        finite = np.where(np.isfinite(entry.costs), entry.costs, np.nan)
        return [np.fmin.reduce(finite @ [alpha, 1 - alpha], axis=0) for alpha in SCORED_ALPHAS]

    rows = []
    for example, entries in results.items():
        for name, entry in entries.items():
            pairs = zip(best_costs(entry), best_costs(entries["default"]), strict=True)
            excess = [f"{np.nanmean(own) / np.nanmean(ours[np.isfinite(own)]) - 1:+.1%}" for own, ours in pairs]
            rows.append((example, name, f"{entry.seconds:.1f}", f"{np.isfinite(entry.costs).mean():.1%}", *excess))
    header = ("Example", "Method", "Solve (s)", "Arrived", *(f"Cost, α = {alpha:g}" for alpha in SCORED_ALPHAS))
    print_table("5. Against the default", header, rows)


def main() -> None:
    """Run everything."""
    print_machine()
    OUT.mkdir(parents=True, exist_ok=True)
    transforms()
    one_generation = fp.MepiSettings(generations=1, stall_generations=0)
    fp.solve(with_solver(as_published(3, "mepi"), mepi=one_generation))  # Compiles.
    convergence()
    results = {example: entries_for(example) for example in (2, 3, 4, 5)}
    extremes(results)
    dominance(results[3])
    against_default(results)
    print(f"\nThe figures are in {OUT}")


if __name__ == "__main__":
    main()
