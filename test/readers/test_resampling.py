"""A current file as a flow and land in the scenario's frame."""

import numpy as np
import pytest
from reader_samples import (
    EAST,
    LAT,
    LON,
    NORTH,
    SPEED,
    at_sea,
    current,
    load_quietly,
    local,
    regular,
    write_netcdf,
    write_scenario,
)

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.readers.currents import resampling, source
from flow_planner.readers.scenario import load_scenario


def test_vectors_are_turned_into_the_frame(tmp_path):
    lon, lat = np.arange(-20, 21.0), np.arange(60, 81.0)
    ones = np.ones((len(lat), len(lon)))
    variables = regular(
        lon=("lon", lon, {}), lat=("lat", lat, {}), u=("lat lon", 0 * ones, EAST), v=("lat lon", ones, NORTH)
    )
    scenario = load_quietly(at_sea(tmp_path, variables, goal=(0, 70)))
    northward = local(scenario, 15, 72.001) - local(scenario, 15, 72)
    assert northward[0, 0] < -20
    assert scenario.flow_at(local(scenario, 15, 72)) == pytest.approx(northward / np.linalg.norm(northward), abs=1e-3)


def test_the_domain_and_origin_come_from_the_file(tmp_path):
    scenario = load_scenario(at_sea(tmp_path, regular()))
    assert (scenario.origin.lon, scenario.origin.lat) == pytest.approx((10.5, 50.4))
    assert scenario.domain.size == pytest.approx([71_700, 89_100], rel=0.01)
    assert scenario.flow[0].cell == pytest.approx(7090, rel=0.01)
    assert scenario.flow_at([0, 0]) == pytest.approx(current(10.5, 50.4), abs=1e-4)


def test_land_follows_the_nearest_sample_to_a_tenth_of_a_cell(tmp_path):
    random = np.random.default_rng(0)
    missing = random.random((len(LAT), len(LON))) < 0.3
    missing[4, 5] = False
    scenario = load_quietly(at_sea(tmp_path, regular(u=("lat lon", np.where(missing, np.nan, 1), EAST))))
    row, column = random.uniform(0, len(LAT) - 1, 5000), random.uniform(0, len(LON) - 1, 5000)
    blocked = scenario.blocked(np.column_stack(scenario.origin.to_local(10 + column / 10, 50 + row / 10)))
    clear_cut = (np.abs(row % 1 - 0.5) > 0.1) & (np.abs(column % 1 - 0.5) > 0.1)
    assert (blocked == missing[np.rint(row).astype(int), np.rint(column).astype(int)])[clear_cut].all()


@pytest.mark.parametrize("missing", ["land", "still"])
def test_the_area_beyond_the_data_counts_as_missing(tmp_path, missing):
    path = at_sea(tmp_path, regular(), options={"missing": missing}, domain={"lon": [10, 12], "lat": [50, 50.8]})
    with pytest.warns(FlowPlannerWarning, match=r"covers 5\d% of the domain"):
        scenario = load_scenario(path)
    assert not scenario.blocked(local(scenario, 11.03, 50.4))[0]
    assert scenario.blocked(local(scenario, 11.07, 50.4))[0] == (missing == "land")
    assert scenario.flow_at(local(scenario, 11.5, 50.4)).tolist() == [[0, 0]]


def test_a_plain_grid_in_metres_is_kept_exactly(tmp_path):
    x, y = np.array([-3.0, 1, 2, 6, 12]), np.array([11.0, 4, 0])
    u = np.random.default_rng(1).random((3, 5))
    axes = {"x": ("x", x, {"units": "m"}), "y": ("y", y, {"units": "m"})}
    write_netcdf(tmp_path / "tank.nc", axes | {"u": ("y x", u, SPEED), "v": ("y x", -u, SPEED)})
    scenario = load_scenario(write_scenario(tmp_path, flow=[{"type": "file", "path": "tank.nc"}]))
    assert not scenario.obstacles
    assert scenario.flow_at([[2, 4], [4, 4]])[:, 0] == pytest.approx([u[1, 2], u[1, 2:4].mean()])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"domain": {"lon": [20, 21], "lat": [50, 51]}, "goal": (20.5, 50.5)},
            r"misses the data \(lon 10 to 11, lat 50 to 50.8\)$",
        ),
        ({"domain": {"lon": [50, 50.8], "lat": [10, 11]}, "goal": (50.4, 10.5)}, "misses the data.*swapped"),
        ({"goal": (50.4, 10.5)}, "goal.position: lon 50.4, lat 10.5 is outside the domain.*swapped"),
    ],
)
def test_a_domain_or_goal_that_misses_the_data(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(at_sea(tmp_path, regular(), **keys))


def test_a_geographic_file_needs_an_origin(tmp_path):
    write_netcdf(tmp_path / "sea.nc", regular())
    with pytest.raises(InputError, match=r"flow\[0\].path: .*needs an `origin"):
        load_scenario(write_scenario(tmp_path, flow=[{"type": "file", "path": "sea.nc"}]))


def test_a_global_file_needs_a_domain(tmp_path):
    axes = {"lon": ("lon", np.linspace(0, 330, 11), {}), "lat": ("lat", np.linspace(-80, 80, 9), {})}
    with pytest.raises(InputError, match=r"domain: .*give a smaller one"):
        load_scenario(at_sea(tmp_path, regular(**axes)))


def test_too_many_samples_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_SAMPLES", 50)
    with pytest.raises(InputError, match=r"99 samples.*Make the `domain` smaller"):
        load_scenario(at_sea(tmp_path, regular()))


def test_says_when_it_thins_the_data(tmp_path, monkeypatch):
    monkeypatch.setattr(resampling, "MAX_NODES", 50)
    with pytest.warns(FlowPlannerWarning, match="thinned"):
        load_scenario(at_sea(tmp_path, regular()))
