import numpy as np
import pytest
from small_worlds import cost, flown, sea

import flow_planner as fp

AT = (20, 45)


def front_of(policies):
    return np.array([policy.predict(AT) for policy in policies])


def test_members_run_from_fastest_to_cheapest(lagoon_policies):
    front = front_of(lagoon_policies)
    assert len(lagoon_policies) == 7
    assert (np.diff(front, axis=0) * [1, -1] > 0).all()


@pytest.mark.parametrize("alpha", [0, 0.003, 0.2, 0.77, 1])
def test_a_weight_gets_the_member_that_is_best_for_it(lagoon_policies, alpha):
    costs = cost(alpha, *front_of(lagoon_policies).T)
    assert costs[lagoon_policies.select(alpha=alpha, at=AT).index] == costs.min()
    assert costs[lagoon_policies.select(alpha=alpha).index] < 1.05 * costs.min()


@pytest.mark.parametrize(("key", "column"), [("deadline", 0), ("energy_budget", 1)])
def test_a_limit_is_kept_when_flown_at_the_least_other_cost(lagoon_policies, key, column):
    front = front_of(lagoon_policies)
    for index in (1, 3, 5):
        for slack in (1.001, 1.02):
            limit = slack * front[index, column]
            policy = lagoon_policies.select(**{key: limit}, at=AT)
            assert flown(lagoon_policies.scenario, policy, [AT])[0, column] <= limit
        assert policy.index == index


@pytest.mark.parametrize(("key", "column"), [("deadline", 0), ("energy_budget", 1)])
def test_an_impossible_limit_is_answered_with_the_best_possible(lagoon_policies, key, column):
    best = front_of(lagoon_policies)[:, column].min()
    with pytest.raises(fp.TradeoffError, match=f"{best:.6g}") as refusal:
        lagoon_policies.select(**{key: 0.9 * best}, at=AT)
    assert lagoon_policies.select(**{key: refusal.value.best}, at=AT).predict(AT)[column] == best


def test_the_knee_is_farthest_from_the_chord(lagoon_policies):
    front = front_of(lagoon_policies)
    scaled = (front - front.min(axis=0)) / np.ptp(front, axis=0)
    assert 0 < lagoon_policies.knee(AT).index == np.argmin(scaled.sum(axis=1)) < 6


@pytest.mark.parametrize(
    "request_", [{}, {"alpha": 2}, {"alpha": np.nan}, {"alpha": 0, "deadline": 9}, {"deadline": -1}]
)
def test_a_bad_request_is_refused(lagoon_policies, request_):
    with pytest.raises(fp.InputError):
        lagoon_policies.select(**request_)


def test_a_limit_from_nowhere_has_no_route(lagoon_policies):
    with pytest.raises(fp.NoRouteError):
        lagoon_policies.select(deadline=1000, at=(60, 42))


@pytest.fixture(scope="module")
def still_policies():
    return fp.solve(sea(energy=fp.Energy(20, 35, 3), start=(10, 50), alphas=4, resolution=None))


@pytest.mark.parametrize("speed", [0.7, 0.93, 1.21, 1.5, 1.95])
def test_an_exact_tradeoff_cruises_at_the_speed_that_it_implies(still_policies, speed):
    time, energy = 68 / speed, 68 / speed * (20 + 35 * speed**3)
    odds = 70 * speed**3 - 20
    for request_ in ({"deadline": 1.01 * time}, {"energy_budget": 1.01 * energy}, {"alpha": odds / (1 + odds)}):
        policy = still_policies.select(**request_, exact=True)
        assert policy.predict((10, 50)) == pytest.approx((time, energy), rel=0.015)
        assert np.cbrt((policy.alpha / (1 - policy.alpha) + 20) / 70) == pytest.approx(speed, rel=0.015)


@pytest.mark.parametrize("part", [0.1, 0.35, 0.6, 0.9])
def test_an_exact_deadline_is_used_and_kept_round_an_island(lagoon_policies, part):
    front = front_of(lagoon_policies)
    deadline = front[0, 0] + part * np.ptp(front[:, 0])
    member, exact = (lagoon_policies.select(deadline=deadline, at=AT, exact=exact) for exact in (False, True))
    time, energy = flown(lagoon_policies.scenario, exact, [AT])[0]
    assert 0.98 * deadline < time <= deadline
    assert energy < member.predict(AT).energy


def test_an_exact_request_beyond_the_front_gets_its_end(lagoon_policies):
    assert lagoon_policies.select(deadline=1e6, at=AT, exact=True) is lagoon_policies[-1]
    assert lagoon_policies.select(alpha=1, exact=True) is lagoon_policies[0]
