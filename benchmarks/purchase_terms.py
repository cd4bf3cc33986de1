"""The purchase solver on a wholesaler with many suppliers and every kind of term.

The baseline is the same lines with none of the terms.
"""

import argparse
from datetime import date, timedelta
from typing import Literal

import numpy as np
import polars as pl

from benchmarks.measure import measure, measure_in_child, print_table
from schemas.purchase.settings import PurchaseOptions, PurchaseSettings
from schemas.purchase.tables import TABLES
from schemas.table import Tables
from solvers.purchase.inputs.build import build_problem
from solvers.purchase.inputs.estimate import estimate_demand
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.network.requirements import plan_requirements
from solvers.purchase.outcome.tables import describe_outcome
from solvers.purchase.solve import solve
from solvers.purchase.verify import verify

DAY = date(2024, 5, 6)
LOCATIONS = 5


def wholesaler(lines: int, suppliers: int, *, with_terms: bool) -> tuple[Tables, float]:
    """Return seeded input tables, and the cost of a day's demand."""
    random, skus = np.random.default_rng(1), lines // LOCATIONS
    names, own = np.char.add("S", np.arange(suppliers).astype(str)), np.arange(skus) % suppliers
    lead_time, cost = random.integers(1, 15, suppliers), random.uniform(2, 40, skus).round(2)
    every = random.choice([1, 1, 7, 7, 14], suppliers)
    products = pl.DataFrame(
        {
            "sku": np.char.add("P", np.arange(skus).astype(str)),
            "supplier": names[own],
            "truck_group": names[own],
            "unit_cost": cost,
            "lead_time_days": lead_time[own],
            "order_multiple": random.choice([1, 2.5, 6, 12, 24], skus),
            "units_per_pallet": random.choice([120, 240, 600], skus),
            "weight_kg": random.uniform(0.2, 4, skus),
            "volume_m3": random.uniform(0.001, 0.008, skus),
        }
    )
    places = pl.DataFrame({"location": [f"depot-{number}" for number in range(LOCATIONS)]})
    stocked = products.join(places, how="cross", maintain_order="left_right")
    stocked = stocked.with_columns(daily=random.lognormal(1, 1.1, stocked.height))
    days = pl.col("lead_time_days") + pl.Series(random.uniform(3, 25, stocked.height))
    given = {
        "products": products if with_terms else products.drop("truck_group"),
        "demand": stocked.select("location", "sku", units="daily"),
        "stock": stocked.select("location", "sku", units=(pl.col("daily") * days).round()),
    }
    daily = (
        stocked.group_by("supplier")
        .agg((pl.col("unit_cost", "weight_kg", "volume_m3") * pl.col("daily")).sum() / LOCATIONS)
        .join(pl.DataFrame({"supplier": names}), on="supplier", how="right", maintain_order="right")
    )
    if with_terms:
        given |= _terms(random, products, daily.with_columns(every=every))
    return as_of_today(given), float(daily["unit_cost"].sum()) * LOCATIONS


def as_of_today(given: Tables) -> Tables:
    """Return every table that the solver reads: these with all their columns, the others empty."""
    provenance = {"file": pl.String, "row": pl.Int64}
    tables = {}
    for table in TABLES:
        empty = pl.DataFrame(schema={**table.dtypes, **provenance})
        tables[table.name] = pl.concat(
            [empty, given.get(table.name, empty)], how="diagonal_relaxed"
        )
    tables["open_orders"] = tables["open_orders"].with_columns(overdue=False)
    no_stock = tables["stock"].clear()
    return tables | dict.fromkeys(("stock_history", "past_receipts", "lots"), no_stock)


def _terms(random: np.random.Generator, products: pl.DataFrame, daily: pl.DataFrame) -> Tables:
    """`daily` holds each supplier's cycle, and the cost, weight and volume of a day's demand."""

    def some(share: float, figure: pl.Expr) -> pl.Expr:
        return pl.when(pl.Series(random.random(daily.height) < share)).then(figure)

    def items(share: float, factor: float, **terms: object) -> pl.DataFrame:
        rows = products.filter(random.random(products.height) < share)
        priced = rows.select("sku", "supplier", pl.col("unit_cost") * factor)
        return priced.with_columns(**{name: pl.lit(term) for name, term in terms.items()})

    value, days = pl.col("unit_cost"), pl.col("every") + 6
    dear = items(0.15, 1.2, lead_time_days=1)
    dear = dear.with_columns(supplier=daily["supplier"].gather(random.integers(0, 20, dear.height)))
    dear = dear.join(products, on=["sku", "supplier"], how="anti", maintain_order="left")
    breaks, rises = (
        items(0.3, 0.95, from_units=200),
        items(0.03, 1.05, valid_from=DAY + timedelta(1)),
    )
    next_order = pl.lit(DAY) + pl.duration(days=pl.lit(random.choice([0, 0, 3], daily.height)))
    return {
        "suppliers": daily.select(
            "supplier",
            order_every_days="every",
            next_order_date=next_order,
            min_order_value=some(0.5, (value * 5).round()),
            order_cost=some(0.5, pl.lit(60.0)),
            free_freight_above=some(0.5, (value * 9).round()),
        ),
        "supplier_items": pl.concat([dear, breaks, rises], how="diagonal_relaxed"),
        "supplier_closures": daily.gather_every(25, 24).select(
            "supplier", start_date=DAY + timedelta(1), end_date=DAY + timedelta(14)
        ),
        "trucks": daily.select(
            truck_group="supplier",
            max_pallets=pl.lit(24),
            max_weight_kg=(pl.col("weight_kg") * days).round(),
            max_volume_m3=(pl.col("volume_m3") * days).round(1),
            min_fill=some(0.1, pl.lit(0.4)),
        ),
    }


def run(
    lines: int,
    suppliers: int,
    target: Literal["cover", "cost"],
    with_terms: bool,
    budget_days: float,
    time_limit: float,
) -> list[object]:
    """Return the figures of one plan, from estimated demand to its checked tables."""
    tables, daily_cost = wholesaler(lines, suppliers, with_terms=with_terms)
    budget = budget_days * daily_cost or None
    options = PurchaseOptions(forecast="given", target=target, holding_rate=0.25, budget=budget)
    settings = PurchaseSettings(purchase=options)
    outlook = Outlook(estimate_demand(tables, settings, DAY).lines, tables, settings, DAY)
    requirements = plan_requirements(outlook)
    outlook = requirements.outlook
    posed = measure(build_problem, outlook)
    solved = measure(solve, posed.value, time_limit_seconds=time_limit)
    result = solved.value
    verify(posed.value, result)
    totals = describe_outcome(outlook, posed.value, result.plan, requirements.shortages).totals
    times = [posed.seconds + solved.seconds, posed.cpu_seconds + solved.cpu_seconds]
    return [*times, totals["lines"], totals["cost"], f"{result.todays_gap:.3%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=50_000)
    parser.add_argument("--suppliers", type=int, default=500)
    parser.add_argument("--target", choices=["cover", "cost"], default="cover")
    cases = {"no terms": (False, 0), "all terms": (True, 0), "all terms and a budget": (True, 3)}
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    parser.add_argument("--time-limit", type=float, default=60, help="raise it on a busy machine")
    options = parser.parse_args()
    rows = []
    for name in options.cases:
        size = options.lines, options.suppliers
        ran = measure_in_child(run, *size, options.target, *cases[name], options.time_limit)
        rows.append([name, *ran.value, ran.peak_megabytes])
    header = ["case", "seconds", "CPU s", "lines ordered", "cost", "today's gap", "peak MB"]
    print_table(f"{options.lines:,} lines, {options.suppliers} suppliers", header, rows)


if __name__ == "__main__":
    main()
