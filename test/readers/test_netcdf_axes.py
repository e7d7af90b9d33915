"""Depths, times and other dimensions."""

import numpy as np
import pytest
from reader_samples import (
    LAT,
    LON,
    assumed,
    at_sea,
    current,
    load_quietly,
    local,
    probe,
    stacked,
    velocity,
)

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.readers.scenario import load_scenario

HOURS = {"units": "hours since 2025-03-01 00:00:00"}
DOWN = {"units": "m", "positive": "down"}


def factor(path, **options):
    return pytest.approx(velocity(path, **options)[0] / current(10.43, 50.27)[0], abs=1e-3)


@pytest.mark.parametrize(
    ("dim", "values", "attributes", "surface"),
    [
        ("depth", [0.5, 10, 50], DOWN, 1),
        ("depth", [50, 10, 0.5], DOWN, 3),
        ("z", [-50, -10, -1], {"units": "m", "positive": "up"}, 3),
        ("s_rho", [-0.9, -0.5, -0.1], {}, 3),
        ("s_rho", None, {}, 3),
        ("siglay", [-0.1, -0.5, -0.9], {"positive": "up"}, 1),
        ("level", [200, 500, 850], {"units": "millibars"}, 3),
        ("layer", [1, 2, 3], {}, 1),
    ],
)
def test_takes_the_level_nearest_the_surface(write, dim, values, attributes, surface):
    assert factor(write(stacked(dim, values, attributes, [1, 2, 3]))) == surface


def test_a_chosen_depth(write):
    path = write(stacked("depth", [50, 10, 0.5], DOWN, [np.nan, 2, 3]))
    assert factor(path, depth=0) == 3
    assert factor(path, depth=10) == 2
    assert factor(path, depth=5.25) == 2.5
    assert probe(path, depth=31)["blocked"]
    for depth in (80, -10):
        with pytest.raises(InputError, match=r"depth: .* 3 levels at a depth of 0.5 to 50 m"):
            probe(path, depth=depth)


def terrain(form):
    """Levels over a floor at 100 m, or 20 m in the east. The current is the depth / 100 times the usual one."""
    s, c, critical = np.array([-0.9, -0.5, -0.1]), np.array([-0.8, -0.3, -0.02]), 10.0
    depths = {"sigma": -100 * s, 1: -(critical * (s - c) + 100 * c), 2: -100 * (critical * s + 100 * c) / 110}[form]
    floor = {"h": ("lat lon", np.tile(np.where(LON > 10.75, 20.0, 100.0), (len(LAT), 1)), {})}
    if form == "sigma":
        return stacked("sigma", s, {"standard_name": "ocean_sigma_coordinate"}, depths / 100) | floor
    terms = {"Cs_r": ("s_rho", c, {}), "hc": ("", critical, {}), "Vtransform": ("", form, {})}
    return stacked("s_rho", s, {}, depths / 100) | floor | terms


@pytest.mark.parametrize("form", ["sigma", 1, 2])
def test_a_chosen_depth_among_levels_that_follow_the_floor(write, form):
    assert factor(write(terrain(form)), depth=40) == 0.4
    assert probe(write(terrain(form)), 10.9, 50.3, depth=40)["blocked"]


def test_a_3d_domain_from_the_depth_axis(tmp_path):
    variables = stacked("depth", [0, 20, 60, 100], DOWN, [1, 2, 3, 4])
    variables["u"][1][2:, :, 8:] = np.nan
    variables["u"][1][:, 0, 0] = np.nan
    scenario = load_quietly(at_sea(tmp_path, variables, goal=(10.5, 50.4, -30)))
    assert scenario.domain.z == (-100, 0)
    assert scenario.flow_at([0, 0, -40]) == pytest.approx([*np.multiply(2.5, current(10.5, 50.4)), 0], abs=2e-3)
    places = {(10.9, 50.4, -38): False, (10.9, 50.4, -42): True, (10.6, 50.4, -99): False, (10.01, 50.01, -1): True}
    assert {place: scenario.blocked(local(scenario, *place))[0] for place in places} == places


def test_a_3d_domain_over_levels_that_follow_the_floor(tmp_path):
    scenario = load_quietly(at_sea(tmp_path, terrain(2), goal=(10.5, 50.4, -30), domain={"z": [-80, 0]}))
    assert scenario.flow_at([0, 0, -50])[:2] == pytest.approx(np.multiply(0.5, current(10.5, 50.4)), abs=2e-3)
    assert [scenario.blocked(local(scenario, 10.9, 50.4, z))[0] for z in (-19, -21)] == [False, True]


def test_depths_given_as_a_positive_z_are_refused(tmp_path):
    path = at_sea(tmp_path, stacked("depth", [0, 50], DOWN, [1, 2]), goal=(10.5, 50.4, 30), domain={"z": [0, 50]})
    with pytest.raises(InputError, match="depths are negative"):
        load_scenario(path)


def test_an_extra_dimension(write):
    path = write(stacked("month", [1, 7], {}, [1, 2]))
    assert assumed(probe(path), "select: {month")
    assert factor(path) == 1
    assert factor(path, select={"month": 7}) == 2
    with pytest.raises(InputError, match="must be one of 1, 7, not 3"):
        probe(path, select={"month": 3})


@pytest.mark.parametrize("calendar", ["gregorian", "noleap", "360_day"])
@pytest.mark.parametrize(
    ("time", "expected"),
    [(None, 1), ("mean", 3), ("2025-03-01T06:00Z", 2), ("2025-03-01 09:00", 4), ("2025-03-01T08:00:00+02:00", 2)],
)
def test_an_instant_or_the_mean(write, calendar, time, expected):
    assert factor(write(stacked("time", [0, 6, 12], HOURS | {"calendar": calendar}, [1, 2, 6])), time=time) == expected


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2025-03-02", "outside the file, which has 2 times from 2025-03-01T00:00:00Z"),
        ("01/03/2025", "such as 2025-03-01"),
    ],
)
def test_a_time_that_the_file_lacks(write, time, message):
    with pytest.raises(InputError, match=message):
        probe(write(stacked("time", [0, 6], HOURS, [1, 2])), time=time)


def test_exact_times_replace_rough_ones(write):
    days = {"units": "days since 1858-11-17 00:00:00"}
    variables = stacked("time", np.float32(60735 + np.array([1, 2]) / 24), days, [1, 2])
    exact = {"Itime": ("time", [60735, 60735], days), "Itime2": ("time", [3_600_000, 7_200_000], {})}
    assert factor(write(variables | exact), time="2025-03-01T01:00") == 1


def test_a_mean_skips_gaps_and_says_so(write):
    path = write(stacked("time", [0, 6, 12], HOURS, [1, np.nan, 3]))
    assert factor(path, time="mean") == 2
    assert assumed(probe(path, time="mean"), "missing at times")


def test_warns_when_only_one_of_several_times_is_used(tmp_path):
    with pytest.warns(FlowPlannerWarning, match="of 2 times .* only the first is used"):
        load_scenario(at_sea(tmp_path, stacked("time", [0, 6], HOURS, [1, 2])))


def test_a_tide_cycles_from_the_chosen_time(tmp_path):
    variables = stacked("time", [0, 3, 6, 9, 12, 15], HOURS, [9, 1, 0, -1, 0, 1])
    scenario = load_quietly(at_sea(tmp_path, variables, options={"period": 43200, "time": "2025-03-01T03:00"}))
    assert scenario.period == 43200
    factors = [scenario.flow_at([0, 0], 3600 * hour)[0] / current(10.5, 50.4)[0] for hour in (0, 1.5, 6, 10.5, 12)]
    assert factors == pytest.approx([1, 0.5, -1, 0.5, 1], abs=1e-3)


def test_a_tide_that_cycles_from_a_date_takes_and_shows_dates(tmp_path):
    variables = stacked("time", [0, 3, 6, 9, 12, 15], HOURS, [9, 1, 0, -1, 0, 1])
    scenario = load_quietly(at_sea(tmp_path, variables, options={"period": 43200, "time": "2025-03-01T03:00"}))
    assert scenario.show_time(5400) == "2025-03-01T04:30:00Z"
    for date, hour in (("2025-03-09T09:00Z", 6), ("2025-02-01T04:30Z", 1.5)):
        assert scenario.flow_at([0, 0], date) == pytest.approx(scenario.flow_at([0, 0], 3600 * hour))
    undated = load_quietly(at_sea(tmp_path, variables, options={"period": 43200}))
    assert undated.show_time(5400) == "5400 s"


@pytest.mark.parametrize(
    ("period", "message"), [(12.42, "steps are 3600 seconds apart"), (44712, "covers a whole cycle")]
)
def test_a_period_that_does_not_suit_the_file(tmp_path, period, message):
    with pytest.raises(InputError, match=f"flow.0..period: .*{message}"):
        load_scenario(at_sea(tmp_path, stacked("time", [0, 1, 2], HOURS, [1, 2, 3]), options={"period": period}))
