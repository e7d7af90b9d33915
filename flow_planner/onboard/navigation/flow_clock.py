"""Finding a scenario's time from the ROS clock, and saying when that has left its forecast."""

import math

from flow_planner.model.scenario import Scenario


class FlowClock:
    """In a dated forecast, ROS time is the date, unless `flow_epoch` moves it. Otherwise it counts from `flow_epoch`.

    Dates are moved by as much for every forecast that follows the `first`.
    """

    def __init__(self, first: Scenario, flow_epoch: float) -> None:
        self._flow_epoch = flow_epoch
        self._shift = flow_epoch - first.epoch if flow_epoch and first.epoch is not None else 0.0

    def ros_time(self, scenario: Scenario, time: float) -> float:
        """Return the ROS time of a time on the scenario's clock."""
        return time + (self._flow_epoch if scenario.epoch is None else scenario.epoch + self._shift)

    def time(self, scenario: Scenario, now: float) -> float:
        """Return the scenario's time at ROS time `now`."""
        return now - self.ros_time(scenario, 0.0)

    def earliness(self, scenario: Scenario, now: float) -> str:
        """Return what to say if the scenario's time has not begun, and otherwise nothing."""
        if not scenario.runs_on or (time := self.time(scenario, now)) >= 0:
            return ""
        whose = "forecast's" if scenario.forecast else "scenario's"
        return f"the clock reads {scenario.show_time(time)}, before the {whose} start, {scenario.show_time(0.0)}"


def forecast_warning(scenario: Scenario, time: float, time_to_go: float) -> str:
    """Return what to say if the vehicle is past the forecast's end or the goal's time, or its route will be."""
    hint = "" if scenario.epoch is not None else " (flow_epoch is the ROS time of the scenario's 0 s)"
    if time > (scenario.due or math.inf) and time_to_go != 0:
        return (
            f"the goal was due at {scenario.show_time(scenario.due or 0.0)}, and it is {scenario.show_time(time)}{hint}"
        )
    if scenario.duration and time > scenario.duration:
        return f"the forecast ended at {scenario.show_time(scenario.duration)}, so the flow is not known{hint}"
    return scenario.outlasting(max(time, 0.0) + time_to_go)
