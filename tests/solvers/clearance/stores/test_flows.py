"""One test per rule of Model II under both engines, and the flow held to the model of record."""

import numpy as np
import pytest

from schemas.errors import SurtidoError
from solvers.clearance.stores.flow import solve_by_flow
from solvers.clearance.stores.legs import transport_cost
from solvers.clearance.stores.model import build_model, goals, solve_with_scip
from solvers.clearance.stores.problem import MAX_SELL_THROUGH_SCORE, LegRates, StoreProblem


def problem(target, references=1, zone_of=0, country_of_zone=(0,), dc_of=(0,), **given):
    lines, countries = (len(target), references), len(dc_of)
    arrays = {
        "dc_stock": (0, (max(dc_of) + 1, references)),
        "dc_units": (99, countries),
        "warehouse_stock": (0, (countries, references)),
        "has_platform": (True, len(country_of_zone)),
        "stock": (0, lines),
        "cap": (99, lines),
        "sell_through_score": (5, lines),
    }
    return StoreProblem(
        target=np.array(target),
        zone_of=np.broadcast_to(zone_of, len(target)),
        country_of_zone=np.array(country_of_zone),
        dc_of=np.array(dc_of),
        rates=LegRates(*given.get("rates", (2, 1, 1, 1, 1))),
        leg_costs=given.get("rates", (2, 1, 1, 1, 1)),
        **{name: np.broadcast_to(given.get(name, d), shape) for name, (d, shape) in arrays.items()},
    )


@pytest.fixture(params=[solve_by_flow, solve_with_scip])
def solve(request):
    return request.param


def test_a_store_receives_no_more_than_its_need(solve):
    assert solve(problem([5], stock=2, dc_stock=9)).received.item() == 3


def test_dcs_and_warehouses_send_only_what_they_have(solve):
    given = problem([9], dc_of=[1], dc_stock=[[2], [1]], warehouse_stock=4)
    moves = solve(given)
    assert (moves.from_dc.item(), moves.from_warehouse.item()) == (3, 4)
    assert transport_cost(given, moves) == 3 * 2 + 2 + 4


def test_a_store_sends_only_its_excess_of_what_it_holds(solve):
    moves = solve(problem([3, 9], 2, stock=[[5, 0], [0, 0]]))
    assert moves.to_platform.tolist() == [[2, 0], [0, 0]]
    assert moves.from_platform.tolist() == [[0, 0], [2, 0]]


def test_quantities_pass_32_bits(solve):
    many = 10**10
    given = problem([many] * 2, dc_stock=many + 1, dc_units=2 * many, cap=many)
    assert solve(given).received.sum() == many + 1


def test_the_largest_rates_fit_64_bits_and_what_does_not_is_refused():
    rates = (10**7, 10**7 - 1, 1, 1, 1)
    assert solve_by_flow(problem([2] * 3000, dc_stock=99, rates=rates)).received.sum() == 99
    with pytest.raises(SurtidoError, match="huge quantities"):
        solve_by_flow(problem([2**62] * 2, 5, dc_stock=2**62, dc_units=2**62, cap=2**62))


def test_platforms_keep_nothing(solve):
    assert solve(problem([0, 1], stock=[[5], [0]])).to_platform.sum() == 1


def test_stores_swap_only_within_a_country_and_through_platforms(solve):
    two_zones = {"target": [0, 5], "stock": [[5], [0]], "zone_of": [0, 1]}
    assert solve(problem(**two_zones, country_of_zone=[0, 0])).received.sum() == 5
    assert not solve(problem(**two_zones, country_of_zone=[0, 1], dc_of=[0, 0])).received.any()
    alone = problem(**two_zones, country_of_zone=[0, 0], has_platform=[True, False])
    assert not solve(alone).received.any()


def test_the_cap_holds_over_all_origins(solve):
    moves = solve(problem([9], 2, cap=[3, 0], dc_stock=9, warehouse_stock=2))
    assert moves.received.tolist() == [[3, 0]]


def test_a_country_draws_no_more_than_its_dc_units(solve):
    moves = solve(problem([9], 2, cap=[0, 9], dc_stock=9, dc_units=2, warehouse_stock=[7, 1]))
    assert (moves.from_dc.sum(), moves.received.sum()) == (2, 3)


def test_own_stock_goes_before_dc_stock_even_if_it_costs_more(solve):
    moves = solve(problem([4], dc_stock=9, warehouse_stock=3, rates=(1, 1, 50, 1, 1)))
    assert (moves.from_dc.item(), moves.from_warehouse.item()) == (1, 3)


def test_cost_goes_before_sell_through_score(solve):
    moves = solve(problem([4], 2, dc_of=[1], dc_stock=[[9, 0], [0, 9]], sell_through_score=[10, 0]))
    assert moves.received.tolist() == [[0, 4]]


def test_ties_go_to_what_sells_well_in_the_store(solve):
    moves = solve(problem([1, 1], 2, dc_stock=1, sell_through_score=[[2, 8], [8, 2]]))
    assert moves.received.tolist() == [[0, 1], [1, 0]]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    lines = 10, 3
    return problem(
        rng.integers(0, 9, 10),
        3,
        zone_of=np.arange(10) // 2,
        country_of_zone=[0, 0, 0, 1, 2],
        dc_of=[0, 1, 1],
        dc_stock=rng.integers(0, 5, (2, 3)),
        dc_units=rng.integers(0, 9, 3),
        warehouse_stock=rng.integers(0, 2, (3, 3)),
        has_platform=rng.random(5) < 0.8,
        stock=rng.integers(0, 3, lines),
        cap=rng.integers(0, 4, lines),
        sell_through_score=rng.integers(0, 11, lines),
        rates=rng.integers(0, 5, 5).tolist(),
    )


def scores(given, moves):
    mismatch = (
        MAX_SELL_THROUGH_SCORE - given.sell_through_score
    ) * moves.received + given.sell_through_score * moves.to_platform
    unmet = given.need.sum() - moves.received.sum()
    return [unmet, moves.from_dc.sum(), transport_cost(given, moves), mismatch.sum()]


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_matches_scip_on_every_goal(seed):
    given = random_problem(seed)
    assert scores(given, solve_by_flow(given)) == scores(given, solve_with_scip(given))


@pytest.mark.parametrize("seed", range(10))
def test_the_flow_is_feasible_in_the_model_of_record_at_the_cost_it_states(seed):
    given = random_problem(seed)
    moves, model = solve_by_flow(given), build_model(given)
    for kind, moved in vars(moves).items():
        legs = getattr(model, kind)
        assert moved.sum() == sum(moved[key] for key in legs)
        for key, units in legs.items():
            model.scip.addCons(units == moved[key])
    model.scip.setObjective(goals(model, given)[2])
    model.scip.optimize()
    assert model.scip.getObjVal() == pytest.approx(transport_cost(given, moves))
