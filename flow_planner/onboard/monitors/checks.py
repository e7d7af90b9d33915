"""The monitors that need no memory, each of which registers itself; and the list of all the monitors."""

import math
from collections.abc import Callable, Iterator

from flow_planner.onboard.alerts import Alert, Level
from flow_planner.onboard.mission.orders import destination_of
from flow_planner.onboard.monitors.collision import CollisionMonitor
from flow_planner.onboard.monitors.progress import DetourCounter, ProgressChecker
from flow_planner.onboard.monitors.snapshot import Snapshot
from flow_planner.onboard.monitors.weaving import WeavingMonitor
from flow_planner.onboard.planning.affordability import shortfall_text
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import State

Monitor = Callable[[Snapshot], Iterator[Alert]]
MONITORS: list[Monitor] = []

# A stream of grids has stopped once it has missed so many, and so many seconds.
MISSED_GRIDS, MISSED_SECONDS = 5, 2.0
DROPPED_SOLVES = 5


def monitor(check: Monitor) -> Monitor:
    """Register a check."""
    MONITORS.append(check)
    return check


def all_monitors(scales: Scales, settings: PlannerSettings) -> list[Monitor]:
    """Return the registered checks, and a new one of each monitor that has memory."""
    return [
        *MONITORS,
        CollisionMonitor(scales, settings),
        ProgressChecker(scales, settings),
        DetourCounter(scales),
        WeavingMonitor(scales),
    ]


@monitor
def pose(now: Snapshot) -> Iterator[Alert]:
    """The pose may be wrong. A paused vehicle's state does not say that it is missing."""
    if now.activity.state is State.DISABLED and (fault := now.predictor.fault):
        yield fault._replace(level=Level.WARN)
    if alert := now.predictor.monitor.alert:
        yield alert
    if warning := now.predictor.delay_warning:
        yield Alert("late_pose", warning)
    if now.predictor.uncertainty.is_status_unknown:
        yield Alert("unknown_fix_status", "the fix's status is unknown, so a lost fix would go unnoticed")


@monitor
def turning_room(now: Snapshot) -> Iterator[Alert]:
    """A rudder has been stopped."""
    if now.activity.code == "no_room_to_turn" and not now.is_driven:
        yield Alert("no_room_to_turn", "the vehicle is adrift")


@monitor
def station(now: Snapshot) -> Iterator[Alert]:
    """The vehicle is further from its station than stopping and turning back explain."""
    if now.vehicle is None or now.station is None or now.activity.state is State.NAVIGATING:
        return
    allowed = 2 * now.planner.scenario.goal.radius + now.scales.swing + now.scales.lag * now.scales.top_speed
    if (distance := math.dist(now.vehicle.position, now.station)) > allowed:
        yield Alert(
            "off_station", f"the vehicle cannot hold its position, and has been carried {distance:.3g} m from it"
        )


@monitor
def obstacles(now: Snapshot) -> Iterator[Alert]:
    """Something that has been seen is in the way."""
    seen, order = now.planner.obstacles, now.mission.order
    if now.vehicle and seen.covers(now.vehicle.position):
        level = Level.ERROR if now.activity.code == "route_blocked" else Level.WARN
        yield Alert("vehicle_in_obstacle", "the vehicle is inside a new obstacle", level)
    elif now.mission.arrived and order and seen.covers(now.planner.goal_at(order).position):
        yield Alert("goal_occupied", "a new obstacle covers the goal")
    if seen.detour_failure and order and not now.mission.arrived:
        yield Alert(
            "route_blocked", seen.detour_failure, Level.ERROR if now.activity.code == "route_blocked" else Level.WARN
        )


@monitor
def closures(now: Snapshot) -> Iterator[Alert]:
    """The vehicle is in closed water, or is at rest in water that will close."""
    scenario = now.planner.scenario
    if caught := now.closures.caught:
        text = f"the vehicle is in {caught.name}, which is closed and {scenario.schedule.reopening(caught)}"
        yield Alert("in_closed_water", text, Level.ERROR)
    elif closing := now.closures.closing:
        yield Alert(
            "water_closing", f"the vehicle is in {closing.name}, which closes at {scenario.show_time(closing.since)}"
        )


@monitor
def obstacle_source(now: Snapshot) -> Iterator[Alert]:
    """There may be obstacles that the vehicle has not been told of."""
    grid, patience = now.grid, max(MISSED_GRIDS * now.grid.period, MISSED_SECONDS)
    if reason := grid.refusal or now.planner.obstacles.comparer.failure:
        yield Alert("invalid_obstacles", f"the newest obstacles are not known, as their grid is refused: {reason}")
    elif (age := now.clock - grid.renewed_at) > patience:
        fate = "stopped" if now.clock - grid.heard_at > patience else "frozen"
        yield Alert("stale_obstacles", f"the grids of obstacles have {fate}: the last new one came {age:.0f} s ago")
    if grid.unread_topic and math.isinf(grid.period):
        advice = "install map_msgs, or have the whole grid sent each time"
        yield Alert(
            "unread_obstacle_updates", f"changes of the obstacles on {grid.unread_topic} are not read: {advice}"
        )


@monitor
def orders(now: Snapshot) -> Iterator[Alert]:
    """The vehicle is not doing what it was last told."""
    if refusal := now.mission.refusal:
        yield Alert(refusal.code, refusal.warning)
    if cause := now.mission.pause_cause:
        yield Alert("not_resumed", f"{cause}, so the node has paused")


@monitor
def planning(now: Snapshot) -> Iterator[Alert]:
    """A solve has failed, or none gets to finish."""
    planner = now.planner
    if failure := planner.failure:
        yield Alert(failure.code, f"the goal cannot be planned for: {failure.reason}", Level.ERROR)
    if planner.dropped_solves >= DROPPED_SOLVES:
        yield Alert("goal_unsteady", "the goal keeps changing before it can be planned for")
    if planner.front_failure:
        yield Alert("incomplete_front", f"there is only one policy, as the rest failed: {planner.front_failure}")
    if planner.file_refusal:
        yield Alert("file_refused", f"the new file is refused, and the old one stands: {planner.file_refusal}")
    if now.activity.state is State.NAVIGATING and math.isinf(now.time_to_go):
        yield Alert("no_route", "the selected policy is not predicted to arrive from here")


@monitor
def budget(now: Snapshot) -> Iterator[Alert]:
    """A deadline or an energy budget is not being kept."""
    if (budget := now.mission.budget) is None or (now.mission.returning and now.battery.battery):
        return
    need = now.selection.tracker.shortfall if now.selection.tracker else None
    if budget.left < 0 or need is not None:
        unit = "s" if budget.kind == "deadline" else "J"
        cause = (
            f"{need:.4g} {unit} is needed and {budget.left:.4g} {unit} is left"
            if need and need < math.inf
            else "no policy arrives"
        )
        text = f"{budget} has been exceeded" if budget.left < 0 else f"{budget} cannot be met: {cause}"
        yield Alert("over_deadline" if budget.kind == "deadline" else "over_budget", text)


@monitor
def stops(now: Snapshot) -> Iterator[Alert]:
    """A stop has been missed, or will be."""
    order, world = now.mission.wanted, now.planner.world
    if order is None or not now.mission.is_under_orders:
        return
    stop = destination_of(order, world)
    if now.time > stop.by and not (now.mission.is_staying or now.mission.stayed):
        text = f"{stop.label} was due at {world.show_time(stop.by)}"
        yield Alert("stop_overdue" if stop.name else "goal_overdue", text)
    elif now.selection.prediction and now.selection.prediction.alert:
        yield now.selection.prediction.alert
    if (failure := now.planner.ahead.mission_solve.failure) and not order.is_unsorted:
        yield Alert(
            "mission_unplanned", f"the legs are planned one at a time, as the whole cannot be: {failure.reason}"
        )


@monitor
def battery(now: Snapshot) -> Iterator[Alert]:
    """The battery is not enough, or its readings have failed, or the vehicle has turned for home."""
    estimate, home, returning = now.battery, now.home, now.mission.returning
    yield from filter(None, [estimate.alert(now.clock), home.alert()])
    if returning:
        cause = "the battery is low, or the way home is closing" if returning == "low_battery" else "it was told to"
        yield Alert(returning, f"the voyage was given up and the vehicle turned for home, as {cause}")
    if estimate.battery is None:
        return
    if estimate.spare < 0:
        yield Alert("below_reserve", f"the battery is at {estimate.charge:.1%}, under its reserve")
    elif home.to_home.energy > estimate.spare and math.isfinite(home.to_home.energy):
        text = f"the way home needs {home.to_home.energy:.0f} J, and the battery has {estimate.spare:.0f} J"
        yield Alert("below_reserve", f"{text} beyond its reserve")
    if home.shortfall is not None and not returning:
        yield Alert(
            "insufficient_battery",
            shortfall_text(home.shortfall, home.available, has_home=bool(now.planner.ahead.home)),
        )


@monitor
def forecast(now: Snapshot) -> Iterator[Alert]:
    """The vehicle is past the goal's time or the forecast's end, or its route will be."""
    scenario, show = now.planner.scenario, now.planner.scenario.show_time
    hint = "" if scenario.epoch is not None else " (flow_epoch is the ROS time of the scenario's 0 s)"
    if (
        scenario.due
        and now.time > scenario.due
        and now.planner.goal_for(now.mission.wanted)
        and not now.mission.arrived
    ):
        yield Alert("goal_overdue", f"the goal was due at {show(scenario.due)}, and it is {show(now.time)}{hint}")
    elif scenario.duration and now.time > scenario.duration:
        yield Alert("past_forecast", f"the forecast ended at {show(scenario.duration)}, so the flow is not known{hint}")
    elif note := scenario.outlasting(max(now.time, 0.0) + now.time_to_go, max(now.time, 0.0)):
        yield Alert("past_forecast", note)
