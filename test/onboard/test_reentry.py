"""A vehicle that is just outside the domain."""

import dataclasses
import math

import pytest
from sea_trial import SeaTrial

import flow_planner as fp
from flow_planner.onboard.events import Canceled
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.onboard.status import State
from flow_planner.simulation.vessel import Vessel

FAST = {"alpha": 1, "rate": 10, "reentry_distance": 20}
DRIVES = [{}, {"drive": "differential"}, {"drive": "rudder", "min_turn_radius": 4}]


def outside(policies, start, planner=(), yaw=math.pi / 2, **drive):
    """The water goes on beyond the planner's domain."""
    world = dataclasses.replace(policies.scenario, domain=fp.Domain(x=(-100, 300), y=(-100, 220)))
    settings = SimulatorSettings(start=start, start_yaw=yaw, surge_lag=1, yaw_lag=0.3, **drive)
    return SeaTrial(policies, FAST | dict(planner), vessel=Vessel(world, settings), **drive)


@pytest.mark.parametrize("drive", DRIVES, ids=str)
@pytest.mark.parametrize("start", [(120, 126), (-5, 124)], ids=["side", "corner"])
def test_it_steers_back_in_against_the_current_with_a_warning_and_goes_on(lagoon, start, drive):
    trial = outside(lagoon, start, **drive)
    trial.run(1)
    assert (trial.state, trial.status().level, trial.value("error_code")) == (
        State.NAVIGATING,
        1,
        "vehicle_outside_domain",
    )
    trial.arrive(150)
    assert (trial.value("error_code"), trial.warnings) == ("none", {})
    assert not any(state.is_fault for state in trial.states)


@pytest.mark.parametrize(
    ("start", "planner"), [((120, 141), {}), ((-15, 135), {}), ((120, 121), {"reentry_distance": 0})], ids=str
)
def test_further_out_it_stops(lagoon, start, planner):
    trial = outside(lagoon, start, planner)
    trial.run(1)
    assert (trial.state, trial.value("error_code"), trial.command.is_zero) == (
        State.NO_ROUTE,
        "vehicle_outside_domain",
        True,
    )


def test_it_does_not_steer_back_through_land(lagoon):
    trial = outside(lagoon, (100, -8))
    trial.run(1)
    assert (trial.state, trial.command.is_zero) == (State.NO_ROUTE, True)
    assert "no clear way back" in trial.status().activity.reason


def test_it_comes_in_beside_an_island_on_the_edge(lagoon):
    islands = [fp.Circle((120, 116), 6)]
    policies = fp.solve(dataclasses.replace(lagoon.scenario, obstacles=islands))
    outside(policies, (120, 132)).arrive(100)


@pytest.mark.parametrize(("holds", "comes_back"), [(True, True), (False, False)])
def test_with_no_goal_it_comes_back_only_if_it_is_to_hold_station(lagoon, holds, comes_back):
    trial = outside(lagoon, (120, 123), {"hold_at_goal": holds})
    trial.send(Canceled())
    trial.run(30)
    assert (lagoon.scenario.domain.room(trial.vessel.position) > 3) == comes_back
    assert (trial.state, trial.command.is_zero) == (State.IDLE if comes_back else State.NO_ROUTE, not comes_back)


def test_a_rudder_that_has_begun_to_turn_back_may_swing_beyond_the_distance(lagoon):
    outside(lagoon, (120, 125), {"reentry_distance": 6}, **DRIVES[2]).arrive(100)


def test_a_pause_wins(lagoon):
    trial = outside(lagoon, (120, 123), {"start_enabled": False})
    trial.run(1)
    assert (trial.state, trial.command.is_zero) == (State.DISABLED, True)
