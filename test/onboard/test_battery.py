"""Reading `BatteryState` as drivers fill it, and learning the true draw."""

import math

import numpy as np
import pytest
from small_worlds import straight_mission

import flow_planner as fp
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.estimation.battery_gauge import BatteryGauge
from flow_planner.onboard.events import BatteryMeasured

NAN, CAPACITY = math.nan, 4000


@pytest.fixture
def battery():
    return BatteryEstimator(straight_mission(battery=fp.Battery(CAPACITY)))


def discharge(battery, seconds, scale=1.0, gauge=lambda share: share):
    """Draw 4 W by the model from a full battery, with a reading each second. Return the true share."""
    for second in range(seconds + 1):
        battery.spend(4.0 * bool(second), 1.0 * bool(second))
        battery.measure(BatteryMeasured(gauge(share := 1 - scale * 4 * second / CAPACITY)), second)
    return share


@pytest.mark.parametrize(
    ("messages", "share"),
    [
        ([(0.6, 1, 10)], 0.6),
        ([(NAN, 3, 10)], 0.3),
        ([(-0.01, 3, 0, 12)], 0.25),
        ([(0, 3, 10)], 0.3),
        ([(60,), (1,)], 0.01),
        ([(1.03,)], 1),
        ([(0.02,), (0, 0, 0, 0)], 0),
        ([(0, 0, 0, 0)], None),
        ([(-0.01,)], None),
        ([(0.3, NAN, NAN, NAN, "port"), (0.9, NAN, NAN, NAN, "starboard")], 0.3),
    ],
)
def test_the_share_is_read_as_drivers_fill_it(messages, share):
    gauge = BatteryGauge()
    assert [gauge.read(BatteryMeasured(*fields), 0.0) for fields in messages][-1] == share
    assert (gauge.alert(1.0) and gauge.alert(1.0).code) == ("invalid_battery" if share is None else None)


@pytest.mark.parametrize("scale", [0.75, 1.3])
@pytest.mark.parametrize("gauge", ["exact", "whole percents", "noisy"])
def test_the_draw_is_learnt(battery, scale, gauge):
    noise = np.random.default_rng(0).normal
    gauges = {"exact": float, "whole percents": lambda x: math.floor(100 * x) / 100, "noisy": lambda x: noise(x, 0.01)}
    share = discharge(battery, 400, scale, gauges[gauge])
    assert battery.charge == pytest.approx(share, abs=0.01)
    assert battery.drawn(fp.Forecast(10, 40)).energy == pytest.approx(40 * scale, rel=0.04)
    assert battery.used == pytest.approx(1600 * scale, rel=0.04)


def test_a_gauge_that_leaves_full_at_once_does_not_suggest_a_high_draw(battery):
    discharge(battery, 40, gauge=lambda share: math.floor(100 * share + 1e-9) / 100)
    assert battery.drawn(fp.Forecast(10, 40)).energy == pytest.approx(40, rel=0.02)


def test_a_glitch_is_passed_over_and_a_new_battery_is_not_taken_for_a_low_draw(battery):
    share = discharge(battery, 400)
    battery.measure(BatteryMeasured(0.05), 401)
    battery.measure(BatteryMeasured(share), 402)
    assert battery.charge == pytest.approx(share, abs=0.002)
    for second in range(403, 410):
        battery.measure(BatteryMeasured(1.0), second)
    assert (battery.charge, battery.used) == (1, pytest.approx(1600, rel=0.01))
    assert battery.drawn(fp.Forecast(10, 40)).energy == pytest.approx(40, rel=0.01)


def test_with_no_readings_it_counts_and_a_topic_that_falls_silent_is_a_warning(battery):
    battery.spend(4, 100)
    assert (battery.charge, battery.is_measured(100), battery.alert(100)) == (pytest.approx(0.9), False, None)
    discharge(battery, 20)
    assert (battery.is_measured(21), battery.alert(21), battery.alert(40).code) == (True, None, "stale_battery")


def test_a_gauge_that_is_stuck_is_not_believed(battery):
    share = discharge(battery, 300, gauge=lambda share: 1.0)
    assert (battery.charge, battery.alert(300).code) == (pytest.approx(share), "stale_battery")


@pytest.mark.parametrize(("period", "code"), [(30, None), (math.inf, "stale_battery")])
def test_the_emptier_of_two_batteries_counts_though_it_is_slow_or_falls_silent(battery, period, code):
    for second in range(200):
        battery.spend(4, 1)
        if second % period == 0:
            battery.measure(BatteryMeasured(0.4 - second / 1000, source="port"), second)
        battery.measure(BatteryMeasured(0.9 - second / 1000, source="starboard"), second)
    alert = battery.alert(200)
    assert (battery.charge, alert and alert.code) == (pytest.approx(0.2, abs=0.01), code)
    battery.fill()
    battery.measure(BatteryMeasured(0.7, source="starboard"), 201)
    assert (battery.charge, battery.alert(201)) == (0.7, None)
