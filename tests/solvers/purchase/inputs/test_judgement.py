"""Orders that no planner would sign, from the tables to the published files."""

import pytest

from tests.workspaces import DAY, ago

WEEKLY = ("purchase.period=week", "week_start=fri")
WAYS = [
    pytest.param((f"purchase.target={target}", f"purchase.forecast={forecast}", *period), id=name)
    for target, forecast, period, name in [
        ("cover", "auto", (), "cover-auto-day"),
        ("cover", "recent-average", WEEKLY, "cover-average-week"),
        ("service", "recent-average", (), "service-average-day"),
        ("service", "auto", WEEKLY, "service-auto-week"),
        ("cost", "auto", (), "cost-auto-day"),
        ("cost", "recent-average", WEEKLY, "cost-average-week"),
    ]
]


@pytest.fixture
def site(site):
    return site.settings("lead_time_days = 7")


def give_no_lead_time(site):
    (site.root / "surtido.toml").write_text("[purchase]\nhorizon = 1", encoding="utf-8")


def then_nothing(sales, days):
    return [*sales, *[None] * days]


def warning(plan, words):
    return next((each for each in plan.summary["warnings"] if words in each), "")


def held_back(plan):
    return dict(plan.table("held_back").select("sku", "reason").rows())


@pytest.mark.parametrize("way", WAYS)
def test_dead_items_are_not_bought_and_lines_left_without_stock_are_listed(site, way):
    parts = {f"P{n}": then_nothing(([None] * 29 + [1]) * 12, 7 * n) for n in range(4)}
    site.sales(
        FAST=[100] * 500,
        ONCE=then_nothing([1], 299),
        GONE=then_nothing([2] * 100, 400),
        FADED=then_nothing([2] * 150, 180),
        EMPTY14=then_nothing([10] * 100, 14),
        EMPTY100=then_nothing([10] * 100, 100),
        NEW=[None] * 7 + [60] + [None] * 6 if "week_start=fri" in way else [60],
        **parts,
    ).stock(FAST=700, GONE=3, FADED=2)
    terms = ["ONCE,480,", "GONE,1,200", "FADED,1,200"]
    others = [f"{sku},1," for sku in ("FAST", "EMPTY14", "EMPTY100", "NEW", *parts)]
    plan = site.write("products.csv", "sku,units_per_pallet,min_order_units", *terms, *others).plan(
        *way
    )
    assert not plan.ordered.keys() & {"ONCE", "GONE", "FADED"}
    assert plan.ordered["FAST"] > 0
    assert "sell within 365 days" in plan.reason("ONCE") or "not sold" in plan.reason("ONCE")
    assert {*parts, "EMPTY14", "EMPTY100"} <= {*plan.ordered, *held_back(plan)}
    stockouts = warning(plan, "looks like a stock-out")
    assert {sku for sku in ("EMPTY14", "EMPTY100", "ONCE", "FAST", *parts) if sku in stockouts} == {
        "EMPTY14",
        "EMPTY100",
    }
    assert "NEW at main" in warning(plan, "rests on only one")


def test_the_limit_is_a_setting_and_yields_to_overrides_and_given_demand(site):
    site.sales(A=1).stock(A=0).write("products.csv", "sku,units_per_pallet", "A,480")
    assert held_back(site.plan())["A"].endswith("one pallet would not sell within 365 days")
    for setting in ("sell_within_days=500", "sell_within_days=0", "cover_days=479"):
        assert site.plan(f"purchase.{setting}").ordered == {"A": 480}
    site.write("overrides.csv", "date,sku,pallets", f"{DAY},A,2")
    assert site.plan().ordered == {"A": 960}
    site.remove("overrides.csv").write("demand.csv", "sku,units", "A,2")
    assert site.plan().ordered == {"A": 480}


def test_a_line_that_was_out_of_stock_or_out_of_season_is_not_dead(site):
    season = [20] * 100 + [None] * 265
    site.sales(FAST=[9] * 730, OUT=then_nothing([10] * 60, 400), ONCE=then_nothing([1], 299))
    site.sales("sales_summer.csv", SUMMER=season * 2).stock(FAST=900, SUMMER=30)
    days = [f"{ago(d)},OUT" for d in range(1, 401)] + [f"{ago(d)},ONCE" for d in range(1, 300)]
    site.write("stockouts.csv", "date,sku", *days)
    site.write("products.csv", "sku,units_per_pallet", "FAST,1", "OUT,60", "ONCE,48", "SUMMER,500")
    plan = site.plan("purchase.forecast=auto", "purchase.cover_days=60")
    assert plan.ordered.keys() == {"OUT", "SUMMER"}
    assert "stock-out" not in plan.warnings


def test_a_simulation_buys_no_dead_item_either(site):
    site.sales(A=[10] * 310, ONCE=then_nothing([1], 309)).stock(ago(3), A=100)
    give_no_lead_time(site)
    site.write("products.csv", "sku,units_per_pallet", "A,1", "ONCE,480")
    run = site.over_span("simulate", ago(3), ago(1), "purchase.forecast=auto")
    assert run.table("trace").filter(sku="ONCE")["order_units"].to_list() == [0, 0, 0]
    assert "No lead time is given anywhere" in run.warnings


def test_a_lead_time_that_is_assumed_is_warned_of(site):
    site.sales(A=10, B=10).stock(A=0)
    give_no_lead_time(site)
    assert "No lead time is given anywhere" in site.plan().warnings
    assert site.plan("purchase.lead_time_days=0").warnings == ""
    site.write("products.csv", "sku,supplier,lead_time_days", "A,X,", "B,X,45")
    blank = "for A (its supplier's other SKUs take 45 days), so it is taken as"
    assert f"{blank} 0 days" in site.plan().warnings
    assert f"{blank} 7 days" in site.plan("purchase.lead_time_days=7").warnings
    assert site.write("rules.csv", "supplier,lead_time_days", "X,3").plan().warnings == ""


@pytest.mark.parametrize("ahead", [1, 7, 400, 20_000])
def test_a_sale_dated_ahead_is_warned_of(site, ahead):
    site.sales(A=10).stock(A=100).write("sales_late.csv", "date,sku,units", f"{ago(-ahead)},A,200")
    plan = site.plan()
    assert plan.ordered == {"A": 30}
    assert plan.warnings.startswith("sales_late.csv, row 2: Sales dated in the future")


def test_the_later_sales_of_a_plan_for_a_past_date_are_no_cause_for_a_warning(site):
    assert site.sales(A=[10] * 30, until=ago(-10)).stock(A=100).plan().warnings == ""


@pytest.mark.parametrize("dearest", ["NEG", "NEW", "BIG"])
def test_warnings_come_in_order_of_the_money_at_stake(site, dearest):
    site.sales(NEG=10, NEW=[10], BIG=10).stock(NEG=-5)
    lives = {"NEG": "1,", "NEW": "1,", "BIG": "100,3"}
    rows = (f"{sku},{terms},{900 if sku == dearest else 2}" for sku, terms in lives.items())
    site.write("products.csv", "sku,units_per_pallet,shelf_life_days,unit_cost", *rows)
    warnings = site.plan().summary["warnings"]
    assert len(warnings) == 3
    assert f"{dearest} at main" in warnings[0]
