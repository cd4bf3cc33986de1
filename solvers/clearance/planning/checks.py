"""Checks that the clearance tables agree on products, stock, prices and demand."""

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from schemas.errors import Problem
from schemas.table import Tables
from solvers.clearance.planning.network_checks import check_blocks, check_countries, check_stores
from solvers.findings import Remarks, first_of_each, missing_from, refuse, warn


def check_tables(tables: Tables, options: ClearanceOptions) -> tuple[list[Problem], list[str]]:
    """Run all the input checks. Return the problems, which stop the run, and the warnings."""
    locations = tables["locations"].with_columns(pl.col("kind").str.to_lowercase())
    products = tables["products"].with_columns(pl.col("reference").fill_null(pl.col("sku")))
    found = [
        *check_countries(locations),
        *check_stores(locations, options.store_transfers),
        *check_blocks(tables["blocks"], locations, products),
        *_check_references(products),
        *_check_holdings(tables),
        *_check_arrivals(tables, options),
        *_check_sales(tables),
        *_check_prices(tables, _stocked_clusters(tables, locations)),
        *_check_demand(tables),
    ]
    return [f for f in found if isinstance(f, Problem)], [f for f in found if isinstance(f, str)]


def _check_references(products: pl.DataFrame) -> Remarks:
    cluster = pl.struct(CLUSTER_KEY)
    yield from refuse(
        products.filter(cluster != cluster.first().over("reference")),
        "cluster",
        "The SKU {sku} is not in the same group and cluster as the rest of {reference}.",
        "Put all sizes of a reference in one cluster.",
    )


def _unknown(rows: pl.LazyFrame, known: pl.DataFrame, column: str) -> pl.LazyFrame:
    """Keep the rows whose `column` is not in `known`. It is lazy, as stock and sales are long."""
    return rows.filter(~pl.col(column).is_in(known[column].implode()))


def _distinct(rows: pl.LazyFrame, column: str) -> pl.DataFrame:
    return rows.select(column).unique().collect(engine="streaming")


def _check_holdings(tables: Tables) -> Remarks:
    for name, noun in (("stock", "stock"), ("open_orders", "open orders")):
        held = tables[name].lazy().filter(pl.col("units") > 0)
        elsewhere = _unknown(held, tables["locations"], "location")
        yield from refuse(
            elsewhere.filter(pl.col("location").is_first_distinct()).collect(engine="streaming"),
            "location",
            "{location} is not in the locations table.",
            "Add it there, or correct its spelling.",
        )
        yield from warn(
            _distinct(_unknown(held, tables["products"], "sku"), "sku"),
            f"These SKUs have {noun} but are not in the products table, so they are left out",
        )
        yield from warn(
            _distinct(held.filter(pl.col("units") % 1 != 0), "sku"),
            f"Only whole units are planned, so the {noun} of these SKUs count rounded down",
        )


def _check_arrivals(tables: Tables, options: ClearanceOptions) -> Remarks:
    orders, closed = tables["open_orders"], tables["locations"].filter("closed")
    yield from warn(
        orders.join(closed, on="location", how="semi").select("location"),
        "These locations are closed, so their open orders are left out",
    )
    if options.start is not None:
        late = missing_from(orders, closed, "location").filter(pl.col("due_date") > options.start)
        yield from warn(
            late.join(tables["products"], on="sku", how="semi").select("location", "sku"),
            "These open orders are due after the clearance starts, but count as stock all the same",
        )


def _check_sales(tables: Tables) -> Remarks:
    sales = tables["sales"].lazy()
    yield from warn(
        _distinct(_unknown(sales, tables["locations"], "location"), "location"),
        "These locations have sales but are not in the locations table, so those are left out",
    )
    yield from warn(
        _distinct(sales.filter(pl.col("units").is_null()), "sku"),
        "Sales of these SKUs are given without units, so they are left out",
    )


def _stocked_clusters(tables: Tables, locations: pl.DataFrame) -> pl.DataFrame:
    """List each cluster with each country that holds it (null for a DC), and one of its SKUs."""
    held = pl.concat(
        tables[name].lazy().filter(pl.col("units") >= 1).select("location", "sku")
        for name in ("stock", "open_orders")
    )
    locations = missing_from(locations, locations.filter("closed"), "location")
    country = pl.when(pl.col("kind") != "dc").then("country").alias("country")
    products = tables["products"].sort(*CLUSTER_KEY, "sku").with_row_index("item")
    numbers = products.select("sku", "item", number=pl.struct(CLUSTER_KEY).rle_id())
    firsts = (
        held.join(locations.lazy().select("location", country), on="location")
        .join(numbers.lazy(), on="sku")
        .group_by("country", "number")
        .agg(pl.min("item"))
        .collect(engine="streaming")
    )
    return firsts.drop("number").join(products, on="item").drop("item").sort(COUNTRY_KEY)


def _check_prices(tables: Tables, stocked: pl.DataFrame) -> Remarks:
    prices = tables["prices"]
    countries = tables["locations"].filter(pl.col("kind").str.to_lowercase() != "dc")
    if stocked.is_empty():
        yield Problem(
            "No SKU of the products table has stock at any location, so there is nothing to clear.",
            "Check that the stock and products tables spell SKUs alike.",
        )
    in_use = prices.join(stocked, on=CLUSTER_KEY, how="semi", maintain_order="left")
    in_use = in_use.join(countries, on="country", how="semi", maintain_order="left")
    yield from refuse(
        first_of_each(missing_from(stocked, in_use, *CLUSTER_KEY), *CLUSTER_KEY),
        "cluster",
        "The cluster {cluster} of {group} has stock but no price in any country.",
        "Add it to the prices table.",
    )
    priced = stocked.join(in_use, on=CLUSTER_KEY, how="semi", maintain_order="left")
    yield from refuse(
        missing_from(priced.drop_nulls("country"), prices, *COUNTRY_KEY),
        "cluster",
        "The cluster {cluster} of {group} has stock in {country} but no price there.",
        "Add it to the prices table.",
    )
    yield from refuse(
        first_of_each(missing_from(stocked, tables["groups"], "group"), "group"),
        "group",
        "The group {group} has no salvage price.",
        "Add it to the groups table.",
    )
    ladder_key = ("country", "group")
    yield from refuse(
        first_of_each(missing_from(in_use, tables["price_ladder"], *ladder_key), *ladder_key),
        "group",
        "The group {group} has no clearance prices in {country}.",
        "Add them to the price_ladder table.",
    )
    yield from warn(
        missing_from(prices, countries, "country").select("country"),
        "These countries have prices but no store or warehouse, so they are left out",
    )
    salvaged = in_use.join(tables["groups"], on="group")
    yield from warn(
        salvaged.filter(pl.col("salvage_price") > pl.col("regular_price")).select(COUNTRY_KEY),
        "The salvage price is above the regular price of these clusters, so selling them loses",
    )
    for name in ("shipment_caps", "clearance_demand"):
        yield from refuse(
            first_of_each(missing_from(tables[name], prices, *COUNTRY_KEY), *COUNTRY_KEY),
            "cluster",
            "The prices table has no cluster {cluster} of {group} in {country}.",
            "Correct the spelling, add its price or remove the row.",
        )


def _check_demand(tables: Tables) -> Remarks:
    demand = tables["clearance_demand"]
    is_regular = pl.col("season").str.to_lowercase() == "regular"
    yield from refuse(
        demand.filter(is_regular).filter(~pl.struct(COUNTRY_KEY).is_first_distinct()),
        "season",
        "The cluster {cluster} of {group} has a second regular row in {country}.",
        "Keep one, with all the demand until the sale starts.",
    )
    clearance = demand.filter(~is_regular).with_columns(pl.col("price").round(6))
    yield from refuse(
        clearance.filter(pl.col("price").is_null()),
        "price",
        "This clearance demand has no price.",
        "Give the ladder price at which it is expected.",
    )
    yield from refuse(
        clearance.drop_nulls("price").filter(~pl.struct(*COUNTRY_KEY, "price").is_first_distinct()),
        "price",
        "The cluster {cluster} of {group} has a second row at {price} in {country}.",
        "Keep one.",
    )
    ladder = tables["price_ladder"].with_columns(pl.col("price").round(6))
    own = tables["prices"].with_columns(price=pl.col("regular_price").round(6))
    unused = missing_from(clearance.drop_nulls("price"), ladder, "country", "group", "price")
    yield from warn(
        missing_from(unused, own, *COUNTRY_KEY, "price").select("country", "group", "price"),
        "These prices of clearance_demand are not on the ladder, so they are never chosen",
    )
