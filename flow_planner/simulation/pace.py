"""Choosing rates and timeouts for a simulation, whether its voyage takes a second or a month."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.legs import destinations
from flow_planner.model.scenario import Scenario

MIN_WALL_RATE = 20.0
MAX_WALL_RATE = 200.0
WATCHABLE_SECONDS = 40.0


@dataclass(frozen=True)
class Pace:
    """`rate` steps and commands per simulated second, at `speedup` times the wall clock.

    A scenario whose time runs on or has dates `needs_clock` of its own, even at a speedup of 1.
    """

    rate: float
    speedup: float
    needs_clock: bool = False

    @property
    def has_clock(self) -> bool:
        """Whether the simulator publishes /clock."""
        return self.speedup != 1 or self.needs_clock

    @classmethod
    def at_speedup(cls, scenario: Scenario, speedup: float) -> "Pace":
        """Return the pace for a given speedup. On /clock, a machine that cannot keep up just takes longer."""
        rate = max(needed_rate(scenario), MIN_WALL_RATE / speedup)
        return cls(min(rate, MAX_WALL_RATE) if speedup == 1 else rate, speedup, _has_own_time(scenario))

    @classmethod
    def watchable(cls, scenario: Scenario) -> "Pace":
        """Return the pace at which crossing the domain takes well under a minute."""
        crossing = float(np.linalg.norm(scenario.domain.size)) / scenario.vehicle.top_speed(scenario.dims)
        crossing += sum(stop.stay for stop in scenario.stops) / 2
        return cls.at_speedup(scenario, crossing / WATCHABLE_SECONDS)

    @classmethod
    def brisk(cls, scenario: Scenario) -> "Pace":
        """Return about the quickest pace that two nodes can keep up."""
        rate = needed_rate(scenario)
        return cls(rate, MAX_WALL_RATE / rate, _has_own_time(scenario))

    def planner_parameters(self, pose_delay: float = 0.0, pose_rate: float = 0.0) -> dict[str, Any]:
        """Return the planner's parameters for this pace, and for poses that are as late and as few as given."""
        timeout = max(0.5, 20 / self.rate, 1.5 * pose_delay, 1.5 / pose_rate if pose_rate > 0 else 0.0)
        return {"rate": self.rate, "odom_timeout": timeout, "use_sim_time": self.has_clock}

    def simulator_parameters(self) -> dict[str, Any]:
        """Return the simulator's parameters for this pace."""
        timeout = max(1.0, 20 / self.rate)
        waits = {"lockstep": 2, "wait_for_command": True, "publish_clock": self.has_clock}
        return {"rate": self.rate, "speedup": self.speedup, "command_timeout": timeout, **waits}


def _has_own_time(scenario: Scenario) -> bool:
    return scenario.runs_on or scenario.epoch is not None


def needed_rate(scenario: Scenario) -> float:
    """Return the commands per second at which one step is small beside the goal, the domain and the hull."""
    flow = scenario.peak_flow(lattice(scenario, 12))
    diagonal = float(np.linalg.norm(scenario.domain.size))
    # Routes thread water that is little wider than the hull.
    hull = (
        max(2 * scenario.vehicle.radius, diagonal / 5000)
        if scenario.obstacles and scenario.vehicle.radius
        else diagonal
    )
    goals = *(each.goal for each in destinations(scenario)), scenario.home_goal or scenario.goal
    smallest = min(goal.radius for goal in goals)
    step = min(smallest / 4, diagonal / 800, hull)
    return float((scenario.vehicle.top_speed(scenario.dims) + flow) / step)


def lattice(scenario: Scenario, count: int) -> Array:
    """Return the centres of near-square cells that tile the domain, `count` along its longest side."""
    domain = scenario.domain
    counts = np.maximum(np.round(count * domain.size / domain.size.max()), 1).astype(int)
    return domain.lower + (np.indices(tuple(counts)).reshape(domain.dims, -1).T + 0.5) * domain.size / counts
