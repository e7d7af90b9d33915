"""The rest of a mission as it is now predicted. That also sets the pace which keeps its time windows."""

import math
from collections.abc import Sequence

from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.scales import Scales
from flow_planner.policy.incremental import Incremental, finish, resume
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import Forecast, Policy
from flow_planner.policy.voyage import Conditions, SailedLeg, Start, Voyage, leaving_time

# It is simulated again after this share of the time to the next stop, and at least every so many lags.
REVIEW_SHARE, REVIEW_LAGS = 0.02, 10.0
# A smaller change of pace than this keeps the policy, whose checks would otherwise all begin again.
SAME_PACE = 0.01


class MissionPrediction:
    """`policy` steers the present leg, and `alert` says what is predicted to go wrong."""

    def __init__(self, choice: MissionPolicy, start: Start, conditions: Conditions, scales: Scales) -> None:
        self.alert: Alert | None = None
        self._choice = choice
        self._scales = scales
        self._search: Incremental[Voyage] | None = None
        self._searched = choice
        self._review_at = -math.inf
        self._voyage = finish(choice.voyage(start, conditions))
        self._steering = self._voyage.legs[0]
        self._judge()

    @property
    def policy(self) -> Policy:
        """The present leg's own, at the pace that the windows call for."""
        return self._steering.policy

    @property
    def later_legs(self) -> Sequence[SailedLeg]:
        """The legs after the present one, up to the first that cannot be sailed."""
        return self._voyage.legs[1:]

    def move_on(self, leg: int) -> bool:
        """Begin a later leg as it was last predicted. Return False if it was not."""
        if not (legs := [each for each in self._voyage.legs if each.start.leg >= leg]) or legs[0].start.leg != leg:
            return False
        if leg != self._steering.start.leg:
            self._voyage, self._steering = Voyage(legs), legs[0]
            self._search, self._review_at = None, -math.inf
            self._judge()
        return True

    def review(self, choice: MissionPolicy, start: Start, conditions: Conditions, clock: float) -> None:
        """Do the next small piece of predicting again."""
        if choice is not self._searched or (self._search is None and clock >= self._review_at):
            self._search, self._searched = choice.voyage(start, conditions), choice
        if self._search is None or (voyage := resume(self._search)) is None:
            return
        first, scales = voyage.legs[0], self._scales
        if choice is not self._choice or abs(first.pace - self._steering.pace) > SAME_PACE:
            self._steering = first
        self._voyage = voyage
        self._choice = choice
        self._search = None
        seconds = min(REVIEW_SHARE * (first.following.time - start.time), REVIEW_LAGS * scales.lag)
        self._review_at = clock + max(seconds, scales.check_period)
        self._judge()

    def after_arrival(self, arrival: float, stayed: float) -> Forecast:
        """Return the time and the energy that remain once the present leg's stop is reached, at some time."""
        first, *later = self._voyage.legs
        if not self._voyage.legs[-1].is_sailed:
            return Forecast(math.inf, math.inf)
        seconds = leaving_time(first.destination, arrival, stayed) - arrival
        costs = Voyage(later).costs if later else Forecast(0.0, 0.0)
        return Forecast(seconds + costs.time, seconds * _holding_watts(first) + costs.energy)

    def _judge(self) -> None:
        failing = self._voyage.failing_leg
        if failing is None or (failing is self._voyage.legs[0] and not failing.is_routed):  # The state shows that.
            self.alert = None
        elif failing.is_late:
            self.alert = Alert("stop_overdue" if failing.destination.name else "goal_overdue", failing.fault())
        else:
            self.alert = Alert("stop_unreachable", failing.fault())


def _holding_watts(leg: SailedLeg) -> float:
    seconds = leg.following.time - leg.arrival
    return leg.stay.energy / seconds if seconds else 0.0
