"""Policies in water that opens and closes, against closed forms and an independent account of the closures."""

import dataclasses
import math

import numpy as np
import pytest
from closing_water import TIDE_PERIOD, bar, causeway, random_closures, tide_at
from small_worlds import box, flown, with_solver

import flow_planner as fp
from flow_planner.model.flows import DoubleGyre, LambVortex, UniformFlow
from flow_planner.simulation.flight import fly
from flow_planner.solver.layout import lay_out

OPENS, CLOSES = TIDE_PERIOD / 3, 2 * TIDE_PERIOD / 3


def sail(scenario, policy, start, time, hold):
    """Return the positions and times of a voyage on `command` alone, with each command held."""
    position, rows = np.array(start, float), []
    while scenario.goal.gap(position) > 0:
        rows.append((*position, time))
        push = policy.command(position, time)
        position = position + hold * (push + scenario.flow_at(position + hold * push / 2, time + hold / 2))
        time += hold
        assert len(rows) < 20_000
    return np.array(rows)[:, :-1], np.array(rows)[:, -1]


@pytest.fixture(scope="module")
def bridge():
    return fp.solve(causeway())[0]


@pytest.fixture(scope="module")
def over_bar():
    return fp.solve(bar())


@pytest.mark.parametrize("seed", range(8))
def test_no_voyage_is_ever_in_closed_water(seed):
    scenario, is_closed = random_closures(seed)
    policies, rng, sailed = fp.solve(scenario), np.random.default_rng(seed), 0
    for start, time in zip(rng.uniform((3, 25), (70, 97), (8, 2)), rng.uniform(0, 150, 8), strict=True):
        for policy in policies:
            if math.isfinite(policy.predict(start, time, quiet=True).time):
                points, times = sail(scenario, policy, start, time, 0.25)
                # Each stretch is judged at the time that it begins, so they must be short.
                often = np.linspace(times[0], times[-1], 25 * len(times))
                track = np.column_stack([np.interp(often, times, axis) for axis in points.T])
                assert not is_closed(track, often).any(), (start, time, policy)
                sailed += 1
    assert sailed >= 4


@pytest.mark.parametrize(
    ("leave", "best"),
    [(0, 60 + 30), (35, 59.5), (50, math.hypot(59, 100) + 0.5), (240, 60 + 30), (350, 59.5)],
    ids=["waits", "straight on", "goes round", "waits again", "after the last"],
)
def test_it_waits_or_goes_round_as_is_quicker(bridge, leave, best):
    assert flown(causeway(), bridge, [(10, 20)], leave)[0, 0] == pytest.approx(best, rel=0.015)


def test_an_opening_far_shorter_than_the_steps_is_not_lost():
    scenario = with_solver(causeway(((0, 1003), (1009, 5000)), way_round=False), phases=4)
    assert flown(scenario, fp.solve(scenario)[0], [(10, 20)])[0, 0] == pytest.approx(1003 + 30, abs=2)


def test_a_high_water_between_two_steps_is_not_lost():
    scenario = with_solver(bar(), phases=4, alphas=[1])
    assert flown(scenario, fp.solve(scenario)[0], [(10, 30)])[0, 0] < CLOSES + 40


def test_a_flat_gets_a_phase_as_the_last_of_it_opens():
    times, y = np.arange(0, 12_001, 20.0), np.array([0.0, 60.0])
    heights = fp.SampledField(times, tide_at((times[:, None] - y / 20) / 10)[:, None], [0.0], y)
    scenario = with_solver(bar(water_level=dataclasses.replace(bar().water_level, heights=heights)), phases=8)
    assert np.abs(lay_out(scenario).layout.times - (10 * OPENS + 3)).min() < 0.5


def test_a_gate_with_no_thickness_is_not_crossed_even_from_beside_it():
    scenario = causeway(((0, 200),), thickness=0.01, way_round=False)
    policy = fp.solve(scenario)[0]
    for gap in (0.02, 0.2, 1.0):
        points, times = sail(scenario, policy, (70 - gap, 20), 0, 0.1)
        assert times[points[:, 0] > 69.99].min() >= 200


def test_the_cheapest_policy_hurries_to_make_an_opening():
    scenario = causeway(((45, 2000),), way_round=False, energy=fp.Energy(idle=0.25))
    route = fp.solve(with_solver(scenario, alphas=[0]))[0].route((10, 20))
    speeds = np.linalg.norm(route.controls[:-1], axis=1)
    assert 35 < np.interp(71, route.positions[:, 0], route.times) < 45
    assert route.energies[-1] < 1.1 * (45 * (0.25 + (61 / 45) ** 2) + 58)
    assert np.median(speeds[route.positions[:-1, 0] > 80]) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("alpha", [0, 1])
def test_a_boat_that_is_late_does_not_start_across_and_one_in_time_does(over_bar, alpha):
    policy = over_bar.select(alpha)
    for late_by in (-15, 5, 20, 40):
        route = policy.route((36, 30), leave := CLOSES - 64 + late_by)
        on_bar = leave + route.times[(route.positions[:, 0] > 40) & (route.positions[:, 0] < 100)]
        assert route.arrived
        assert (tide_at(on_bar) >= 1.5).all()
        assert (on_bar < CLOSES).all() if late_by < 0 else (on_bar > TIDE_PERIOD).all()


def test_a_long_wait_is_spent_at_rest():
    scenario = causeway(((0, 20_000),), way_round=False, energy=fp.Energy(idle=0.1))
    assert fp.solve(scenario)[0].predict((10, 20)).energy < 0.1 * 20_030 + 1.3 * 59.5 * 4


def test_a_boat_that_is_caught_is_told_so_and_escapes_by_the_nearer_side(over_bar):
    with pytest.raises(
        fp.NoRouteError, match=r"\(50, 30\) is in shallow water, which is closed and opens at 533\.\d+ s"
    ):
        over_bar[0].command((50, 30), 300)
    assert over_bar[0].predict((50, 30), 300).time == math.inf
    assert over_bar[0].escape((50, 30), 300) == pytest.approx([-1, 0], abs=0.01)
    assert over_bar[0].escape((90, 30), 300) == pytest.approx([1, 0], abs=0.01)
    assert over_bar[0].escape((70, 30), OPENS - 1) == pytest.approx([0, 0])
    assert fly(bar(), over_bar[0], [(50, 30)], 300)[0].outcome != "arrived"


def test_a_boat_that_can_no_longer_get_clear_is_told_when_its_own_place_closes(over_bar):
    with pytest.raises(fp.NoRouteError, match=r"shallow water closes this place at 266\.6"):
        over_bar[0].command((70, 30), CLOSES - 10)


def test_past_the_tide_table_the_bar_stays_closed_and_no_route_says_so(over_bar):
    with pytest.raises(
        fp.NoRouteError, match=r"shallow water, near .*, is closed and does not open again before its data"
    ):
        over_bar[0].command((10, 30), 1100)
    with pytest.warns(fp.FlowPlannerWarning, match=r"outlasts the forecast.*water that may close is avoided"):
        assert over_bar[0].predict((110, 30), 1190).time == pytest.approx(27, rel=0.02)


def test_no_route_in_time_names_the_bridge_and_its_next_opening():
    scenario = causeway(((0, 100), (110, 500)), way_round=False, goal=fp.Goal((130, 20), 1, by=120))
    with pytest.raises(
        fp.NoRouteError, match=r"by 120 s: the bridge, .* is closed and opens at 100 s, but only until 110 s"
    ):
        fp.solve(scenario)[0].command((10, 20))


def test_a_goal_that_is_always_closed_is_refused_by_name():
    scenario = causeway(closures=fp.Closure(fp.Circle((130, 20), 6), [(None, None)], "the range"))
    with pytest.raises(fp.InputError, match=r"cannot be reached from anywhere: the range, .* does not open again"):
        fp.solve(scenario)


def test_a_channel_that_stays_open_between_flats_is_found():
    flats = [fp.Shoal(box(40, low, 100, high), 0.5) for low, high in ((-5, 29.5), (30.5, 65))]
    scenario = with_solver(bar(water_level=dataclasses.replace(bar().water_level, shoals=flats)), margin=0, alphas=[1])
    assert flown(scenario, fp.solve(scenario)[0], [(10, 30)], 300)[0, 0] < 1.05 * 127


def test_it_follows_the_edge_of_seas_that_draw_back():
    times, x = np.linspace(0, 400, 5), np.linspace(0, 160, 5)
    seas = (x - 50 - 0.5 * times[:, None])[..., None] / 100 + 2.5
    limit = fp.Limit(fp.SampledField(times, seas, x, [0.0]), above=2.5)
    scenario = with_solver(bar(water_level=None, closures=limit), margin=0, alphas=[1])
    assert flown(scenario, fp.solve(scenario)[0], [(10, 30)])[0, 0] == pytest.approx((137 - 50) / 0.5, rel=0.03)


def test_it_holds_station_in_a_current_and_pays_for_that():
    scenario = causeway(((0, 200),), way_round=False, flow=UniformFlow((0.8, 0)), energy=fp.Energy(idle=0.1))
    policy = fp.solve(scenario)[0]
    ((seconds, joules),) = flown(scenario, policy, [(60, 20)])
    assert seconds == pytest.approx(200 + 60 / 2.8, abs=1.5)
    assert joules > 180 * 0.7**2
    assert policy.predict((60, 20)) == pytest.approx((seconds, joules), rel=0.05)


def test_a_periodic_flow_goes_on_repeating_after_the_last_closure():
    gyres = DoubleGyre(0.2, 0.25, 2 * math.pi / 10)
    plain = fp.Scenario(fp.Domain((0, 2), (0, 1)), fp.Goal((1.8, 0.5), 0.05), fp.Vehicle(max_speed=1), gyres)
    plain = with_solver(plain, alphas=[1])
    policy = fp.solve(dataclasses.replace(plain, closures=fp.Closure(box(0.9, -1, 1.1, 2), [(0, 4)])))[0]
    assert policy.predict((0.2, 0.5)).time > 4.4
    usual = fp.solve(plain)[0]
    for time in (7.0, 1003.0):
        assert policy.predict((0.2, 0.5), time).time == pytest.approx(usual.predict((0.2, 0.5), time).time, rel=0.02)


def test_in_3_d_it_dives_under_a_closure_with_a_floor():
    lid = fp.Polygon([(40, -5), (60, -5), (60, 45), (40, 45)], z=(-10, 5))
    parts = fp.Domain((0, 100), (0, 40), (-30, 0)), fp.Goal((90, 20, -2), 2), fp.Vehicle(max_speed=2)
    scenario = fp.Scenario(*parts, solver=fp.SolverSettings(alphas=[1], phases=8), closures=fp.Closure(lid, [(0, 200)]))
    policy = fp.solve(scenario)[0]
    closed, opened = (fly(scenario, policy, [(10, 20, -2)], time)[0] for time in (0, 200))
    assert closed.outcome == opened.outcome == "arrived"
    assert closed.route.times[-1] < 48
    assert closed.route.positions[:, 2].min() < -10 < -4 < opened.route.positions[:, 2].min()


def test_closures_are_kept_in_a_file(tmp_path):
    scenario, _ = random_closures(1)
    policies = fp.solve(with_solver(scenario, alphas=[1], phases=10, resolution=3))
    policies.save(tmp_path / "closures.npz")
    loaded = fp.load_policies(tmp_path / "closures.npz")
    predictions = [[each[0].predict((5, y), 150, quiet=True) for y in (30, 60, 90)] for each in (policies, loaded)]
    assert predictions[0] == predictions[1]
    assert np.isfinite(predictions).any()


def test_too_many_openings_for_the_grid_are_refused():
    when = [(10 * k, 10 * k + 5) for k in range(1000)]
    with pytest.raises(fp.InputError, match=r"opens and closes so often.*make the `forecast` shorter"):
        fp.solve(with_solver(causeway(when), alphas=200))


@pytest.mark.parametrize(
    ("resolution", "forecast", "start"),
    [(5, {"end": 2000}, (60, 10)), (None, None, (62.8744, 17.5685))],
)
def test_a_slow_vehicle_goes_round_water_that_never_opens_and_does_not_stop_beside_it(resolution, forecast, start):
    disc = fp.Circle((75, 30), 6)
    scenario = fp.Scenario(
        fp.Domain((0, 100), (0, 60)),
        fp.Goal((80, 48), 4),
        fp.Vehicle(max_speed=1.2),
        [UniformFlow((0.2, 0.1)), LambVortex((60, 40), 10, 15)],
        energy=fp.Energy(1, 5),
        solver=fp.SolverSettings(alphas=[0, 1], resolution=resolution, margin=1),
        forecast=forecast,
        areas=fp.Area(fp.Circle((80, 45), 12), speed_limit=0.6, avoid=2),
    )
    round_an_island = fp.solve(dataclasses.replace(scenario, obstacles=disc, forecast=None))[-1].predict(start)
    policy = fp.solve(dataclasses.replace(scenario, closures=fp.Closure(disc, [(0, None)])))[-1]
    assert policy.predict(start, 1) == pytest.approx(tuple(round_an_island), rel=0.2)
