import time
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.alliances_problems import random_problem
from benchmarks.alliances_tabu import tabu_search
from solvers.alliances import solve as engines
from solvers.alliances.bill import split_bill
from solvers.alliances.candidates import list_candidates
from solvers.alliances.costs import CostModel
from solvers.alliances.heuristic.lagrangian import maximise_bound, relax
from solvers.alliances.model import solve_model
from solvers.alliances.problem import AllianceProblem, Line, Price
from solvers.alliances.solve import solve
from solvers.alliances.verify import verify
from tests.solvers.alliances.small_problems import PAPER, exhaustive, small_problem


def checked(problem, *options):
    result = solve(problem, *options)
    bill = split_bill(problem, result)
    verify(problem, bill.lines.to_dicts(), bill.members.to_dicts(), result.quality)
    return result.quality, bill


@pytest.mark.parametrize("engine", ["auto", "scip"])
def test_the_published_example(engine):
    quality, bill = checked(PAPER, engine)
    assert (quality.status, round(quality.objective, 2)) == ("optimal", 174_817.80)
    assert bill.members["cost_alone"].round(2).to_list() == [35_007.19, 57_064.24, 115_857.41]
    assert round(bill.members["cost_chopra_meindl"].sum()) == 291_085
    # Member 2 would lose by joining, so the others make up the difference.
    assert bill.members["side_payment"].round(2).to_list() == [309.29, -780.57, 471.27]


@pytest.mark.parametrize("seed", range(30))
def test_small_cases_equal_exhaustive_search_together_and_alone(seed):
    problem = small_problem(seed)
    quality, bill = checked(problem)
    assert quality.status == "optimal"
    assert quality.objective == pytest.approx(exhaustive(problem), rel=1e-9)
    for member, alone in bill.members["member", "cost_alone"].rows():
        own = [line for line in problem.lines if line.member == member]
        assert alone == pytest.approx(exhaustive(problem, own), rel=1e-9)


@pytest.mark.parametrize("most_listed", [0, 2, 12])
@pytest.mark.parametrize("seed", range(100, 110))
def test_either_form_of_the_model_finds_the_optimum_from_a_poor_plan(seed, most_listed):
    problem = small_problem(seed, most_lines=6, most_orders=(4, 12))
    market = CostModel(problem)
    yearly = np.ones(market.size, dtype=np.int64)
    relaxed = relax(market, np.zeros(market.size), market.frequencies)
    candidates = list_candidates(market, yearly, relaxed, most_listed)
    plan, bound = solve_model(market, candidates, yearly, time.monotonic() + 600, None)
    assert [market.cost(plan), bound] == pytest.approx([exhaustive(problem)] * 2, rel=1e-7)


@pytest.mark.parametrize("seed", range(200, 240))
def test_the_bound_never_passes_the_optimum(seed):
    problem = small_problem(seed, most_lines=8)
    market = CostModel(problem)
    relaxed, _ = maximise_bound(market, np.ones(market.size, dtype=np.int64), 100, np.inf)
    assert relaxed.bound <= exhaustive(problem) * (1 + 1e-9) + 1e-6


@pytest.mark.parametrize(("demand", "price"), [(100, 10), (101, 8.99), (900, 4)])
def test_the_discount_starts_past_the_threshold_and_stops_at_the_floor(demand, price):
    lines = (Line("a", "X", demand - 60, 0, 0), Line("b", "X", 60, 0, 0))
    quality, _ = checked(AllianceProblem(lines, {"X": Price(10, 4, 100)}, 0, 0.01))
    assert quality.objective == pytest.approx(demand * price)


@pytest.mark.parametrize("money", [1e-12, 1e18])
def test_money_of_any_size_gives_the_same_plan(money):
    lines = (
        replace(line, order_cost=line.order_cost * money, holding_cost=line.holding_cost * money)
        for line in PAPER.lines
    )
    prices = {
        sku: replace(offer, price=offer.price * money, min_price=offer.min_price * money)
        for sku, offer in PAPER.prices.items()
    }
    costs = (PAPER.order_cost * money, PAPER.discount_per_unit * money)
    scaled = solve(AllianceProblem(tuple(lines), prices, *costs, PAPER.instalment_rate), "scip")
    assert scaled.quality.status == "optimal"
    assert scaled.quality.objective / money == pytest.approx(174_817.80)
    assert scaled.orders_alone == solve(PAPER).orders_alone


def test_the_model_grants_a_large_lot_its_discount_one_unit_past_the_threshold():
    lines = (Line("a", "X", 1_000_001, 0, 1), Line("b", "X", 1_000_000, 0, 1))
    problem = AllianceProblem((*lines, Line("c", "X", 9, 1e6, 0)), {"X": Price(9, 4, 1e6)}, 0, 1)
    market, yearly = CostModel(replace(problem, max_orders_per_year=2)), np.ones(3, dtype=np.int64)
    relaxed = relax(market, np.zeros(3), market.frequencies)
    candidates = list_candidates(market, yearly, relaxed, most_listed=0)
    plan, _ = solve_model(market, candidates, yearly, np.inf, None)
    assert plan.tolist() == [2, 2, 1]


def test_a_small_case_whose_product_has_too_many_lines_to_list_is_still_proven():
    problem = replace(random_problem(14, 1, seed=1), max_orders_per_year=12)
    assert checked(problem)[0].status == "optimal"


def test_the_search_is_near_its_bound_beats_the_tabu_search_and_repeats_itself():
    problem = random_problem(16, 4, seed=3)
    quality, _ = checked(problem)
    assert quality.gap < 0.005
    assert quality.objective < tabu_search(problem, 0, 60)[0]
    assert solve(problem).quality == quality


def test_products_of_very_different_sizes_are_planned_together():
    problem = random_problem(70, 3, seed=4)
    sizes = {"P000": 70, "P001": 9, "P002": 1}
    lines = tuple(line for line in problem.lines if int(line.member[1:]) < sizes[line.sku])
    assert checked(replace(problem, lines=lines))[0].gap < 0.01


def test_a_model_too_large_for_memory_is_not_built_even_if_insisted_on(monkeypatch):
    monkeypatch.setattr(engines, "_MOST_VARIABLES_IF_FORCED", 100)
    monkeypatch.delattr(engines, "solve_model")
    assert checked(random_problem(14, 2, seed=3), "scip")[0].status == "feasible"


def test_without_time_the_plan_is_still_sound_and_not_called_optimal():
    problem = random_problem(15, 6, seed=5)
    assert checked(problem, "auto", 1e-9)[0].status == "feasible"
    assert solve(problem, "auto", 1e-9).unproven_alone
