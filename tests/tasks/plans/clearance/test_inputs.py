"""The shared rules for extracts, as the clearance plan meets them."""

from datetime import date

import pytest

from tests.tasks.plans.clearance.sites import EXTRACTS, LEGS, Chain, legs

ORDERS = "location,sku,units,due_date"


@pytest.fixture
def chain(tmp_path):
    return Chain(tmp_path)


def test_a_cross_check_names_the_file_row_and_column(chain):
    refusal = chain.change(locations="+J5,store,,A1").refusal()
    assert "locations.csv, row 9, column country: The store J5 has no country." in refusal


def test_a_selling_store_without_stock_rows_is_refused_until_it_is_closed(chain):
    chain.change(stock=EXTRACTS["stock"].removesuffix(" J4,R1,0"))
    assert "'J4' has sales and no stock rows" in chain.refusal()
    plan = chain.add_column("locations", "closed", {"J4": "yes"}).plan()
    assert legs(plan) == {"A1 A2": 3, "A1 J1": 1, "A2 J3": 3, "W1 J1": 1, "W1 J2": 1}


def test_what_a_closed_store_holds_or_awaits_is_left_out_with_a_warning(chain):
    chain.change(stock="+J4,R1,5", open_orders=f"{ORDERS} J4,R1,2,2024-06-03")
    plan = chain.add_column("locations", "closed", {"J4": "yes"}).plan()
    assert plan.summary["objective"] == 73.8855
    assert "Closed locations hold 5 units, which the plan leaves out: J4." in plan.warnings
    assert "so their open orders are left out: J4." in plan.warnings


def test_a_new_store_can_be_like_the_closed_one_that_it_replaces(chain):
    chain.change(locations="+J5,store,M2,A2,L2,J4").add_column("locations", "closed", {"J4": "yes"})
    assert legs(chain.plan())["A2 J5"] == 1


def test_a_closed_dc_serves_no_country(chain):
    refusal = chain.add_column("locations", "closed", {"A2": "yes"}).refusal()
    assert "row 7, column dc: The distribution centre A2 is closed." in refusal


@pytest.mark.parametrize(("due", "late"), [("2024-06-15", False), ("2024-06-16", True)])
def test_open_orders_count_as_stock_where_they_are_due(chain, due, late):
    plan = chain.change(open_orders=f"{ORDERS} J3,R1,2,{due}").plan()
    assert plan.table("country_shipments")["stock", "units"].rows() == [(2, 1), (2, 1)]
    assert ("due after the clearance starts" in plan.warnings) == late


def test_older_stock_is_rolled_forward_by_the_sales_since(chain):
    rows = (f"2024-05-31,{row}" for row in [*EXTRACTS["stock"].split()[1:], "J3,R1,3"])
    plan = chain.change(stock=" ".join(["date,location,sku,units", *rows])).plan()
    assert plan.table("country_shipments")["stock"].to_list() == [2, 2]


def test_a_start_in_the_past_is_warned_of(chain):
    assert (
        "Period 1 of the clearance began on 2024-06-15"
        in chain.plan(day=date(2024, 6, 16)).warnings
    )


def test_sales_may_be_in_hectolitres(chain):
    chain.change(sales=EXTRACTS["sales"].replace("units", "hectolitres"))
    assert legs(chain.add_column("products", "hl_per_unit", {"R1": "1"}).plan()) == LEGS


@pytest.mark.parametrize(
    ("table", "column", "stopped", "spared"),
    [
        ("products", "units_per_pallet", "purchase", "clearance"),
        ("locations", "capacity_pallets", "purchase", "clearance"),
        ("products", "key_size", "clearance", "purchase"),
        ("sales", "price", "clearance", "purchase"),
    ],
)
def test_two_plans_share_files_and_a_bad_value_stops_only_its_reader(
    chain, table, column, stopped, spared
):
    chain.add_column(table, column, {"": "lots"})
    assert chain.plan(plan=spared).summary["plan"] == spared
    assert f"column {column}" in chain.refusal(plan=stopped)


def test_a_rate_with_many_decimals_costs_just_that(chain):
    demand = "country,group,cluster,season,price,units M1,G,N,regular,,30002"
    chain.change(stock="+A1,R1,60000", clearance_demand=f"{demand} M2,G,N,regular,,0")
    totals = chain.plan(f"clearance.dc_shipping_rate={1 / 60}").summary["totals"]
    assert totals["transport_cost"] == pytest.approx(17.95 * (30000 / 60 + 2 * 0.01), abs=1e-6)


def test_a_warehouse_whose_stores_are_all_blocked_is_warned_of(chain):
    assert "Warehouses keep 2 units" in chain.change(blocks="location M1").plan().warnings


def test_a_salvage_price_above_the_regular_one_is_warned_of(chain):
    plan = chain.change(groups="group,salvage_price G,100").plan()
    assert "salvage price is above the regular price" in plan.warnings
    assert plan.summary["objective"] == 800


def test_a_start_at_the_end_of_the_calendar_is_refused(chain):
    assert "start" in chain.refusal("clearance.start=9999-12-30")
