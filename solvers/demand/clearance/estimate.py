"""Estimates the `clearance_demand` table from the input tables, with its diagnostics."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import COUNTRY_KEY
from solvers.calendar import Periods
from solvers.clearance.arrays import Floats
from solvers.clearance.frames import Sources, exact_sum
from solvers.demand.clearance import diagnostics
from solvers.demand.clearance.articles import (
    ARTICLE_KEY,
    all_articles,
    current_stock,
    season_articles,
    store_shares,
    with_full_display,
)
from solvers.demand.clearance.observed.history import History, read_history
from solvers.demand.clearance.observed.prices import price_weeks, unpriced_weeks
from solvers.demand.clearance.observed.rates import SalesRates, measure_rates
from solvers.demand.clearance.regression.panel import Panel
from solvers.demand.clearance.regression.two_stage import DemandModel, fit_model, forecast


@dataclass(frozen=True)
class EstimateDetails:
    """The tables that explain a demand estimate."""

    demand_shares: pl.DataFrame
    """Each reference's share of its cluster's demand in a country."""
    elasticities: pl.DataFrame
    """The price elasticity of each country and group, and what it rests on."""
    demand_fit: pl.DataFrame
    """The chain's sold and fitted units in each past week."""
    store_stock: pl.DataFrame
    """Each store's stock of each SKU with its part of the demand, for `sales_from_stock`."""


@dataclass(frozen=True)
class Estimate:
    """The estimated demand, the tables that explain it, and warnings about its weak spots."""

    demand: pl.DataFrame
    """Rows in the form of the input table `clearance_demand`."""
    details: EstimateDetails | None
    """None if no article has stock, so that there was nothing to fit."""
    warnings: list[str]


def estimate_demand(
    tables: Sources, wanted: pl.DataFrame, settings: ClearanceSettings, today: date
) -> Estimate:
    """Estimate the demand of the countries and clusters in `wanted`, at each ladder price.

    The model is fitted to the history of all articles, wanted or not.
    """
    options = settings.clearance
    # A week that spanned two periods would mix their prices, and flatten the elasticity.
    days_over = max((today - options.period_start(today)).days, 0) % 7
    history = read_history(tables, today - timedelta(days_over), settings.max_stock_age_days)
    held = current_stock(tables, history)
    season = season_articles(tables, history, held)
    if season.is_empty():
        return Estimate(_at_each_price(tables, wanted, None), None, [])
    rates = measure_rates(history)
    start = options.start or today
    first_sale_week = history.day_of(start) // 7 if start < today else history.weeks
    unpriced, weeks = unpriced_weeks(history, first_sale_week), rates.weeks
    if (weeks["week"] < first_sale_week).any():
        # Their markdown would pass for regular demand, and then be applied a second time.
        weeks = weeks.join(unpriced, on=unpriced.columns, how="anti")
    weeks = price_weeks(history, weeks, season, options.min_discount)
    stores = store_shares(history, rates, held)
    articles = with_full_display(all_articles(history, weeks, season, held), history, rates, stores)
    panel = Panel.of(
        weeks.join(articles.select(*ARTICLE_KEY, "article", "segment"), on=ARTICLE_KEY)
    )
    shape = len(rates.weekdays), history.weeks
    model = fit_model(panel, articles, shape, first_sale_week, options)

    live = articles.drop_nulls("regular_price").join(wanted, on=COUNTRY_KEY, how="semi")
    live = _forecast(model, live.sort("article"), history, rates, settings, today)
    demand = _at_each_price(tables, wanted, live)
    segments = diagnostics.segment_table(model, panel, articles, live, first_sale_week)
    details = EstimateDetails(
        demand_shares=live.select(*COUNTRY_KEY, "reference", pl.col("share").round(6)),
        elasticities=segments,
        demand_fit=diagnostics.weekly_fit(model, panel, history),
        store_stock=_store_stock(history, rates, stores, held, live, model),
    )
    warnings = diagnostics.estimate_warnings(history, rates, live, segments, demand, options)
    return Estimate(demand, details, warnings + diagnostics.price_warnings(live, unpriced))


def _forecast(
    model: DemandModel,
    live: pl.DataFrame,
    history: History,
    rates: SalesRates,
    settings: ClearanceSettings,
    today: date,
) -> pl.DataFrame:
    """Add each article's demand at the regular price: until the sale, and in the next period."""
    options = settings.clearance
    start = options.start or today
    period = options.period_start(today)

    def demand(first: date, count: int, sale_day: int | None) -> Floats:
        days = range(history.day_of(first), history.day_of(first) + count)
        weights = rates.weekdays[:, np.array(days, dtype=np.int64) % 7]
        calendar = Periods.of(settings, first, 7, count // 7 + 1)
        # The pattern already spreads a week over its open days, unless sales come by week.
        spread = 7 / calendar.usual_open_days if history.row_days > 1 else 1
        return forecast(model, live, days, weights * calendar.is_open[:count] * spread, sale_day)

    first_period = pl.col("first_period")
    return live.with_columns(
        regular=demand(today, max((start - today).days, 0), None),
        first_period=demand(period, options.period_days, history.day_of(start)),
        elasticity=model.elasticity[live["segment"].to_numpy()],
    ).with_columns(share=(first_period / first_period.sum().over("local_cluster")).fill_nan(0))


def _at_each_price(
    tables: Sources, wanted: pl.DataFrame, live: pl.DataFrame | None
) -> pl.DataFrame:
    """Build the rows of `clearance_demand`. A cluster with no article in `live` has no demand."""
    clusters = tables["prices"].lazy().collect().join(wanted, on=COUNTRY_KEY, how="semi")
    amounts = ("regular", "first_period", "elasticity")
    if live is None:
        clusters = clusters.with_columns(**dict.fromkeys(amounts, 0.0))
    else:
        sums = live.group_by(COUNTRY_KEY).agg(exact_sum(pl.col(amounts[:2])), pl.first(amounts[2]))
        clusters = clusters.join(sums, on=COUNTRY_KEY, how="left")
        clusters = clusters.with_columns(pl.col(amounts).fill_null(0))
    ladder = tables["price_ladder"].lazy().select("country", "group", "price").collect()
    price, regular = pl.col("price"), pl.col("regular_price")
    steps = clusters.join(ladder, on=["country", "group"])
    steps = steps.filter((price <= regular) | (price == price.min().over(COUNTRY_KEY)))
    steps = steps.with_columns(pl.min_horizontal(price, regular))
    units = pl.col("first_period") * (price / regular) ** pl.col("elasticity")
    rows = [
        clusters.select(*COUNTRY_KEY, season=pl.lit("regular"), price=regular, units="regular"),
        steps.select(*COUNTRY_KEY, season=pl.lit("clearance"), price=price, units=units),
    ]
    return pl.concat(rows).with_columns(pl.col("units").round(3)).sort(pl.exclude("units"))


def _store_stock(
    history: History,
    rates: SalesRates,
    stores: pl.DataFrame,
    held: pl.DataFrame,
    live: pl.DataFrame,
    model: DemandModel,
) -> pl.DataFrame:
    """List each store's stock of each SKU, with its `part` of the cluster's demand in
    the country.
    """
    articles = live.select(*ARTICLE_KEY, "group", "share", "full", pl.col("country", "cluster"))
    articles = articles.with_columns(pl.col(COUNTRY_KEY).cast(pl.Categorical))
    part = pl.col("share") * pl.col("store_share") * pl.col("size_share").fill_null(1)
    return (
        history.locate(held.drop_nulls("store").drop("country"))
        .lazy()
        .join(articles.lazy(), on=ARTICLE_KEY)
        .join(stores.lazy().cast({"group": pl.Categorical}), on=["store", "group"])
        .join(rates.size_shares.lazy(), on=["country_id", "item"], how="left")
        .select(*COUNTRY_KEY, "stock", part=part / pl.col("full"), extra=model.overdispersion)
        .collect(engine="streaming")
    )
