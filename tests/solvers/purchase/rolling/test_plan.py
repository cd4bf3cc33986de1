"""The fast method on its own, with no search by SCIP to put it right."""

from dataclasses import replace
from random import Random

import pytest

from benchmarks.purchase_by_line import Business, Depot
from benchmarks.purchase_problems import Distributor
from solvers.purchase import solve as solver
from tests.solvers.purchase.small_problems import goals_of, random_line, random_problem, solve


@pytest.fixture(autouse=True)
def without_search(monkeypatch):
    monkeypatch.setattr(solver, "SMALL", 0)


def small_truck(seed):
    """Mixed pallets that fall short of their targets but need lose no sale."""
    whole = Distributor(skus=8, depots=1, days=3, cover_in_stock=(2, 6), seed=seed).problem()
    return Business((replace(whole.depots[0], trucks={"litre": (1100.0,) * 3}),))


@pytest.mark.parametrize(("make", "count"), [(random_problem, 80), (small_truck, 12)])
def test_bounds_and_claims_hold_against_the_model(make, count):
    matches = 0
    for seed in range(1000, 1000 + count):
        whole = make(seed)
        fast, best = solve(whole), solve(whole, engine="scip")
        assert fast.quality.bound <= best.quality.objective + 1e-4, seed
        is_best = goals_of(fast) == pytest.approx(goals_of(best), abs=1e-4)
        assert is_best or fast.quality.status == "feasible", seed
        matches += is_best
    assert matches >= 0.6 * count


@pytest.mark.parametrize("seconds", [0, 60])
@pytest.mark.parametrize("seed", range(4))
def test_larger_problems_with_every_feature_get_a_valid_plan(seed, seconds):
    random = Random(seed)
    depots = tuple(
        Depot(
            location,
            tuple(random_line(random, str(sku), periods) for sku in range(30)),
            {"can": (40.0,) * periods, "litre": (15.0,) * periods},
            capacity_pallets=45.0,
        )
        for location, periods in (("north", 7), ("south", 5))
    )
    whole = Business(depots, budget=130.0)
    result = solve(whole, time_limit_seconds=seconds)
    assert result.weighted_lost < solve(replace(whole, budget=0.0)).weighted_lost


@pytest.mark.parametrize(
    ("shape", "shortfall"),
    [
        ({}, 1256),
        ({"loads": (1.3,)}, 22006),
        ({"budget": 0.6}, 21351),
        ({"capacity": 1.0}, 15839),
        ({"pallet": 1}, 1171),
    ],
    ids=str,
)
def test_a_full_depot_is_planned_as_well_as_by_a_linear_programme_and_the_same_each_time(
    shape, shortfall
):
    """The shortfalls are those of rounding the whole horizon's linear relaxation."""
    whole = Distributor(depots=1, **shape).problem()
    result = solve(whole)
    assert result.weighted_lost == 0
    assert result.todays_gap < 0.002
    assert result.quality.objective < 1.02 * shortfall
    assert solve(whole) == result


def test_pallets_of_one_size_reach_the_least_shortfall_without_search():
    result = solve(Distributor(depots=2, pallet=60).problem())
    assert result.quality.objective == pytest.approx(310.3, abs=0.05)
