"""Putting what a navigator knows into diagnostics, parameters and a picture."""

import math
from dataclasses import replace

from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.onboard.events import Order
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.planning.home_monitor import ENERGY_MARGIN
from flow_planner.onboard.source import FILE_KEYS
from flow_planner.onboard.status import Status, StopView, View
from flow_planner.policy.policy import Forecast
from flow_planner.policy.tradeoff import PRESETS

DRAWN_STOPS = 200


def status(navigator: Navigator) -> Status:
    """Return the diagnostics, from a fresh prediction."""
    mission, planner, selection = navigator.mission, navigator.planner, navigator.selection
    policy = None if planner.must_wait(mission, navigator.position) else selection.choice
    remaining = selection.remaining(mission, navigator.position) if policy else Forecast(math.nan, math.nan)
    checked = navigator.monitor(remaining.time)
    hull = navigator.estimator.predictor.hull
    job = planner.service.foremost
    values: dict[str, float | str] = {
        "state": checked.activity.state.value,
        "error_code": checked.worst.code if checked.worst else "none",
        "alpha": policy.alpha if policy else _alpha(navigator),
        "time_remaining": remaining.time,
        "energy_remaining": remaining.energy,
        "energy_used": navigator.energy_used,
        "goal": checks.show(planner.goal_at(mission.order).position) if mission.order else "none",
        "stop": (mission.wanted and not mission.wanted.is_unsorted and mission.wanted.stop_name) or "none",
        "last_goal_request": navigator.executive.last_goal_request,
        "tradeoff": str(mission.active_tradeoff),
        "departed": "true" if navigator.has_departed else "false",
        "pose_age": navigator.estimator.predictor.age,
        "surge_response": round(hull.surge.estimator.response.time, 2),
        "yaw_response": round(hull.yaw.estimator.response.time, 2) if navigator.settings.steers_by_bow else 0.0,
        "turn_radius": round(hull.yaw.turn_radius, 2),
        "solve_stage": job.stage if job else "none",
        "solve_progress": round(job.fraction, 2) if job else 1.0,
    }
    if (budget := mission.budget) is not None:
        values[f"{budget.kind}_left"] = budget.left
        values["flow_scale"] = selection.flow_error.scale if selection.flow_error else 1.0
    if (battery := navigator.estimator.battery).battery is not None:
        values["battery_left"] = battery.left
        values["battery_source"] = "measured" if battery.is_measured(navigator.clock.elapsed) else "model"
        values["draw_scale"] = round(_draw_scale(navigator), 3)
    if planner.world.home_goal is not None:
        values["energy_to_home"] = navigator.home.to_home.energy
    if duration := navigator.scenario.duration:
        values["forecast_left"] = duration - navigator.clock.time(navigator.scenario, navigator.clock.now)
    if schedule := navigator.scenario.schedule:
        awaited = navigator.guidance.closures.awaited
        values["waiting_for"] = f"{awaited.name}, which {schedule.reopening(awaited)}" if awaited else "none"
    if planner.last_file_request:
        values["last_file_request"] = planner.last_file_request
    return replace(checked, values=values)


def parameters(navigator: Navigator) -> dict[str, float | str]:
    """Return what the writable parameters should show. For the files, that is any that is on its way."""
    kind, (key, name) = navigator.mission.tradeoff.kind, navigator.planner.file or navigator.planner.file_in_use
    return {"alpha": _alpha(navigator), "preset": kind * (kind in PRESETS), **dict.fromkeys(FILE_KEYS, ""), key: name}


def view(navigator: Navigator, latest: Status | None) -> View:
    """Return what to draw. Once arrived, the routes are those of the voyage just made."""
    mission, planner, time = navigator.mission, navigator.planner, navigator.time
    goal = planner.goal_at(mission.wanted) if mission.wanted else None
    plan = None if goal is None or planner.must_wait(mission, navigator.position) else planner.plan
    policies, selected = (navigator.selection.policies, navigator.selection.choice) if plan else (None, None)
    scenario, pose, home = navigator.scenario, navigator.estimator.predictor.pose, planner.ahead.home
    has_range = home is not None and navigator.estimator.battery.battery is not None
    leg = plan.leg if plan and policies is plan.mission else 0
    origin, origin_time, origin_leg = _origin(navigator, leg)
    return View(
        scenario=scenario,
        goal=goal,
        policies=policies,
        selected=selected,
        pose=pose,
        time=time,
        origin=origin,
        origin_time=origin_time,
        origin_leg=origin_leg,
        revision=planner.revision,
        status=latest,
        refusal=mission.refusal,
        leg=leg,
        stayed=mission.stayed if mission.is_staying else None,
        stops=_stops(mission.wanted),
        home=home.policies if home else None,
        home_energy=navigator.home.available / (1 + ENERGY_MARGIN) / _draw_scale(navigator) if has_range else None,
        draw=navigator.estimator.battery.draw,
        conditions=navigator.selection.conditions,
    )


def _origin(navigator: Navigator, leg: int) -> tuple[Array | None, float, int]:
    """Return the place, the time and the policies' leg from which routes are drawn. The vehicle is on their `leg`."""
    mission = navigator.mission
    if mission.order is not None and mission.arrived and not mission.is_staying:
        solved_legs = range(mission.order.leg - leg, mission.order.leg + 1)
        if (start := navigator.executive.departures.earliest(solved_legs)) is not None:
            return start.position, start.time, solved_legs.index(start.order.leg)
    return navigator.position, navigator.time, leg


def _stops(order: Order | None) -> tuple[StopView, ...]:
    if order is None or order.is_unsorted or order.laps * len(order.stops) == 1:
        return ()
    count, first = len(order.names or order.stops), max(order.stop - DRAWN_STOPS // 2, 0)
    legs = (order._replace(leg=index) for index in range(first, min(first + DRAWN_STOPS, count)))
    return tuple(StopView(leg.leg + 1, leg.stop_name, leg.position, leg.leg < order.stop) for leg in legs)


def _draw_scale(navigator: Navigator) -> float:
    """The true draw over the model's, at the speed of best range."""
    curve = navigator.scenario.power_curve
    watts = max(curve.at(curve.best_range), curve.least_idle)
    return navigator.estimator.battery.drawn(Forecast(1.0, watts)).energy / watts


def _alpha(navigator: Navigator) -> float:
    """The weight that was asked for, or the one that `balanced` stands for."""
    weight, policy = navigator.mission.tradeoff.weight, navigator.selection.choice
    return float((policy.alpha if policy else navigator.settings.alpha) if weight is None else weight)
