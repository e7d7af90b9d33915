"""What a program that waits for a voyage or a path is told."""

import math

import numpy as np
import pytest
from pond_fixtures import CUT_OFF, GOAL, ISLAND, START
from sea_trial import SeaTrial

from flow_planner.onboard.actions import PathAction, VoyageAction
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.events import Canceled, GridMeasured
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.status import State

pytestmark = pytest.mark.usefixtures("solutions")
NEAR, SOUTH, EAST = (8.0, 8.0), (12.0, 4.0), (16.0, 6.0)


class Client(SeaTrial):
    """Polls its actions after each cycle, as the node does."""

    def __init__(self, source, **planner):
        super().__init__(source, {"alpha": 1, **planner})
        self.results, self.feedback, self.track = {}, [], []

    def begin(self, *stops, **options):
        self.results[action := VoyageAction(self.navigator, self.now, stops, **options)] = None
        return action

    def find_path(self, goal, start=None):
        self.results[action := PathAction(self.navigator, goal, start)] = None
        return action

    def step(self):
        super().step()
        self.track.append(self.vessel.position)
        for action in [action for action, result in self.results.items() if result is None]:
            self.results[action] = action.poll()
            if isinstance(action, VoyageAction) and not self.results[action]:
                self.feedback += filter(None, [action.feedback()])

    def result(self, action):
        while self.results[action] is None:
            assert self.vessel.time < 600
            self.finish_solving() if self.state is State.SOLVING or isinstance(action, PathAction) else self.step()
        return self.results[action]

    def code(self, action):
        failure = self.result(action).failure
        return failure and failure.code


def test_a_voyage_succeeds_on_arrival_and_its_feedback_counts_down(pond):
    client = Client(pond)
    assert client.code(client.begin(GOAL)) is None
    assert math.dist(client.vessel.position, GOAL) <= 1
    first, distances = client.feedback[0], [each.distance_left for each in client.feedback]
    assert first.time_left == pytest.approx(client.vessel.time, rel=0.03)
    assert first.distance_left == pytest.approx(np.linalg.norm(np.diff(client.track, axis=0), axis=1).sum(), rel=0.03)
    assert (distances == sorted(distances, reverse=True), distances[-1] < 1.5) == (True, True)


def test_the_same_goal_again_is_a_new_voyage_for_a_vehicle_that_has_drifted_off(pond):
    client = Client(pond, hold_at_goal=False)
    client.result(client.begin(GOAL))
    client.run(10)
    assert client.code(client.begin(GOAL)) is None
    assert math.dist(client.vessel.position, GOAL) <= 1


def test_a_list_is_sailed_in_order_from_its_index_and_round_again(pond):
    client, stops = Client(pond), (NEAR, SOUTH, EAST)
    result = client.result(client.begin(*stops, first=1, laps=2))
    visits = [index for place in client.track for index, stop in enumerate(stops) if math.dist(place, stop) <= 1]
    assert [index for index, before in zip(visits, [None, *visits], strict=False) if index != before][-5:] == [
        1,
        2,
        0,
        1,
        2,
    ]
    assert (result.failure, result.stop) == (None, 2)
    assert client.feedback[0].distance_left > math.dist(START, SOUTH) + 20
    assert [each.stop for each in client.feedback][:: len(client.feedback) - 1] == [1, 2]


def test_the_state_says_arrived_only_at_the_end_of_a_list(pond):
    client = Client(pond)
    action = client.begin(NEAR, NEAR, SOUTH)
    client.wait(lambda: client.state is State.ARRIVED)
    assert (client.results[action].failure, math.dist(client.vessel.position, SOUTH) <= 1) == (None, True)


@pytest.mark.parametrize(
    ("stops", "code", "stop", "moves"),
    [
        ((ISLAND,), "goal_occupied", 0, False),
        ((NEAR, (50.0, 5.0)), "goal_outside_domain", 1, False),
        ((NEAR, Failure("no_transform", "why")), "no_transform", 1, False),
        ((), "invalid_goal", 0, False),
        ((CUT_OFF,), "no_route", 0, False),
        ((NEAR, CUT_OFF, SOUTH), "no_route", 1, True),
    ],
)
def test_a_voyage_that_fails_names_the_stop_and_leaves_the_vehicle_idle(pond, stops, code, stop, moves):
    client = Client(pond)
    result = client.result(client.begin(*stops))
    client.run(5)
    assert (result.failure.code, result.stop, client.state, client.value("error_code")) == (
        code,
        stop,
        State.IDLE,
        code,
    )
    assert math.dist(client.vessel.position, NEAR if moves else START) < 1.6


def test_a_newer_goal_preempts_unless_it_came_by_topic_and_is_refused(pond):
    client = Client(pond)
    first = client.begin(GOAL)
    client.run(1)
    second = client.begin(SOUTH)
    assert client.code(first) == "preempted"
    first.cancel()
    client.finish_solving()
    client.go_to(CUT_OFF)
    client.finish_solving()
    assert client.code(second) is None
    third = client.begin(GOAL)
    client.finish_solving()
    client.go_to(NEAR)
    assert client.code(third) == "preempted"
    client.navigator.close()


@pytest.mark.parametrize("holds", [True, False])
def test_a_cancel_leaves_it_idle_as_at_a_goal(pond, holds):
    client = Client(pond, hold_at_goal=holds)
    action = client.begin(GOAL)
    client.run(3)
    client.send(Canceled())
    place = client.vessel.position
    assert client.code(action) == "canceled"
    client.run(10)
    assert (client.state, client.command.is_zero) == (State.IDLE, not holds)
    assert client.value("error_code") == ("none" if holds else "collision_risk")  # It drifts towards the edge.
    assert (math.dist(place, client.vessel.position) < 0.6) == holds


def test_a_deadline_holds_for_the_whole_of_a_list(pond):
    client = Client(pond, alpha=0)
    action = client.begin(NEAR, GOAL)
    client.finish_solving(client.stand)
    assert "the rest of the mission" in client.ask("deadline", 35)
    assert client.code(action) is None
    assert (30 < client.vessel.time <= 35, client.warnings, client.value("tradeoff")) == (True, {}, "alpha 0")


def test_a_preempted_list_does_not_return_when_its_solve_ends(pond):
    client = Client(pond)
    action = client.begin((6.0, 26.0), SOUTH)
    client.step()
    client.go_to((3.5, 27.5))  # Near the first stop, but beyond the wall.
    client.finish_solving()
    client.step()
    assert (client.code(action), client.navigator.mission.wanted, client.state) == ("preempted", None, State.IDLE)


def test_a_pose_that_jumps_into_the_goal_is_no_success(pond):
    client = Client(pond, hold_at_goal=False)
    action = client.begin(GOAL)
    client.run(2)
    offset = np.append(GOAL - client.vessel.position, 0)
    client.distort = lambda pose: Pose(pose.position + offset, pose.axes)
    assert client.code(action) == "pose_jump"


def test_a_path_is_not_answered_from_obstacles_that_have_gone(pond):
    client = Client(pond)
    free = client.result(client.find_path(GOAL, (26.0, 15.0))).route
    client.send(GridMeasured([100] * 12, 1, 12, 1.0, Pose.level((29, 9), 0), 1.0))
    client.wait(lambda: client.navigator.planner.plan.obstacles)
    client.send(Canceled())
    client.send(GridMeasured([], 0, 0, 1.0, Pose.level((0, 0), 0), 2.0))
    assert client.result(client.find_path(GOAL, (26.0, 15.0))).route.times[-1] == pytest.approx(
        free.times[-1], rel=0.02
    )
    client.navigator.close()


def test_a_pause_or_a_short_outage_does_not_end_a_voyage_but_a_long_outage_does(pond):
    client = Client(pond)
    action = client.begin(GOAL)
    client.run(6)
    client.vessel.advance, client.sense = (lambda *_: None,) * 2
    client.run(3)
    client.enable(False)
    client.run(60)
    assert client.results[action] is None
    client.enable(True)
    assert client.code(action) == "stale_pose"
    assert client.navigator.mission.wanted is None


def test_a_voyage_that_an_obstacle_blocks_for_good_is_given_up(pond):
    client = Client(pond)
    action = client.begin(GOAL)
    client.step()
    client.send(GridMeasured([100] * 30, 1, 30, 1.0, Pose.level((28, 0), 0), 1.0))
    assert client.code(action) == "route_blocked"
    assert client.vessel.position[0] < 27.6


@pytest.mark.parametrize(("goal", "start"), [(GOAL, None), (SOUTH, (30.0, 25.0))])
def test_a_path_runs_from_start_to_goal_round_what_has_been_seen_and_moves_nothing(pond, goal, start):
    client = Client(pond, start_enabled=False)
    client.vessel.advance = lambda *_: None
    free = client.result(client.find_path(goal, start)).route
    middle = free.positions[len(free.positions) // 4]
    assert math.dist(free.positions[0], start or START) < 1e-6
    assert math.dist(free.positions[-1], goal) <= 1.001
    assert (client.navigator.planner.plan.policies, client.navigator.mission.wanted.position) == (pond, GOAL)
    client.send(GridMeasured([100], 1, 1, 1.0, Pose.level(middle - 0.5, 0), 1.0))
    route = client.result(client.find_path(goal, start)).route
    client.navigator.close()
    assert np.linalg.norm(route.positions - middle, axis=1).min() > 0.85


@pytest.mark.parametrize(
    ("goal", "start", "code"),
    [
        (ISLAND, None, "goal_occupied"),
        ((50.0, 5.0), None, "goal_outside_domain"),
        (GOAL, ISLAND, "vehicle_in_obstacle"),
        (GOAL, (-1.0, 5.0), "vehicle_outside_domain"),
        (GOAL, CUT_OFF, "no_route"),
        (CUT_OFF, None, "no_route"),
    ],
)
def test_a_path_that_cannot_be_found_says_why_and_troubles_no_voyage(pond, goal, start, code):
    client = Client(pond)
    assert client.code(client.find_path(goal, start)) == code
    assert (client.value("error_code"), client.state) == ("none", State.NAVIGATING)


def test_a_newer_path_query_ends_the_last(pond):
    client = Client(pond)
    first, second = client.find_path(SOUTH), client.find_path(GOAL)
    assert (client.code(first), client.code(second)) == ("preempted", None)


def test_an_index_past_the_list_blames_none_of_its_poses(pond):
    client = Client(pond)
    result = client.result(client.begin(NEAR, SOUTH, first=2))
    assert (result.failure.code, result.stop) == ("invalid_goal", 2)
