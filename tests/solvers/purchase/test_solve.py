"""Both engines, against brute force and on the rules that a planner relies on."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.purchase_by_line import Business, Depot, Slot
from benchmarks.purchase_problems import Distributor
from solvers.purchase import solve as solver
from solvers.purchase.verify import verify
from tests.solvers.purchase.small_problems import (
    brute_force,
    goals_of,
    line,
    problem,
    random_problem,
    solve,
)

both_engines = pytest.mark.parametrize("engine", ["auto", "scip"])


@cache
def solved_by_trial(seed, scale):
    whole = random_problem(seed, scale)
    return whole, brute_force(whole)


@both_engines
@pytest.mark.parametrize(("seeds", "scale"), [(range(120), 1), (range(120, 150), 100_000)])
def test_equals_brute_force(engine, seeds, scale):
    for seed in seeds:
        whole, best = solved_by_trial(seed, scale)
        result = solve(whole, engine=engine)
        assert goals_of(result) == pytest.approx(best, abs=1e-4), seed
        assert result.quality.status == "optimal", seed


def test_the_random_problems_have_every_limit_bind():
    def unlimited(whole, **limit):
        return replace(whole, depots=tuple(replace(depot, **limit) for depot in whole.depots))

    for lift in (
        lambda whole: unlimited(whole, trucks={}),
        lambda whole: unlimited(whole, capacity_pallets=None),
        lambda whole: replace(whole, budget=None),
    ):
        cases = [solved_by_trial(seed, 1) for seed in range(60)]
        assert sum(solve(lift(whole)).weighted_lost < best[0] - 1e-4 for whole, best in cases) > 2


@both_engines
def test_the_earliest_of_slots_that_arrive_together_takes_the_order(engine):
    weekend = line(demand=(0, 0, 50), slots=(Slot(0, 2), Slot(1, 2), Slot(2, 2)), unit_cost=1.0)
    for budget, expected in (None, (5, 0, 0)), (40, (4, 1, 0)), (20, (2, 2, 1)):
        result = solve(problem(weekend, budget=budget), engine=engine)
        assert result.pallets["north", "a"] == expected


@both_engines
def test_an_earlier_slot_takes_nothing_past_its_own_ceiling(engine):
    weekend = line(demand=(0, 5), slots=(Slot(0, 1, max_stock=2), Slot(1, 1)))
    assert solve(problem(weekend), engine=engine).pallets["north", "a"] == (0, 1)


@both_engines
def test_rounding_error_in_demand_orders_no_extra_pallet(engine):
    result = solve(problem(line(demand=(0.1,) * 10, pallet=1)), engine=engine)
    assert result.pallets["north", "a"] == (1, *[0] * 9)


@both_engines
def test_a_hundredth_of_a_unit_counts_beside_millions(engine):
    huge, tiny = (
        line("huge", (3e6, 3e6), pallet=1),
        line("tiny", (0.01, 0.01), pallet=1, priority=200),
    )
    whole = problem(huge, tiny, truck=(3e6, 3e6))
    result = solve(whole, engine=engine)
    assert result.pallets == {("north", "huge"): (2_999_999, 3e6), ("north", "tiny"): (1, 0)}


@both_engines
def test_nothing_to_plan(engine):
    idle = Depot("south", (line(slots=(), target=4.0),), {"can": (5.0,)}, 0.0)
    whole = Business((Depot("north", (), {"can": (5.0,)}, 3.0), idle), budget=0.0)
    result = solve(whole, engine=engine)
    assert result.pallets == {("south", "a"): ()}
    assert (goals_of(result), result.quality.status) == ((10, 4, 0), "optimal")


@both_engines
def test_a_budget_ties_depots_with_different_horizons(engine):
    north = Depot("north", (line(demand=(10,), unit_cost=1.0),), {"can": (50.0,)}, 9.0)
    south = Depot("south", (line(demand=(10, 10, 20), unit_cost=1.0, priority=2),), {}, 9.0)
    result = solve(Business((north, south), budget=10.0), engine=engine)
    assert result.pallets == {("north", "a"): (0,), ("south", "a"): (1, 1, 1)}


@both_engines
def test_out_of_time_there_is_still_a_plan_with_an_honest_bound(engine):
    whole = Distributor(skus=30, depots=1, days=3, cover_in_stock=(2, 5), pallet=100).problem()
    hurried, best = solve(whole, engine=engine, time_limit_seconds=0), solve(whole)
    assert (hurried.quality.status, best.quality.status) == ("feasible", "optimal")
    assert hurried.quality.bound <= best.quality.objective
    assert any(any(pallets) for pallets in hurried.pallets.values())


def test_depots_solved_apart_combine_to_the_whole():
    whole = Distributor(depots=2, days=7, cover_in_stock=(1, 6)).problem()
    together, posed = solve(whole), whole.posed()
    halves = [np.arange(400) // 200 == half for half in range(2)]
    apart = solver.combine(posed, [(half, solver.solve(posed.part(half))) for half in halves])
    verify(posed, apart)
    assert whole.pallets(apart.plan) == together.pallets
    assert apart.quality.status == together.quality.status == "feasible"
    assert apart.quality.gap == pytest.approx(together.quality.gap, abs=0.01)


def test_combining_nothing_is_an_empty_optimal_plan():
    nothing = Business(()).posed()
    assert solver.combine(nothing, []).quality == solver.solve(nothing).quality
