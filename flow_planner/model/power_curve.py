"""A vehicle's power against its throttle, and all that the solver needs to know of the curve's shape.

The throttle runs from 0 to 1. It is the share of full thrust under a power law, and of the top speed with a table.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.energy import Energy, best_range_speed
from flow_planner.model.vehicle import Vehicle

# With no idle power, waiting would be free. It costs at least this share of what full thrust adds, or what a crawl
# at the root of this throttle adds.
MIN_IDLE = 1e-5
# In choosing a speed, rows within this share of a straight line are taken to lie on it, since measurements are noisy.
SAME_POWER = 0.002
# Speeds are on a hump if alternating between those on either side would save over this share of the power.
HUMP = 0.01
# A top speed may be this share beyond the last row, as when the two were rounded in different units.
ROUNDING = 1e-3


class PowerCurve(ABC):
    """The power runs from `least` to `peak` watts. The controls are chosen with power in units of `unit` watts."""

    least: float
    peak: float
    unit: float

    def __init__(self, energy: Energy) -> None:
        self.energy = energy

    @abstractmethod
    def of_controls(self, controls: Array) -> Any:
        """Return the watts that controls of shape (..., controls) draw."""

    @abstractmethod
    def at(self, throttle: float) -> float:
        """Return the watts at a throttle."""

    @abstractmethod
    def worth_of_time(self, throttle: float, assist: float = 0.0) -> float:
        """Return the joules that a second must be worth for a throttle to pay, with a flow astern of `assist`."""

    @property
    @abstractmethod
    def best_range(self) -> float:
        """The throttle with the least energy per metre in still water."""

    @property
    @abstractmethod
    def steepness(self) -> float:
        """The greatest slope of the power against the throttle, in units of `peak`; at least 1."""

    @cached_property
    def humps(self) -> Array:
        """For each hump, the speeds at its foot, where it stands highest above the convex hull, and at its far foot."""
        return np.empty((0, 3))

    @property
    def least_idle(self) -> float:
        """The least that a second of waiting may cost, in joules."""
        return max(self.at(math.sqrt(MIN_IDLE)) - self.at(0.0), MIN_IDLE * (self.peak - self.least))

    def still_water_throttle(self, weight: float) -> float:
        """Return, to a percent, the throttle that a weight on time calls for in still water."""
        return min(np.linspace(0.01, 1, 100).tolist(), key=lambda each: (weight + (1 - weight) * self.at(each)) / each)

    @property
    def knee_weight(self) -> float:
        """A weight near the front's knee: in still water, its throttle is the geometric mean of the two ends'."""
        odds = max(self.worth_of_time(math.sqrt(max(self.best_range, 0.1))), 0.0)
        return odds / (1 + odds)


class PowerLaw(PowerCurve):
    """`idle + coefficient * |u| ** exponent`."""

    def __init__(self, energy: Energy, vehicle: Vehicle) -> None:
        super().__init__(energy)
        self._max_thrust = vehicle.max_thrust
        self.least = energy.idle
        self.peak = self.at(1.0)
        self.unit = energy.coefficient

    def of_controls(self, controls: Array) -> Any:
        return self.energy.power(np.linalg.norm(controls, axis=-1))

    def at(self, throttle: float) -> float:
        return self.energy.power(throttle * self._max_thrust)

    def worth_of_time(self, throttle: float, assist: float = 0.0) -> float:
        return (self.at(throttle) - self.least) * (self.energy.exponent * (1 + assist / throttle) - 1) - self.least

    @property
    def best_range(self) -> float:
        return min(self.energy.cheapest_thrust() / self._max_thrust, 1.0)

    @property
    def steepness(self) -> float:
        return self.energy.exponent


class PowerTable(PowerCurve):
    """A table whose `rows` of speed and watts are cut off at the top speed."""

    def __init__(self, energy: Energy, vehicle: Vehicle, dims: int) -> None:
        super().__init__(energy)
        self._steering = vehicle.steering_matrix(dims)
        self._top_speed = vehicle.top_speed(dims)
        rows = np.array(energy.table)
        if self._top_speed > (1 + ROUNDING) * rows[-1, 0]:
            corner = "" if vehicle.max_speed else ", with every control at its bound"
            raise InputError(
                f"ends at {rows[-1, 0]:.4g} m/s, but the vehicle's top speed is {self._top_speed:.4g} m/s{corner}; "
                "add a row for that speed, or lower the vehicle's limit",
                "energy.table",
            )
        self.rows = np.vstack([rows[rows[:, 0] < (1 - 1e-9) * self._top_speed], [self._top_speed, self.at(1.0)]])
        self.least = float(self.rows[:, 1].min())
        self.peak = float(self.rows[:, 1].max())
        self.unit = 1.0
        if self.peak == 0:
            raise InputError("draws no power at any speed that the vehicle can reach", "energy.table")

    def of_controls(self, controls: Array) -> Any:
        return self.energy.power(np.linalg.norm(controls @ self._steering.T, axis=-1))

    def at(self, throttle: float) -> float:
        return float(self.energy.power(throttle * self._top_speed))

    def worth_of_time(self, throttle: float, assist: float = 0.0) -> float:
        speeds, watts = self.rows[self._hull].T
        # A whole range of weights shares each corner of the hull, so this is the one in the middle of that range.
        worths = np.diff(watts) / np.diff(speeds) * (speeds[1:] + assist * self._top_speed) - watts[1:]
        return float(np.interp(throttle * self._top_speed, (speeds[1:] + speeds[:-1]) / 2, worths))

    @property
    def best_range(self) -> float:
        return best_range_speed(self.rows) / self._top_speed

    @property
    def steepness(self) -> float:
        return max((self.worth_of_time(1.0) + self.at(1.0)) / self.peak, 1.0)

    @cached_property
    def humps(self) -> Array:
        found = []
        for low, high in pairwise(self._hull):
            excess = self._above_chord(low, high)
            if excess.max() > HUMP:
                found.append(self.rows[[low, low + int(excess.argmax()), high], 0])
        return np.reshape(found, (-1, 3))

    @cached_property
    def corners(self) -> Array:
        """The fewest rows that keep the curve's shape: the convex hull, and the humps as they are."""
        feet, speeds = self.humps[:, [0]], self.rows[:, 0]
        on_hump = np.flatnonzero(((feet < speeds) & (speeds < self.humps[:, [2]])).any(axis=0))
        candidates = np.union1d(self._hull, on_hump)
        kept = [0]
        for this, following in pairwise(candidates[1:]):
            passed = candidates[(kept[-1] < candidates) & (candidates < following)]
            if np.abs(self._above_chord(kept[-1], following)[passed - kept[-1]]).max() > SAME_POWER:
                kept.append(this)
        return self.rows[[*kept, -1]]

    @cached_property
    def _hull(self) -> list[int]:
        """The indices of the rows on the lower convex hull."""
        hull: list[int] = []
        for index in range(len(self.rows)):
            while len(hull) > 1 and self._above_chord(hull[-2], index)[hull[-1] - hull[-2]] >= 0:
                hull.pop()
            hull.append(index)
        return hull

    def _above_chord(self, low: int, high: int) -> Array:
        """Return by what share each row from `low` to `high` lies above the line between those two."""
        speeds, watts = self.rows[low : high + 1].T
        chord = np.interp(speeds, speeds[[0, -1]], watts[[0, -1]])
        return (watts - chord) / np.maximum(chord, MIN_IDLE * self.peak)


def power_curve(energy: Energy, vehicle: Vehicle, dims: int) -> PowerCurve:
    """Return the curve of a vehicle that moves in this many dimensions."""
    return PowerLaw(energy, vehicle) if energy.table is None else PowerTable(energy, vehicle, dims)
