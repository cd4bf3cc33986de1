"""A wholesaler: ten depots, a year of daily sales, pallets, trucks and open orders."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.supermarket import CATEGORIES, daily_sales, sales_rows
from deployments.samples.sample import Sample
from tasks.runtime.workspace import Workspace

DAY = date(2024, 6, 3)
_USUAL_SKUS, _DAYS, _LEAD_TIME = 500, 365, 2
_DEPOTS = pl.DataFrame({"location": [f"depot-{number:02}" for number in range(1, 11)]})
_PALLETS = {"ambient": (24, 36, 48, 60), "chilled": (6, 12, 18), "drinks": (40, 50, 72)}
_GROUPS = tuple(_PALLETS)
_TRUCK_DAYS = 4
"""A truck takes this many days' sales of its products."""


def write(folder: Path, times: float) -> str:
    random, skus = np.random.default_rng(1), max(round(_USUAL_SKUS * times), len(_GROUPS))
    products = _products(skus, random)
    extracts = Workspace(folder).extracts
    extracts.mkdir(parents=True, exist_ok=True)
    parts: list[pl.DataFrame] = []
    with (extracts / "sales.csv").open("wb") as file:
        for some in products.iter_slices(_USUAL_SKUS):
            lines = some.join(_DEPOTS, how="cross", maintain_order="left_right")
            sold = daily_sales(np.arange(lines.height) // _DEPOTS.height, _DAYS, random, size=20)
            rows = sales_rows(lines.select("location", "sku"), sold, DAY)
            rows.write_csv(file, include_header=not parts)
            parts.append(lines.with_columns(daily=sold[:, -28:].mean(axis=1)))
    lines = pl.concat(parts)
    tables = {
        "products": products,
        "stock": _stock(lines, random),
        "open_orders": _open_orders(lines, random),
    }
    about = f"{lines.height:,} daily series with a year of history"
    Sample(about, _settings(lines), tables).write(folder)
    return about


def _products(skus: int, random: np.random.Generator) -> pl.DataFrame:
    groups = [_GROUPS[number % len(_GROUPS)] for number in range(skus)]
    return pl.DataFrame(
        {
            "sku": [f"P{100_000 + number}" for number in range(skus)],
            "name": [f"Product {number + 1}" for number in range(skus)],
            "category": [f"Category {number % CATEGORIES + 1}" for number in range(skus)],
            "supplier": [f"Supplier {number % 40 + 1}" for number in range(skus)],
            "units_per_pallet": [int(random.choice(_PALLETS[group])) for group in groups],
            "truck_group": groups,
            "unit_cost": random.uniform(2, 30, skus).round(2),
            "shelf_life_days": [21 if group == "chilled" else 270 for group in groups],
        }
    )


def _stock(lines: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    days, pallets = random.uniform(3, 7, lines.height), random.random(lines.height)
    units = lines["daily"] * days + lines["units_per_pallet"] * pallets
    return lines.select("location", "sku", date=DAY, units=units.round().cast(pl.Int64))


def _open_orders(lines: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """A day's sales on each day of the lead time, rounded to pallets at random."""
    orders = []
    for wait in range(_LEAD_TIME):
        pallets = (lines["daily"] / lines["units_per_pallet"] + random.random(lines.height)).floor()
        units = pallets.cast(pl.Int64) * lines["units_per_pallet"]
        orders.append(lines.select("location", "sku", units=units, due_date=DAY + timedelta(wait)))
    return pl.concat(orders).filter(pl.col("units") > 0)


def _settings(lines: pl.DataFrame) -> str:
    daily = lines.group_by("truck_group", maintain_order=True).agg(pl.sum("daily") / _DEPOTS.height)
    trucks = "".join(f"{group} = {round(units * _TRUCK_DAYS)}\n" for group, units in daily.rows())
    options = f"lead_time_days = {_LEAD_TIME}\nholding_cost = 0.02\n"
    return f"[purchase]\n{options}\n[purchase.trucks]\n{trucks}"
