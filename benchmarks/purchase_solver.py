"""The purchase solver's speed, gap and memory, beside the source's printed model in SCIP."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.measure import Measured, measure, measure_in_child, print_table
from benchmarks.purchase_printed import solve_printed
from benchmarks.purchase_problems import Distributor
from solvers.purchase.problem import PurchaseResult
from solvers.purchase.solve import solve
from solvers.purchase.verify import verify

Row = list[object]
FIGURES = ["seconds", "CPU s", "peak MB", "status", "lost", "shortfall", "bound", "gap"]


def solve_and_verify(distributor: Distributor) -> Measured[PurchaseResult]:
    problem = distributor.problem().posed()
    run = measure(solve, problem)
    verify(problem, run.value)
    return run


def run_solver(distributor: Distributor) -> Measured[PurchaseResult]:
    return measure_in_child(solve_and_verify, distributor).value


def figures(run: Measured[PurchaseResult]) -> Row:
    quality = run.value.quality
    result = [quality.status, run.value.weighted_lost, quality.objective, quality.bound]
    return [run.seconds, run.cpu_seconds, run.peak_megabytes, *result, f"{quality.gap:.2%}"]


def against_printed(base: Distributor, factor: float) -> Iterator[Row]:
    for days in 7, 31:
        distributor = replace(base, days=days)
        ours = run_solver(distributor)
        yield [days, "Surtido", *figures(ours)]
        if factor:
            run = measure_in_child(solve_printed, distributor.problem(), factor * ours.seconds)
            printed, costs = run.value, [run.seconds, run.cpu_seconds, run.peak_megabytes]
            gap = f"{1 - printed.bound / printed.shortfall:.2%}" if printed.shortfall else "0.00%"
            yield [
                days,
                "printed",
                *costs,
                printed.status,
                "-",
                printed.shortfall,
                printed.bound,
                gap,
            ]


def by_horizon(base: Distributor) -> Iterator[Row]:
    runs = {days: run_solver(replace(base, days=days)) for days in (1, 7, 15, 31)}
    plans = {n: replace(base, days=n).problem().pallets(run.value.plan) for n, run in runs.items()}
    longest = plans[31]
    for days, run in runs.items():
        today = {line: pallets[0] for line, pallets in plans[days].items()}
        differing = sum(count != longest[line][0] for line, count in today.items())
        order = [sum(map(bool, today.values())), sum(today.values()), differing]
        yield [days, run.seconds, *order, f"{run.value.quality.gap:.2%}"]


def other_shapes(base: Distributor) -> Iterator[Row]:
    low = replace(base, cover_in_stock=(1, 6))
    shapes = {
        "One pallet size": replace(base, pallet=60),
        "Single units": replace(base, pallet=1),
        "Low opening stock": low,
        "Low opening stock, 31 days": replace(low, days=31),
        "Trucks at 130%, 70% and 90% in turn": replace(low, loads=(1.3, 0.7, 0.9)),
        "Trucks at 130%, stock-outs": replace(base, loads=(1.3,), cover_in_stock=(0, 4)),
        "Trucks at 130%, 31 days, one depot": replace(base, loads=(1.3,), days=31, depots=1),
        "Budget at 80% of demand": replace(base, budget=0.8),
        "Depots full at the start": replace(base, capacity=1.0),
        "50 times the depots, no truck full": replace(base, depots=50 * base.depots, loads=(0.01,)),
        "50 times the depots, budget at 80%": replace(base, depots=50 * base.depots, budget=0.8),
    }
    for name, distributor in shapes.items():
        yield [name, *figures(run_solver(distributor))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skus", type=int, default=200)
    parser.add_argument("--depots", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--baseline-factor",
        type=float,
        default=10,
        help="how many times as long the printed model is given; 0 leaves it out",
    )
    tables = ["targets", "horizon", "shapes"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    base = Distributor(skus=options.skus, depots=options.depots, seed=options.seed)
    size = f"{base.skus} SKUs × {base.depots} depots"
    if "targets" in options.tables:
        rows = against_printed(base, options.baseline_factor)
        print_table(f"{size}, trucks 90% full", ["days", "model", *FIGURES], rows)
    if "horizon" in options.tables:
        header = ["days", "seconds", "lines today", "pallets today", "lines unlike 31 days", "gap"]
        print_table("Today's order by horizon", header, by_horizon(base))
    if "shapes" in options.tables:
        print_table(f"Other shapes, from {size} × 7 days", ["shape", *FIGURES], other_shapes(base))


if __name__ == "__main__":
    main()
