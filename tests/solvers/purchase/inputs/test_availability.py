"""Usable stock and known demand. With 100 plain units on hand, the order would be 30."""

import random

import numpy as np
import polars as pl
import pytest

from solvers.purchase.inputs.availability import availability
from solvers.purchase.inputs.list_columns import DATED, with_dated
from tests.solvers.purchase.cases import TARGETS, later, shop
from tests.workspaces import DAY, ago


def lots(site, *rows):
    header = "date,sku,units,reserved,blocked,expiry_date"
    return site.write("stock.csv", header, *(f"{DAY},A,{row}" for row in rows))


def booked(site, *orders, on=DAY):
    rows = (f"{on},A,{units},{later(days)}" for units, days in orders)
    return site.write("customer_orders.csv", "date,sku,units,due_date", *rows)


@pytest.mark.parametrize(
    ("rows", "order", "words"),
    [
        (["200,120,,"], 50, "120 units reserved"),
        (["300,,220,"], 50, "220 units blocked or expired"),
        ([f"80,,,{later(99)}", f"120,,,{ago(1)}", "100,,100,"], 50, "220 units blocked"),
        ([f"400,,,{later(3)}"], 60, "360 units will expire unsold"),
        ([f"60,,,{later(3)}", f"60,,,{later(40)}"], 30, "20 units will expire unsold"),
        ([f"60,30,,{later(3)}", f"60,,,{later(40)}"], 40, "30 units reserved"),
    ],
)
def test_only_stock_that_can_be_sold_counts(tmp_path, rows, order, words):
    plan = lots(shop(tmp_path), *rows).plan()
    assert plan.ordered == {"A": order}
    assert words in plan.reason("A")


@pytest.mark.parametrize("target", TARGETS)
def test_waste_is_planned_for_priced_and_shown(tmp_path, target):
    site = lots(shop(tmp_path, settings=f'target = "{target}"'), f"400,,,{later(3)}")
    plan = site.write("products.csv", "sku,unit_cost", "A,2").plan()
    assert plan.line("A", "expired")[:5] == [0, 0, 0, 360, 0]
    assert plan.line("A", "stock")[:5] == [390, 380, 370, 0, 0]
    assert plan.ordered == {"A": 60 if target == "cover" else 10}
    assert plan.summary["totals"]["waste_cost"] == 720
    assert f"A at main (360 units from {later(3)})" in plan.warnings


def test_an_expiry_date_may_be_a_month_or_never(tmp_path):
    plan = lots(
        shop(tmp_path), "60,,,9999-12-31", "20,,,31.12.9999", "70,,,04/2024", "20,,,05/2024"
    ).plan()
    assert plan.ordered == {"A": 30}
    assert "70 units past the expiry date" in plan.warnings


def test_a_lot_that_outlasts_the_forecast_is_judged_by_its_mean(tmp_path):
    plan = lots(shop(tmp_path), f"5000,,,{later(99)}").plan()
    assert (plan.ordered, plan.summary["totals"]["waste_units"]) == ({}, 4000)


def test_undated_stock_lasts_no_longer_than_its_shelf_life(tmp_path):
    site = shop(tmp_path, 400, lead=10).write("products.csv", "sku,shelf_life_days", "A,7")
    assert site.plan().ordered == {"A": 60}


def test_a_lot_sells_for_part_of_its_last_week(tmp_path):
    site = lots(shop(tmp_path), f"400,,,{later(2)}")
    site.settings('period = "week"\nlead_time_days = 0\ncover_days = 0', 'week_start = "fri"')
    plan = site.plan()
    assert (plan.ordered, plan.line("A", "expired")) == ({"A": 40}, [370])


def test_an_old_count_loses_its_oldest_lots_to_the_sales_since(tmp_path):
    rows = (f"{ago(2)},A,60,{later(3)}", f"{ago(2)},A,60,{later(40)}")
    plan = shop(tmp_path).write("stock.csv", "date,sku,units,expiry_date", *rows).plan()
    assert (plan.ordered, sum(plan.line("A", "expired"))) == ({"A": 30}, 0)


def test_nothing_is_taken_off_a_quantity_that_is_the_available_one(tmp_path):
    site = shop(tmp_path).write("stock.csv", "date,sku,Available,Reserved", f"{DAY},A,80,120")
    assert site.plan().ordered == {"A": 50}


def test_blocked_stock_takes_room_in_the_depot(tmp_path):
    site = lots(shop(tmp_path, lead=0), "100,,100,")
    site.write("products.csv", "sku,units_per_pallet", "A,10")
    assert site.write("locations.csv", "location,capacity_pallets", "main,13").plan().ordered == {
        "A": 30
    }


@pytest.mark.parametrize(
    ("stock", "lead", "orders", "order"),
    [
        (100, 7, [(200, 7)], 220),
        (100, 7, [(4, 7)], 30),
        (0, 0, [(80, -3)], 140),
        (0, 7, [(80, -3)], 140),
        (0, 7, [(200, 3)], 260),
        (100, 7, [(200, 60)], 30),
    ],
)
def test_customers_orders_are_demand_that_is_never_lost(tmp_path, stock, lead, orders, order):
    assert booked(shop(tmp_path, stock, lead), *orders).plan().ordered == {"A": order}


def test_a_reservation_that_is_listed_is_not_counted_twice(tmp_path):
    site = lots(shop(tmp_path), "200,120,,")
    assert booked(site, (120, -1)).plan().ordered == {"A": 50}
    assert booked(site, (100, -1)).plan().ordered == {"A": 50}


def test_an_order_that_fell_due_since_an_old_list_is_taken_as_sent(tmp_path):
    plan = booked(shop(tmp_path), (50, -1), (20, -5), on=ago(2)).plan()
    assert plan.ordered == {"A": 50}
    assert "1 order due since then counted as sent" in plan.warnings


@pytest.mark.parametrize("target", TARGETS)
def test_no_target_trades_away_a_customers_order_or_a_min_stock(tmp_path, target):
    site = booked(shop(tmp_path, 70, settings=f'target = "{target}"'), (203, 7))
    site.write("products.csv", "sku,order_multiple", "A,100")
    assert site.plan().ordered == {"A": 300}
    site = shop(tmp_path / "display", settings=f'target = "{target}"')
    assert site.write("rules.csv", "sku,min_stock", "A,150").plan().ordered == {"A": 130}


def test_a_display_is_filled_although_nothing_sells(tmp_path):
    site = shop(tmp_path).write("products.csv", "sku,order_multiple", "A,1", "SOFA,2")
    assert site.write("rules.csv", "sku,min_stock", "SOFA,3").plan().ordered == {"A": 30, "SOFA": 4}


@pytest.mark.parametrize("target", TARGETS)
def test_a_line_that_is_not_stocked_is_bought_only_for_customers(tmp_path, target):
    site = shop(tmp_path, 0, settings=f'target = "{target}"').write(
        "rules.csv", "sku,stocked", "A,no"
    )
    plan = site.plan()
    assert (plan.ordered, plan.warnings) == ({}, "")
    assert booked(site, (7, 2), (5, 7), (9, 12)).plan().ordered == {"A": 12}


def test_a_rule_gives_a_line_priority_on_a_full_truck(tmp_path):
    site = shop(tmp_path, lead=0, A=10, B=10).stock(A=0, B=0)
    site.write("products.csv", "sku,truck_group", "A,van", "B,van")
    site.write("trucks.csv", "truck_group,max_units", "van,70")
    assert site.write("rules.csv", "sku,priority", "B,5").plan().ordered == {"A": 10, "B": 60}


def test_the_risk_of_waste_lowers_the_order_under_cost(tmp_path):
    site = shop(tmp_path, 0, 0, 'target = "cost"\nholding_cost = 0.01', A=[2, 18, 5, 15] * 7)
    orders = [
        site.write("products.csv", "sku,shelf_life_days,unit_cost", f"A,2,{cost}")
        .plan()
        .ordered["A"]
        for cost in (0, 5)
    ]
    assert orders[1] < 0.7 * orders[0]


@pytest.mark.parametrize("seed", range(40))
def test_waste_is_that_of_selling_lot_by_lot(seed):
    draw, periods = random.Random(seed), 12
    life = draw.choice([None, 3, 6])
    dated = [(draw.randrange(life or 14), draw.randint(1, 40)) for _ in range(draw.randrange(4))]
    undated = draw.randint(0, 30)
    demand, receipts = (
        np.array([[float(draw.choice(each)) for _ in range(periods)]])
        for each in ([0, 3, 9, 14], [0, 0, 0, 25])
    )
    lines = pl.DataFrame({"shelf_life_days": [life]}, {"shelf_life_days": pl.Float64})
    lines = with_dated(
        lines, "lots", pl.DataFrame([(0, *lot) for lot in dated], DATED, orient="row")
    )
    lines = with_dated(lines, "booked", DATED.to_frame())
    stock = np.array([undated + sum(units for _, units in dated)], float)
    found = availability(lines, stock, demand, receipts, np.array([0]), 1)

    shelf, lasts = [day for day, units in dated for _ in range(units)], (life or 99) - 1
    shelf += [lasts] * undated
    usable = found.stock[0]
    for day in range(periods):
        shelf = sorted(shelf + [day + lasts] * int(receipts[0, day]))[int(demand[0, day]) :]
        assert found.expired[0, day] == shelf.count(day)
        shelf = [last for last in shelf if last > day]
        usable = max(usable + found.receipts[0, day] - demand[0, day], 0)
        assert usable + found.doomed[0, day] == len(shelf)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Qty on Sales Order,Exp. Date", f"120,{later(99)}"),
        ("Reserved Quantity,Damaged Qty", "100,20"),
        ("Reserved Qty. on Inventory,Qty On Hold", "100,20"),
    ],
)
def test_the_usual_headers_are_read(tmp_path, header, row):
    site = shop(tmp_path).write("stock.csv", f"date,sku,units,{header}", f"{DAY},A,200,{row}")
    plan = site.plan()
    assert (plan.ordered, plan.warnings) == ({"A": 50}, "")
