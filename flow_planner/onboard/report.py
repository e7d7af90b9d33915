"""Putting what a navigator knows into diagnostics, parameters and a picture."""

import math
from dataclasses import replace

from flow_planner.model import checks
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.source import FILE_KEYS
from flow_planner.onboard.status import Status, View
from flow_planner.policy.policy import Forecast
from flow_planner.policy.tradeoff import PRESETS


def status(navigator: Navigator) -> Status:
    """Return the diagnostics, from a fresh prediction."""
    mission, planner, selection = navigator.mission, navigator.planner, navigator.selection
    policy = None if planner.must_wait(mission, navigator.position) else selection.policy
    remaining = selection.remaining(mission, navigator.position, policy) if policy else Forecast(math.nan, math.nan)
    checked = navigator.monitor(remaining.time)
    hull = navigator.predictor.hull
    job = planner.service.foremost
    values: dict[str, float | str] = {
        "state": checked.activity.state.value,
        "error_code": checked.worst.code if checked.worst else "none",
        "alpha": policy.alpha if policy else _alpha(navigator),
        "time_remaining": remaining.time,
        "energy_remaining": remaining.energy,
        "energy_used": navigator.energy_used,
        "goal": checks.show(planner.goal_at(mission.order).position) if mission.order else "none",
        "last_goal_request": navigator.last_goal_request,
        "tradeoff": str(mission.active_tradeoff),
        "pose_age": navigator.predictor.age,
        "surge_response": round(hull.surge.estimator.response.time, 2),
        "yaw_response": round(hull.yaw.estimator.response.time, 2) if navigator.settings.steers_by_bow else 0.0,
        "turn_radius": round(hull.yaw.turn_radius, 2),
        "solve_stage": job.stage if job else "none",
        "solve_progress": round(job.fraction, 2) if job else 1.0,
    }
    if (budget := mission.budget) is not None:
        values[f"{budget.kind}_left"] = budget.left
        values["flow_scale"] = selection.flow_error.scale if selection.flow_error else 1.0
    if duration := navigator.scenario.duration:
        values["forecast_left"] = duration - navigator.clock.time(navigator.scenario, navigator.clock.now)
    if schedule := navigator.scenario.schedule:
        awaited = navigator.closures.awaited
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
    origin, left_at = navigator.departure if mission.arrived and navigator.departure else (navigator.position, time)
    policies, selected = (plan.policies, navigator.selection.policy) if plan else (None, None)
    scenario, pose = navigator.scenario, navigator.predictor.pose
    return View(
        scenario, goal, policies, selected, pose, time, origin, left_at, planner.edition, latest, mission.refusal
    )


def _alpha(navigator: Navigator) -> float:
    """The weight that was asked for, or the one that `balanced` stands for."""
    weight, policy = navigator.mission.tradeoff.weight, navigator.selection.policy
    return float((policy.alpha if policy else navigator.settings.alpha) if weight is None else weight)
