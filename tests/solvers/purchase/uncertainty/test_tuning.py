"""The weight of a lost sale follows what a closed loop shows."""

from types import SimpleNamespace

import numpy as np
import pytest

from solvers.demand.auto import fit
from solvers.demand.auto.past_forecasts import PastForecasts
from solvers.purchase.inputs import from_sales
from solvers.purchase.uncertainty.tuning import Terms, shortage_factor
from tests.solvers.demand.auto.histories import history_of
from tests.solvers.purchase.cases import shop

LINES, PERIODS = 100, 80
ONES = np.ones(LINES)
TERMS = Terms(0.1 * ONES, ONES, ONES, lead=1, turn=1)


def factor_for(rate):
    """Every line is forecast to sell a Poisson 20 a period, and really sells at `rate`."""
    sold = np.random.default_rng(0).poisson(rate, (LINES, PERIODS)) * 1.0
    mean = np.full((LINES, PERIODS, 2), 20.0)
    past = PastForecasts(np.arange(LINES), ONES, ONES > 0, sold, mean, mean, 0 * sold, 0.9)
    return shortage_factor(SimpleNamespace(past_forecasts=lambda *_: past), TERMS)


def test_the_weight_moves_only_where_that_pays():
    assert factor_for(20) == 1
    assert factor_for(17) == 0.5
    assert factor_for(23) == 2


def test_one_bad_window_changes_nothing():
    assert factor_for(np.where(np.arange(PERIODS) < 18, 30, 20)) == 1


def test_past_forecasts_line_up_with_their_sales():
    rate = 30 * np.resize([0.5, 0.5, 1, 1, 1, 2.5, 0.5], 120)
    found = []
    history = history_of(np.random.default_rng(0).poisson(rate, (30, 120)))
    fit(history, tune=lambda model: found.append(model.past_forecasts(1, 3)) or 1.0)
    [past] = found
    assert past.mean[:, :-2, 2].mean(axis=0) == pytest.approx(
        past.sold[:, 2:].mean(axis=0), rel=0.2
    )


def test_the_factor_reaches_the_order_unless_it_is_switched_off(tmp_path, monkeypatch):
    monkeypatch.setattr(from_sales, "shortage_factor", lambda *_: 0.5)
    sold = np.random.default_rng(0).gamma(4, 25, 40).round().tolist()
    site = shop(tmp_path, 0, 0, 'forecast = "auto"\ntarget = "cost"', A=sold)
    tuned = site.plan()
    units = tuned.ordered["A"]
    assert tuned.summary["backtest"]["shortage_factor"] == 0.5
    assert site.plan("purchase.tune_orders=false").ordered["A"] > units
