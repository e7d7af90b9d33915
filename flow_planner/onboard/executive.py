"""The mission executive: it takes orders, changes the mission, and keeps the plan and the policy in step with it."""

from collections import deque
from functools import partial

from flow_planner.errors import FlowPlannerError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.places import show_place
from flow_planner.model.scenario import Scenario
from flow_planner.onboard import events
from flow_planner.onboard.alerts import Code, Failure, Level, Notice
from flow_planner.onboard.arrival import count_stay, judge_arrival
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.state_estimator import StateEstimator
from flow_planner.onboard.mission.departures import DepartureLog
from flow_planner.onboard.mission.orders import home_order
from flow_planner.onboard.mission.state import GoalAfforded, Mission, MissionEvent, TurnedHome, step
from flow_planner.onboard.planning.affordability import AffordabilityCheck
from flow_planner.onboard.planning.files import check_kind
from flow_planner.onboard.planning.home_monitor import HomeMonitor
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.request import Plan, is_same_goal
from flow_planner.onboard.planning.routes_ahead import RoutesAheadMonitor
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Reply
from flow_planner.policy.policy import Policy
from flow_planner.policy.policy_set import PolicySet
from flow_planner.policy.tradeoff import Tradeoff


class MissionExecutive:
    """Owns the `mission`, the `planner` that solves for it, the `selection` among its policies, and the way `home`."""

    def __init__(
        self,
        source: Scenario | PolicySet,
        mission: Mission,
        estimator: StateEstimator,
        settings: PlannerSettings,
        clock: OnboardClock,
        log: deque[Notice],
    ) -> None:
        scales, battery = estimator.scales, estimator.battery
        self.mission = mission
        self.last_goal_request = "none"
        self.departures = DepartureLog()
        self.planner = Replanner(source, settings, clock, log)
        self.selection = Selection(self.planner.service, clock, log, settings.rate, scales, battery)
        self.home = HomeMonitor(self.planner, self.selection, battery, scales, clock, settings.rate)
        self._affordability = AffordabilityCheck(self.planner, self.selection, battery, self.home, clock)
        self._routes_ahead = RoutesAheadMonitor(self.planner, self.selection, scales, clock)
        self._estimator = estimator
        self._holds_at_goal = settings.hold_at_goal
        self._clock = clock
        self._log = log

    @property
    def _position(self) -> Array | None:
        return self._estimator.position(self.planner.scenario)

    def order(self, event: events.OrderEvent) -> Reply:
        """Take an order. One that is not accepted changes nothing."""
        match event:
            case events.GoalOrdered():
                self.apply(self._checked(event))
            case events.TradeoffOrdered(tradeoff):
                reply, policy = self._offer(tradeoff)
                if reply.is_accepted:
                    self.apply(event, policy)
                    self._log.append(Notice(f"Tradeoff accepted: {reply.message}"))
                return reply
            case events.FileOrdered():
                self.planner.order_file(event)
            case events.HomeOrdered():
                return self._turn_home("return_requested")
            case events.Canceled():
                self.apply(event)
                if self.mission.wanted:
                    return Reply(False, "the vehicle is returning home, and only an order that it can afford ends that")
            case events.Enabled(is_enabled):
                if is_enabled and (not self.mission.enabled or self.mission.is_pose_suspect):
                    self._estimator.predictor.dismiss()
                self.apply(event)
            case events.GoalRefused():
                self.apply(event)
        return Reply()

    def preview(self, event: events.TradeoffOrdered | events.FileOrdered) -> Reply:
        """Return the reply that an order would get, without taking it. A refused file is remembered as a warning."""
        if isinstance(event, events.TradeoffOrdered):
            return self._offer(event.tradeoff)[0]
        try:
            check_kind(event)
        except FlowPlannerError as error:
            self.planner.refuse_file(str(error))
            return Reply(False, str(error))
        return Reply()

    def apply(self, event: MissionEvent, chosen: Policy | None = None) -> None:
        """Change the mission, which nothing else does. A tradeoff may come with the policy that was `chosen` for it."""
        before = self.mission
        self.mission = step(before, event, self.planner.scenario.origin)
        self._log_change(before, event)
        if isinstance(event, events.TradeoffOrdered) or self._outdates_choice(before):
            self.select_again(chosen)

    def select_again(self, chosen: Policy | None = None) -> None:
        """Choose among the policies in use. A plan that has yet to be taken up is chosen from then."""
        if (plan := self.selection.plan) is not None:
            self.selection.choose(plan, self.home.as_steered(self.mission), self._position, chosen)

    def update_progress(self, vehicle: VehicleState, seconds_at_stop: float) -> None:
        """Judge whether the vehicle has arrived, and count its stay."""
        before, predictor, swing = self.mission, self._estimator.predictor, self._estimator.scales.swing
        if arrival := judge_arrival(before, self.planner, predictor, vehicle, swing, holds_at_goal=self._holds_at_goal):
            self.apply(arrival)
        if stay := count_stay(self.mission, self.planner, vehicle.time, seconds_at_stop):
            self.apply(stay)
        if self.mission.requested != before.requested:  # The next leg's policy may be there already.
            self.replan()

    def replan(self) -> None:
        """Take up the results of solves, and request what the mission lacks."""
        planner, grid = self.planner, self._estimator.grid.raster
        while (event := planner.update(self.mission, grid, self._position)) is not None:
            self.apply(event)
        if planner.plan is not None and planner.plan is not self.selection.plan:
            self._take_up(planner.plan)
        planner.obstacles.comparer.update(grid)

    def review_route(self, vehicle: VehicleState | None, *, is_under_way: bool) -> None:
        """Check the route against new obstacles, and the choice of policy against any budget or time window."""
        mission, planner, selection = self.mission, self.planner, self.selection
        position = vehicle.position if vehicle else self._position
        if position is None or selection.policy is None or mission.wanted is None or not mission.is_under_orders:
            return
        if planner.must_wait(mission, position):
            return
        if vehicle is not None and not mission.arrived:
            time = self._clock.present(planner.scenario)
            if is_under_way:
                self.departures.record(mission.wanted, position, time)
            route, swing = partial(selection.route, position, time), self._estimator.scales.swing
            if cause := planner.obstacles.check_route(selection.policy, route, position, self._clock.elapsed, swing):
                planner.solve_detour(cause, mission)
        selection.review(self.home.as_steered(mission), position)

    def review_battery(self, vehicle: VehicleState | None, watts: float, *, is_under_way: bool) -> None:
        """Judge any order that waits on the battery, keep the way home known, and turn for home if it is time."""
        mission, battery = self.mission, self._estimator.battery
        if battery.battery is not None and battery.record != mission.battery:
            self.apply(battery.record)
        if (verdict := self._affordability.update(mission, vehicle and vehicle.position)) is not None:
            self.apply(verdict)
        if vehicle is None or self._clock.earliness(self.planner.scenario, self._clock.now):
            return
        self._routes_ahead.review(self._estimator.grid, vehicle.position)
        self.home.review(self.mission, vehicle.position, watts, is_under_way=is_under_way)
        if self.mission.enabled and not self.mission.returning and self.home.must_turn(vehicle.position):
            self._turn_home("low_battery")

    def _checked(self, event: events.GoalOrdered) -> events.GoalOrdered | events.GoalRefused:
        scenario = self.planner.scenario
        order = event.order._replace(stops=tuple(stop[: scenario.dims] for stop in event.order.stops))
        if not event.deviation <= max(self._estimator.scales.run, scenario.goal.radius):
            failure = Failure("goal_uncertain", f"its covariance says that it is uncertain by {event.deviation:.4g} m")
            return events.GoalRefused(failure, order)
        for known in filter(None, (self.mission.requested, self.mission.order)):
            is_same = is_same_goal(Goal(known.position, scenario.goal.radius), order.position)
            if is_same and not (order.action or known.legs_left):
                return events.GoalOrdered(known)
        return self.planner.check(order, self._estimator.grid.raster, self._position) or events.GoalOrdered(order)

    def _offer(self, tradeoff: Tradeoff) -> tuple[Reply, Policy | None]:
        is_waiting = self.planner.must_wait(self.mission, self._position)
        return self.selection.offer(tradeoff, self.mission, self._position, is_waiting=is_waiting)

    def _turn_home(self, cause: Code) -> Reply:
        if (home := self.planner.world.home_goal) is None:
            return Reply(False, "the scenario has no home")
        self.apply(TurnedHome(home_order(home), cause))
        self.replan()
        return Reply(True, "returning home" if self.mission.enabled else "it will return home once it is enabled")

    def _take_up(self, plan: Plan) -> None:
        old, scenario = self.selection.plan, plan.policies.scenario
        count = f"{len(plan.policies)} policies lead" if plan.is_whole else "The first policy leads"
        self._log.append(Notice(f"{count} to {show_place(scenario.origin, plan.goal.position)}"))
        if not plan.policies.converged:
            self._log.append(Notice("These policies did not converge", Level.WARN))
        is_next_leg = self.departures.is_next_leg(self.mission.wanted)
        if old is None or plan.world is not old.world or not (plan.position == old.position or is_next_leg):
            self.departures.clear()
        self._estimator.follow(scenario, plan.world)
        self.selection.follow(plan, self.home.as_steered(self.mission), self._position)

    def _log_change(self, before: Mission, event: MissionEvent) -> None:
        mission = self.mission
        if isinstance(event, events.GoalOrdered | GoalAfforded):
            verdict = "checking" if mission.proposed else "accepted"
            self.last_goal_request = f"{verdict} {checks.show(event.order.position)}"
        if (refusal := mission.refusal) is not None and refusal != before.refusal:
            self.last_goal_request = f"refused: {refusal.reason}"
            self._log.append(Notice(refusal.warning[0].upper() + refusal.warning[1:], Level.WARN))
        if (ended := before.budget) is not None and mission.budget is None:
            text = f"End of {ended}: {ended.spent / ended.limit:.1%} of it was used"
            self._log.append(Notice(text, Level.WARN if ended.left < 0 else Level.OK))

    def _outdates_choice(self, before: Mission) -> bool:
        """Return whether the mission has changed, since `before`, in a way that calls for another policy."""
        mission = self.mission
        has_budget_changed = bool(mission.budget) != bool(before.budget)
        has_turned = bool(mission.returning) != bool(before.returning)
        has_reached_or_left_home = bool(mission.returning) and mission.arrived != before.arrived
        # Of legs that are planned one at a time, only the last is paced to a budget.
        is_paced_by_leg = mission.budget is not None and self.selection.prediction is None
        has_last_leg_changed = is_paced_by_leg and bool(mission.legs_left) != bool(before.legs_left)
        return has_budget_changed or has_turned or has_reached_or_left_home or has_last_leg_changed
