"""Samples at every crossing of two axes: longitude and latitude, or x and y."""

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.frame import Origin
from flow_planner.readers.currents.layout import UNCOVERED, Indices, Patch, SampleLayout, SampleStencil
from flow_planner.readers.region import METRES_PER_DEGREE, Box, Region, perimeter, wrap


class RegularGrid(SampleLayout):
    """Samples indexed `[b, a]`. The axes may be uneven and in any order."""

    def __init__(self, a: Array, b: Array, geographic: bool) -> None:
        self.geographic = geographic
        self.shape = (len(b), len(a))
        if not (np.isfinite(a).all() and np.isfinite(b).all()):
            raise InputError("the grid's coordinates have missing values")
        self.a, self._columns = _ascending_longitudes(a) if geographic else np.unique(a, return_index=True)
        self.b, self._rows = np.unique(b, return_index=True)
        if min(len(self.a), len(self.b)) < 2:
            raise InputError(f"the grid is {len(self.a)} x {len(self.b)}; a flow needs 2 or more samples each way")
        self._circles_the_earth = geographic and self.a[0] + 360 - self.a[-1] < 1.5 * np.diff(self.a).max()

    def __str__(self) -> str:
        steps = " x ".join(f"{np.median(np.diff(axis)):.4g}" for axis in (self.a, self.b))
        return (
            f"regular, {self.shape[1]} x {self.shape[0]} samples, {steps} {'degrees' if self.geographic else 'm'} apart"
        )

    @property
    def extent(self) -> Box:
        shift = wrap(self.a[0], 0) - self.a[0] if self.geographic else 0
        return float(self.a[0] + shift), float(self.a[-1] + shift), float(self.b[0]), float(self.b[-1])

    def outline(self) -> tuple[Array, Array]:
        return perimeter(self.extent)

    def patch(self, region: Region) -> Patch:
        low, high, bottom, top = region.lonlat_box if self.geographic else region.box
        a = self.a
        columns = self._columns
        if self._circles_the_earth:
            a = a + 360 * np.floor((low - a[0]) / 360)
            a = np.concatenate([a - 360, a, a + 360, a + 720])
            columns = np.tile(columns, 4)
        elif self.geographic:
            wanted = wrap(np.linspace(low, high, 361), (a[0] + a[-1]) / 2)
            low, high = wanted.min(), wanted.max()
        across = _span(a, low, high)
        up = _span(self.b, bottom, top)
        origin = region.frame if self.geographic else None
        return _RegularPatch(a[across], self.b[up], (self._rows[up], columns[across]), origin)


def _ascending_longitudes(lon: Array) -> tuple[Array, Indices]:
    """Sort longitudes eastwards from the far side of their widest gap, and drop those that repeat."""
    order = np.argsort(lon % 360, kind="stable")
    gaps = np.diff(lon[order] % 360, prepend=lon[order[-1]] % 360 - 360)
    distinct = gaps > 0.01 * _usual(gaps)
    order, gaps = order[distinct], gaps[distinct]
    is_global = gaps.max() < 1.5 * _usual(gaps)
    order = np.roll(order, -(lon[order].argmin() if is_global else gaps.argmax()))
    return lon[order[0]] + (lon[order] - lon[order[0]]) % 360, order


def _usual(gaps: Array) -> float:
    """Return the median gap. The widest is left out, since it may be the rest of the globe."""
    return float(np.median(np.sort(gaps)[: max(len(gaps) - 1, 1)]))


def _span(axis: Array, low: float, high: float) -> slice:
    """Return the samples between `low` and `high`, and two more on each side."""
    return slice(max(int(np.searchsorted(axis, low)) - 2, 0), int(np.searchsorted(axis, high)) + 2)


def _limits(axis: Array) -> Array:
    """Return how far the data reaches: half a cell beyond the outer samples."""
    return 1.5 * axis[[0, -1]] - 0.5 * axis[[1, -2]]


def bilinear(row: Array, column: Array, shape: tuple[int, ...]) -> tuple[Indices, Array]:
    """Return the four samples around each fractional index of a grid, and their weights."""
    i, j = np.clip(row.astype(int), 0, shape[0] - 2), np.clip(column.astype(int), 0, shape[1] - 2)
    up, across = np.clip(row - i, 0, 1), np.clip(column - j, 0, 1)
    weights = np.column_stack([(1 - up) * (1 - across), (1 - up) * across, up * (1 - across), up * across])
    return (i * shape[1] + j)[:, None] + np.array([0, 1, shape[1], shape[1] + 1]), weights


class _RegularPatch(Patch):
    def __init__(self, a: Array, b: Array, window: tuple[Indices, Indices], origin: Origin | None) -> None:
        self._a = a
        self._b = b
        self._origin = origin
        self.window = window
        across, up = (float(np.quantile(np.diff(axis), 0.1)) for axis in (a, b))
        if origin is None:
            self.spacing = min(across, up)
        else:
            # Meridians crowd together near a pole, but the flow there has no more detail for that.
            self.spacing = METRES_PER_DEGREE * min(up, across * max(float(np.cos(np.radians(b.mean()))), 0.25))

    @property
    def positions(self) -> tuple[Array, Array]:  # type: ignore[override]
        return np.tile(self._a, len(self._b)), np.repeat(self._b, len(self._a))

    def locate(self, x: Array, y: Array) -> SampleStencil:
        a, b = x, y
        if self._origin is not None:
            lon, b = self._origin.to_lonlat(x, y)
            a = wrap(lon, (self._a[0] + self._a[-1]) / 2)
        shape = len(self._b), len(self._a)
        row, column = np.interp(b, self._b, np.arange(shape[0])), np.interp(a, self._a, np.arange(shape[1]))
        covered = (a == np.clip(a, *_limits(self._a))) & (b == np.clip(b, *_limits(self._b)))
        nearest = np.where(covered, np.rint(row) * shape[1] + np.rint(column), UNCOVERED).astype(np.intp)
        return SampleStencil.of(*bilinear(row, column, shape), nearest, shape[0] * shape[1])

    def own_axes(self) -> tuple[Array, Array] | None:
        if self._origin is not None:
            return None
        # The outermost nodes lie just past the data, where the flow drops to nothing.
        past = np.array([-1e-3, 1e-3]) * self.spacing
        x, y = (np.unique(np.concatenate([axis, _limits(axis), _limits(axis) + past])) for axis in (self._a, self._b))
        return x, y
