"""Solve many scenarios and goals into a folder, on this machine or on a Dask cluster."""

from __future__ import annotations

import argparse
import json
import math
import time
from collections import Counter
from typing import Any

import flow_planner as fp
from flow_planner.cli.solve import front_rows
from flow_planner.display.units import time_unit

SOME_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="scenario files, or names of bundled ones")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="gets STEM.npz, or STEM.GOAL.npz")
    parser.add_argument(
        "--goals", metavar="CSV", help="solve each for these: name, lon, lat or x, y, and perhaps z, radius, by"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://10.0.0.5:8786")
    where.add_argument("--workers", type=int, help="processes on this machine (default: one a core, if memory allows)")
    parser.add_argument("--threads", type=int, help="for each job (default: its share of the cores; 1 on a cluster)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    """Solve what is not up to date, and print each job's front. Exit 1 if any failed."""
    began = time.perf_counter()
    options = {"scheduler": args.scheduler, "workers": args.workers, "threads": args.threads}
    results = fp.solve_batch(args.scenarios, args.output, args.goals, **options, progress=not args.json)
    seconds = time.perf_counter() - began
    counts = Counter(result.status for result in results)
    failed = [result for result in results if result.file is None]
    if args.json:
        facts = {"folder": args.output, "seconds": seconds, "failed": [result.name for result in failed]}
        print(json.dumps(facts | {"jobs": [_as_json(result) for result in results]}))
    else:
        _print_table(results)
        for result in failed:
            print(f"{result.name} failed: {result.error}")
        print(
            f"{', '.join(f'{count} {status}' for status, count in counts.items())} in {args.output}: {seconds:.1f} s."
        )
    return SOME_FAILED if failed else 0


def _as_json(result: fp.JobResult) -> dict[str, Any]:
    file = result.file and str(result.file)
    front = front_rows(result.alphas, result.front)
    facts = {name: value for name, value in vars(result).items() if name != "units"}
    return facts | {"file": file, "error": result.error or None, "front": front}


def _print_table(results: list[fp.JobResult]) -> None:
    rows = [["job", "status", "policies", "fastest from the start", "cheapest"]]
    for result in results:
        routes = [forecast for forecast in result.front if math.isfinite(forecast.time)]
        ends = ["no route" if result.front else "", ""]
        if routes:
            fastest = min(routes)
            cheapest = min(routes, key=lambda forecast: forecast.energy)
            seconds = time_unit(cheapest.time)
            joules = result.units.for_energy(fastest.energy)
            ends = [f"{seconds.show(end.time)}, {joules.show(end.energy)}" for end in (fastest, cheapest)]
        rows.append([result.name, result.status, str(len(result.alphas) or ""), *ends])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
