"""Always knowing the energy to home, and finding the last moment at which to turn for it."""

import math
from dataclasses import replace

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.mission.state import Budget, Mission
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.planning.unplanned import voyage_end
from flow_planner.onboard.scales import Scales
from flow_planner.policy.incremental import Incremental, resume
from flow_planner.policy.policy import Forecast

# The way home may cost this share more than is predicted, and the battery hold this share of its capacity less.
ENERGY_MARGIN, CHARGE_MARGIN = 0.08, 0.005
# A review is made every so many lags, and looks this many ahead. It takes up to this many commands.
REVIEW_LAGS, LOOK_AHEAD_LAGS, REVIEW_COMMANDS = 0.5, 2.0, 8
# A warning that the voyage cannot be finished ends once it needs this share less than there is.
HYSTERESIS = 0.02


class HomeMonitor:
    """`to_home` is the cheapest way home from here and now: infinite if there is none, and NaN if it is not known.

    `shortfall` is the energy of the voyage and of the way home from its end, while that is more than there is.
    """

    def __init__(
        self,
        planner: Replanner,
        selection: Selection,
        battery: BatteryEstimator,
        scales: Scales,
        clock: OnboardClock,
        rate: float,
    ) -> None:
        self.to_home = Forecast(math.nan, math.nan)
        self.shortfall: float | None = None
        self._planner = planner
        self._selection = selection
        self._battery = battery
        self._scales = scales
        self._clock = clock
        self._rate = rate
        self._need = 0.0  # To go on until the next review, and then home.
        self._times_cut_off = 0  # The reviews in a row that found no way home ahead.
        self._review: Incremental[bool] | None = None
        self._reviewed: object = None
        self._mission: Mission | None = None  # The newest, which may have changed since a review began.
        self._review_at = -math.inf

    @property
    def available(self) -> float:
        """The joules that may be counted on."""
        return self._battery.spare - CHARGE_MARGIN * (self._battery.battery.capacity if self._battery.battery else 0.0)

    def as_steered(self, mission: Mission) -> Mission:
        """Return a mission as policies are chosen for it: on the way home, the battery is the budget."""
        if not mission.returning or (battery := self._battery.battery) is None:
            return mission
        budget = Budget("energy_budget", battery.usable, battery.usable - self.available)
        return replace(mission, budget=None if mission.arrived else budget)

    def must_turn(self, position: Array) -> bool:
        """Return whether going on would leave too little for the way home, or no way at all."""
        home = self._planner.world.home_goal
        if home is None or self._battery.battery is None or math.isnan(self.to_home.energy):
            return False
        is_out = self._need > 0 or bool(home.gap(position) > 0)
        return is_out and (self._need > self.available or self._times_cut_off > 1)

    def alert(self) -> Alert | None:
        """Return why the way home is not sure."""
        if (failure := self._planner.ahead.home_solve.failure) is not None:
            return Alert("no_route_home", f"the way home cannot be planned: {failure.reason}")
        if math.isinf(self.to_home.energy):
            return Alert("no_route_home", "there is no route home from here")
        if (home := self._planner.ahead.home) is None or self._battery.battery is None:
            return None
        scenario = home.policies.scenario
        note = scenario.outlasting(self._clock.present(scenario) + self.to_home.time) if self.to_home.time > 0 else ""
        return Alert("past_forecast", f"on the way home, {note}") if note else None

    def review(self, mission: Mission, position: Array, power: float, *, is_under_way: bool) -> None:
        """Do the next small piece of reviewing. A vehicle that is not under way stays where it is, at this `power`."""
        if self._planner.ahead.home is None and self._battery.battery is None:
            self.to_home, self.shortfall = Forecast(math.nan, math.nan), None
            return
        if self._mission is not None and mission.returning != self._mission.returning:
            self._review = None
            self._need = 0.0
            self._times_cut_off = 0
        self._mission, subject = mission, (mission.wanted, self._selection.plan)
        # A review is finished before the next begins, or a goal that keeps moving would leave no time for any.
        if self._review is None and (subject != self._reviewed or self._clock.elapsed >= self._review_at):
            self._review, self._reviewed = self._reviewing(mission, position, power, is_under_way), subject
            self._review_at = self._clock.elapsed + REVIEW_LAGS * self._scales.lag
        if self._review is not None and resume(self._review):
            self._review = None

    def need_after(self, costs: Forecast, end: Array) -> Incremental[float]:
        """Return the joules for a voyage of some true `costs`, and for the way home from its `end`."""
        if self._planner.ahead.home is None:
            return costs.energy
        return costs.energy + (1 + ENERGY_MARGIN) * (yield from self._way_home(end, costs.time)).energy

    def _reviewing(self, mission: Mission, position: Array, power: float, is_under_way: bool) -> Incremental[bool]:
        if self._planner.ahead.home is not None:
            self.to_home = yield from self._way_home(position, 0.0)
        if self._battery.battery is None or mission.returning:
            self.shortfall = None
            return True
        if self._planner.ahead.home is not None and math.isfinite(self.to_home.energy):
            need = yield from self.need_after(*self._a_little_ahead(position, power, is_under_way))
            is_at_rest_at_home = self.to_home.time == 0 and not is_under_way
            # One rollout can fail on the edge of what is reachable, so it takes two to turn back.
            self._times_cut_off = self._times_cut_off + 1 if math.isinf(need) else 0
            self._need = 0.0 if is_at_rest_at_home else self._need if math.isinf(need) else need
        yield
        yield from self._judge_voyage(self._mission or mission, position)
        return True

    def _a_little_ahead(self, position: Array, power: float, is_under_way: bool) -> tuple[Forecast, Array]:
        """Return the costs and the place of going on until the vehicle could next have turned round.

        What is spent and the energy to home never fall as a sum, so that one place speaks for the way to it.
        """
        scales, selection = self._scales, self._selection
        seconds = LOOK_AHEAD_LAGS * scales.lag + scales.swing / scales.top_speed + 2 * REVIEW_COMMANDS / self._rate
        if is_under_way and selection.plan is not None:
            route = selection.route(position, self._clock.present(selection.plan.policies.scenario))
            power = float(np.interp(seconds, route.times, route.energies)) / min(seconds, route.times[-1] or seconds)
            position = (
                np.array([np.interp(seconds, route.times, axis) for axis in route.positions.T])
                if route.arrived
                else position
            )
        return self._battery.drawn(Forecast(seconds, power * seconds)), position

    def _judge_voyage(self, mission: Mission, position: Array) -> Incremental[None]:
        policies, order = self._selection.policies, mission.wanted if mission.is_under_orders else None
        if policies is None or order is None or self._planner.must_wait(mission, position):
            self.shortfall = None
            return
        remaining = self._selection.remaining(mission, position)
        if math.isfinite(remaining.time):
            need = yield from self.need_after(remaining, voyage_end(order, policies))
            is_short = need > self.available * (1 - HYSTERESIS * (self.shortfall is not None))
            self.shortfall = need if is_short else None

    def _way_home(self, position: Array, delay: float) -> Incremental[Forecast]:
        """Return the true costs of the cheapest policy that gets home, leaving some seconds from now."""
        if (home := self._planner.ahead.home) is not None:
            time, (scale, drift, _) = self._clock.present(home.policies.scenario) + delay, self._selection.conditions
            for policy in reversed([*home.policies]):
                yield
                costs = policy.predict(position, time, flow_scale=scale, drift=drift, quiet=True)
                if math.isfinite(costs.time):
                    return self._battery.drawn(costs)
        return Forecast(math.inf, math.inf)
