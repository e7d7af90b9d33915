"""The policy file: a NumPy archive with a JSON header. docs/architecture.md describes the format."""

import json
import math
import tokenize
import zipfile
import zlib
from os import PathLike
from typing import Any

import numpy as np

from flow_planner.errors import InputError, PolicyFileError
from flow_planner.files import replacing
from flow_planner.geometry.lattice import even_axes, padded
from flow_planner.geometry.layout import MAX_NODES, Layout
from flow_planner.geometry.survey import Survey
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.policy.codec import decode, encode
from flow_planner.policy.solution import Solution, Solved, mean_costs
from flow_planner.scheme.problem import Problem
from flow_planner.scheme.transforms import COST, RISK

FORMAT_NAME = "flow_planner policies"
FORMAT_VERSION = 2
MAX_BYTES = 16 * 2**30

_DAMAGE = (
    *(InputError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError, MemoryError),
    *(OSError, EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def write_policies(path: str | PathLike[str], solved: Solved) -> None:
    """Write a policy file atomically."""
    problem, solutions, means, converged, _ = solved
    arrays: dict[str, Any] = {}
    header = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "method": problem.scenario.solver.method,
        "converged": converged,
        "scenario": encode(problem.scenario, arrays),
        "layout": encode(problem.layout, arrays),
        "policies": [
            {"alpha": solution.alpha, "scales": solution.scales, "means": mean.tolist()}
            for solution, mean in zip(solutions, means, strict=True)
        ],
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    for index, solution in enumerate(solutions):
        controls = solution.controls[:, : problem.scenario.steering.shape[1]]
        arrays[f"policy{index}"] = _packed(np.column_stack([solution.values[:, [COST, RISK]], controls]))
    try:
        # NumPy's own writer compresses hard, which takes longer than solving and gains little on floats.
        with (
            replacing(checks.file_path(path)) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                    np.save(entry, array, allow_pickle=False)
    except OSError as error:
        raise PolicyFileError(f"cannot write {path}: {error.strerror}") from error


def read_policies(path: str | PathLike[str]) -> Solved:
    """Read a policy file of any released version."""
    try:
        stream = checks.file_path(path).open("rb")
    except (OSError, ValueError) as error:
        raise PolicyFileError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    foreign = PolicyFileError(f"{path} is not a flow_planner policy file; `flow_planner solve` makes one")
    with stream:
        if stream.read(2) != b"PK":
            raise foreign
        try:
            archive = np.lib.npyio.NpzFile(stream, allow_pickle=False)
            if sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist()) > MAX_BYTES:
                raise PolicyFileError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**30} GiB")
            header = json.loads(archive["header"].tobytes()) if "header" in archive else None
            if not isinstance(header, dict) or header.get("format") != FORMAT_NAME:
                raise foreign
            if checks.integer(header["version"], "version", least=1, most=10**9) > FORMAT_VERSION:
                raise PolicyFileError(
                    f"{path} has format version {header['version']}, but this release reads up to {FORMAT_VERSION}; "
                    "upgrade flow_planner, or solve the scenario again"
                )
            return _read(header, archive)
        except _DAMAGE as error:
            raise PolicyFileError(f"{path} is truncated or damaged ({error}); copy or solve it again") from error


def _packed(table: Any) -> Any:
    """Return each column's changes from row to row, as bytes sorted by significance, which compress well."""
    changes = np.diff(np.ascontiguousarray(table.T).view("<u4"), axis=1, prepend=np.uint32(0))
    return np.ascontiguousarray(changes.view(np.uint8).reshape(table.shape[1], -1, 4).transpose(0, 2, 1))


def _unpacked(planes: Any) -> Any:
    if planes.dtype != np.uint8 or planes.ndim != 3 or planes.shape[1] != 4:
        raise InputError("a policy's table is not in planes of bytes")
    changes = np.ascontiguousarray(planes.transpose(0, 2, 1)).view("<u4")[..., 0]
    return np.cumsum(changes, axis=1, dtype=np.uint32).view(np.float32).T


def _read(header: dict[str, Any], archive: Any) -> Solved:
    scenario, is_first = decode(header["scenario"], archive), header["version"] == 1
    if not isinstance(scenario, Scenario) or not header["policies"]:
        raise InputError("it holds no scenario or no policy")
    if is_first:
        _migrate_layout(header["layout"]["fields"], scenario)
    problem = Problem(Survey(scenario), _checked_layout(decode(header["layout"], archive), scenario))
    solutions = []
    for index, entry in enumerate(header["policies"]):
        if is_first:
            values, controls = archive[f"values{index}"], archive[f"controls{index}"]
        else:
            table = _unpacked(archive[f"policy{index}"])
            values, controls = np.zeros((len(table), 4), np.float32), table[:, 2:]
            values[:, [COST, RISK]] = table[:, :2]
        solutions.append(_checked_solution(problem, index, entry, values, controls))
    if is_first:
        means = mean_costs(problem, solutions, solutions)
    else:
        means = np.array([entry["means"] for entry in header["policies"]], float).reshape(len(solutions), 2)
    return Solved(problem, solutions, means, bool(header["converged"]), header["version"])


def _migrate_layout(fields: dict[str, Any], scenario: Scenario) -> None:
    """Format 1 sampled the flow on an even lattice, at the phases of the grid."""
    counts = _checked_counts(fields.pop("flow_counts"), scenario, 1)
    fields["flow_axes"] = [axis.tolist() for axis in even_axes(scenario.domain, counts)]
    fields["flow_phases"] = fields["phases"]
    fields["is_format_1"] = True


def _checked_solution(problem: Problem, index: int, entry: dict[str, Any], values: Any, controls: Any) -> Solution:
    shapes = (problem.node_count, 4), (problem.node_count, problem.scenario.steering.shape[1])
    if (values.shape, controls.shape) != shapes or not np.isfinite(controls).all():
        raise InputError(f"the tables of policy {index} do not fit the grid")
    if not (values.min() >= -1e-6 and values.max() <= 1 + 1e-6):
        raise InputError(f"the values of policy {index} do not lie between 0 and 1")
    time, energy = entry["scales"]
    if not (0 < time < math.inf and 0 < energy < math.inf):
        raise InputError(f"the scales of policy {index} are not positive")
    alpha = checks.number(entry["alpha"], "alpha", least=0, most=1)
    tables = np.ascontiguousarray(values, np.float32), padded(controls, np.float32)
    return Solution(alpha, (float(time), float(energy)), *tables)


def _checked_counts(counts: Any, scenario: Scenario, phases: int) -> tuple[int, ...]:
    if len(counts) != scenario.dims or math.prod(counts) * phases > MAX_NODES:
        raise InputError(f"a lattice of {counts} does not fit the scenario")
    return tuple(checks.integer(count, "counts", least=2, most=MAX_NODES) for count in counts)


def _checked_layout(layout: Layout, scenario: Scenario) -> Layout:
    """Kernels do not check their indices, so a layout from a file is checked in full."""
    most, size = 1000 if scenario.period else 1, scenario.domain.size
    phases, flow_phases = (
        checks.integer(count, "phases", least=1, most=most) for count in (layout.phases, layout.flow_phases)
    )
    axes = tuple(checks.array(axis, "flow_axes", "a list of coordinates", None) for axis in layout.flow_axes)
    _checked_counts([len(axis) for axis in axes], scenario, flow_phases)
    if not all((np.diff(axis) > 1e-12 * side).all() for axis, side in zip(axes, size, strict=True)):
        raise InputError("the flow's axes do not ascend")
    least = (size.prod() / MAX_NODES) ** (1 / scenario.dims) / 2 if layout.counts is None else 0
    spacing, margin = (
        checks.number(layout.spacing, "spacing", above=least),
        checks.number(layout.margin, "margin", above=0),
    )
    common, is_format_1 = (spacing, margin, axes, flow_phases, phases), bool(layout.is_format_1)
    if layout.counts is not None:
        if layout.codes is not None and (layout.codes.dtype != np.uint8 or layout.codes.ndim != 1):
            raise InputError("the tree of cells is not a list of bytes")
        return Layout(*common, _checked_counts(layout.counts, scenario, phases), layout.codes, is_format_1=is_format_1)
    points = checks.array(layout.points, "points", "a table of positions", None, (scenario.dims,))
    simplices = checks.array(layout.simplices, "simplices", "a table of corners", None, (scenario.dims + 1,))
    if simplices.min() < 0 or simplices.max() >= len(points):
        raise InputError("the mesh names points that it does not have")
    return Layout(*common, points=points, simplices=simplices.astype(np.int32), is_format_1=is_format_1)
