"""The estimate in mid-period, with prices missing or in doubt, and under blocks."""

import polars as pl
import pytest
from pytest import approx

from tests.solvers.demand.clearance.shops import Estimated, Shops, frame


@pytest.mark.parametrize("days_in", [3, 10, 17, 24])
def test_a_run_deep_into_a_long_period_forecasts_all_its_days(days_in):
    shops = Shops("A").trade("A", 10, (84, days_in)).trade("A", 40, (days_in, 0), price=10.0)
    done = Estimated(shops.tables(), -days_in, period_days=28)
    assert done.units(10) == approx(28 * 40, rel=0.1)


@pytest.mark.parametrize("price_before", [None, 20.0])
def test_a_markdown_without_prices_is_not_counted_twice(price_before):
    shops = Shops("A").trade("A", 10, (70, 14), price=price_before)
    done = Estimated(shops.trade("A", 40, (14, 0), price=None).tables(), -14)
    assert done.units(10) == approx(7 * 40, rel=0.01)
    assert "sales without prices in these countries" in done.warnings


@pytest.mark.parametrize(("price", "doubted"), [(16.53, True), (20.0, False)])
def test_prices_that_never_reach_the_regular_one_are_doubted(price, doubted):
    done = Estimated(Shops("A").trade("A", 10, price=price).tables())
    assert ("tax and currency: Spain G N." in done.warnings) == doubted


@pytest.mark.parametrize(
    ("blocks", "references"),
    [
        ([("S1", "B")], 2),
        ([("S1", "B"), ("S2", "B")], 1),
        ([("S1", "B"), ("S2", None)], 1),
        ([("Spain", "B"), ("S1", "B")], 1),
        ([("Spain", None)], 1),
        ([("Spain", "A"), ("France", "B")], 2),
    ],
)
def test_a_reference_that_cannot_reach_a_country_adds_no_demand_there(blocks, references):
    tables = Shops("A", "B").trade("A", 10).trade("B", 0, (0, 0), store="DC").tables()
    rows = frame("location reference", *blocks).cast(pl.String)
    assert Estimated(tables | {"blocks": rows}).units() == approx(140 * references, rel=0.05)


@pytest.mark.parametrize("days_in", [1, 4, 8, 13])
def test_a_run_in_mid_period_is_not_misled_by_a_week_of_two_prices(days_in):
    shops = Shops("A").trade("A", 10, (84, days_in)).trade("A", 40, (days_in, 0), price=10.0)
    done = Estimated(shops.tables(), -days_in)
    assert done.units(10) == approx(7 * 40, rel=0.03)
