"""A drinks distributor: a year of seasonal sales, run by a simple ordering habit."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from deployments.samples.sample import Sample
from schemas.table import Tables

Cube = NDArray[np.float64]
"""Days by depots by products."""


@dataclass(frozen=True)
class _Pack:
    name: str
    truck_group: str | None
    cases_per_pallet: int
    hl_per_case: float
    kg_per_case: float
    case_cost: float
    daily_cases: float
    """Of the whole pack size, at a depot of size 1."""


_PACKS = (
    _Pack("12 × 1 l", "litre", 50, 0.12, 19.0, 15.0, 1150),
    _Pack("24 × 473 ml can", "can", 100, 0.1135, 12.0, 17.5, 1400),
    _Pack("24 × 330 ml can", "can", 120, 0.0792, 8.5, 13.0, 650),
    _Pack("24 × 330 ml bottle", None, 72, 0.0792, 14.0, 16.0, 600),
    _Pack("6 × 2 l", "large bottle", 60, 0.12, 12.5, 7.5, 750),
)
_BEERS = ("Lager", "Pilsner", "Amber", "Stout", "IPA", "Wheat", "Radler", "Alcohol-free")
_SOFT = ("Cola", "Cola Zero", "Orange", "Lemon", "Grapefruit", "Tonic", "Ginger", "Iced Tea")
_WATERS = ("Still", "Sparkling", "Lime", "Peach", "Apple", "Berry", "Mint", "Sport")
_BRANDS = (
    ("Altamar", "Beer", "Altamar Brewery", _BEERS, 1.15),
    ("Nevado", "Beer", "Altamar Brewery", _BEERS, 1.35),
    ("Ribera", "Beer", "Ribera Brewing", _BEERS, 1.0),
    ("Chispa", "Soft drinks", "Chispa Bottling", _SOFT, 0.75),
    ("Manantial", "Water", "Chispa Bottling", _WATERS, 0.5),
)
_DEPOTS = {"Central": 0.45, "Coast": 0.9, "North": 0.7, "South": 0.55, "Valley": 0.4}
_SUPPLIED_BY = pl.when(pl.col("location") == "Valley").then(pl.lit("Central"))
_WEEK = np.array([0.85, 0.85, 0.95, 1.1, 1.3, 0.95, 0.0])
_DAYS = 365
_PAST_MORNINGS = 14
"""Those whose stock and open orders are kept, so that a backfill can start from them."""
_TRUCKS = {"litre": 1300, "can": 2400}
_HEAVY_TRUCK = {"truck_group": "large bottle", "max_pallets": 33, "max_weight_kg": 24000}
_SMALL_SUPPLIERS = {
    ("Nevado", "24 × 330 ml bottle"): "Nevado Craft",
    ("Manantial", "6 × 2 l"): "Manantial Springs",
}

_SETTINGS = f"""\
closed_weekdays = ["sun"]

[purchase]
lead_time_days = 1
order_weekdays = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
cover_days = 5
max_cover_days = 90
holding_rate = 0.5  # of a case's cost, for a year
shortage_cost = 3  # of a case not sold

[purchase.trucks]  # cases per depot and day
litre = {_TRUCKS["litre"]}
can = {_TRUCKS["can"]}
"""


def generate(day: date) -> Sample:
    random = np.random.default_rng(7)
    products, popularity = _products(random)
    days = [day - timedelta(ago) for ago in range(_DAYS, 0, -1)]
    mean = _mean_demand(days, popularity, random)
    pallets = products["units_per_pallet"].to_numpy()
    sold, ran_out, stock, ordered, arriving = _trade(mean, pallets, random)
    ordered[:, 0], ordered[:, -1] = ordered[:, 0] + ordered[:, -1], 0  # Central buys for Valley.
    stock[:, 0] += stock[:, -1]

    lines = pl.DataFrame(list(product(_DEPOTS, products["sku"])), ["location", "sku"], orient="row")
    history = pl.DataFrame({"date": days}).join(lines, how="cross", maintain_order="left_right")
    mornings = pl.DataFrame({"date": [*days[-_PAST_MORNINGS:], day]})
    mornings = mornings.join(lines, how="cross", maintain_order="left_right")
    due = pl.col("date").dt.add_business_days(0, week_mask=(_WEEK > 0).tolist(), roll="forward")
    on_the_way = _with_units(mornings, arriving).with_columns(due_date=due)
    # An order that waits over Sunday keeps its number.
    number = pl.struct("due_date", "location", "sku").rank("dense") + 40000
    open_orders = _within_trucks(on_the_way, products).with_columns(
        order_id=pl.format("PO-{}", number)
    )
    held = mornings.with_columns(units=stock.ravel().astype(int))
    return Sample(
        f"a drinks distributor ({products.height} SKUs, {len(_DEPOTS)} depots, a year of sales)",
        _SETTINGS,
        {
            "products": products,
            "sales": _with_units(history, sold),
            "stockouts": history.filter(ran_out.ravel()),
            "purchases": _with_units(history, ordered),
            "stock": _in_lots(held, products, day),
            "open_orders": open_orders.with_columns(origin=_SUPPLIED_BY),
            "locations": pl.DataFrame({"location": list(_DEPOTS)}).with_columns(
                supplied_by=_SUPPLIED_BY, transfer_days=pl.when(_SUPPLIED_BY.is_not_null()).then(1)
            ),
            **_terms(products, day),
        },
    )


def _terms(products: pl.DataFrame, day: date) -> Tables:
    """Return a minimum order, freight, price breaks, a price rise and a truck with two limits."""
    suppliers = [
        {"supplier": "Nevado Craft", "min_order_value": 6000},
        {"supplier": "Manantial Springs", "order_cost": 60, "free_freight_above": 1500},
    ]
    name, cost = pl.col("name"), pl.col("unit_cost")
    code = pl.format(
        "{}-{}", pl.col("supplier").str.head(3).str.to_uppercase(), 7 * pl.col("sku").cast(int)
    )
    listed = products.select("sku", "name", "supplier", "unit_cost", supplier_sku=code)
    breaks = listed.filter(name.str.contains("^Chispa Cola.* 2 l$"))
    rises = listed.filter(name == "Ribera Lager 24 × 330 ml bottle")
    items = [
        listed,
        breaks.with_columns((cost * 0.97).round(2), from_units=180),
        rises.with_columns((cost * 1.02).round(2), valid_from=day + timedelta(1)),
    ]
    return {
        "suppliers": pl.DataFrame(suppliers),
        "supplier_items": pl.concat(items, how="diagonal").drop("name"),
        "trucks": pl.DataFrame([_HEAVY_TRUCK]),
    }


def _in_lots(stock: pl.DataFrame, products: pl.DataFrame, day: date) -> pl.DataFrame:
    """Date the beer. One depot's stout in cans is about to expire."""
    beer = products.filter(category="Beer")
    stout = beer.filter(pl.col("name") == "Altamar Stout 24 × 473 ml can")["sku"].item()
    is_old = (pl.col("sku") == stout) & (pl.col("location") == "North")
    days = pl.when(is_old).then(1).otherwise(60 + pl.col("sku").cast(int) % 50)
    is_dated = pl.col("sku").is_in(beer["sku"].implode()) & (pl.col("units") > 0)
    return stock.with_columns(expiry_date=pl.when(is_dated).then(day + pl.duration(days=days)))


def _with_units(rows: pl.DataFrame, units: Cube) -> pl.DataFrame:
    return rows.with_columns(units=units.ravel().astype(int)).filter(pl.col("units") > 0)


def _within_trucks(orders: pl.DataFrame, products: pl.DataFrame) -> pl.DataFrame:
    group = pl.col("sku").replace_strict(products["sku"], products["truck_group"])
    room = group.replace_strict(_TRUCKS, default=None)
    return orders.filter(
        (pl.col("units").cum_sum().over("date", "location", group) <= room).fill_null(True)
    )


def _products(random: np.random.Generator) -> tuple[pl.DataFrame, NDArray[np.float64]]:
    """The range, and each product's daily cases at a depot of size 1."""
    rows: list[dict[str, object]] = []
    popularity = []
    for pack in _PACKS:
        shares = []
        for brand, category, supplier, kinds, price_level in _BRANDS:
            for rank, kind in enumerate(kinds):
                shares.append(random.lognormal(0, 0.6) / (rank + 1) ** 1.1)
                rows.append(
                    {
                        "sku": str(2001 + len(rows)),
                        "name": f"{brand} {kind} {pack.name}",
                        "category": category,
                        "supplier": _SMALL_SUPPLIERS.get((brand, pack.name), supplier),
                        "units_per_pallet": pack.cases_per_pallet,
                        "truck_group": pack.truck_group,
                        "unit_cost": round(pack.case_cost * price_level * (1 + rank / 30), 2),
                        "hl_per_unit": pack.hl_per_case,
                        "weight_kg": pack.kg_per_case,
                        "shelf_life_days": 120 if category == "Beer" else 270,
                    }
                )
        popularity.append(np.array(shares) / sum(shares) * pack.daily_cases)
    return pl.DataFrame(rows), np.concatenate(popularity)


def _mean_demand(days: list[date], popularity: Cube, random: np.random.Generator) -> Cube:
    # The peak is set two weeks ahead, so that trucks are tight whenever the demo is made.
    season = 0.8 + 0.2 * np.cos(2 * np.pi * (np.arange(_DAYS) - _DAYS - 14) / 365)
    weather = np.exp(np.convolve(random.normal(0, 0.02, _DAYS), np.ones(7), "same"))
    by_day = season * weather * _WEEK[[day.weekday() for day in days]]
    taste = random.lognormal(-0.02, 0.2, (len(_DEPOTS), len(popularity)))
    by_line = np.outer(list(_DEPOTS.values()), popularity) * taste
    mean: Cube = by_day[:, None, None] * by_line
    return mean


def _trade(
    mean: Cube, pallets: NDArray[np.int64], random: np.random.Generator
) -> tuple[Cube, NDArray[np.bool_], Cube, Cube, Cube]:
    """Order up to a week of recent sales each day, from a supplier who now and then runs dry.

    The stock and what is arriving are given for the last mornings, the plan's included.
    """
    demand = random.poisson(mean * random.gamma(16, 1 / 16, mean.shape))
    sold, ordered = np.zeros_like(mean), np.zeros_like(mean)
    usual = mean[:7].sum(axis=0) / 6
    stock, arriving = np.ceil(usual * 7), np.zeros_like(usual)
    dry_days = np.zeros(mean.shape[2])
    stocks, arrivals = [], []
    for today, wanted in enumerate(demand):
        stocks.append(stock)
        arrivals.append(arriving)
        if not mean[today].any():
            continue
        stock = stock + arriving
        sold[today] = np.minimum(wanted, stock)
        dry_days = np.where(random.random(dry_days.shape) < 0.003, 10, dry_days - 1)
        need = (6.5 * usual - stock) * (dry_days <= 0)
        arriving = ordered[today] = np.ceil(need.clip(0) / pallets) * pallets
        stock = stock - sold[today]
        usual = np.where(stock > 0, 0.9 * usual + 0.1 * sold[today], usual)
    held = np.array([*stocks[-_PAST_MORNINGS:], stock])
    return sold, sold < demand, held, ordered, np.array([*arrivals[-_PAST_MORNINGS:], arriving])
