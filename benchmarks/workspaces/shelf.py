"""A category with the source's space for each product, and the sensitivity analysis."""

from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.shelf_problems import category
from deployments.samples.sample import Sample

DAY = date(2025, 6, 2)

_COLUMNS = ("sku", "segment", "margin", "unit_cost", "base_demand")


def write(folder: Path, times: float) -> str:
    """A larger category has more segments and brands, as well as more products in each."""
    products, columns = max(round(30 * times), 2), min(max(round(154 * times), 1), 10_000)
    problem = category(products, columns, round(3 * times**0.3), round(4 * times**0.3))
    rows = pl.DataFrame(
        {name: getattr(product, name) for name in _COLUMNS}
        | {"brand": product.branch[1], "size": product.branch[2]}
        for product in problem.products
    )
    size = f"{products:,} products on {problem.cells:,} cells, with the sensitivity analysis"
    settings = f"[shelf]\ncolumns = {columns}\nsensitivity = true\n"
    Sample(size, settings, {"shelf_products": rows}).write(folder)
    return size
