from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.purchase_by_line import Business, Depot, Line, Slot
from schemas.errors import VerificationError
from solvers.purchase import solve as solver
from solvers.purchase.rolling import model
from solvers.purchase.verify import verify
from tests.solvers.purchase.small_problems import solve


def random_line(random, sku):
    pallet, best, least = (int(n) for n in random.integers([1, 0, 1], [9, 6, 3]))
    best = best and max(best, least)
    gains = np.sort(random.uniform(0.1, 9, best))[::-1]
    costs = 50 - np.concatenate([[0], gains.cumsum()])
    demand = float(random.integers(0, 9))
    return Line(
        sku=sku,
        units_per_pallet=pallet,
        stock=0.0,
        demand=(demand, demand),
        receipts=(0.0, 0.0),
        target=(max(0.0, best * pallet - demand), 2.0),
        slots=(Slot(0, 0, max_stock=random.choice([np.inf, 12.0])), Slot(1, 1)),
        counted=range(2),
        truck_group="van",
        priority=float(random.integers(1, 3)),
        min_pallets=least,
        unit_cost=float(random.integers(1, 4)),
        order_costs=tuple(enumerate(costs.tolist())),
    )


def random_problem(seed):
    random = np.random.default_rng(seed)
    lines = tuple(random_line(random, sku) for sku in "ABCD")
    truck, capacity, budget = (float(n) for n in random.integers([10, 4, 20], [70, 14, 140]))
    depot = Depot("main", lines, {"van": (truck, truck)}, capacity)
    return Business((depot,), budget, target="cost")


def by_brute_force(problem):
    [depot] = problem.depots
    costs = []
    for choice in product(*(line.order_costs for line in depot.lines)):
        orders = [
            (line, n, n * line.units_per_pallet)
            for line, (n, _) in zip(depot.lines, choice, strict=True)
        ]
        if (
            all(
                n >= line.min_pallets and units - line.demand[0] <= line.slots[0].max_stock
                for line, n, units in orders
                if n
            )
            and sum(units for _, _, units in orders) <= depot.trucks["van"][0]
            and sum(units * line.unit_cost for line, _, units in orders) <= problem.budget
            and sum(n for _, n, _ in orders) <= depot.capacity_pallets
        ):
            costs.append(sum(line.priority * line.order_costs[n][1] for line, n, _ in orders))
    return min(costs)


@pytest.mark.parametrize("engine", ["auto", "scip"])
@pytest.mark.parametrize("seed", range(25))
def test_it_equals_brute_force(seed, engine):
    problem = random_problem(seed)
    result = solve(problem, engine=engine)
    assert result.quality.status == "optimal"
    assert result.quality.objective == pytest.approx(by_brute_force(problem))


def test_the_method_for_many_lines_brackets_brute_force(monkeypatch):
    monkeypatch.setattr(model, "MOST_ROWS", 0)
    for seed in range(25):
        problem = random_problem(seed)
        result, best = solve(problem), by_brute_force(problem)
        assert result.quality.bound - 1e-6 <= best <= result.quality.objective + 1e-6, seed


def test_many_lines_share_trucks_and_a_budget_close_to_the_bound():
    random, truck = np.random.default_rng(0), {"van": (900.0, 9e9)}
    depots = tuple(
        Depot(name, tuple(random_line(random, str(sku)) for sku in range(size)), truck)
        for name, size in (("tight", 800), ("roomy", 100))
    )
    problem = Business(depots, 2000.0, target="cost")
    result = solve(problem)
    saved = sum(50 * line.priority for d in depots for line in d.lines) - result.quality.objective
    assert result.quality.objective - result.quality.bound < 0.01 * saved


@pytest.mark.parametrize("money", [1e-8, 1e12, 1e21])
@pytest.mark.parametrize("seed", [0, 1, 9, 15])
def test_money_of_any_size_gives_the_optimum(seed, money):
    problem = random_problem(seed)
    lines = tuple(
        replace(line, order_costs=tuple((n, cost * money) for n, cost in line.order_costs))
        for line in problem.depots[0].lines
    )
    scaled = replace(problem, depots=(replace(problem.depots[0], lines=lines),))
    assert solve(scaled).quality.objective / money == pytest.approx(by_brute_force(problem))


@pytest.mark.parametrize("engine", ["auto", "scip"])
def test_without_time_a_limit_is_still_put_to_use(engine):
    for seed in range(10):
        problem = replace(random_problem(seed), budget=20.0)
        hurried = solve(problem, engine=engine, time_limit_seconds=0)
        assert hurried.quality.bound - 1e-6 <= by_brute_force(problem)
        assert hurried.quality.objective < 1.05 * by_brute_force(problem), seed


def test_a_wrong_expected_cost_is_caught():
    problem = random_problem(0).posed()
    result = solver.solve(problem)
    wrong = replace(result.quality, objective=1.0, bound=1.0)
    with pytest.raises(VerificationError, match="objective"):
        verify(problem, replace(result, quality=wrong))
