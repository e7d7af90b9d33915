"""A navigator with the settings of a shipped file, steering a hull through the model of a stack."""

import math
from collections import deque
from pathlib import Path

import numpy as np
import yaml
from stack_models import TICK, Hull

from flow_planner.onboard.navigation import report
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.status import State
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.onboard.settings import PlannerSettings

CONFIG = Path(__file__).parents[3] / "config"
RECIPES = sorted(file.stem for file in CONFIG.glob("*.yaml") if file.stem != "planner")
POSE_DELAY, POSE_NOISE = 0.1, 0.03
# What MAVROS states: the receiver's accuracy in metres, and its own default of one radian for any attitude.
FIX_SPREAD, IMU_SPREAD = 0.7, 1.0


def parameters(recipe, node="flow_planner"):
    sections = yaml.safe_load((CONFIG / f"{recipe}.yaml").read_text())
    return {name.removeprefix("/**/"): section for name, section in sections.items()}[node]["ros__parameters"]


class Trial:
    """Poses come at `pose_rate`, late and with noise. `changes` are made to the recipe."""

    def __init__(self, policies, recipe, stack, pose_rate=10, yaw=0.0, **changes):
        given = (parameters(recipe) if recipe else {}) | changes
        given.pop("use_sim_time", None)  # That one is ROS's own.
        self.navigator = Navigator(policies, PlannerSettings(**given))
        assert self.navigator.settings.rate == 1 / TICK
        self.stack, self.hull = stack, Hull(policies.scenario, yaw)
        self.alarms, self.states, self.track = set(), set(), []
        self._pose_ticks, self._in_transit = round(1 / (pose_rate * TICK)), deque()
        self._random = np.random.default_rng(0)

    @property
    def has_touched(self):
        return self.hull.scenario.clearance(self.track).min() <= 0

    def step(self):
        navigator, now = self.navigator, 1000 + TICK * len(self.track)
        self._sense(now)
        self.command = navigator.step(now)
        if not navigator.is_silent and navigator.settings.stamped == self.stack.stamped:
            self.stack.take(self.command)
        navigator.review()
        self.alarms.update(filter(None, report.alarms(navigator)))
        self.states.add(navigator.state)
        self.stack.drive(self.hull)
        self.track.append(self.hull.position)

    def run(self, seconds, each_tick=lambda: None):
        for _ in range(round(seconds / TICK)):
            each_tick()
            self.step()

    def arrives(self, seconds=120):
        for _ in range(round(seconds / TICK)):
            self.step()
            if self.navigator.state is State.ARRIVED:
                return not self.has_touched
        return False

    def straying(self, seconds):
        """Run on, and return the furthest that the hull gets from the goal's centre, in the goal's radii."""
        goal, begun = self.hull.scenario.goal, len(self.track)
        self.run(seconds)
        return max(math.dist(place, goal.position) for place in self.track[begun:]) / goal.radius

    def completes(self):
        """Assert that it arrives, settles and holds station, untouched and with no fault or alarm."""
        assert self.arrives(), self.navigator.reason
        self.run(15)
        assert self.straying(30) < 1
        assert not self.has_touched
        assert not self.alarms, self.alarms
        assert not any(state.is_fault for state in self.states)

    def _sense(self, now):
        navigator, hull = self.navigator, self.hull
        if len(self.track) % self._pose_ticks == 0:
            noise = self._random.normal(0, POSE_NOISE, len(hull.position))
            self._in_transit.append((now, Pose.level(hull.position + noise, hull.yaw)))
        if self._in_transit and now - self._in_transit[0][0] > POSE_DELAY - TICK / 2:
            stamp, pose = self._in_transit.popleft()
            if navigator.settings.pose_source == "gnss":
                navigator.observe_heading(Pose.level(np.zeros(3), pose.yaw), stamp, now, IMU_SPREAD)
                navigator.observe(Pose.level(pose.position, 0.0), stamp, now, Uncertainty(FIX_SPREAD))
            else:
                navigator.observe(pose, stamp, now)
