"""The demand that the plan is made for: estimated from sales, or given by the user."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.errors import name_some
from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.calendar import public_holidays
from solvers.demand.auto import Forecast, Forecaster, fit, predict
from solvers.demand.auto.sales import YEAR_DAYS, YEARS_KEPT, without_bulk_sales
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.observe import observe_demand
from solvers.demand.recent_average import BulkSale, recent_average
from solvers.purchase.assortment.checks import without_history
from solvers.purchase.assortment.kits import with_kits_exploded
from solvers.purchase.assortment.likes import with_borrowed_history
from solvers.purchase.assortment.successors import with_successors
from solvers.purchase.inputs.given_demand import gaps_in_given, given_demand
from solvers.purchase.inputs.lines import name_lines, planned_lines
from solvers.purchase.inputs.list_columns import as_lists, by_period, dated_rows
from solvers.purchase.outcome.judgement import with_judgement
from solvers.purchase.supply.schedule import Timetable

_SHOWN_PERIODS = 56
_LEAST_FOR_SPREAD = 5


@dataclass(frozen=True)
class Estimate:
    lines: pl.DataFrame
    """The planned lines, with `demand` and its `variance` for each period from the plan date, the
    rest of a `Forecast`, its `narrowing` (see `Spread`), and `sales` for the last periods before
    (null where not seen). `with_judgement` adds the track record. The demand includes customers'
    orders that are not overdue, and that for kits, which are no lines of their own."""
    warnings: list[str]
    forecaster: Forecaster | None
    """What the automatic forecast learnt. A simulation hands it back to spare a fit."""


def estimate_demand(
    tables: Tables, settings: PurchaseSettings, day: date, forecaster: Forecaster | None = None
) -> Estimate:
    options, tables = settings.purchase, with_successors(tables)
    lines = planned_lines(tables, options, day)
    timetable = Timetable(lines, settings, day)
    days = max(2 * LOOKBACK_DAYS, _SHOWN_PERIODS * options.period_days)
    days = round(YEARS_KEPT * YEAR_DAYS) if options.forecast == "auto" else days

    def observe(some: pl.DataFrame) -> tuple[DemandHistory, list[str]]:
        return observe_demand(tables, some, settings, day, options.period_days, days)

    history, warnings = observe(lines)
    own_sales = as_lists(history.units[:, -_SHOWN_PERIODS:]).list.eval(pl.element().fill_nan(None))
    history, borrows_from = with_borrowed_history(history, tables, lambda some: observe(some)[0])
    given = given_demand(tables["demand"], lines, timetable)
    given[~lines["stocked"].to_numpy()] = 0.0
    needed = np.any(np.isnan(given), axis=1)
    average = recent_average(history)
    bulk_sales = [sale for sale in average.bulk_sales if needed[sale.line]]

    open_share = timetable.periods.open_share[: timetable.forecast]
    plain = _with_recent_spread(np.outer(average.per_period, open_share), history)
    if options.forecast == "auto":
        holidays = public_holidays(
            settings, history.start, timetable.periods.first_day(len(open_share))
        )
        forecaster = forecaster or fit(history, holidays)
        forecast = predict(forecaster, history, len(open_share), holidays).only_when(open_share)
        warnings += _bulk_warnings(bulk_sales, history, "These may be bulk sales")
    elif options.forecast == "recent-average":
        forecast = plain
        warnings += _bulk_warnings(bulk_sales, history, "Bulk sales count as the usual")
        warnings += _unseen_warnings(history, needed)
    else:
        forecast = replace(plain, mean=0 * plain.mean, variance=0 * plain.variance)
        sells = ~lines["supplies_others"].to_numpy()
        warnings = gaps_in_given(given[sells], lines.filter(sells), timetable)
    if options.target != "cover":
        warnings += _assumed_spread(history, np.any(given > 0, axis=1))

    own = _with_recent_spread(np.nan_to_num(given), history)
    mean = np.where(np.isnan(given), forecast.mean, given)
    variance = np.where(np.isnan(given), forecast.variance, own.variance)
    lines = lines.with_columns(
        demand=as_lists(mean),
        borrows_from=borrows_from,
        correlation=forecast.correlation,
        persistence=forecast.persistence,
        whole=forecast.whole,
        narrowing=np.where(needed, forecaster.spread.narrowing if forecaster else 1.0, 1.0),
        sales=own_sales,
    )
    is_estimated = needed & (options.forecast != "given")
    year = timetable.periods.open_share[: 364 // options.period_days].mean()
    lines = with_judgement(lines, history, tables["sales"], is_estimated, year, options, day)
    if options.forecast != "given":
        has_history = lines["has_sold"] | pl.Series(~needed | np.any(history.units > 0, axis=1))
        warnings += without_history(tables, lines, has_history)
    lines = _with_customer_orders(lines, mean, variance, options.period_days)
    lines = with_kits_exploded(lines, tables["kits"], tables["open_orders"])
    return Estimate(lines, warnings, forecaster)


def _with_customer_orders(
    lines: pl.DataFrame, mean: Matrix, variance: Matrix, period_days: int
) -> pl.DataFrame:
    """Customers' orders replace a smaller forecast, and the larger they are, the surer it is."""
    booked = by_period(dated_rows(lines["booked"]), mean.shape, period_days)
    larger = booked > mean
    variance[larger] *= (mean[larger] / booked[larger]) ** 2
    mean[larger] = booked[larger]
    return lines.with_columns(demand=as_lists(mean), variance=as_lists(variance))


def _with_recent_spread(mean: Matrix, history: DemandHistory) -> Forecast:
    """Spread a plain figure as the line's recent sales were spread; with too few, as a Poisson."""
    recent = history.units[:, -_SHOWN_PERIODS:]
    seen = ~np.isnan(recent)
    units = without_bulk_sales(np.nan_to_num(recent), _SHOWN_PERIODS)
    count = seen.sum(axis=1)
    level = units.sum(axis=1) / np.maximum(count, 1)
    variance = ((units - level[:, None]) ** 2).sum(axis=1, where=seen) / np.maximum(count - 1, 1)
    known = (count >= _LEAST_FOR_SPREAD) & (level > 0)
    dispersion = np.divide(variance, level, out=np.ones_like(level), where=known)
    independent = np.zeros_like(level)
    whole = np.all(units == np.floor(units), axis=1)
    return Forecast(mean, mean * dispersion[:, None], independent, independent, whole)


def _assumed_spread(history: DemandHistory, is_given: np.ndarray) -> list[str]:
    seen = np.sum(~np.isnan(history.units[:, -_SHOWN_PERIODS:]), axis=1)
    lines = history.lines.filter(is_given & (seen < _LEAST_FOR_SPREAD))
    if lines.is_empty():
        return []
    return [
        f"Too few sales show how the given demand of {name_lines(lines)} varies, so it is taken to "
        "vary as random arrivals do (a Poisson distribution)."
    ]


def _bulk_warnings(sales: list[BulkSale], history: DemandHistory, opening: str) -> list[str]:
    described = [
        f"{history.lines['sku'][sale.line]} at {history.lines['location'][sale.line]} on "
        f"{history.start + timedelta(sale.period * history.period_days)} "
        f"({sale.units:,.0f} against a usual {sale.counted_as:,.6g})"
        for sale in sales
    ]
    return [f"{opening}: {name_some(described)}."] if sales else []


def _unseen_warnings(history: DemandHistory, needed: np.ndarray) -> list[str]:
    """Lines that used to sell, and have had no chance to for the whole look-back."""
    recent = history.units[:, -LOOKBACK_DAYS // history.period_days :]
    unseen = np.isnan(recent).all(axis=1) & (history.units > 0).any(axis=1) & needed
    lines = history.lines.filter(unseen).filter(~pl.col("discontinued"))
    if lines.is_empty():
        return []
    return [
        f"No demand is known for {name_lines(lines)}, out of stock or without data for "
        f"{LOOKBACK_DAYS} days; add a row to the demand table to have them ordered."
    ]
