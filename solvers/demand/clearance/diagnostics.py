"""Tables and warnings that say what the estimate rests on, and where it was borrowed or assumed."""

from datetime import timedelta

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from solvers.clearance.arrays import Floats, ratio
from solvers.demand.clearance.observed.history import History
from solvers.demand.clearance.observed.rates import SalesRates
from solvers.demand.clearance.observed.weekly_sales import counted_mid_week
from solvers.demand.clearance.regression.markdown import ELASTICITY, WEAKEST_ELASTICITY
from solvers.demand.clearance.regression.panel import Panel
from solvers.demand.clearance.regression.two_stage import DemandModel
from solvers.findings import warn

_OWN_UNITS = 100
"""An elasticity from fewer units sold in a sale is mostly borrowed from other segments."""
_LEAST_WEEKS = 2
_DEEPER = 0.05
"""A discount this much deeper than any in the history counts as untried."""
_SEGMENT = ("country", "group")


def segment_table(
    model: DemandModel,
    panel: Panel,
    articles: pl.DataFrame,
    live: pl.DataFrame,
    first_sale_week: int,
) -> pl.DataFrame:
    """Return the `elasticities` table: the fit and its source for each country and
    group forecast.
    """
    rows = articles.unique("segment", maintain_order=True).select("segment", *_SEGMENT)
    has_regular = np.bincount(panel.article, panel.is_regular, articles.height) > 0
    in_sale = (panel.sale_week >= 0) & has_regular[panel.article]

    def total(amounts: Floats) -> Floats:
        return np.bincount(panel.segment, amounts, rows.height).astype(np.float64)

    deepest = np.zeros(rows.height)
    np.maximum.at(deepest, panel.segment, (1 - panel.price_ratio) * in_sale)
    cluster_week = articles["local_cluster"].to_numpy().astype(np.int64)[panel.article]
    cluster_week = cluster_week * (panel.week.max(initial=0) + 1) + panel.week
    misses = np.abs(np.bincount(cluster_week, panel.sold - model.fitted))
    misses = ratio(misses, np.bincount(cluster_week))[cluster_week]
    units, margin = pl.col("sale_units"), 1.96 * model.sale.standard_errors[:, ELASTICITY]
    return (
        rows.with_columns(
            elasticity=model.elasticity,
            low=model.elasticity - margin,
            high=np.minimum(model.elasticity + margin, 0),
            units=total(panel.sold),
            sale_units=total(panel.sold * in_sale),
            units_this_sale=total(panel.sold * in_sale * (panel.week >= first_sale_week)),
            deepest_discount=deepest,
            fit_error=ratio(total(misses), total(panel.sold)),
            weekly_ageing=np.expm1(model.regular.ageing),
            persistence=model.regular.persistence,
            broken_assortment=model.sale.coefficients[:, 1],
            broken_below=model.threshold,
        )
        .with_columns(
            pl.when(pl.col("units") > 0).then("fit_error"),
            pl.col("deepest_discount").max().over("group"),
            source=pl.when(units >= _OWN_UNITS)
            .then(pl.lit("own sales"))
            .when(units.sum().over("group") >= _OWN_UNITS)
            .then(pl.lit("other countries"))
            .when(pl.lit(in_sale.any()))
            .then(pl.lit("the chain"))
            .otherwise(pl.lit("assumed")),
        )
        .join(live, on="segment", how="semi", maintain_order="left")
        .drop("segment")
        .with_columns(pl.col(pl.Float64).round(4))
    )


def weekly_fit(model: DemandModel, panel: Panel, history: History) -> pl.DataFrame:
    """Return the chain's sold and fitted units in each week, counting only days on display."""
    weeks = np.unique(panel.week)
    days = [history.origin + timedelta(7 * int(week)) for week in weeks]
    return pl.DataFrame({"week": pl.Series(days, dtype=pl.Date)}).with_columns(
        sold=np.bincount(panel.week, panel.sold)[weeks].round(1),
        fitted=np.bincount(panel.week, model.fitted)[weeks].round(1),
    )


def estimate_warnings(
    history: History,
    rates: SalesRates,
    live: pl.DataFrame,
    segments: pl.DataFrame,
    demand: pl.DataFrame,
    options: ClearanceOptions,
) -> list[str]:
    """Warn of demand and elasticities that were assumed, borrowed or extrapolated."""
    unsold = segments.filter(pl.col("units") == 0)
    young = (
        live.join(unsold, on=_SEGMENT, how="anti").group_by("reference").agg(pl.max("weeks_seen"))
    )
    discount = 1 - pl.col("price") / pl.col("price").max().over(COUNTRY_KEY)
    seen = pl.col("deepest_discount")
    untried = demand.join(segments, on=_SEGMENT).filter(discount > seen + _DEEPER, seen > 0)
    borrowed = segments.filter(pl.col("source").is_in(["other countries", "the chain"]))
    found = [
        *_assumptions(history, rates, segments, options),
        *warn(
            unsold.select(_SEGMENT),
            "These groups have no sales on record in their country, so their demand is borrowed "
            "from the chain's other stores",
        ),
        *warn(
            young.filter(pl.col("weeks_seen") < _LEAST_WEEKS).select("reference"),
            "These references have been on display for a week or less, so their demand leans on "
            "their cluster's and on how many were bought",
        ),
        *warn(
            borrowed.select(_SEGMENT),
            "These groups have sold too little in a sale, so their elasticity is mostly borrowed "
            "from other countries and groups",
        ),
        *warn(
            segments.filter(pl.col("elasticity") >= WEAKEST_ELASTICITY).select(_SEGMENT),
            "Markdowns did not lift the sales of these groups, so their elasticity is "
            f"{WEAKEST_ELASTICITY}",
        ),
        *warn(
            untried.group_by(_SEGMENT).agg(pl.format("from {} down", pl.max("price"))),
            "These prices are a deeper discount than their group has ever had, so demand there "
            "is extrapolated",
        ),
    ]
    return [str(sentence) for sentence in found]


def price_warnings(live: pl.DataFrame, unpriced: pl.DataFrame) -> list[str]:
    """Warn of sales without prices, and of clusters that never sold at their regular price.

    `unpriced` holds each country_id with a week of this sale whose sales have no price.
    """
    clusters = live.group_by(COUNTRY_KEY).agg(pl.col("has_sold", "has_sold_regular").any())
    found = [
        *warn(
            live.join(unpriced, on="country_id", how="semi").select("country"),
            "Weeks of this sale have sales without prices in these countries, so demand goes by "
            "the weeks before it, and is overstated if there are none",
        ),
        *warn(
            clusters.filter("has_sold", ~pl.col("has_sold_regular")).select(COUNTRY_KEY),
            "These clusters have only sold below their regular_price, so demand at that price is "
            "inferred; check that sales and prices agree on tax and currency",
        ),
    ]
    return [str(sentence) for sentence in found]


def _assumptions(
    history: History, rates: SalesRates, segments: pl.DataFrame, options: ClearanceOptions
) -> list[str]:
    """Warn of each assumption that stood in for missing data or settings."""
    found = []
    if options.start is None:
        found.append("clearance.start is not set, so demand is estimated for a sale from today.")
    if not rates.weeks["sold"].sum():
        found.append(
            "No store has sold anything on a day when it had stock on record, so all demand is "
            "taken as none. Check the sales and stock, or give a clearance_demand table."
        )
    if counted_mid_week(history):
        found.append(
            "Sales come by week and stock is counted in mid-week, so stock-outs are hard to see "
            "and demand may be well off. Export daily sales, or stock on the week's first day."
        )
    if (segments["source"] == "assumed").any():
        why = (
            "The sales have no prices"
            if history.sales["price"].is_null().all()
            else "No past sale is on record"
        )
        found.append(
            f"{why}, so the price elasticity is assumed to be {options.price_elasticity:g} "
            "(clearance.price_elasticity)."
        )
    guessed = history.skus[rates.guessed].select("reference")
    return found + [
        str(sentence)
        for sentence in warn(
            guessed,
            "There is too little stock history to see stock-outs, so these references are assumed "
            "to have been on display from their first sale until today, or until their last sale "
            "in a store that now has none",
        )
    ]
