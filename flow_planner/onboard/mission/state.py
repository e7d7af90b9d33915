"""The mission: one frozen state, and the one function that changes it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from flow_planner.model import checks
from flow_planner.model.frame import Origin
from flow_planner.model.places import show_place
from flow_planner.onboard.alerts import Code, Refusal
from flow_planner.onboard.events import (
    BatteryRecord,
    Canceled,
    Enabled,
    GoalOrdered,
    GoalRefused,
    Order,
    TradeoffOrdered,
)
from flow_planner.policy.tradeoff import BUDGETS, Tradeoff


class Budget(NamedTuple):
    """A `deadline` in seconds or an `energy_budget` in joules, and how much of it has been spent."""

    kind: str
    limit: float
    spent: float = 0.0

    @property
    def left(self) -> float:
        """What may still be spent."""
        return self.limit - self.spent

    def __str__(self) -> str:
        return f"the deadline of {self.limit:g} s" if self.kind == "deadline" else f"the budget of {self.limit:g} J"


@dataclass(frozen=True)
class Mission:
    """All that the vehicle has been told, and how far it has got."""

    order: Order | None  # In force. With none, the vehicle is idle.
    tradeoff: Tradeoff  # A weight or a preset. It applies whenever there is no budget.
    enabled: bool = True
    requested: Order | None = None  # Takes the place of `order` once it has a route.
    arrived: bool = False
    budget: Budget | None = None
    refusal: Refusal | None = None  # Stands until the next order.
    is_pose_suspect: bool = False  # The vehicle is stopped for that.
    pause_cause: str = ""  # Why the node paused itself at its start.
    stayed: float = 0.0  # Seconds of the stay at this leg's stop.
    returning: Code | None = None  # Why `order` is the way home.
    proposed: Order | None = None  # Takes the place of the way home, if the battery can afford it.
    battery: BatteryRecord | None = None

    @property
    def is_staying(self) -> bool:
        """Whether the vehicle is at one of the scenario's stops, and has yet to leave."""
        return (
            self.arrived and self.requested is None and bool(self.order and self.order.names and self.order.legs_left)
        )

    @property
    def is_under_orders(self) -> bool:
        """Whether there is still somewhere to go."""
        return self.wanted is not None and (not self.arrived or self.is_staying)

    @property
    def wanted(self) -> Order | None:
        """The newest order that has not been refused."""
        return self.requested or self.order

    @property
    def legs_left(self) -> int:
        """How many legs follow the one that is wanted now."""
        return self.wanted.legs_left if self.wanted else 0

    @property
    def active_tradeoff(self) -> Tradeoff:
        """The budget, or else the weight or preset."""
        return Tradeoff(self.budget.kind, self.budget.limit) if self.budget else self.tradeoff


class GoalPlanned(NamedTuple):
    """An order has a route. It `is_elsewhere` unless it only follows a goal that moves a little."""

    order: Order
    is_elsewhere: bool


class Arrived(NamedTuple):
    """The vehicle has reached the goal, or is no longer there."""

    is_there: bool


class Stayed(NamedTuple):
    """More of a stay has been spent, after which it `is_over` or not."""

    seconds: float
    is_over: bool


class TurnedHome(NamedTuple):
    """The `order` to sail home takes the place of any other."""

    order: Order
    cause: Code


class GoalAfforded(NamedTuple):
    """The battery is enough for the order that was proposed."""

    order: Order


class Spent(NamedTuple):
    """Time has passed."""

    seconds: float
    joules: float


class PoseJudged(NamedTuple):
    """A warning about the pose now stops the vehicle, or no longer does."""

    is_suspect: bool


MissionEvent = (
    GoalOrdered
    | GoalPlanned
    | GoalRefused
    | Arrived
    | Canceled
    | Enabled
    | TradeoffOrdered
    | Spent
    | PoseJudged
    | Stayed
    | TurnedHome
    | GoalAfforded
    | BatteryRecord
)


def step(mission: Mission, event: MissionEvent, origin: Origin | None = None) -> Mission:
    """Return the state that follows an event. What it has `requested` is for the planner to solve."""
    mission = _refused(mission, event, origin) if isinstance(event, GoalRefused) else _changed(mission, event)
    is_held = mission.is_staying and not (isinstance(event, Stayed) and event.is_over)
    if mission.arrived and mission.requested is None and (order := mission.order) and order.legs_left and not is_held:
        return replace(mission, requested=order._replace(leg=order.leg + 1))
    return mission


def _changed(mission: Mission, event: MissionEvent) -> Mission:
    budget = mission.budget
    match event:
        case GoalOrdered(order) if order == mission.order:
            return replace(mission, requested=None, proposed=None, refusal=None)
        case GoalOrdered(order) if mission.returning:
            return replace(mission, proposed=order)
        case GoalAfforded(order):
            return _changed(replace(mission, returning=None, proposed=None), GoalOrdered(order))
        case TurnedHome(order, cause):
            cause = "low_battery" if mission.returning == "low_battery" else cause
            given_up = _changed(replace(mission, returning=None, proposed=None), Canceled())
            return replace(given_up, order=order, returning=cause)
        case GoalOrdered(order) if order.action:  # An action that fails must not leave an older voyage running.
            return replace(mission, order=None, requested=order, arrived=False, refusal=None)
        case GoalOrdered(order):
            return replace(mission, requested=order, refusal=None)
        case GoalPlanned(order, is_elsewhere):
            # A missed deadline says nothing of another voyage, but spent energy stays spent.
            has_lapsed = is_elsewhere and budget is not None and budget.kind == "deadline" and budget.left < 0
            requested = None if order == mission.requested else mission.requested
            budget = None if has_lapsed else budget
            return replace(mission, order=order, requested=requested, arrived=False, budget=budget, stayed=0.0)
        case Stayed(seconds):
            return replace(mission, stayed=mission.stayed + seconds)
        case BatteryRecord():
            return replace(mission, battery=event)
        case Arrived(is_there):
            is_over = is_there and not (mission.order and mission.order.legs_left)
            returning = None if is_there and mission.returning == "return_requested" else mission.returning
            return replace(mission, arrived=is_there, budget=None if is_over else budget, returning=returning)
        case Canceled() if mission.proposed or (mission.returning == "low_battery" and not mission.arrived):
            return replace(mission, proposed=None)
        case Canceled():
            idle = replace(mission, order=None, requested=None, arrived=False, budget=None, refusal=None)
            return replace(idle, stayed=0.0, returning=None)
        case Enabled(True):
            arrived = mission.arrived and mission.enabled
            return replace(mission, enabled=True, arrived=arrived, refusal=None, pause_cause="")
        case Enabled():
            return replace(mission, enabled=False, refusal=None)
        case TradeoffOrdered(tradeoff) if tradeoff.kind in BUDGETS:
            return replace(mission, budget=Budget(tradeoff.kind, tradeoff.value), refusal=None)
        case TradeoffOrdered(tradeoff):
            return replace(mission, tradeoff=tradeoff, budget=None, refusal=None)
        case Spent(seconds, joules) if budget:
            spent = budget.spent + (seconds if budget.kind == "deadline" else joules)
            return replace(mission, budget=budget._replace(spent=max(spent, 0.0)))
        case PoseJudged(is_suspect):
            return replace(mission, is_pose_suspect=is_suspect)
    return mission


def _refused(mission: Mission, event: GoalRefused, origin: Origin | None) -> Mission:
    """After a single goal from a topic, the old one stands. An action or a list that fails leaves the vehicle idle."""
    (code, reason), order = event
    position = order.position if order and all(abs(x) <= checks.LARGEST for x in order.position) else None
    goal = f"the goal {show_place(origin, position)}" if position else "the new goal"
    verdict = "is given up" if order and order == mission.order else "is refused"
    if mission.returning or (order and order == mission.proposed):
        mission = replace(mission, proposed=None if order == mission.proposed else mission.proposed)
    elif order and not order.is_plain:
        mission = _changed(mission, Canceled())
    elif order == mission.requested:
        mission = replace(mission, requested=None)
    warning = f"{goal} {verdict}{', and the old one stands' if mission.wanted else ''}: {reason}"
    action, stop = (order.action, order.stop) if order else (0, 0)
    return replace(mission, refusal=Refusal(code, reason, warning, position, action, stop))
