"""One test for each family of constraints: the plan with it, and another without it."""

import pytest

from benchmarks.purchase_by_line import Slot
from solvers.purchase.horizon import model
from tests.solvers.purchase.small_problems import goals_of, line, problem, solve


def optimum(whole):
    """The bare model's three goals, with no cuts and no check of the plan afterwards."""
    built = model.build_model(whole.posed())
    values = []
    for goal in model.goal_terms(built):
        built.scip.setObjective(goal)
        built.scip.optimize()
        values.append(built.scip.getObjVal())
        built.scip.freeTransform()
        built.scip.addCons(goal <= values[-1])
    return pytest.approx(tuple(values), abs=1e-4)


ONE_PALLET_TODAY = line(demand=(6, 6), target=6.0, slots=(Slot(0, 0),))
CASES = {
    "carry_stock_forward": (problem(line(demand=(4, 4))), (0, 0, 8)),
    "lose_sales_only_when_sold_out": (problem(ONE_PALLET_TODAY, truck=(10, 0)), (2, 8, 4)),
    "measure_cover_shortfall": (problem(line(target=5.0)), (0, 0, 10)),
    "order_the_minimum_or_nothing": (problem(line(min_pallets=3)), (0, 0, 20)),
    "keep_stock_under_ceilings": (
        problem(
            line(demand=(0, 0), target=30.0, slots=(Slot(0, 0, None, 20), Slot(1, 1, None, 20)))
        ),
        (0, 20, 40),
    ),
    "limit_truck_loads": (problem(line(demand=(30,)), truck=(25,)), (10, 0, 0)),
    "limit_spending": (problem(line(demand=(30,), unit_cost=2.0), budget=50), (10, 0, 0)),
    "limit_depot_stock": (problem(line(demand=(30,), stock=5.0), capacity=2.4), (15, 0, 0)),
}


@pytest.mark.parametrize("family", CASES)
def test_each_family_of_constraints_shapes_the_optimum(family, monkeypatch):
    whole, expected = CASES[family]
    assert optimum(whole) == expected
    monkeypatch.setattr(model, family, lambda *_: None)
    assert optimum(whole) != expected


@pytest.fixture(params=["auto", "scip"])
def plan(request):
    def plan(whole):
        result = solve(whole, engine=request.param)
        return {sku: pallets for (_, sku), pallets in result.pallets.items()}, goals_of(result)

    return plan


def test_one_lost_sale_outweighs_any_shortfall(plan):
    whole = problem(line("out", (1,)), line("low", (0,), target=10.0, priority=1000), truck=(10,))
    assert plan(whole) == ({"out": (1,), "low": (0,)}, (0, 10_000, 9))


def test_priority_decides_who_gets_the_truck(plan):
    assert plan(problem(line("a"), line("b", priority=2), truck=(10,)))[0] == {"a": (0,), "b": (1,)}


@pytest.mark.parametrize("limit", [{"truck": (15,)}, {"budget": 15}, {"capacity": 1.5}])
def test_an_override_stands_past_every_limit_and_nothing_is_added(plan, limit):
    fixed = line("fixed", slots=(Slot(0, 0, 2, max_stock=0),), min_pallets=5, unit_cost=1.0)
    pallets, _ = plan(problem(fixed, line("free", unit_cost=1.0), **limit))
    assert pallets == {"fixed": (2,), "free": (0,)}


def test_trucks_bind_on_arrival_and_the_budget_on_placing(plan):
    slow = line("slow", (0, 10), slots=(Slot(0, 1),), unit_cost=1.0, priority=2)
    quick = line("quick", (0, 10), slots=(Slot(1, 1),), unit_cost=1.0)
    assert plan(problem(slow, quick, budget=10))[0] == {"slow": (1,), "quick": (1,)}
    assert plan(problem(slow, quick, truck=(10, 10)))[0] == {"slow": (1,), "quick": (0,)}


def test_a_group_without_a_truck_is_unlimited(plan):
    assert plan(problem(line(demand=(50,), truck_group="keg"), truck=(0,)))[0] == {"a": (5,)}


def test_stock_takes_room_after_it_stops_counting(plan):
    ended = line("ended", (0, 0), target=10.0, slots=(Slot(0, 0),), counted=range(1))
    idle = line("idle", (0, 0), receipts=(0.0, 10.0), slots=())
    assert plan(problem(ended, idle, capacity=1.5))[0]["ended"] == (0,)


def test_a_ceiling_does_not_bind_a_slot_that_orders_nothing(plan):
    slots = (Slot(0, 0), Slot(1, 1, max_stock=0))
    assert plan(problem(line(demand=(0, 0), target=20.0, slots=slots)))[0] == {"a": (2, 0)}
