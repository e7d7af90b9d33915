import dataclasses
import warnings
from datetime import timedelta

import numpy as np
import pytest
from small_worlds import NOON, cost, sea, turning

import flow_planner as fp


@pytest.fixture(scope="module")
def wave():
    """The current is fairest, at 0.8 m/s, at 75 s in each 300."""
    flow = fp.FunctionFlow(lambda points, time: 0 * points + [0.8 * np.sin(2 * np.pi * time / 300), 0], 300)
    return fp.solve(sea(flow, start=(20, 50), energy=fp.Energy(0.2), alphas=5, resolution=2))


def test_in_a_tide_the_fastest_passage_is_centred_on_the_fairest_stream(wave):
    best = wave.best_departure(alpha=1)
    assert best.time + best.forecast.time / 2 == pytest.approx(75, abs=4)
    assert best.forecast == best.policy.predict((20, 50), best.time)
    assert (best.policy.alpha, best.date, best.past_forecast) == (1, None, 0)
    assert wave.best_departure(alpha=1, earliest=300, latest=5000).time == pytest.approx(best.time + 300, abs=4)
    assert wave.best_departure(alpha=1, earliest=100, latest=200).time == 100


@pytest.mark.parametrize(("key", "limit", "column"), [("deadline", 40, 0), ("energy_budget", 60, 1)])
def test_a_limit_is_kept_for_no_more_than_at_any_other_hour(wave, key, limit, column):
    best = wave.best_departure(**{key: limit})
    assert best.forecast[column] <= limit
    for time in (0, 30, 45, 60, 75, 90):
        other = wave.select(**{key: limit}, time=time, exact=True).predict((20, 50), time)
        assert best.forecast[1 - column] <= 1.005 * other[1 - column]


@pytest.mark.long
def test_a_gate_is_found_in_a_forecast(gate_policies):
    best = gate_policies.best_departure((10, 20), 1, earliest=NOON, latest=NOON + timedelta(seconds=240))
    assert best.date == NOON + timedelta(seconds=best.time)
    assert best.forecast.time <= 1.002 * min(gate_policies[0].predict((10, 20), t).time for t in range(0, 200, 3))
    by = gate_policies.best_departure((10, 20), deadline=NOON + timedelta(seconds=170))
    assert by.time + by.forecast.time <= 170


def test_by_default_a_frozen_tide_does_not_win():
    fair_at_last = np.array([[-0.5, 0], [0, 0], [1.5, 0]])
    policies = fp.solve(turning([0, 150, 160], fair_at_last, alphas=[1], resolution=2))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        covered = policies.best_departure(alpha=1)
    with pytest.warns(fp.FlowPlannerWarning, match="outlasts"):
        frozen = policies.best_departure(alpha=1, latest=1000)
    assert covered.time + covered.forecast.time <= 160 < frozen.time + frozen.forecast.time
    assert cost(1, *frozen.forecast) < cost(1, *covered.forecast)


def test_in_a_steady_flow_the_earliest_is_as_good(lagoon_policies):
    assert lagoon_policies.best_departure(alpha=0.3, earliest=5, latest=99).time == 5


def test_leaving_before_the_data_of_a_closure_begin_is_warned_of():
    waves = fp.Limit(fp.SampledField([10, 500], [1, 1]), above=2, name="waves")
    policies = fp.solve(dataclasses.replace(sea(start=(20, 50), resolution=5), closures=waves))
    with pytest.warns(fp.FlowPlannerWarning, match="the data for waves cover only 10 s to 500 s"):
        assert policies.best_departure(alpha=1).time == 0


def test_what_cannot_be_had_is_refused_with_the_reason(wave, gate_policies):
    with pytest.raises(fp.TradeoffError, match="leaving from 0 s to 300 s, no policy meets deadline 10") as refusal:
        wave.best_departure(deadline=10)
    assert refusal.value.best == pytest.approx(58 / 2.8, rel=0.01)
    with pytest.raises(fp.NoRouteError, match="obstacle"):
        gate_policies.best_departure((50, 2), alpha=1)
    with pytest.raises(fp.InputError, match="latest: 5 s is before"):
        wave.best_departure(alpha=1, earliest=9, latest=5)
    with pytest.raises(fp.InputError, match=r"earliest: .* before the forecast's start"):
        gate_policies.best_departure(alpha=1, earliest=-9)
    with pytest.raises(fp.InputError, match="exactly one"):
        wave.best_departure()
