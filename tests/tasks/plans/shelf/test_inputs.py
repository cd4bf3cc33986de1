import pytest

from tests.tasks.plans.shelf.shelves import HEADER, plan_shelf, shelf_site
from tests.workspaces import DAY, ago

FROM_SALES = f"{HEADER},current_facings", "A,milk,x,1,,1,1,4", "B,milk,x,1,5,1,1,3"


def selling(site, top=""):
    return shelf_site(site, *FROM_SALES, settings="columns = 1", top=top)


def base_demand(plan):
    return plan.table("facings")["base_demand"].to_list()


def test_todays_facings_are_taken_out_of_sales_and_the_gain_is_shown(site):
    plan = plan_shelf(selling(site).sales(A=[10] * 14 + [30] * 14, B=99))
    assert base_demand(plan) == [10, 5]
    today = 20 + 5 * 3**0.5 + (40 + 15) * 0.18 / 7 - 0.05 * 0.95 * (4 * 8 + 3 * 4)
    totals = plan.summary["totals"]
    assert totals["current_profit"] == pytest.approx(today)
    assert totals["gain"] == pytest.approx(plan.summary["objective"] - today, abs=1e-5)
    assert plan.warnings == ""


def test_without_todays_facings_demand_is_said_to_be_overstated(site):
    shelf_site(site, HEADER, "A,milk,x,1,,1,1", settings="columns = 1")
    plan = plan_shelf(site.sales(A=20))
    assert base_demand(plan) == [20]
    assert "the demand of A is overstated" in plan.warnings
    assert "gain" not in plan.summary["totals"]


def test_a_product_may_have_its_own_supply_level_and_holding_rate(site):
    rows = "A,milk,x,1,10,1,9,0.3,0.5,3", "B,milk,x,1,10,1,1,,,"
    header = f"{HEADER},supply_level,holding_rate,max_facings"
    facings = plan_shelf(shelf_site(site, header, *rows, settings="columns = 1")).table("facings")
    assert facings["facings", "units_per_facing"].rows() == [(3, 3), (4, 8)]
    assert facings["profit"][0] == pytest.approx(9 * facings["demand"][0] - 0.5 * 3 * 3 * 0.95)


def test_closed_days_and_days_out_of_stock_are_not_days_without_demand(site):
    units = [None if back in (2, 5, 10, 12) else 20 for back in range(14, 0, -1)]
    selling(site, top='closed_weekdays = ["sun"]').sales(A=units, B=1)
    site.write("stockouts.csv", "date,sku", f"{ago(2)},A").stock(on=ago(10), A=0, B=9)
    assert base_demand(plan_shelf(site)) == [10, 5]


def test_stores_are_averaged_unless_one_is_named(site):
    stores = {"1,A": 20, "2,A": 40, "3,B": 7}
    rows = (f"{ago(back)},{line},{n}" for back in range(1, 15) for line, n in stores.items())
    selling(site).write("sales.csv", "date,location,sku,units", *rows, f"{ago(200)},4,A,1")
    plan = plan_shelf(site)
    assert base_demand(plan) == [15, 5]
    assert "average store among 1, 2;" in plan.warnings
    assert base_demand(plan_shelf(site, "shelf.location=2")) == [20, 5]
    assert "'9', which has no sales" in site.refusal("shelf.location=9", plan="shelf")


def test_weekly_rows_count_by_open_day_and_only_when_finished(site):
    rows = (f"{ago(back)},A,{120 if back > 4 else 9}" for back in (25, 18, 11, 4))
    selling(site, top='closed_weekdays = ["sun"]').write("sales.csv", "date,sku,units", *rows)
    assert base_demand(plan_shelf(site)) == [10, 5]


def test_days_since_a_products_last_sale_count_against_it(site):
    plan = plan_shelf(selling(site).sales(A=[40] * 7 + [None] * 7, B=1))
    assert base_demand(plan) == [10, 5]


def test_an_old_export_serves_with_a_warning(site):
    plan = plan_shelf(selling(site).sales(until=ago(300), A=20), day=DAY)
    assert base_demand(plan) == [10, 5]
    assert f"sales that end on {ago(301)}" in plan.warnings


def test_a_product_has_its_own_settings(site):
    header = f"{HEADER},must_list,min_facings,space_elasticity"
    rows = "A,milk,x,1,10,0,1,,,1", "B,milk,x,1,35,0,-1,yes,3,"
    facings = plan_shelf(shelf_site(site, header, *rows), "shelf.columns=1").table("facings")
    assert facings["facings"].to_list() == [4, 3]
    assert facings["units_per_facing"].to_list() == [8, 28]
    assert facings["own_demand"].to_list() == pytest.approx([40, 35 * 3**0.5])


@pytest.mark.parametrize(
    ("row", "setting", "words"),
    [
        ("A,milk,x,1,,1,1", "columns=1", "row 2, column base_demand: A: there is no base_demand"),
        ("A,milk,x,1,-1,1,1", "columns=1", "row 2, column base_demand"),
        ("A,milk,x,1,7791234567890,1,1", "columns=1", "row 2, column base_demand"),
        ("A,milk,x,1,5,7791234567890,1", "columns=1", "row 2, column unit_cost"),
        ("A,milk,x,1,5,1,7791234567890", "columns=1", "row 2, column margin"),
        ("A,milk,,1,5,1,1", "columns=1", "row 2, column brand"),
        ("A,milk,x,1,5,1,1", "min_facings=99", "min_facings is 99, above the max_facings of 98"),
        ("A,milk,x,1,5,1,1", "columns=15", "lower columns to 14"),
        ("A,milk,x,1,5,1,1", "shelf_bonus=[0,0.1]", "It has 2 figures, and shelves is 7"),
        ("A,milk,x,1,5,1,1", 'tree=["brand","brand"]', "at most once"),
    ],
)
def test_bad_input_is_refused_by_name(site, row, setting, words):
    assert words in shelf_site(site, HEADER, row).refusal(f"shelf.{setting}", plan="shelf")


def test_doubtful_input_is_warned_of(site):
    header = f"{HEADER},units_per_facing,current_facings"
    rows = "A,milk,x,1 l,5,1,1,,2", "B,Milk,x,1 l,0,1,-1,,", "C,milk,x,1 l,90,1,1,1,2"
    plan = plan_shelf(shelf_site(site, header, *rows), "shelf.columns=1", "shelf.shelves=4")
    for words in (
        "'Milk' and 'milk' count as different segments",
        "no demand for B",
        "margin of B is negative",
        "current_facings is blank for B",
        "C cannot be listed: restocking",
        "set shelf_bonus for the 4 shelves",
    ):
        assert words in plan.warnings
