"""The shelf solver at the source's size, beside its cell-by-cell model, and with 300 products."""

import argparse
from collections.abc import Iterator, Sequence
from typing import Literal

from benchmarks.measure import Measured, measure, measure_in_child, print_table
from benchmarks.shelf_printed import solve_printed
from benchmarks.shelf_problems import category
from solvers.shelf.solve import solve
from solvers.solution import Quality

_RATIO = 110
"""The baseline is cut off when it has taken this many times as long."""
_LARGE = {  # Columns per product, segments, brands, and units per facing (0: the default).
    "the source's space per product": (154 / 30, 6, 8, 0),
    "a tenth of that": (154 / 300, 6, 8, 0),
    "crowded, in 24 large classes": (1 / 5, 3, 4, 0),
    "restocking binds": (154 / 300, 3, 4, 8),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="categories of the source's size")
    parser.add_argument("--baselines", type=int, default=1, help="of them, run cell by cell too")
    parser.add_argument("--products", type=int, default=300, help="in the large categories")
    parser.add_argument("--seconds", type=float, default=60, help="the limit for each large one")
    parser.add_argument("--scip", action="store_true", help='also run them with engine = "scip"')
    options = parser.parse_args()
    print_table(
        "30 products, 1,078 cells",
        ("Seed", "Status", "Seconds", "Cell by cell", "Its seconds", "Times faster"),
        (_source_size(seed, seed < options.baselines) for seed in range(options.seeds)),
    )
    print_table(
        f"{options.products} products",
        ("Shelf", "Cells", "Engine", "Profit", "Gap", "Seconds", "CPU seconds", "Peak MB"),
        _large(options.products, options.seconds, options.scip),
    )


def _source_size(seed: int, with_baseline: bool) -> Sequence[object]:
    problem = category(30, 154, seed=seed)
    ours = measure(solve, problem)
    row = (seed, ours.value.quality.status, ours.seconds)
    if not with_baseline:
        return (*row, "not run", "", "")
    printed = measure_in_child(solve_printed, problem, _RATIO * ours.seconds)
    proven, gap = printed.value
    ratio = f"{printed.seconds / ours.seconds:,.0f}"
    if proven:
        return (*row, "optimal", printed.seconds, ratio)
    reached = "with no plan" if gap is None else f"at a gap of {gap:.1%}"
    return (*row, f"cut off {reached}", printed.seconds, f"over {ratio}")


def _large(products: int, seconds: float, scip_too: bool) -> Iterator[Sequence[object]]:
    for name, (space, *shape) in _LARGE.items():
        columns = round(space * products)
        for engine in ("auto", "scip")[: 1 + scip_too]:
            run: Measured[Quality] = measure_in_child(
                _solve_category, (products, columns, *shape), engine, seconds
            )
            costs = (run.seconds, run.cpu_seconds, run.peak_megabytes)
            yield (name, 7 * columns, engine, run.value.objective, f"{run.value.gap:.3%}", *costs)


def _solve_category(
    shape: tuple[int, ...], engine: Literal["auto", "scip"], seconds: float
) -> Quality:
    return solve(category(*shape), engine=engine, time_limit_seconds=seconds).quality


if __name__ == "__main__":
    main()
