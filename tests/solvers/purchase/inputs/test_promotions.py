"""Promotions, from the table to the published plan."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.solvers.purchase.cases import later, shop
from tests.workspaces import DAY, ago

METHODS = ["auto", "recent-average"]
HEADER = "sku,start_date,end_date,uplift,announced"


def promoted(root, method, *rows, weeks=(3, 7), **others):
    """A sells ten a day, and thirty in the listed weeks, which count back from the last."""
    sold = [30 if (83 - at) // 7 + 1 in weeks else 10 for at in range(84)]
    site = shop(root, settings=f'forecast = "{method}"', A=sold, **others)
    past = (f"A,{ago(7 * week)},{ago(7 * week - 6)},," for week in weeks)
    return site.write("promotions.csv", HEADER, *past, *rows)


@pytest.mark.parametrize("method", METHODS)
def test_a_planned_promotion_lifts_its_own_days(tmp_path, method):
    plan = promoted(tmp_path, method, f"A,{later(2)},{later(4)},,").plan()
    assert plan.line("A", "baseline") == pytest.approx([10] * 8, rel=0.03)
    assert plan.line("A", "lift") == pytest.approx([0, 0, 20, 20, 20, 0, 0, 0], rel=0.06)
    assert plan.ordered["A"] == pytest.approx(60, abs=2)
    assert "promotion" not in plan.warnings


@pytest.mark.parametrize("method", METHODS)
def test_a_large_last_week_is_forgotten_if_listed_and_else_flagged(tmp_path, method):
    site = shop(tmp_path, settings=f'forecast = "{method}"', A=[10] * 77 + [40] * 7)
    assert "far more than usual" in site.plan().warnings
    plan = site.write("promotions.csv", HEADER, f"A,{ago(7)},{ago(1)},,").plan()
    assert plan.line("A", "demand") == pytest.approx([10] * 8, rel=0.02)
    assert "far more than usual" not in plan.warnings


@pytest.mark.parametrize("method", METHODS)
def test_an_uplift_overrides_and_a_product_never_promoted_borrows(tmp_path, method):
    rows = f"A,{DAY},{later(30)},1.5,", f"B,{DAY},{later(30)},,"
    plan = promoted(tmp_path, method, *rows, B=[4] * 84).plan()
    assert plan.line("A", "demand")[0] == pytest.approx(15, rel=0.03)
    assert plan.line("B", "demand")[0] == pytest.approx(12, rel=0.1)


def test_a_promotion_with_nothing_to_learn_from_is_named(tmp_path):
    plan = promoted(tmp_path, "auto", f"A,{DAY},{later(3)},,", weeks=()).plan()
    assert plan.line("A", "demand")[0] == pytest.approx(10)
    assert "do not raise the forecast, because the sales show no past" in plan.warnings


def test_a_promotion_in_part_of_a_week_lifts_that_part(tmp_path):
    site = promoted(tmp_path, "auto", f"A,{later(7)},{later(8)},,")
    plan = site.plan("purchase.period=week", "week_start=fri")
    assert plan.line("A", "demand") == pytest.approx([70, 110], rel=0.04)


def test_a_deeper_discount_lifts_more(tmp_path):
    prices = np.repeat([10, 8, 10, 10, 5, 10, 7, 10, 10, 6, 10, 10], 7)
    rows = (f"{ago(84 - at)},A,{2000 // p**2},{p}" for at, p in enumerate(prices))
    site = shop(tmp_path).write("sales.csv", "date,sku,units,price", *rows, f"{ago(90)},B,1,n/a")
    past = (f"A,{ago(84 - at)},{ago(78 - at)}," for at in range(0, 84, 7) if prices[at] < 10)
    coming = f"A,{DAY},{DAY},9", f"A,{later(1)},{later(1)},5"
    plan = site.write("promotions.csv", "sku,start_date,end_date,price", *past, *coming).plan()
    assert plan.line("A", "demand")[:3] == pytest.approx([25, 80, 20], rel=0.12)


def test_the_order_allows_for_what_is_left_after_a_promotion(tmp_path):
    sold = np.random.default_rng(0).gamma(6, 10, 40).round().tolist()
    site = shop(tmp_path, stock=0, lead=0, settings='target = "cost"', A=sold)

    def order(days):
        site.write("promotions.csv", HEADER, f"A,{DAY},{later(days - 1)},20,")
        return site.plan("safeguards=warn").ordered["A"]

    assert order(days=1) < 0.995 * order(days=2)


def test_past_dates_know_a_promotion_only_once_it_is_announced(tmp_path):
    site = shop(tmp_path, lead=0, A=[10] * 30).stock(on=ago(3), A=0)
    site.write("promotions.csv", HEADER, f"A,{ago(3)},{later(9)},3,{ago(1)}")
    trace = site.over_span("simulate", ago(3), ago(1)).table("trace")
    assert trace["order_units"].to_list() == [60, 10, 130]
    assert site.plan(day=ago(3)).line("A", "demand") == [10]


def test_successors_kits_and_likes_keep_their_promotions(tmp_path):
    site = promoted(tmp_path, "recent-average", f"A,{DAY},{DAY},2,", f"K,{DAY},{DAY},3,", K=1)
    site.write("products.csv", "sku,replaced_by", "A,NEW", "NEW,", "C,")
    plan = site.write("kits.csv", "kit,sku,units", "K,C,2").plan()
    assert (plan.line("NEW", "lift")[0], plan.line("C", "lift")[0]) == (10, 4)
    site = promoted(tmp_path / "like", "recent-average", weeks=(1, 5))
    plan = site.write("products.csv", "sku,like", "A,", "NEW,A").plan()
    assert plan.line("NEW", "demand")[0] == 10


def test_slips_in_the_table_are_named(tmp_path):
    site = promoted(tmp_path, "recent-average", f"Z,{DAY},{DAY},,", f"A,{DAY},{DAY},0.3,")
    warnings = site.plan().warnings
    assert "are promotions of no planned line: 4" in warnings
    assert "have an uplift below 1 or of 10 or more: 5" in warnings
    site.write("promotions.csv", HEADER, f"A,{DAY},{DAY - timedelta(1)},,")
    assert "row 2" in site.refusal()


def test_the_plan_ends_with_baseline_and_lift(tmp_path):
    plan = promoted(tmp_path, "recent-average", f"A,{DAY},{DAY},2,").plan().table("plan")
    assert plan.columns[-2:] == ["baseline", "lift"]
    assert plan.filter(pl.col("baseline") + pl.col("lift") != pl.col("demand")).is_empty()
