"""Trying a rudder's next turns in the model, since a policy knows nothing of a turning circle.

The plain law is tried first. If it would come too near an obstacle or circle the goal for ever, the shortest
manoeuvre that cures that is sailed first: hard over to one side, or straight on.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.rudder import HARD_OVER, Caution, Rudder

# Lengths are in turning radii.
STEP, AHEAD, OPEN_WATER = 0.25, 3.0, 6.0
MAX_STEPS, STEPS_A_FLOW = 70, 4
TRIALS_A_SECOND = 100  # They are spread over the commands, so that none is late.
BEND = 0.5  # Radians in the next two radii, from which the vehicle slows.
OPEN_WATER_CAUTION = Caution(0.0, 0.0)


class Manoeuvre(NamedTuple):
    """The rudder's `side`, held for a `length` through the water. With no length, it is the plain law."""

    side: int
    length: float


PLAIN = Manoeuvre(0, 0.0)
MANOEUVRES = [Manoeuvre(side, length) for length in (0.25, 0.5, 1, 1.5, 2.25, 3, 4, 5.5) for side in (0, 1, -1)]


class Situation(NamedTuple):
    """Where the vehicle is, and the velocity that it `wants` at any place, time and flow. No `goal` on station."""

    position: Array
    yaw: float
    time: float
    gain: float
    wants: Callable[[Array, float, Array], Array]
    goal: Goal | None
    berth: float
    clearance: ClearanceMap


class TurnOutcome(NamedTuple):
    """The first two compare as greater for a better one. `room` is the `least` room, up to what is needed."""

    room: float
    settles: bool
    bend: float = 0.0
    least: float = 0.0


class TurnPlanner:
    """Keeps the `manoeuvre` in hand, the `caution` that the way calls for, and whether the vehicle `is_cornered`."""

    def __init__(self, rudder: Rudder, rate: float) -> None:
        self.rudder = rudder
        self._trials = max(round(TRIALS_A_SECOND / rate), 2)
        self.manoeuvre = PLAIN
        self.caution = Caution()
        self.is_cornered = False
        self._untried: list[Manoeuvre] = []
        self._best = TurnOutcome(-math.inf, False), PLAIN
        self._due_at = -math.inf

    @property
    def side(self) -> int | None:
        """Where the rudder is to be held, if anywhere."""
        return self.manoeuvre.side if self.manoeuvre.length > 0 else None

    def sailed(self, metres: float) -> None:
        """Count way made through the water."""
        self.manoeuvre = self.manoeuvre._replace(length=max(self.manoeuvre.length - metres / self.rudder.radius, 0.0))

    def restart(self) -> None:
        """Look again at once, since the vehicle wants something else."""
        self._untried, self._due_at = [], -math.inf

    def review(self, now: Situation, clock: float) -> None:
        """Make the next few trials, if any are due. `clock` is steady seconds."""
        radius, clearance, scenario = self.rudder.radius, now.clearance, now.clearance.scenario
        if not self._untried:
            if clock < self._due_at:
                return
            self._due_at = clock + STEP * radius / scenario.vehicle.top_speed(scenario.dims) / 2
            is_far = now.goal is None or now.goal.gap(now.position) > OPEN_WATER * radius
            if is_far and clearance.has_room(now.position, OPEN_WATER * radius + scenario.solver.margin):
                self.manoeuvre = PLAIN
                self.caution = OPEN_WATER_CAUTION
                self.is_cornered = False
                return
            self._untried = [PLAIN, *([] if self.side is None else [self.manoeuvre]), *MANOEUVRES]
            self._best = TurnOutcome(-math.inf, False), PLAIN
        # A vehicle that is already too near may be asked only to come no nearer.
        room_here = float(clearance.along(np.array([now.position, now.position]))[0])
        needed = min(max(scenario.solver.margin, now.berth) / 2, room_here - abs(room_here) / 10)
        for _ in range(self._trials):
            manoeuvre = self._untried.pop(0)
            outcome = self._try(manoeuvre, now, needed)
            if outcome[:2] == (needed, True):
                return self._settle_on(outcome, manoeuvre, now, needed)
            self.caution = Caution()
            self._best = max(self._best, (outcome, manoeuvre), key=lambda tried: tried[0][:2])
            if not self._untried:
                return self._settle_on(*self._best, now, needed)

    def _settle_on(self, outcome: TurnOutcome, manoeuvre: Manoeuvre, now: Situation, needed: float) -> None:
        self._untried = []
        self.manoeuvre = manoeuvre
        self.is_cornered = outcome.room < min(needed, 0.0)
        radius = self.rudder.radius
        to_go = float(now.goal.gap(now.position)) / radius if now.goal else math.inf
        confined = max(2 - outcome.least / radius, 2 - to_go) if now.goal else 1.0
        ahead = max(outcome.bend / BEND - 1, 1 - to_go / 2)
        self.caution = Caution(*(min(max(share, 0.0), 1.0) for share in (confined, ahead)))

    def _try(self, manoeuvre: Manoeuvre, now: Situation, needed: float) -> TurnOutcome:
        path, bend, settles = self._sail(manoeuvre, now)
        rooms = now.clearance.along(path)
        # Past the first contact, the rooms mean nothing. A later one is better than an earlier.
        touches = np.flatnonzero(rooms < min(needed, 0.0))
        room = min(needed, 0.0) - 1 / (1 + touches[0]) if len(touches) else min(float(rooms.min()), needed)
        return TurnOutcome(room, settles, bend, float(rooms.min()))

    def _sail(self, manoeuvre: Manoeuvre, now: Situation) -> tuple[Array, float, bool]:
        """Return the path, how far it turns in its first two radii, and whether it ends well."""
        radius, goal = self.rudder.radius, now.goal
        path, yaw, time, left = [now.position], now.yaw, now.time, manoeuvre.length
        turned = bend = 0.0
        wanted = np.zeros_like(now.position)
        for step in range(MAX_STEPS):
            here = path[-1]
            if step % STEPS_A_FLOW == 0:
                flow = now.clearance.scenario.flow_at(here, time)
            try:
                # A policy ends at the goal's edge, and the hull carries on.
                wanted = wanted if goal and goal.gap(here) < 0 else now.wants(here, time, flow)
            except NoRouteError:
                if left <= 0:  # While the rudder is held, what was last wanted will do.
                    return np.array([*path, here]), bend, False
            steering = self.rudder.steer(
                wanted, flow, yaw, now.gain, self.caution, manoeuvre.side if left > 0 else None
            )
            seconds = STEP * radius / max(steering.speed, math.hypot(*flow))
            turn = math.copysign(min(abs(steering.yaw_rate), steering.speed / radius), steering.yaw_rate) * seconds
            push = np.array(
                [steering.speed * math.cos(yaw + turn / 2), steering.speed * math.sin(yaw + turn / 2), *wanted[2:]]
            )
            path.append(here + seconds * (push + flow))
            yaw, time, turned = yaw + turn, time + seconds, turned + abs(turn)
            left -= steering.speed * seconds / radius + 1e-9
            bend = max(bend, abs(yaw - now.yaw)) if step * STEP < 2 else bend
            if goal is not None and (entry := _entry(here, path[-1], goal)) is not None:
                return np.array([*path[:-1], entry]), bend, True
            is_steady = left <= 0 and step * STEP >= AHEAD and abs(steering.error) < HARD_OVER
            if is_steady and goal is not None and goal.gap(here) > AHEAD * radius:
                return np.array(path), bend, True
            if turned > 1.25 * math.tau:
                break
        return np.array(path), bend, goal is None


def _entry(start: Array, end: Array, goal: Goal) -> Array | None:
    """Return where a step comes nearest to the goal, if that is well within it."""
    move = end - start
    nearest = start + move * min(max(float((goal.position - start) @ move) / (float(move @ move) + 1e-300), 0.0), 1.0)
    return nearest if math.dist(nearest, goal.position) < 0.8 * goal.radius else None
