import math
import multiprocessing
import time

import numpy as np
import pytest
import shapely
from sea_trial import SeaTrial

from flow_planner.onboard.navigation.headway import Circling
from flow_planner.onboard.navigation.sighting import read_grid
from flow_planner.onboard.navigation.status import State
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.scales import Scales
from flow_planner.policy.tradeoff import Tradeoff

pytestmark = pytest.mark.usefixtures("solutions")

CENTRES = np.indices((200, 120)).transpose(2, 1, 0) + 0.5
BARGE = shapely.box(70, 58, 78, 84)  # Across the route, which passes north of the island.
BOOM = shapely.box(130, 0, 133, 120)
RUDDER = {"drive": "rudder", "min_turn_radius": 5}


class Watched(SeaTrial):
    """Keeps the least room from a shape that the simulator does not know."""

    def __init__(self, source, planner=(), simulator=(), **shared):
        super().__init__(source, {"alpha": 1, "rate": 10, **dict(planner)}, simulator, **shared)
        self.hazard, self.room = None, math.inf

    def see(self, *shapes, speckle=False):
        self.hazard = shapely.union_all(shapes) if shapes else None
        cells = 100 * (shapely.contains_xy(shapely.union_all(shapes), *CENTRES.T).T | speckle)
        self.navigator.lookout.report(read_grid(cells.ravel(), 200, 120, 1.0, Pose.level((0, 0), 0)))

    def step(self):
        super().step()
        if self.hazard is not None:
            gap = self.hazard.distance(shapely.Point(self.vessel.position))
            self.room = min(self.room, gap - self.navigator.scenario.vehicle.radius)

    def settle(self):
        self.finish_solving()
        self.step()
        self.finish_solving()

    @property
    def solves(self):
        return sum(notice.text.startswith("Solving for") for notice in self.navigator.notices)


@pytest.mark.parametrize("drive", [{}, {"drive": "differential"}, RUDDER], ids=["holonomic", "differential", "rudder"])
def test_it_goes_round_a_barge_with_no_alarm(lagoon, drive):
    trial = Watched(lagoon, simulator={"surge_lag": 1}, **drive)
    trial.run(5)
    trial.see(BARGE)
    trial.settle()
    trial.arrive()
    assert (trial.solves, trial.warnings) == (1, {})
    assert trial.room > 2


@pytest.mark.parametrize("drive", [{}, RUDDER], ids=["holonomic", "rudder"])
def test_while_the_solve_lasts_it_goes_on_and_then_holds_station_short(lagoon, monkeypatch, drive):
    trial = Watched(lagoon, simulator={"surge_lag": 2}, **drive)
    monkeypatch.setattr(trial.navigator.lookout, "collect", lambda *_: None)
    trial.see(BARGE)
    while trial.navigator.lookout.solve is None:
        time.sleep(0.01)
        trial.step()
    assert trial.navigator.state is State.NAVIGATING
    trial.run(120)
    assert trial.navigator.state is State.SOLVING
    assert 2 < trial.room < 40
    monkeypatch.undo()
    trial.settle()
    trial.arrive()
    assert trial.room > 2


def test_grids_that_change_nothing_that_matters_start_no_solve(lagoon):
    trial, random = Watched(lagoon), np.random.default_rng(0)
    island = shapely.Point(100, 52).buffer(17.5)
    while not trial.navigator.arrived:
        corner = random.uniform((0, 100), (60, 115))
        trial.see(island, shapely.box(*corner, *corner + 4))
        trial.settle()
        trial.run(2)
    assert (trial.solves, trial.warnings) == (0, {})


def test_a_stream_with_flickering_edges_does_not_starve_the_solve(lagoon):
    trial, random = Watched(lagoon), np.random.default_rng(0)
    rim = shapely.contains_xy(BARGE.buffer(1), *CENTRES.T).T
    while not trial.navigator.arrived:
        assert trial.solves <= 3
        trial.see(BARGE, speckle=rim & (random.random(rim.shape) < 0.3))
        time.sleep(0.02 if trial.navigator.lookout.solve is None else 0.1)
        trial.run(0.5)
    assert trial.room > 2


@pytest.mark.parametrize("shape", [BOOM, shapely.box(160, 55, 180, 75)], ids=["a boom", "on the goal"])
def test_with_no_way_round_it_waits_short_and_says_so_until_the_way_clears(lagoon, shape):
    trial = Watched(lagoon)
    trial.see(shape)
    trial.settle()
    assert "a new obstacle blocks the route" in trial.status().warning
    trial.run(120)
    trial.settle()
    assert (trial.navigator.state, trial.room > 2, trial.solves <= 1) == (State.NO_ROUTE, True, True)
    trial.see()
    trial.settle()
    trial.arrive()
    assert not trial.status().warning


def test_a_gap_of_a_few_cells_that_opens_ends_an_impasse(lagoon):
    def show(cells):
        trial.navigator.lookout.report(read_grid(cells.ravel(), 2, 24, 5.0, Pose.level((130, 0), 0)))
        trial.settle()

    trial, cells = Watched(lagoon), np.full((24, 2), 100)
    show(cells)
    cells[18:22] = 0
    show(cells)
    trial.arrive()


def test_a_solver_that_dies_is_tried_again(lagoon):
    trial = Watched(lagoon)
    trial.see(BARGE)
    while not trial.navigator.lookout.impasse:
        assert not trial.navigator.arrived
        for child in multiprocessing.active_children():
            child.kill()
        time.sleep(0.002)
        trial.step()
    trial.settle()
    trial.run(11)
    trial.settle()
    trial.arrive()
    assert trial.room > 2


def test_blocked_cells_under_the_hull_hold_it_and_are_named(lagoon):
    trial = Watched(lagoon)
    trial.see(shapely.box(0, 0, 200, 120))
    trial.settle()
    trial.run(10)
    assert (trial.navigator.state, trial.status().warning) == (State.NO_ROUTE, "the vehicle is inside a new obstacle")
    trial.see()
    trial.settle()
    trial.arrive()
    trial.see(shapely.box(169, 64, 171, 66))
    trial.settle()
    assert "new obstacle" in trial.status().warning


def test_a_grid_that_forgets_and_turns_it_back_and_forth_is_named(lagoon):
    circling, scales = Circling(), Scales(lagoon.scenario)
    for leg in range(12):
        circling.note_solve(np.array([50.0, 10.0 * leg]), 10.0 * leg, scales)
    assert not circling.warning(120.0)
    for leg in range(12):
        circling.note_solve(np.array([90.0, 40.0 * (leg % 2)]), 120 + 16.0 * leg, scales)
    assert "no progress" in circling.warning(310.0)
    assert not circling.warning(500.0)


def test_a_repeated_goal_that_obstacles_keep_out_of_reach_is_tried_ever_more_seldom(lagoon, monkeypatch):
    monkeypatch.setattr("flow_planner.onboard.navigation.replanning.monotonic", lambda: 0.0)
    trial = Watched(lagoon, {"start_enabled": False}, velocity_reference="ground")
    for corner in range(5):
        trial.see(shapely.box(185, 0, 187, 120), shapely.box(corner, 110, corner + 2, 112))
        trial.navigator.go_to((195, 60))
        trial.settle()
    assert (trial.solves, "(195, 60) is refused" in trial.status().warning) == (2, True)


def test_water_that_clears_is_used_again(lagoon):
    trial = Watched(lagoon, {"start_enabled": False}, velocity_reference="ground")
    before = trial.navigator.forecast().time
    trial.see(shapely.box(95, 10, 105, 105))
    trial.settle()
    assert trial.navigator.forecast().time > 1.1 * before
    trial.see()
    trial.settle()
    assert trial.navigator.forecast().time == pytest.approx(before, rel=0.01)


def test_a_new_goal_and_a_promise_allow_for_what_has_been_seen(lagoon):
    trial = Watched(lagoon)
    trial.step()
    trial.navigator.request(Tradeoff("deadline", 1e4), trial.now)
    trial.see(BARGE)
    trial.navigator.go_to((85, 78))
    trial.settle()
    assert trial.status().values["tradeoff"] == str(Tradeoff("deadline", 1e4))
    trial.arrive()
    assert (trial.solves, trial.room > 2) == (1, True)
    trial.navigator.go_to((74, 70))
    assert "inside an obstacle" in trial.status().warning


def test_a_newer_file_does_not_forget_what_has_been_seen(lagoon, tmp_path):
    lagoon.save(file := tmp_path / "newer.npz")
    trial = Watched(lagoon)
    trial.see(BARGE)
    trial.settle()
    trial.navigator.files.request("policy_file", str(file))
    while "accepted" not in trial.navigator.files.last_request:
        assert not trial.navigator.files.warning
        time.sleep(0.02)
        trial.step()
    trial.settle()
    trial.arrive()
    assert trial.room > 1


def test_a_grid_is_placed_by_its_origin_and_blocks_from_50():
    grid = read_grid([-1, 49, 50, 0, 0, 100], 3, 2, 2.0, Pose.level((10, 20), math.pi / 2))
    places = np.array([(9, 21), (9, 23), (9, 25), (7, 21), (7, 25)], float)
    assert grid.contains(places).tolist() == [False, False, True, False, True]
    assert read_grid([0, -1], 2, 1, 1.0, Pose.level((0, 0), 0)) is None
