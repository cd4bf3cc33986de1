"""Expect an open order that has no due date one lead time after it was placed."""

import polars as pl

from schemas.errors import Findings, Problem, count, name_some
from schemas.settings import Settings
from schemas.table import Tables

_SOURCES = ("rules", "supplier_items", "products", "suppliers")
"""The tables that may state a lead time, the first of which wins."""
_SELECTORS = ("sku", "supplier", "category", "abc", "location")
_DAYS = "lead_time_days"


def with_due_dates(
    orders: pl.DataFrame, tables: Tables, settings: Settings, findings: Findings
) -> pl.DataFrame:
    """An order whose lead time is stated nowhere is an error, and is left out."""
    if not orders["due_date"].has_nulls():
        return orders
    lines = _with_product_facts(orders, tables.get("products"))
    if "supplier_items" in tables:  # Where nothing names a supplier, a SKU's only one is meant.
        offers = tables["supplier_items"].select("sku", "supplier").unique()
        sole = dict(offers.filter(pl.col("sku").is_unique()).rows())
        only = pl.col("sku").replace_strict(sole, default=None, return_dtype=pl.String)
        lines = lines.with_columns(pl.col("supplier").fill_null(only))
    stated = [days for name in _SOURCES if name in tables for days in _stated(lines, tables[name])]
    options = settings.options
    default = getattr(options, _DAYS) if _DAYS in options.model_fields_set else None
    days = pl.coalesce(*map(pl.lit, stated), pl.lit(default, pl.Float64))
    expected = pl.col("order_date") + pl.duration(days=days.cast(pl.Int64))
    dated = orders.with_columns(pl.col("due_date").fill_null(expected))

    is_latest = orders["date"] == orders["date"].max()
    for (file,), own in dated.filter(is_latest & orders["due_date"].is_null()).group_by(
        "file", maintain_order=True
    ):
        unknown = own.filter(pl.col("due_date").is_null())
        if unknown.is_empty():
            findings.warnings.append(
                f"{file} has {count(own.height, 'open order')} with no due date, expected one lead "
                "time after the order date."
            )
            continue
        findings.problems.append(
            Problem(
                f"Orders of {name_some(unknown['sku'].unique(maintain_order=True), 5)} have no due "
                "date, and no lead time to work one out from.",
                f"Export the due date, or give {_DAYS} in the products table or the settings.",
                str(file),
                unknown["row"][0],
                "due_date",
            )
        )
    return dated.drop_nulls("due_date")


def _with_product_facts(orders: pl.DataFrame, products: pl.DataFrame | None) -> pl.DataFrame:
    """Every selector for each order. The order's own supplier comes before the product's."""
    lines = orders.select(name for name in _SELECTORS if name in orders)
    for name in ("supplier", "category", "abc"):
        facts = (
            dict(products["sku", name].rows()) if products is not None and name in products else {}
        )
        usual = pl.col("sku").replace_strict(facts, default=None, return_dtype=pl.String)
        lines = lines.with_columns(pl.coalesce(pl.col(f"^{name}$"), usual).alias(name))
    return lines


def _stated(lines: pl.DataFrame, table: pl.DataFrame) -> list[pl.Series]:
    """Each line's lead time by each kind of row in a table, from the most specific kind."""
    if _DAYS not in table:
        return []
    # A row of products is about its SKU, whoever the order went to.
    is_products = "name" in table and "sku" in table
    names = ["sku"] if is_products else [name for name in _SELECTORS if name in table]
    rows = table.drop_nulls(_DAYS).select(*names, _DAYS)
    kinds = rows.select(pl.col(names).is_not_null()).unique().rows()
    found = []
    for kind in sorted(kinds, key=lambda kind: (kind[0], sum(kind), kind), reverse=True):
        keys = [name for name, is_used in zip(names, kind, strict=True) if is_used]
        own = rows.filter(pl.col(n).is_not_null() == (n in keys) for n in names)
        if keys:
            longest = own.group_by(keys).agg(pl.max(_DAYS))
            found.append(lines.join(longest, on=keys, how="left", maintain_order="left")[_DAYS])
        else:
            found.append(own[_DAYS].head(1).new_from_index(0, lines.height))
    return found
