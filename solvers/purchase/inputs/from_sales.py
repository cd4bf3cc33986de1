"""The forecast that either method makes from the history, for the periods of the plan."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.calendar import Periods, public_holidays
from solvers.demand.auto import Forecast, Forecaster, fit, predict
from solvers.demand.auto.arrays import ratio
from solvers.demand.auto.past_forecasts import Backtested
from solvers.demand.auto.sales import without_bulk_sales, without_lift
from solvers.demand.by_month import by_period, month_shares, with_lift_on_its_days
from solvers.demand.history import DemandHistory, KnownValues, Matrix
from solvers.demand.months import MONTH, usual_open_days
from solvers.demand.promotions import known_promotions
from solvers.demand.recent_average import BulkSale, recent_average
from solvers.purchase.uncertainty.tuning import Terms, shortage_factor

RECENT_PERIODS = 56
LEAST_FOR_SPREAD = 5


@dataclass(frozen=True)
class SalesForecast:
    forecast: Forecast
    """For the plan's periods, with their closed days."""
    bulk_sales: tuple[BulkSale, ...]
    forecaster: Forecaster | None
    uses_lift: bool


@dataclass(frozen=True)
class Ahead:
    """The periods to forecast, which may be shorter than the history's, and the orders' terms."""

    settings: PurchaseSettings
    periods: Periods
    count: int
    terms: Terms

    def tune(self, model: Backtested) -> float:
        """Return the factor on the shortage cost. Months cannot be replayed by day or by week."""
        options = self.settings.purchase
        is_wanted = options.target == "cost" and options.tune_orders
        by_month = model.sales.period_days == MONTH
        return shortage_factor(model, self.terms) if is_wanted and not by_month else 1.0

    @property
    def day(self) -> date:
        return self.periods.start

    @property
    def end(self) -> date:
        return self.periods.first_day(self.count)

    def promotions(
        self, tables: Tables, history: DemandHistory
    ) -> tuple[KnownValues | None, list[str]]:
        """Return the promotions in the history's periods and those ahead, and warnings."""
        days = history.first_days(history.units.shape[1] + self.steps(history) + 1)
        return known_promotions(tables, history.lines, days, self.day)

    def steps(self, history: DemandHistory) -> int:
        """Count the history's periods that reach to the end."""
        return len(self.shares()) if history.period_days == MONTH else self.count

    def shares(self) -> Matrix:
        """Return the part of a usual month that each period has in each month."""
        usual = usual_open_days(self.settings, self.day)
        return month_shares(self.day, self.periods, self.count, usual)

    def recent_sales(self, history: DemandHistory) -> Matrix:
        """Return the last periods' sales. A month's are spread over its open days."""
        if history.period_days != MONTH:
            return history.units[:, -RECENT_PERIODS:]
        length = self.periods.length
        start = self.day - timedelta(RECENT_PERIODS * length)
        past = Periods.of(self.settings, start, length, RECENT_PERIODS)
        shares = month_shares(start, past, RECENT_PERIODS, usual_open_days(self.settings, start))
        months = len(shares) - (self.day.day > 1)
        units = np.pad(history.units, ((0, 0), (months, 1)), constant_values=np.nan)
        units = units[:, -months - 1 :][:, : len(shares)]
        unseen = (np.isnan(units) @ shares > 0) | (past.open_days == 0)
        return np.where(unseen, np.nan, np.nan_to_num(units) @ shares)


def forecast_from_sales(
    history: DemandHistory, tables: Tables, ahead: Ahead, forecaster: Forecaster | None
) -> SalesForecast:
    """Forecast by the method that is set. A `forecaster` that is given spares a fit."""
    steps, settings = ahead.steps(history), ahead.settings
    if settings.purchase.forecast == "auto":
        holidays = public_holidays(settings, history.start, ahead.end)
        holidays = [] if history.period_days == MONTH else holidays
        forecaster = forecaster or fit(history, holidays, ahead.tune)
        forecast, uses_lift = predict(forecaster, history, steps, holidays), forecaster.uses_lift
        bulk_sales = recent_average(_outside_promotions(history)).bulk_sales
    else:
        plain, lift, uses_lift = without_lift(history, steps)
        average = recent_average(plain)
        baseline = np.outer(average.per_period, np.ones(steps))
        forecast = with_recent_spread(baseline * lift, plain)
        forecast = replace(forecast, baseline=baseline if history.known else None)
        bulk_sales, forecaster = average.bulk_sales, None
    if history.period_days != MONTH:
        forecast = forecast.only_when(ahead.periods.open_share[: ahead.count])
    else:
        forecast = _from_months(forecast, history, tables, ahead)
    return SalesForecast(forecast, bulk_sales, forecaster, uses_lift)


def _from_months(
    monthly: Forecast, history: DemandHistory, tables: Tables, ahead: Ahead
) -> Forecast:
    shares = ahead.shares()
    if history.known is None or monthly.baseline is None:
        return by_period(monthly, shares)
    days = [ahead.periods.first_day(period) for period in range(ahead.count + 1)]
    coming, _ = known_promotions(tables, history.lines, days, ahead.day)
    by_month = history.known.shares(monthly.mean.shape, history.units.shape[1])
    shape = len(by_month), ahead.count
    promoted = coming.shares(shape) if coming else np.zeros(shape)
    return with_lift_on_its_days(monthly, shares, by_month, promoted)


def _outside_promotions(history: DemandHistory) -> DemandHistory:
    if history.known is None:
        return history
    promoted = history.known.shares(history.units.shape) > 0
    return replace(history, units=np.where(promoted, np.nan, history.units))


def with_recent_spread(mean: Matrix, history: DemandHistory) -> Forecast:
    """Spread a plain figure as the line's recent sales were spread; with too few, as a Poisson."""
    recent = history.units[:, -RECENT_PERIODS:]
    seen = ~np.isnan(recent)
    units = without_bulk_sales(np.nan_to_num(recent), RECENT_PERIODS)
    count = seen.sum(axis=1)
    level = units.sum(axis=1) / np.maximum(count, 1)
    variance = ((units - level[:, None]) ** 2).sum(axis=1, where=seen) / np.maximum(count - 1, 1)
    known = (count >= LEAST_FOR_SPREAD) & (level > 0)
    dispersion = np.where(known, ratio(variance, level), 1.0)
    independent = np.zeros_like(level)
    whole = np.all(units == np.floor(units), axis=1) if history.whole is None else history.whole
    return Forecast(mean, mean * dispersion[:, None], independent, independent, whole)
