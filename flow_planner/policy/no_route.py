"""Saying why there is no route."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.places import show_domain, show_place
from flow_planner.numerics.scheme.problem import Problem

# The way to the goal is looked at in at most this many places.
PLACES = 400


def why_no_route(problem: Problem, position: Array, time: float, *, in_contact: bool = False) -> str:
    """Return a sentence that names the cause."""
    scenario = problem.scenario
    target = problem.destination
    where = show_place(scenario.origin, position)
    if not scenario.domain.room(position) >= 0:
        return f"{where} is outside the domain ({show_domain(scenario.origin, scenario.domain)})"
    if in_contact:
        return f"at {where} the hull touches an obstacle"
    if scenario.schedule and (closed := scenario.schedule.closed_at(position, time)):
        return f"{where} is in {closed.name}, which is closed and {scenario.schedule.reopening(closed)}"
    closure = closure_on_the_way(problem, position, time)
    if scenario.due is not None and problem.passages.is_joined(position):
        due = scenario.show_time(scenario.due)
        return f"there is no route from {where} that reaches {target} by {due}" + f": {closure}" * bool(closure)
    if closure:
        also = "" if problem.can_overcome_flow else "; the current may also be too strong for the vehicle"
        return f"there is no route to {target} from {where}: {closure}{also}"
    return f"there is no route to {target} from {where}: {problem.cause_of_no_route(position)}"


def closure_on_the_way(problem: Problem, position: Array, time: float) -> str:
    """Say what closes the shortest way to the goal, now or next, and when that opens; "" if nothing does."""
    scenario = problem.scenario
    schedule = scenario.schedule
    if not schedule or not len(path := problem.passages.shortest_way(position)):
        return ""
    # Spaced points can straddle a thin gate, so each stands for the stretch round it.
    stretches = schedule.stretches(path, PLACES)
    closed = schedule.intervals(stretches).during(time, math.inf)
    if not len(closed.places):
        return ""
    whole = closed.as_one_place()
    last = np.flatnonzero(closed.ends == whole.ends[0])[0]
    found = schedule.closing(stretches.take([closed.places[last]]), max(closed.starts[last], time))
    assert found is not None
    state = "is closed" if whole.starts[0] <= time else f"closes at {scenario.show_time(whole.starts[0])}"
    text = f"{found.name}, near {show_place(scenario.origin, found.position, problem.layout.spacing)}, {state}"
    text += f" and {schedule.reopening(found)}"
    if (here := schedule.closed_at(position, time, found.until)) and here.since > time:
        text = f"{here.name} closes this place at {scenario.show_time(here.since)}; and {text}"
    if scenario.duration and max(scenario.duration, scenario.due or 0.0) < found.until < math.inf:
        return f"{text}, after the forecast's end"
    return f"{text}, but only until {scenario.show_time(whole.starts[1])}" if len(whole.starts) > 1 else text
