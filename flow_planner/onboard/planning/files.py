"""A newer policy or scenario file: reading it, and checking that it can take the place of the one in use."""

from collections import deque
from dataclasses import replace

import numpy as np

from flow_planner.bundled import resolve_scenario
from flow_planner.errors import InputError
from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.onboard.clocks import FlowClock
from flow_planner.onboard.events import FileOrdered
from flow_planner.onboard.mission.orders import destination_of, incompatibility, own_order, point_of
from flow_planner.onboard.planning.mission_plan import MissionPlan
from flow_planner.onboard.planning.request import Request, is_same_goal, make_ready
from flow_planner.policy.file import opened
from flow_planner.policy.policy_set import load_policies
from flow_planner.readers.scenario import read_scenario, top_section


def check_kind(file: FileOrdered) -> None:
    """Refuse a file that is plainly not what its parameter takes. This is quick, whatever its size."""
    if file.key == "policy_file":
        with opened(file.name):
            return
    top_section(resolve_scenario(file.name))


def read_newer_file(request: Request, clock: FlowClock, log: deque[Notice]) -> Request:
    """Return the request for the same goal, if it has one, in the world of its `file`. Raises FlowPlannerError."""
    assert request.file is not None
    old, policies = request.world, None
    if request.file.key == "policy_file":
        policies = load_policies(request.file.name)
        new = policies.scenario
    else:
        new, all_notes = read_scenario(resolve_scenario(request.file.name))
        log.extend(Notice(text, Level.WARN) for notes in all_notes for text in notes.named_warnings)
    if early := clock.earliness(new, request.now):
        raise InputError(early)
    _check_frame(old, new)
    order, source = request.order, policies and make_ready(policies)
    if order and (reason := incompatibility(order, new)):
        raise InputError(reason)
    if order and order.is_home:
        goal, solved = destination_of(order, new).goal, source and source.home
    elif (begun := order if order and order.names and not order.is_unsorted else None) or (
        new.stops and not request.goal
    ):
        order = begun or own_order(new, source.order if source else ())
        leg = MissionPlan(new, source).plan_for(order) if source and source.order else None
        goal, solved = destination_of(order, new).goal, leg.policies if leg else None
    else:
        goal = _kept_goal(request.goal, old, new, clock) if request.goal else new.goal
        solved = source if goal is new.goal and not new.stops else None
    position = point_of(goal.position) if order and order.names else request.position or point_of(goal.position)
    return replace(request, world=new, position=position, goal=goal, solved=solved, source=source, file=None)


def _kept_goal(goal: Goal, old: Scenario, new: Scenario, clock: FlowClock) -> Goal:
    """Return the old goal on the new clock; the new scenario's own, if that is the same."""
    is_same = is_same_goal(goal, new.goal.position)
    if goal.by is None:
        return new.goal if is_same else goal
    due = clock.time(new, clock.ros_time(old, old.seconds(goal.by)))
    return new.goal if is_same and new.due is not None and abs(new.due - due) < 1e-3 else replace(goal, by=due)


def _check_frame(old: Scenario, new: Scenario) -> None:
    """Poses and the goal keep their coordinates, so those must mean what they did."""
    if new.steering.shape != old.steering.shape:
        raise InputError("it has other dimensions or controls than the file in use")
    origins = [(origin.lon, origin.lat) for origin in (old.origin, new.origin) if origin]
    if len(origins) == 1 or (origins and np.ptp(origins, axis=0).max() > 1e-9):
        raise InputError(f"its origin is {new.origin}, and that of the file in use is {old.origin}; give both the same")
