"""A centre and its stores, and surpluses along lanes."""

import random

import numpy as np
import pytest

from solvers.purchase.network.rationing import Claims, ration
from tests.solvers.purchase.cases import TARGETS, later, moved, network
from tests.workspaces import DAY

STORES = ("a,dc,1", "b,dc,1")


def chain(root, dc, a=0, b=0, **options):
    stock, sales = {"dc": dc, "a": a, "b": b}, {"a": 10, "b": 30}
    return network(root, stock, sales, *STORES, **{"lead": 14} | options)


def test_a_centre_refills_its_stores_and_buys_for_them_all(tmp_path):
    plan = chain(tmp_path, 700, 60, 180).plan()
    assert moved(plan) == {("dc", "a"): 10, ("dc", "b"): 30}
    assert plan.ordered == {("dc", "A"): 40 * (15 + 5) - 700}
    assert plan.table("transfers")["arrival_date"].unique().to_list() == [str(later(1))]
    assert plan.line("A", "transferred", "dc") == [40] * 15
    assert plan.warnings == ""


@pytest.mark.parametrize("target", TARGETS)
def test_a_short_centre_shares_so_that_its_stores_run_out_together(tmp_path, target):
    site = chain(tmp_path, 100, settings=f'target = "{target}"')
    plan = site.write("rules.csv", "location,min_stock", "a,50", "b,150").plan()
    assert moved(plan) == {("dc", "a"): 25, ("dc", "b"): 75}
    assert list(plan.ordered) == [("dc", "A")] and plan.ordered["dc", "A"] >= 220
    assert plan.table("held_back")["location"].to_list() == ["a", "b"]
    assert "dc has too little for all that it supplies" in plan.table("transfers")["reason"][0]


def test_the_stock_that_a_store_has_counts_in_its_share(tmp_path):
    assert moved(chain(tmp_path, 100, a=50).plan()) == {("dc", "b"): 100}


def test_a_store_whose_day_comes_later_keeps_its_share(tmp_path):
    site = chain(tmp_path, 100).write("rules.csv", "location,order_weekdays", "a,sat")
    assert moved(site.plan()) == {("dc", "b"): 82}


def test_the_centres_own_customers_share_and_their_orders_come_first(tmp_path):
    site = network(tmp_path, {"dc": 100, "a": 0}, {"dc": 20, "a": 10}, "a,dc,0", lead=14)
    assert moved(site.plan()) == {("dc", "a"): 33}
    site.write("customer_orders.csv", "location,sku,units,due_date", f"dc,A,100,{later(3)}")
    assert moved(site.plan()) == {}


def test_no_transfer_rests_on_an_overdue_order_or_on_expired_stock(tmp_path):
    site = chain(tmp_path, 0)
    rows = (f"{DAY},{row}" for row in (f"dc,A,500,{later(-1)}", "dc,A,40,", "a,A,0,", "b,A,0,"))
    site.write("stock.csv", "date,location,sku,units,expiry_date", *rows)
    site.write("open_orders.csv", "location,sku,units,due_date", f"dc,A,500,{later(-2)}")
    assert sum(moved(site.plan()).values()) == 40


def test_a_transfer_on_its_way_is_not_sent_again(tmp_path):
    site = chain(tmp_path, 700, 60, 150)
    site.write("open_orders.csv", "location,sku,units,due_date,origin", f"b,A,60,{later(1)},dc")
    assert moved(site.plan()) == {("dc", "a"): 10}


def test_demand_passes_through_a_regional_depot(tmp_path):
    stock = {"dc": 100, "region": 70, "a": 60}
    plan = network(tmp_path, stock, {"a": 10}, "region,dc,2", "a,region,1").plan()
    assert moved(plan) == {("dc", "region"): 10, ("region", "a"): 10}
    assert plan.ordered == {("dc", "A"): 30}


def test_a_centre_whose_orders_come_at_once_still_stocks_for_tomorrow(tmp_path):
    plan = chain(tmp_path, 0, lead=0, settings="cover_days = 0").plan()
    assert (moved(plan), plan.ordered) == ({}, {("dc", "A"): 40})


def test_transfers_come_in_packs_and_fit_the_truck_and_the_room(tmp_path):
    site = chain(tmp_path, 5000)
    site.write("products.csv", "sku,units_per_pallet,transfer_multiple,truck_group", "A,100,25,van")
    assert moved(site.plan()) == {("dc", "a"): 75, ("dc", "b"): 200}
    site.write("trucks.csv", "truck_group,location,max_units", "van,b,110")
    site.write(
        "locations.csv",
        "location,supplied_by,transfer_days,capacity_pallets",
        "a,dc,1,0.5",
        "b,dc,1,",
    )
    plan = site.plan()
    assert moved(plan) == {("dc", "a"): 50, ("dc", "b"): 100}
    assert [each.split("; ")[-1] for each in plan.table("held_back")["reason"]] == [
        "the depot is full",
        "the truck is full",
    ]


def test_the_planners_transfer_stands_and_the_others_share_the_rest(tmp_path):
    site = chain(tmp_path, 100).write("overrides.csv", "date,location,sku,units", f"{DAY},a,A,70")
    assert moved(site.plan()) == {("dc", "a"): 70, ("dc", "b"): 30}
    plan = site.write("overrides.csv", "date,location,sku,units", f"{DAY},a,A,170").plan()
    assert moved(plan) == {("dc", "a"): 170}
    assert "draw 170 units of A from dc, which has 100" in plan.warnings


def test_a_discontinued_product_is_still_sent_out(tmp_path):
    plan = chain(tmp_path, 100).write("products.csv", "sku,discontinued", "A,yes").plan()
    assert (sum(moved(plan).values()), plan.ordered) == (100, {})


def test_transfers_that_are_booked_as_sales_are_pointed_out(tmp_path):
    site = network(tmp_path, {"dc": 100, "a": 0}, {"dc": 10, "a": 10}, "a,dc,1")
    assert "If they are its transfers" in site.plan().warnings


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["a,b,1", "b,a,1"], "so they form a cycle"),
        (["a,a,1"], "'a' is supplied by 'a', so they form a cycle"),
        (["a,dc,1", "b,dk,1"], "row 3, column supplied_by: 'dk' is not a known location"),
        (["a,hub,1", "hub,,"], "'hub' supplies 'a', and has no stock rows"),
    ],
)
def test_a_network_that_cannot_be_is_refused(tmp_path, rows, words):
    site = chain(tmp_path, 100).write("locations.csv", "location,supplied_by,transfer_days", *rows)
    assert words in site.refusal()


def depots(root, north, *lanes, settings=""):
    site = network(
        root, {"north": north, "south": 0}, {"north": 10, "south": 10}, settings=settings
    )
    site.write("products.csv", "sku,unit_cost", "A,10")
    return site.write("lanes.csv", "origin,destination,transfer_days,unit_cost", *lanes)


@pytest.mark.parametrize("target", TARGETS)
def test_a_surplus_moves_before_anything_is_bought(tmp_path, target):
    lanes = ("north,south,2,0.5", "south,north,2,0.5")
    plan = depots(tmp_path, 5000, *lanes, settings=f'target = "{target}"').plan()
    assert (moved(plan), plan.ordered) == (
        {("north", "south"): 110 if target == "cover" else 60},
        {},
    )


def test_without_a_lane_the_surplus_is_pointed_out(tmp_path):
    plan = depots(tmp_path, 5000).plan()
    assert (moved(plan), plan.ordered) == ({}, {("south", "A"): 60})
    assert "60 units of A for south (north can spare 3,750)" in plan.warnings


@pytest.mark.parametrize(
    ("north", "cost", "units"),
    [(5000, 4, 0), (300, 0, 30), (270, 0, 0), (300, 0.5, 0)],
)
def test_a_move_must_pay_and_leave_the_origin_enough(tmp_path, north, cost, units):
    assert sum(moved(depots(tmp_path, north, f"north,south,2,{cost}").plan()).values()) == units


def test_stock_that_is_about_to_expire_does_not_move(tmp_path):
    rows = (f"{DAY},north,A,5000,{later(5)}", f"{DAY},south,A,0,")
    site = depots(tmp_path, 0, "north,south,2,0")
    assert moved(site.write("stock.csv", "date,location,sku,units,expiry_date", *rows).plan()) == {}


@pytest.mark.parametrize("seed", range(40))
def test_rationing_is_about_as_fair_as_dealing_out_packs_one_by_one(seed):
    draw, count = random.Random(seed), 5
    pack = draw.choice([1, 6])
    wanted, stock, rate = (
        np.array([float(draw.randint(low, high)) for _ in range(count)])
        for low, high in ((0, 12), (0, 30), (1, 9))
    )
    claims = Claims(wanted * pack, np.full(count, float(pack)), np.ones(count, int), stock, rate)
    room = draw.randint(0, 40) * pack
    found = ration(claims, np.zeros(count, int), np.ones(count), np.array([float(room)]))
    dealt = np.zeros(count)
    for _ in range(int(min(room / pack, wanted.sum()))):
        dealt[np.where(dealt < claims.units, (stock + dealt) / rate, np.inf).argmin()] += pack
    assert found.sum() == dealt.sum()
    assert (found <= claims.units).all() and (found % pack == 0).all()
    assert np.abs(found - dealt).max() <= 2 * pack


def dated_centre(root, *lots, settings=""):
    site = network(root, {"dc": 0, "shop": 0}, {"shop": 10}, "shop,dc,2", settings=settings)
    rows = (f"{DAY},dc,A,{units},{later(days)}" for units, days in lots)
    return site.write("stock.csv", "date,location,sku,units,expiry_date", *rows, f"{DAY},shop,A,0,")


@pytest.mark.parametrize("target", TARGETS)
def test_a_centre_sends_no_lot_that_would_expire_on_the_way(tmp_path, target):
    plan = dated_centre(tmp_path, (400, 1), (5, 99), settings=f'target = "{target}"').plan()
    assert (moved(plan), plan.summary["totals"]["waste_units"]) == ({("dc", "shop"): 5}, 400)
    assert "would expire on the way" in plan.table("transfers")["reason"][0]


@pytest.mark.parametrize(("days", "is_named"), [(3, True), (7, False)])
def test_a_lot_that_the_store_cannot_sell_in_time_is_named(tmp_path, days, is_named):
    plan = dated_centre(tmp_path, (60, days), (400, 99)).plan()
    assert ("40 units of A for shop" in plan.warnings) == is_named
    assert ("Send later lots" in plan.warnings) == is_named


def test_a_lane_is_read_under_plain_headers(tmp_path):
    site = network(tmp_path, {"north": 5000, "south": 0}, {"north": 10, "south": 10})
    plan = site.write("lanes.csv", "From,To,Days,Cost", "north,south,2,0.1").plan()
    assert plan.table("transfers")["arrival_date"].to_list() == [str(later(2))]
