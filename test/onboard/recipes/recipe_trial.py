"""A navigator with the settings of a shipped file, steering a hull through the model of a stack."""

import math
from pathlib import Path

import numpy as np
import yaml
from sea_trial import SeaTrial
from stack_models import TICK, Hull

from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.onboard.status import State

CONFIG = Path(__file__).parents[3] / "config"
RECIPES = sorted(file.stem for file in CONFIG.glob("*.yaml") if file.stem != "planner")
POSE_DELAY, POSE_NOISE = 0.1, 0.03
# What MAVROS states: the receiver's accuracy in metres, and its own default of one radian for any attitude.
MAVROS_UNCERTAINTY = Uncertainty(0.7, 1.0)


def parameters(recipe, node="flow_planner"):
    sections = yaml.safe_load((CONFIG / f"{recipe}.yaml").read_text())
    return {name.removeprefix("/**/"): section for name, section in sections.items()}[node]["ros__parameters"]


class StackVessel:
    """A hull under a stack, in the place of the simulator's vessel."""

    velocity, yaw_rate = None, 0.0

    def __init__(self, hull, stack, is_heard):
        self.hull, self.stack, self.is_heard = hull, stack, is_heard
        self.time, self.track, self._random = 0.0, [], np.random.default_rng(0)

    def measured_pose(self):
        position = self.hull.position
        return Pose.level(position + self._random.normal(0, POSE_NOISE, len(position)), self.hull.yaw)

    def command(self, command):
        if self.is_heard:
            self.stack.take(command)

    def advance(self, _, seconds):
        assert seconds == TICK
        self.stack.drive(self.hull)
        self.track.append(self.hull.position)
        self.time += seconds


class Trial(SeaTrial):
    """Poses come at `pose_rate`, late and with noise. `changes` are made to the recipe."""

    def __init__(self, policies, recipe, stack, pose_rate=10, yaw=0.0, **changes):
        given = (parameters(recipe) if recipe else {}) | changes
        given.pop("use_sim_time", None)  # That one is ROS's own.
        self.stack, self.hull = stack, Hull(policies.scenario, yaw)
        vessel = StackVessel(self.hull, stack, given.get("stamped", False) == stack.stamped)
        super().__init__(policies, given, {"pose_rate": pose_rate, "pose_delay": POSE_DELAY - TICK / 2}, vessel=vessel)
        self.stated = MAVROS_UNCERTAINTY if given.get("pose_source") == "gnss" else Uncertainty()

    @property
    def has_touched(self):
        return self.hull.scenario.clearance(self.vessel.track).min() <= 0

    def arrives(self, seconds=120):
        self.run(seconds, until=lambda: self.state is State.ARRIVED)
        return self.state is State.ARRIVED and not self.has_touched

    def straying(self, seconds):
        """Run on, and return the furthest that the hull gets from the goal's centre, in the goal's radii."""
        goal, begun = self.hull.scenario.goal, len(self.vessel.track)
        self.run(seconds)
        return max(math.dist(place, goal.position) for place in self.vessel.track[begun:]) / goal.radius

    def completes(self, settling=15):
        """Assert that it arrives, settles and holds station, untouched and with no fault or alarm."""
        assert self.arrives(), self.status()
        self.run(settling)
        assert self.straying(30) < 1
        assert not self.has_touched
        assert not self.warnings, self.warnings
        assert not any(state.is_fault for state in self.states)
