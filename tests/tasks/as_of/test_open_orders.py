from datetime import timedelta

import pytest

from tests.workspaces import DAY, ago

ORDERS = "date,order_id,sku,units,due_date"


@pytest.fixture
def site(site):
    """Ten a day and five days of cover: the order is 60 less what is there."""
    return site.sales(A=10)


def test_a_late_order_arrives_today(site):
    site.stock(A=51).write("open_orders.csv", ORDERS, f"{DAY},PO7,A,7,{ago(1)}")
    plan = site.plan()
    assert plan.ordered == {"A": 2}
    assert "PO7" in plan.warnings


def test_a_very_late_order_is_not_counted(site):
    site.stock(A=0).write("open_orders.csv", ORDERS, f"{DAY},PO7,A,7,{ago(31)}")
    assert site.plan().ordered == {"A": 60}
    assert "PO7" in site.plan().warnings
    assert site.plan("max_overdue_days=31").ordered == {"A": 53}


def test_an_order_due_before_newer_stock_is_in_that_stock(site):
    plan = site.stock(A=20).write("open_orders.csv", ORDERS, f"{ago(3)},PO7,A,7,{ago(1)}").plan()
    assert (plan.ordered, plan.warnings) == ({"A": 40}, "")


def test_a_distant_order_hides_nothing(site):
    site.stock(A=10).write("open_orders.csv", ORDERS, f"{DAY},PO1,A,5000,{DAY + timedelta(60)}")
    assert site.plan("purchase.horizon=7").ordered == {"A": 50}


@pytest.mark.usefixtures("unguarded")
def test_a_header_alone_means_that_none_are_open(site):
    site.stock(A=0).write("open_orders.csv", ORDERS, f"{ago(1)},PO1,A,25,{DAY}")
    assert site.plan().ordered == {"A": 35}
    assert site.write("open_orders.csv", ORDERS).plan().ordered == {"A": 60}


def test_a_list_that_was_not_exported_again_is_warned_of(site):
    site.stock(A=0).write("open_orders beer.csv", ORDERS, f"{ago(1)},PO1,A,25,{DAY}")
    plan = site.write("open_orders wine.csv", ORDERS, f"{DAY},PO2,B,1,{DAY}").plan()
    assert "open_orders beer.csv are not counted" in plan.warnings


def test_todays_own_order_is_left_out_of_a_replan(site):
    site.stock(A=0).write("open_orders.csv", f"{ORDERS},order_date", f"{DAY},PO1,A,60,{DAY},{DAY}")
    plan = site.plan()
    assert plan.ordered == {"A": 60}
    assert "PO1" in plan.warnings


def test_an_order_of_an_unknown_sku_is_named(site):
    site.stock(A=0).write("products.csv", "sku", "A")
    assert "PO9" in site.write("open_orders.csv", ORDERS, f"{DAY},PO9,Z,5,{DAY}").plan().warnings


def test_without_products_an_order_of_a_sku_never_seen_is_named(site):
    site.stock(A=0).write("open_orders.csv", ORDERS, f"{DAY},PO1,A,7,{DAY}", f"{DAY},PO2,Z,7,{DAY}")
    plan = site.plan()
    assert plan.ordered == {"A": 53}
    [warning] = plan.summary["warnings"]
    assert "PO2 (7 units of Z" in warning


def test_a_list_that_leaves_still_combines_with_another_of_its_date_and_is_warned_of(site):
    first, second = f"{DAY},PO1,A,20,{DAY}", f"{DAY},PO2,A,5,{DAY}"
    site.stock(A=0).write("open_orders.csv", ORDERS, first).plan()
    plan = site.write("open_orders v2.csv", ORDERS, second).plan()
    assert (plan.ordered, plan.warnings) == ({"A": 35}, "")
    plan = site.remove("open_orders.csv").plan()
    assert plan.ordered == {"A": 35}
    assert "open_orders.csv has left extracts, but its open orders" in plan.warnings
    assert "1 order that open_orders v2.csv lacks" in plan.warnings


def test_an_order_counts_while_any_list_that_holds_it_stays(site):
    site.stock(A=0)
    for name in "abc":
        site.write(f"open_orders {name}.csv", ORDERS, f"{DAY},PO1,A,20,{DAY}").plan()
    plan = site.remove("open_orders a.csv").remove("open_orders c.csv").plan()
    assert (plan.ordered, plan.warnings) == ({"A": 40}, "")


@pytest.mark.parametrize("listed", [ago(2), DAY])
def test_an_order_due_on_a_closed_day_is_neither_in_the_next_mornings_stock_nor_late(site, listed):
    site.settings(top=f"closed_dates = [{ago(1)}]").sales(A=[10] * 13 + [None]).stock(A=0)
    plan = site.write("open_orders.csv", ORDERS, f"{listed},PO1,A,25,{ago(1)}").plan()
    assert plan.ordered == {"A": 35}
    assert not plan.warnings


def test_an_order_without_a_due_date_takes_its_only_suppliers_lead_time(site):
    site.sales(A=10).stock(A=0).write("open_orders.csv", "sku,units,order_date", f"A,7,{ago(1)}")
    site.write("supplier_items.csv", "sku,supplier,unit_cost,lead_time_days", "A,Acme,2,3")
    assert site.plan().line("A", "received")[:3] == [0, 0, 7]
