"""A buying group on the source's ranges, and the sensitivity analysis."""

from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.alliances_problems import random_problem
from deployments.samples.sample import Sample

DAY = date(2025, 6, 2)


def write(folder: Path, times: float) -> str:
    """Members and products grow alike, so that there are `times` as many lines."""
    members, products = (max(round(usual * times**0.5), 1) for usual in (30, 15))
    problem = random_problem(members, products, seed=0)
    terms = ("order_cost", "discount_per_unit", "instalment_rate")
    settings = "".join(f"{name} = {getattr(problem, name)}\n" for name in terms)
    prices = pl.DataFrame({"sku": sku, **vars(price)} for sku, price in problem.prices.items())
    extracts = {
        "supplier_prices": prices.with_columns(pl.col("min_price").round(2)),
        "member_demand": pl.DataFrame(map(vars, problem.lines)),
    }
    size = f"{members:,} members by {products:,} products, with the sensitivity analysis"
    Sample(size, f"[alliances]\n{settings}sensitivity = true\n", extracts).write(folder)
    return size
