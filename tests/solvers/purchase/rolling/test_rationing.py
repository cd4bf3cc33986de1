"""The method for very many lines, on problems small enough to check."""

from dataclasses import replace

import pytest

from benchmarks.purchase_by_line import Slot
from benchmarks.purchase_problems import Distributor
from solvers.purchase import solve as solver
from tests.solvers.purchase.small_problems import line, problem, random_problem, solve


@pytest.fixture
def rationed(monkeypatch):
    def solve_and_verify(whole):
        with monkeypatch.context() as patch:
            patch.setattr(solver, "SMALL", 0)
            return solve(whole)

    return solve_and_verify


def test_plans_are_valid_and_bounds_hold_against_the_optimum(rationed):
    for seed in range(2000, 2050):
        whole = random_problem(seed)
        quick, best = rationed(whole), solve(whole)
        if quick.weighted_lost <= best.weighted_lost + 1e-6:
            assert quick.quality.bound <= best.quality.objective + 1e-4, seed
        else:
            assert quick.quality.status == "feasible", seed


@pytest.mark.parametrize("shape", [{}, {"loads": (1.3,)}, {"budget": 0.6}, {"pallet": 1}], ids=str)
def test_it_comes_near_the_relaxation(rationed, shape):
    whole = Distributor(depots=1, **shape).problem()
    quick, careful = rationed(whole), solve(whole)
    assert quick.weighted_lost == 0
    assert quick.quality.bound <= careful.quality.objective
    assert quick.quality.objective <= 1.25 * careful.quality.objective


def test_it_buys_ahead_just_what_a_later_truck_cannot_take(rationed):
    lines = [line(sku, (0.0, 0.0, 10.0)) for sku in "abcde"]
    result = rationed(problem(*lines, truck=(50.0, 10.0, 20.0)))
    assert [sum(period) for period in zip(*result.pallets.values(), strict=True)] == [2, 1, 2]


def test_a_budget_averts_lost_sales_before_it_buys_cheap_cover(rationed):
    dear = line("dear", (0.0, 20.0), unit_cost=5.0)
    cheap = line("cheap", (0.0, 0.0), target=100.0, unit_cost=1.0)
    result = rationed(problem(dear, cheap, budget=60.0))
    assert result.pallets == {("north", "dear"): (1, 1), ("north", "cheap"): (1, 1)}


def test_a_full_depot_goes_to_the_pallets_that_save_most_though_the_truck_is_full_too(rationed):
    small = line("small", (0.0,), target=10.0, pallet=10, priority=1.1)
    large = line("large", (0.0,), target=50.0, pallet=50)
    result = rationed(problem(small, large, truck=(50.0,), capacity=1.0))
    assert result.pallets == {("north", "small"): (0,), ("north", "large"): (1,)}


@pytest.mark.parametrize(("priority", "lost"), [(1.0, 1.0), (50.0, 10.0)])
def test_in_overload_a_pallet_that_hardly_sells_waits_unless_it_matters(rationed, priority, lost):
    slow, fast = line("slow", (1.0, 0.0), priority=priority), line("fast", (0.0, 20.0))
    assert rationed(problem(slow, fast, truck=(10.0, 10.0))).weighted_lost == lost


def test_lines_of_different_lead_times_compete_for_one_truck_by_priority(rationed):
    far = line("far", (0.0, 10.0), slots=(Slot(0, 1),), counted=range(1, 2))
    near = replace(far, sku="near", slots=(Slot(1, 1),), priority=2.0)
    result = rationed(problem(far, near, truck=(0.0, 10.0)))
    assert result.pallets == {("north", "far"): (0,), ("north", "near"): (1,)}
