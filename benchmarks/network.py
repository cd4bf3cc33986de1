"""A centre and its stores, late suppliers and short-lived lots, each beside a plainer way.

    uv run --group benchmarks python -m benchmarks.network DATA_FOLDER [--parts PART ...]

DATA_FOLDER holds the workspace `bakery`. The parts `serial` and `scale` do without it.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.command import measure_command
from benchmarks.measure import measure_in_child, print_table
from benchmarks.ordering import load_scene
from benchmarks.scale import read_extracts
from benchmarks.supermarket import daily_sales, sales_rows
from deployments.samples.sample import Sample
from schemas.table import Tables
from solvers.demand.history import Matrix
from solvers.simulation.policies import Policy, varied
from solvers.simulation.replay import replay
from solvers.simulation.scene import Scene
from solvers.simulation.scores import score

Row = tuple[object, ...]
DAY = date(2024, 6, 3)
_WARM_UP = 21
"""These first days of every replay are not scored."""
_LEAD_TIME, _HOLDING, _SHORTAGE = 7, 0.05, 1.0
_COSTS = f"holding_cost = {_HOLDING}\nshortage_cost = {_SHORTAGE}\n"


def scene_of(tables: Tables, settings: str, days: int) -> Scene:
    """Return a replay of the last days of these sales."""
    last = tables["sales"].select(pl.max("date")).item()
    with tempfile.TemporaryDirectory() as scratch:
        Sample("", f"[purchase]\nhorizon = 1\n{settings}", tables).write(Path(scratch))
        return load_scene(Path(scratch), last - timedelta(days + _WARM_UP - 1), last)


def scored(scene: Scene, *policies: Policy) -> list[dict[str, float]]:
    after = replace(scene, first=scene.day(_WARM_UP), periods=scene.periods - _WARM_UP)
    runs = (score(after, run[_WARM_UP:]) for run in replay(scene, policies))
    return [{name: value or 0.0 for name, value in each.items()} for each in runs]


def bakery_sales(data: Path, shops: int) -> pl.DataFrame:
    """Return the last two years of the shops that were open throughout."""
    kinds = {"date": pl.Date, "location": pl.String, "sku": pl.String, "units": pl.Float64}
    sales = pl.read_csv(data / "bakery/extracts/sales.csv", schema_overrides=kinds)
    sales = sales.filter(pl.col("date") > date(2017, 4, 1))
    busiest = sales.group_by("location").len().sort(-pl.col("len").cast(int), "location")
    return sales.join(busiest.head(shops), on="location", how="semi")


def stores_of(sales: pl.DataFrame) -> pl.DataFrame:
    stores = sales.select("location").unique().sort("location")
    stores = stores.with_columns(supplied_by=pl.lit("centre"), transfer_days=1)
    return pl.concat([stores, pl.DataFrame({"location": ["centre"]})], how="diagonal")


def reorder_points(demand: Matrix, first: int, store_cover: float, centre_cover: float) -> Row:
    """Return the cost and fill rate of each location ordering up to days of its own outflow.

    `demand` is by day, store and SKU. A centre that is short cuts every request alike.
    """
    outflow = list(demand[:first].sum(axis=1))
    stock = demand[first - 28 : first].mean(axis=0) * (1 + store_cover)
    centre, sent = np.mean(outflow[-28:], axis=0) * (_LEAD_TIME + centre_cover), 0 * stock
    coming, cost, lost = [0 * centre] * _LEAD_TIME, 0.0, 0.0
    for day in range(first, len(demand)):
        stock, centre = stock + sent, centre + coming.pop(0)
        wanted = np.ceil(demand[day - 28 : day].mean(axis=0) * (2 + store_cover) - stock).clip(0)
        sent = np.floor(wanted * np.minimum(1, centre / wanted.sum(axis=0).clip(1)))
        centre = centre - sent.sum(axis=0)
        outflow.append(sent.sum(axis=0))
        level = np.mean(outflow[-28:], axis=0) * (_LEAD_TIME + centre_cover)
        coming.append(np.ceil(level - centre - sum(coming)).clip(0))
        short, stock = (demand[day] - stock).clip(0).sum(), (stock - demand[day]).clip(0)
        if day >= first + _WARM_UP:
            cost += _HOLDING * (stock.sum() + centre.sum()) + _SHORTAGE * short
            lost += short
    return cost, 1 - lost / demand[first + _WARM_UP :].sum()


def centre_and_stores(data: Path, days: int) -> Iterator[Row]:
    sales = bakery_sales(data, 30)
    settings = f"lead_time_days = {_LEAD_TIME}\n{_COSTS}"
    scene = scene_of({"sales": sales, "locations": stores_of(sales)}, settings, days)
    is_store = scene.lines["supplied_by"].is_not_null().to_numpy()
    demand = np.array([scene.demand(period)[is_store] for period in range(-28, scene.periods)])
    demand = demand.reshape(len(demand), 30, -1)
    covers = product(np.arange(0, 4.1, 0.25), np.arange(0, 6.1, 0.5))
    (least, fill), best = min((reorder_points(demand, 28, *each), each) for each in covers)
    assert isinstance(least, float)
    name = f"Reorder points, with {best[0]:g} days at the stores and {best[1]:g} at the centre"
    yield name, least, f"{fill:.1%}", "1.000"
    policies = [
        Policy("`cost`", varied(scene.settings, target="cost")),
        Policy("`service`, 95%", varied(scene.settings, target="service")),
        Policy("`cover`, 1 day", varied(scene.settings, cover_days=1)),
    ]
    for policy in policies:
        [found] = scored(scene, policy)
        yield (
            policy.label,
            found["cost"],
            f"{found['fill_rate']:.1%}",
            f"{found['cost'] / least:.3f}",
        )


def serial_system(_: Path, days: int) -> Iterator[Row]:
    """One centre and one store, with Poisson demand. stockpyl's optimum lets customers wait."""
    serial: Any = import_module("stockpyl.ssm_serial")
    nearest = serial.find_nearest  # Under NumPy 2 it takes only arrays, and is passed numbers.
    serial.find_nearest = lambda grid, at, *more: nearest(grid, np.atleast_1d(at), *more).squeeze()[
        ()
    ]

    rate, skus, lead, held, shortage = 20, 30, 4, {"centre": 0.05, "store": 0.1}, 2.0
    # A transfer that takes a day has to cover two: today's and tomorrow's.
    levels, optimum = serial.optimize_base_stock_levels(
        num_nodes=2,
        node_order_in_system=[2, 1],
        echelon_holding_cost={2: held["centre"], 1: held["store"] - held["centre"]},
        lead_time={2: lead, 1: 2},
        stockout_cost=shortage,
        demand_mean=rate,
        demand_standard_deviation=rate**0.5,
    )
    # It also charges for goods on their way to the store, which neither replay does.
    yield "stockpyl's optimum, with back-orders", optimum - 2 * rate * held["centre"], ""
    sold = np.random.default_rng(1).poisson(rate, (skus, 90 + days + _WARM_UP)).astype(float)
    stock, centre = np.full((2, skus), 2.0 * rate)
    sent, coming, cost, lost = 0 * stock, [np.full(skus, float(rate))] * lead, 0.0, 0.0
    for day, demand in enumerate(sold.T[90:]):
        stock, centre = stock + sent, centre + coming.pop(0)
        coming.append((round(levels[2]) - stock - centre - sum(coming)).clip(0))
        sent = np.minimum((round(levels[1]) - stock).clip(0), centre)
        centre, short, stock = centre - sent, (demand - stock).clip(0), (stock - demand).clip(0)
        if day >= _WARM_UP:
            cost += (held["centre"] * centre + held["store"] * stock + shortage * short).sum()
            lost += short.sum()
    yield (
        "Its levels, with lost sales",
        cost / days / skus,
        f"{1 - lost / sold[:, -days:].sum():.1%}",
    )
    lines = pl.DataFrame({"location": "store", "sku": [f"P{each}" for each in range(skus)]})
    tables = {
        "sales": sales_rows(lines, sold, DAY),
        "locations": stores_of(lines),
        "rules": pl.DataFrame({"location": list(held), "holding_cost": list(held.values())}),
    }
    settings = f'target = "cost"\nlead_time_days = {lead}\nshortage_cost = {shortage}\n'
    scene = scene_of(tables, settings, days)
    [found] = scored(scene, Policy("", scene.settings))
    yield "Surtido, which has to forecast", found["cost"] / days / skus, f"{found['fill_rate']:.1%}"


def late_suppliers(data: Path, days: int) -> Iterator[Row]:
    """The lead time is 10 days, with a standard deviation of 3."""
    sales, levels = bakery_sales(data, 20), (0.9, 0.95, 0.98)
    products = sales.select("sku").unique().with_columns(supplier=pl.format("Supplier {}", "sku"))
    for every in (1, 7):
        suppliers = products.select("supplier").with_columns(
            lead_time_days=10, lead_time_sd_days=3, order_every_days=every, next_order_date=DAY
        )
        tables = {"sales": sales, "products": products, "suppliers": suppliers}
        scene = scene_of(tables, 'target = "service"\n', days)
        policies = [Policy("", scene.settings, {"service_level": pl.lit(each)}) for each in levels]
        aware = scored(scene, *policies)
        punctual = lambda spread: np.zeros(len(spread), np.int64)  # noqa: E731
        with patch("solvers.purchase.uncertainty.stock_paths.longest_delay", punctual):
            blind = scored(scene, *policies)
        for name, runs in (("Surtido", aware), ("Ignoring the spread", blind)):
            yield every, name, *(f"{each['fill_rate']:.1%}" for each in runs)


def short_lived_lots(data: Path, days: int) -> Iterator[Row]:
    """Goods take two days to come. Waste costs half of what a lost sale does."""
    sales = bakery_sales(data, 20)
    for target, life, holding in (("cover", 4, 0.05), ("cost", 4, 0.05), ("cost", 2, 0.005)):
        products = sales.select("sku").unique().with_columns(shelf_life_days=life, unit_cost=0.5)
        settings = (
            f'target = "{target}"\nlead_time_days = 2\ncover_days = 3\nholding_cost = {holding}\n'
        )
        scene = scene_of({"sales": sales, "products": products}, settings, days)
        blind = Policy("", scene.settings, {"shelf_life_days": pl.lit(None, pl.Float64)})
        for name, has_dates, policy in (
            ("Surtido", True, Policy("", scene.settings)),
            ("Ignoring the dates", False, blind),
        ):
            [found] = scored(replace(scene, has_dates=has_dates), policy)
            shares = (
                f"{found[n] / found['demand_units']:.2%}" for n in ("expired_units", "lost_units")
            )
            yield f"`{target}`, {life} days, {holding}", name, *shares, found["cost"]


def write_chain(folder: Path, stores: int, skus: int) -> None:
    """Write a centre and its stores, with 90 days of sales."""
    random = np.random.default_rng(1)
    products = pl.DataFrame({"sku": [f"P{100_000 + each}" for each in range(skus)]}).with_columns(
        supplier=pl.format("Supplier {}", pl.int_range(pl.len()) % 40),
        unit_cost=random.uniform(2, 30, skus).round(2),
        order_multiple=48,
        transfer_multiple=6,
    )
    places = pl.DataFrame({"location": [f"store-{each:03}" for each in range(stores)]})
    (folder / "extracts").mkdir()
    parts: list[pl.DataFrame] = []
    with (folder / "extracts" / "sales.csv").open("wb") as file:
        for some in products.select("sku").iter_slices(50):
            lines = some.join(places, how="cross", maintain_order="left_right")
            sold = daily_sales(np.arange(lines.height) // stores, 90, random, size=2)
            sales_rows(lines.select("location", "sku"), sold, DAY).write_csv(
                file, include_header=not parts
            )
            parts.append(lines.with_columns(daily=sold[:, -28:].mean(axis=1)))
    lines = pl.concat(parts)
    centre = lines.group_by("sku").agg(pl.sum("daily") * 2).sort("sku")
    lines = pl.concat([lines, centre.with_columns(location=pl.lit("centre"))], how="diagonal")
    units = (pl.col("daily") * random.uniform(4, 9, lines.height) + 3).round()
    stock = lines.select("location", "sku", date=DAY, units=units)
    tables = {"products": products, "stock": stock, "locations": stores_of(places)}
    Sample("", f"[purchase]\nlead_time_days = {_LEAD_TIME}\n", tables).write(folder)


def whole_run(stores: int, skus: int, assignments: list[str]) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measure_in_child(write_chain, folder, stores, skus)
        bare = measure_in_child(read_extracts, folder)
        yield "Polars reading the extracts", bare.seconds, bare.peak_megabytes
        settings = (f"--set={each}" for each in assignments)
        command = measure_command("run", "purchase", folder, "--date", DAY, *settings)
        yield from ((step.name, step.seconds, step.megabytes) for step in command.steps)
        yield "**The whole run**", command.seconds, command.peak_megabytes


_LOOPS: dict[str, tuple[Callable[[Path, int], Iterator[Row]], tuple[str, ...]]] = {
    "stores": (centre_and_stores, ("Policy", "Cost", "Fill rate", "Against reorder points")),
    "serial": (serial_system, ("Policy", "Cost a day", "Fill rate")),
    "late": (late_suppliers, ("Days between orders", "Plan", "Asked 90%", "95%", "98%")),
    "lots": (short_lived_lots, ("Target, life, holding cost", "Plan", "Wasted", "Lost", "Cost")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=Path())
    parser.add_argument(
        "--parts", nargs="+", choices=[*_LOOPS, "scale"], default=[*_LOOPS, "scale"]
    )
    parser.add_argument("--days", type=int, default=84, help="of each closed loop")
    parser.add_argument("--stores", type=int, default=200, help="for the part scale")
    parser.add_argument("--skus", type=int, default=2000, help="for the part scale")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    for part in options.parts:
        if part == "scale":
            rows = whole_run(options.stores, options.skus, options.set)
            print_table(part, ("Step", "Seconds", "Peak MB"), rows)
        else:
            print_table(part, _LOOPS[part][1], _LOOPS[part][0](options.data, options.days))


if __name__ == "__main__":
    main()
