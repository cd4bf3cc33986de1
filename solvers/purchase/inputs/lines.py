"""Which lines are planned, and the terms on which each is ordered."""

from datetime import date, timedelta

import polars as pl
from scipy.special import ndtri

from schemas.errors import name_some
from schemas.purchase.settings import PurchaseOptions
from schemas.purchase.tables import PRODUCTS
from schemas.table import Tables
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.observe import LINE
from solvers.demand.recent_average import abc_classes
from solvers.purchase.assortment.kits import components
from solvers.purchase.assortment.likes import borrowers
from solvers.purchase.assortment.successors import with_successors
from solvers.purchase.inputs.usable_stock import with_usable_stock
from solvers.purchase.network.tree import supply_links, with_upstream_lines
from solvers.purchase.supply.offers import line_prices, main_suppliers, with_offers
from solvers.purchase.supply.rules import RULE_TERMS, ruled_terms
from solvers.purchase.supply.trucks import TRUCK, truck_limits

_OFFER_TERMS = ("lead_time_days", "order_weekdays")
"""These rules are matched to each supplier of a line, and the others to the line."""


def planned_lines(tables: Tables, options: PurchaseOptions, day: date) -> pl.DataFrame:
    """Return one sorted row per location and SKU: its product, `stock`, rules' terms and `offers`.

    A line is `priced` if it has terms that weigh its purchases and its leftover stock in money.
    """
    tables = with_successors(tables)
    links, products = supply_links(tables["locations"]), tables["products"].drop("file", "row")
    lines = with_upstream_lines(_named_lines(tables, day), links)
    if not products.is_empty():
        lines = lines.filter(
            pl.col("sku").is_in(pl.concat([products["sku"], tables["kits"]["kit"]]).implode())
        )
    lines = lines.join(products, on="sku", how="left").join(links, on="location", how="left")
    recent = tables["sales"].lazy().filter(pl.col("date") >= day - timedelta(LOOKBACK_DAYS))
    sold = recent.group_by(LINE).agg(pl.sum("units")).collect(engine="streaming")
    classes = abc_classes(sold.join(lines.select(LINE), on=LINE, how="semi"))
    lines = lines.join(classes, on="sku", how="left", suffix="_by_volume").with_columns(
        *(pl.col(c.name).fill_null(c.default) for c in PRODUCTS.columns if c.default is not None),
        pl.col("tier").fill_null(0),
        supplies_others=pl.col("location").is_in(links["supplied_by"].implode()),
        transfer_multiple=pl.coalesce(
            "transfer_multiple", "order_multiple", "units_per_pallet", 1.0
        ),
        abc=pl.coalesce(pl.col("abc").str.to_uppercase(), "abc_by_volume", pl.lit("C")),
    )
    lines = with_usable_stock(lines.drop("abc_by_volume").sort(LINE), tables, day)
    prices = line_prices(lines, tables["supplier_items"], day)
    lines = with_offers(main_suppliers(lines, prices, day), prices, tables, options, day)
    filled = truck_limits(lines, tables["trucks"], options).select(*TRUCK, "min_fill")
    lines = lines.join(filled, on=TRUCK, how="left", maintain_order="left")
    money = pl.col("offers").list.eval(pl.element().struct["has_money_terms"]).list.any()
    is_bought = pl.col("supplied_by").is_null()
    lines = lines.with_columns(
        priced=(money | (pl.col("min_fill").fill_null(0) > 0)) & is_bought,
        # What a centre still holds of a discontinued product goes on to its stores.
        discontinued=pl.col("discontinued") & is_bought,
    )
    return _with_terms(lines.drop("min_fill"), tables["rules"], options)


def _named_lines(tables: Tables, day: date) -> pl.DataFrame:
    """Return the lines that a table names, those that borrow from them, and kits' components."""
    # Closed locations have no stock rows here, and a selling one without any has been refused.
    places, locations = tables["stock"].select("location").unique(), tables["locations"]
    fixed = tables["overrides"].filter(pl.col("date") >= day)
    shown = tables["rules"].filter(pl.col("min_stock") > 0).drop_nulls("sku")
    if places.height == 1:
        shown = shown.with_columns(pl.col("location").fill_null(places.item()))
    listing = ("stock", "sales", "demand", "open_orders", "customer_orders")
    mentions = [*(tables[name] for name in listing), fixed, shown.drop_nulls("location")]
    # Streamed, since all of history passes through to leave a few thousand lines.
    named = pl.concat([table.lazy().select(LINE) for table in mentions])
    lines = named.unique().collect(engine="streaming")
    if locations["like"].count():
        new = locations.filter(~pl.col("closed"), pl.col("like").is_not_null()).select("location")
        new = new.join(tables["sales"].select("location").unique(), on="location", how="anti")
        places = pl.concat([places, new])
    new_lines = borrowers(lines, tables).select(LINE)
    gone = tables["products"].filter("discontinued")
    lines = pl.concat([lines, new_lines.join(gone, on="sku", how="anti")])
    parts = lines.rename({"sku": "kit"}).join(components(tables["kits"]), on="kit")
    return pl.concat([lines, parts.select(LINE)]).join(places, on="location", how="semi")


def name_lines(lines: pl.DataFrame, most: int = 20) -> str:
    return name_some((f"{sku} at {place}" for place, sku in lines.select(LINE).iter_rows()), most)


def _with_terms(lines: pl.DataFrame, rules: pl.DataFrame, options: PurchaseOptions) -> pl.DataFrame:
    """A rule comes before the settings. Where a cost is missing, a margin or rate is not used."""
    ruled = ruled_terms(lines, rules).drop(_OFFER_TERMS)
    lines = lines.join(ruled, LINE, "left", suffix="_ruled", maintain_order="left").with_columns(
        pl.col("min_stock").fill_null(0),
        pl.col("stocked").fill_null(True),
        priority=pl.coalesce("priority_ruled", "priority"),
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
    lines = lines.drop("priority_ruled").with_columns(
        pl.col(name).fill_null(settings[name])
        for name in RULE_TERMS
        if name not in _OFFER_TERMS and settings.get(name) is not None
    )
    # Under "cover", these days more make up for a late delivery as often as the service level asks.
    deviations = ndtri(lines["service_level"].to_numpy()).clip(0)
    return lines.with_columns(late_days=(pl.col("lead_time_sd_days") * deviations).round(1))
