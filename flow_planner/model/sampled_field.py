"""One quantity that changes with place and time: the height of tide or of waves, a wind speed, a cover of ice."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.footprints import Footprints
from flow_planner.model.intervals import Intervals
from flow_planner.model.ragged import ragged
from flow_planner.model.sampled_flow import bracket
from flow_planner.model.span import Coverage

MAX_SAMPLES = 40_000_000
_SAMPLES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class SampledField:
    """Samples of one quantity, interpolated linearly in space and time, and held beyond the ends of `x` and `y`.

    Attributes:
        times: Ascending, in s: from 1970 if they are `dated`, and otherwise on the scenario's clock.
        values: Indexed `[time, x, y]`, or by time alone for a quantity that is the same everywhere.
        x: Ascending, in m.
        y: Ascending, in m.
        dated: Whether the times count from 1970.

    Raises:
        InputError: An axis does not ascend, the shapes do not match, or a value is not finite.
    """

    times: Any
    values: Any
    x: Any = (0.0,)
    y: Any = (0.0,)
    dated: bool = False

    def __post_init__(self) -> None:
        checks.assign(self, **{name: checks.axis(getattr(self, name), name) for name in ("times", "x", "y")})
        shape = [(len(axis),) for axis in (self.times, self.x, self.y)]
        if np.prod(shape, dtype=float) > MAX_SAMPLES:
            raise InputError(f"has more than the limit of {MAX_SAMPLES:,} samples", "values")
        try:
            given = checks.array(self.values, "values", "", shape[0])[:, None, None]
        except InputError:
            given = self.values
        values = checks.array(given, "values", "indexed [time, x, y]", *shape, dtype=np.float32)
        checks.assign(self, values=values, dated=bool(self.dated))

    @property
    def steps(self) -> Coverage | None:
        """The first and last of its times; None if it has only one, which then always holds."""
        return Coverage(float(self.times[0]), float(self.times[-1]), self.dated) if len(self.times) > 1 else None

    def at(self, points: Array, times: Array) -> Array:
        """Return the value at each point at its own time, or at the nearest time that there is.

        Args:
            points: Positions in m, shape (n, dims).
            times: In s on the field's own clock, shape (n,).
        """
        terms = (
            self.values[t, i, j] * wt * wx * wy
            for t, wt in bracket(self.times, times)
            for i, wx in bracket(self.x, points[:, 0])
            for j, wy in bracket(self.y, points[:, 1])
        )
        return sum(terms, np.zeros(len(points)))

    def beyond(self, footprints: Footprints, limits: Any, sign: int, held: float | None = None) -> Intervals:
        """Return when the field is past each footprint's limit anywhere in it, on the field's own clock.

        Before and after its times, a footprint is past its limit if it ever is, or if the value `held` would be.

        Args:
            footprints: Where to look.
            limits: One for each footprint.
            sign: 1 for values above the limit, or -1 for those below.
            held: A value that may hold where there is no data.
        """
        limits = sign * limits.astype(np.float32)
        is_held = np.zeros(len(limits), bool) if held is None or self.steps is None else sign * held > limits
        series = sign * self._series
        parts = []
        if len(series) == 1:
            for limit in np.unique(limits):
                alike = np.flatnonzero(limits == limit)
                parts.append(self._where_over(series - limit, is_held[alike[:1]]).for_each(alike))
            return Intervals.union(parts)
        weights, firsts = self._extreme_points(footprints)
        worst = np.maximum.reduceat(weights @ series.max(axis=1), firsts[:-1]) if len(limits) else limits
        exposed = np.flatnonzero((worst > limits) | is_held)
        counts = np.diff(firsts)[exposed]
        for batch in np.split(
            exposed, np.flatnonzero(np.diff(counts.cumsum() * len(self.times) // _SAMPLES_AT_ONCE)) + 1
        ):
            if len(batch):
                owners, serial = ragged(firsts[batch + 1] - firsts[batch])
                highest = np.maximum.reduceat(
                    weights[firsts[batch][owners] + serial] @ series, np.flatnonzero(serial == 0)
                )
                parts.append(self._where_over(highest - limits[batch, None], is_held[batch]).of(batch))
        return Intervals.union(parts)

    def _where_over(self, excess: Array, is_held: Any) -> Intervals:
        return Intervals.where_positive(self.times, excess, (excess > 0).any(axis=1) | is_held)

    @cached_property
    def _series(self) -> Any:
        """The values, with a row for each node."""
        return np.ascontiguousarray(self.values.reshape(len(self.times), -1).T)

    def _extreme_points(self, footprints: Footprints) -> tuple[csr_matrix, Any]:
        """Return the nodes' weights at the points where a footprint may have its extreme, and each one's first point.

        Those are its corners, and where the grid's lines cross its sides or each other.
        """
        lows = (footprints.lows - footprints.reaches[:, None]).T
        highs = (footprints.highs + footprints.reaches[:, None]).T
        axes = self.x, self.y
        before = [np.searchsorted(axis, low) - 1 for axis, low in zip(axes, lows, strict=False)]
        counts = [
            np.searchsorted(axis, high) - first + 1 for axis, high, first in zip(axes, highs, before, strict=False)
        ]
        owners, serial = ragged(counts[0] * counts[1])
        along = []
        for axis, low, high, first, line in zip(
            axes, lows, highs, before, np.divmod(serial, counts[1][owners]), strict=False
        ):
            lines = np.concatenate([[-np.inf], axis, [np.inf]])[first[owners] + line + 1]
            along.append(bracket(axis, np.clip(lines, low[owners], high[owners])))
        corners = [(i * len(self.y) + j, wx * wy) for i, wx in along[0] for j, wy in along[1]]
        nodes, shares = (np.column_stack(column).ravel() for column in zip(*corners, strict=True))
        rows = np.arange(len(owners) + 1) * len(corners)
        weights = csr_matrix((shares.astype(np.float32), nodes, rows), (len(owners), len(self._series)))
        return weights, np.append(0, np.cumsum(counts[0] * counts[1]))
