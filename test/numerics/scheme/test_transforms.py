import numpy as np
import pytest

from flow_planner.numerics.scheme import transforms as t

RNG = np.random.default_rng(0)
FIRST, SECOND = 10 ** RNG.uniform(-4, 3, (2, 500))
WEIGHTS = RNG.random(500)


def test_the_harmonic_sum_is_the_transform_of_the_sum():
    np.testing.assert_allclose(t.harmonic_sum(t.harmonic(FIRST), SECOND), t.harmonic(FIRST + SECOND))
    np.testing.assert_allclose(t.inverse_harmonic(t.harmonic(FIRST)), FIRST)


def test_the_combination_is_the_papers_identity_and_the_transform_of_the_combination():
    time, energy = t.harmonic(FIRST), t.harmonic(SECOND)
    ours = t.harmonic_combination(WEIGHTS, time, 1 - WEIGHTS, energy)
    papers = (WEIGHTS * time + (1 - WEIGHTS) * energy - time * energy) / (1 - (1 - WEIGHTS) * time - WEIGHTS * energy)
    np.testing.assert_allclose(ours, papers)
    np.testing.assert_allclose(ours, t.harmonic(WEIGHTS * FIRST + (1 - WEIGHTS) * SECOND))
    np.testing.assert_allclose(t.harmonic_combination(3.0, time, 0.2, energy), t.harmonic(3 * FIRST + 0.2 * SECOND))


@pytest.mark.parametrize("alpha", [0.0, 0.4, 1.0])
def test_no_route_stays_no_route(alpha):
    assert t.harmonic_combination(alpha, 1.0, 1 - alpha, 1.0) == 1
    assert t.harmonic_sum(1.0, 5.0) == 1
    assert t.harmonic(np.inf) == 1


def test_the_kruzkov_sum_is_the_transform_of_the_sum():
    before, added = np.array([0.1, 2.0, 9.0, 0.5]), np.array([0.3, 1.0, 0.01, 0.0])
    np.testing.assert_allclose(t.inverse_kruzkov(t.kruzkov_sum(1 - np.exp(-before), added)), before + added)
