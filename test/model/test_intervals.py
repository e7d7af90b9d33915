"""Intervals of time and sampled fields, against dense sampling."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import flow_planner as fp
from flow_planner.model.footprints import Footprints
from flow_planner.model.intervals import Intervals

TIMES = np.arange(0.5, 40)


def covered(intervals, places, times=TIMES):
    inside = (intervals.starts[:, None] <= times) & (times <= intervals.ends[:, None])
    return np.array([inside[intervals.places == place].any(axis=0) for place in range(places)])


def random_intervals(rng, places):
    starts = rng.integers(0, 30, 12).astype(float)
    return Intervals(rng.integers(places, size=12), starts, starts + rng.integers(1, 6, 12))


@pytest.mark.parametrize("seed", range(10))
def test_unions_overlaps_and_gaps(seed):
    rng = np.random.default_rng(seed)
    first, second, spans = random_intervals(rng, 3), random_intervals(rng, 3), random_intervals(rng, 1).as_one_place()
    union = Intervals.union([first, second])
    assert (covered(union, 3) == covered(first, 3) | covered(second, 3)).all()
    assert (union.starts[1:] > union.ends[:-1])[np.diff(union.places) == 0].all()
    assert (covered(union.within(spans), 3) == covered(union, 3) & covered(spans, 1)).all()
    assert sum(last - first for first, last in spans.gaps(0, 40)) == (~covered(spans, 1)).sum()


@pytest.mark.parametrize("seed", range(10))
def test_a_box_is_closed_whenever_any_point_in_it_is_past_the_limit(seed):
    rng = np.random.default_rng(seed)
    times, x, y = np.linspace(0, 40, 6), np.linspace(0, 10, 6), np.linspace(0, 8, 4)
    values, lows = rng.uniform(0, 1, (6, 6, 4)), rng.uniform(0, 4, (20, 2))
    highs = lows + rng.uniform(0, 4, (20, 2)) * (np.arange(20) >= 5)[:, None]
    found = covered(fp.SampledField(times, values, x, y).beyond(Footprints.of(lows, highs, 0), np.full(20, 0.7), 1), 20)
    field, shares = RegularGridInterpolator((times, x, y), values), np.linspace(0, 1, 9)
    truth = [
        (field(tuple(np.meshgrid(TIMES, *(low + np.outer(shares, high - low)).T, indexing="ij"))) > 0.7).any(
            axis=(1, 2)
        )
        for low, high in zip(lows, highs, strict=True)
    ]
    assert (found >= truth).all()
    assert (found[:5] == truth[:5]).all()
