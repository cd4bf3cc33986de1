import itertools

import numpy as np
import pytest
from scipy import stats

from solvers.purchase.uncertainty import service_curves
from tests.solvers.purchase.uncertainty.lines import demand, supply


def served(rates, units):
    """Expected sales of Poisson lines from a stock."""
    count = np.arange(2000)[:, None]
    return (stats.poisson(rates).pmf(count) * np.minimum(count, units)).sum(axis=0)


@pytest.mark.parametrize("level", [0.9, 0.95, 0.98])
def test_like_slow_sellers_reach_the_level_without_all_rounding_up(level):
    rates = np.full(200, 0.4)
    curves = service_curves(demand(rates), supply(200), level)
    assert served(rates, curves.best_sizes).sum() / rates.sum() == pytest.approx(level, abs=0.004)
    lowest = curves.pallets[np.arange(200), curves.cost.argmin(axis=1)]
    assert (lowest == curves.best_sizes).all()


def test_no_other_orders_serve_as_much_with_less_stock():
    rates = np.array([0.3, 1.5, 4])
    best = service_curves(demand(rates), supply(3), 0.9).best_sizes
    reached = served(rates, best).sum()
    assert reached >= 0.9 * rates.sum()
    for units in itertools.product(range(3), range(6), range(10)):
        assert sum(units) >= best.sum() or served(rates, units).sum() < reached


def test_each_level_is_reached_by_its_own_lines():
    rates, levels = np.tile([3.0, 20, 600], 20), np.repeat([0.85, 0.99], 30)
    sold = served(rates, service_curves(demand(rates), supply(60), levels).best_sizes)
    assert sold[:30].sum() / rates[:30].sum() >= 0.85
    assert sold[30:].sum() / rates[30:].sum() == pytest.approx(0.99, abs=0.003)


def test_one_fast_line_is_near_its_level():
    order = service_curves(demand(1000, 300**2), supply(), 0.95).best_sizes[0]
    law = stats.gamma((1000 / 300) ** 2, scale=90)
    assert 0.95 <= law.expect(lambda units: np.minimum(units, order)) / 1000 <= 0.965


def test_sure_sales_are_served_and_none_are_invented():
    curves = service_curves(demand([10, 10, 0], 0), supply(3, stock=[0, 100, 0], arrival=1), 0.9)
    assert curves.best_sizes.tolist() == [10, 0, 0]


def test_with_the_scope_line_each_gets_the_least_that_reaches_the_level():
    rates = np.array([0.0005, 0.02, 0.2, 0.7, 4, 30])
    curves = service_curves(demand(rates), supply(6), 0.95, "line")
    assert (served(rates, curves.best_sizes) >= 0.95 * rates).all()
    assert (served(rates, curves.best_sizes - 1) < 0.95 * rates).all()
    assert (curves.pallets[np.arange(6), curves.cost.argmin(axis=1)] == curves.best_sizes).all()


def test_a_very_slow_mover_reaches_its_level_over_a_long_lead_time():
    rates = np.array([0.001, 0.004, 0.02, 0.05])
    stock = np.array([[stats.poisson(30 * rate).ppf(0.95) + 1] for rate in rates])
    forecast = demand(rates, periods=32)
    for held, wanted in ((stock[:, 0], 0), (0, 1)):
        lines = supply(4, stock=held, arrival=30)
        assert (service_curves(forecast, lines, 0.95, "line").best_sizes == wanted).all()
