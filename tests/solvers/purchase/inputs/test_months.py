"""Sales by month."""

from datetime import date, timedelta

import numpy as np
import pytest

from solvers.demand.months import month_after, month_starts
from tests.solvers.purchase.cases import later, shop
from tests.workspaces import ago


def monthly(root, *more, months=12, settings="", spelt="%Y-%m"):
    """A sells ten a day, up to the end of April."""
    starts = month_starts(date(2020, 5, 1), 48)[-months:]
    rows = (f"{day:{spelt}},A,{10 * (month_after(day) - day).days}" for day in starts)
    return shop(root, settings=settings).write("sales.csv", "date,sku,units", *rows, *more)


@pytest.mark.parametrize("method", ["auto", "recent-average"])
@pytest.mark.parametrize("months", [1, 30])
def test_months_are_planned_by_day_or_week(tmp_path, method, months):
    site = monthly(tmp_path, months=months, settings=f'forecast = "{method}"')
    plan = site.plan()
    assert (plan.line("A", "demand"), plan.ordered) == (pytest.approx([10] * 8), {"A": 30})
    assert ("only one month" in plan.warnings) == (months == 1)
    weekly = site.plan("purchase.period=week", "week_start=fri")
    assert weekly.line("A", "demand") == pytest.approx([70, 70])


def test_rows_may_be_dated_by_the_last_of_the_month(tmp_path):
    rows = "2024-02-29,A,290", "2024-03-31,A,310", "2024-04-30,A,300"
    assert shop(tmp_path).write("sales.csv", "date,sku,units", *rows).plan().ordered == {"A": 30}


def test_a_month_is_spread_over_its_open_days(tmp_path):
    site = shop(tmp_path).write("sales.csv", "date,sku,units", "2024-03,A,260", "2024-04,A,260")
    demand = site.plan('closed_weekdays=["sun"]').line("A", "demand")
    assert demand[:4] == pytest.approx([10, 10, 0, 10])


def test_a_month_that_is_not_over_is_left_out(tmp_path):
    plan = monthly(tmp_path, "2024-05,A,20").plan()
    assert plan.ordered == {"A": 30}
    assert "May 2024 are not used until it is over" in plan.warnings


def test_days_out_of_stock_do_not_count(tmp_path):
    site = shop(tmp_path).write("sales.csv", "date,sku,units", "2024-03,A,310", "2024-04,A,200")
    site.write("stockouts.csv", "date,sku", *(f"{ago(days)},A" for days in range(5, 15)))
    assert site.plan().ordered == {"A": 30}


@pytest.mark.parametrize("step", [1, 7])
def test_months_before_days_or_weeks_are_spread(tmp_path, step):
    site = monthly(tmp_path, spelt="%Y-%m-%d")
    first = date(2024, 5, 1)
    rows = (f"{first + timedelta(at)},A,{10 * step}" for at in range(0, 21, step))
    site.write("sales-may.csv", "date,sku,units", *rows).stock(on=later(19), A=0)
    period = "week" if step > 1 else "day"
    plan = site.plan("purchase.forecast=auto", f"purchase.period={period}", day=later(19))
    assert plan.line("A", "demand")[0] == pytest.approx(10 * step)
    assert "are by month, and the rest are not" in plan.warnings


def test_a_promotion_lifts_its_own_days_of_the_month(tmp_path):
    site = monthly(tmp_path)
    site.write("promotions.csv", "sku,start_date,end_date,uplift", f"A,{ago(2)},{later(1)},3")
    assert site.plan().line("A", "demand")[:4] == pytest.approx([30, 30, 10, 10])


def test_later_nights_and_a_simulation_go_on_from_the_same_months(tmp_path):
    site = monthly(tmp_path)
    site.plan()
    assert site.stock(on=later(20), A=100).plan(day=later(20)).ordered == {"A": 30}
    trace = site.over_span("simulate", date(2024, 3, 28), date(2024, 4, 3)).table("trace")
    assert trace["demand"].to_list() == trace["sold"].to_list() == [10] * 7


def test_each_slow_mover_is_stocked_with_the_scope_line(tmp_path):
    sold = np.random.default_rng(0).poisson(0.4, (20, 36))
    starts = month_starts(date(2021, 5, 1), 36)
    rows = (f"{starts[at]},S{line},{units}" for (line, at), units in np.ndenumerate(sold))
    fast = (f"{day},A,9000" for day in starts)
    site = shop(tmp_path, stock=0, settings='forecast = "auto"\ntarget = "service"')
    site.write("sales.csv", "date,sku,units", *rows, *fast)
    assert len(site.plan().ordered) < 5
    ordered = site.plan("purchase.service_scope=line", "purchase.sell_within_days=0").ordered
    assert {ordered.get(f"S{line}") for line in range(20)} == {1}
