import numpy as np
import pytest
from pond_fixtures import START
from sea_trial import SeaTrial

from flow_planner.onboard.estimation.command_history import Displacement
from flow_planner.onboard.estimation.motion_check import Segment
from flow_planner.onboard.estimation.outlier_gate import Fix
from flow_planner.onboard.navigation.flow_error import FlowError
from flow_planner.onboard.navigation.promise import RELAXATIONS
from flow_planner.policy.tradeoff import Tradeoff

KINDS = {"deadline": 0, "energy_budget": 1}


def promised(pond, kind, limit, **simulator):
    trial = SeaTrial(pond, simulator=simulator)
    trial.navigator.request(Tradeoff(kind, limit), trial.now)
    return trial


def least(pond, kind, flow_scale):
    return min(policy.predict(START, flow_scale=flow_scale)[KINDS[kind]] for policy in pond)


@pytest.mark.parametrize("pose_noise", [0.0, 0.1])
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_kept_in_a_current_a_fifth_worse_than_forecast(pond, kind, pose_noise):
    limit = 1.2 * least(pond, kind, 1.2)
    first = pond.select(**{kind: limit}, at=START)
    limit = min(limit, 1.015 * first.predict(START)[KINDS[kind]])
    assert first.predict(START, flow_scale=1.2)[KINDS[kind]] > limit > least(pond, kind, 1.2)

    trial = promised(pond, kind, limit, flow_scale=1.2, pose_noise=pose_noise)
    trial.arrive()
    assert 0.85 * limit < (trial.vessel.time, trial.vessel.energy)[KINDS[kind]] <= limit
    assert len(trial.choices[1:]) <= 6  # The changes.


def test_a_true_forecast_causes_no_chatter_and_no_warning(pond):
    trial = promised(pond, "deadline", 1.5 * least(pond, "deadline", 1.0))
    promise = trial.navigator.choice.promise
    trial.run(200, until=lambda: promise.warning or trial.navigator.choice.promise is None)
    assert not promise.warning
    assert promise.spent < promise.limit
    # It may build its reserve once. From then on it only eases off, as the spare time allows.
    assert trial.choices[1:] == sorted(trial.choices[1:])
    assert len(trial.choices) <= 2 + RELAXATIONS


def test_a_kind_current_is_turned_into_savings(pond):
    limit = 1.3 * least(pond, "deadline", 1.0)
    trial = promised(pond, "deadline", limit, flow_scale=0.5)
    unrevised = trial.navigator.choice.policy.predict(START, flow_scale=0.5)
    trial.arrive()
    assert trial.vessel.time <= limit
    assert trial.vessel.energy < 0.95 * unrevised.energy


@pytest.mark.parametrize("kind", KINDS)
def test_it_warns_early_when_the_promise_cannot_be_kept(pond, kind):
    limit = 1.02 * least(pond, kind, 1.0)
    assert least(pond, kind, 1.4) > 1.05 * limit
    trial = promised(pond, kind, limit, flow_scale=1.4)
    trial.run(100, until=lambda: trial.navigator.choice.promise.warning)
    assert "cannot be met" in trial.status().warning
    assert trial.navigator.choice.promise.spent < 0.2 * limit


def test_a_pause_counts_against_a_deadline(pond):
    trial = promised(pond, "deadline", 1.1 * least(pond, "deadline", 1.0))
    trial.navigator.enable(False)
    trial.run(5)
    assert "cannot be met" in trial.status().warning


def test_the_flow_error_is_learnt_through_noise_and_a_leap(pond):
    scenario, random, drift = pond.scenario, np.random.default_rng(0), np.array([0.0, 0.05])
    estimate, position, through_water = FlowError(scenario), np.array([5.0, 18.0]), np.array([1.0, -0.2])
    last = Fix(position, 0.0, 0.0)
    for step in range(1, 600):
        forecast = scenario.flow_at(position)
        position = position + 0.05 * (through_water + 1.2 * forecast + drift) + (step == 300) * np.array([4.0, 0.0])
        before, last = last, Fix(position + random.normal(0, 0.1, 2), 0.0, 0.05 * step)
        estimate.follow(Segment(before, last, Displacement(0.05 * through_water, 0.05 * forecast, 0.0)))
    assert estimate.scale * forecast + estimate.drift == pytest.approx(1.2 * forecast + drift, abs=0.04)
