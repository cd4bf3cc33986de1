"""Scores past clearance forecasts against the sales that followed."""

from datetime import date, timedelta

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from solvers.clearance.frames import Sources, exact_sum
from solvers.demand.clearance.articles import (
    ARTICLE_KEY,
    current_stock,
    store_shares,
    with_full_display,
)
from solvers.demand.clearance.observed.history import read_history
from solvers.demand.clearance.observed.prices import usual_price
from solvers.demand.clearance.observed.rates import WEEK_KEY, measure_rates
from solvers.demand.coverage import days_per_row

_FORECAST = ("date", "period", *COUNTRY_KEY)


def score_forecasts(
    demand: pl.DataFrame, shares: pl.DataFrame, hindsight: Sources, settings: ClearanceSettings
) -> pl.DataFrame:
    """Return forecast, sales and error by plan date, country and cluster, once a period has ended.

    Only each plan's first period is scored. `demand` holds date, period, the cluster, and the
    price, units and elasticity at each ladder step. `shares` holds date, country, reference and
    share; where it has no rows, references count alike. `hindsight` holds the input tables as known
    now. The forecast is adjusted to the price really charged and to the days really on display.
    """
    actuals = _actuals(hindsight, settings)
    plans = demand.select(_FORECAST).unique()
    rows = plans.join(actuals, on=_FORECAST[1:])
    rows = rows.join(shares, on=["date", "country", "reference"], how="left")
    share = pl.col("share")
    alike = share.is_null().all().over(_FORECAST) / pl.len().over(_FORECAST)
    rows = rows.with_columns(share.fill_null(alike)).filter(share > 0)
    seen = rows.group_by(_FORECAST).agg(
        charged=pl.col("paid").sort_by("sold", "paid").drop_nulls().last(),
        on_display=exact_sum(share * pl.col("shown") / pl.col("full")),
        sold=exact_sum(pl.col("sold")),
    )
    # A cluster that sold nothing is taken to have had the highest price planned for.
    charged = pl.col("charged").fill_null(pl.col("price").max().over(_FORECAST))
    moved = (pl.col("charged") / pl.col("price")) ** pl.col("elasticity")
    return (
        seen.join(demand, on=_FORECAST)
        .with_columns(charged)
        .sort(*_FORECAST, (pl.col("price") - pl.col("charged")).abs(), "price")
        .unique(_FORECAST, keep="first", maintain_order=True)
        .with_columns(demand=pl.col("units") * moved)
        .with_columns(forecast=pl.col("demand") * pl.col("on_display"))
        .select(
            *_FORECAST, pl.col("charged").alias("price"), "demand", "on_display", "forecast", "sold"
        )
        .with_columns(error=pl.col("forecast") - pl.col("sold"))
        .with_columns(pl.col(pl.Float64).round(3))
    )


def _actuals(hindsight: Sources, settings: ClearanceSettings) -> pl.DataFrame:
    """Return sold, paid, shown and the `full` exposure, by finished period and article."""
    options = settings.clearance
    dates = hindsight["sales"].lazy().select("date").unique().collect()["date"]
    known_until: date = max(dates.to_list()) + timedelta(days_per_row(dates))
    periods = min(options.periods_past(known_until), options.periods)
    end = (options.start or known_until) + timedelta(periods * options.period_days)
    history = read_history(hindsight, end, settings.max_stock_age_days, options.period_days)
    rates = measure_rates(history)
    sales = history.locate(history.sales).with_columns(week=pl.col("day") // options.period_days)
    stores = store_shares(history, rates, current_stock(hindsight, history))
    articles = rates.weeks.select(ARTICLE_KEY).unique()
    articles = articles.join(history.skus.select("ref", "reference", *CLUSTER_KEY).unique(), "ref")
    return (
        rates.weeks.with_columns(period=pl.col("week").cast(pl.Int64) + periods + 1 - history.weeks)
        .filter(pl.col("period") >= 1)
        .join(with_full_display(articles, history, rates, stores), on=ARTICLE_KEY)
        .join(history.stores.select("country_id", "country").unique(), on="country_id")
        .join(usual_price(sales.lazy(), WEEK_KEY).collect(), on=WEEK_KEY, how="left")
        .with_columns(pl.col("full") * options.period_days / 7)
        .filter(pl.col("full") > 0)
    )
