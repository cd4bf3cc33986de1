"""The demand that the plan is made for: estimated from sales, or given by the user."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from schemas.errors import name_some
from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.auto import Forecaster
from solvers.demand.auto.sales import YEAR_DAYS, YEARS_KEPT
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.observe import observe_demand
from solvers.demand.recent_average import BulkSale
from solvers.demand.surges import unexplained_surges
from solvers.purchase.assortment.checks import without_history
from solvers.purchase.assortment.kits import with_kits_exploded
from solvers.purchase.assortment.likes import with_borrowed_history
from solvers.purchase.assortment.successors import with_successors
from solvers.purchase.inputs.from_sales import (
    LEAST_FOR_SPREAD,
    RECENT_PERIODS,
    Ahead,
    SalesForecast,
    forecast_from_sales,
    with_recent_spread,
)
from solvers.purchase.inputs.given_demand import gaps_in_given, given_demand
from solvers.purchase.inputs.lines import name_lines, planned_lines
from solvers.purchase.inputs.list_columns import as_lists, by_period, dated_rows
from solvers.purchase.outcome.judgement import with_judgement
from solvers.purchase.supply.schedule import Timetable
from solvers.purchase.uncertainty.tuning import Terms


@dataclass(frozen=True)
class Estimate:
    lines: pl.DataFrame
    """The planned lines, with `demand`, its `variance` and the `lift` in it for each period, the
    rest of a `Forecast`, its `narrowing` and `shortage_factor`, and `sales` for the last periods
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
    days = max(2 * LOOKBACK_DAYS, RECENT_PERIODS * options.period_days)
    days = round(YEARS_KEPT * YEAR_DAYS) if options.forecast == "auto" else days

    ahead = Ahead(settings, timetable.periods, timetable.forecast, _terms(lines, timetable))

    def observe(some: pl.DataFrame) -> tuple[DemandHistory, list[str]]:
        history, gaps = observe_demand(tables, some, settings, day, options.period_days, days)
        known, odd_prices = ahead.promotions(tables, history)
        return replace(history, known=known), gaps + odd_prices

    history, warnings = observe(lines)
    own_sales = as_lists(ahead.recent_sales(history)).list.eval(pl.element().fill_nan(None))
    history, borrows_from = with_borrowed_history(history, tables, lambda some: observe(some)[0])
    given = given_demand(tables["demand"], lines, timetable)
    given[~lines["stocked"].to_numpy()] = 0.0
    needed = np.any(np.isnan(given), axis=1)
    own = with_recent_spread(np.nan_to_num(given), history)
    if options.forecast == "given":
        forecast = own
        sells = ~lines["supplies_others"].to_numpy()
        warnings = gaps_in_given(given[sells], lines.filter(sells), timetable)
    else:
        found = forecast_from_sales(history, tables, ahead, forecaster)
        forecast, forecaster = found.forecast, found.forecaster
        warnings += _forecast_warnings(found, history, needed)
    if options.target != "cover":
        warnings += _assumed_spread(history, np.any(given > 0, axis=1))

    mean = np.where(np.isnan(given), forecast.mean, given)
    variance = np.where(np.isnan(given), forecast.variance, own.variance)
    lines = lines.with_columns(
        demand=as_lists(mean),
        lift=as_lists(np.where(np.isnan(given), forecast.lift, 0.0)),
        borrows_from=borrows_from,
        correlation=forecast.correlation,
        persistence=forecast.persistence,
        whole=forecast.whole,
        narrowing=np.where(needed, forecaster.spread.narrowing if forecaster else 1.0, 1.0),
        shortage_factor=np.where(needed, forecaster.shortage_factor if forecaster else 1.0, 1.0),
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


def _terms(lines: pl.DataFrame, timetable: Timetable) -> Terms:
    costs = lines.select("holding_cost", "shortage_cost", "order_multiple").fill_null(0)
    holding, shortage, multiple = costs.to_numpy().T
    lead = np.median(timetable.first_arrival - timetable.first_placed)
    turn = np.median(timetable.next_arrival - timetable.first_arrival)
    return Terms(holding, shortage, np.where(multiple > 0, multiple, 1.0), int(lead), int(turn))


def _with_customer_orders(
    lines: pl.DataFrame, mean: Matrix, variance: Matrix, period_days: int
) -> pl.DataFrame:
    """Customers' orders replace a smaller forecast, and the larger they are, the surer it is."""
    booked = by_period(dated_rows(lines["booked"]), mean.shape, period_days)
    larger = booked > mean
    variance[larger] *= (mean[larger] / booked[larger]) ** 2
    mean[larger] = booked[larger]
    return lines.with_columns(demand=as_lists(mean), variance=as_lists(variance))


def _assumed_spread(history: DemandHistory, is_given: np.ndarray) -> list[str]:
    seen = np.sum(~np.isnan(history.units[:, -RECENT_PERIODS:]), axis=1)
    lines = history.lines.filter(is_given & (seen < LEAST_FOR_SPREAD))
    if lines.is_empty():
        return []
    return [
        f"Too few sales show how the given demand of {name_lines(lines)} varies, so it is taken to "
        "vary as random arrivals do (a Poisson distribution)."
    ]


def _forecast_warnings(
    found: SalesForecast, history: DemandHistory, needed: np.ndarray
) -> list[str]:
    bulk_sales = [sale for sale in found.bulk_sales if needed[sale.line]]
    opening = "These may be bulk sales" if found.forecaster else "Bulk sales count as the usual"
    unexplained = needed & ~history.lines["discontinued"].to_numpy()
    unexplained[[sale.line for sale in bulk_sales]] = False
    return [
        *_bulk_warnings(bulk_sales, history, opening),
        *([] if found.forecaster else _unseen_warnings(history, needed)),
        *_surge_warnings(history, unexplained),
        *_unlifted_warnings(history, needed, found.uses_lift),
    ]


def _surge_warnings(history: DemandHistory, chosen: np.ndarray) -> list[str]:
    described = [
        f"{history.lines['sku'][line]} at {history.lines['location'][line]} "
        f"({units:,.0f} against a usual {usual:,.0f})"
        for line, units, usual in unexplained_surges(history)
        if chosen[line]
    ]
    if not described:
        return []
    return [
        f"Last week sold far more than usual, which raises the forecast: {name_some(described)}. "
        "If it was a promotion, list it in the promotions table."
    ]


def _unlifted_warnings(history: DemandHistory, needed: np.ndarray, uses_lift: bool) -> list[str]:
    """Coming promotions that have no uplift of their own, where none can be learnt."""
    if (known := history.known) is None:
        return []
    is_past = known.period < history.units.shape[1]
    seen = ~np.isnan(history.units[known.line[is_past], known.period[is_past]])
    waiting = ~is_past & (known.stated_share < known.share) & needed[known.line]
    if not waiting.any() or (uses_lift and seen.any()):
        return []
    why = (
        "the sales show no past promotion to learn from"
        if uses_lift
        else "allowing for past promotions made the backtest worse"
    )
    lines = history.lines[np.unique(known.line[waiting])]
    return [
        f"The coming promotions of {name_lines(lines)} do not raise the forecast, because {why}. "
        "Give each an uplift, or correct the list of past promotions."
    ]


def _bulk_warnings(sales: list[BulkSale], history: DemandHistory, opening: str) -> list[str]:
    described = [
        f"{history.lines['sku'][sale.line]} at {history.lines['location'][sale.line]} on "
        f"{history.first_days(sale.period + 1)[-1]} "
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
