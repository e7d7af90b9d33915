"""Goals that are streamed: with noise, or from something that moves."""

import math

import numpy as np
import pytest
from sea_trial import SeaTrial

from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.status import State

pytestmark = pytest.mark.usefixtures("solutions")
FAST = {"alpha": 1, "rate": 10}
SOLVE_SECONDS = 3.0


class Following(SeaTrial):
    """Sends a goal five times a second. A solve takes the same simulated time on any machine."""

    def __init__(self, source, goal_at, **shared):
        super().__init__(source, FAST, **shared)
        self.goal_at, self.solves, self.held_for = goal_at, {}, 0.0
        poll = self.navigator.planner.service.poll

        def poll_when_due(purpose):
            if purpose is not Purpose.GOAL:
                return poll(purpose)
            job = self.jobs[purpose]
            if self.now < self.solves.setdefault(job, self.now) + SOLVE_SECONDS:
                return None
            self.wait(lambda: job.results, step=lambda: None)
            return poll(purpose)

        self.navigator.planner.service.poll = poll_when_due

    def step(self):
        if round(10 * self.now) % 2 == 0:
            self.go_to(self.goal_at(self.vessel.time))
        super().step()
        self.held_for += 0.1 * (self.state is State.SOLVING)


@pytest.mark.parametrize("drive", [{}, {"drive": "rudder", "min_turn_radius": 4}], ids=["holonomic", "rudder"])
def test_a_noisy_goal_is_solved_once_and_reached(lagoon, drive):
    random, ship = np.random.default_rng(0), np.array([60.0, 100.0])
    trial = Following(lagoon, lambda _: ship + random.normal(0, 0.2, 2), **drive)
    trial.arrive(60)
    assert math.dist(trial.vessel.position, ship) < 3.6
    trial.run(20)
    trial.navigator.close()
    assert (len(trial.solves), trial.held_for < SOLVE_SECONDS + 0.3, trial.warnings) == (1, True, {})


def test_a_goal_that_moves_slowly_is_followed_with_hardly_a_stop(lagoon):
    def ship(time):
        return np.array([90.0, 100.0]) + 0.3 * time * np.array([1, 0])

    trial = Following(lagoon, ship)
    trial.arrive(60)
    trial.navigator.close()
    assert math.dist(trial.vessel.position, ship(trial.vessel.time)) < 3.2
    assert (trial.held_for < SOLVE_SECONDS + 1, trial.warnings) == (True, {})


def test_arrival_is_at_the_newest_goal_and_not_the_one_that_was_solved(lagoon):
    trial, goal = SeaTrial(lagoon, FAST, {"start": (150, 65)}), (171.4, 65)
    trial.go_to(goal)
    trial.arrive()
    assert (math.dist(trial.vessel.position, goal) <= 3, trial.value("goal")) == (True, "(171.4, 65)")
    assert "Planning" not in trial.said


def test_a_goal_that_never_stays_long_enough_to_be_solved_is_named(lagoon):
    trial = Following(lagoon, lambda time: (60, 100) if round(5 * time) % 2 else (60, 20))
    trial.run(2)
    trial.navigator.close()
    assert (trial.state, trial.value("error_code")) == (State.SOLVING, "goal_unsteady")


@pytest.mark.parametrize(("deviation", "code"), [(5, "none"), (100, "goal_uncertain"), (math.inf, "goal_uncertain")])
def test_a_goal_that_is_hugely_uncertain_is_refused(lagoon, deviation, code):
    trial = SeaTrial(lagoon, FAST)
    trial.go_to((60, 100), deviation)
    assert (trial.navigator.mission.requested is None) == (code != "none")
    trial.step()
    trial.navigator.close()
    assert trial.value("error_code") == code
