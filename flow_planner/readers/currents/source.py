"""The base class of current files, and reading their samples at the chosen times and depths."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.obstacles import Mask
from flow_planner.model.span import Coverage
from flow_planner.readers.currents.layout import SampleLayout, Window
from flow_planner.readers.currents.levels import Levels, at_depth
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.times import Blend, TimeAxis, choose_snapshots
from flow_planner.readers.notes import Notes

MAX_SAMPLES = 40_000_000
MAX_SAMPLES_AVERAGED = 2_000_000_000
# Faster than any wind, so a fill value that the file does not declare.
IMPOSSIBLE_SPEED = 200.0
SUSPECT_CURRENT = 10.0
WIND_CARRIES = "this is a wind, and it carries the vehicle at its full speed unless `scale` is set"
_BRISK_CURRENT = 0.05
_CUSTOMARY_FILLS = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 32767, 32768, 99999], np.float32)


class Ensemble(NamedTuple):
    """The `numbers` of the members in a file, and the `dimension` that selects them. None is a run with no number."""

    dimension: str | None = None
    numbers: tuple[float | None, ...] = (None,)


class CurrentSource(ABC):
    """An open current file. Velocities are complex, `east + 1j * north` in m/s, and NaN where missing."""

    notes: Notes
    options: CurrentOptions
    layout: SampleLayout
    times: TimeAxis
    levels: Levels
    is_wind = False
    ensemble = Ensemble()
    issued: float | None = None
    """When the forecast was made, on the clock of `times`, if the file says."""
    dries_out = False
    """Whether a sample that is missing for a while is dry land then, rather than a gap in the observations."""

    @property
    def files_read(self) -> tuple[str, ...]:
        """The names of the files that velocities have come from, earliest first."""
        return (self.notes.path.name,)

    @abstractmethod
    def read(self, window: Window, step: int, level: int) -> Any:
        """Return the velocity at each sample of `window`, in one dimension."""


@dataclass(frozen=True, eq=False)
class Samples:
    """`velocity[time, depth, sample]` at ascending `times` and `depths`, and in 3-D each sample's `floor` depth."""

    times: Array
    depths: Array
    velocity: Any
    floor: Array | None

    @property
    def missing(self) -> Mask:
        """Which samples lack a velocity at the top level, at any of the times."""
        return np.isnan(self.velocity[:, 0]).any(axis=0)


def without_fills(first: Array, second: Array, factors: list[float], notes: Notes) -> tuple[Array, Array]:
    """Return two components in m/s, with NaN for values that can only be fills that the file does not declare."""
    fills = (first == second) & np.isin(np.abs(first).astype(np.float32), _CUSTOMARY_FILLS)
    # In cm/s, 99 is an ordinary current.
    fills &= np.abs(first) * factors[0] > 5
    fills |= (np.abs(first) * factors[0] > IMPOSSIBLE_SPEED) | (np.abs(second) * factors[1] > IMPOSSIBLE_SPEED)
    if fills.any():
        notes.add_warning(
            f"values like -999, or over {IMPOSSIBLE_SPEED:g} m/s, are taken as missing; if real, set `units`"
        )
    return np.where(fills, np.nan, first * factors[0]), np.where(fills, np.nan, second * factors[1])


def read_samples(
    source: CurrentSource, window: Window, domain: Domain | None = None, forecast: Coverage | None = None
) -> Samples:
    """Read a window at the times and depth that the options ask for; or at every depth of a 3-D `domain`."""
    levels, notes = source.levels, source.notes
    snapshots = choose_snapshots(source.times, source.options, notes, forecast)
    layered = domain is not None and domain.z is not None and source.options.depth is None and levels.count > 1
    depths = _choose_depths(source, domain, layered)
    check_size(math.prod(map(len, window)) * (1 if depths is None else len(depths)), snapshots)
    floor = None
    if depths is None:
        velocity = [
            _blend(source, blend, lambda step: source.read(window, step, levels.surface)[None])
            for blend in snapshots.values()
        ]
    else:
        level_depths, floor = levels.terrain(window) if levels.terrain else (np.reshape(levels.depths, (-1, 1)), None)  # type: ignore[arg-type]

        def read_step(step: int) -> Any:
            read_level = functools.cache(functools.partial(source.read, window, step))
            return np.array([at_depth(read_level, level_depths, depth) for depth in depths], np.complex64)

        velocity = [_blend(source, blend, read_step) for blend in snapshots.values()]
    stacked = np.array(velocity, np.complex64)
    if depths is not None and floor is not None:
        stacked[:, :, ~(floor > depths[0])] = np.nan
    elif depths is not None and layered:
        floor = _floor_of_flat_levels(stacked, depths, np.unique(level_depths))
    _check_plausible(source, stacked, tuple(map(len, window)))
    return Samples(
        np.array(list(snapshots)), np.zeros(1) if depths is None else depths, stacked, floor if layered else None
    )


def _choose_depths(source: CurrentSource, domain: Domain | None, layered: bool) -> Array | None:
    """Return the depths to interpolate to, or None for the level nearest the surface."""
    levels = source.levels
    notes = source.notes
    depth = source.options.depth
    if domain is not None and domain.z is not None:
        notes.assume("the vertical velocity is zero")
        if layered:
            if not levels.has_depths:
                raise InputError(
                    f"the file has {levels.description}, at no known depth; for its top one set `depth: 0`"
                )
            if domain.z[0] >= 0 and (levels.depths is None or levels.depths.min() >= 0):
                raise InputError(
                    f"the domain's z is {list(domain.z)}, all above the water: z is up, so depths are negative"
                )
            return levels.spanning(-domain.z[1], -domain.z[0])
        if depth is None:
            notes.add_warning("the file has one level, which is used at every depth")
    if depth is not None:
        levels.check(depth)
        if levels.has_depths:
            notes.facts["depth_used"] = f"{depth:g} m"
            return np.array([depth])
    if levels.count > 1:
        notes.facts["depth_used"] = f"level {levels.surface + 1} of {levels.count}"
        notes.assume("the level nearest the surface is used" + "; `depth` chooses another" * levels.has_depths)
    return None


def check_size(per_step: int, snapshots: dict[float, Blend]) -> None:
    """Refuse to read more samples than fit in memory, or than can be averaged in good time."""
    held, passed = per_step * len(snapshots), per_step * sum(map(len, snapshots.values()))
    for count, limit in ((held, MAX_SAMPLES), (passed, MAX_SAMPLES_AVERAGED)):
        if count > limit:
            raise InputError(
                f"the domain takes in {count:,} samples, counting times and depths; the limit is {limit:,}. "
                "Make the `domain` smaller or the `forecast` shorter, or thin out the file"
            )


def _blend(source: CurrentSource, blend: Blend, read_step: Any) -> Any:
    """Return the weighted mean of some steps. A mean over time skips gaps, but not ground that dries out."""
    skip_gaps = source.options.time == "mean" and not source.dries_out
    total: Any = 0
    weights: Any = 0
    for step, weight in blend.items():
        values = read_step(step)
        present = ~np.isnan(values) if skip_gaps else True
        total, weights = total + weight * np.where(present, values, 0), weights + weight * present
    if skip_gaps and ((weights > 0) & (weights < 1 - 1e-6)).any():
        source.notes.add_warning("some samples are missing at times; their mean is over the times that they have")
    with np.errstate(invalid="ignore"):
        return (total / weights).astype(np.complex64)


def _floor_of_flat_levels(velocity: Any, depths: Array, all_depths: Array) -> Array:
    """Return the depth halfway from each column's last level with data to the next."""
    beyond = np.append(all_depths, 2 * all_depths[-1] - all_depths[-2])
    next_depth = beyond[np.searchsorted(all_depths, depths[-1]) + 1]
    boundaries = np.append(depths[0], (depths + np.append(depths[1:], next_depth)) / 2)
    wet_levels = np.logical_and.accumulate(~np.isnan(velocity).any(axis=0), axis=0).sum(axis=0)
    return boundaries[wet_levels]


def _check_plausible(source: CurrentSource, velocity: Any, shape: tuple[int, ...]) -> None:
    """Record the top speed and the share of land, and warn of values that do not look like a current."""
    speed = np.abs(velocity)
    top = float(np.nan_to_num(speed).max())
    source.notes.facts |= {
        "top_speed": round(top, 4),
        "land_share": round(float(np.isnan(speed[:, 0]).any(axis=0).mean()), 4),
    }
    if top > SUSPECT_CURRENT and not source.is_wind and source.options.units is None:
        source.notes.add_warning(
            f"the top speed is {top:.3g} m/s, which no current reaches; set `units` to confirm or correct it"
        )
    if not top and not np.isnan(speed).all():
        source.notes.add_warning(
            "every velocity that is read is zero, as in the first step of a model that starts from rest"
        )
    still = (speed == 0).all(axis=0)
    if top and still.any():
        share = float((still.sum(axis=1) / np.maximum((~np.isnan(speed[0])).sum(axis=1), 1)).max())
        layers = (-1, *shape)
        is_grid_of_water = len(shape) == 2 and not source.is_wind
        if share > 0.05 or (is_grid_of_water and _stops_dead(still.reshape(layers), speed.max(axis=0).reshape(layers))):
            source.notes.add_warning(
                f"{100 * share:.3g}% of the samples are exactly zero; they are taken as still water, not as land"
            )


def _stops_dead(still: Mask, speed: Array) -> bool:
    """Return whether a flow drops to exactly zero in one step, as at land, and not by degrees, as in an eddy."""
    for axis, way in itertools.product((1, 2), (1, -1)):
        zero, along = np.moveaxis(still, axis, 0)[::way], np.moveaxis(speed, axis, 0)[::way]
        beside, beyond = along[1:-1][zero[:-2]], along[2:][zero[:-2]]
        if ((beside > _BRISK_CURRENT) & (np.abs(beyond - beside) < 0.25 * beside)).any():
            return True
    return False
