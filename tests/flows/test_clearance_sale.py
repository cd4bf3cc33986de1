"""Estimated demand and runs during the sale, from extracts to published files."""

from datetime import date, timedelta

import polars as pl
import pytest

from deployments.samples.clearance import chain as clearance_chain
from deployments.samples.clearance import generate, sample_of
from deployments.samples.clearance.given_demand import ChainSize
from deployments.samples.clearance.market import Market, MarketAssumptions
from schemas.errors import VerificationError
from solvers.clearance.countries import plan as countries
from tests.solvers.clearance.chains import PLAN_DATE
from tests.tasks.plans.clearance.sites import Chain, every_file
from tests.workspaces import Published

START, SECOND_WEEK = date(2024, 6, 15), date(2024, 6, 22)
SMALL = ChainSize(countries=2, groups=1, clusters=2, references=5, stores=10, prices=5)


def in_the_sale(folder, m1_price=None):
    """The source's example, with stock counted each week. Left free, M1 would charge 5.99."""
    chain = Chain(folder)
    header, *lines = chain.extracts["stock"].split()
    days = (PLAN_DATE, START, SECOND_WEEK)
    chain.change(stock=" ".join([f"date,{header}", *(f"{d},{n}" for d in days for n in lines)]))
    if m1_price:
        chain.write(
            "sales june.csv", "date,location,sku,units,price", f"2024-06-20,J1,R1,1,{m1_price}"
        )
    return chain


def prices(plan):
    return plan.table("markdowns")["country", "period", "price"].rows()


def test_raw_extracts_give_a_plan_whose_demand_can_be_fed_back(site):
    generate(PLAN_DATE, SMALL).write(site.root)
    plan = site.plan(day=PLAN_DATE, plan="clearance")
    files, objective = every_file(plan), plan.summary["objective"]
    assert plan.table("sku_shipments")["units"].sum() == plan.table("shipments")["units"].sum() > 0
    assert plan.table("elasticities")["source"].to_list() == ["own sales"] * 2
    assert b"Fit on past weeks" in files["report.html"]
    assert files[next(f for f in files if "pick_lists" in f)].count(b",sku,") == 1
    assert every_file(site.plan(day=PLAN_DATE, plan="clearance")) == files
    (site.root / "extracts" / "clearance_demand.csv").write_bytes(files["clearance_demand.csv"])
    again = site.plan(day=PLAN_DATE, plan="clearance")
    assert again.summary["objective"] == objective
    assert "elasticities.csv" not in every_file(again)


def test_only_the_clusters_without_rows_are_estimated(tmp_path):
    given = "country,group,cluster,season,price,units M1,G,N,regular,,1 M1,G,N,clearance,5.99,2"
    plan = Chain(tmp_path).change(clearance_demand=given).plan()
    demand = plan.table("clearance_demand")
    assert demand.filter(country="M1")["units"].to_list() == [1, 2, 2]
    assert demand.filter(country="M2")["units"].min() > 0
    assert plan.table("elasticities")["country", "source"].rows() == [("M2", "assumed")]


def test_the_periods_left_keep_their_numbers_and_no_price_rises(tmp_path):
    plan = in_the_sale(tmp_path, 4.2).plan(day=SECOND_WEEK)
    assert prices(plan) == [("M1", 2, 3.99), ("M2", 2, 12.99)]
    assert plan.summary["totals"]["regular_revenue"] == 0
    changes = plan.table("price_changes")["country", "period", "old_price", "new_price"]
    assert changes.rows() == [("M2", 2, 17.95, 12.99)]
    assert "M1 G N (4.2 taken as 3.99)" in plan.warnings


def test_without_sales_the_last_plan_before_the_date_gives_the_price(tmp_path):
    chain = in_the_sale(tmp_path)
    usual = chain.extracts["clearance_demand"]
    cheap = usual.replace("3.99,1", "3.99,2").replace("5.99,1", "5.99,0")
    assert prices(chain.change(clearance_demand=cheap).plan(day=START))[0] == ("M1", 1, 3.99)
    chain.change(clearance_demand=usual)
    plan = chain.plan(day=SECOND_WEEK)
    assert (prices(plan)[0], plan.table("price_changes").height) == (("M1", 2, 3.99), 0)
    # Neither a backfill nor a rerun is bound by a plan of its own date or later.
    chain.change(clearance_demand=cheap).plan(day=START + timedelta(1))
    chain.change(clearance_demand=usual).plan(day=START)
    day = START + timedelta(1)
    done = chain.over_span("backfill", day, day, plan="clearance")
    assert prices(Published(done.folder / str(day)))[0] == ("M1", 1, 5.99)


def test_a_price_above_the_one_in_force_fails_the_recheck(tmp_path, monkeypatch):
    build = countries.build_problem

    def forgetful(season, tables, options):
        return build(season, {k: v for k, v in tables.items() if k != "prices_in_force"}, options)

    monkeypatch.setattr(countries, "build_problem", forgetful)
    with pytest.raises(VerificationError, match="above the one in force: M1 G N"):
        in_the_sale(tmp_path, 3.99).plan(day=SECOND_WEEK)


def test_a_sale_that_has_ended_is_refused(tmp_path):
    refusal = in_the_sale(tmp_path).refusal(day=date(2024, 6, 29))
    assert "The clearance ended on 2024-06-28" in refusal


def test_a_backfill_scores_a_past_sale(site):
    market = Market(SMALL, MarketAssumptions(), 0)
    chain = clearance_chain.Chain(market, PLAN_DATE, 0, snapshot_days=7)
    chain.price = market.ladders[2]
    chain.trade(14)
    sample_of(chain).write(site.root)
    day = PLAN_DATE + timedelta(7)
    done = site.over_span("backfill", day - timedelta(1), day, plan="clearance")
    scores = done.table("evaluation")
    assert scores["period"].to_list() == [1] * 4 + [2] * 4
    first_week = chain.extracts()["sales"].filter(pl.col("date").is_between(PLAN_DATE, day, "left"))
    assert scores.filter(period=1)["sold"].sum() == first_week["units"].sum()
    assert 0 < done.summary["totals"]["forecast_error"] < 0.25


@pytest.mark.parametrize("settings", ["start = 2024-06-15", "periods = 2"])
def test_a_backfill_with_nothing_to_score_says_so(tmp_path, settings):
    chain = in_the_sale(tmp_path)
    (tmp_path / "surtido.toml").write_text(f"[clearance]\n{settings}\n", encoding="utf-8")
    done = chain.over_span("backfill", PLAN_DATE, PLAN_DATE, plan="clearance")
    assert (done.summary["totals"], "no forecast is scored" in done.warnings) == ({}, True)


def test_a_country_with_only_a_warehouse_has_no_demand(tmp_path):
    chain = Chain(tmp_path).change(
        locations="+W3,warehouse,M3,A1", prices="+M3,G,N,20", price_ladder="+M3,G,9"
    )
    chain.remove("clearance_demand.csv")
    demand = chain.plan().table("clearance_demand")
    assert demand.filter(country="M3")["units"].to_list() == [0, 0]


def test_a_price_in_force_that_nothing_shows_is_warned_of(tmp_path):
    warnings = in_the_sale(tmp_path, 3.99).plan(day=SECOND_WEEK).warnings
    assert "a planned price may be a rise: M2 G N." in warnings


def test_demand_from_before_the_sale_is_warned_of_after_its_first_period(tmp_path):
    chain = in_the_sale(tmp_path)
    assert "still has regular demand" not in chain.plan(day=START).warnings
    assert "the demand of period 2: M1 G N" in chain.plan(day=SECOND_WEEK).warnings


def test_demand_without_any_regular_row_is_warned_of_before_the_sale(tmp_path):
    chain = in_the_sale(tmp_path)
    rows = (row for row in chain.extracts["clearance_demand"].split() if "regular" not in row)
    assert "no regular row" in chain.change(clearance_demand=" ".join(rows)).plan().warnings
    assert "no regular row" not in chain.plan(day=START).warnings
