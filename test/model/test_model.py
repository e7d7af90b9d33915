import dataclasses

import numpy as np
import pytest
from small_worlds import sea

import flow_planner as fp
from flow_planner.model.checks import show_weight
from flow_planner.model.flows import DoubleGyre, LambVortex, SpiralFlow, UniformFlow
from flow_planner.model.frame import Origin
from flow_planner.model.sampled_flow import SampledFlow

SPHERE = fp.Circle((20, 20, 0), 5)
SPHERICAL_SHOAL = fp.WaterLevel(fp.SampledField([0], [1]), [fp.Shoal(SPHERE, 1)])
DISC_AND_SPHERE = fp.Closure([fp.Circle((40, 40), 5), SPHERE], (0, 60))


def at(flow, point, time=0.0):
    return flow.at(np.array([point], float), time)[0]


def test_a_lamb_vortex_has_its_circulation_far_out_and_rests_at_its_centre():
    vortex = LambVortex((1, 2), 50, 3)
    assert at(vortex, (101, 2)) == pytest.approx((0, 50 / (200 * np.pi)))
    assert at(vortex, (1, 5)) == pytest.approx((-50 / (6 * np.pi) * (1 - 1 / np.e), 0))
    assert not at(vortex, (1, 2)).any()


def test_a_spiral_has_its_speed_away_from_the_centre():
    assert at(SpiralFlow([[-3, 0], [4, 0]], (1, 0), speed=2, softening=5), (2, 7)) == pytest.approx((-0.6, 0.8))


def test_the_double_gyre_is_incompressible_and_repeats():
    gyre, point, step = DoubleGyre(0.1, 0.25, 5), np.array([0.7, 0.3]), 1e-6 * np.eye(2)
    slopes = [(at(gyre, point + step[i], 1) - at(gyre, point - step[i], 1))[i] / 2e-6 for i in range(2)]
    assert slopes[0] == pytest.approx(-slopes[1])
    assert at(gyre, point, 6) == pytest.approx(at(gyre, point, 1))
    assert at(gyre, (0.5, 0), 0) == pytest.approx((-0.1 * np.pi, 0))


def test_samples_wrap_in_time_and_hold_beyond_their_ends():
    velocity = np.arange(8.0).reshape(2, 2, 2, 1, 1) * [1, -1]
    flow = SampledFlow([0, 10], [0, 20], velocity, times=[0, 1], period=4)
    assert at(flow, (5, 10), 2.5) == pytest.approx((3.5, -3.5))
    assert at(flow, (99, -9), 5) == pytest.approx((6, -6))


def test_terms_share_a_period_or_are_refused():
    assert sea([DoubleGyre(1, 0, 4), DoubleGyre(1, 0, 6), UniformFlow((1, 0))]).period == 12
    with pytest.raises(fp.InputError, match="do not repeat together"):
        sea([DoubleGyre(1, 0, 1), DoubleGyre(1, 0, np.pi)])


def test_weights_near_one_stay_distinct():
    assert [show_weight(alpha) for alpha in (0, 0.123456, 0.99999123456, 1)] == ["0", "0.1235", "0.999991235", "1"]


def test_vectors_turn_with_the_meridians():
    origin = Origin(0, 60)
    x, y = origin.turn(np.array([10.0]), np.array([60.0]), 0.0, 2.0)
    assert np.degrees(np.arctan2(-x, y)) == pytest.approx(10 * np.sin(np.radians(60)), abs=0.05)
    assert np.hypot(x, y) == pytest.approx(2)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fp.Domain((1, 0), (0, 1)), "x: must run from low to high"),
        (lambda: fp.Goal((0, np.nan), 1), "position: must hold finite"),
        (lambda: fp.Vehicle(), "exactly one of"),
        (lambda: fp.Energy(exponent=0.5), "exponent: must be at least 1"),
        (lambda: fp.SolverSettings(transform="kruzkov"), "needs method: value_iteration"),
        (lambda: sea(goal=((200, 0), 1)), "outside the domain"),
        (lambda: sea(obstacles=[fp.Circle((80, 50), 9)]), "on land"),
        (lambda: sea([UniformFlow((1, 2, 3))]), r"flow\[0\]: has 3 dimensions"),
        (lambda: sea(vehicle=fp.Vehicle(control_bounds=[[0, 1]])), "bounds 1 controls"),
        (lambda: dataclasses.replace(sea(), water_level=SPHERICAL_SHOAL), "shoals.center: has 3 dimensions"),
        (lambda: dataclasses.replace(sea(), closures=DISC_AND_SPHERE), r"closures\[0\].center: has 3 dimensions"),
        (lambda: dataclasses.replace(sea(), goal=(1, 2)), "must be of type Goal"),
        (lambda: sea(lambda points, time: [1, 0]).flow_at((1, 1)), "a velocity for each point"),
    ],
)
def test_a_bad_model_names_its_fault(build, message):
    with pytest.raises(fp.InputError, match=message):
        build()


@pytest.mark.parametrize("sign", [1, -1])
def test_limits_on_climb_and_descent_give_the_nearest_control(sign):
    vehicle = fp.Vehicle(max_speed=5, steering=np.diag([1, 1, 0.5 * sign]), max_climb=1.5, max_descent=0.5)
    wanted = np.array([[0, 6, 8], [3, 0, -4], [0, 0, 1], [8, 6, 0]]) * [1, 1, sign]
    nearest = np.array([[0, 4, 3], [3, 0, -1], [0, 0, 1], [4, 3, 0]]) * [1, 1, sign]
    np.testing.assert_allclose(vehicle.limit(wanted.astype(float)), nearest)
    box = fp.Vehicle(control_bounds=[[-2, 2]] * 3, max_descent=1)
    np.testing.assert_allclose(box.limit(np.array([[3.0, 0, 3], [0, 0, -3]])), [[2, 0, 2], [0, 0, -1]])


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"max_speed": 1, "max_climb": 0}, "max_climb: must be greater than 0"),
        ({"max_speed": 1, "max_descent": 1}, "vehicle.max_descent: applies only in 3-D"),
        ({"control_bounds": [[-1, 1]] * 2, "max_climb": 1}, "moves in 3-D"),
        ({"max_speed": 1, "steering": [[1, 0, 0], [0, 1, 0], [0, 1, 1]], "max_climb": 1}, "one control alone"),
        ({"control_bounds": [[-1, 1], [-1, 1], [2, 3]], "max_climb": 1}, "least vertical speed"),
    ],
)
def test_a_vertical_limit_that_cannot_apply_is_refused(keys, reason):
    with pytest.raises(fp.InputError, match=reason):
        fp.Scenario(fp.Domain((0, 9), (0, 9)), fp.Goal((5, 5), 1), fp.Vehicle(**keys))
