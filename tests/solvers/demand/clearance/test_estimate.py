from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from benchmarks.clearance_sale import errors, estimate, tables_of
from deployments.samples.clearance.chain import Chain
from deployments.samples.clearance.given_demand import ChainSize
from deployments.samples.clearance.market import Market, MarketAssumptions
from solvers.demand.clearance.regression.poisson import CountData, Prior, fit_counts
from solvers.demand.clearance.sales_from_stock import expected_sales
from tests.solvers.demand.clearance.shops import TODAY, Estimated, Shops


def with_past_sale(units_at_half_price):
    shops = Shops("OLD", "A").trade("OLD", 50, (140, 84))
    return shops.trade("OLD", units_at_half_price, (84, 70), price=10.0).trade("A", 10)


def test_without_a_past_sale_the_elasticity_is_assumed():
    done = Estimated(Shops("A").trade("A", 10).tables(), price_elasticity=-1.5)
    assert (done.units(), done.units(10)) == approx((140, 70 * 2**1.5), rel=1e-3)
    assert "elasticity is assumed to be -1.5" in done.warnings
    assert done.about("source") == "assumed"


def test_a_past_sale_gives_the_elasticity():
    done = Estimated(with_past_sale(400).tables())
    assert done.about("low") < -3 < done.about("high")
    assert done.about("elasticity") == approx(-3, abs=0.05)
    assert (done.units(10), done.about("source")) == (approx(560, rel=0.03), "own sales")


def test_demand_never_rises_with_price():
    done = Estimated(with_past_sale(20).tables())
    assert done.units(10) > done.units(16)
    assert "did not lift the sales" in done.warnings


def test_a_promotion_is_neither_regular_demand_nor_a_sale():
    shops = Shops("A").trade("A", 10, (56, 21)).trade("A", 90, (21, 14), price=10.0)
    done = Estimated(shops.trade("A", 10, (14, 0)).tables())
    assert (done.units(), done.about("source")) == (approx(140, rel=0.01), "assumed")


def test_the_latest_week_of_this_sale_outweighs_past_ones():
    shops = (
        Shops("OLD", *"ABCD").trade("OLD", 500, (140, 84)).trade("OLD", 1000, (84, 70), price=10.0)
    )
    for sku in "ABCD":
        shops.trade(sku, 100, (56, 7)).trade(sku, 800, (7, 0), price=10.0)
    past, latest = (Estimated(shops.tables(), -7, latest_week_weight=w) for w in (0, 0.8))
    assert past.about("elasticity") == approx(-1, abs=0.05)
    assert latest.about("elasticity") == approx(0.2 * -1 + 0.8 * -3, abs=0.2)


def test_a_broken_assortment_is_told_from_the_price():
    shops = Shops("A", *"BCDE").trade("A", 10)
    for sku, held in zip("BCDE", (1000, 1000, 0.5, 0.25), strict=True):
        for store in ("S1", "S2"):
            shops.trade(sku, 50, (140, 84), store)
            shops.trade(sku, 200 * min(held, 1) ** 0.5, (84, 70), store, 10.0)
    tables = shops.tables()
    in_sale = pl.col("date") >= TODAY - timedelta(84)
    thin = pl.col("sku").replace_strict({"D": 0.5, "E": 0.25}, default=1000.0)
    history = tables["stock_history"].with_columns(
        units=pl.when(in_sale).then(thin).otherwise(1000)
    )
    done = Estimated(tables | {"stock_history": history})
    assert (done.about("elasticity"), done.about("broken_assortment")) == approx(
        (-2, 0.5), abs=0.05
    )


def test_days_without_stock_do_not_count():
    shops = Shops("A").trade("A", 10, store="S2")
    shops.trade("A", 30, stock=lambda ago: 0 if ago % 3 == 1 or 20 < ago < 30 else 1000)
    assert Estimated(shops.tables()).units() == approx(14 * 40, rel=0.01)


def test_days_without_a_key_size_do_not_count():
    shops = Shops("A-K", "A-S").trade("A-K", 5, store="S2").trade("A-S", 5, store="S2")
    shops.trade("A-K", 10, stock=lambda ago: 1000 * (ago > 20)).trade(
        "A-S", lambda ago: 10 * (ago > 20)
    )
    assert Estimated(shops.tables()).units() == approx(14 * 30, rel=0.01)


def test_weekly_stock_shows_a_sell_out_between_snapshots():
    shops = Shops("A").trade("A", 5, store="S2")
    tables = shops.trade("A", 4, stock=lambda ago: max(18 - 4 * (-ago % 7), 0)).tables()
    tables["stock_history"] = tables["stock_history"].filter(pl.col("date").dt.weekday() == 1)
    assert Estimated(tables).units() == approx(14 * 9, rel=0.05)


def test_days_without_a_snapshot_or_any_sales_row_are_unknown():
    tables = Shops("A").trade("A", lambda ago: 1 if 25 < ago < 35 else 10).tables()
    gap = pl.col("date").is_between(TODAY - timedelta(42), TODAY - timedelta(22))
    tables["stock_history"] = tables["stock_history"].filter(~gap)
    tables["sales"] = tables["sales"].filter(pl.col("date") != TODAY - timedelta(3))
    assert Estimated(tables).units() == approx(140, rel=0.01)


def test_with_only_todays_stock_a_store_that_ran_out_stops_counting():
    shops = Shops("A").trade("A", 10).trade("A", 10, store="S2", stock=lambda ago: 99 * (ago > 30))
    tables = shops.tables()
    done = Estimated(tables | {"stock_history": tables["stock"]})
    assert done.units() == approx(280, rel=0.01)
    assert "too little stock history" in done.warnings


def test_weekdays_and_the_length_of_a_period():
    tables = Shops("A").trade("A", lambda ago: 40 if ago % 7 == 2 else 10).tables()
    done = Estimated(tables, days_to_sale=5, period_days=1)
    assert (done.units(), done.units(10)) == approx((50, 160), rel=0.01)


def test_a_country_without_sales_and_a_new_reference_borrow():
    shops = Shops("A", "B").trade("A", 10).trade("B", 0, (0, 0))
    done = Estimated(shops.trade("A", 0, store="F1").tables())
    assert (done.units(), done.units(country="France")) == approx((280, 140), rel=0.05)
    assert "borrowed from the chain's other stores: France G." in done.warnings
    assert "how many were bought: B." in done.warnings


def test_a_discount_never_tried_is_named():
    shops = Shops("OLD", "A").trade("OLD", 50, (140, 84)).trade("OLD", 80, (84, 70), price=16.0)
    assert (
        "extrapolated: Spain G from 10.0 down" in Estimated(shops.trade("A", 10).tables()).warnings
    )


@pytest.mark.parametrize("days", [1, 2, 9])
@pytest.mark.parametrize("price", [None, 0.0, 10.0, 20.0])
def test_scraps_of_history_give_numbers(days, price):
    done = Estimated(Shops("A", "B").trade("A", 1, (days, 0), price=price).tables())
    units = done.demand["units"]
    assert units.is_finite().all() and units.null_count() == 0 and done.units(10) > 0


def test_only_returns_give_no_demand_and_say_so():
    done = Estimated(Shops("A").trade("A", -1).tables())
    assert (done.units(10), "all demand is taken as none" in done.warnings) == (0, True)


def test_a_simulated_chain_in_any_row_order():
    size = ChainSize(countries=2, groups=2, clusters=2, references=10, stores=24, prices=6)
    chain = Chain(Market(size, MarketAssumptions(), 0), TODAY, 14, 7)
    tables = tables_of(chain)
    demand = estimate(chain, tables).demand
    elasticity, units = errors(chain, demand)
    assert elasticity.abs().mean() < 0.2 and units.mean() < 0.1
    shuffled = {
        name: rows.sample(fraction=1, shuffle=True, seed=1) for name, rows in tables.items()
    }
    assert estimate(chain, shuffled).demand.equals(demand)


def test_a_segment_without_sales_takes_its_groups_coefficient():
    x = np.tile([0.0, 1.0], 100)
    segment = np.repeat([0, 2], 100)
    sold = 100 * np.exp(np.where(segment, -0.5, 0.5) * x)
    counts = CountData(sold, np.full(200, 100.0), x[None], segment)
    fit = fit_counts(counts, np.array([0, 0, 1]), Prior(np.zeros(1), np.array([[1], [1], [0.1]])))
    assert fit.coefficients[:, 0] == approx([0.5, 0.5, -0.5], abs=0.01)
    assert fit.standard_errors[1, 0] == approx(0.1 * 2**0.5, rel=0.02)


def test_expected_sales_match_numerical_integration():
    exact = stats.gamma(4 / 1.4, scale=1.4).expect(lambda units: min(units, 3))
    assert expected_sales(np.array([3.0]), np.array([4.0]), 0.1) == approx([exact], rel=1e-5)
