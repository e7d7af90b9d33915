"""A mission's legs, each as a scenario with one goal."""

import math
from dataclasses import replace
from typing import NamedTuple

from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.model.stops import Stop


class Destination(NamedTuple):
    """Where a leg ends: a stop, or the goal, which has no `name`. Times are in seconds on the scenario's clock."""

    name: str
    goal: Goal
    stay: float = 0.0
    after: float = -math.inf
    by: float = math.inf

    @classmethod
    def of(cls, scenario: Scenario, stop: Stop | None) -> "Destination":
        """Return a stop of the scenario as a destination; or with None, its goal."""
        if stop is None:
            return cls("", replace(scenario.goal, by=None), by=scenario.due or math.inf)
        after = -math.inf if stop.after is None else scenario.seconds(stop.after)
        by = math.inf if stop.by is None else scenario.seconds(stop.by)
        return cls(stop.name, Goal(stop.position, stop.radius or scenario.goal.radius), stop.stay, after, by)

    @property
    def label(self) -> str:
        """What a message calls it."""
        return f"stop {self.name}" if self.name else "the goal"

    @property
    def has_window(self) -> bool:
        """Whether it limits the time of arrival."""
        return self.after > -math.inf or self.by < math.inf


def destinations(scenario: Scenario) -> list[Destination]:
    """Return the stops as they are listed, and then the goal."""
    return [Destination.of(scenario, stop) for stop in (*scenario.stops, None)]


def towards(scenario: Scenario, goal: Goal) -> Scenario:
    """Return the scenario of a single leg to a goal, in the same water and with the same vehicle."""
    return replace(scenario, goal=goal, stops=(), order="given", battery=None, home=None)
