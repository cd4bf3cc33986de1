"""Sales in units, whatever they were exported in."""

import polars as pl

from schemas.errors import Findings, Problem, name_some


def sales_in_units(
    sales: pl.DataFrame, products: pl.DataFrame | None, planned: pl.Series, findings: Findings
) -> pl.DataFrame:
    """A SKU that is not planned needs no size, and is warned of elsewhere."""
    if sales["hectolitres"].null_count() == sales.height:
        return sales.drop("hectolitres")
    sizes = {}
    if products is not None and "hl_per_unit" in products.columns:
        sizes = dict(products.filter(pl.col("hl_per_unit") > 0).select("sku", "hl_per_unit").rows())
    by_volume = set(sales.drop_nulls("hectolitres")["sku"].unique())
    if unsized := sorted((by_volume & set(planned) if len(planned) else by_volume) - sizes.keys()):
        first = {}
        if products is not None:
            first = next(products.filter(pl.col("sku").is_in(unsized)).iter_rows(named=True), {})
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
