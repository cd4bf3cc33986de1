"""Past forecasts against the sales that followed."""

from datetime import date, timedelta

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from solvers.clearance.frames import Sources, exact_sum
from solvers.demand.clearance.articles import (
    PAIR,
    holdings,
    store_shares,
    with_full_display,
)
from solvers.demand.clearance.history import read_history
from solvers.demand.clearance.prices import usual_price
from solvers.demand.clearance.rates import WEEK, observe
from solvers.demand.coverage import days_per_row

_FORECAST = ("date", "period", *COUNTRY_KEY)


def score_forecasts(
    demand: pl.DataFrame, shares: pl.DataFrame, hindsight: Sources, settings: ClearanceSettings
) -> pl.DataFrame:
    """A row for each plan date, country and cluster whose first period planned has ended.

    `demand` holds date, period, the cluster, and price, units and elasticity at each step.
    `shares` holds date, country, reference and share; without one, references count alike.
    The forecast is moved to the price really charged, and cut to the days really on display.
    """
    outcomes = _outcomes(hindsight, settings)
    plans = demand.select(_FORECAST).unique()
    rows = plans.join(outcomes, on=_FORECAST[1:])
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


def _outcomes(hindsight: Sources, settings: ClearanceSettings) -> pl.DataFrame:
    """By finished period and article: sold, paid, shown, and the `full` display of a period."""
    options = settings.clearance
    dates = hindsight["sales"].lazy().select("date").unique().collect()["date"]
    known_until: date = max(dates.to_list()) + timedelta(days_per_row(dates))
    periods = min(options.periods_past(known_until), options.periods)
    end = (options.start or known_until) + timedelta(periods * options.period_days)
    history = read_history(hindsight, end, settings.max_stock_age_days, options.period_days)
    rates = observe(history)
    sales = history.locate(history.sales).with_columns(week=pl.col("day") // options.period_days)
    stores = store_shares(history, rates, holdings(hindsight, history))
    articles = rates.weeks.select(PAIR).unique()
    articles = articles.join(history.skus.select("ref", "reference", *CLUSTER_KEY).unique(), "ref")
    return (
        rates.weeks.with_columns(period=pl.col("week").cast(pl.Int64) + periods + 1 - history.weeks)
        .filter(pl.col("period") >= 1)
        .join(with_full_display(articles, history, rates, stores), on=PAIR)
        .join(history.stores.select("country_id", "country").unique(), on="country_id")
        .join(usual_price(sales.lazy(), WEEK).collect(), on=WEEK, how="left")
        .with_columns(pl.col("full") * options.period_days / 7)
        .filter(pl.col("full") > 0)
    )
