"""Measuring time and memory, and printing tables that can go straight into the docs."""

import dataclasses
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from flow_planner import Scenario


class Timed(NamedTuple):
    """A result, and the seconds that it took."""

    result: Any
    wall: float
    cpu: float


def timed(function: Callable[[], Any]) -> Timed:
    """Run a function once."""
    wall = time.perf_counter()
    cpu = time.process_time()
    result = function()
    return Timed(result, time.perf_counter() - wall, time.process_time() - cpu)


def kibibytes(field: str, process: int | str = "self") -> int:
    """Return one of Linux's figures for a process's memory, such as VmRSS."""
    return int(Path(f"/proc/{process}/status").read_text().partition(f"{field}:")[2].split()[0])


def with_solver(scenario: Scenario, **settings: Any) -> Scenario:
    """Return the scenario with some solver settings changed."""
    return dataclasses.replace(scenario, solver=dataclasses.replace(scenario.solver, **settings))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)]
    print("", f"## {title}", "", *lines, sep="\n", flush=True)


def print_machine() -> None:
    """Say what the figures were measured on."""
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    print(f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
