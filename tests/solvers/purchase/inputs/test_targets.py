"""The automatic forecast and the targets "cost" and "service", from tables to published files."""

import numpy as np
import pytest
from scipy.stats import poisson

from tests.workspaces import DAY, ago


@pytest.fixture
def noisy(site):
    random = np.random.default_rng(3)
    sales = {sku: random.poisson(rate, 84).tolist() for sku, rate in {"A": 40, "B": 25}.items()}
    site.write(
        "products.csv", "sku,units_per_pallet,truck_group,unit_cost", "A,5,van,2", "B,4,van,3"
    )
    return site.sales(**sales).stock(A=0, B=0).settings('forecast = "auto"\nhorizon = 3')


def test_a_given_figure_without_history_is_ordered_as_a_newsvendor_would(site):
    site.stock(A=0).write("demand.csv", "sku,units", "A,20")
    plan = site.plan("purchase.forecast=given", "purchase.target=cost")
    assert plan.ordered == {"A": poisson.ppf(1 / 1.2, 20)}
    assert "Poisson" in plan.warnings


def test_dearer_shortages_and_higher_service_order_more(noisy):
    for target, setting, low, high in [
        ("cost", "shortage_cost", 0.3, 9),
        ("service", "service_level", 0.8, 0.995),
    ]:
        lean, full = (
            noisy.plan(f"purchase.target={target}", f"purchase.{setting}={value}").summary[
                "totals"
            ]["units"]
            for value in (low, high)
        )
        assert 45 < lean < full < 110


@pytest.mark.parametrize("target", ["cost", "service"])
def test_pallets_trucks_budgets_and_overrides_still_hold(noisy, target):
    plan = noisy.plan(f"purchase.target={target}", "purchase.trucks.van=43")
    assert (plan.ordered["A"] % 5, plan.ordered["B"] % 4) == (0, 0)
    assert 40 <= sum(plan.ordered.values()) <= 43
    assert "the van truck is full" in "".join(plan.table("held_back")["reason"])
    assert "cuts the chance of running out from 100%" in plan.reason("A")
    assert (
        60
        < noisy.plan(f"purchase.target={target}", "purchase.budget=70").summary["totals"]["cost"]
        <= 70
    )
    noisy.write("overrides.csv", "date,sku,pallets", f"{DAY},B,7")
    plan = noisy.plan(f"purchase.target={target}", "purchase.trucks.van=43")
    assert plan.ordered == {"A": 15, "B": 28}


def test_a_day_without_ordering_under_a_cost_target(noisy):
    plan = noisy.plan("purchase.target=cost", "purchase.order_weekdays=sun")
    assert plan.ordered == {}
    assert plan.line("A", "order_units")[2] > 7 * 35


def test_auto_gives_bands_a_backtest_and_the_same_bytes_again(noisy):
    plan = noisy.plan("closed_dates=[2024-05-04]")
    low, mean, high = (plan.line("A", f"demand{end}") for end in ("_low", "", "_high"))
    assert 25 < low[0] < mean[0] < high[0] < 55
    assert (low[1], mean[1], high[1]) == (0, 0, 0)
    assert 0.05 < plan.summary["backtest"]["auto"]["error"] < 0.25
    files = plan.files()
    assert noisy.plan("closed_dates=[2024-05-04]").files() == files


def test_auto_sees_through_stock_outs_and_bulk_sales(site):
    site.sales(A=[5] * 10 + [None] * 20, B=[10] * 28 + [500, 10], C=[None] * 29 + [1]).stock(D=4)
    site.write("stockouts.csv", "date,sku", *(f"{ago(d)},A" for d in range(1, 21)))
    plan = site.plan("purchase.forecast=auto")
    assert [plan.line(sku, "demand") for sku in "ABD"] == [[5], [10], [0]]
    assert "bulk sales: B" in plan.warnings


def test_a_line_left_to_run_out_for_its_holding_cost_is_named(site):
    site.sales(A=10, B=10, C=10).stock(A=0, B=0, C=500)
    site.write("products.csv", "sku,units_per_pallet", "A,500", "B,1", "C,500")
    plan = site.plan("purchase.target=cost")
    assert list(plan.ordered) == ["B"]
    assert "costs more than the sales it saves: A at main;" in plan.warnings


def test_a_line_that_the_service_level_does_without_is_named_and_a_rule_brings_it_back(site):
    site.sales(A=1, B=100).stock(A=0, B=500).write(
        "products.csv", "sku,units_per_pallet", "A,50", "B,1"
    )
    plan = site.plan("purchase.target=service")
    assert plan.ordered == {}
    assert "reach the service level with less stock: A at main;" in plan.warnings
    site.write("rules.csv", "sku,service_level", "A,0.9")
    assert site.plan("purchase.target=service").ordered == {"A": 50}
