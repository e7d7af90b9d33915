"""How well a batch uses a second worker, and what it adds to each job."""

import argparse
import contextlib
import dataclasses
import importlib.util
import tempfile
from collections.abc import Iterator
from typing import Any

import flow_planner as fp
from benchmarks.report import Timed, print_machine, print_table, timed, with_solver

TARGET = 0.85
PLACES = ((80, 80), (90, 60), (85, 25), (60, 10), (60, 88), (12, 85), (10, 15), (55, 45))
GOALS = {f"goal{i}": fp.Goal(place, 1) for i, place in enumerate(PLACES)}


@contextlib.contextmanager
def here(workers: int) -> Iterator[dict[str, Any]]:
    """Yield the options for processes of this machine."""
    yield {"workers": workers}


@contextlib.contextmanager
def on_dask(workers: int) -> Iterator[dict[str, Any]]:
    """Yield the options for a cluster on loopback."""
    from distributed import LocalCluster

    listening = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **listening) as cluster:
        yield {"scheduler": cluster.scheduler_address}


def batches(scenario: fp.Scenario, options: dict[str, Any]) -> tuple[Timed, Timed]:
    """Time a batch on workers that have loaded their kernels, and then the same again, which has nothing to do."""
    with tempfile.TemporaryDirectory() as folder:
        small = dataclasses.replace(with_solver(scenario, alphas=2, resolution=2), name="small")
        fp.solve_batch(small, folder, GOALS, threads=1, **options)
        first, again = (timed(lambda: fp.solve_batch(scenario, folder, GOALS, threads=1, **options)) for _ in range(2))
    if failed := [result for result in first.result if result.error]:
        raise SystemExit(f"{failed[0].name} failed: {failed[0].error}")
    return first, again


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alphas", type=int, default=9, help="policies in each job")
    scenario = with_solver(fp.load_scenario("marine"), alphas=parser.parse_args().alphas)
    rows = []
    setups = {"this machine": here} | ({"Dask on loopback": on_dask} if importlib.util.find_spec("distributed") else {})
    print_machine()
    for name, setup in setups.items():
        with setup(1) as options:
            one, again = batches(scenario, options)
        with setup(2) as options:
            two, _ = batches(scenario, options)
        solving = sum(result.seconds for result in one.result)
        overhead = f"{1000 * (one.wall - solving) / len(GOALS):.0f} ms ({one.wall / solving - 1:.1%})"
        efficiency = f"{one.wall / (2 * two.wall):.0%}"
        busy = f"{sum(result.seconds for result in two.result) / (2 * two.wall):.0%}"
        rows.append([name, f"{one.wall:.1f} s", f"{two.wall:.1f} s", efficiency, busy, overhead, f"{again.wall:.2f} s"])
    header = (
        "Workers",
        "One",
        "Two",
        f"Efficiency (target {TARGET:.0%})",
        "Two are busy",
        "Overhead for each job",
        "Up to date",
    )
    print_table(f"A batch of {len(GOALS)} goals in marine, on one thread each", header, rows)


if __name__ == "__main__":
    main()
