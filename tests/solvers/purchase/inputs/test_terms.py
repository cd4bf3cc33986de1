"""Each term of an order, from the tables to the published files. All lines sell ten a day."""

from dataclasses import replace
from datetime import UTC, date, datetime

import polars as pl
import pytest

from schemas.errors import VerificationError
from schemas.settings import Settings
from tasks.plans.purchase import steps
from tests.workspaces import DAY, ago


@pytest.fixture
def site(site):
    return site.sales(A=10, B=10).stock(A=0, B=60)


def arrival(plan):
    return plan.table("orders")["arrival_date"][0]


def test_sales_lost_before_the_first_arrival_are_shown_but_not_made_up(site):
    plan = site.plan("purchase.lead_time_days=2")
    assert (plan.ordered, arrival(plan)) == ({"A": 60, "B": 20}, "2024-05-05")
    assert plan.line("A", "lost") == [10, 10, 0]
    assert (plan.summary["objective"], plan.summary["totals"]["lost_units"]) == (0, 20)
    assert "below target by the end of 2024-05-05" in plan.reason("B")


def test_an_order_due_on_a_closed_day_arrives_on_the_next_open_one(site):
    plan = site.plan("purchase.lead_time_days=2", "closed_weekdays=sun")
    assert arrival(plan) == "2024-05-06"
    # Saturday's order would come on Monday too, and Monday's on Wednesday.
    assert plan.ordered == {"A": 70, "B": 30}


def test_holidays_and_closed_dates_defer_an_arrival(site):
    site.sales(A=10, until=ago(3)).stock(ago(3), A=0)
    closed = ("holidays=ES", "closed_weekdays=holidays", "closed_dates=[2024-05-02]")
    assert arrival(site.plan("purchase.lead_time_days=1", *closed, day=ago(3))) == "2024-05-03"


def test_an_order_lasts_until_the_next_ordering_day(site):
    assert site.plan("purchase.order_weekdays=fri,tue").ordered == {"A": 90, "B": 30}
    plan = site.plan("purchase.order_weekdays=mon")
    assert plan.ordered == {}
    assert plan.line("A", "order_units") == [0, 0, 0, 120, 0, 0, 0, 0, 0, 0]


def test_weekly_lead_times_round_up(site):
    plan = site.plan("purchase.period=week", "week_start=fri", "purchase.lead_time_days=8")
    assert (plan.ordered["A"], arrival(plan)) == (120, "2024-05-17")


def test_the_most_specific_rule_wins_setting_by_setting(site):
    site.sales(A=10, B=10, C=10).stock(A=0)
    site.write("products.csv", "sku,category,supplier", "A,beer,X", "B,beer,X", "C,wine,Y")
    rules = ["sku,category,supplier,cover_days,order_weekdays", ",,,1,", ",beer,,2,fri sun"]
    plan = site.write("rules.csv", *rules, ",beer,X,3,", "A,,,4,", "Z,,,9,").plan()
    assert plan.ordered == {"A": 60, "B": 50, "C": 20}
    assert "rules.csv fit no planned line: 6" in plan.warnings


def test_a_products_lead_time_yields_to_a_rule(site):
    site.write("products.csv", "sku,lead_time_days", "A,3")
    assert arrival(site.plan("purchase.lead_time_days=1")) == "2024-05-06"
    assert arrival(site.write("rules.csv", "sku,lead_time_days", "A,2").plan()) == "2024-05-05"


def test_a_small_need_is_rounded_up_to_the_minimum(site):
    site.write("products.csv", "sku,units_per_pallet,min_order_units", "A,40,130")
    plan = site.plan()
    assert plan.ordered == {"A": 160}
    assert "minimum order of 130 units" in plan.reason("A")


@pytest.mark.parametrize(
    ("life", "most", "units", "why"),
    [(9, 99, 0, "shelf life of 9 days"), (99, 8, 0, "max_cover_days of 8"), (10, 9, 100, "")],
)
def test_a_pallet_that_would_last_too_long_is_listed_instead(site, life, most, units, why):
    site.write("products.csv", "sku,units_per_pallet,shelf_life_days", f"A,100,{life}")
    plan = site.plan(f"purchase.max_cover_days={most}")
    assert plan.ordered.get("A", 0) == units
    assert why in plan.reason("A")
    assert why in plan.warnings


def test_a_discontinued_sku_is_never_ordered(site):
    plan = site.write("products.csv", "sku,discontinued", "A,yes", "B,").plan()
    assert (plan.ordered, plan.line("A", "lost")) == ({}, [10])


def test_a_small_truck_goes_to_the_higher_priority_and_shows_the_loss(site):
    site.stock(A=0, B=0).write("products.csv", "sku,truck_group,priority", "A,van,1", "B,van,2")
    plan = site.plan("purchase.trucks.van=14")
    assert (plan.ordered, plan.line("A", "lost")) == ({"A": 4, "B": 10}, [6])
    assert plan.summary["objective"] == 50 + 2 * 50
    assert plan.reason("A") == "no stock against a target of 5 days; the van truck is full"
    assert site.plan("purchase.trucks.van=14", "purchase.trucks.main.van=20").ordered["A"] == 10
    assert "'van' has no truck" in site.plan().warnings


def test_open_orders_fill_the_truck_first_unless_overdue(site):
    site.write("products.csv", "sku,truck_group", "A,van", "B,van")
    site.write("open_orders.csv", "sku,units,due_date", f"B,30,{DAY}", f"B,500,{ago(1)}")
    assert site.plan("purchase.trucks.van=50").ordered == {"A": 20}
    plan = site.plan("purchase.trucks.van=25")
    assert plan.ordered == {}
    assert "alone put 30 units on the van truck" in plan.warnings


def test_a_budget_ties_locations_and_needs_costs(site):
    header = "date,location,sku,units"
    site.write("sales.csv", header, f"{ago(1)},n,A,10", f"{ago(1)},s,A,10")
    site.write("stock.csv", header, f"{DAY},n,A,0", f"{DAY},s,A,0")
    assert "no unit_cost for A" in site.refusal("purchase.budget=40")
    plan = site.write("products.csv", "sku,unit_cost", "A,2").plan("purchase.budget=40")
    assert plan.ordered == {("n", "A"): 10, ("s", "A"): 10}
    assert "the budget is spent" in plan.reason("A")


def test_a_depot_holds_only_so_much(site):
    site.write("products.csv", "sku,units_per_pallet", "A,10", "B,10")
    plan = site.write("locations.csv", "location,capacity_pallets", "main,9").plan()
    assert plan.ordered == {"A": 30}
    assert "the depot is full" in plan.reason("A")


def test_the_rest_fits_around_an_override_on_every_rerun(site):
    site.write("products.csv", "sku,truck_group", "A,van", "B,van")
    site.write("overrides.csv", "date,sku,pallets,note", f"{DAY},B,35,fair", f"{ago(1)},A,1,")
    for _ in range(2):
        plan = site.plan("purchase.trucks.van=50")
        assert plan.ordered == {"A": 15, "B": 35}
    assert plan.reason("B").startswith("fixed by the planner (fair)")
    site.write("overrides.csv", "date,sku,pallets", f"{DAY},AA,1")
    assert "overrides.csv, row 2, column sku" in site.refusal()


def test_tables_that_differ_from_the_solution_are_not_published(site, monkeypatch):
    describe = steps.describe_outcome

    def garbled(*args):
        outcome = describe(*args)
        return replace(outcome, lines=outcome.lines.with_columns(pl.col("units") + 1))

    monkeypatch.setattr(steps, "describe_outcome", garbled)
    with pytest.raises(VerificationError, match="the order is not the plan's"):
        site.plan()
    assert not (site.root / "out").exists()


def test_the_date_is_the_workspaces_own():
    late = datetime(2024, 5, 2, 23, 30, tzinfo=UTC)
    assert Settings(timezone="Europe/Madrid").date_at(late) == date(2024, 5, 3)


def test_buying_ahead_of_a_minimum_order_does_not_blame_a_truck(site):
    site.sales(A=10).stock(A=0).write("products.csv", "sku,min_order_units", "A,80")
    plan = site.plan("purchase.horizon=7")
    assert plan.ordered == {"A": 120}
    assert plan.reason("A").endswith("bought ahead, to spare another minimum order")
