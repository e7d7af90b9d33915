import math
import multiprocessing
import time

import numpy as np
import pytest
import shapely
from sea_trial import SeaTrial

from flow_planner.onboard.estimation.obstacle_grid import ObstacleGrid
from flow_planner.onboard.events import GridMeasured, GridUnusable, GridUpdated, GridUpdatesUnread
from flow_planner.onboard.monitors.progress import DetourCounter
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.status import State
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
        self.send(GridMeasured(cells.ravel(), 200, 120, 1.0, Pose.level((0, 0), 0), self.now))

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
        return sum(notice.text.startswith(("Solving for", "Planning for")) for notice in self.navigator.log)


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
    monkeypatch.setattr(trial.navigator.planner.service, "poll", lambda *_: None)
    trial.see(BARGE)
    trial.wait(lambda: Purpose.DETOUR in trial.jobs)
    assert trial.state is State.NAVIGATING
    trial.run(120)
    assert trial.state is State.SOLVING
    assert 2 < trial.room < 40
    monkeypatch.undo()
    trial.settle()
    trial.arrive()
    assert trial.room > 2


def test_grids_that_change_nothing_that_matters_start_no_solve(lagoon):
    trial, random = Watched(lagoon), np.random.default_rng(0)
    island = shapely.Point(100, 52).buffer(17.5)
    while not trial.navigator.mission.arrived:
        corner = random.uniform((0, 100), (60, 115))
        trial.see(island, shapely.box(*corner, *corner + 4))
        trial.settle()
        trial.run(2)
    assert (trial.solves, trial.warnings) == (0, {})


def test_a_stream_with_flickering_edges_does_not_starve_the_solve(lagoon):
    trial, random = Watched(lagoon), np.random.default_rng(0)
    rim = shapely.contains_xy(BARGE.buffer(1), *CENTRES.T).T
    while not trial.navigator.mission.arrived:
        assert trial.solves <= 3
        trial.see(BARGE, speckle=rim & (random.random(rim.shape) < 0.3))
        time.sleep(0.1 if Purpose.DETOUR in trial.jobs else 0.02)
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
    assert (trial.state, trial.room > 2, trial.solves <= 1) == (State.NO_ROUTE, True, True)
    trial.see()
    trial.settle()
    trial.arrive()
    assert not trial.status().warning


def test_a_gap_of_a_few_cells_that_opens_ends_the_wait_for_a_way_round(lagoon):
    def show(cells):
        trial.send(GridMeasured(cells.ravel(), 2, 24, 5.0, Pose.level((130, 0), 0), trial.now))
        trial.settle()

    trial, cells = Watched(lagoon), np.full((24, 2), 100)
    show(cells)
    cells[18:22] = 0
    show(cells)
    trial.arrive()


def test_a_solver_that_dies_is_tried_again(lagoon):
    trial = Watched(lagoon)
    trial.see(BARGE)
    while not trial.navigator.planner.obstacles.detour_failure:
        assert not trial.navigator.mission.arrived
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
    assert (trial.state, trial.status().warning) == (State.NO_ROUTE, "the vehicle is inside a new obstacle")
    trial.see()
    trial.settle()
    trial.arrive()
    trial.see(shapely.box(169, 64, 171, 66))
    trial.settle()
    assert "new obstacle" in trial.status().warning


def test_a_grid_that_forgets_and_turns_it_back_and_forth_is_named(lagoon):
    counter = DetourCounter(Scales(lagoon.scenario))
    for leg in range(12):
        counter.count(np.array([50.0, 10.0 * leg]), 10.0 * leg)
    assert not counter.is_circling(120.0)
    for leg in range(12):
        counter.count(np.array([90.0, 40.0 * (leg % 2)]), 120 + 16.0 * leg)
    assert counter.is_circling(310.0)
    assert not counter.is_circling(500.0)


def test_a_repeated_goal_that_obstacles_keep_out_of_reach_is_tried_ever_more_seldom(lagoon, monkeypatch):
    monkeypatch.setattr("flow_planner.onboard.planning.replanner.monotonic", lambda: 0.0)
    trial = Watched(lagoon, {"start_enabled": False}, velocity_reference="ground")
    for corner in range(5):
        trial.see(shapely.box(185, 0, 187, 120), shapely.box(corner, 110, corner + 2, 112))
        trial.go_to((195, 60))
        trial.settle()
    assert (trial.solves, "(195, 60) is refused" in trial.status().warning) == (2, True)


def test_water_that_clears_is_used_again(lagoon):
    trial = Watched(lagoon, {"start_enabled": False}, velocity_reference="ground")
    before = trial.value("time_remaining")
    trial.see(shapely.box(95, 10, 105, 105))
    trial.settle()
    assert trial.value("time_remaining") > 1.1 * before
    trial.see()
    trial.settle()
    assert trial.value("time_remaining") == pytest.approx(before, rel=0.01)


def test_a_new_goal_and_a_deadline_allow_for_what_has_been_seen(lagoon):
    trial = Watched(lagoon)
    trial.step()
    trial.ask("deadline", 1e4)
    trial.see(BARGE)
    trial.go_to((85, 78))
    trial.settle()
    assert trial.value("tradeoff") == str(Tradeoff("deadline", 1e4))
    trial.arrive()
    assert (trial.solves, trial.room > 2) == (1, True)
    trial.go_to((74, 70))
    assert "inside an obstacle" in trial.status().warning


@pytest.mark.parametrize(("shape", "is_solved"), [(BARGE, True), (shapely.box(5, 100, 9, 104), False)])
def test_a_newer_file_never_steers_through_what_has_been_seen(lagoon, tmp_path, shape, is_solved):
    def stand():
        trial.stand()
        route = trial.navigator.selection.route(trial.navigator.position, 0.0)
        assert shapely.LineString(route.positions).distance(shape) > 3

    lagoon.save(file := tmp_path / "newer.npz")
    trial = Watched(lagoon)
    trial.see(shape)
    trial.settle()
    trial.take_file(file, step=stand)
    assert trial.value("last_file_request").startswith("accepted")
    assert len(trial.navigator.scenario.obstacles) == len(lagoon.scenario.obstacles) + is_solved
    trial.settle()
    trial.arrive()
    assert trial.room > 2


def test_a_grid_is_placed_by_its_origin_blocks_from_50_and_takes_updates():
    grid, places = ObstacleGrid(), np.array([(9, 21), (9, 23), (9, 25), (7, 21), (7, 25)], float)
    grid.take(GridMeasured([-1, 49, 50, 0, 0, 100], 3, 2, 2.0, Pose.level((10, 20), math.pi / 2), 1.0), 0.0)
    first = grid.raster
    assert first.contains(places).tolist() == [False, False, True, False, True]
    grid.take(GridUpdated([100, 0], 2, 1, 1, 0, 2.0), 1.0)
    assert grid.raster.contains(places).tolist() == [False, True, False, False, True]
    assert first.contains(places[2:3])  # A solve may be reading it.
    grid.take(GridUpdated([0] * 6, 3, 2, 0, 0, 3.0), 2.0)
    assert grid.raster is None
    grid.take(GridUpdated([100], 1, 1, 0, 1, 4.0), 3.0)
    assert grid.raster.contains(places).tolist() == [False, False, False, True, False]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (GridUpdated([0, 0], 2, 1, 1, 0, 2.0), "outside its grid"),
        (GridUpdated([0], 1, 1, -1, 0, 2.0), "outside its grid"),
        (GridUpdated([0], 2, 1, 0, 0, 2.0), "1 cells, not 2 by 1"),
        (GridUnusable("no transform"), "no transform"),
    ],
)
def test_after_a_message_that_is_refused_the_old_grid_stands_and_takes_no_updates(event, words):
    grid = ObstacleGrid()
    grid.take(GridMeasured([100, 0], 2, 1, 1.0, Pose.level((0, 0), 0), 1.0), 0.0)
    grid.take(event, 1.0)
    grid.take(GridUpdated([0], 1, 1, 0, 0, 3.0), 2.0)
    assert (words in grid.refusal, grid.raster.blocked.tolist()) == (True, [[True], [False]])


def test_updates_that_come_before_their_grid_are_applied_to_it_unless_they_are_older():
    grid = ObstacleGrid()
    for column, stamp in ((0, 0.5), (1, 2.0)):
        grid.take(GridUpdated([100], 1, 1, column, 0, stamp), 0.0)
    assert "no whole grid" in grid.refusal
    grid.take(GridMeasured([0, 0], 2, 1, 1.0, Pose.level((0, 0), 0), 1.0), 0.0)
    assert (grid.refusal, grid.raster.blocked.tolist()) == ("", [[False], [True]])


def test_a_map_that_is_repeated_with_one_stamp_is_not_frozen_but_can_stop(lagoon):
    trial = Watched(lagoon)
    for _ in range(20):
        trial.send(clear_grid(5.0))
        trial.run(0.5)
    assert not trial.warnings
    trial.run(3)
    assert trial.value("error_code") == "stale_obstacles"


def clear_grid(stamp, size=1):
    return GridMeasured([0] * size, size, size, 10.0, Pose.level((0, 0), 0), stamp)


@pytest.mark.parametrize("period", [0.1, 3.0])
@pytest.mark.parametrize("fate", ["stopped", "frozen"])
def test_a_stream_of_grids_that_ends_is_named_until_it_is_back_or_withdrawn(lagoon, period, fate):
    def stream(seconds, stamp=lambda: trial.now):
        for _ in range(round(seconds / period)):
            trial.send(clear_grid(stamp()))
            trial.run(period)

    trial = Watched(lagoon, {"start_enabled": False}, velocity_reference="ground")
    stream(15)
    assert not trial.warnings
    for cure in (lambda: stream(period), lambda: trial.send(clear_grid(trial.now, size=0))):
        trial.run(6 * period + 2) if fate == "stopped" else stream(7 * period + 2, lambda: 5.0)
        assert (trial.value("error_code"), fate in trial.status().warning) == ("stale_obstacles", True)
        cure()
        assert trial.value("error_code") == "none"
    trial.run(60)
    assert trial.value("error_code") == "none"


@pytest.mark.parametrize(("count", "period"), [(1, 0), (3, 5), (10, 0.1)], ids=["once", "a few", "a burst"])
def test_a_map_is_no_stream(lagoon, count, period):
    trial = Watched(lagoon)
    for _ in range(count):
        trial.send(clear_grid(trial.now))
        trial.run(period)
    trial.arrive()
    assert not trial.warnings


def test_updates_that_cannot_be_read_are_named_unless_whole_grids_keep_coming(lagoon):
    trial = Watched(lagoon)
    trial.send(clear_grid(trial.now))
    trial.send(GridUpdatesUnread("/costmap_updates"))
    assert "/costmap_updates are not read: install map_msgs" in trial.status().warning
    for _ in range(6):
        trial.run(0.5)
        trial.send(clear_grid(trial.now))
    assert trial.value("error_code") == "none"
