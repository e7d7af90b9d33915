"""Judging when the vehicle has reached a goal or a stop, and when its stay there is over."""

from flow_planner.onboard.estimation.pose_predictor import PosePredictor
from flow_planner.onboard.mission.orders import destination_of
from flow_planner.onboard.mission.state import Arrived, Mission, Stayed
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.pose import VehicleState


def judge_arrival(
    mission: Mission,
    planner: Replanner,
    predictor: PosePredictor,
    now: VehicleState,
    swing: float,
    *,
    holds_at_goal: bool,
) -> Arrived | None:
    """Return the event, if the vehicle has just arrived, or has been carried away. It may `swing` out to turn back."""
    if (order := mission.order) is None or planner.scenario.domain.room(now.position) < 0:
        return None
    goal = planner.goal_at(order)
    if mission.arrived:
        # A vehicle that was told to stop at the goal must not start again just because it drifts.
        is_holding = mission.is_staying or (holds_at_goal and not order.legs_left)
        is_far = goal.gap(now.position) > goal.radius + swing and not predictor.is_within(goal)
        return Arrived(False) if is_holding and is_far else None
    if not (planner.goal_for(order) and predictor.is_within(goal)):
        return None
    # A newer goal that is still being solved must hold the vehicle too, or it would seem to be reached.
    newest = goal if mission.requested is None else planner.goal_at(mission.requested)
    return Arrived(True) if predictor.is_within(newest) else None


def count_stay(mission: Mission, planner: Replanner, time: float, seconds: float) -> Stayed | None:
    """Return the event for the last few `seconds` of holding station, if they were part of a stay."""
    if not mission.is_staying or mission.order is None:
        return None
    stop = destination_of(mission.order, planner.world)
    if time < stop.after:
        return None
    seconds = min(seconds, time - stop.after)
    return Stayed(seconds, mission.stayed + seconds >= stop.stay)
