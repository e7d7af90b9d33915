"""A flow field given by samples on a regular grid in the local frame."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.flows import Flow
from flow_planner.model.span import Coverage


@dataclass(frozen=True, eq=False)
class SampledFlow(Flow):
    """Velocities indexed `[time, x, y, z, component]`, interpolated linearly and held beyond the axes' ends.

    Axes ascend, and need not be even. With one `z` the flow is the same at every depth. With a `period`, `times`
    span less than one, and the last leads back to the first. Without, they are a forecast's steps: seconds from
    1970 if they are `dated`. There are two components, or three with the vertical. `cell` is the source data's own
    spacing in metres, if it was resampled. `files` names the files that the samples came from, earliest first.

    The rest say how a file was read, so that another can be read likewise: whether it `is_wind`, which is None in older
    policy files; its keys `depth`, `time` and `missing`; and when its cycle `began`, in seconds from 1970.
    """

    x: Any
    y: Any
    velocity: Any
    z: Any = (0.0,)
    times: Any = (0.0,)
    period: float | None = None
    cell: float | None = None
    dated: bool = False
    files: Any = ()
    is_wind: bool | None = None
    depth: float | None = None
    time: str | float | None = None
    missing: str | None = None
    began: float | None = None

    def __post_init__(self) -> None:
        checks.assign(self, **{name: checks.axis(getattr(self, name), name) for name in ("times", "x", "y", "z")})
        shape = [(len(axis),) for axis in (self.times, self.x, self.y, self.z)]
        form = "indexed [time, x, y, z, component]"
        checks.assign(self, velocity=checks.array(self.velocity, "velocity", form, *shape, (2, 3), dtype=np.float32))
        if not isinstance(self.files, list | tuple) or not all(isinstance(name, str) for name in self.files):
            raise InputError("must be a list of names", "files")
        checks.assign(self, files=tuple(self.files))
        if self.cell is not None:
            checks.assign(self, cell=checks.number(self.cell, "cell", above=0))
        if self.period is not None:
            checks.assign(self, period=checks.number(self.period, "period", above=self.times[-1] - self.times[0]))
        for name in ("depth", "began", *(() if isinstance(self.time, str) else ("time",))):
            if getattr(self, name) is not None:
                checks.assign(self, **{name: checks.number(getattr(self, name), name)})
        if self.missing is not None:
            checks.choice(self.missing, "missing", ("land", "still"))
        checks.assign(self, is_wind=None if self.is_wind is None else bool(self.is_wind))

    @property
    def is_from_file(self) -> bool:
        """Whether the samples are a file's, rather than a function's."""
        return bool(self.files or self.cell)

    @property
    def steps(self) -> Coverage | None:
        if self.period or len(self.times) == 1:
            return None
        return Coverage(float(self.times[0]), float(self.times[-1]), bool(self.dated))

    @property
    def detail(self) -> float:
        return self.cell or float(min(np.diff(axis).min(initial=np.inf) for axis in (self.x, self.y)))

    def at(self, points: Array, time: float | Array) -> Array:
        dims = points.shape[1]
        depth = points[:, 2] if dims == 3 else np.full(len(points), self.z[-1])
        brackets = (self._phase(time), bracket(self.x, points[:, 0]), bracket(self.y, points[:, 1]))
        total = np.zeros((len(points), 3))
        for (t, wt), (i, wx), (j, wy), (k, wz) in itertools.product(*brackets, bracket(self.z, depth)):
            total[:, : self.velocity.shape[-1]] += self.velocity[t, i, j, k] * (wt * wx * wy * wz)[:, None]
        return total[:, :dims]

    def on_lattice(self, axes: Sequence[Array], time: float) -> Array:
        shape = self.velocity.shape[1:]
        samples: Any = sum(self.velocity[t].reshape(shape) * share for t, share in self._phase(time) if share.any())
        for axis, (own, wanted) in enumerate(zip((self.x, self.y, self.z), (*axes, self.z[-1:]), strict=False)):
            if not np.array_equal(own, wanted):
                along = np.moveaxis(samples, axis, -1)
                parts = (along[..., np.atleast_1d(index)] * weight for index, weight in bracket(own, wanted))
                samples = np.moveaxis(np.sum(list(parts), axis=0), -1, axis)
        velocity = np.zeros((*map(len, axes), len(axes)))
        velocity[..., : self.velocity.shape[-1]] = samples if len(axes) == 3 else samples[:, :, 0, :2]
        return velocity

    def _phase(self, time: float | Array) -> list[tuple[Any, Any]]:
        if self.period is None:
            return bracket(self.times, np.atleast_1d(time))
        cycle = np.append(self.times, self.times[0] + self.period)
        phase = cycle[0] + (time - cycle[0]) % self.period
        return [(index % len(self.times), weight) for index, weight in bracket(cycle, np.atleast_1d(phase))]


def bracket(axis: Array, coordinates: Array) -> list[tuple[Any, Any]]:
    """Return the indices and weights of the samples on either side of each coordinate."""
    if len(axis) == 1:
        return [(0, np.ones(len(coordinates)))]
    place = np.interp(coordinates, axis, np.arange(len(axis)))
    below = np.minimum(place.astype(int), len(axis) - 2)
    return [(below, 1 - (place - below)), (below + 1, place - below)]
