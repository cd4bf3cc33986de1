"""Dual-channel policies: speed, and cost beside stockpyl's joint replenishment heuristic.

uv run --group benchmarks python -m benchmarks.dual_channel [--items N] [--cases N]
"""

import argparse
from collections.abc import Iterator
from importlib import import_module
from typing import get_args

import numpy as np
import polars as pl

from benchmarks.dual_channel_problems import random_items
from benchmarks.measure import measure, measure_in_child, print_table
from schemas.dual_channel.settings import DualChannelOptions, Multiples
from solvers.dual_channel.planning.policies import picking_policies, reserve_policies
from solvers.dual_channel.problem import ReserveItems
from solvers.dual_channel.reserve import plan_reserve
from solvers.dual_channel.verify import verify_policies


def _plan(items: pl.DataFrame, options: DualChannelOptions) -> tuple[str, float]:
    """With the alternatives, the simulations and the independent check."""
    reserve, picking = reserve_policies(items, options), picking_policies(items, options)
    cost = reserve.quality.objective + picking.quality.objective
    rows = pl.concat([reserve.policies, picking.policies]).to_dicts()
    verify_policies(rows, options, reserve.cycle_days, cost)
    return reserve.quality.status, cost


def _speed(count: int) -> Iterator[tuple[object, ...]]:
    for multiples in get_args(Multiples):
        options = DualChannelOptions(order_cost=300, multiples=multiples)
        run = measure_in_child(_plan, random_items(count, 0), options)
        yield count, multiples, *run.value, run.seconds, run.cpu_seconds, run.peak_megabytes


def _silver(items: ReserveItems, order_cost: float) -> float:
    heuristic = import_module("stockpyl.eoq").joint_replenishment_problem_silver_heuristic
    figures = (items.order_cost, items.holding_cost, items.annual_demand)
    return float(heuristic(order_cost, *(each.tolist() for each in figures))[-1])


def _certain_items(count: int, seed: int) -> ReserveItems:
    return ReserveItems.of(random_items(count, seed, uncertain=False).filter(channel="store"))


def _against_silver(cases: int) -> Iterator[tuple[object, ...]]:
    for count in (5, 20, 100):
        for order_cost in (10, 300, 3000):
            problems = [_certain_items(count, seed) for seed in range(cases)]
            theirs = np.array([_silver(items, order_cost) for items in problems])
            cells: list[object] = [count, order_cost]
            for multiples in get_args(Multiples):
                plans = [plan_reserve(items, order_cost, multiples) for items in problems]
                excess = np.array([plan.quality.objective for plan in plans]) / theirs - 1
                lost = f"{(excess > 1e-7).sum()} of {cases}"
                cells += [lost, f"{excess.mean():+z.2%}", f"{excess.max():+z.2%}"]
            yield tuple(cells)


def _large_against_silver(count: int) -> Iterator[tuple[object, ...]]:
    items = _certain_items(count, 0)
    theirs = measure(_silver, items, 300)
    yield "stockpyl", theirs.value, "", theirs.seconds
    for multiples in get_args(Multiples):
        ours = measure(plan_reserve, items, 300, multiples)
        cost = ours.value.quality.objective
        yield f"Surtido, {multiples}", cost, f"{cost / theirs.value - 1:+.2%}", ours.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=10_000)
    parser.add_argument("--cases", type=int, default=30, help="for each row of the comparison")
    options = parser.parse_args()
    header = ["Items", "Multiples", "Status", "Cost", "Seconds", "CPU seconds", "Peak MB"]
    print_table("Both areas (target: 10,000 items in 5 s)", header, _speed(options.items))
    header = ["Items", "Joint order cost", "Powers of two lose", "Mean", "Worst"]
    header += ["Any multiple loses", "Mean", "Worst"]
    title = "With no uncertainty: cost against stockpyl's Silver heuristic"
    print_table(title, header, _against_silver(options.cases))
    header = ["Method", "Cost", "Against stockpyl", "Seconds"]
    print_table(
        f"The same on {options.items:,} items", header, _large_against_silver(options.items)
    )


if __name__ == "__main__":
    main()
