"""From a file's samples to a flow and obstacles in the scenario's frame."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.closures import Limit
from flow_planner.model.domain import Domain
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.span import Coverage
from flow_planner.readers.currents.land import land, locate_nodes, seabed
from flow_planner.readers.currents.layout import UNCOVERED, Patch, SampleLayout
from flow_planner.readers.currents.source import CurrentSource, Samples, read_samples
from flow_planner.readers.currents.times import coverage_of
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region, describe, wrap

DRYING = "ground that dries"
MAX_NODES = 12_000_000
MAX_NODES_IN_A_LAYER = 4_000_000
_PREFERRED_NODES = 400_000


class Resampled(NamedTuple):
    """A file in the scenario's frame, with its samples' places, and which of them are `missing`."""

    flow: SampledFlow
    land: list[Obstacle]
    patch: Patch
    missing: Mask
    drying: list[Limit]


def resample(source: CurrentSource, region: Region, forecast: Coverage | None, *, floods: bool = False) -> Resampled:
    """Read the part of a file that `region` needs. If ground `floods`, it is land only at the steps that it is dry."""
    patch = source.layout.patch(region)
    if patch is None:
        raise no_overlap(source.layout, region)
    samples = _in_local_frame(source, patch, region, forecast)
    x, y = flow_axes(patch, region.domain, len(samples.times) * len(samples.depths), source.notes)
    stencils = locate_nodes(patch, x, y)
    uncovered = np.concatenate([stencil.nearest == UNCOVERED for stencil in stencils])
    if uncovered.all():
        raise no_overlap(source.layout, region)
    is_dry = np.isnan(samples.velocity[:, 0])
    floods = floods and forecast is not None and coverage_of(source.times, source.options) is not None
    missing = is_dry.all(axis=0) if floods else samples.missing
    if all(stencil.blocked(missing).all() for stencil in stencils):
        raise InputError(
            "the file has no velocity anywhere in the domain, at this time and depth: it is all land or gaps"
        )

    by_sample = np.nan_to_num(samples.velocity[:, ::-1]).reshape(-1, len(missing)).T.copy()
    nodes = np.concatenate([(stencil.weights @ by_sample).astype(np.complex64) for stencil in stencils])
    nodes = np.moveaxis(nodes.reshape(len(x), len(y), len(samples.times), -1), 2, 0)
    velocity = np.stack([nodes.real, nodes.imag], axis=-1)
    options = source.options
    flow = SampledFlow(
        x,
        y,
        velocity,
        z=-samples.depths[::-1],
        times=samples.times,
        period=options.period,
        cell=patch.spacing,
        dated=bool(forecast and forecast.dated),
        files=source.files_read,
        is_wind=source.is_wind,
        depth=options.depth,
        time=options.time,
        missing=options.missing,
        began=_cycle_start(source),
        scale=options.scale,
    )

    is_land = source.options.missing == "land"
    meaning = f"{'land' if is_land else 'still water'}; `missing` sets this"
    source.notes.assume(f"missing samples, and the area beyond the data, are {meaning}")
    if uncovered.mean() > 0.25 and not source.layout.draws_coastline:
        source.notes.add_warning(f"the data covers {1 - uncovered.mean():.0%} of the domain, and the rest is {meaning}")
    if not is_land:
        return Resampled(flow, [], patch, missing, [])
    floor = [] if samples.floor is None else seabed(patch, missing, samples.floor, region.domain)
    dries = is_dry & ~missing
    drying = [_drying(source, patch, region, flow, dries)] if dries.any() else []
    return Resampled(flow, land(patch, missing, region, source.notes) + floor, patch, missing, drying)


def _drying(source: CurrentSource, patch: Patch, region: Region, flow: SampledFlow, is_dry: Mask) -> Limit:
    """Return what is nearest to a dry sample, from the step before it dries to the step after."""
    x, y = _even_axes(patch, region.domain, len(flow.times), source.notes)
    stencils = locate_nodes(patch, x, y)
    nearest = np.concatenate([stencil.nearest for stencil in stencils])
    values = (is_dry[:, nearest] & (nearest != UNCOVERED)).reshape(-1, len(x), len(y)).astype(np.float32)
    source.notes.assume("ground that is missing at some steps is dry from the step before those to the step after")
    return Limit(SampledField(flow.times, values, x, y, flow.dated), above=0.0, name=DRYING)


def _cycle_start(source: CurrentSource) -> float | None:
    times, options = source.times, source.options
    if options.period is None or times.calendar != "standard":
        return None
    return float(times.values.min()) if options.time is None else times.value_of(options.time)


def velocity_at(source: CurrentSource, a: float, b: float) -> complex | None:
    """Return `east + 1j * north` at a longitude and latitude, or at x and y; None on land or beyond the data."""
    region = Region.around(a, b, source.layout.geographic)
    if (patch := source.layout.patch(region)) is None:
        return None
    samples = _in_local_frame(source, patch, region)
    stencil = patch.locate(np.mean(region.domain.x, keepdims=True), np.mean(region.domain.y, keepdims=True))
    if stencil.blocked(samples.missing)[0]:
        return None
    return complex((stencil.weights @ np.nan_to_num(samples.velocity[0, 0]))[0])


def _in_local_frame(source: CurrentSource, patch: Patch, region: Region, forecast: Coverage | None = None) -> Samples:
    samples = read_samples(source, patch.window, region.domain, forecast)
    if not source.layout.geographic:
        return samples
    # Turning before interpolating keeps the result right near a pole, where east changes from sample to sample.
    along_x, along_y = region.frame.turn(*patch.positions, 1.0, 0.0)
    east: Any = np.nan_to_num(along_x + 1j * along_y).astype(np.complex64)
    return replace(samples, velocity=samples.velocity * east)


def flow_axes(patch: Patch, domain: Domain, layers: int, notes: Notes) -> tuple[Array, Array]:
    """Return the flow's x and y nodes: the file's own, or else 2 to 8 to each of its cells."""
    if own := patch.own_axes():
        x, y = (np.unique(np.clip([*axis, *side], *side)) for axis, side in zip(own, (domain.x, domain.y), strict=True))
        if len(x) * len(y) <= min(MAX_NODES / layers, MAX_NODES_IN_A_LAYER):
            return x, y
    return _even_axes(patch, domain, layers, notes)


def _even_axes(patch: Patch, domain: Domain, layers: int, notes: Notes) -> tuple[Array, Array]:
    most = min(MAX_NODES / layers, MAX_NODES_IN_A_LAYER)
    area, longest = domain.size[:2].prod(), domain.size[:2].max()
    step = np.clip(np.sqrt(area * layers / _PREFERRED_NODES), patch.spacing / 8, patch.spacing / 2)
    step = max(min(step, longest / 16), np.sqrt(area / most), 4 * longest / most)
    if step > patch.spacing:
        notes.add_warning(
            f"samples {patch.spacing:.3g} m apart are thinned to {step:.3g} m to fit in memory; "
            "a smaller `domain` keeps them all"
        )
    x, y = (np.linspace(low, high, int(np.ceil((high - low) / step)) + 1) for low, high in (domain.x, domain.y))
    return x, y


def no_overlap(layout: SampleLayout, region: Region) -> InputError:
    """Return the error for a domain that misses a file's samples."""
    extent = layout.extent
    hint = ""
    if layout.geographic:
        wanted = describe(region.lonlat_box, True)
        origin = region.frame
        if abs(wrap(origin.lon, 0)) <= 90:
            swapped = Origin(origin.lat, wrap(origin.lon, 0))
            if extent[2] <= swapped.lat <= extent[3] and (swapped.lon - extent[0]) % 360 <= extent[1] - extent[0]:
                hint = "; are lon and lat swapped?"
    else:
        wanted = str(region.domain)
    return InputError(f"the domain ({wanted}) misses the data ({describe(extent, layout.geographic)}){hint}")
