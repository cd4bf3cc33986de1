"""Demand from known processes must be forecast near its true mean and spread."""

from datetime import timedelta

import numpy as np
import pytest

from solvers.demand.auto import fit, predict
from tests.solvers.demand.auto.histories import MONDAY, forecast_of, history_of

WEEKDAYS = np.array([0.7, 0.7, 0.8, 0.9, 1.2, 1.9, 0.8])


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_weekdays_are_pooled_over_slow_sellers(random):
    units = random.poisson(0.5 * np.tile(WEEKDAYS, 12), (150, 84))
    assert forecast_of(units).mean.mean(axis=0) == pytest.approx(0.5 * WEEKDAYS, rel=0.15)


def test_a_line_keeps_its_own_weekdays(random):
    patterns = np.vstack([np.tile(WEEKDAYS, (9, 1)), WEEKDAYS[::-1]])
    units = random.poisson(100 * np.tile(patterns, 10))
    assert forecast_of(units).mean[-1] == pytest.approx(100 * WEEKDAYS[::-1], rel=0.12)


def test_a_yearly_peak_is_seen_coming(random):
    season = np.where(np.isin(np.arange(130) % 52, [20, 21]), 3.0, 1.0)
    units = random.poisson(10 * season[:122], (30, 122))
    mean = forecast_of(units, 6, period_days=7).mean.mean(axis=0)
    assert mean == pytest.approx(10 * season[122:128], rel=0.15)


def test_a_holiday_lifts_its_eve(random):
    days = np.array([20, 45, 75, 101, 123])
    rate = np.where(np.isin(np.arange(127), days - 1), 40, 20)
    holidays = [MONDAY + timedelta(int(day)) for day in days]
    forecast = forecast_of(random.poisson(rate[:120], (20, 120)), holidays=holidays)
    assert forecast.mean.mean(axis=0) == pytest.approx(rate[120:], rel=0.1)


def test_a_trend_is_followed(random):
    units = random.poisson(50 + np.arange(120), (20, 120))
    assert forecast_of(units).mean.mean() == pytest.approx(173, rel=0.06)


def test_stockouts_are_not_read_as_no_demand(random):
    units = random.poisson(5, (40, 90)).astype(float)
    units[:20, -20:] = np.nan
    assert forecast_of(units).mean[:20].mean() == pytest.approx(5, rel=0.07)


def test_a_new_product_is_forecast_from_its_first_days(random):
    units = random.poisson(5, (30, 90)).astype(float)
    units[0] = [*[np.nan] * 86, 38, 44, 41, 37]
    forecast = forecast_of(units)
    assert forecast.mean[0] == pytest.approx(40, rel=0.15)
    assert forecast.variance[0].min() > 10


def test_a_dead_product_fades(random):
    units = random.poisson(5, (30, 200))
    units[:5, 110:] = 0
    assert forecast_of(units).mean[:5].max() < 0.5


@pytest.mark.parametrize("drift", [0.0, 0.1])
def test_bands_hold_their_share_and_drift_correlates_errors(random, drift):
    level = np.exp(np.cumsum(random.normal(0, drift, (200, 107)), axis=1))
    units = 200 * level * random.gamma(25, 1 / 25, level.shape)
    forecast = forecast_of(units[:, :100])
    for share in (0.5, 0.9):
        assert (units[:, 100:] <= forecast.quantile(share)).mean() == pytest.approx(share, abs=0.06)
    assert (forecast.correlation.mean() > 0.3) if drift else (forecast.correlation.mean() < 0.1)


def test_the_backtest_sets_the_error_beside_the_recent_average(random):
    backtest = fit(history_of(random.poisson(30 * np.tile(WEEKDAYS, 12), (20, 84)))).backtest
    # A Poisson count of 30 is off by 14% on average, and the weekdays by 31%.
    assert backtest.auto.error == pytest.approx(0.145, abs=0.02)
    assert backtest.recent_average.error == pytest.approx(0.35, abs=0.04)
    assert abs(backtest.auto.bias) < 0.02
    assert backtest.periods == 28


def test_an_earlier_fit_follows_later_sales_and_new_lines(random):
    units = random.poisson(np.where(np.arange(120) < 60, 10, 30), (21, 120))
    forecast = predict(fit(history_of(units[:20, :60])), history_of(units), 7)
    assert forecast.mean.shape == (21, 7)
    assert 24 < forecast.mean.mean() < 33
