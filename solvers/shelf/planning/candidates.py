"""Completes the candidate products from the settings and sales, and builds the problem."""

from dataclasses import fields
from datetime import date

import polars as pl

from schemas.shelf.settings import ShelfOptions, ShelfSettings
from schemas.shelf.tables import OWN_SETTINGS
from schemas.table import Tables
from solvers.shelf.planning.sales import daily_sales
from solvers.shelf.problem import Product, ShelfProblem


def gather_candidates(
    tables: Tables, settings: ShelfSettings, day: date
) -> tuple[pl.DataFrame, list[str]]:
    """Return `shelf_products` with names and `daily_sales` added, and warnings.

    Daily sales are estimated only for the products that have no base_demand.
    """
    rows = tables["shelf_products"].sort("sku")
    wanted = rows.filter(pl.col("base_demand").is_null())["sku"].to_list()
    sales, warnings = daily_sales(tables, wanted, settings, day)
    names = dict(tables["products"].select("sku", "name").rows())
    sku = pl.col("sku")
    candidates = rows.with_columns(
        daily_sales=sku.replace_strict(sales, default=None, return_dtype=pl.Float64),
        name=pl.coalesce("name", sku.replace_strict(names, default=None, return_dtype=pl.String)),
    )
    return candidates, warnings


def with_defaults(candidates: pl.DataFrame, options: ShelfOptions) -> pl.DataFrame:
    """Fill each blank cell of the candidates from the settings or from their sales."""
    space_effect = pl.col("current_facings").fill_null(1) ** pl.col("space_elasticity")
    # Rounded first, since 0.8 × 35 must not come out a hair above 28.
    days_supply = (pl.col("supply_level") * pl.col("base_demand")).round(9).ceil()
    return (
        candidates.with_columns(pl.col(n).fill_null(getattr(options, n)) for n in OWN_SETTINGS)
        .with_columns(pl.col("base_demand").fill_null(pl.col("daily_sales") / space_effect))
        .with_columns(
            pl.col("units_per_facing").fill_null(days_supply),
            pl.col("min_facings", "max_facings", "current_facings").cast(pl.Int64),
        )
    )


def shelf_problem(candidates: pl.DataFrame, options: ShelfOptions) -> ShelfProblem:
    """Build the solver's problem from the candidates and the settings."""
    terms = [field.name for field in fields(Product) if field.name != "branch"]
    products = tuple(
        Product(branch=tuple(row[name] for name in options.tree), **{n: row[n] for n in terms})
        for row in with_defaults(candidates, options).iter_rows(named=True)
    )
    return ShelfProblem(products, options.columns, options.bonus_by_shelf)
