"""Sales in units, whatever they were exported in."""

import polars as pl

from schemas.errors import Findings, Problem, name_some


def sales_in_units(
    sales: pl.DataFrame, products: pl.DataFrame | None, findings: Findings
) -> pl.DataFrame:
    if sales["hectolitres"].null_count() == sales.height:
        return sales.drop("hectolitres")
    sizes, listed = {}, set()
    if products is not None and "hl_per_unit" in products.columns:
        listed = set(products["sku"])
        sizes = dict(products.filter(pl.col("hl_per_unit") > 0).select("sku", "hl_per_unit").rows())
    by_volume = set(sales.drop_nulls("hectolitres")["sku"].unique())
    # A SKU that the product list lacks is not planned, and is warned of elsewhere.
    unsized = sorted((by_volume & listed if listed else by_volume) - sizes.keys())
    if unsized:
        first = {}
        if products is not None and listed:
            first = products.filter(pl.col("sku").is_in(unsized)).row(0, named=True)
        findings.problems.append(
            Problem(
                f"Sales of {name_some(unsized)} are in hectolitres, and their size is not known.",
                "Give each an hl_per_unit above 0 in the products table.",
                first.get("file", "products"),
                first.get("row"),
                "hl_per_unit",
            )
        )
    size = pl.col("sku").replace_strict(sizes, default=None, return_dtype=pl.Float64)
    converted = (pl.col("hectolitres") / size).round(9)
    return sales.with_columns(units=pl.sum_horizontal("units", converted)).drop("hectolitres")
