"""Successors, likes and kits."""

import pytest

from tests.solvers.purchase.cases import TARGETS, later, moved, network, shop
from tests.workspaces import DAY


def replaced(root, **stock):
    site = shop(root, OLD=10).stock(**stock)
    return site.write("products.csv", "sku,replaced_by", "OLD,MID", "MID,NEW", "NEW,")


def test_a_successor_takes_over_the_history(tmp_path):
    plan = replaced(tmp_path, OLD=0).plan()
    assert (plan.ordered, plan.warnings.count("OLD")) == ({"NEW": 60}, 0)


def test_the_old_stock_and_orders_sell_first(tmp_path):
    site = replaced(tmp_path, OLD=70, NEW=20)
    plan = site.write("open_orders.csv", "sku,units,due_date", f"OLD,10,{later(2)}").plan()
    assert plan.ordered == {"NEW": 30}
    assert "counting 70 of OLD" in plan.reason("NEW")


def test_a_centre_sends_its_old_stock_under_the_old_code(tmp_path):
    site = network(tmp_path, {"dc": 0, "shop": 0}, {"shop": 10}, "shop,dc,1", sku="OLD")
    rows = (f"{DAY},{line}" for line in ("dc,OLD,25", "dc,NEW,500", "shop,OLD,0"))
    site.write("stock.csv", "date,location,sku,units", *rows)
    plan = site.write("products.csv", "sku,replaced_by", "OLD,NEW", "NEW,").plan()
    assert plan.table("transfers").select("sku", "units").rows() == [("NEW", 35), ("OLD", 25)]


def test_a_new_sku_borrows_until_its_own_sales_take_over(tmp_path):
    site = shop(tmp_path, A=[10] * 60).write("products.csv", "sku,like", "A,", "NEW,A")
    plan = site.plan()
    assert plan.ordered == {"A": 30, "NEW": 60}
    assert "forecast like A" in plan.reason("NEW")
    assert 60 < site.sales(A=[10] * 60, NEW=[30] * 2).plan().ordered["NEW"] < 140
    site.sales(A=[10] * 60, NEW=[30] * 40)
    assert site.plan("safeguards=warn").ordered["NEW"] == 180


def test_a_new_location_borrows_every_line_of_its_like(tmp_path):
    site = network(tmp_path, {"north": 100}, {"north": 10})
    plan = site.write("locations.csv", "location,like", "new,north").plan()
    assert plan.ordered == {("north", "A"): 30, ("new", "A"): 60}


def test_what_has_no_history_and_no_like_is_named(tmp_path):
    site = shop(tmp_path).write("products.csv", "sku", "A", "NEW")
    warnings = site.write("locations.csv", "location", "main", "west").plan().warnings
    assert "Nothing is forecast for NEW, without any sales history" in warnings
    assert "Nothing is forecast for west, without any sales history" in warnings


def kit(root, settings="", **stock):
    site = shop(root, settings=settings, A=10, KIT=5).stock(**stock)
    return site.write("kits.csv", "kit,sku,units", "KIT,A,4")


@pytest.mark.parametrize(("kits", "order"), [(0, 90), (10, 50), (9999, 0)])
def test_a_kit_is_bought_as_its_components(tmp_path, kits, order):
    assert kit(tmp_path, A=300, KIT=kits).plan().ordered == ({"A": order} if order else {})


@pytest.mark.parametrize("target", TARGETS)
def test_kits_nest_and_pass_on_customers_orders(tmp_path, target):
    site = kit(tmp_path, f'target = "{target}"', A=210, B=0, BOX=1)
    site.write("kits.csv", "kit,sku,units", "KIT,A,4", "BOX,KIT,2", "BOX,B,1")
    plan = site.write("customer_orders.csv", "sku,units,due_date", f"BOX,11,{later(7)}").plan()
    assert plan.line("A", "demand")[6:8] == [30, 110]
    assert plan.ordered == {"A": 260 if target == "cover" else 110, "B": 10}


def test_a_centre_buys_the_components_of_its_stores_kits(tmp_path):
    site = network(tmp_path, {"dc": 0, "shop": 0}, {"shop": 5}, "shop,dc,1", sku="KIT")
    site.write("stock.csv", "date,location,sku,units", f"{DAY},dc,A,500", f"{DAY},shop,A,0")
    assert moved(site.write("kits.csv", "kit,sku,units", "KIT,A,4").plan()) == {("dc", "shop"): 120}


@pytest.mark.parametrize(
    ("file", "rows", "words"),
    [
        ("products", ["sku,replaced_by", "A,B", "B,A"], "is replaced by 'A', so they form a cycle"),
        (
            "products",
            ["sku,replaced_by", "A,NOPE"],
            "row 2, column replaced_by: 'NOPE' is not a known",
        ),
        ("products", ["sku,like", "A,", "B,NOPE"], "row 3, column like: 'NOPE' is not a known"),
        ("kits", ["kit,sku,units", "A,B,1", "B,A,2"], "is made of 'A', so they form a cycle"),
        ("kits", ["kit,sku,units", "A,NOPE,1"], "row 2, column sku: 'NOPE' is not a known"),
        ("kits", ["kit,sku,units", "NOPE,A,1"], "row 2, column kit: 'NOPE' is not a known"),
    ],
)
def test_a_cycle_or_an_unknown_name_is_refused(tmp_path, file, rows, words):
    assert words in shop(tmp_path).write(f"{file}.csv", *rows).refusal()


def test_a_column_of_remarks_is_not_read_as_successors(tmp_path):
    plan = shop(tmp_path).write("products.csv", "sku,Replaced by", "A,ask the vendor").plan()
    assert plan.ordered == {"A": 30}
    assert "replaced_by of the products table is not read" in plan.warnings


def test_old_stock_that_is_blocked_is_not_sent(tmp_path):
    site = network(tmp_path, {"dc": 0, "shop": 0}, {"shop": 10}, "shop,dc,1", sku="OLD")
    rows = (f"{DAY},{line}" for line in ("dc,OLD,400,390", "dc,NEW,500,20", "shop,OLD,0,0"))
    site.write("stock.csv", "date,location,sku,units,blocked", *rows)
    plan = site.write("products.csv", "sku,replaced_by", "OLD,NEW", "NEW,").plan()
    assert plan.table("transfers").select("sku", "units").rows() == [("NEW", 50), ("OLD", 10)]


def test_a_min_stock_that_stays_with_the_old_code_is_named(tmp_path):
    site = replaced(tmp_path, OLD=0).write("rules.csv", "sku,min_stock", "OLD,150")
    assert "The min_stock of OLD is not kept" in site.plan().warnings
