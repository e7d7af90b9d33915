"""A policy's tables as entries of its file, a block of phases at a time so that none is ever held twice."""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.jit.vec import FIRST_LEVELS, LAST_LEVELS
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST, RISK
from flow_planner.policy.solution import MAX_SPARE_BITS, Solution

BLOCK_NODES = 2**18  # Part of the format.


def entries(problem: Problem, index: str, solution: Solution) -> Iterator[tuple[str, Any]]:
    """Yield the name and the content of each of a policy's entries. Its `index` is unique in the file."""
    sites = len(problem.points)
    controls = problem.scenario.steering.shape[1]
    order = np.argsort(solution.spare_bits, kind="stable")
    last = np.zeros((2 + controls, 1, sites), np.int32)
    yield f"spare_bits{index}", solution.spare_bits
    for name, rows in _blocks(problem, index):
        values = solution.values[rows].view(np.int32)
        table = np.array([values >> 8 & 0xFFFFFF, values & 255, *solution.controls[rows, :controls].T], np.int32)
        table = table.reshape(len(table), -1, sites)
        table[0] >>= solution.spare_bits
        changes = np.diff(table, axis=1, prepend=last)
        last = table[:, -1:]
        changes = np.diff(changes.take(order, axis=2), axis=2, prepend=np.int32(0))
        folded = (changes << 1 ^ changes >> 31).astype("<i4").reshape(len(table), -1, 1)
        # Matching nothing but runs is quicker than the archive's own compression, and packs such noise better.
        packer = zlib.compressobj(strategy=zlib.Z_RLE)
        planes = folded.view(np.uint8).transpose(0, 2, 1).tobytes()
        yield name, np.frombuffer(packer.compress(planes) + packer.flush(), np.uint8)


def read_solution(problem: Problem, version: int, index: str, entry: dict[str, Any], archive: Any) -> Solution:
    """Return a policy from its entry in the header, checked in full."""
    alpha = checks.number(entry["alpha"], "alpha", least=0, most=1)
    time, energy = entry["scales"]
    if not (0 < time < math.inf and 0 < energy < math.inf):
        raise InputError(f"the scales of policy {index} are not positive")
    scales = float(time), float(energy)
    if version < 3:
        return Solution.of(problem, alpha, scales, *_float_tables(problem, version, index, archive))
    unit = checks.number(entry["control_unit"], "control_unit", least=0)
    values = np.empty(problem.node_count, np.uint32)
    controls = np.zeros((problem.node_count, 4), np.int16)
    sites = len(problem.points)
    columns = 2 + problem.scenario.steering.shape[1]
    spare_bits = archive[f"spare_bits{index}"] if version > 5 else np.zeros(sites, np.uint8)
    if spare_bits.dtype != np.uint8 or spare_bits.shape != (sites,) or spare_bits.max() > MAX_SPARE_BITS:
        raise InputError(f"the tables of policy {index} do not fit the grid")
    places = np.argsort(np.argsort(spare_bits, kind="stable"))
    last = np.zeros((columns, 1, sites), np.uint32)
    for name, rows in _blocks(problem, index):
        nodes = rows.stop - rows.start
        folded = _words(
            problem, index, _inflated(archive[name], columns, nodes) if version > 5 else archive[name], nodes
        )
        changes = (folded >> 1 ^ -(folded & 1)).reshape(columns, -1, sites)
        table = changes.cumsum(axis=2, dtype=np.uint32).take(places, axis=2)
        for phase in range(table.shape[1]):
            table[:, phase] += table[:, phase - 1] if phase else last[:, 0]
        if version > 5:  # Before, each block began afresh.
            last = table[:, -1:]
        cost, risk, *rest = table
        if (cost > int(FIRST_LEVELS) >> spare_bits.astype(np.uint32)).any() or risk.max() > LAST_LEVELS:
            raise InputError(f"the values of policy {index} do not lie between 0 and 1")
        values[rows] = (cost << spare_bits << 8 | risk).ravel()
        for column, control in enumerate(rest):
            controls[rows, column] = control.ravel().view(np.int32)
    return Solution(alpha, scales, values, controls, unit, spare_bits)


def _inflated(packed: Any, columns: int, nodes: int) -> Any:
    planes = zlib.decompressobj().decompress(packed.tobytes(), 4 * columns * nodes + 1)
    return np.frombuffer(planes, np.uint8).reshape(columns, 4, nodes)


def _blocks(problem: Problem, index: str) -> Iterator[tuple[str, slice]]:
    size = max(BLOCK_NODES // len(problem.points), 1) * len(problem.points)
    for block, first in enumerate(range(0, problem.node_count, size)):
        yield f"policy{index}_{block}", slice(first, min(first + size, problem.node_count))


def _words(problem: Problem, index: str, planes: Any, nodes: int) -> Any:
    """Return the columns whose bytes are sorted by significance in `planes`."""
    if planes.dtype != np.uint8 or planes.shape != (2 + problem.scenario.steering.shape[1], 4, nodes):
        raise InputError(f"the tables of policy {index} do not fit the grid")
    return np.ascontiguousarray(planes.transpose(0, 2, 1)).view("<u4")[..., 0]


def _float_tables(problem: Problem, version: int, index: str, archive: Any) -> tuple[Any, Any]:
    """Return the values and controls of formats 1 and 2."""
    if version == 1:
        values, controls = archive[f"values{index}"], archive[f"controls{index}"]
    else:
        changes = _words(problem, index, archive[f"policy{index}"], problem.node_count)
        table = np.cumsum(changes, axis=1, dtype=np.uint32).view(np.float32).T
        values = np.zeros((len(table), 4), np.float32)
        controls = table[:, 2:]
        values[:, [COST, RISK]] = table[:, :2]
    shapes = (problem.node_count, 4), (problem.node_count, problem.scenario.steering.shape[1])
    if (values.shape, controls.shape) != shapes or not np.isfinite(controls).all():
        raise InputError(f"the tables of policy {index} do not fit the grid")
    if not (values.min() >= -1e-6 and values.max() <= 1 + 1e-6):
        raise InputError(f"the values of policy {index} do not lie between 0 and 1")
    most = problem.scenario.vehicle.max_thrust
    return values.astype(np.float32), padded(controls.clip(-most, most), np.float32)
