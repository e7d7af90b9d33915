"""The state machine: poses and requests in, commands out."""

import math

import numpy as np

from flow_planner.background.process import make_ready
from flow_planner.errors import NoRouteError, TradeoffError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.navigation.drive import Command, Drive
from flow_planner.navigation.flow_clock import FlowClock, forecast_warning
from flow_planner.navigation.flow_error import FlowError
from flow_planner.navigation.pose import Pose, PoseWatch
from flow_planner.navigation.promise import Promise
from flow_planner.navigation.renewal import Renewer
from flow_planner.navigation.replanning import Replanner
from flow_planner.navigation.settings import PlannerSettings
from flow_planner.navigation.station import StationKeeper
from flow_planner.navigation.status import Notice, State, Status, View
from flow_planner.navigation.tradeoff import PRESETS, PROMISES, Tradeoff
from flow_planner.policy.policy import Forecast, Policy
from flow_planner.policy.policy_set import PolicySet, lopsidedness

CLOCK_SET = 86400.0  # A longer gap between two calls is the clock being set, as after booting, and costs nothing.
SIDESLIP = 0.25  # A vehicle may stray from its track by this share of what it travels while a command takes effect.


class Navigator:
    """Decides each command. Every `now` is the caller's clock in seconds, which may jump back.

    A scenario is solved in the background; policies are flown as they are. Call it from one thread only.
    """

    def __init__(self, source: Scenario | PolicySet, settings: PlannerSettings) -> None:
        self.settings = settings
        self.scenario = source if isinstance(source, Scenario) else source.scenario
        self.policies: PolicySet | None = None
        self.policy: Policy | None = None
        self.alpha, self.preset = settings.alpha, settings.preset
        self.enabled = settings.start_enabled
        self.state, self.reason = State.WAITING, "starting"
        self.promise: Promise | None = None
        self.energy_used = 0.0
        self.notices: list[Notice] = []
        self._watch = PoseWatch(settings.odom_timeout)
        self._drive, self._keeper = Drive(self.scenario, settings), StationKeeper(self.scenario, settings.rate)
        self._control = np.zeros(self.scenario.steering.shape[1])
        self._clock, self._now = FlowClock(self.scenario, settings.flow_epoch), 0.0
        self._arrived = False
        self._anchor: Array | None = None
        self._departure: tuple[Array, float] | None = None
        self._status: Status | None = None
        self.goals = Replanner(self.scenario, self.notices, self._wanted_weight, solved=isinstance(source, PolicySet))
        self.files = Renewer(settings, self._clock, self.notices)
        if isinstance(source, PolicySet):
            self._adopt(make_ready(source))
        self.step(0.0)

    def observe(self, pose: Pose, stamp: float, now: float) -> None:
        """Take a pose in the global frame."""
        self._advance(now)
        if (before := self._watch.pose) is not None:
            reach = 5 * self.scenario.vehicle.top_speed(self.scenario.dims) * max(stamp - self._watch.stamp, 0.0)
            if math.dist(pose.position, before.position) > 2 * self.scenario.goal.radius + reach:
                self._arrived, self._anchor, self._departure = False, None, None  # It was put somewhere else.
        self._watch.accept(pose, stamp)

    def reject_pose(self, fault: str, now: float) -> None:
        """Note that odometry came but cannot be used."""
        self._advance(now)
        self._watch.reject(fault)

    def enable(self, enabled: bool) -> None:
        """Pause or resume."""
        if enabled and not self.enabled:
            self._arrived = False
        self.enabled = enabled

    def close(self) -> None:
        """Stop every solve."""
        self.goals.cancel()
        self.files.cancel()
        self._drop_promise()

    def step(self, now: float, *, clock_stopped: bool = False) -> Command:
        """Return the command to send now, and update `state` and `reason`."""
        self._advance(now)
        if clock_stopped:
            self._watch.age(math.inf)  # When the clock runs again, it may be in a new simulation.
        if (stop := self._reason_to_stop(clock_stopped)) is not None:
            return self._stop(*stop)
        assert self._watch.pose is not None
        position = self._watch.pose.position[: self.scenario.dims]
        flow = self.scenario.flow_at(position, self._time)
        if self._solving:
            self._anchor = position if self._anchor is None else self._anchor
            self._enter(State.SOLVING, "holding station while solving")
            return self._hold(self._anchor, position, flow)
        if self._has_arrived(position):
            if not self.settings.hold_at_goal:
                return self._stop(State.ARRIVED, "at the goal")
            self._enter(State.ARRIVED, "holding station at the goal")
            return self._hold(self.scenario.goal.position, position, flow)
        return self._navigate(position, flow)

    def review(self) -> None:
        """Do what can wait until the command has gone: take up a finished solve or a newer file, and keep the promise.

        Raises FlowPlannerError if the first solve failed, since there is then nothing to fly.
        """
        position, was_solving = self._position, self._solving
        if (solved := self.goals.collect(position, self._time)) is not None:
            self._adopt(solved)
        if (front := self.goals.collect_front()) is not None:
            self._take(front)
        if was_solving and not self._solving:
            self._anchor = None
        if self._solving:
            return
        if (newer := self.files.collect(self.scenario, None if self._arrived else position, self._now)) is not None:
            self._swap(newer)
        if self.promise and self.policies and self.policy and position is not None and not self.goals.filling:
            before, self.policy = self.policy, self.promise.keep(self.policies, self.policy, position, self._time)
            if self.policy is not before:
                is_exact, alpha = self.promise.is_exact(self.policy), checks.show_weight(self.policy.alpha)
                choice = "the exact policy" if is_exact else f"alpha {alpha}"
                self.notices.append(Notice(f"Changed to {choice} for {self.promise}"))

    def request(self, tradeoff: Tradeoff, now: float) -> str:
        """Select a policy and say what it predicts. On FlowPlannerError, nothing has changed."""
        self._advance(now)
        if self.goals.busy_with is not None or self.policies is None:
            return self._request_for_later(tradeoff)
        policy = tradeoff.choose(self.policies, self._position, self._time)
        self.policy = policy
        self._note(tradeoff, policy.alpha)
        forecast = self._forecast()
        if tradeoff.kind in PROMISES and not self._arrived:
            self.promise = Promise(tradeoff.kind, tradeoff.value, self.policies, forecast.time, self.settings.rate)
        if not math.isfinite(forecast.time):
            why = "there is no odometry yet" if self._position is None else "it has no route from here"
            return f"alpha {checks.show_weight(policy.alpha)}: no predicted time or energy, as {why}"
        predicted = f"predicted time {forecast.time:.6g} s, energy {forecast.energy:.6g} J"
        caveats = self.scenario.outlasting(self._time + forecast.time), self._check_weight()
        return "; ".join([f"alpha {checks.show_weight(policy.alpha)}: {predicted}", *filter(None, caveats)])

    def status(self) -> Status:
        """Return the diagnostics, with a fresh forecast."""
        forecast = self._forecast()
        values: dict[str, float | str] = {
            "alpha": self.policy.alpha if self.policy and not self._solving else self.alpha,
            "time_remaining": forecast.time,
            "energy_remaining": forecast.energy,
            "energy_used": self.energy_used,
            "goal": checks.show(self.scenario.goal.position),
            "last_goal_request": self.goals.last_request,
        }
        warning = ""
        values["tradeoff"] = str(self._tradeoff)
        if (busy := self.goals.busy_with) is not None:
            values["solve_stage"], values["solve_progress"] = busy.stage, round(busy.fraction, 2)
        if self.state is State.NAVIGATING and math.isinf(forecast.time):
            warning = "the selected policy is not predicted to arrive from here"
        if self.promise is not None:
            values[f"{self.promise.kind}_left"] = self.promise.limit - self.promise.spent
            values["flow_scale"] = self.promise.flow_error.scale
            warning = self.promise.warning or warning
        time = self._clock.time(self.scenario, self._now)
        if self.scenario.duration:
            values["forecast_left"] = self.scenario.duration - time
        if self.files.last_request:
            values["last_file_request"] = self.files.last_request
        warnings = warning, forecast_warning(self.scenario, time, forecast.time), self.files.warning
        self._status = Status(self.state, self.reason, tuple(filter(None, warnings)), values)
        return self._status

    def view(self) -> View:
        """Return what to draw. Once arrived, the routes are those of the voyage just made."""
        origin = self._departure if self._arrived and self._departure else (self._position, self._time)
        rest = self._watch.pose, self._time, *origin, self.files.edition, self._status, self.goals.refusal
        if self.goals.solve is not None:
            return View(self.goals.solve.scenario, None, None, *rest)
        return View(self.scenario, self.policies, self.policy, *rest)

    @property
    def _solving(self) -> bool:
        return self.goals.solve is not None

    @property
    def _tradeoff(self) -> Tradeoff:
        """What the user last asked for."""
        if self.promise is not None:
            return Tradeoff(self.promise.kind, self.promise.limit)
        return Tradeoff(self.preset) if self.preset else Tradeoff("alpha", self.alpha)

    @property
    def _heading_gain(self) -> float:
        # A gain beyond half the rate would overshoot between two commands.
        return min(self.settings.heading_gain, self.settings.rate / 2)

    @property
    def _time(self) -> float:
        """The scenario's time; until that begins, its first."""
        time = self._clock.time(self.scenario, self._now)
        return max(time, 0.0) if self.scenario.runs_on else time

    @property
    def _position(self) -> Array | None:
        """The last known position; before any, the scenario's start."""
        return self.scenario.start if self._watch.pose is None else self._watch.pose.position[: self.scenario.dims]

    def _advance(self, now: float) -> None:
        # Simulated time reads zero until /clock is first heard, and going back takes no time.
        seconds = max(now - self._now, 0.0) if self._now else 0.0
        self._now = now
        self._watch.age(seconds)
        if seconds > max(CLOCK_SET, 1000 / self.settings.rate):
            return
        power = self.scenario.energy.power(math.hypot(*self._control)) if self._watch.heard else 0.0
        self.energy_used += power * seconds
        if self.promise is not None:
            self.promise.spend(seconds, power * seconds)

    def _reason_to_stop(self, clock_stopped: bool) -> tuple[State, str] | None:
        if not self.enabled:
            return State.DISABLED, "paused until ~/enable is true"
        if not self._watch.heard:
            return State.SOLVING if self._solving else State.WAITING, "no odometry yet"
        if clock_stopped:
            return State.STALE_POSE, "the clock has stopped"
        if self._watch.staleness:
            return State.STALE_POSE, self._watch.staleness
        if self._watch.fault:
            return State.BAD_POSE, self._watch.fault
        if early := self._clock.earliness(self.scenario, self._now):
            return State.WAITING, early
        position = self._position
        assert position is not None
        if self.scenario.domain.room(position) < 0:
            return State.NO_ROUTE, f"{checks.show(position)} is outside the domain ({self.scenario.domain})"
        if (self._solving or self._arrived) and self._keeper.is_aground(position):
            return State.NO_ROUTE, f"{checks.show(position)} is on land or inside an obstacle"
        return None

    def _has_arrived(self, position: Array) -> bool:
        gap = self.scenario.goal.gap(position)
        if gap <= 0:
            self._arrived = True
            if (promise := self.promise) is not None:
                self._drop_promise()
                self.notices.append(Notice(f"Spent {promise.spent:.6g} of {promise}", promise.spent > promise.limit))
        elif self.settings.hold_at_goal and gap > self.scenario.goal.radius:
            # A vehicle that was told to stop at the goal must not start again just because it drifts.
            self._arrived = False
        return self._arrived

    def _navigate(self, position: Array, flow: Array) -> Command:
        try:
            control = self._policy_control(position, flow)
        except NoRouteError as error:
            return self._stop(State.NO_ROUTE, str(error))
        if self.promise is not None:
            self.promise.flow_error.observe(position, self._watch.stamp, self.scenario.steering @ self._control, flow)
        self._departure = self._departure or (position, self._time)
        self._enter(State.NAVIGATING, "under way")
        return self._apply(control, flow)

    def _policy_control(self, position: Array, flow: Array) -> Array:
        assert self.policy is not None
        assert self.policies is not None
        lag = 1 / self.settings.rate + (1 / self._heading_gain if self.settings.drive == "differential" else 0.0)
        berth = SIDESLIP * lag * (math.hypot(*flow) + math.hypot(*self.scenario.steering @ self._control))
        try:
            return self.policy.command(position, self._time, berth=berth)
        except NoRouteError:
            if self.scenario.blocked(position[None])[0]:
                raise
            if self.scenario.clearance(position) <= 0:
                return self.policy.escape(position, self._time)
            # Where a thrifty policy fails, full power may still get through.
            return self.policies[0].command(position, self._time, berth=berth)

    def _hold(self, station: Array, position: Array, flow: Array) -> Command:
        velocity = self._keeper.velocity(station, position, flow)
        return self._apply(self._drive.control_for(velocity), flow)

    def _apply(self, control: Array, flow: Array) -> Command:
        assert self._watch.pose is not None
        command, self._control = self._drive.command(control, self._watch.pose, flow, self._heading_gain)
        return command

    def _stop(self, state: State, reason: str) -> Command:
        self._enter(state, reason)
        self._control, self._anchor = np.zeros_like(self._control), None
        return Command()

    def _enter(self, state: State, reason: str) -> None:
        self.state, self.reason = state, reason
        if self.promise is not None and state is not State.NAVIGATING:
            self.promise.flow_error.interrupt()

    def _wanted_weight(self, scenario: Scenario) -> float:
        return self._tradeoff.likely_weight(scenario)

    def _request_for_later(self, tradeoff: Tradeoff) -> str:
        if self._solving and tradeoff.kind in PROMISES:
            raise TradeoffError(f"{tradeoff.kind} needs the policies, which are still being solved")
        self._note(tradeoff, self.alpha)
        if self.policies is not None:
            self._select()
            if tradeoff.kind in PROMISES and not self._arrived:
                self.promise = Promise(tradeoff.kind, tradeoff.value, self.policies, tradeoff.value, self.settings.rate)
        return f"{tradeoff} will apply once the policies are solved"

    def _note(self, tradeoff: Tradeoff, alpha: float) -> None:
        """Remember a request in place of the last. `alpha` stands for it if it has no weight of its own."""
        self._drop_promise()
        self.alpha = alpha if tradeoff.weight is None else tradeoff.weight
        self.preset = tradeoff.kind if tradeoff.kind in PRESETS else ""

    def _select(self) -> None:
        """Choose among the policies for the preset or the weight. A promise makes its own choice soon after."""
        assert self.policies is not None
        wanted = Tradeoff(self.preset) if self.preset else Tradeoff("alpha", self.alpha)
        try:
            self.policy = wanted.choose(self.policies, self._position, self._time)
        except NoRouteError:
            self.policy = wanted.choose(self.policies, None, self._time)
        self.alpha = self.policy.alpha if wanted.weight is None else wanted.weight

    def _check_weight(self) -> str:
        assert self.policies is not None
        assert self.policy is not None
        if self._tradeoff.kind == "alpha" and (note := lopsidedness(self.policies, self.alpha, self.policy)):
            self.notices.append(Notice(note, is_warning=True))
            return note
        return ""

    def _drop_promise(self) -> None:
        if self.promise is not None:
            if self.policies and self.policy and self.promise.is_exact(self.policy):
                self._select()  # It has no routes after its deadline.
            self.promise.close()
            self.promise = None

    def _swap(self, policies: PolicySet) -> None:
        """Go on with the same voyage in a newer scenario."""
        self._drive, self._departure = Drive(policies.scenario, self.settings), None
        self.goals.rebase(policies.scenario)
        if self.promise is not None:
            self.promise.flow_error = FlowError(policies.scenario)  # What was learnt was the old forecast's error.
        self._take(policies)

    def _adopt(self, policies: PolicySet) -> None:
        """Begin a voyage to the goal of these policies."""
        self._arrived, self._departure = False, None
        self._take(policies)

    def _take(self, policies: PolicySet) -> None:
        self.scenario, self.policies = policies.scenario, policies
        self._keeper = StationKeeper(self.scenario, self.settings.rate)
        self._select()
        count = "The first policy leads" if self.goals.filling else f"{len(policies)} policies lead"
        self.notices.append(Notice(f"{count} to {checks.show(self.scenario.goal.position)}"))
        self._check_weight()
        if not policies.converged:
            self.notices.append(Notice("These policies did not converge", is_warning=True))
        if self.promise is not None:
            self.promise.begin_voyage(min(self._forecast().time, checks.LARGEST))

    def _forecast(self) -> Forecast:
        position = self._position
        if self.policy is None or self._solving or position is None:
            return Forecast(math.nan, math.nan)
        if self._arrived:
            return Forecast(0.0, 0.0)
        if self.promise is not None:
            return self.promise.forecast(self.policy, position, self._time)
        return self.policy.predict(position, self._time, quiet=True)
