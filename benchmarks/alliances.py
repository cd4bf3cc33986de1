"""Alliances on the source's random ranges, beside its tabu search.

uv run python -m benchmarks.alliances [--seeds N] [--skip-large]
"""

import argparse
from collections.abc import Iterator

from benchmarks.alliances_problems import random_problem
from benchmarks.alliances_tabu import tabu_search
from benchmarks.measure import measure, measure_in_child, print_table
from solvers.alliances.bill import split_bill
from solvers.alliances.problem import AllianceProblem
from solvers.alliances.solve import solve
from solvers.alliances.verify import verify
from solvers.solution import Quality

_HEADER = (
    *("Members × products", "Seed", "Cost", "Gap", "Saving", "Seconds", "CPU seconds", "Peak MB"),
    *("Tabu search costs more by", "Its seconds"),
)


def _plan(problem: AllianceProblem) -> tuple[Quality, float]:
    """With each member's cost alone, the split of the bill and the independent check."""
    result = solve(problem)
    bill = split_bill(problem, result)
    verify(problem, bill.lines.to_dicts(), bill.members.to_dicts(), result.quality)
    return result.quality, float(bill.members["cost_alone"].sum())


def _rows(cases: list[tuple[int, int, int]], tabu_seconds: float) -> Iterator[tuple[object, ...]]:
    for members, products, seed in cases:
        problem = random_problem(members, products, seed)
        ours = measure_in_child(_plan, problem)
        quality, alone = ours.value
        tabu = measure(tabu_search, problem, seed, tabu_seconds)
        tabu_cost, finished = tabu.value
        yield (
            *(f"{members} × {products}", seed, quality.objective, f"{quality.gap:.2%}"),
            f"{1 - quality.objective / alone:.1%}",
            *(ours.seconds, ours.cpu_seconds, ours.peak_megabytes),
            f"{tabu_cost / quality.objective - 1:.2%}",
            f"{tabu.seconds:.1f}{'' if finished else ' (cut off)'}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="cases of 30 × 15")
    parser.add_argument("--tabu-seconds", type=float, default=30, help="its limit for each case")
    parser.add_argument("--skip-large", action="store_true", help="leave out 300 × 50")
    options = parser.parse_args()
    cases = [(3, 5, 0), (10, 10, 0), (20, 15, 0), *((30, 15, s) for s in range(options.seeds))]
    cases += [] if options.skip_large else [(300, 50, 0)]
    print_table("Alliances", _HEADER, _rows(cases, options.tabu_seconds))
    print("\nTargets: 30 × 15 within 0.5% of the bound in 5 s; 300 × 50 in 60 s and 2,000 MB.")


if __name__ == "__main__":
    main()
