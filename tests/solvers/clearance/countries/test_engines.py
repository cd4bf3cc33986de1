from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from solvers.clearance.countries import solve as engines
from solvers.clearance.countries.heuristics import balance, greedy, step_down
from solvers.clearance.countries.lagrangian import relaxation
from solvers.clearance.countries.profit import evaluate, meets_limits
from tests.solvers.clearance.countries.problems import problem, random_problem, solve


def assert_keeps_the_rules(given, plan):
    assert ((plan.units >= 0) & (plan.units <= given.cap)).all()
    assert (plan.units.sum(axis=0) <= given.dc_stock.sum(axis=0)).all()
    assert keeps_price_rules(given, plan.steps)


def keeps_price_rules(given, steps):
    dearer = given.regular_price[:, :, None] > given.regular_price[:, None]
    dearer &= given.group_of[:, None] == given.group_of
    in_order = (steps[:, :, None] >= steps[:, None]).all(axis=3)
    falling = (np.diff(steps) <= 0).all() and (steps[..., 0] <= given.top_step).all()
    return falling and in_order[dearer].all()


CASES = [
    *({"seed": seed} for seed in range(16)),
    *({"seed": seed, "limits": True, "countries": 2, "clusters": 4} for seed in range(16)),
    *({"seed": seed, "countries": 2, "clusters": 1, "prices": 10, "periods": 8} for seed in (1, 2)),
    {"seed": 3, "countries": 2, "clusters": 2, "prices": 7, "periods": 4},
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_fast_method_matches_scip_and_no_heuristic_beats_it(case):
    given = random_problem(**case)
    fast, exact = solve(given), solve(given, "scip")
    assert fast.quality.status == exact.quality.status == "optimal"
    assert fast.plan.gain == pytest.approx(exact.plan.gain, abs=1e-4)
    assert fast.warnings == exact.warnings
    for plan in (exact.plan, *fast.alternatives.values()):
        assert_keeps_the_rules(given, plan)
        assert plan.gain <= exact.plan.gain + 1e-4 or not meets_limits(given, plan)


@pytest.mark.parametrize("seed", range(16, 28))
def test_without_side_limits_the_fast_method_needs_no_scip(seed, monkeypatch):
    given = random_problem(seed)
    best = solve(given, "scip").plan.gain
    monkeypatch.delattr(engines, "search_with_scip")
    assert solve(given).plan.gain == pytest.approx(best)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_of_an_early_stop_holds(seed, monkeypatch):
    given = random_problem(seed, limits=seed % 2)
    best = solve(given, "scip").quality.objective
    monkeypatch.setattr(engines, "SMALL_PROBLEM_VARIABLES", 0)
    quality = solve(given, max_gap=0.03).quality
    assert quality.objective - 1e-4 <= best <= quality.bound + 1e-4
    assert quality.gap <= 0.03
    gain_bound = quality.bound - given.total_salvage_value
    assert quality.gap == pytest.approx((quality.bound - quality.objective) / gain_bound)


@pytest.mark.parametrize("seed", range(3))
def test_scip_matches_brute_force(seed):
    given = random_problem(seed, countries=2, clusters=2, prices=2)
    given = replace(given, cap=np.minimum(given.cap, 2), dc_stock=given.dc_stock // 4)
    paths = (np.reshape(p, (2, 2, 2)) for p in product([(0, 0), (1, 0), (1, 1)], repeat=4))
    shipments = (np.reshape(units, (2, 2)) for units in np.ndindex(*given.cap.ravel() + 1))
    plans = product(
        [units for units in shipments if (units.sum(axis=0) <= given.dc_stock.sum(axis=0)).all()],
        [steps for steps in paths if keeps_price_rules(given, steps)],
    )
    best = max(evaluate(given, units, steps).gain for units, steps in plans)
    assert solve(given, "scip").plan.gain == pytest.approx(best)


def test_a_ladder_with_too_many_paths_to_list_goes_to_scip(monkeypatch):
    given = random_problem(1)
    best = solve(given).plan.gain
    monkeypatch.setattr(relaxation, "MOST_PATHS", 0)
    assert solve(given).plan.gain == pytest.approx(best)


@pytest.mark.parametrize("engine", ["auto", "scip"])
@pytest.mark.parametrize("limits", [False, True])
def test_out_of_time_there_is_still_a_plan_with_its_gap(engine, limits):
    given = random_problem(5, countries=6, limits=limits)
    result = solve(given, engine, time_limit_seconds=1e-9)
    assert_keeps_the_rules(given, result.plan)
    assert result.quality.status == "feasible" and 0 < result.quality.gap < np.inf
    assert "time_limit_seconds" in result.warnings[-1]


def test_the_heuristics_lower_the_price_one_step_a_period():
    given = problem(1, 2, 4, ladder=(3, 5, 9), regular_price=[20, 8], top_step=[2, 1])
    assert step_down(given).tolist() == [[[2, 1, 0, 0], [1, 0, 0, 0]]]


def test_balance_ships_demand_minus_stock_and_shares_what_is_scarce():
    given = problem(
        3, stock=[[1], [50], [0]], cap=[[99], [99], [4]], regular_demand=2, demand=[4, 3]
    )
    assert balance(given).units.ravel().tolist() == [8, 0, 4]
    assert balance(replace(given, dc_stock=np.array([[6]]))).units.ravel().tolist() == [4, 0, 2]


def test_greedy_serves_the_regular_season_and_then_the_largest_revenue():
    given = problem(2, dc_stock=9, regular_demand=2, demand=[[[4, 3]], [[9, 4]]])
    assert greedy(given).units.ravel().tolist() == [3, 6]


def test_a_heuristic_says_which_limit_it_misses():
    result = solve(problem(regular_demand=2, min_shipped=30), "balance")
    assert result.quality.status == "feasible"
    assert result.warnings[0].startswith("max_dc_leftover_share is missed by 28 units")


@pytest.mark.parametrize(
    ("demand", "reason"), [([4, 3], "allow no better"), ([3, 4], "within time_limit_seconds")]
)
def test_out_of_time_a_missed_limit_is_called_unavoidable_only_with_proof(demand, reason):
    result = solve(problem(demand=demand, min_sold=50.0), time_limit_seconds=1e-9)
    assert reason in result.warnings[0]
