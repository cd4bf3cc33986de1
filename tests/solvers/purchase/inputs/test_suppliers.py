"""Suppliers' terms, from the tables to the published files.

The lead time is 7 and A sells ten a day, so the plain order is 130 less the stock, and at most 60.
"""

import pytest

from tasks.plans.purchase import steps
from tests.workspaces import DAY, ago

ITEMS = "sku,supplier,unit_cost"


@pytest.fixture
def site(site, unguarded):
    site.settings("lead_time_days = 7\nhorizon = 7").sales(A=10).stock(A=100)
    return site.write("products.csv", "sku,supplier,unit_cost", "A,S,2")


@pytest.fixture
def outcome(site, monkeypatch):
    """Plan, and return what is handed to the report."""
    seen, write = [], steps.write_files
    monkeypatch.setattr(steps, "write_files", lambda *args: seen.append(args[1]) or write(*args))
    return lambda *settings: site.plan(*settings) and seen[-1]


def by_supplier(plan):
    return dict(plan.table("orders").select("supplier", "units").rows())


@pytest.mark.parametrize(("target", "units"), [("cover", 300), ("service", 250), ("cost", 240)])
def test_a_monthly_order_lasts_until_the_next_arrives(site, target, units):
    header = "supplier,lead_time_days,order_every_days,next_order_date"
    site.stock(A=950).write("suppliers.csv", header, f"S,90,30,{ago(-60)}")
    plan = site.plan(f"purchase.target={target}", "purchase.holding_cost=0.01")
    assert plan.ordered["A"] == pytest.approx(units, abs=0 if target == "cover" else 16)


def test_nothing_is_ordered_off_the_cycle_and_a_closed_day_passes_its_turn(site):
    header = "supplier,order_every_days,next_order_date"
    site.write("suppliers.csv", header, f"S,14,{ago(15)}")
    assert site.plan().ordered == {}
    assert site.plan(f"closed_dates=[{ago(1)}]").ordered == {"A": 150}
    assert (
        "no next_order_date for S" in site.write("suppliers.csv", header, "S,14,").plan().warnings
    )


@pytest.mark.parametrize(("target", "least", "most"), [("cover", 220, 220), ("cost", 160, 170)])
def test_an_order_lasts_through_a_closure(site, target, least, most):
    site.write("supplier_closures.csv", "supplier,start_date,end_date", f"S,{ago(-1)},{ago(-21)}")
    settings = "purchase.lead_time_days=30", "purchase.holding_cost=0.01"
    plan = site.stock(A=350).plan(f"purchase.target={target}", *settings)
    assert least <= plan.ordered["A"] <= most


@pytest.mark.parametrize("horizon", [1, 7, 31])
def test_a_minimum_value_is_reached_only_when_something_is_needed(site, horizon):
    site.write("suppliers.csv", "supplier,min_order_value", "S,500")
    plan = site.plan(f"purchase.horizon={horizon}")
    assert plan.ordered == {"A": 250}
    assert "to reach the minimum order value of 500" in plan.reason("A")
    assert site.stock(A=130).plan(f"purchase.horizon={horizon}").ordered == {}


def test_a_minimum_is_made_up_from_the_lines_needed_soonest(site, outcome):
    site.sales(A=10, B=10, C=10).stock(A=100, B=160, C=900)
    site.write("products.csv", "sku,supplier,unit_cost", "A,S,2", "B,S,2", "C,S,2")
    site.write("suppliers.csv", "supplier,min_order_value", "S,500")
    found = outcome()
    units = dict(found.orders.select("sku", "units").rows())
    assert units == pytest.approx({"A": 155, "B": 95}, abs=20)
    [order] = found.supplier_orders.to_dicts()
    assert (order["value"], order["added_units"]) == (500, 220)
    assert order["added_for"] == "minimum order value"


@pytest.mark.parametrize("target", ["cover", "service", "cost"])
def test_an_order_cost_gives_the_economic_quantity(site, target):
    site.stock(A=70).write("products.csv", "sku,supplier,unit_cost", "A,S,10")
    site.write("suppliers.csv", "supplier,order_cost", "S,100")
    plan = site.plan(f"purchase.target={target}", "purchase.holding_rate=0.25")
    assert plan.ordered["A"] == pytest.approx(540 + 50 * (target == "cover"), abs=15)
    assert "to spread the order cost of 100" in plan.reason("A")


def test_free_freight_is_reached_when_it_pays(site, outcome):
    header = "supplier,order_cost,free_freight_above"
    site.write("suppliers.csv", header, "S,30,400")
    [order] = outcome().supplier_orders.select("value", "order_cost", "added_for", "saved").rows()
    assert order == (400, 0, "free freight", 30)
    site.write("suppliers.csv", header, "S,1,4000")
    assert outcome().supplier_orders["order_cost"].to_list() == [1]


def test_a_price_break_is_for_all_units(site, outcome):
    site.write("supplier_items.csv", f"{ITEMS},from_units", "A,S,5,", "A,S,2,100")
    [row] = outcome().order_lines.select("units", "cost", "added_for", "saved").rows()
    assert row == (100, 200, "price break", 300)
    site.write("supplier_items.csv", f"{ITEMS},from_units", "A,S,5,", "A,S,4.99,2000")
    assert site.plan().ordered == {"A": 30}


@pytest.mark.parametrize(("price", "units"), [(2.4, 280), (1.6, 30)])
def test_it_buys_ahead_of_a_rise_up_to_the_ceiling(site, price, units):
    site.write("supplier_items.csv", f"{ITEMS},valid_from", f"A,S,{price},{ago(-1)}")
    plan = site.plan("purchase.max_cover_days=30")
    assert (plan.ordered, plan.summary["totals"]["cost"]) == ({"A": units}, 2 * units)


@pytest.mark.parametrize("horizon", [1, 7])
def test_the_dear_supplier_brings_only_what_cannot_wait(site, horizon):
    site.write("products.csv", "sku", "A")
    site.write("supplier_items.csv", f"{ITEMS},lead_time_days", "A,far,1,30", "A,near,2,2")
    plan = site.stock(A=60).plan(f"purchase.horizon={horizon}")
    assert (by_supplier(plan), plan.summary["totals"]["cost"]) == ({"far": 10, "near": 20}, 50)
    assert by_supplier(site.stock(A=350).plan(f"purchase.horizon={horizon}")) == {"far": 10}


def test_an_override_names_its_supplier_and_its_units(site):
    site.write("supplier_items.csv", f"{ITEMS},order_multiple", "A,T,3,4")
    site.write("overrides.csv", "date,sku,units,supplier", f"{DAY},A,10,T")
    plan = site.plan()
    assert by_supplier(plan) == {"S": 18, "T": 12}
    assert "10 units of A are rounded up to 12" in plan.warnings
    plan = site.write("overrides.csv", "date,sku,pallets,units", f"{DAY},A,5,7").plan()
    assert by_supplier(plan) == {"S": 5}
    assert "the pallets stand" in plan.warnings


@pytest.mark.parametrize(
    ("packs", "units", "pallets"), [("12,600", 36, 0.06), ("2.5,", 27.5, 11), ("12,", 36, 3)]
)
def test_orders_are_multiples_of_the_pack(site, packs, units, pallets):
    site.write("products.csv", "sku,order_multiple,units_per_pallet", f"A,{packs}")
    row = site.stock(A=104).plan().table("orders").select("units", "pallets").row(0)
    assert row == (units, pallets)
    assert [type(each) for each in row] == [type(units), type(pallets)]


@pytest.mark.parametrize(
    ("truck", "pallets", "limit"),
    [("2400,24,,", 24, "pallet places"), (",24,500,9", 10, "weight"), (",,900,1.2", 12, "volume")],
)
def test_every_limit_of_a_truck_holds(site, truck, pallets, limit):
    header = "sku,units_per_pallet,truck_group,weight_kg,volume_m3"
    site.sales(A=400).stock(A=0).write("products.csv", header, "A,10,van,5,0.01")
    site.write(
        "trucks.csv",
        "truck_group,max_units,max_pallets,max_weight_kg,max_volume_m3",
        f"van,{truck}",
    )
    plan = site.plan()
    assert plan.ordered == {"A": 10 * pallets}
    assert f"the van truck is full ({limit})" in plan.reason("A")


def test_a_truck_is_filled_to_its_minimum_or_not_sent(site):
    site.write("products.csv", "sku,truck_group", "A,van")
    site.write("trucks.csv", "truck_group,max_units,min_fill", "van,500,0.8")
    assert site.plan().ordered == {"A": 400}
    assert site.stock(A=130).plan().ordered == {}
    plan = site.stock(A=100).plan("purchase.max_cover_days=20")
    assert plan.ordered == {}
    assert "min_fill of 80% would pass the max_cover_days of 20" in plan.warnings


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("max_cover_days=10", "min_order_value of 500 at S would pass the max_cover_days of 10"),
        ("budget=400", "min_order_value of 500 at S is more than the budget allows (400)"),
        ("trucks.van=200", "at S is more than the van truck allows (200 units)"),
    ],
)
def test_terms_that_contradict_each_other_are_named(site, setting, words):
    site.write("products.csv", "sku,supplier,unit_cost,truck_group", "A,S,2,van")
    plan = site.write("suppliers.csv", "supplier,min_order_value", "S,500").plan(
        f"purchase.{setting}"
    )
    assert plan.ordered == {}
    assert words in plan.reason("A")
    assert words in plan.warnings


def test_the_margin_is_the_cost_of_a_lost_sale(site):
    settings = "purchase.target=cost", "purchase.shortage_cost=margin", "purchase.holding_rate=0.3"
    assert "no price for A" in site.refusal(*settings)
    site.stock(A=0, B=0).sales(A=10, B=10)
    plan = site.write("products.csv", "sku,unit_cost,price", "A,2,3", "B,2,2").plan(*settings)
    assert plan.ordered == {"A": 10}
    assert "The price of B is not above the unit_cost" in plan.warnings


def test_incomplete_terms_are_refused_or_named(site):
    site.write("suppliers.csv", "supplier,min_order_value", "S,500", "Ss,5")
    assert "supplier 'Ss', so those rows of the suppliers table" in site.plan().warnings
    site.write("products.csv", "sku,supplier,truck_group", "A,S,van")
    site.write("trucks.csv", "truck_group,max_weight_kg", "van,900")
    site.write("supplier_closures.csv", "supplier,start_date,end_date", f"S,{DAY},{ago(1)}")
    refusal = site.refusal()
    assert all(
        words in refusal for words in ("no unit_cost for A", "no weight_kg", "is before the")
    )


def test_a_simulation_orders_by_the_terms(site):
    site.sales(A=[10] * 40).stock(ago(6), A=100).write(
        "suppliers.csv", "supplier,min_order_value", "S,500"
    )
    trace = site.over_span("simulate", ago(6), ago(1)).table("trace")
    assert trace["order_units"].to_list()[:6] == [250, 0, 0, 0, 0, 0]


def test_a_small_monthly_truck_goes_to_the_line_that_runs_out(site):
    site.sales(A=10, B=10).stock(A=60, B=200)
    header = "sku,supplier,units_per_pallet,truck_group"
    site.write("products.csv", header, "A,S,50,g", "B,S,50,g")
    site.write("trucks.csv", "truck_group,max_pallets", "g,6")
    site.write("suppliers.csv", "supplier,order_every_days,next_order_date", f"S,28,{DAY}")
    ordered = site.plan("purchase.period=week", "week_start=fri").ordered
    assert ordered["A"] >= 150 and sum(ordered.values()) == 300


def test_a_dear_supplier_is_not_called_the_cheapest_while_that_one_is_shut(site):
    site.write("supplier_items.csv", ITEMS, "A,D,3")
    site.write("supplier_closures.csv", "supplier,start_date,end_date", f"S,{DAY},{ago(-20)}")
    assert "costs least of those that take an order today" in site.plan().reason("A")


def test_a_line_left_to_run_out_is_warned_of_though_a_slow_supplier_gets_an_order(site):
    site.write("supplier_items.csv", f"{ITEMS},lead_time_days", "A,S,2,30", "A,D,3,2")
    site.stock(A=15).write("suppliers.csv", "supplier,min_order_value", "D,3000")
    plan = site.plan("purchase.target=cost", "purchase.holding_rate=0.25")
    assert set(by_supplier(plan)) == {"S"}
    assert "Needed but not ordered" in plan.warnings and "3,000 at D" in plan.warnings
