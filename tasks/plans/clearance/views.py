"""The columns and derived tables that the clearance workbook and report share."""

from datetime import date, timedelta

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from tasks.plans.clearance.tables import ClearanceTables
from tasks.publish.files.columns import Column, Columns
from tasks.publish.files.summary import Summary
from tasks.publish.wording import day

_TERMS = {
    "regular_revenue": ("Regular sales", 1),
    "clearance_revenue": ("Clearance sales", 1),
    "salvage_revenue": ("Salvage", 1),
    "shipping_cost": ("Shipping from DCs", -1),
    "transfer_cost": ("Transfers between DCs", -1),
}

PROFIT: Columns = (Column("term", "Item"), Column("amount", total=True))
ENGINES: Columns = (
    Column("engine", "Plan"),
    "profit",
    Column("profit_forgone", "Gain of optimising"),
    Column("units", "Units"),
    "meets_limits",
)
_AMOUNTS = (
    Column("stock", total=True),
    Column("units", "Allotted from DCs", total=True),
    Column("expected_sales", decimals=0, total=True),
    Column("leftover", decimals=0, total=True),
)
COUNTRIES: Columns = (
    "country",
    Column("dc", optional=True),
    *_AMOUNTS,
    Column("unmet", total=True),
)
CLUSTERS: Columns = (*COUNTRY_KEY, "cap", *_AMOUNTS)
ORIGINS: Columns = (
    "origin",
    "kind",
    "destinations",
    Column("lines", total=True),
    Column("units", total=True),
    "file",
)
STORE_TARGETS: Columns = (
    Column("location", "Store"),
    *CLUSTER_KEY,
    *(Column(name, total=True) for name in ("stock", "target", "received", "sent", "unmet")),
)
PRICE_CHANGES: Columns = (
    *COUNTRY_KEY,
    "old_price",
    "new_price",
    Column("discount", kind="percent"),
)
ELASTICITIES: Columns = (
    "country",
    "group",
    "elasticity",
    Column("low", "Likely from"),
    Column("high", "Likely to"),
    Column("source", "Comes from"),
    Column("sale_units", "Units sold in sales", decimals=0),
    Column("fit_error", "Error on past weeks", "percent"),
)
NEAR_DEMAND: Columns = (
    *COUNTRY_KEY,
    "price",
    Column("regular", "Until the sale", decimals=0, total=True),
    Column("units", "First period", decimals=0, total=True),
    Column("from_stock", "Sales from stock in place", decimals=0, total=True),
)
RANKING: Columns = (
    "rank",
    "reference",
    *CLUSTER_KEY,
    Column("sell_through", "Sell-through", "percent"),
    Column("days_of_stock", decimals=1),
    "units_left",
)


def profit_terms(summary: Summary) -> pl.DataFrame:
    """List the terms of the profit. Costs are negative, so that the amounts add up to it."""
    terms = [(label, sign * summary["totals"][name]) for name, (label, sign) in _TERMS.items()]
    return pl.DataFrame(terms, {"term": pl.String, "amount": pl.Float64}, orient="row")


def countries(plan: ClearanceTables) -> pl.DataFrame:
    """Sum the plan by country, with those that get the most units first."""
    amounts = pl.sum("stock", "units"), pl.sum("expected_sales", "leftover").round(3)
    sums = plan.country_shipments.group_by("country", "dc").agg(*amounts)
    stores = plan.store_targets.join(plan.places, on="location")
    unmet = stores.group_by("country").agg(pl.sum("unmet"))
    sums = sums.join(unmet, on="country", how="left").with_columns(pl.col("unmet").fill_null(0))
    return sums.sort("units", "country", descending=[True, False])


def price_paths(plan: ClearanceTables, summary: Summary) -> tuple[pl.DataFrame, Columns]:
    """Return a row per country and cluster with a price for each period, and its columns."""
    prices = plan.markdowns.pivot("period", index=COUNTRY_KEY, values="price")
    regular = plan.country_shipments.select(*COUNTRY_KEY, "regular_price")
    periods = [
        Column(str(at), f"From {name}" if isinstance(name, date) else name)
        for at, name in period_names(plan, summary).items()
    ]
    rows = regular.join(prices, on=COUNTRY_KEY, maintain_order="left")
    return rows, [*regular.columns, *periods]


def period_names(plan: ClearanceTables, summary: Summary) -> dict[int, date | str]:
    """Map each planned period to its first day, or to a name such as 'Period 1' if undated."""
    options = summary["settings"]["clearance"]
    periods = plan.markdowns["period"].unique().sort()
    if options["start"] is None:
        return {at: f"Period {at}" for at in periods}
    start = date.fromisoformat(options["start"])
    return {at: start + timedelta((at - 1) * options["period_days"]) for at in periods}


def when_prices_change(plan: ClearanceTables, summary: Summary) -> str:
    """Return words for when the first planned prices apply, such as 'for period 1'."""
    first = next(iter(period_names(plan, summary).values()))
    return f"from {day(first)}" if isinstance(first, date) else f"for {first.lower()}"


def unmet_need(plan: ClearanceTables) -> pl.DataFrame:
    """List the stores and clusters that stay short of their target, the worst first."""
    short = plan.store_targets.filter(pl.col("unmet") > 0)
    return short.sort("unmet", descending=True, maintain_order=True)
