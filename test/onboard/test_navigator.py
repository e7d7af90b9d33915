import math

import numpy as np
import pytest
from pond_fixtures import CUT_OFF, GOAL, ISLAND, START
from sea_trial import SeaTrial

import flow_planner as fp
from flow_planner.onboard import events, report
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import State
from flow_planner.policy.tradeoff import Tradeoff


@pytest.fixture
def navigator(pond):
    return Navigator(pond, PlannerSettings())


def cycle(navigator, now, **options):
    sent = []
    navigator.cycle(now, sent.append, **options)
    return sent[0]


def steer(navigator, position, now, stamp=None):
    navigator.handle(events.PoseMeasured(Pose.level(position, 0.0), now if stamp is None else stamp), now)
    return cycle(navigator, now)


def test_it_waits_for_a_pose_and_then_follows_the_policy(navigator, pond):
    assert cycle(navigator, 1.0).is_zero
    assert navigator.status.activity.state is State.WAITING
    command = steer(navigator, START, 2.0)
    assert navigator.status.activity.state is State.NAVIGATING
    assert command.linear[:2] == pytest.approx(pond.select(alpha=0.5).command(START))


def test_silence_stops_it_after_the_timeout_and_no_sooner(navigator):
    steer(navigator, START, 1.0)
    assert not cycle(navigator, 1.49).is_zero
    assert cycle(navigator, 1.51).is_zero
    assert navigator.status.activity.state is State.STALE_POSE
    assert not steer(navigator, START, 9.0).is_zero


def test_a_frozen_stamp_counts_as_silence(navigator):
    commands = [steer(navigator, START, now, stamp=7.0) for now in (1.0, 1.3, 1.6)]
    assert [command.is_zero for command in commands] == [False, False, True]
    assert "frozen" in navigator.status.activity.reason


def test_a_clock_that_jumps_back_neither_revives_an_old_pose_nor_refunds_energy(navigator):
    steer(navigator, START, 100.0)
    cycle(navigator, 101.0)
    used = navigator.energy_used
    assert cycle(navigator, 1.0).is_zero
    assert navigator.energy_used == used > 0
    assert not steer(navigator, START, 1.1).is_zero


def test_a_pose_from_before_the_clock_stopped_is_not_used_again(navigator):
    steer(navigator, START, 100.0)
    assert cycle(navigator, 100.0, clock_stopped=True).is_zero
    assert cycle(navigator, 0.1).is_zero
    assert not steer(navigator, START, 0.2).is_zero


def test_setting_the_clock_after_booting_costs_no_energy(navigator):
    steer(navigator, START, 30.0)
    assert cycle(navigator, 1.8e9).is_zero
    assert navigator.energy_used == 0


@pytest.mark.parametrize(
    ("place", "code"), [((-1, 5), "vehicle_outside_domain"), (ISLAND, "vehicle_in_obstacle"), (CUT_OFF, "no_route")]
)
def test_no_route_stops_it_until_there_is_one(navigator, place, code):
    assert steer(navigator, place, 1.0).is_zero
    assert navigator.status.activity.state is State.NO_ROUTE
    assert report.status(navigator).values["time_remaining"] == math.inf
    assert report.status(navigator).values["error_code"] == code
    assert not steer(navigator, START, 1.1).is_zero


@pytest.mark.parametrize("from_shore", [0.45, 0.2])
def test_a_vessel_pushed_against_an_island_is_steered_away(navigator, from_shore):
    command = steer(navigator, (16 - from_shore, 14), 1.0)
    assert navigator.status.activity.state is State.NAVIGATING
    assert command.linear[0] + navigator.scenario.flow_at((16 - from_shore, 14))[0] < 0


@pytest.mark.parametrize(
    "options",
    [{}, {"command_frame": "world"}, {"velocity_reference": "ground"}, {"drive": "differential"}],
    ids=str,
)
def test_the_voyage_costs_what_was_predicted(pond, options):
    trial = SeaTrial(pond, simulator={"start_yaw": -0.5}, **options)
    trial.arrive()
    assert trial.vessel.arrival == pytest.approx(pond.select(alpha=0.5).predict(START), rel=0.04)
    assert trial.navigator.energy_used == pytest.approx(trial.vessel.energy, rel=0.02)


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_it_keeps_station_in_a_flow_stronger_than_forecast(pond, drive):
    trial = SeaTrial(pond, simulator={"start": (30, 15), "flow_scale": 1.3, "pose_noise": 0.05}, drive=drive)
    trial.arrive()
    trial.run(60, until=lambda: trial.state is not State.ARRIVED)
    assert trial.state is State.ARRIVED
    assert math.dist(trial.vessel.position, GOAL) < 1


def test_without_holding_the_motors_stay_off_until_it_is_moved(pond):
    trial = SeaTrial(pond, planner={"hold_at_goal": False}, simulator={"start": (30, 15)})
    trial.arrive()
    trial.run(10, until=lambda: not trial.command.is_zero)
    assert trial.command.is_zero
    assert math.dist(trial.vessel.position, GOAL) > 4
    trial.vessel.place(START, 0.0)
    trial.step()
    assert trial.command.is_zero  # It may be a stray fix.
    trial.step()
    assert trial.state is State.NAVIGATING


def test_a_refused_request_changes_nothing(navigator):
    steer(navigator, START, 1.0)
    assert navigator.handle(events.TradeoffOrdered(Tradeoff("deadline", 40)), 1.0).is_accepted
    before = navigator.mission, navigator.selection.policy, navigator.selection.tracker
    is_accepted, message = navigator.handle(events.TradeoffOrdered(Tradeoff("deadline", 1)), 1.0)
    assert (is_accepted, "the fastest takes" in message) == (False, True)
    assert (navigator.mission, navigator.selection.policy, navigator.selection.tracker) == before


@pytest.mark.parametrize(
    "pairs",
    [[], [("speed", 1)], [("alpha", 1), ("deadline", 9)], [("alpha", 2)], [("alpha", True)], [("deadline", math.nan)]],
    ids=str,
)
def test_a_malformed_request_is_refused(pairs):
    with pytest.raises(fp.InputError, match=r"alpha|deadline"):
        Tradeoff.from_pairs(pairs)


@pytest.mark.long
def test_a_differential_drive_crosses_marine_without_contact():
    policies = fp.solve(fp.load_scenario("marine"))
    random = np.random.default_rng(1)
    places = random.uniform(0, 100, (40, 2))
    starts = [policies.scenario.start, *places[policies.scenario.clearance(places) > 5][:3]]
    for start in starts:
        for alpha in (0.1, 1.0):
            simulator = {"start": start, "start_yaw": random.uniform(-3, 3)}
            SeaTrial(policies, {"alpha": alpha}, simulator, drive="differential").arrive()


def test_commands_that_are_held_too_long_for_the_margin_are_warned_of(pond):
    assert "held" not in SeaTrial(pond).said
    # In 2 s it goes 4 m, of which the solver's own margin covers 1/150 of the pond.
    assert "Set solver.margin to 3.77 m, or rate to 7.58 Hz" in SeaTrial(pond, {"rate": 0.5}).said
