"""The probe is fine only where there may be a passage."""

import dataclasses
import math

import pytest
from small_worlds import box, sea

import flow_planner as fp
from flow_planner.numerics.grid.free_space import FreeSpace


def volume(*obstacles):
    domain, goal = fp.Domain((0, 5000), (0, 3000), (0, 120)), fp.Goal((4500, 1500, 30), 10)
    return FreeSpace(fp.Scenario(domain, goal, fp.Vehicle(max_speed=10, radius=1), obstacles=obstacles))


def zone(low, high, west=1000, east=2000):
    return dataclasses.replace(box(west, 1000, east, 2000), z=(low, high))


def test_the_edges_of_a_zone_with_a_ceiling_are_no_passage():
    space = volume(zone(0, 80))
    assert len(space.probe[0]) < 2 * math.prod(space.roots)
    assert not len(space.narrows.rooms)


@pytest.mark.parametrize(
    ("zones", "axis", "middle"),
    [
        ([zone(0, 50), zone(56, 120)], 2, 53),
        ([zone(0, 80), zone(0, 90, 2008, 3000)], 0, 2004),
        ([zone(0, 114)], 2, 117),
    ],
)
def test_a_gap_between_two_zones_or_under_the_domains_top_is_found(zones, axis, middle):
    space = volume(*zones)
    assert space.is_probed_whole
    assert abs(space.narrows.centres[space.narrows.rooms.argmin(), axis] - middle) < 4


@pytest.mark.parametrize("margin", [0, 0.1, 0.37, 1.3])
def test_the_water_off_a_corner_is_not_narrow_whatever_the_margin(margin):
    spike = fp.Polygon([(30, 30), (70, 45), (30, 60)])
    assert not len(
        FreeSpace(sea(obstacles=[spike], vehicle=fp.Vehicle(max_speed=1, radius=0.3), margin=margin)).narrows.rooms
    )
