import numpy as np
import pytest

from solvers.demand.auto.variance import LeadTimeDemand


def tails(sold, mean, variance):
    return LeadTimeDemand(*(np.full(len(sold), value) for value in (mean, variance, False)), sold)


@pytest.mark.parametrize("factor", [0.6, 1.0, 1.4])
def test_both_factors_find_the_true_variance_of_a_gamma(factor):
    sold = np.random.default_rng(0).gamma(25 / factor, 4 * factor, 10_000)
    found = tails(sold, 100.0, 400.0)
    assert found.factor_for_service() == pytest.approx(factor, rel=0.1)
    assert found.factor_for_cost() == pytest.approx(factor, rel=0.15)


def test_rare_peaks_widen_the_spread_for_service_but_not_for_cost():
    random = np.random.default_rng(0)
    sold = random.gamma(100, 1, 10_000) * np.where(random.random(10_000) < 0.01, 3, 1)
    found = tails(sold, sold.mean(), 100.0)
    assert found.factor_for_service() > 2
    assert found.factor_for_cost() < 1


def test_a_few_origins_move_neither_factor_far():
    found = tails(np.full(10, 100.0), 100.0, 400.0)
    assert (found.factor_for_service(), found.factor_for_cost()) == pytest.approx((1, 1), abs=0.1)
