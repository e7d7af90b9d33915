"""The state machine: poses and requests in, commands out."""

import math
from collections.abc import Callable
from typing import Any

from flow_planner.errors import NoRouteError, TradeoffError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.drive import Command
from flow_planner.onboard.control.velocity_controller import VehicleState, VelocityController
from flow_planner.onboard.estimation.pose_predictor import PosePredictor
from flow_planner.onboard.navigation.flow_clock import FlowClock
from flow_planner.onboard.navigation.flow_error import FlowError
from flow_planner.onboard.navigation.headway import Circling, ProgressChecker
from flow_planner.onboard.navigation.lee_shore import CollisionMonitor
from flow_planner.onboard.navigation.lookout import Lookout
from flow_planner.onboard.navigation.renewal import Renewer
from flow_planner.onboard.navigation.replanning import Replanner
from flow_planner.onboard.navigation.selection import Selection
from flow_planner.onboard.navigation.status import Notice, State
from flow_planner.onboard.navigation.stopwatch import Stopwatch
from flow_planner.onboard.navigation.stored_goals import StoredGoals
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.policy import Forecast, Policy
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.policy.tradeoff import BUDGETS, Tradeoff
from flow_planner.solver.background.process import BackgroundSolve, make_ready

CORNERED = "there is no room to turn within min_turn_radius"


class Navigator:
    """Decides each command. Every `now` is ROS time in seconds, which may jump; `steady`, if given, counts spans.

    A scenario is solved in the background; policies are flown as they are. Call it from one thread only.
    """

    def __init__(
        self, source: Scenario | PolicySet, settings: PlannerSettings, steady: Callable[[], float] | None = None
    ) -> None:
        self.settings = settings
        self.scenario = scenario = source if isinstance(source, Scenario) else source.scenario
        self.enabled, self.arrived = settings.start_enabled, False
        self.state, self.reason = State.WAITING, "starting"
        self.energy_used = 0.0
        self.edition = 0  # Counts the changes of the flow and the obstacles.
        self.departure: tuple[Array, float] | None = None
        self.reached: BackgroundSolve | None = None  # The solve of a goal that was reached before a restart.
        self.notices: list[Notice] = []
        self.stopwatch, self.clock = Stopwatch(settings.rate, steady), FlowClock(scenario, settings.flow_epoch)
        self._scales = Scales(scenario)
        self.predictor, self.controller = (
            PosePredictor(self._scales, settings),
            VelocityController(ClearanceMap(scenario), settings),
        )
        self.choice, self.lookout = Selection(settings, self.notices), Lookout(self.notices, self.controller.swing)
        turn_time = math.pi / settings.max_yaw_rate * settings.steers_by_bow
        self.headway = ProgressChecker(self._scales, turn_time, self.controller.swing)
        self.lee_shore = CollisionMonitor(self._scales, drifts_when_stopped=settings.drifts_when_stopped)
        self._anchor: Array | None = None
        self._moment: VehicleState | None = None
        self._stopped_at: float | None = 0.0
        stored = StoredGoals(settings.policy_folder) if settings.policy_folder else None
        self.goals = Replanner(
            scenario, self.notices, self._wanted_weight, solved=scenario is not source, stored=stored
        )
        self.files = Renewer(settings, self.clock, self.notices, stored)
        if isinstance(source, PolicySet):
            self._take(make_ready(source))
        self.step(0.0)

    @property
    def is_solving(self) -> bool:
        """Whether the vehicle has no policy yet for the goal that was last ordered."""
        return self.goals.solve is not None

    @property
    def is_silent(self) -> bool:
        """Whether it has been stopped for so long that no command should be sent."""
        stopped_for = 0.0 if self._stopped_at is None else self.stopwatch.elapsed - self._stopped_at
        return 0 < self.settings.silent_after < stopped_for

    @property
    def time(self) -> float:
        """The scenario's time; until that begins, its first."""
        time = self.clock.time(self.scenario, self.stopwatch.now)
        return max(time, 0.0) if self.scenario.runs_on else time

    @property
    def position(self) -> Array | None:
        """The last position that was measured and accepted; before any, the scenario's start."""
        return (
            self.scenario.start if self.predictor.pose is None else self.predictor.pose.position[: self.scenario.dims]
        )

    def observe(self, pose: Pose, stamp: float, now: float, spread: Uncertainty | None = None) -> None:
        """Take a pose in the global frame."""
        self._advance(now)
        residual = self.predictor.accept(pose, stamp, now, spread or Uncertainty())
        if residual is not None and not residual.is_outlier:
            self._anchor = None
            self.headway.rest()
            self.lee_shore.warning = ""
            if math.hypot(*residual.off) > 2 * self.scenario.goal.radius:  # It was put somewhere else.
                self.arrived, self.departure = False, None

    def observe_heading(self, attitude: Pose, stamp: float, now: float, spread: float = 0.0) -> None:
        """Take an attitude in the global frame from a compass."""
        self._advance(now)
        self.predictor.accept_heading(attitude, stamp, now, spread)

    def reject_pose(self, fault: str, now: float, *, of_heading: bool = False) -> None:
        """Note that a pose or a heading came but cannot be used."""
        self._advance(now)
        self.predictor.reject(fault, of_heading=of_heading)

    def enable(self, enabled: bool) -> None:
        """Pause or resume. To resume, from a pause or a stop for doubt, is also to vouch for the pose."""
        if enabled and (not self.enabled or (self.settings.stop_on_doubt and self.predictor.monitor.warning)):
            self.arrived = self.arrived and self.enabled
            self.predictor.monitor.dismiss()
        self.enabled, self.goals.refusal = enabled, None

    def go_to(self, position: Any) -> None:
        """Take a goal, or refuse it."""
        self.goals.request(position, self.lookout.grid, self.position, self.time)

    def preview(self, tradeoff: Tradeoff, now: float) -> tuple[Policy | None, str]:
        """Return the policy that a request would select, if that is known yet, and the answer. Nothing changes."""
        self._advance(now)
        if self.is_solving and tradeoff.kind in BUDGETS:
            raise TradeoffError(f"{tradeoff.kind} needs the policies, which are still being solved")
        if self.goals.busy_with is not None or self.choice.policies is None:
            return None, f"{tradeoff} will apply once the policies are solved"
        position = self.position
        policy = tradeoff.choose(self.choice.policies, position, self.time)
        name = f"alpha {checks.show_weight(policy.alpha)}"
        if position is None:
            return policy, f"{name}: no predicted time or energy, as there is no odometry yet"
        time, energy = Forecast(0.0, 0.0) if self.arrived else policy.predict(position, self.time, quiet=True)
        if math.isinf(time):
            return policy, f"{name}: no predicted time or energy, as it has no route from here"
        caveats = self.scenario.outlasting(self.time + time), self.choice.caveat(tradeoff, policy)
        return policy, "; ".join(
            [f"{name}: predicted time {time:.6g} s, energy {energy:.6g} J", *filter(None, caveats)]
        )

    def request(self, tradeoff: Tradeoff, now: float) -> str:
        """Select a policy and say what it predicts. On FlowPlannerError, nothing has changed."""
        policy, answer = self.preview(tradeoff, now)
        self.choice.order(tradeoff, policy, self.position, self.time)
        if tradeoff.kind in BUDGETS and not self.arrived:
            self.choice.pledge(tradeoff, self.scenario, self.forecast().time if policy else tradeoff.value)
        self.goals.refusal = None
        return answer

    def forecast(self) -> Forecast:
        """Return the time and energy to the goal."""
        if self.is_solving:
            return Forecast(math.nan, math.nan)
        return Forecast(0.0, 0.0) if self.arrived else self.choice.forecast(self.position, self.time)

    def close(self) -> None:
        """Stop every solve."""
        for solver in (self.goals, self.files, self.lookout):
            solver.cancel()
        self.choice.release(self.position, self.time)

    def step(self, now: float, *, clock_stopped: bool = False) -> Command:
        """Return the command to send now, and update `state` and `reason`."""
        self._advance(now)
        if clock_stopped:
            self.predictor.expire()  # When the clock runs again, it may be in a new simulation.
        self._moment = moment = self._sense()
        if (stop := self._reason_to_stop(clock_stopped)) is not None:
            command = self._stop(*stop)
        else:
            assert moment is not None
            command = self._steer(moment)
        push = self.controller.push if self._stopped_at is None else None
        self.predictor.record(
            push, moment.flow if moment else None, moment.pose.yaw if moment else 0.0, command.yaw_rate
        )
        return command

    def review(self) -> None:
        """Do what can wait until the command has gone: take up finished solves, keep watch, and keep the promise.

        Raises FlowPlannerError if the first solve failed, since there is then nothing to fly.
        """
        position = self._moment.position if self._moment else self.position
        self._collect(position)
        if self._moment is not None:
            self._keep_watch(self._moment)
        if position is not None and self.goals.busy_with is None:
            self.choice.keep(position, self.time)

    def _advance(self, now: float) -> None:
        seconds = self.stopwatch.lap(now)
        self.predictor.time = self.stopwatch.elapsed
        power = 0.0 if self.predictor.absence else self.scenario.energy.power(math.hypot(*self.controller.control))
        self.energy_used += power * seconds
        if self.choice.promise is not None:
            self.choice.promise.spend(seconds, power * seconds)

    def _sense(self) -> VehicleState | None:
        predictor, time = self.predictor, self.time
        if predictor.absence or predictor.staleness or predictor.fault:
            return None
        pose = predictor.present()
        position = pose.position[: self.scenario.dims]
        return VehicleState(
            pose, position, time, self.scenario.flow_at(position, time), predictor.time, predictor.lateness
        )

    def _reason_to_stop(self, clock_stopped: bool) -> tuple[State, str] | None:
        predictor, scenario = self.predictor, self.scenario
        if not self.enabled:
            return State.DISABLED, "paused until ~/enable is true"
        if predictor.absence:
            return State.SOLVING if self.is_solving else State.WAITING, predictor.absence
        if clock_stopped:
            return State.STALE_POSE, "the clock has stopped"
        if self._moment is None:
            return (State.STALE_POSE, predictor.staleness) if predictor.staleness else (State.BAD_POSE, predictor.fault)
        if self.settings.stop_on_doubt and predictor.monitor.warning:
            return State.BAD_POSE, "stopped until the doubt is gone, or ~/enable vouches for the pose"
        if early := self.clock.earliness(scenario, self.stopwatch.now):
            return State.WAITING, early
        position = self._moment.position
        if scenario.domain.room(position) < 0:
            return State.NO_ROUTE, f"{checks.show(position)} is outside the domain ({scenario.domain})"
        if (self.is_solving or self.arrived or self.lookout.must_hold) and self.controller.clearance.is_aground(
            position
        ):
            return State.NO_ROUTE, f"{checks.show(position)} is on land or inside an obstacle"
        return None

    def _steer(self, now: VehicleState) -> Command:
        goal = self.scenario.goal
        if self.is_solving:
            if self.goals.solve is self.reached and not self.settings.hold_at_goal:
                return self._stop(State.ARRIVED, "at the goal")
            return self._hold(State.SOLVING, "holding station while solving", now)
        if self._has_arrived(now):
            if not self.settings.hold_at_goal:
                return self._stop(State.ARRIVED, "at the goal")
            return self._hold(State.ARRIVED, "holding station at the goal", now, goal.position)
        if self.lookout.must_hold:
            state = State.NO_ROUTE if self.lookout.impasse or self.lookout.contact else State.SOLVING
            return self._hold(state, "holding station short of a new obstacle", now)
        self._anchor = None
        if goal.gap(now.position) <= 0:
            return self._hold(State.NAVIGATING, "under way", now, goal.position)  # The next pose will tell.
        berth = self.controller.berth(now)
        try:
            control = self.choice.control(now.position, now.time, berth)
        except NoRouteError as error:
            return self._stop(State.NO_ROUTE, str(error))
        self.departure = self.departure or (now.position, now.time)
        assert self.choice.policy is not None
        return self._go(State.NAVIGATING, "under way", self.controller.follow(control, self.choice.policy, berth, now))

    def _has_arrived(self, now: VehicleState) -> bool:
        goal = self.scenario.goal
        if not self.arrived and self.predictor.is_within(goal):
            self.arrived = True
            if (promise := self.choice.promise) is not None:
                self.choice.release(now.position, now.time)
                self.notices.append(Notice(f"Spent {promise.spent:.6g} of {promise}", promise.spent > promise.limit))
        elif self.settings.hold_at_goal and goal.gap(now.position) > goal.radius + self.controller.swing:
            # A vehicle that was told to stop at the goal must not start again just because it drifts.
            self.arrived = self.arrived and self.predictor.is_within(goal)
        return self.arrived

    def _hold(self, state: State, reason: str, now: VehicleState, station: Array | None = None) -> Command:
        """Keep a station; with none, the place where this began."""
        if station is None:
            station = self._anchor = now.position if self._anchor is None else self._anchor
        return self._go(state, reason, self.controller.hold(station, now))

    def _go(self, state: State, reason: str, command: Command) -> Command:
        if self.controller.is_cornered:
            return self._stop(State.NO_ROUTE if state is State.NAVIGATING else state, CORNERED)
        self.state, self.reason, self._stopped_at = state, reason, None
        return command

    def _stop(self, state: State, reason: str) -> Command:
        self.state, self.reason, self._anchor = state, reason, None
        self._stopped_at = self.stopwatch.elapsed if self._stopped_at is None else self._stopped_at
        return self.controller.stop()

    def _keep_watch(self, now: VehicleState) -> None:
        predictor, clearance, choice = self.predictor, self.controller.clearance, self.choice
        self.controller.review()
        leg = predictor.review(
            lambda needed: clearance.has_room(now.position, needed), is_holding=self.controller.is_holding
        )
        if choice.promise is not None and leg is not None and self.state is State.NAVIGATING:
            choice.promise.flow_error.follow(leg)
        if self.lee_shore.is_due(now.clock):
            motion = predictor.monitor.track.velocity(predictor.noise), predictor.monitor.track.drift(predictor.noise)
            self.lee_shore.look(self.controller, now, *motion, is_driven=self._stopped_at is None)
            predictor.monitor.check_previous_track(now.position)
        if self.state is State.NAVIGATING and choice.policy is not None and not self.is_solving:
            self.headway.review(choice.policy, now.position, now.time, now.clock)
        else:
            self.headway.rest()
        self.lookout.sound(now.position, self.goals.ordered.position if self.arrived else None)
        if self.is_solving or self.arrived:
            self.lookout.cancel()
        else:
            self.lookout.review(choice, now.position, now.time, now.clock)

    def _collect(self, position: Array | None) -> None:
        if (solved := self.goals.collect(position, self.time)) is not None:
            self.arrived, self.departure, self._anchor = False, None, None
            self.lookout.circling = Circling()
            has_own_radius = solved.scenario.goal.radius != self.goals.base.goal.radius  # as a stored goal may
            self._scales.follow(solved.scenario if has_own_radius else self.goals.base)
            self._take(solved)
        if (front := self.goals.collect_front()) is not None:
            self._take(front)
        if self.lookout.sight():
            self._survey()
        if self.is_solving:
            return
        if position is not None and (detour := self.lookout.collect(position, self.time, self.stopwatch.elapsed)):
            self.goals.fill_in(detour[1], detour[0])
            self._take(detour[0])
        newer = self.files.collect(self.scenario, None if self.arrived else position, self.stopwatch.now)
        if newer is not None:
            self.goals.rebase(newer.scenario)
            self._scales.follow(newer.scenario)
            self.departure, self.edition = None, self.edition + 1
            if self.choice.promise is not None:
                self.choice.promise.flow_error = FlowError(newer.scenario)  # It had learnt the old forecast's error.
            self._take(newer)

    def _take(self, policies: PolicySet) -> None:
        counts = {len(each.obstacles) for each in (self.scenario, policies.scenario, self.goals.base)}
        self.scenario, self.edition = policies.scenario, self.edition + (len(counts) > 1)
        count = "The first policy leads" if self.goals.filling else f"{len(policies)} policies lead"
        self.notices.append(Notice(f"{count} to {checks.show(self.scenario.goal.position)}"))
        self.choice.take(policies, self.position, self.time)
        self.lookout.follow(self.scenario, self.goals.base)
        self._survey()
        if not policies.converged:
            self.notices.append(Notice("These policies did not converge", is_warning=True))

    def _survey(self) -> None:
        walls = solved_of(self.choice.policies).problem.world.walls if self.choice.policies else None
        self.controller.enter(ClearanceMap(self.scenario, walls, self.lookout.sighting))

    def _wanted_weight(self, scenario: Scenario) -> float:
        return self.choice.tradeoff.likely_weight(scenario)
