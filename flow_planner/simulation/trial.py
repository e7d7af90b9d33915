"""The results of simulating a policy in each member of an ensemble."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flow_planner.model.obstacles import Obstacle
from flow_planner.policy.policy import Policy, Route


class Member(NamedTuple):
    """The simulated voyage in one member of an ensemble.

    Attributes:
        name: The member's name.
        outcome: "arrived", "late", "collided", "in closed water", "left the data", "no route", "stuck" or
            "could not hold station".
        route: The trajectory.
        beyond_data: With `missing="still"`, the seconds spent outside the area that the file covers.
        in_gaps: With `missing="still"`, the seconds spent among missing samples.
    """

    name: str
    outcome: str
    route: Route
    beyond_data: float = 0.0
    in_gaps: float = 0.0

    @property
    def arrived(self) -> bool:
        """Whether it reached the goal, and by any `goal.by`."""
        return self.route.arrived

    @property
    def time(self) -> float:
        """The seconds to the goal; infinite unless it arrived."""
        return float(self.route.times[-1]) if self.arrived else math.inf

    @property
    def energy(self) -> float:
        """The energy to the goal in J; infinite unless it arrived."""
        return float(self.route.energies[-1]) if self.arrived else math.inf

    @property
    def is_covered(self) -> bool:
        """Whether the data spans the whole flight, in time and in space."""
        return not (self.route.past_forecast or self.beyond_data)


class Spread(NamedTuple):
    """Statistics of a time in s or an energy in J over all the members. One that did not arrive counts as infinite.

    Attributes:
        least: The minimum.
        median: The median.
        most: The maximum.
    """

    least: float
    median: float
    most: float

    @classmethod
    def of(cls, costs: list[float]) -> "Spread":
        """Return the statistics of some costs.

        Args:
            costs: A time or an energy for each member.
        """
        return cls(min(costs), float(np.median(costs)), max(costs))


@dataclass(frozen=True, eq=False)
class Trial:
    """The result of `fly_against`: one policy, simulated in each member of an ensemble.

    Attributes:
        policy: The policy that was simulated.
        members: The voyage in each member.
        wanted: The fraction of the members that must succeed for the trial to pass.
        deadline: The time allowed, in seconds from leaving, or None.
        energy_budget: The energy allowed, in J, or None.
        left: The time of leaving, in seconds on the scenario's clock.
        date: The same time in seconds from 1970, or None if it is not known.
        reading: In words, which flow terms the file replaced, and which of its times and depths were used.
        land: The obstacles that the first member's missing data imply.
        tradeoffs: With a deadline or budget, the trial of every policy that was considered.
    """

    policy: Policy
    members: tuple[Member, ...]
    wanted: float
    deadline: float | None = None
    energy_budget: float | None = None
    left: float = 0.0
    date: float | None = None
    reading: str = ""
    land: tuple[Obstacle, ...] = field(default=(), repr=False)
    tradeoffs: tuple["Trial", ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        return f"<Trial of {self.policy!r}: {self.successes} of {len(self.members)} members succeed>"

    def succeeds(self, member: Member) -> bool:
        """Return whether a member arrived within the deadline or budget, with data along its whole route.

        Args:
            member: One of `members`.
        """
        limits = (member.time, self.deadline), (member.energy, self.energy_budget)
        return member.arrived and member.is_covered and all(most is None or cost <= most for cost, most in limits)

    @property
    def successes(self) -> int:
        """The number of members that succeed."""
        return sum(map(self.succeeds, self.members))

    @property
    def share(self) -> float:
        """The fraction of the members that succeed, from 0 to 1."""
        return self.successes / len(self.members)

    @property
    def passed(self) -> bool:
        """Whether `share` is at least `wanted`."""
        return self.share >= self.wanted - 1e-9

    @property
    def time(self) -> Spread:
        """The least, median and most time over the members, in s."""
        return Spread.of([member.time for member in self.members])

    @property
    def energy(self) -> Spread:
        """The least, median and most energy over the members, in J."""
        return Spread.of([member.energy for member in self.members])
