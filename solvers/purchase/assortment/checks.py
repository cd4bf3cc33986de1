"""Check the names in the rows that link products, and point out what has no history."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.errors import Problem, name_some
from schemas.table import Tables
from solvers.purchase.assortment.successors import successors
from solvers.purchase.links import cycles, unknown_codes

_FIX = "Correct it, or add that SKU to the products table."


def assortment_problems(tables: Tables, day: date) -> Iterator[Problem]:
    products, kits = tables["products"], tables["kits"]
    if kits.is_empty() and not (products["replaced_by"].count() or products["like"].count()):
        return
    listed = set(products["sku"])
    mentions = ("sales", "stock", "open_orders", "customer_orders", "demand")
    known = listed.union(*(tables[name]["sku"].unique() for name in mentions))
    inner_kits = set(kits["kit"]) & set(kits["sku"])
    yield from unknown_codes(products, "replaced_by", listed, "product", _FIX)
    yield from unknown_codes(products, "like", known, "SKU", _FIX)
    yield from unknown_codes(kits, "kit", known | inner_kits, "SKU", _FIX)
    yield from unknown_codes(kits, "sku", (listed or known) | inner_kits, "product", _FIX)
    yield from cycles(products, "sku", "replaced_by", "is replaced by")
    replaced = products.drop_nulls("replaced_by").select(
        "file", "row", kit="sku", sku="replaced_by"
    )
    if not list(cycles(replaced, "kit", "sku", "")):
        links = pl.concat([kits.select(replaced.columns), replaced])
        yield from cycles(links, "kit", "sku", "is made of")
    fixed = tables["overrides"].filter(
        pl.col("date") >= day, pl.col("sku").is_in(kits["kit"].implode())
    )
    for row in fixed.to_dicts():
        message = f"{row['sku']!r} is a kit, and only its components are ordered."
        yield Problem(message, "Fix their quantities instead.", row["file"], row["row"], "sku")


def without_history(tables: Tables, lines: pl.DataFrame, has_history: pl.Series) -> Iterator[str]:
    """Name the products and locations that have never sold, and have no like or given demand."""
    known = lines.filter(has_history | ~pl.col("stocked") | pl.col("supplies_others"))
    kits = tables["kits"].filter(pl.col("kit").is_in(known["sku"].implode()))
    skus = set(tables["products"].filter(~pl.col("discontinued"))["sku"])
    skus -= set(lines.filter(has_history | ~pl.col("stocked"))["sku"]) | set(kits["sku"])
    places = set(tables["locations"].filter(~pl.col("closed"))["location"]) | set(lines["location"])
    for kind, names, table in (
        ("SKU", skus, "products"),
        ("location", places - set(known["location"]), "locations"),
    ):
        if names:
            yield (
                f"Nothing is forecast for {name_some(sorted(names), 10)}, without any sales "
                f"history. For a new {kind}, give a `like` in the {table} table."
            )


def unmet_minimums(tables: Tables) -> Iterator[str]:
    """A kit or a replaced SKU is never ordered, so its min_stock does nothing."""
    shown = set(tables["rules"].filter(pl.col("min_stock") > 0)["sku"].drop_nulls())
    final = successors(tables["products"])
    replaced = {old for old, new in final.items() if new not in shown}
    if idle := shown & (replaced | set(tables["kits"]["kit"])):
        yield (
            f"The min_stock of {name_some(sorted(idle), 10)} is not kept, since a kit or a "
            "replaced SKU is not ordered. Give it to the components, or to the successor."
        )
