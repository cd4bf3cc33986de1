import itertools

import numpy as np
import pytest
from scipy import stats

from solvers.purchase.uncertainty import cost_curves, risk
from solvers.purchase.uncertainty.stock_paths import stock_paths
from tests.solvers.purchase.uncertainty.lines import demand, supply


def play(stock, arrivals, sales):
    """Stock held and sales lost, by path and period."""
    held, lost = np.zeros(sales.shape), np.zeros(sales.shape)
    for period, arriving in enumerate(arrivals):
        lost[:, period] = np.maximum(sales[:, period] - stock - arriving, 0)
        held[:, period] = stock = np.maximum(stock + arriving - sales[:, period], 0)
    return held, lost


def test_a_turn_costs_what_enumerating_every_demand_gives():
    sales = np.array(list(itertools.product(range(13), repeat=4)))
    chance = stats.poisson(2).pmf(sales).prod(axis=1)
    forecast, line = demand(2, periods=4), supply(stock=1, receipts=[0, 3, 0, 1], arrival=2, turn=2)
    for pallets, cost in cost_curves(forecast, line, 0.2, 1).points(0):
        held, lost = play(1, [0, 3, pallets, 1], sales)
        assert cost == pytest.approx(chance @ (0.2 * held + lost)[:, 2:].sum(axis=1), rel=0.03)
        found = risk(forecast, line, pallets * line.multiple)
        assert found.chance_of_running_out == pytest.approx(
            chance @ lost[:, 2:].any(axis=1), abs=0.03
        )
        assert found.chance_before_arrival == pytest.approx(
            chance @ lost[:, :2].any(axis=1), abs=0.03
        )


@pytest.mark.parametrize(("rate", "whole"), [(100, False), (1, True)])
def test_correlated_demand_loses_what_a_shared_level_does(rate, whole):
    random = np.random.default_rng(0)
    sales = random.poisson(rate * random.gamma(4, 1 / 4, (100_000, 1)), (100_000, 5))
    variance = rate + rate**2 / 4
    forecast = demand(rate, variance, rate**2 / 4 / variance, whole)
    _, lost = play(4 * rate, [0, 0, 0, 2 * rate, 0], sales)
    [paths] = stock_paths(forecast, supply(stock=4 * rate, arrival=3, turn=2))
    found, _, _ = paths.turn.after(np.array([[2.0 * rate]]))
    assert found.mean() == pytest.approx(lost[:, 3:].sum(axis=1).mean(), rel=0.1)


def least_mean_cost(rate, holding, shortage, most=26):
    """By value iteration over the stock and the order on its way, for a lead time of 2."""
    units = np.arange(most)
    chance = stats.poisson(rate).pmf(units)
    left = np.maximum(units[:, None] - units, 0)
    cost = (holding * left + shortage * left.T) @ chance
    following = np.minimum(left[:, None, :] + units[:, None], most - 1)
    value = np.zeros((most, most))
    for _ in range(60):
        value = cost[:, None] + np.einsum("sodq,d->soq", value[following], chance).min(axis=2)
        gain = value[0, 0]
        value -= gain
    return gain


def test_looking_at_the_next_turn_comes_near_the_best_possible_policy():
    lines, random = 120, np.random.default_rng(0)
    sales = random.poisson(5, (110, lines))

    def mean_cost(periods):
        stock, due, costs = np.zeros(lines), np.zeros((lines, 3)), []
        for sold in sales:
            line = supply(lines, stock, due, arrival=2)
            due[:, 2] = cost_curves(demand([5] * lines, periods=periods), line, 1, 4).best_sizes
            balance = stock + due[:, 0] - sold
            stock, due = np.maximum(balance, 0), np.pad(due[:, 1:], ((0, 0), (0, 1)))
            costs.append(stock + 4 * (stock - balance))
        return np.mean(costs[10:])

    two_turns = mean_cost(4)
    assert two_turns == pytest.approx(least_mean_cost(5, 1, 4), rel=0.025)
    assert two_turns < 0.985 * mean_cost(3)


def test_certain_demand_is_met_exactly():
    lines = supply(3, stock=[0, 25, 500], arrival=2, turn=3)
    assert cost_curves(demand([10] * 3, 0), lines, 0.05, 1).best_sizes.tolist() == [30, 25, 0]


def test_no_order_without_demand_or_when_closed():
    forecast = demand([0, 10]).only_when(np.arange(12) != 1)
    assert not cost_curves(forecast, supply(2, arrival=1), 0.2, 1).best_sizes.any()


@pytest.mark.parametrize(("pallet", "minimum", "best"), [(90, 1, 1), (130, 1, 0), (30, 3, 3)])
def test_a_lot_is_bought_if_its_sales_pay_for_holding_half_of_it(pallet, minimum, best):
    line = supply(pallet=pallet, minimum=minimum)
    assert cost_curves(demand(10, 0), line, 0.2, 1).best_sizes == [best]


def test_curves_are_convex_lowest_at_the_best_and_independent_of_other_lines():
    random, lines = np.random.default_rng(0), 60
    mean = np.exp(random.normal(1, 2, lines))
    forecast = demand(mean, mean + mean**2 / 4, 0.3)
    facts = {
        "stock": mean * random.random(lines) * 3,
        "arrival": random.integers(0, 4, lines),
        "turn": random.integers(1, 4, lines),
        "pallet": random.choice([1, 6, 50], lines),
    }
    holding = random.choice([0, 0.02, 0.2], lines)
    curves = cost_curves(forecast, supply(lines, **facts), holding, 1)
    for line in range(lines):
        pallets, cost = np.array(curves.points(line)).T
        assert pallets[0] == 0
        assert (np.diff(np.diff(cost) / np.diff(pallets)) > -1e-9).all()
        assert np.interp(curves.best_sizes[line], pallets, cost) == pytest.approx(cost.min())
        own = supply(**{name: values[line] for name, values in facts.items()})
        alone = cost_curves(forecast.take([line]), own, holding[line], 1)
        assert alone.cost[0] == pytest.approx(curves.cost[line])


def test_a_forecast_that_is_too_short_is_refused():
    with pytest.raises(ValueError, match="need 7 periods"):
        cost_curves(demand(1, periods=4), supply(arrival=3, turn=2), 0.2, 1)
