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
from flow_planner.geometry.lattice import padded
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import METHODS
from flow_planner.policy.codec import decode, encode
from flow_planner.policy.solution import Solution, Solved
from flow_planner.scheme.problem import MAX_NODES, Layout, Problem

FORMAT_NAME = "flow_planner policies"
FORMAT_VERSION = 1
MAX_BYTES = 16 * 2**30

_DAMAGE = (
    *(InputError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError, MemoryError),
    *(OSError, EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def write_policies(path: str | PathLike[str], solved: Solved) -> None:
    """Write a policy file atomically."""
    problem, solutions, method, converged = solved
    arrays: dict[str, Any] = {}
    header = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "method": method,
        "converged": converged,
        "scenario": encode(problem.scenario, arrays),
        "layout": encode(problem.layout, arrays),
        "policies": [{"alpha": solution.alpha, "scales": solution.scales} for solution in solutions],
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    for index, solution in enumerate(solutions):
        arrays[f"values{index}"] = solution.values
        arrays[f"controls{index}"] = solution.controls[:, : problem.scenario.steering.shape[1]]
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


def _read(header: dict[str, Any], archive: Any) -> Solved:
    scenario = decode(header["scenario"], archive)
    if not isinstance(scenario, Scenario) or not header["policies"]:
        raise InputError("it holds no scenario or no policy")
    layout = _checked_layout(decode(header["layout"], archive), scenario)
    solutions = []
    for index, entry in enumerate(header["policies"]):
        values, controls = archive[f"values{index}"], archive[f"controls{index}"]
        shapes = (layout.node_count, 4), (layout.node_count, scenario.steering.shape[1])
        if (values.shape, controls.shape) != shapes or not np.isfinite(controls).all():
            raise InputError(f"the tables of policy {index} do not fit the grid")
        if not (values.min() >= -1e-6 and values.max() <= 1 + 1e-6):
            raise InputError(f"the values of policy {index} do not lie between 0 and 1")
        time, energy = entry["scales"]
        if not (0 < time < math.inf and 0 < energy < math.inf):
            raise InputError(f"the scales of policy {index} are not positive")
        alpha = checks.number(entry["alpha"], "alpha", least=0, most=1)
        tables = np.ascontiguousarray(values, np.float32), padded(controls, np.float32)
        solutions.append(Solution(alpha, (float(time), float(energy)), *tables))
    method = checks.choice(header["method"], "method", METHODS)
    return Solved(Problem(scenario, layout), solutions, method, bool(header["converged"]))


def _checked_layout(layout: Layout, scenario: Scenario) -> Layout:
    """Kernels do not check their indices, so a layout from a file is checked in full."""

    def sizes(counts: Any) -> tuple[int, ...]:
        if len(counts) != scenario.dims or math.prod(counts) * phases > MAX_NODES:
            raise InputError(f"a lattice of {counts} does not fit the scenario")
        return tuple(checks.integer(count, "counts", least=2, most=MAX_NODES) for count in counts)

    phases = checks.integer(layout.phases, "phases", least=1, most=1000 if scenario.period else 1)
    size = scenario.domain.size
    spacing = checks.number(layout.spacing, "spacing", least=(size.prod() / MAX_NODES) ** (1 / scenario.dims) / 2)
    common = spacing, checks.number(layout.margin, "margin", least=0), sizes(layout.flow_counts), phases
    if layout.counts is not None:
        return Layout(*common, sizes(layout.counts))
    points = checks.array(layout.points, "points", "a table of positions", None, (scenario.dims,))
    simplices = checks.array(layout.simplices, "simplices", "a table of corners", None, (scenario.dims + 1,))
    if simplices.min() < 0 or simplices.max() >= len(points):
        raise InputError("the mesh names points that it does not have")
    return Layout(*common, None, points, simplices.astype(np.int32))
