"""One test per rule of Model I, for the fast method and the model of record alike."""

from functools import partial

import pytest

from tests.solvers.clearance.countries import problems
from tests.solvers.clearance.countries.problems import problem


@pytest.fixture(params=["auto", "scip"])
def solve(request):
    return partial(problems.solve, engine=request.param)


def test_a_dc_ships_no_more_than_it_has_and_serves_the_best_country_first(solve):
    plan = solve(problem(2, dc_stock=7, regular_price=[[20], [30]], regular_demand=5)).plan
    assert plan.units.tolist() == [[2], [5]]


@pytest.mark.parametrize(("cost", "units"), [(1, 5), (25, 0)])
def test_stock_moves_between_dcs_only_if_it_pays(solve, cost, units):
    given = problem(dc_of=[1], dc_stock=[[9], [0]], regular_demand=5, transfer_cost=cost)
    assert solve(given).plan.gain == pytest.approx(units * (20 - 0.2 - cost))


def test_a_country_gets_no_more_than_its_cap(solve):
    assert solve(problem(cap=3, regular_demand=5)).plan.units.item() == 3


def test_no_one_sells_more_than_they_hold(solve):
    plan = solve(problem(cap=0, stock=4, regular_demand=3, demand=9)).plan
    assert plan.sales.tolist() == [[[3, 1, 0]]]


def test_sales_stay_within_the_decaying_demand_and_shipments_are_whole(solve):
    plan = solve(problem(regular_demand=1.2, demand=[5, 4], demand_factor=[1, 0.5])).plan
    assert plan.sales.tolist() == [[[1.2, 4, 2]]]
    assert plan.units.item() == 8


def test_the_first_price_has_the_least_discount(solve):
    plan = solve(problem(ladder=(5, 10, 19), top_step=1, demand=1)).plan
    assert plan.steps.tolist() == [[[1, 1]]]


def test_a_price_never_rises(solve):
    # Cheap and then dear would sell 6 at 5 and 1 at 10, for 40.
    given = problem(cap=0, stock=7, demand=[6, 1.25], demand_factor=[1, 0.8])
    plan = solve(given).plan
    assert plan.steps.tolist() == [[[1, 0]]]
    assert plan.gain == pytest.approx(12.5 + 24)


@pytest.mark.parametrize(
    ("prices", "groups", "steps"),
    [
        ([30, 20], 0, [0, 0]),
        ([20, 30], 0, [0, 1]),
        ([20, 20], 0, [0, 1]),
        ([30, 20], [0, 1], [0, 1]),
    ],
)
def test_a_dearer_cluster_of_the_group_is_never_cheaper(solve, prices, groups, steps):
    demand = [[9, 1], [1, 1]]
    given = problem(clusters=2, periods=1, regular_price=prices, group_of=groups, demand=demand)
    assert solve(given).plan.steps.ravel().tolist() == steps


def test_a_cluster_stays_below_both_of_two_equal_ones(solve):
    demand = [[1, 1], [9, 1], [1, 1]], [[9, 1], [1, 1], [1, 1]]
    result = solve(problem(2, 3, 1, regular_price=[30, 30, 20], demand=demand))
    assert result.plan.steps[..., 0].tolist() == [[1, 0, 0], [0, 1, 0]]
    assert result.quality.status == "optimal"


def test_a_country_gets_nothing_or_the_minimum(solve):
    given = problem(
        3, regular_demand=[[8], [0.05], [8]], cap=[[20], [20], [9]], min_country_units=10
    )
    assert solve(given).plan.units.ravel().tolist() == [10, 0, 0]


def test_the_salvage_limit_forces_a_markdown(solve):
    free = problem(periods=1, cap=0, stock=10, demand=[6, 4])
    limited = problem(periods=1, cap=0, stock=10, demand=[6, 4], min_sold=5)
    assert (solve(free).plan.gain, solve(limited).plan.gain) == (40, 30)


@pytest.mark.parametrize(("min_sold", "sold"), [(0, 0), (2.5, 2.5)])
def test_only_the_salvage_limit_makes_a_sale_below_the_salvage_price(solve, min_sold, sold):
    plan = solve(problem(cap=0, stock=9, demand=4, salvage_price=11, min_sold=min_sold)).plan
    assert (plan.sales.sum(), plan.gain) == (sold, -sold)


def test_the_dc_limit_pushes_stock_out(solve):
    result = solve(problem(regular_demand=2, min_shipped=30))
    assert result.plan.units.item() == 30 and not result.warnings


def test_limits_out_of_reach_are_missed_by_as_little_as_possible(solve):
    result = solve(problem(cap=40, demand=[6, 4], min_sold=100, min_shipped=100))
    assert (result.plan.units.item(), result.plan.sales.sum()) == (40, 12)
    assert [warning.split(" left")[0] for warning in result.warnings] == [
        "max_salvage_share is missed by 88 units",
        "max_dc_leftover_share is missed by 60 units",
    ]


def test_the_nearest_plan_respects_the_country_minimum(solve):
    given = problem(2, dc_stock=12, cap=10, regular_demand=6, min_country_units=7, min_shipped=12)
    result = solve(given)
    assert sorted(result.plan.units.ravel()) == [0, 10]
    assert "missed by 2 units" in result.warnings[0]


def test_late_revenue_can_be_discounted(solve):
    plan = solve(problem(cap=0, stock=9, demand=2, revenue_factor=[1, 0.5])).plan
    assert plan.gain == 30


def test_what_has_sold_out_keeps_its_price(solve):
    given = problem(clusters=2, periods=3, cap=0, stock=[2, 0], regular_price=[30, 20], demand=5)
    assert solve(given).plan.steps.min() == 1
