"""Late suppliers."""

import numpy as np
import polars as pl
import pytest

from solvers.demand.auto import Forecast
from solvers.purchase.supply.lead_times import with_real_lead_times
from solvers.purchase.uncertainty import LeadTimes, Supply, service_curves
from tests.solvers.purchase.cases import TARGETS, later, shop
from tests.workspaces import DAY, ago


def supplied(root, settings="", spread=""):
    site = shop(root, settings=settings, A=10, B=10).stock(A=100, B=200)
    site.write("products.csv", "sku,supplier,lead_time_days", "A,Acme,7", "B,Acme,17")
    return site.write("suppliers.csv", "supplier,lead_time_sd_days", f"Acme,{spread}")


def received(site, *took):
    rows = (f"A,{ago(10 * at + 1 + days)},{ago(10 * at + 1)}" for at, days in enumerate(took))
    return site.write("receipts.csv", "sku,order_date,date", *rows)


def test_a_stated_spread_adds_days_of_cover(tmp_path):
    plan = supplied(tmp_path, spread=2).plan()
    assert plan.ordered == {"A": 63, "B": 63}
    assert "3.3 days more for late deliveries" in plan.reason("A")


def test_enough_receipts_replace_the_stated_lead_times(tmp_path):
    site = supplied(tmp_path)
    assert received(site, 10, 10, 10, 10).plan().ordered == {"A": 30, "B": 30}
    plan = received(site, *[10] * 5).plan()
    assert plan.ordered == {"A": 60, "B": 60}
    assert plan.table("orders")["arrival_date"].to_list() == [str(later(10)), str(later(20))]
    assert "Acme takes 10 days, not 7, over 5 deliveries" in plan.warnings


def test_receipts_show_whether_a_suppliers_orders_overtake_each_other():
    def crosses(*took):
        receipts = pl.DataFrame(
            [(ago(40 - at), ago(40 - at - days)) for at, days in enumerate(took)],
            ["order_date", "date"],
            orient="row",
        )
        line = {"location": pl.lit("main"), "sku": pl.lit("A"), "supplier": pl.lit("Acme")}
        terms = {"lead_time_days": 7, "lead_time_sd_days": 0.0, "has_lead_time": True}
        offers = pl.select(**line, **terms, supplied_by=pl.lit(None, pl.String))
        return with_real_lead_times(offers, receipts.with_columns(**line), DAY)["orders_cross"][0]

    assert crosses(*[4, 10] * 6)
    assert not crosses(*[4] * 6, *[10] * 6)


def test_one_freak_receipt_does_not_set_the_safety_stock(tmp_path):
    assert received(supplied(tmp_path), *[7] * 19, 372).plan().ordered["A"] < 60


@pytest.mark.parametrize("target", TARGETS)
def test_a_learnt_spread_raises_the_order(tmp_path, target):
    site = supplied(tmp_path, f'target = "{target}"\nshortage_cost = 9').stock(A=70, B=200)
    punctual = received(site, *[7] * 8).plan().ordered["A"]
    assert received(site, *[4, 10] * 4).plan().ordered["A"] > punctual + 5


@pytest.mark.parametrize(
    ("every", "spread", "cross"), [(1, 2.0, True), (1, 2.0, False), (7, 3.0, False)]
)
def test_the_fill_rate_is_the_one_asked_when_deliveries_vary(every, spread, cross):
    lines, lead, days, draw = 12, 8, 175, np.random.default_rng(5)
    ones, periods = np.ones(lines), lead + every + 14
    rate = np.full((lines, periods), 20.0)
    forecast = Forecast(rate, rate, 0 * ones, 0 * ones, ones > 0)
    arrival, queue = np.full(lines, lead), draw.integers(-3, 4, lines)
    stock, orders, sold, asked = 200 * ones, [], 0, 0
    for day in range(days):
        if day % every == 0:
            expected = np.zeros((lines, periods))
            for due, comes, units in orders:
                expected[:, max(due - day, 0)] += units * (comes >= day)
            times = LeadTimes(
                lead * ones, spread * ones, np.full(lines, every), np.full(lines, cross), 1
            )
            supply = Supply(
                stock, expected, arrival, arrival + every, ones, arrival // lead, None, times
            )
            took = draw.gamma((lead / spread) ** 2, spread**2 / lead, lines).round()
            if every == 1 and not cross:  # A queue that grows or shrinks by a day at a time.
                queue = (queue + draw.choice([-1, 0, 1], lines)).clip(-3, 3)
                took = lead + queue
            orders.append(
                (day + lead, day + took, service_curves(forecast, supply, 0.95).best_sizes)
            )
        stock = stock + sum(units * (comes == day) for _, comes, units in orders)
        demand = draw.poisson(20, lines)
        if day >= 21:
            sold, asked = sold + np.minimum(stock, demand).sum(), asked + demand.sum()
        stock = (stock - demand).clip(0)
    assert sold / asked == pytest.approx(0.95, abs=0.02)
