"""Curvilinear and projected grids, which give each sample's position."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.layout import UNCOVERED, Patch, SampleLayout, SampleStencil, Window
from flow_planner.readers.currents.regular_grid import bilinear
from flow_planner.readers.region import Region

_NEWTON_STEPS = 4
_OVERVIEW_SAMPLES = 200


class CurvedGrid(SampleLayout):
    """Samples indexed `[row, column]` at positions `a` and `b` of that shape; NaN where a sample has none."""

    def __init__(self, a: Array, b: Array, geographic: bool) -> None:
        self.a = a
        self.b = b
        self.geographic = geographic
        self.shape = a.shape
        if min(self.shape) < 2:
            raise InputError(f"the grid is {a.shape[1]} x {a.shape[0]}; a flow needs 2 or more samples each way")
        self.overview: Window = tuple(np.unique(np.linspace(0, n - 1, _OVERVIEW_SAMPLES).astype(int)) for n in a.shape)
        steps = np.abs([self.steps(self.overview, axis) for axis in (0, 1)])
        if not (steps > 0).any(axis=(1, 2)).all():
            raise InputError("the grid's coordinates do not place its samples apart")
        self._typical_step, self._long_step = np.quantile(steps[steps > 0], [0.5, 0.99])

    def __str__(self) -> str:
        step = float(f"{self._typical_step:.3g}")
        return f"curvilinear, {self.shape[1]} x {self.shape[0]} samples, about {step:g} m apart"

    def outline(self) -> tuple[Array, Array]:
        a, b = self.a[np.ix_(*self.overview)], self.b[np.ix_(*self.overview)]
        return a[np.isfinite(a + b)], b[np.isfinite(a + b)]

    def steps(self, window: Window, axis: int) -> Any:
        """Return the step from each sample to the next along `axis`, as `east + 1j * north` in metres."""
        here = np.ix_(*window)
        total: Any = 0j
        count: Any = 0
        for side in (-1, 1):
            beside = list(window)
            beside[axis] = np.clip(window[axis] + side, 0, self.shape[axis] - 1)
            step = side * self.offset(self.a[here], self.b[here], self.a[np.ix_(*beside)], self.b[np.ix_(*beside)])
            known = np.abs(step) > 1e-6
            total = total + np.where(known, step, 0)
            count = count + known
        return total / np.maximum(count, 1)

    def patch(self, region: Region) -> Patch | None:
        near = self.near(region, self.a, self.b, 2 * self._long_step)
        if not near.any():
            return None
        used = (np.flatnonzero(near.any(axis=other)) for other in (1, 0))
        window = tuple(np.arange(max(i[0] - 1, 0), min(i[-1] + 2, n)) for i, n in zip(used, self.shape, strict=True))
        a, b = self.a[np.ix_(*window)], self.b[np.ix_(*window)]
        sizes = np.minimum(*(np.abs(self.steps(window, axis)) for axis in (0, 1)))[near[np.ix_(*window)]]
        spacing = np.quantile(sizes[sizes > 0], 0.1) if sizes.any() else self._typical_step
        return _CurvedPatch(window, (a.ravel(), b.ravel()), self.to_local(region, a, b), float(spacing))


class _CurvedPatch(Patch):
    def __init__(self, window: Window, positions: tuple[Array, Array], points: Array, spacing: float) -> None:
        self.window = window
        self.positions = positions
        self.spacing = spacing
        self._placed = np.flatnonzero(np.isfinite(points).all(axis=-1))
        self._tree = KDTree(points.reshape(-1, 2)[self._placed])
        self._points = np.where(np.isfinite(points), points, np.nan) @ np.array([1, 1j])
        placed = np.isfinite(self._points)
        self._whole_cells = placed[:-1, :-1] & placed[1:, :-1] & placed[:-1, 1:] & placed[1:, 1:]

    def locate(self, x: Array, y: Array) -> SampleStencil:
        distance, found = self._tree.query(np.column_stack([x, y]))
        nearest = self._placed[found]
        rows, columns = self._points.shape
        row, column, solved = self._fractional_index(x + 1j * y, *np.divmod(nearest, columns))
        inside = (np.abs(row - (rows - 1) / 2) <= rows / 2) & (np.abs(column - (columns - 1) / 2) <= columns / 2)
        inside &= np.isfinite(self._points[_index(row + 0.5, rows), _index(column + 0.5, columns)])
        # Among samples that have no position there may be no cell to interpolate in, so the nearest sample holds.
        covered = np.where(solved, inside, distance <= 0.75 * self.spacing)
        row, column = np.where(solved, (row, column), np.divmod(nearest, columns))
        samples, weights = bilinear(row, column, self._points.shape)
        return SampleStencil.of(samples, weights, np.where(covered, nearest, UNCOVERED), self._points.size)

    def _fractional_index(self, target: Any, row: Any, column: Any) -> tuple[Array, Array, Any]:
        """Invert the grid's bilinear map by Newton's method. Also return where that succeeded."""
        points = self._points
        rows, columns = self._whole_cells.shape
        # A cell that lacks a corner is reached by extending a whole one beside the nearest sample.
        beside = _index(row, rows), _index(column, columns)
        for down, left in ((1, 0), (0, 1), (1, 1)):
            other = _index(row - down, rows), _index(column - left, columns)
            beside = tuple(np.where(self._whole_cells[beside], beside, other))
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                cell = _index(row, rows), _index(column, columns)
                i, j = np.where(self._whole_cells[cell], cell, beside)
                corner = points[i, j]
                up, across = points[i + 1, j] - corner, points[i, j + 1] - corner
                twist = points[i + 1, j + 1] - corner - up - across
                by_row, by_column = up + twist * (column - j), across + twist * (row - i)
                miss = target - (corner + by_row * (row - i) + across * (column - j))
                area = _cross(by_row, by_column)
                row_step, column_step = _cross(miss, by_column) / area, _cross(by_row, miss) / area
                row, column = row + row_step, column + column_step
            return row, column, np.abs(row_step) + np.abs(column_step) < 0.05


def _index(fractional: Array, count: int) -> Any:
    return np.clip(np.nan_to_num(fractional), 0, count - 1).astype(int)


def _cross(first: Any, second: Any) -> Any:
    return (first.conjugate() * second).imag
