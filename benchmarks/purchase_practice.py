"""Buying on suppliers' terms in a closed loop, beside the known optimum and the usual practice.

Each morning a policy orders from its own stock and open orders. Costs leave out the lowest price
of each unit, which no policy can avoid.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import product

import numpy as np
import polars as pl

from benchmarks.measure import print_table
from benchmarks.purchase_terms import DAY, as_of_today
from schemas.purchase.settings import PurchaseOptions, PurchaseSettings
from solvers.purchase.inputs.build import build_problem
from solvers.purchase.inputs.estimate import estimate_demand
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.network.requirements import plan_requirements
from solvers.purchase.problem import Floats, Integers
from solvers.purchase.solve import solve

LEAD_DAYS, COVER_DAYS, HOLDING_RATE, MARGIN = 3, 5, 0.25, 0.4
Policy = Callable[[int, Floats, Floats], Floats]
"""From the day, the stock and what is due on each day from now, to the units ordered by line."""


@dataclass(frozen=True)
class Range:
    """By line: its supplier, daily demand, price, and the lower price from a quantity on."""

    supplier: Integers
    daily: Floats
    price: Floats
    break_units: Floats
    break_price: Floats
    order_cost: Floats
    """By supplier, as is `min_value`."""
    min_value: Floats

    def prices(self, units: Floats) -> Floats:
        return np.where(units >= self.break_units, self.break_price, self.price)

    def values(self, units: Floats) -> Floats:
        return np.asarray(np.bincount(self.supplier, units * self.prices(units)))


def surtido_policy(lines: Range) -> Policy:
    sku = pl.Series([f"{number:04}" for number in range(len(lines.daily))])
    placed = pl.DataFrame({"location": "main", "sku": sku})
    items = pl.DataFrame({"sku": sku, "supplier": lines.supplier.astype(str)})
    breaks = items.with_columns(unit_cost=lines.break_price, from_units=lines.break_units)
    terms = {"order_cost": lines.order_cost, "min_order_value": lines.min_value}
    given = {
        "products": items.with_columns(unit_cost=lines.price),
        "supplier_items": breaks.filter(lines.break_price < lines.price),
        "suppliers": pl.DataFrame({"supplier": items["supplier"].unique(maintain_order=True)}),
        "demand": placed.with_columns(units=lines.daily),
    }
    given["suppliers"] = given["suppliers"].hstack(pl.DataFrame(terms))
    options = PurchaseOptions(
        forecast="given", lead_time_days=LEAD_DAYS, cover_days=COVER_DAYS, holding_rate=HOLDING_RATE
    )
    settings = PurchaseSettings(purchase=options)

    def order(day: int, stock: Floats, due: Floats) -> Floats:
        today = DAY + timedelta(day)
        coming = pl.concat(
            placed.with_columns(units=units, due_date=today + timedelta(ahead))
            for ahead, units in enumerate(due)
        )
        state = {
            "stock": placed.with_columns(units=stock),
            "open_orders": coming.filter(pl.col("units") > 0),
        }
        tables = as_of_today(given | state)
        outlook = Outlook(estimate_demand(tables, settings, today).lines, tables, settings, today)
        problem = build_problem(plan_requirements(outlook).outlook)
        slots, offers = problem.slots, problem.offers
        units = solve(problem).plan * (slots.placed == 0) * offers.multiple[slots.offer]
        return np.asarray(np.bincount(offers.line[slots.offer], units, len(stock)))

    return order


def usual_practice(lines: Range, lot_days: int) -> Policy:
    """Order `lot_days` more of each line under its reorder point, then top up to the minimum."""
    reorder_point = lines.daily * (LEAD_DAYS + 1 + COVER_DAYS)

    def order(day: int, stock: Floats, due: Floats) -> Floats:
        position = stock + due.sum(axis=0)
        up_to = np.ceil(reorder_point + lines.daily * lot_days - position)
        units = np.where(position < reorder_point, up_to, 0.0)
        for supplier in np.flatnonzero(lines.values(units)):
            while lines.values(units)[supplier] < lines.min_value[supplier]:
                days_left = (position + units) / lines.daily
                units[np.where(lines.supplier == supplier, days_left, np.inf).argmin()] += 1
        return units

    return order


def live(lines: Range, policy: Policy, demand: Floats, stock: Floats) -> tuple[Floats, Floats]:
    """Return each day's order by line, and each day's cost by supplier."""
    due = np.zeros((len(demand) + LEAD_DAYS, len(stock)))
    costs = []
    for day, wanted in enumerate(demand):
        units = due[day + LEAD_DAYS] = policy(day, stock, due[day : day + LEAD_DAYS])
        left = stock + due[day] - wanted
        stock = left.clip(0)
        by_line = units * (lines.prices(units) - lines.break_price)
        by_line += lines.price * (stock * HOLDING_RATE / 365 + (stock - left) * MARGIN)
        ordering = lines.order_cost * (lines.values(units) > 0)
        costs.append(np.bincount(lines.supplier, by_line) + ordering)
    return due[LEAD_DAYS:], np.array(costs)


def against_the_optimum(days: int) -> Iterator[list[object]]:
    """One line for each supplier, on steady demand. The safety stock is left out of both costs."""
    breaks = [(1.0, 0.0), (300.0, 0.02), (900.0, 0.02), (4000.0, 0.002)]
    cases = list(product([5.0, 40.0, 100.0], breaks))
    charge, quantity, discount = np.array([(charge, *each) for charge, each in cases]).T
    daily, price = np.full(len(cases), 25.0), np.full(len(cases), 12.0)
    lines = Range(
        np.arange(len(cases)), daily, price, quantity, price * (1 - discount), charge, 0 * charge
    )
    safety = daily * COVER_DAYS
    orders, costs = live(
        lines, surtido_policy(lines), np.tile(daily, (days, 1)), safety + daily * LEAD_DAYS
    )
    lots, holding = np.arange(1, 366)[:, None] * daily, price * HOLDING_RATE / 365
    by_lot = (lines.prices(lots) - lines.break_price + charge / lots) * daily
    by_lot += holding * (lots - daily) / 2
    for at in range(len(cases)):
        first, *_, last = np.flatnonzero(orders[:, at])
        cost = costs[first:last, at].mean() - holding[at] * safety[at]
        best = by_lot[:, at].argmin()
        offer = f"{discount[at]:.1%} from {quantity[at]:.0f}" if discount[at] else "None"
        ratio = f"{cost / by_lot[best, at]:.3f}"
        yield [charge[at], offer, orders[last, at], lots[best, at], ratio]


def against_practice(days: int, suppliers: int) -> Iterator[list[object]]:
    """Six lines for each supplier, on random demand."""
    random, count = np.random.default_rng(1), 6 * suppliers
    supplier, daily = np.arange(count) // 6, random.lognormal(1.5, 0.8, count).round(1)
    price = random.uniform(2, 40, count).round(2)
    spending = np.bincount(supplier, daily * price)
    lines = Range(
        supplier,
        daily,
        price,
        np.ceil(daily * random.uniform(10, 50, count)),
        price * random.choice([1, 1, 0.97], count),
        random.choice([0.0, 20.0, 60.0], suppliers),
        (spending * random.uniform(4, 15, suppliers)).round(),
    )
    demand = random.poisson(daily, (days, count)).astype(float)
    stock = np.ceil(daily * random.uniform(8, 25, count))
    policies = {
        f"Practice, lots of {n} days": usual_practice(lines, n) for n in (7, 14, 28, 42, 56)
    }
    for name, policy in (policies | {"Surtido": surtido_policy(lines)}).items():
        orders, costs = live(lines, policy, demand, stock)
        yield [name, sum(np.count_nonzero(lines.values(each)) for each in orders), costs.sum()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=120)
    parser.add_argument("--suppliers", type=int, default=8)
    tables = ["optimum", "practice"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    if "optimum" in options.tables:
        header = ["order cost", "break", "lot", "best lot", "cost of the best's"]
        print_table("25 a day at 12 each", header, against_the_optimum(45))
    if "practice" in options.tables:
        rows = against_practice(options.days, options.suppliers)
        print_table(f"{options.days} days", ["policy", "orders", "cost"], rows)


if __name__ == "__main__":
    main()
