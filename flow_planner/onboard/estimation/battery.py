"""The energy that is left, and how the true draw differs from the power model's."""

import math

import numpy as np

from flow_planner.model.draw import Draw
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.estimation.battery_gauge import BatteryGauge
from flow_planner.onboard.events import BatteryMeasured, BatteryRecord
from flow_planner.policy.policy import Forecast

# Energies here are shares of the capacity. These are standard deviations: of a reading; of the error that the idle
# and the thrust power share, and that each has alone; and of how far the charge and the factors wander in a discharge.
READING_SPREAD, SHARED_SPREAD, OWN_SPREAD, CHARGE_WANDER, SCALE_WANDER = 0.01, 0.3, 0.1, 0.01, 0.15
LEAST_SCALE, MOST_SCALE = 0.5, 5.0
# Readings that follow closely share their error, so they are averaged until this much has been drawn.
BATCH = 0.005
# A reading is a jump, as at a change of battery, if it is off by this much and this many times what was drawn.
JUMP, JUMP_DRAWS = 0.04, 3.0
JUMP_SECONDS = 3.0  # For which it must last.
# A gauge is stuck if it stays the same for this much, and for this many of its own steps.
STUCK, STUCK_STEPS = 0.1, 3.0


class BatteryEstimator:
    """A Kalman filter of `[charge, factor on the idle power, factor on the rest]`. With no readings it only counts.

    `used` is the joules that have been drawn. With no `battery` in the scenario, that is by the model.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.used = 0.0
        self._gauge = BatteryGauge()
        self._state = np.ones(3)
        self._covariance = np.zeros((3, 3))
        self._covariance[1:, 1:] = SHARED_SPREAD**2 + OWN_SPREAD**2 * np.eye(2)
        self._drawn = np.zeros(2)  # By the model, since the last update: idle, and thrust.
        self._errors: list[float] = []  # Of the readings since then.
        self._updated_at = 0.0
        self._reading: float | None = None
        self._step = self._since_change = 0.0  # The gauge's last step down, and what has been drawn since.
        self._jumped_at: float | None = None
        self._has_stepped = False
        self.follow(scenario)

    def follow(self, scenario: Scenario) -> None:
        """Go by this scenario's battery and power model from now on."""
        self.battery, self._idle = scenario.battery, scenario.power_curve.least

    @property
    def charge(self) -> float:
        """The share of the capacity that is left."""
        return max(float(self._state[0] - self._state[1:] @ self._drawn), 0.0)

    @property
    def left(self) -> float:
        """The joules that are left; infinite with no battery."""
        return self.charge * self.battery.capacity if self.battery else math.inf

    @property
    def spare(self) -> float:
        """The joules that are left beyond the reserve."""
        return self.left - (self.battery.capacity - self.battery.usable if self.battery else 0.0)

    @property
    def draw(self) -> Draw:
        """What has been learnt of the draw."""
        return Draw(self._idle, *self._state[1:].tolist())

    @property
    def record(self) -> BatteryRecord:
        """What a restart needs, so coarsely that it seldom changes."""
        return BatteryRecord(math.floor(1000 * self.charge) / 1000, *self._state[1:].round(2).tolist())

    def restore(self, record: BatteryRecord) -> None:
        """Go on from before a restart."""
        self._state = np.array([min(record.charge, 1.0), *np.clip(record[1:], LEAST_SCALE, MOST_SCALE)])

    def drawn(self, costs: Forecast) -> Forecast:
        """Return a prediction with the energy that will truly be drawn."""
        return costs._replace(energy=float(self.draw.joules(*costs))) if math.isfinite(costs.energy) else costs

    def spend(self, watts: float, seconds: float) -> None:
        """Count a time at the model's power."""
        joules = self.drawn(Forecast(seconds, watts * seconds)).energy
        self.used += joules
        if self.battery:
            idle = min(self._idle, watts)
            self._drawn += np.array([idle, watts - idle]) * seconds / self.battery.capacity
            self._since_change += joules / self.battery.capacity

    def measure(self, message: BatteryMeasured, clock: float) -> None:
        """Take a message. A gauge that moves in steps says most as it steps, so a repeated reading is passed over."""
        if self.battery is None or (share := self._gauge.read(message, clock)) is None:
            return
        if share > self.charge and not self._gauge.is_live(clock):  # The one that is silent may be the emptiest.
            return
        last, self._reading = self._reading, share
        if last is None:
            return self._reset(share)
        if share == last and self._jumped_at is None:
            return
        if share != last:
            self._step, self._since_change = min(max(last - share, 0.0), STUCK), 0.0
        if abs(error := share - self.charge) > JUMP + JUMP_DRAWS * self._drawn.sum() * (error < 0):
            self._jumped_at = clock if self._jumped_at is None else self._jumped_at
            if clock >= self._jumped_at + JUMP_SECONDS:
                self._reset(share)
            return
        self._jumped_at = None
        if not self._has_stepped:  # A first reading lies anywhere within its step, so learning begins at the next.
            self._reset(share)
            self._has_stepped = share != last
            return
        self._errors.append(error)
        if self._drawn.sum() >= BATCH or (abs(error) > READING_SPREAD and clock >= self._updated_at + JUMP_SECONDS):
            self._update(float(np.mean(self._errors)))
            self._updated_at = clock

    def fill(self) -> None:
        """Take the battery as full, and forget the batteries that were heard before."""
        self._gauge, self._reading = BatteryGauge(), None
        self._reset(1.0)

    def is_measured(self, clock: float) -> bool:
        """Return whether the charge comes from readings, and not from the model alone."""
        return self._gauge.is_live(clock) and not self._is_stuck

    def alert(self, clock: float) -> Alert | None:
        """Return what is wrong with the readings, if there have been any."""
        if self._gauge.is_live(clock) and self._is_stuck:
            problem = f"its reading has stayed at {self._reading:.0%} while {self._since_change:.0%} was drawn"
            return Alert("stale_battery", f"the battery is counted by the model, as {problem}")
        return self._gauge.alert(clock)

    @property
    def _is_stuck(self) -> bool:
        return self._since_change > max(STUCK, STUCK_STEPS * self._step)

    def _reset(self, charge: float) -> None:
        """Take a charge as known, and learn nothing from the change."""
        self._state[0], self._drawn, self._errors, self._jumped_at = charge, np.zeros(2), [], None
        self._covariance[0] = self._covariance[:, 0] = 0.0
        self._covariance[0, 0], self._since_change, self._has_stepped = READING_SPREAD**2, 0.0, False

    def _update(self, error: float) -> None:
        assert self.battery is not None
        before, transition = self.charge, np.eye(3)
        transition[0, 1:] = -self._drawn
        wander = np.diag([CHARGE_WANDER**2, SCALE_WANDER**2, SCALE_WANDER**2]) * self._drawn.sum()
        covariance = transition @ self._covariance @ transition.T + wander
        # An error that the draw cannot explain is put down to the charge itself, which then follows at once.
        covariance[0, 0] = max(covariance[0, 0], error**2 / 4 - READING_SPREAD**2)
        gain = covariance[0] / (covariance[0, 0] + READING_SPREAD**2)
        self._state = transition @ self._state + gain * error
        self._state[1:] = self._state[1:].clip(LEAST_SCALE, MOST_SCALE)
        self._covariance = covariance - np.outer(gain, covariance[0])
        self._drawn, self._errors = np.zeros(2), []
        self.used = max(self.used + (before - self.charge) * self.battery.capacity, 0.0)
