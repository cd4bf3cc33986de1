"""The shelf sample: long-life milk, with today's facings, past sales and two new products."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl

from deployments.samples.sample import Sample

_SEGMENTS = {"whole": 1.0, "skimmed": 0.7, "lactose-free": 0.45}
_BRANDS = {"Almar": (1.3, 0.78), "Brezo": (1.0, 0.98), "Cumbre": (0.6, 1.20)}
"""Each brand's popularity, and its cost per litre."""
_SIZES = {"500 ml": 0.6, "1000 ml": 1.0}
_KINDS = ("", " with calcium", " organic")
_PRODUCTS, _NEW, _DAYS = 36, 2, 56
_COLUMNS, _SHELVES, _ELASTICITY = 56, 7, 0.3
_WEEK = np.array([0.9, 0.85, 0.9, 0.95, 1.15, 1.25, 0])

_SETTINGS = f"""closed_weekdays = ["sun"]

[shelf]
columns = {_COLUMNS}
shelves = {_SHELVES}
bay_columns = 14
shelf_bonus = [0, 0, 0, 0, 0.08, 0.10, 0]  # bottom to top
tree = ["segment", "brand", "size"]
space_elasticity = {_ELASTICITY}
holding_rate = 0.01
max_facings = 42
"""


def generate(day: date) -> Sample:
    """Return the sample, with eight weeks of sales before `day`."""
    random = np.random.default_rng(7)
    products = _products(random)
    on_sale = products.filter(pl.col("current_facings") > 0)
    sales, stockouts = _history(on_sale, day, random)
    # Only the new products need the category manager's guess.
    guess = pl.when(pl.col("current_facings") == 0).then(pl.col("base_demand").round(1))
    return Sample(
        f"{_PRODUCTS} milks for a shelf of {_COLUMNS // 14} bays, with {_DAYS} days of sales",
        _SETTINGS,
        {
            "shelf_products": products.with_columns(base_demand=guess),
            "sales": sales,
            "stockouts": stockouts,
        },
    )


def _products(random: np.random.Generator) -> pl.DataFrame:
    possible = list(product(_SEGMENTS, _BRANDS, _SIZES, _KINDS))
    rows = []
    for number, at in enumerate(sorted(random.choice(len(possible), _PRODUCTS, replace=False)), 1):
        segment, brand, size, kind = possible[at]
        popularity, litre_cost = _BRANDS[brand]
        cost = litre_cost * _SIZES[size] * (1.25 if kind else 1)
        demand = 30 * _SEGMENTS[segment] * popularity * _SIZES[size] * (0.5 if kind else 1)
        rows.append(
            {
                "sku": f"L{number:02}",
                "name": f"{brand} {segment}{kind} {size}",
                "segment": segment,
                "brand": brand,
                "size": size,
                "margin": round(cost * random.uniform(0.08, 0.35), 2),
                "unit_cost": round(cost, 2),
                "base_demand": demand * random.lognormal(0, 0.5),
                "units_per_facing": 12 if size == "1000 ml" else 16,
                "must_list": (brand, size, kind) == ("Almar", "1000 ml", ""),
            }
        )
    products = pl.DataFrame(rows)
    shares = np.sqrt(products["base_demand"].to_numpy())
    shares[random.choice(_PRODUCTS, _NEW, replace=False)] = 0
    least = 2 * (shares > 0)
    facings = least + random.multinomial(_COLUMNS * _SHELVES - least.sum(), shares / shares.sum())
    return products.with_columns(current_facings=facings)


def _history(
    products: pl.DataFrame, day: date, random: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    days = pl.DataFrame({"date": [day - timedelta(back) for back in range(_DAYS, 0, -1)]})
    rows = days.join(products, how="cross", maintain_order="left_right")
    usual = (rows["base_demand"] * rows["current_facings"] ** _ELASTICITY).to_numpy()
    rows = rows.with_columns(
        units=random.poisson(usual * _WEEK[rows["date"].dt.weekday().to_numpy() - 1]),
        sold_out=random.random(rows.height) < 0.02,
    )
    sales = rows.filter(~pl.col("sold_out"), pl.col("units") > 0).select("date", "sku", "units")
    return sales, rows.filter("sold_out").select("date", "sku")
