"""What water that opens and closes means for the vehicle now: what it waits for, and whether it has been caught."""

import math
from collections.abc import Callable

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.closure_tracker import ClosureTracker
from flow_planner.model.scenario import Scenario
from flow_planner.model.schedule import Closed
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import Scales
from flow_planner.policy.policy import Policy, Route, way_out

# A vehicle begins to wait when the policy asks for less than the first of these shares of its cheapest cruise over
# the ground, and goes on when it asks for more than the second.
STOP_SHARE, GO_SHARE = 0.1, 0.4
# It holds station only in a flow of less than this share of its top speed.
MOST_FLOW = 0.9
# The route is looked at again after this share of the time that it takes, and at least every so many lags.
REVIEW_SHARE, REVIEW_LAGS = 0.02, 10.0
ROUTE_POINTS = 600


class ClosureMonitor:
    """`awaited` is the first closed water on the route, and `caught` any that the hull is in.

    `closing` is what will next close the place of a vehicle that is holding station with nowhere to go.
    `waited_at` is where it last held station for `awaited`.
    """

    def __init__(self, scenario: Scenario, scales: Scales) -> None:
        self.awaited: Closed | None = None
        self.caught: Closed | None = None
        self.closing: Closed | None = None
        self.waited_at: Array | None = None
        self._scales = scales
        self._tracker = ClosureTracker(scenario)
        self._policy: Policy | None = None
        self._route_due = self._closing_due = -math.inf

    def locate(self, scenario: Scenario, now: VehicleState | None) -> None:
        """Find out whether the hull is in closed water."""
        if scenario is not self._tracker.scenario:
            self._tracker = ClosureTracker(scenario)
        self.caught = now and self._tracker.closed_at(now.position, now.time)
        if self.awaited and now and now.time >= self.awaited.until:
            self.awaited, self._route_due = None, -math.inf

    def review_route(self, policy: Policy | None, route: Callable[[], Route], now: VehicleState) -> None:
        """Look along the route from time to time. With no `policy`, the vehicle has none."""
        schedule, is_same = self._tracker.scenario.schedule, policy is self._policy
        self._policy = policy
        if policy is None or not schedule:
            self.awaited = None
        elif not (is_same and now.clock < self._route_due):
            ahead = route()
            self.awaited = schedule.first_closed(ahead.positions, now.time, ROUTE_POINTS) if ahead.arrived else None
            seconds = min(REVIEW_SHARE * ahead.times[-1], REVIEW_LAGS * self._scales.lag)
            self._route_due = now.clock + max(seconds, self._scales.check_period)

    def review_station(self, is_at_rest: bool, now: VehicleState) -> None:
        """Look, from time to time, for what will close the place of a vehicle that is at rest."""
        schedule = self._tracker.scenario.schedule
        if not (is_at_rest and schedule) or self.caught:
            self.closing, self._closing_due = None, -math.inf
        elif now.clock >= self._closing_due:
            self.closing = schedule.closed_at(now.position, now.time, math.inf)
            self._closing_due = now.clock + self._scales.lag

    def must_leave(self, policy: Policy | None, now: VehicleState, notice: float | None = None) -> Array | None:
        """Return the control for the way out, if it must be taken within `notice` seconds; by default, two lags."""
        if policy is None or not self._tracker.scenario.schedule:
            return None
        control, seconds_left = way_out(policy, now.position, now.time)
        return control if seconds_left < (2 * self._scales.lag if notice is None else notice) else None

    def waiting_place(
        self, control: Array, now: VehicleState, clearance: ClearanceMap, is_waiting: bool
    ) -> Array | None:
        """Return where to hold station in place of following a control, if the vehicle is early for `awaited`.

        A policy only cancels the flow that was forecast, and would let a hull that swings stray into closed water.
        """
        scales, scenario = self._scales, self._tracker.scenario
        if (awaited := self.awaited) is None or math.hypot(*now.flow) > MOST_FLOW * scales.top_speed:
            return None
        back = now.position - awaited.position
        distance, standoff = math.hypot(*back) + 1e-300, self._standoff
        speed = math.hypot(*now.flow + scenario.steering @ control)
        is_slow = speed < (GO_SHARE if is_waiting else STOP_SHARE) * scenario.cruising_speed
        if not (self._is_early(awaited, now) and (is_slow or distance < (1 + is_waiting) * standoff)):
            return None
        place = now.position + back * max(standoff / distance - 1, 0.0)
        if is_waiting or clearance.along(np.array([now.position, place]))[0] <= 0:
            return now.position
        return now.position if scenario.schedule.closed_at(place, now.time, awaited.until) else place

    def is_still_waiting(self, now: VehicleState) -> bool:
        """Return whether the vehicle is still early, and has hardly left the place where it waited."""
        if self.awaited is None or self.waited_at is None:
            return False
        return self._is_early(self.awaited, now) and math.dist(now.position, self.waited_at) < self._standoff

    @property
    def _standoff(self) -> float:
        """The metres that a waiting hull keeps from closed water."""
        return self._scales.swing + self._tracker.scenario.goal.radius

    def _is_early(self, awaited: Closed, now: VehicleState) -> bool:
        seconds = math.dist(now.position, awaited.position) / self._scales.top_speed
        return awaited.until - now.time > seconds + self._scales.lag
