"""Staying a while on one side of a power table's hump. In a tie, a policy may ask for each side in turn."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.jit.vec import quad, vec
from flow_planner.numerics.scheme.actuator import at_speed, make_actuator
from flow_planner.numerics.scheme.running_cost import FAR_FOOT, FOOT, PEAK

# A side is kept for this many seconds, or for this share of a crossing at top speed if that is less.
DWELL, DWELL_SHARE = 10.0, 0.02
SAME_TRACK = 0.9999  # a cosine


class HumpDwell:
    """Limits how often a vehicle's speed crosses a hump."""

    def __init__(self, scenario: Scenario) -> None:
        self._humps = scenario.power_curve.humps
        self._steering = scenario.steering
        self._actuator = make_actuator(scenario)
        crossing = float(scenario.domain.size.max()) / scenario.vehicle.top_speed(scenario.dims)
        self._dwell = min(DWELL, DWELL_SHARE * crossing)
        self._side = 0
        self._until = -math.inf

    def steadied(self, control: Array, flow: Array, clock: float) -> Array:
        """Return a control, or one on the same track at the last side's speed if it is too soon to cross again."""
        if not len(self._humps):
            return control
        side = int(np.searchsorted(self._humps[:, PEAK], math.hypot(*self._steering @ control)))
        if side == self._side:
            return control
        if clock < self._until:
            speed = self._humps[self._side, FOOT] if side > self._side else self._humps[self._side - 1, FAR_FOOT]
            held = at_speed(self._actuator, vec(quad(flow)), vec(quad(control)), speed)[: len(control)]
            wanted, made = flow + self._steering @ control, flow + self._steering @ held
            if wanted @ made > SAME_TRACK * math.hypot(*wanted) * math.hypot(*made):
                return held
        self._side, self._until = side, clock + self._dwell
        return control
