"""Putting what a navigator knows into diagnostics and into a picture."""

import math

from flow_planner.model import checks
from flow_planner.onboard.navigation.flow_clock import forecast_warning
from flow_planner.onboard.navigation.navigator import CORNERED, Navigator
from flow_planner.onboard.navigation.restart import Continuity
from flow_planner.onboard.navigation.status import State, Status, View


def alarms(navigator: Navigator, continuity: Continuity | None = None) -> tuple[str, ...]:
    """Return each warning that takes no prediction to find, or nothing in its place. The gravest come first."""
    promise, refusal, lookout = navigator.choice.promise, navigator.goals.refusal, navigator.lookout
    return (
        navigator.lee_shore.warning,
        navigator.predictor.monitor.warning,
        navigator.headway.warning,
        "the vehicle is adrift" if navigator.reason == CORNERED else "",
        lookout.contact,
        "" if navigator.arrived else lookout.impasse or lookout.circling.warning(navigator.stopwatch.elapsed),
        lookout.refusal,
        refusal.warning if refusal else "",
        navigator.goals.shortfall,
        promise.warning if promise else "",
        *(continuity.warnings if continuity else ()),
        navigator.files.warning,
        navigator.predictor.delay_warning,
    )


def status(navigator: Navigator, continuity: Continuity | None = None) -> Status:
    """Return the diagnostics, with a fresh forecast."""
    choice, scenario, forecast = navigator.choice, navigator.scenario, navigator.forecast()
    values: dict[str, float | str] = {
        "alpha": choice.policy.alpha if choice.policy and not navigator.is_solving else choice.alpha,
        "time_remaining": forecast.time,
        "energy_remaining": forecast.energy,
        "energy_used": navigator.energy_used,
        "goal": checks.show((continuity and continuity.goal) or scenario.goal.position),
        "last_goal_request": navigator.goals.last_request,
        "tradeoff": str(choice.tradeoff),
        "pose_age": navigator.predictor.age,
    }
    if (busy := navigator.lookout.solve or navigator.goals.busy_with) is not None:
        values["solve_stage"], values["solve_progress"] = busy.stage, round(busy.fraction, 2)
    if (promise := choice.promise) is not None:
        values[f"{promise.kind}_left"], values["flow_scale"] = promise.limit - promise.spent, promise.flow_error.scale
    time = navigator.clock.time(scenario, navigator.stopwatch.now)
    if scenario.duration:
        values["forecast_left"] = scenario.duration - time
    if navigator.files.last_request:
        values["last_file_request"] = navigator.files.last_request
    is_lost = navigator.state is State.NAVIGATING and math.isinf(forecast.time)
    outlook = "the selected policy is not predicted to arrive from here" if is_lost else ""
    warnings = *alarms(navigator, continuity), outlook, forecast_warning(scenario, time, forecast.time)
    return Status(navigator.state, navigator.reason, tuple(filter(None, warnings)), values)


def view(navigator: Navigator, latest: Status | None) -> View:
    """Return what to draw. Once arrived, the routes are those of the voyage just made."""
    time, choice, solve = navigator.time, navigator.choice, navigator.goals.solve
    origin = navigator.departure if navigator.arrived and navigator.departure else (navigator.position, time)
    rest = navigator.predictor.pose, time, *origin, navigator.edition, latest, navigator.goals.refusal
    if solve is not None:
        return View(solve.scenario, None, None, *rest)
    return View(navigator.scenario, choice.policies, choice.policy, *rest)
