"""Clearance demand on simulated chains: its accuracy, the revenue of replanning, and its speed.

`--only accuracy --seeds 1` is a quick look.
"""

import argparse
import tempfile
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.clearance_sale import POLICIES, errors, estimate, run_sale, tables_of
from benchmarks.measure import measure_in_child, print_table
from deployments.samples.clearance.chain import Chain
from deployments.samples.clearance.given_demand import ChainSize
from deployments.samples.clearance.market import Market, MarketAssumptions
from schemas.clearance.settings import ClearanceOptions, ClearanceSettings
from solvers.demand.clearance.estimate import estimate_demand

DAY = date(2024, 6, 3)
SIZE = ChainSize(countries=4, groups=3, clusters=3, references=12, stores=60, prices=7)
CHAINS = {
    "The model's form": (MarketAssumptions(), 1),
    "The same, with weekly stock": (MarketAssumptions(), 7),
    "Elasticity that varies with price": (MarketAssumptions(response="exponential"), 1),
    "Sales that rise, then fade": (MarketAssumptions(life="hump"), 1),
    "A sale draws 15% more": (MarketAssumptions(sale_lift=1.15), 1),
    "Lumpy days, loose key sizes": (MarketAssumptions(lumpiness=0.5, shown_without_key=0.3), 1),
}


def never_out(tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The baseline: whatever a store ever held counts as on display from the launch on."""
    history = tables["stock_history"]
    launch = pl.col("date").filter(pl.col("units") > 0).min().over("sku")
    return tables | {
        "stock_history": history.filter(pl.col("date") >= launch).with_columns(units=1e6)
    }


def accuracy(seeds: int) -> Iterator[list[object]]:
    for name, (habits, snapshot_days) in CHAINS.items():
        found: list[list[tuple[pl.Series, pl.Series]]] = [[], []]
        off = []
        for seed in range(seeds):
            chain = Chain(Market(SIZE, habits, seed), DAY, 21, snapshot_days, seed)
            off.append(1 - chain.line_days[0] / chain.line_days[1])
            tables = tables_of(chain)
            for results, given in zip(found, (tables, never_out(tables)), strict=True):
                results.append(errors(chain, estimate(chain, given).demand))
        row: list[object] = [name, f"{np.mean(off):.0%}"]
        for results in found:
            slope, units = (
                pl.concat(parts).abs().to_numpy() for parts in zip(*results, strict=True)
            )
            row += [
                f"{slope.mean():.2f} ({(slope <= 0.2).mean():.0%})",
                f"{units.mean():.1%} ({(units <= 0.1).mean():.0%})",
            ]
        yield row


def revenue(seeds: int) -> Iterator[list[object]]:
    size = replace(SIZE, references=6, stores=40, prices=6)
    for name in ("The model's form", "Elasticity that varies with price", "A sale draws 15% more"):
        earned = dict.fromkeys(POLICIES, 0.0)
        for seed in range(seeds):
            chain = Chain(Market(size, CHAINS[name][0], seed), DAY, 7, 7, seed)
            for policy in POLICIES:
                earned[policy] += run_sale(deepcopy(chain), *POLICIES[policy])
        best = max(value for policy, value in earned.items() if POLICIES[policy][2])
        yield [name, *(f"{value / best:.1%}" for value in earned.values())]


def write_history(folder: Path, millions: float) -> tuple[int, date]:
    """Weekly stock of a chain with as many stores as make up the rows."""
    stores = max(round(millions * 12.1), 10)
    size = ChainSize(10, 3, 10, 5, 10, stores, 7)
    chain = Chain(Market(size, MarketAssumptions(), 0), DAY, 21, 7)
    tables = tables_of(chain)
    for name, rows in tables.items():
        rows.write_parquet(folder / f"{name}.parquet", compression="lz4")
    return tables["sales"].height + tables["stock_history"].height, chain.start


def estimate_from(folder: Path, start: date) -> None:
    tables = {path.stem: pl.scan_parquet(path) for path in folder.iterdir()}
    settings = ClearanceSettings(clearance=ClearanceOptions(start=start))
    estimate_demand(tables, tables["prices"].collect(), settings, DAY)


def add_up_weeks(folder: Path) -> None:
    for name in ("sales", "stock_history"):
        week = pl.col("date").dt.truncate("1w")
        rows = (
            pl.scan_parquet(folder / f"{name}.parquet").group_by("sku", week).agg(pl.sum("units"))
        )
        rows.collect(engine="streaming")


def speed(millions: float) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows, start = measure_in_child(write_history, folder, millions).value
        for name, run in (
            (
                "The estimate (target: 60 s, 4,096 MB)",
                measure_in_child(estimate_from, folder, start),
            ),
            ("Baseline: only adding up by SKU and week", measure_in_child(add_up_weeks, folder)),
        ):
            yield [name, rows, run.seconds, run.cpu_seconds, run.peak_megabytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["accuracy", "revenue", "speed"])
    parser.add_argument("--seeds", type=int, default=2, help="chains of each kind")
    parser.add_argument("--millions", type=float, default=20, help="rows of history, for speed")
    given = parser.parse_args()
    if given.only in (None, "accuracy"):
        header = ["Elasticity (within 0.2)", "Demand (within 10%)"]
        print_table(
            "Mean error, three weeks before the sale",
            ["Chain", "Off display", *header, *(f"Uncorrected: {h.lower()}" for h in header)],
            accuracy(given.seeds),
        )
    if given.only in (None, "revenue"):
        title = "Revenue with salvage, against the better plan that knew the demand (target: 98%)"
        print_table(title, ["Chain", *POLICIES], revenue(given.seeds))
    if given.only in (None, "speed"):
        print_table(
            "Speed", ["", "Rows", "Seconds", "CPU seconds", "Peak MB"], speed(given.millions)
        )


if __name__ == "__main__":
    main()
