"""Blending two policies of a set, to match a weight or to use up a limit on time or energy."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import expit, logit

from flow_planner.model.checks import Array
from flow_planner.model.dates import Moment
from flow_planner.numerics.scheme.weights import cruising_thrust
from flow_planner.policy.incremental import Incremental
from flow_planner.policy.mission_policy import Blend, make_policy
from flow_planner.policy.policy import Forecast, Policy, start_from
from flow_planner.policy.solution import Solved

MAX_ROLLOUTS = 8  # along each of the two policies' routes
# The search ends this near under the limit, as a share of it.
CLOSE_ENOUGH = 1e-3
# Hysteresis: the route of the policy beyond the limit must save this share, so that repeated searches do not flip.
OTHER_ROUTE_GAIN = 0.005


def for_weight(solved: Solved, lead: int, partner: int, alpha: float) -> Policy:
    """Return the blend of two policies for a weight between theirs."""
    alphas, shares = _shares(solved, lead, partner)
    order = np.argsort(alphas)
    return make_policy(solved, lead, Blend(partner, float(np.interp(alpha, alphas[order], shares[order])), alpha))


def best_within(costs: Array, column: int, limit: float) -> int:
    """Return the index of the policy whose `costs[:, column]` is within `limit` and whose other cost is least."""
    return int(np.argmin(np.where(costs[:, column] <= limit, costs[:, 1 - column], np.inf)))


def up_to_limit(
    solved: Solved,
    start: tuple[Array, Moment, int],
    costs: Array,
    column: int,
    limit: float,
    forecast: Callable[[Policy], Incremental[Forecast]],
) -> Iterator[tuple[Policy, Forecast] | None]:
    """Search the blends of the two policies on either side of a limit, one rollout at a time.

    `costs` holds each policy's time and energy from the `start`: a position, a time and a leg. `column` says which
    of them is limited. After each rollout, yield the blend and its forecast if it is the best so far within the limit,
    and otherwise None.
    """
    limited, other = costs[:, column], costs[:, 1 - column]
    within = best_within(costs, column, limit)
    cheaper = np.flatnonzero(other < other[within])
    if limited[within] > limit or not len(cheaper):
        return
    beyond = int(cheaper[np.argmin(limited[cheaper])])
    least = other[within]
    for lead, partner in ((within, beyond), (beyond, within)):
        alphas, shares = _shares(solved, lead, partner)
        least *= 1 if lead == within else 1 - OTHER_ROUTE_GAIN
        # The partner's own cost is a fair guess at that of the lead's route with the partner's thrust.
        bracket = [(0.0, limited[lead]), (1.0, limited[partner])]
        for _ in range(MAX_ROLLOUTS):
            share = _crossing(bracket, (1 - CLOSE_ENOUGH / 2) * limit)
            policy = make_policy(solved, lead, Blend(partner, share, float(np.interp(share, shares, alphas))))
            start_from(policy, *start)
            found = yield from forecast(policy)
            if is_better := found[column] <= limit and found[1 - column] < least:
                least = found[1 - column]
            yield (policy, found) if is_better else None
            if (1 - CLOSE_ENOUGH) * limit <= found[column] <= limit:
                break
            bracket[int((found[column] <= limit) != (lead == within))] = share, found[column]


def _crossing(bracket: Sequence[tuple[float, float]], wanted: float) -> float:
    """Return the regula falsi estimate for a cost, kept away from the bracket's ends so that the bracket shrinks."""
    (low, first), (high, second) = bracket
    part = (wanted - first) / (second - first) if np.isfinite(second - first) else 0.5
    return low + (high - low) * float(np.clip(part, 0.03, 0.97))


def _shares(solved: Solved, lead: int, partner: int) -> tuple[Array, Array]:
    """Return weights from the lead's to the partner's, and the partner's share that gives each its cruising thrust."""
    ends = solved.solutions[lead].alpha, solved.solutions[partner].alpha
    first, last = np.clip(logit(ends), -15, 15)
    alphas = expit(np.linspace(first, last, 61))
    alphas[[0, -1]] = ends
    alphas = alphas.clip(min(ends), max(ends))
    thrusts = np.array([cruising_thrust(solved.problem, alpha) for alpha in alphas])
    # Where the thrust is at its limit, only the weights themselves tell the two apart.
    change = np.abs(thrusts - thrusts[0]) / thrusts.max() + np.linspace(0, 1e-3, len(alphas))
    return alphas, change / change[-1]
