"""A flow from arrays."""

import dataclasses

import numpy as np
import pytest
from reader_samples import LAT, LON, at_sea, current, load_quietly, local, regular
from small_worlds import NOON, sea

import flow_planner as fp

X, Y = np.linspace(0, 100, 6), np.linspace(0, 100, 5)
U, V = np.meshgrid(X / 200, -Y / 400)
TIMES = np.datetime64("2026-03-01T12:00") + np.arange(3) * np.timedelta64(5, "m")
GROWING = [np.multiply.outer([1, 2, 3], part) for part in (U, V)]


@pytest.mark.parametrize("rows", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [0, 3, 2, 1, 4]])
def test_arrays_are_indexed_by_y_and_then_x_in_any_order(rows):
    scenario = fp.with_flow(sea(), U[rows], V[rows], x=X, y=Y[rows])
    assert scenario.flow_at((30, 70)) == pytest.approx((0.15, -0.175))


def test_degrees_give_the_flow_that_the_same_data_gives_from_a_file(tmp_path):
    filed = load_quietly(at_sea(tmp_path, regular()))
    made = fp.with_flow(dataclasses.replace(filed, flow=[]), *current(*np.meshgrid(LON, LAT)), lon=LON, lat=LAT)
    point = local(filed, 10.2, 50.7)[0]
    assert made.flow_at(point) == pytest.approx(filed.flow_at(point))


def test_times_make_a_forecast_that_can_be_solved_and_stored(tmp_path):
    scenario = fp.with_flow(sea(resolution=4), *GROWING, x=X, y=Y, time=TIMES)
    assert scenario.date(0) == NOON
    assert scenario.flow_at((100, 0), 450) == pytest.approx((1.25, 0))
    fp.solve(scenario).save(tmp_path / "a.npz")
    policy = fp.load_policies(tmp_path / "a.npz")[0]
    assert policy.predict((10, 50), 400).time < 0.95 * policy.predict((10, 50), 0).time


def test_a_period_makes_a_tide():
    scenario = fp.with_flow(sea(), *GROWING, x=X, y=Y, time=[0, 100, 200], period=300)
    assert scenario.flow_at((100, 0), 400) == pytest.approx((1, 0))


def test_depths_are_below_the_surface():
    parts = fp.Domain((0, 100), (0, 100), (-20, 0)), fp.Goal((80, 50, -5), 2), fp.Vehicle(max_speed=2)
    scenario = fp.with_flow(fp.Scenario(*parts), *GROWING, x=X, y=Y, depth=[0, 10, 20])
    assert scenario.flow_at((100, 0, -15)) == pytest.approx((1.25, 0, 0))


@pytest.mark.parametrize(("missing", "is_land"), [("land", True), ("still", False)])
def test_masked_values_are_land_unless_they_are_said_to_be_still_water(missing, is_land):
    masked = np.ma.masked_array(U, U == 0)
    scenario = fp.with_flow(sea(), masked, V, x=X, y=Y, missing=missing)
    assert scenario.blocked(np.array([[2.0, 50], [50, 50]])).tolist() == [is_land, False]


def test_xarrays_dimensions_and_units_are_used():
    xarray = pytest.importorskip("xarray")
    axes = {"time": TIMES, "y": ("y", Y / 1000, {"units": "km"}), "x": X}
    parts = {
        name: (("time", "y", "x"), 100 * part, {"units": "cm s-1"}) for name, part in zip("uv", GROWING, strict=True)
    }
    data = xarray.Dataset(parts, axes).transpose("x", "time", "y")
    scenario = fp.with_flow(sea(), data.u, data.v, x=data.x, y=data.y, time=data.time)
    assert scenario.flow_at((30, 70), 300) == pytest.approx((0.3, -0.35))
    with pytest.raises(fp.InputError, match="select one value"):
        fp.with_flow(sea(), data.u, data.v, x=data.x, y=data.y)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"u": U.T}, r"u: must be numbers indexed \[y, x\]"),
        ({"y": None}, "give the grid's x and y"),
        ({"x": U}, "one dimension"),
        ({"x": None, "y": None, "lon": X, "lat": Y}, "origin"),
        ({"x": X + 1e6}, "domain"),
        ({"units": "furlongs"}, "furlongs"),
        ({"u": GROWING[0], "v": GROWING[1], "time": ["a", "b", "c"]}, "time"),
        ({"u": np.nan * U}, "."),
    ],
)
def test_arrays_that_do_not_fit_are_refused(changes, message):
    with pytest.raises(fp.InputError, match=message):
        fp.with_flow(sea(), **{"u": U, "v": V, "x": X, "y": Y} | changes)


def test_dated_cycles_are_lined_up_with_each_other_and_with_a_forecast_in_any_order():
    hours, grid = TIMES[0] + np.arange(12).astype("m8[h]"), {"x": [0, 100], "y": [0, 100]}
    stream = np.cos(np.arange(12) * np.pi / 6)[:, None, None] * np.ones((2, 2))

    def tide(scenario, later=0):
        times = hours + np.timedelta64(later, "h")
        return fp.with_flow(scenario, np.roll(stream, -later, 0), 0 * stream, time=times, period="12 h", **grid)

    def wind(scenario, later=6):
        return fp.with_flow(scenario, 0 * stream, 1e-9 + 0 * stream, time=hours + np.timedelta64(later, "h"), **grid)

    assert tide(sea()).date(0) == NOON
    assert tide(tide(sea()), later=4).flow_at((50, 50)) == pytest.approx((2, 0))
    for scenario in wind(tide(sea())), tide(wind(sea())), wind(tide(wind(sea(), later=3))):
        assert scenario.seconds(NOON) == -6 * 3600
        assert scenario.flow_at((50, 50)) == pytest.approx((-1, 0), abs=1e-6)


def test_labels_that_could_be_misread_are_refused():
    u = pytest.importorskip("xarray").DataArray(np.eye(5), coords={"y": Y, "x": Y})
    with pytest.raises(fp.InputError, match="must be xarray's too"):
        fp.with_flow(sea(), u.T, u.T, x=Y, y=Y)
    with pytest.raises(fp.InputError, match=r"v: has other values along y"):
        fp.with_flow(sea(), u, u.sortby("y", ascending=False), x=u.x, y=u.y)
