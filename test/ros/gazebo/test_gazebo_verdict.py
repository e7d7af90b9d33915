"""From Gazebo's readings to the five checks."""

import math

import pytest

import flow_planner as fp
from flow_planner.policy.policy import Forecast
from flow_planner.ros.gazebo.boat import Boat
from flow_planner.ros.gazebo.process import Reading
from flow_planner.ros.gazebo.tally import Tally
from flow_planner.ros.gazebo.verdict import VoyageRecord, judge

BOAT = Boat.load()
SKERRIES = fp.load_scenario("skerries")
ARRIVED = {"least_clearance": 1.0, "arrival_time": 104.0, "arrival_energy": 960.0}


def reading(seconds, position, speed=0.0, has_touched=False):
    """The propellers turn as they must to hold `speed`."""
    spin = math.sqrt(BOAT.surge.drag(speed) / 2 / BOAT.thrust_factor)
    return Reading(seconds * 10**9, list(position), 0.0, [0.0, 0.0], [spin, spin], has_touched, [], [], 0.0)


def test_the_examples_energy_is_that_of_thrusters_that_are_half_efficient():
    thrust = BOAT.surge.drag(1.5) / 2
    assert BOAT.power(thrust, thrust, SKERRIES.energy) == pytest.approx(SKERRIES.energy.idle + 2 * thrust * 1.5 / 0.5)


def test_turning_on_the_spot_costs_as_much_as_the_same_thrusts_ahead():
    assert BOAT.power(-9, 9, SKERRIES.energy) == BOAT.power(9, 9, SKERRIES.energy) > SKERRIES.energy.idle


def test_the_tally_counts_the_propellers_energy_up_to_the_first_arrival():
    tally = Tally(SKERRIES, BOAT)
    tally.add(reading(10, SKERRIES.start, speed=1.0))
    tally.add(reading(15, SKERRIES.goal.position, speed=0.5))
    tally.add(reading(30, SKERRIES.goal.position))
    assert VoyageRecord(tally.values).spent == pytest.approx((15, 10 * 34 + 5 * 13))
    assert "contact_time" not in tally.values


@pytest.mark.parametrize(("position", "has_touched"), [([50, 50], True), ([-0.1, 50], False)])
def test_a_touch_and_leaving_the_domain_are_contacts(position, has_touched):
    tally = Tally(SKERRIES, BOAT)
    tally.add(reading(3, position, has_touched=has_touched))
    tally.add(reading(4, SKERRIES.start))
    assert tally.values["contact_time"] == 3


@pytest.mark.parametrize(
    ("record", "failed"),
    [
        (VoyageRecord(ARRIVED, state="arrived"), []),
        (VoyageRecord(ARRIVED, state="navigating"), ["arrival"]),
        (VoyageRecord({"least_clearance": 1.0}, state="arrived"), ["arrival", "time", "energy"]),
        (VoyageRecord(ARRIVED | {"contact_time": 0.0}, state="arrived"), ["contact"]),
        (VoyageRecord(ARRIVED, state="arrived", warnings=["pose_jump"]), ["warnings"]),
        (VoyageRecord(ARRIVED | {"arrival_time": 105.1}, state="arrived"), ["time"]),
        (VoyageRecord(ARRIVED | {"arrival_energy": 949.0}, state="arrived"), ["energy"]),
    ],
)
def test_each_check_fails_for_its_own_cause(record, failed):
    assert [check.name for check in judge(record, Forecast(100.0, 1000.0)) if not check.has_passed] == failed
