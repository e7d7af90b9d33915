import numpy as np
import pytest
from pond_fixtures import GOAL, START
from sea_trial import SeaTrial

from flow_planner.onboard.estimation.command_history import Displacement
from flow_planner.onboard.estimation.flow_error import FlowError
from flow_planner.onboard.estimation.motion_check import Segment
from flow_planner.onboard.estimation.outlier_gate import Fix
from flow_planner.onboard.events import Canceled
from flow_planner.onboard.planning.budget_tracker import RELAXATIONS
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.status import State

KINDS = {"deadline": 0, "energy_budget": 1}


def budgeted(pond, kind, limit, **simulator):
    trial = SeaTrial(pond, simulator=simulator)
    trial.ask(kind, limit)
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

    trial = budgeted(pond, kind, limit, flow_scale=1.2, pose_noise=pose_noise)
    trial.arrive()
    assert 0.85 * limit < (trial.vessel.time, trial.vessel.energy)[KINDS[kind]] <= limit
    assert len(trial.choices[1:-1]) <= 8  # The changes under way.


def test_a_true_forecast_causes_no_chatter_and_no_warning(pond):
    trial = budgeted(pond, "deadline", 1.5 * least(pond, "deadline", 1.0))
    trial.run(200, until=lambda: trial.navigator.mission.budget is None)
    trial.choices.pop()  # On arrival, the tradeoff from before returns.
    assert (trial.state, trial.warnings) == (State.ARRIVED, {})
    # It may build its reserve once. From then on it only eases off, as the spare time allows.
    assert trial.choices[1:] == sorted(trial.choices[1:])
    assert len(trial.choices) <= 2 + RELAXATIONS


def test_a_kind_current_is_turned_into_savings(pond):
    limit = 1.3 * least(pond, "deadline", 1.0)
    trial = budgeted(pond, "deadline", limit, flow_scale=0.5)
    unrevised = trial.policy.predict(START, flow_scale=0.5)
    trial.arrive()
    assert trial.vessel.time <= limit
    assert trial.vessel.energy < 0.95 * unrevised.energy


@pytest.mark.parametrize("kind", KINDS)
def test_it_warns_early_when_the_budget_cannot_be_kept(pond, kind):
    limit = 1.02 * least(pond, kind, 1.0)
    assert least(pond, kind, 1.4) > 1.05 * limit
    trial = budgeted(pond, kind, limit, flow_scale=1.4)
    trial.run(100, until=lambda: trial.warnings)
    assert "cannot be met" in trial.status().warning
    assert trial.navigator.mission.budget.spent < 0.2 * limit


def test_a_pause_counts_against_a_deadline(pond):
    trial = budgeted(pond, "deadline", 1.1 * least(pond, "deadline", 1.0))
    trial.enable(False)
    trial.run(5)
    assert "cannot be met" in trial.status().warning


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ending", ["arrival", "cancel"])
def test_when_it_ends_the_tradeoff_from_before_returns(pond, kind, ending):
    trial = SeaTrial(pond, {"preset": "efficient"}, {"start": (28, 15)})
    trial.ask(kind, 4.5 if kind == "deadline" else 1e4)
    assert trial.policy.index < len(pond) / 2
    trial.arrive() if ending == "arrival" else trial.send(Canceled())
    assert (trial.value("tradeoff"), trial.policy) == ("efficient", pond[-1])


def test_one_that_is_set_at_the_goal_holds_for_the_next(pond, solutions):
    trial = SeaTrial(pond, {"preset": "efficient"}, {"start": GOAL})
    trial.arrive()
    assert "next goal" in trial.ask("deadline", 12)
    asked_at = trial.now
    trial.go_to((30, 3))
    trial.finish_solving(trial.stand)
    trial.arrive()
    assert 10 < trial.now - asked_at <= 12.1


@pytest.mark.parametrize(("kind", "afterwards"), [("deadline", "none"), ("energy_budget", "over_budget")])
def test_a_missed_deadline_ends_with_its_voyage_but_spent_energy_stays_spent(pond, solutions, kind, afterwards):
    trial = budgeted(pond, kind, 1.1 * least(pond, kind, 1.0))
    trial.enable(False)
    trial.now += 5000  # Even at rest, it draws power.
    trial.step()
    assert "has been exceeded" in trial.status().warning
    trial.enable(True)
    trial.go_to((12, 4))
    trial.finish_solving()
    assert (trial.state, trial.value("error_code")) == (State.NAVIGATING, afterwards)
    assert Purpose.DEADLINE not in trial.jobs
    assert trial.navigator.guidance.controller.clearance.scenario.goal.position.tolist() == [12, 4]
    trial.arrive()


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
