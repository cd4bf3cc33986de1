"""Builds the alliances problem from the input tables."""

from dataclasses import fields

import polars as pl

from schemas.alliances.settings import AllianceOptions
from schemas.table import Tables
from solvers.alliances.problem import AllianceProblem, Line, Price

IS_BOUGHT = pl.col("annual_demand") > 0


def alliance_problem(tables: Tables, options: AllianceOptions) -> AllianceProblem:
    """Return the problem of all lines that have demand, sorted by member and SKU."""
    lines = tables["member_demand"].filter(IS_BOUGHT).sort("member", "sku")
    prices = tables["supplier_prices"].select("sku", *(f.name for f in fields(Price)))
    return AllianceProblem(
        tuple(Line(*row) for row in lines.select(f.name for f in fields(Line)).iter_rows()),
        {sku: Price(*terms) for sku, *terms in prices.iter_rows()},
        options.order_cost,
        options.discount_per_unit,
        options.instalment_rate,
        options.max_orders_per_year,
    )
