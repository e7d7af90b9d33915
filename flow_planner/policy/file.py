"""The policy file: a NumPy archive with a JSON header. docs/developer/architecture.md describes the format."""

import contextlib
import dataclasses
import errno
import io
import itertools
import json
import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from flow_planner.errors import InputError, PolicyFileError
from flow_planner.files import replacing
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.legs import destinations, towards
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.grid.lattice import even_axes
from flow_planner.numerics.grid.layout import MAX_FORECAST_PHASES, MAX_NODES, Layout, NarrowWater
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.policy import tables
from flow_planner.policy.codec import decode, encode
from flow_planner.policy.solution import BYTES_A_NODE, Solved, SolvedMission, mean_costs

FORMAT_NAME = "flow_planner policies"
FORMAT_VERSION = 9
MAX_BYTES = 16 * 2**30

_DAMAGE = (
    *(InputError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError, MemoryError),
    *(OSError, EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def write_policies(path: str | PathLike[str], solved: Solved) -> None:
    """Write a policy file atomically."""
    try:
        with replacing(checks.file_path(path)) as scratch:
            _write(scratch, solved)
    except OSError as error:
        raise PolicyFileError(f"cannot write {path}: {error.strerror}") from error


def packed(solved: Solved, **extra: Any) -> bytes:
    """Return the content of a policy file, with no use of a disk. `extra` entries are added to its header."""
    _write(content := io.BytesIO(), solved, **extra)
    return content.getvalue()


def unpacked(content: bytes) -> Solved:
    """Read what `packed` returned."""
    with _parsed(io.BytesIO(content), "the solution") as (header, archive):
        return _read(header, archive)


def _write(target: Path | BinaryIO, solved: Solved, **extra: Any) -> None:
    arrays: dict[str, Any] = {}
    parts: list[Iterator[tuple[str, Any]]] = []

    def described(leg: Solved, suffix: str) -> dict[str, Any]:
        policies = []
        for index, (solution, mean) in enumerate(zip(leg.solutions, leg.means, strict=True)):
            parts.append(tables.entries(leg.problem, f"{index}{suffix}", solution))
            entry = {key: getattr(solution, key) for key in ("alpha", "scales", "control_unit")}
            if (later := leg.problem.arrival_costs.get(solution.alpha)) is not None:
                entry["arrival_costs"] = encode(later, arrays)
            policies.append(entry | {"means": mean.tolist()})
        return {"converged": leg.converged, "layout": encode(leg.problem.layout, arrays), "policies": policies}

    scenario, mission = solved.scenario, solved.mission
    header = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "method": scenario.solver.method}
    header |= {"scenario": encode(scenario, arrays), **described(mission.legs[-1] if mission else solved, "")}
    if mission:
        stops = enumerate(zip(mission.destinations[:-1], mission.legs, strict=False))
        header["stops"] = [{"name": stop.name, **described(leg, f"_stop{number}")} for number, (stop, leg) in stops]
        header["means"] = solved.means.tolist()
    if solved.home:
        header["home"] = "goal" if solved.home.problem is solved.problem else described(solved.home, "_home")
    arrays["header"] = np.frombuffer(json.dumps(header | extra).encode(), np.uint8)
    entries = itertools.chain(arrays.items(), *parts)
    # NumPy's own writer compresses hard, which takes longer than solving and gains little.
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in entries:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)


def read_policies(path: str | PathLike[str]) -> Solved:
    """Read a policy file of any released version."""
    with opened(path) as (header, archive):
        return _read(header, archive)


@contextlib.contextmanager
def opened(path: str | PathLike[str]) -> Iterator[tuple[dict[str, Any], Any]]:
    """Yield a policy file's header and its arrays, which are read only when asked for."""
    try:
        stream = checks.file_path(path).open("rb")
    except (OSError, ValueError) as error:
        raise PolicyFileError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    with stream, _parsed(stream, str(path)) as parts:
        yield parts


@contextlib.contextmanager
def _parsed(stream: BinaryIO, name: str) -> Iterator[tuple[dict[str, Any], Any]]:
    foreign = PolicyFileError(f"{name} is not a flow_planner policy file; `flow_planner solve` makes one")
    try:
        if stream.read(2) != b"PK":
            raise foreign
        archive = np.lib.npyio.NpzFile(stream, allow_pickle=False)
        if sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist()) > MAX_BYTES:
            raise PolicyFileError(f"{name} unpacks to more than the limit of {MAX_BYTES // 2**30} GiB")
        header = json.loads(archive["header"].tobytes()) if "header" in archive else None
        if not isinstance(header, dict) or header.get("format") != FORMAT_NAME:
            raise foreign
        if checks.integer(header["version"], "version", least=1, most=10**9) > FORMAT_VERSION:
            raise PolicyFileError(
                f"{name} has format version {header['version']}, but this release reads up to {FORMAT_VERSION}; "
                "upgrade flow_planner, or solve the scenario again"
            )
        yield header, archive
    except _DAMAGE as error:
        # Damage can cause a seek to nowhere. Any other error from the system is the machine's, and not the file's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL, errno.EOVERFLOW):
            raise PolicyFileError(f"cannot read {name}: {error.strerror}") from error
        raise PolicyFileError(f"{name} is truncated or damaged ({error}); copy or solve it again") from error


def _read(header: dict[str, Any], archive: Any) -> Solved:
    scenario = decode(header["scenario"], archive)
    version = header["version"]
    if not isinstance(scenario, Scenario):
        raise InputError("it holds no scenario")
    if version == 1:
        _migrate_layout(header["layout"]["fields"], scenario)
    reader = _LegReader(archive, version)
    listed = destinations(scenario)
    solved = last = reader.read(towards(scenario, listed[-1].goal) if scenario.stops else scenario, header, "")
    if scenario.stops:
        by_name = {stop.name: stop for stop in listed[:-1]}
        stops = [by_name.pop(entry["name"]) for entry in header["stops"]]
        legs = []
        for number, (stop, entry) in enumerate(zip(stops, header["stops"], strict=True)):
            legs.append(reader.read(towards(scenario, stop.goal), entry, f"_stop{number}", stop.label))
        if by_name or any(len(leg.solutions) != len(last.solutions) for leg in legs):
            raise InputError("its legs do not match its stops")
        means = np.array(header["means"], float).reshape(len(last.solutions), 2)
        solved = Solved.of_mission(SolvedMission(scenario, [*stops, listed[-1]], [*legs, last]), means, version)
    if (home := scenario.home_goal) is None:
        return solved
    is_goal = header["home"] == "goal"
    return solved._replace(
        home=last if is_goal else reader.read(towards(scenario, home), header["home"], "_home", "home")
    )


class _LegReader:
    """Reads the legs of one file. Later ones share the first one's walls and flow."""

    def __init__(self, archive: Any, version: int) -> None:
        self._archive = archive
        self._version = version
        self._first: Problem | None = None
        self._nodes = 0

    def read(self, scenario: Scenario, entry: dict[str, Any], suffix: str, destination: str = "") -> Solved:
        listed = entry["policies"]
        if not listed:
            raise InputError("it holds no policy")
        layout = _checked_layout(decode(entry["layout"], self._archive), scenario)
        if (first := self._first) is None:
            problem = self._first = Problem(FreeSpace(scenario), layout)
        else:
            flow = None if layout.codes is None else first.world.flow
            problem = Problem(first.free_space.for_leg(scenario), layout, flow)
            problem.destination = destination
        self._nodes += problem.node_count * len(listed)
        if self._nodes * BYTES_A_NODE > MAX_BYTES:
            raise InputError(f"{len(listed)} policies of {problem.node_count:,} nodes are too many")
        solutions = []
        for index, policy in enumerate(listed):
            solution = tables.read_solution(problem, self._version, f"{index}{suffix}", policy, self._archive)
            solutions.append(solution)
            if "arrival_costs" in policy:
                later = decode(policy["arrival_costs"], self._archive)
                later = checks.array(later, "arrival_costs", "a cost for each phase", (layout.phases,))
                problem.arrival_costs[solution.alpha] = later.clip(0)
        if self._version == 1:
            means = mean_costs(solutions, solutions)
        else:
            means = np.array([policy["means"] for policy in listed], float).reshape(len(solutions), 2)
        return Solved(problem, solutions, means, bool(entry["converged"]), self._version)


def _migrate_layout(fields: dict[str, Any], scenario: Scenario) -> None:
    """Format 1 sampled the flow on an even lattice, at the phases of the grid."""
    counts = _checked_counts(fields.pop("flow_counts"), scenario, 1)
    fields["flow_axes"] = [axis.tolist() for axis in even_axes(scenario.domain, counts)]
    fields["flow_phases"] = fields["phases"]
    fields["is_format_1"] = True


def _checked_times(times: Any, key: str, is_needed: bool) -> Array | None:
    if not is_needed:
        return None
    times = checks.array(times, key, "a list of times", None)
    if not (1 < len(times) <= 2 * MAX_FORECAST_PHASES and times[0] == 0 and (np.diff(times) > 0).all()):
        raise InputError("do not ascend from 0", key)
    return times


def _checked_counts(counts: Any, scenario: Scenario, phases: int) -> tuple[int, ...]:
    if len(counts) != scenario.dims or math.prod(counts) * phases > MAX_NODES:
        raise InputError(f"a lattice of {counts} does not fit the scenario")
    return tuple(checks.integer(count, "counts", least=2, most=MAX_NODES) for count in counts)


def _checked_layout(layout: Layout, scenario: Scenario) -> Layout:
    """Kernels do not check their indices, so a layout from a file is checked in full."""
    times = _checked_times(layout.times, "times", scenario.runs_on)
    flow_times = _checked_times(layout.flow_times, "flow_times", bool(scenario.forecast))
    most = 1000 if scenario.period else 1
    size = scenario.domain.size
    phases, flow_phases = (
        checks.integer(count, "phases", least=1, most=most) if listed is None else len(listed)
        for count, listed in ((layout.phases, times), (layout.flow_phases, flow_times))
    )
    axes = tuple(checks.array(axis, "flow_axes", "a list of coordinates", None) for axis in layout.flow_axes)
    _checked_counts([len(axis) for axis in axes], scenario, flow_phases)
    if not all((np.diff(axis) > 1e-12 * side).all() for axis, side in zip(axes, size, strict=True)):
        raise InputError("the flow's axes do not ascend")
    least = (size.prod() / MAX_NODES) ** (1 / scenario.dims) / 2 if layout.counts is None else 0
    spacing = checks.number(layout.spacing, "spacing", above=least)
    margin = checks.number(layout.margin, "margin", above=0)
    common = Layout(spacing, margin, axes, flow_phases, phases, is_format_1=bool(layout.is_format_1))
    common = dataclasses.replace(common, times=times, flow_times=flow_times)
    if layout.counts is not None:
        known = layout.narrow_water
        for codes in (layout.codes, known.codes if known else None):
            if codes is not None and (codes.dtype != np.uint8 or codes.ndim != 1):
                raise InputError("the tree of cells is not a list of bytes")
        if known is not None:
            count = checks.integer(known.obstacle_count, "obstacle_count", least=0, most=len(scenario.obstacles))
            known = NarrowWater(known.codes, count, str(known.made_for), bool(known.is_whole), str(known.warning))
        counts = _checked_counts(layout.counts, scenario, phases if times is None else 1)
        return dataclasses.replace(common, counts=counts, codes=layout.codes, narrow_water=known)
    points = checks.array(layout.points, "points", "a table of positions", None, (scenario.dims,))
    simplices = checks.array(layout.simplices, "simplices", "a table of corners", None, (scenario.dims + 1,))
    if simplices.min() < 0 or simplices.max() >= len(points):
        raise InputError("the mesh names points that it does not have")
    return dataclasses.replace(common, points=points, simplices=simplices.astype(np.int32))
