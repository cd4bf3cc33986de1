import builtins
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from schemas.errors import BadInputError
from solvers.demand.auto import Forecast, fit, predict, sales
from tests.solvers.demand.auto.histories import forecast_of, history_of

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("period_days", [1, 7])
@pytest.mark.parametrize("periods", [0, 1, 2, 7, 8, 53, 370])
@pytest.mark.parametrize("lines", [0, 1, 4])
def test_any_history_gives_finite_figures(lines, periods, period_days):
    random = np.random.default_rng(periods)
    units = random.poisson(np.array([[0.3], [0], [1e6], [2]])[:lines], (lines, periods)) * 1.0
    units[random.random(units.shape) < 0.3] = np.nan
    forecast = forecast_of(units, 400, period_days)
    for figures in (forecast.mean, forecast.variance, forecast.quantile(0.9)):
        assert figures.shape == (lines, 400)
        assert np.isfinite(figures).all()
        assert (figures >= 0).all()
    assert (forecast.mean[np.nansum(units, axis=1) == 0] == 0).all()


def test_no_sales_give_no_demand_and_one_sale_gives_little():
    units = np.random.default_rng(0).poisson(4, (30, 60)).astype(float)
    units[0], units[1], units[2] = 0, np.nan, np.arange(60) == 20
    forecast = forecast_of(units)
    assert not forecast.mean[:2].any()
    assert not forecast.variance[:2].any()
    assert 0 < forecast.mean[2].mean() < 0.2


@pytest.mark.parametrize("level", [0.25, 10, 3e9])
@pytest.mark.parametrize("others", [0, 10])
def test_a_steady_seller_is_forecast_at_its_level(level, others):
    noisy = np.random.default_rng(0).poisson(np.tile([5, 5, 5, 5, 5, 20, 9], 2), (others, 14))
    forecast = forecast_of(np.vstack([np.full(14, level), noisy]))
    assert forecast.mean[0] == pytest.approx(level)
    assert not forecast.variance[0].any()


@pytest.mark.parametrize("period_days", [1, 7])
@pytest.mark.parametrize(("lines", "periods", "when"), [(1, 14, -1), (1, 60, -3), (8, 60, -1)])
def test_one_bulk_sale_moves_neither_mean_nor_spread(lines, periods, when, period_days):
    units = np.random.default_rng(0).poisson(20 * period_days, (lines, periods))
    plain = forecast_of(units, period_days=period_days)
    units[0, when] += 50 * 20
    bulky = forecast_of(units, period_days=period_days)
    assert bulky.quantile(0.95)[0] == pytest.approx(plain.quantile(0.95)[0], rel=0.15)


def test_a_weekly_delivery_to_one_customer_is_not_a_bulk_sale():
    forecast = forecast_of(np.tile([2, 2, 2, 2, 100, 2, 2], 10))
    assert forecast.mean[0] == pytest.approx([2, 2, 2, 2, 100, 2, 2], rel=0.15)


def test_the_unit_of_measure_does_not_matter():
    units = np.random.default_rng(0).gamma(9, 5, (10, 60))
    assert forecast_of(units * 1e6).mean == pytest.approx(forecast_of(units).mean * 1e6, rel=0.03)


def test_the_same_lines_give_the_same_bytes_in_any_order():
    history = history_of(np.random.default_rng(0).poisson(3, (40, 70)))
    turned = type(history)(history.lines.reverse(), history.start, 1, history.units[::-1])
    forecaster = fit(history)
    assert forecaster.trees is not None
    first, second = predict(forecaster, history, 7), predict(fit(turned), turned, 7)
    assert first.mean.tobytes() == second.mean[::-1].tobytes()
    assert first.variance.tobytes() == second.variance[::-1].tobytes()


def test_the_number_of_threads_changes_no_byte(pytestconfig):
    script = """
import numpy as np
from tests.solvers.demand.auto.histories import forecast_of
forecast = forecast_of(np.random.default_rng(0).poisson(3, (60, 70)))
print(np.hstack([forecast.mean, forecast.variance]).tobytes().hex())
"""

    def with_threads(count):
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), count)
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, env=os.environ | threads, cwd=pytestconfig.rootpath)

    assert with_threads("1") == with_threads("3")


def test_every_block_of_lines_is_forecast(monkeypatch):
    monkeypatch.setattr(sales, "BLOCK_LINES", 100)
    rate = np.linspace(200, 2000, 250)[:, None]
    forecast = forecast_of(np.random.default_rng(0).poisson(rate, (250, 21)))
    assert forecast.mean / rate == pytest.approx(1, abs=0.12)


def test_without_openmp_only_a_history_that_needs_trees_is_refused(monkeypatch):
    def without_openmp(name, *args, load=builtins.__import__, **options):
        if name == "lightgbm":
            raise OSError("libgomp.so.1: cannot open shared object file")
        return load(name, *args, **options)

    monkeypatch.setattr(builtins, "__import__", without_openmp)
    units = np.random.default_rng(0).poisson(3, (40, 70))
    assert forecast_of(units[:2]).mean.mean() == pytest.approx(3, rel=0.2)
    with pytest.raises(BadInputError, match=r"libgomp\.so\.1.*apt install libgomp1"):
        forecast_of(units)


def test_importing_the_forecast_loads_neither_lightgbm_nor_scipy_signal():
    script = "import sys, solvers.purchase.inputs.estimate; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"lightgbm", "scipy.signal"} & set(loaded)


def test_quantiles_and_excess_match_the_textbook_distributions():
    mean, variance = np.full((2, 1), 3.0), np.full((2, 1), 6.0)
    forecast = Forecast(mean, variance, np.zeros(2), np.ones(2), np.array([True, False]))
    laws = [stats.nbinom(3, 0.5), stats.gamma(1.5, scale=2)]
    for share in (0.05, 0.6, 0.95):
        assert forecast.quantile(share)[:, 0] == pytest.approx([law.ppf(share) for law in laws])
    for stock in (0.5, 4.5):
        excess = [law.expect(lambda units, s=stock: np.maximum(units - s, 0)) for law in laws]
        assert forecast.excess(np.full((2, 1), stock))[:, 0] == pytest.approx(excess, rel=1e-4)
