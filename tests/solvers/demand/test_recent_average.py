from datetime import date, timedelta

import polars as pl
import pytest

from solvers.demand.recent_average import abc_classes
from tests.workspaces import DAY, ago

MONDAY = date(2024, 5, 6)


@pytest.fixture
def site(site):
    return site.stock(A=0)


def demand(plan, sku="A", location="main"):
    return plan.line(sku, "demand", location)[0]


@pytest.mark.parametrize(("abc", "older", "expected"), [("A", 30, 20), ("A", 2, 10), ("b", 30, 10)])
def test_class_a_takes_the_larger_of_two_means(site, abc, older, expected):
    site.sales(A=[older] * 7 + [10] * 7).write("products.csv", "sku,abc", f"A,{abc}")
    assert demand(site.plan()) == expected


def test_classes_follow_volume():
    sales = pl.DataFrame({"sku": list("vwxyz"), "units": [60.0, 20, 10, 6, 4]})
    assert abc_classes(sales)["abc"].to_list() == list("AABBC")


def test_days_out_of_stock_are_skipped(site):
    site.sales(A=[5] * 10 + [None] * 20, B=[1] * 30)
    site.write("stockouts.csv", "date,sku", *(f"{ago(d)},A" for d in range(1, 21)))
    assert demand(site.plan()) == 5


def test_an_empty_shelf_in_a_snapshot_is_a_stock_out(site):
    site.sales(A=[5] * 10 + [None] * 4, B=1)
    rows = (f"{ago(d)},{line}" for d in range(5) for line in ("A,0", "B,9"))
    assert demand(site.write("stock.csv", "date,sku,units", *rows).plan()) == 5


def test_a_covered_day_without_a_row_is_a_zero(site):
    assert demand(site.sales(A=[7] + [None] * 6, B=1).plan()) == 1


def test_the_window_starts_at_the_first_sale(site):
    assert demand(site.sales(A=[0] * 11 + [6, 0, 6], B=1).plan()) == 4


def test_days_after_the_extract_stops_are_not_zeros(site):
    plan = site.sales(A=10, until=ago(3)).plan()
    assert demand(plan) == 10
    assert f"no sales rows for {ago(3)} to {ago(1)}" in plan.warnings


def test_one_locations_hole_is_missing_data_but_slow_trade_is_not(site):
    rows = [f"{ago(d)},busy,A,10" for d in range(1, 29)]
    rows += [f"{ago(d)},cut,A,10" for d in range(5, 29)]
    rows += [f"{ago(d)},slow,A,7" for d in (3, 9, 11, 19, 22, 28)]
    site.write("sales.csv", "date,location,sku,units", *rows)
    site.write("stock.csv", "location,sku,units", "busy,A,0", "cut,A,0", "slow,A,0")
    plan = site.write("products.csv", "sku,abc", "A,B").plan()
    assert (demand(plan, location="cut"), demand(plan, location="slow")) == (10, 1)
    assert "location cut" in plan.warnings
    assert "slow" not in plan.warnings


def test_closed_days_are_left_out(site):
    site.sales(A=[None if ago(d).weekday() == 6 else 12 for d in range(28, 0, -1)])
    assert 'closed_weekdays = ["sun"]' in site.plan().warnings
    plan = site.plan("closed_weekdays=sun", "purchase.horizon=4")
    assert (plan.line("A", "demand"), plan.warnings) == ([12, 12, 0, 12], "")


def test_returns_are_netted_and_demand_is_never_negative(site):
    plan = site.sales(A=[10] * 6 + [-25], B=[1, -50]).plan()
    assert (demand(plan), demand(plan, "B")) == (5, 0)


def test_a_bulk_sale_counts_as_a_usual_day(site):
    plan = site.sales(A=[10] * 12 + [500, 10], B=[1, 1, 1, 1, 46]).plan()
    assert (demand(plan), demand(plan, "B")) == (10, 10)
    assert f"A at main on {ago(2)} (500 against a usual 10)" in plan.warnings


def test_no_sales_or_a_single_one(site):
    assert site.sales(B=[2]).plan().ordered == {"B": 12}


def test_hectolitres_become_units(site):
    site.write("sales.csv", "date,sku,hectolitres", f"{ago(1)},A,1.2")
    assert "hl_per_unit" in site.refusal()
    assert site.write("products.csv", "sku,hl_per_unit", "A,0.12").plan().ordered == {"A": 60}


def test_sales_that_ended_long_ago_are_refused(site):
    assert "last sales" in site.sales(A=10, until=ago(100)).refusal()


def weekly(site, *units):
    rows = (f"{MONDAY - timedelta(7 * week)},A,{n}" for week, n in enumerate(reversed(units), 1))
    return site.write("sales.csv", "date,sku,units", *rows).stock(MONDAY, A=0)


def test_weekly_rows(site):
    weekly(site, 5, 90, 50).settings('period = "week"\ncover_days = 7')
    assert site.plan(day=MONDAY).ordered == {"A": 140}
    assert f"--date {MONDAY}" in site.refusal(day=MONDAY + timedelta(1))
    assert "a week apart" in site.refusal("purchase.period=day", day=MONDAY)


def test_daily_rows_are_summed_into_weeks_allowing_for_days_out_of_stock(site):
    site.sales(A=[10] * 12 + [None, 10], B=1).write("stockouts.csv", "date,sku", f"{ago(2)},A")
    assert demand(site.plan("purchase.period=week", "week_start=fri")) == 70


def test_given_demand_needs_no_sales(site):
    site.write("demand.csv", "sku,units,date", "A,10,", f"A,40,{ago(-2)}")
    assert site.plan("purchase.forecast=given").ordered == {"A": 90}


def test_given_demand_overrides_only_its_own_lines_and_dates(site):
    site.sales(A=10, B=10, C=10).write("demand.csv", "sku,units,date", "A,1,", f"B,30,{DAY}")
    assert site.plan().ordered == {"A": 6, "B": 80, "C": 60}
    warnings = site.plan("purchase.forecast=given").warnings
    assert "no figure for C" in warnings
    assert "lacks some periods up to 2024-05-08 for B" in warnings


@pytest.mark.parametrize("period", ["day", "week"])
def test_a_stray_date_among_weekly_rows_is_refused(site, period):
    rows = [f"{MONDAY - timedelta(7 * week)},{sku},70" for week in range(1, 9) for sku in "AB"]
    site.write("sales.csv", "date,sku,units", *rows, "2024-04-17,B,-1").stock(MONDAY, A=0)
    refusal = site.refusal(f"purchase.period={period}", day=MONDAY)
    assert "a week apart, on Mondays, except those of 2024-04-17" in refusal


def test_weeks_that_are_mostly_missing_are_refused_until_their_days_are_closed(site):
    site.sales(until=MONDAY, A=[10, None, 10, None, 10, None, None] * 3).stock(MONDAY, A=0)
    assert "closed_weekdays" in site.refusal("purchase.period=week", day=MONDAY)
    site.settings('period = "week"', top='closed_weekdays = ["tue", "thu", "sat", "sun"]')
    assert site.plan(day=MONDAY).line("A", "demand") == [30]


@pytest.mark.parametrize("forecast", ["recent-average", "auto"])
def test_the_years_after_a_stray_early_row_are_not_days_without_sales(site, forecast):
    site.sales(A=[10] * 5).stock(A=0).write("sales old.csv", "date,sku,units", "1995-01-01,A,10")
    plan = site.plan(f"purchase.forecast={forecast}")
    assert plan.line("A", "demand") == [10]
    assert not plan.warnings
