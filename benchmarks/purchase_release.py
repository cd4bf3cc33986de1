"""The purchase solver beside that of an earlier release, in a closed loop under binding limits.

Each morning both plan 7 days from their own stock. Today's order arrives, and the same random
demand is served. The release runs this file in its own checkout, with its own `.venv`.
"""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import replace
from operator import eq
from pathlib import Path
from random import Random
from time import process_time
from typing import Any

from benchmarks.measure import print_table
from benchmarks.purchase_problems import Distributor
from solvers.purchase.solve import solve

HOLDING_COST, SHORTAGE_COST = 0.02, 3.0
BASE = Distributor(depots=1)
SHAPES = {
    "Trucks 90% full": BASE,
    "Trucks at 130%": replace(BASE, loads=(1.3,)),
    "A budget of 80% of demand": replace(BASE, budget=0.8),
    "Depots full at the start": replace(BASE, capacity=1.0),
}
SMALL_PROBLEMS = 20


def planned_pallets(business: Any) -> dict[tuple[str, str], tuple[int, ...]]:
    """Solve in whichever checkout this runs. The release took and gave its lines one by one."""
    is_release = not hasattr(business, "posed")
    result: Any = solve(business if is_release else business.posed())
    return dict(result.pallets if is_release else business.pallets(result.plan))


def order_and_goals(business: Any) -> tuple[list[int], list[float]]:
    """Return today's order, and the plan's lost sales, shortfall and stock held."""
    [depot], plan, goals = business.depots, planned_pallets(business), [0.0, 0.0, 0.0]
    for line in depot.lines:
        stock = line.stock
        for day, pallets in enumerate(plan[depot.location, line.sku]):
            left = stock + pallets * line.units_per_pallet - line.demand[day]
            stock = max(left, 0)
            own = stock - left, max(line.target[day] - stock, 0), stock
            goals = [total + each for total, each in zip(goals, own, strict=True)]
    return [pallets[0] for pallets in plan.values()], [round(goal, 2) for goal in goals]


def closed_loop(distributor: Distributor, days: int) -> list[float]:
    """Return the cost, the units lost and the CPU seconds of ordering for this many days."""
    business, random = distributor.problem(), Random(0)
    [depot], held, lost, started = business.depots, 0.0, 0.0, process_time()
    for _ in range(days):
        pallets, lines = planned_pallets(replace(business, depots=(depot,))), []
        for line in depot.lines:
            stock = line.stock + pallets[depot.location, line.sku][0] * line.units_per_pallet
            stock -= line.demand[0] * random.gammavariate(4, 1 / 4)
            held, lost = held + max(stock, 0), lost + max(-stock, 0)
            demand, target = (week[1:] + week[:1] for week in (line.demand, line.target))
            lines.append(replace(line, stock=max(stock, 0.0), demand=demand, target=target))
        depot = replace(depot, lines=tuple(lines))
    return [HOLDING_COST * held + SHORTAGE_COST * lost, lost, process_time() - started]


def own_figures(days: int) -> dict[str, Any]:
    """Return each shape's closed loop, and today's order for each small problem."""
    started = process_time()
    small = (
        Distributor(skus=10, depots=1, days=3, cover_in_stock=(3, 7), seed=seed).problem()
        for seed in range(SMALL_PROBLEMS)
    )
    orders, goals = zip(*map(order_and_goals, small), strict=True)
    figures = {"orders": orders, "goals": goals, "seconds": process_time() - started}
    return figures | {name: closed_loop(shape, days) for name, shape in SHAPES.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, nargs="?", help="its checkout; without one, JSON")
    parser.add_argument("--days", type=int, default=21)
    options = parser.parse_args()
    ours = own_figures(options.days)
    if options.release is None:
        json.dump(ours, sys.stdout)
        return
    checkout = options.release.resolve()
    command = [checkout / ".venv/bin/python", "-B", "-P", __file__, f"--days={options.days}"]
    theirs = json.loads(
        subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(checkout)})
    )
    rows = []
    for name in SHAPES:
        (cost, lost, seconds), (old_cost, old_lost, old_seconds) = ours[name], theirs[name]
        rows.append([name, f"{cost / old_cost:.3f}", lost, old_lost, seconds, old_seconds])
    header = ["shape", "cost of the release's", "lost", "release lost", "CPU s", "release CPU s"]
    print_table(f"200 SKUs for {options.days} days", header, rows)
    same = (sum(map(eq, ours[what], theirs[what])) for what in ("goals", "orders"))
    row = [SMALL_PROBLEMS, *same, ours["seconds"], theirs["seconds"]]
    header = ["problems", "same goals", "same order", "CPU s", "release CPU s"]
    print_table("10 SKUs on full trucks", header, [row])


if __name__ == "__main__":
    main()
