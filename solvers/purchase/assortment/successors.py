"""A replaced SKU hands its history, stock and orders to its successor."""

import polars as pl

from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.links import depths

_HANDED_OVER = ("sales", "stock_history", "past_receipts", "open_orders", "customer_orders")


def successors(products: pl.DataFrame) -> dict[str, str]:
    """Return the SKU that finally stands for each replaced one."""
    if not products["replaced_by"].count():
        return {}
    links = products.select("sku", "replaced_by").drop_nulls()
    following: dict[str, str] = dict(links.rows())
    final: dict[str, str] = {}
    for sku in depths(links):  # A successor comes before those that it replaces.
        if sku in following:
            final[sku] = final.get(following[sku], following[sku])
    return final


def with_successors(tables: Tables) -> Tables:
    """Return the tables under the successors' codes. Doing so twice changes nothing more.

    Stock and lots say under which code they are `held_as`. Overrides keep the code that they name.
    """
    final = successors(tables["products"])
    if not final or "held_as" in tables["stock"]:
        return tables
    renamed = pl.col("sku").replace(final)
    found = {name: tables[name].with_columns(renamed) for name in _HANDED_OVER}
    found |= {name: tables[name].with_columns(renamed, held_as="sku") for name in ("stock", "lots")}
    found |= {name: tables[name].with_columns(renamed) for name in ("kits", "promotions")}
    found["products"] = tables["products"].with_columns(
        pl.col("like").replace(final), discontinued=pl.col("discontinued") | is_replaced()
    )
    found["demand"] = _given_demand(tables["demand"], renamed)
    # While either code sells, the product is not out of stock.
    merged = found["sales"].filter(pl.col("sku").is_in(list(final.values())), pl.col("units") > 0)
    stockouts = tables["stockouts"].with_columns(renamed)
    found["stockouts"] = stockouts.join(merged, on=["date", *LINE], how="anti")
    return {**tables, **found}


def is_replaced() -> pl.Expr:
    return pl.col("replaced_by").is_not_null()


def _given_demand(rows: pl.DataFrame, renamed: pl.Expr) -> pl.DataFrame:
    """A successor's own figures stand, and otherwise those of the SKUs that it replaces add up."""
    rows = rows.with_columns(renamed, is_own=renamed == pl.col("sku"))
    rows = rows.filter(pl.col("is_own") | ~pl.col("is_own").any().over(LINE))
    return rows.group_by("date", *LINE, maintain_order=True).agg(
        pl.sum("units"), pl.first("file", "row")
    )
