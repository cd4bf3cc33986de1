"""Which lines are planned, and the terms on which each is ordered."""

from datetime import date, timedelta

import polars as pl

from schemas.errors import name_some
from schemas.purchase.settings import PurchaseOptions
from schemas.purchase.tables import PRODUCTS
from schemas.table import Tables
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.observe import LINE
from solvers.demand.recent_average import abc_classes
from solvers.purchase.supply.offers import line_prices, main_suppliers, with_offers
from solvers.purchase.supply.rules import RULE_TERMS, ruled_terms
from solvers.purchase.supply.trucks import TRUCK, truck_limits

_OFFER_TERMS = ("lead_time_days", "order_weekdays")
"""These rules are matched to each supplier of a line, and the others to the line."""


def planned_lines(tables: Tables, options: PurchaseOptions, day: date) -> pl.DataFrame:
    """Return one sorted row per location and SKU: its product, `stock`, rules' terms and `offers`.

    A line is `priced` if it has terms that weigh its purchases and its leftover stock in money.
    """
    stock = tables["stock"].select(*LINE, stock="units")
    fixed = tables["overrides"].filter(pl.col("date") >= day)
    mentions = [stock, tables["sales"], tables["demand"], tables["open_orders"], fixed]
    # Streamed, since all of history passes through to leave a few thousand lines.
    named = pl.concat([table.lazy().select(LINE) for table in mentions])
    lines = named.unique().collect(engine="streaming")
    # Closed locations have no stock rows here, and a selling one without any has been refused.
    lines = lines.join(stock.select("location").unique(), on="location", how="semi")

    products = tables["products"].drop("file", "row")
    how = "left" if products.is_empty() else "inner"
    lines = lines.join(products, on="sku", how=how).join(stock, on=LINE, how="left")  # type: ignore[arg-type]
    recent = tables["sales"].lazy().filter(pl.col("date") >= day - timedelta(LOOKBACK_DAYS))
    sold = recent.group_by(LINE).agg(pl.sum("units")).collect(engine="streaming")
    classes = abc_classes(sold.join(lines.select(LINE), on=LINE, how="semi"))
    lines = lines.join(classes, on="sku", how="left", suffix="_by_volume").with_columns(
        *(pl.col(c.name).fill_null(c.default) for c in PRODUCTS.columns if c.default is not None),
        pl.col("stock").fill_null(0),
        abc=pl.coalesce(pl.col("abc").str.to_uppercase(), "abc_by_volume", pl.lit("C")),
    )
    lines = lines.drop("abc_by_volume").sort(LINE)
    prices = line_prices(lines, tables["supplier_items"], day)
    lines = with_offers(main_suppliers(lines, prices, day), prices, tables, options, day)
    filled = truck_limits(lines, tables["trucks"], options).select(*TRUCK, "min_fill")
    lines = lines.join(filled, on=TRUCK, how="left", maintain_order="left")
    money = pl.col("offers").list.eval(pl.element().struct["has_money_terms"]).list.any()
    lines = lines.with_columns(priced=money | (pl.col("min_fill").fill_null(0) > 0)).drop(
        "min_fill"
    )
    return _with_terms(lines, tables["rules"], options)


def name_lines(lines: pl.DataFrame, most: int = 20) -> str:
    return name_some((f"{sku} at {place}" for place, sku in lines.select(LINE).iter_rows()), most)


def _with_terms(lines: pl.DataFrame, rules: pl.DataFrame, options: PurchaseOptions) -> pl.DataFrame:
    """A rule comes before the settings. Where a cost is missing, a margin or rate is not used."""
    ruled = ruled_terms(lines, rules).drop(_OFFER_TERMS)
    lines = lines.join(ruled, on=LINE, how="left", maintain_order="left").with_columns(
        holding_is_rate=pl.col("holding_cost").is_null() & options.holding_follows_rate,
        shortage_is_margin=pl.col("shortage_cost").is_null() & (options.shortage_cost == "margin"),
    )
    by_rate = pl.col("unit_cost") * options.holding_rate * options.period_days / 365
    margin = (pl.col("price") - pl.col("unit_cost")).clip(0)
    lines = lines.with_columns(
        holding_cost=pl.when("holding_is_rate").then(by_rate).otherwise("holding_cost"),
        shortage_cost=pl.when("shortage_is_margin").then(margin).otherwise("shortage_cost"),
    )
    settings = options.model_dump()
    if options.shortage_cost == "margin":
        settings["shortage_cost"] = PurchaseOptions.model_fields["shortage_cost"].default
    return lines.with_columns(
        pl.col(name).fill_null(settings[name])
        for name in RULE_TERMS
        if name not in _OFFER_TERMS and settings[name] is not None
    )
