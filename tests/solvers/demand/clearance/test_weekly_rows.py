"""Sales by week must give the demand that sales by day do: here 10 a day, for 14 days."""

from datetime import timedelta

import polars as pl
import pytest
from pytest import approx

from tests.solvers.demand.clearance.shops import Estimated, Shops

MONDAY, THURSDAY = 1, 4


def by_week(shops, starts=MONDAY, counted=None):
    tables, shift = shops.tables(), timedelta(starts - 1)
    week = (pl.col("date") - shift).dt.truncate("1w") + shift
    sales = tables["sales"].group_by(week, "location", "sku", "price").agg(pl.sum("units"))
    stock = tables["stock_history"]
    if counted:
        stock = stock.filter(pl.col("date").dt.weekday() == counted)
    return Estimated(tables | {"sales": sales, "stock_history": stock})


@pytest.mark.parametrize("starts", [MONDAY, THURSDAY])
@pytest.mark.parametrize("days", [24, 56])
def test_a_history_may_begin_in_mid_week(starts, days):
    done = by_week(Shops("A").trade("A", 10, (days, 0)), starts)
    assert done.units() == approx(140, rel=0.01) and "mid-week" not in done.warnings


@pytest.mark.parametrize("starts", [MONDAY, THURSDAY])
def test_what_sold_without_a_key_size_is_not_put_on_the_days_with_it(starts):
    shops = Shops("A-K", "A-M").trade("A-M", 5)
    shops.trade("A-K", 5, stock=lambda ago: 0 if ago % 7 in (1, 2) else 99)
    assert by_week(shops, starts).units() == approx(140, rel=0.01)


def test_a_sell_out_between_daily_snapshots_counts_for_part_of_its_day():
    shops = Shops("A").trade("A", 10, stock=lambda ago: max(45 - 10 * (-ago % 7), 0))
    assert by_week(shops).units() == approx(140, rel=0.02)


def test_sales_from_a_delivery_after_the_snapshot_are_left_out():
    shops = Shops("A").trade("A", 10, store="S2")
    shops.trade("A", 10, stock=lambda ago: 0 if ago in (14, 28, 42) else 999)
    assert by_week(shops, counted=MONDAY).units() == approx(280, rel=0.01)


def test_stock_counted_in_mid_week_gets_a_warning():
    done = by_week(Shops("A").trade("A", 10), THURSDAY, counted=MONDAY)
    assert done.units() == approx(140, rel=0.01) and "counted in mid-week" in done.warnings
