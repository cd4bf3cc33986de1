"""Backfill and simulate, and the promise that no plan sees its own day or a later one."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from flows import backfill
from schemas.errors import BadInputError
from tasks.plans.purchase import steps
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.workspaces import DAY, Published, Site, ago

HEADER = "date,sku,units"


def snapshots(site, **by_days_ago):
    rows = (f"{ago(int(days[1:]))},A,{units}" for days, units in by_days_ago.items())
    return site.write("stock.csv", HEADER, *rows)


def trading(root, changed_from=None):
    """Seventy days of a small shop, which from a date on may have gone quite differently."""
    random, site = np.random.default_rng(1), Site(root)
    site.settings('forecast = "auto"\ntarget = "cost"\nlead_time_days = 2')
    tables = {name: [] for name in ("sales", "stock", "stockouts", "purchases")}
    for day in (ago(days) for days in range(70, -1, -1)):
        changed = changed_from is not None and day >= changed_from
        for sku, rate in {"A": 30, "B": 4, "C": 0.5}.items():
            sold, held, bought = random.poisson([rate, 3 * rate, rate])
            out = random.random() < 0.05
            tables["sales"].append(f"{day},{sku},{sold + 40 * changed}")
            tables["stock"].append(f"{day},{sku},{held * (not changed or day == changed_from)}")
            tables["purchases"].append(f"{day},{sku},{bought + 9 * changed}")
            tables["stockouts"] += [f"{day},{sku},"] * (out != changed)
        tables["sales"] += [f"{day},NEW,70"] * changed
    for name, rows in tables.items():
        site.write(f"{name}.csv", HEADER, *rows)
    return site


@pytest.mark.parametrize("command", ["run", "backfill", "simulate", "simulate from a warm-up"])
def test_what_happens_from_a_plans_date_on_changes_nothing_in_it(tmp_path, command):
    day = ago(4)

    def plan_of_the_day(site):
        if command.endswith("warm-up"):
            site.remove("stock.csv")
        if command.startswith("simulate"):
            trace = site.over_span("simulate", ago(7), ago(1)).table("trace")
            ordered = trace.filter(pl.col("order_units") > 0).select("date", "sku", "order_units")
            return [ordered.filter(pl.col("date") <= str(until)).rows() for until in (day, DAY)]
        if command == "run":
            folders = [site.plan("safeguards=warn", day=each).folder for each in (day, ago(3))]
        else:
            folder = site.over_span("backfill", day, ago(3)).folder
            folders = [folder / str(each) for each in (day, ago(3))]
        return [[(at / name).read_text() for name in ("orders.csv", "plan.csv")] for at in folders]

    then, later = plan_of_the_day(trading(tmp_path / "one"))
    other_then, other_later = plan_of_the_day(trading(tmp_path / "other", changed_from=day))
    assert then == other_then
    assert later != other_later


def test_a_backfill_skips_dates_without_data_and_leaves_live_plans_alone(site):
    snapshots(site.sales(A=10), d3=20, d1=50, d0=0)
    live = site.plan().files()
    done = site.over_span("backfill", ago(4), ago(1), "max_stock_age_days=0")
    assert done.summary["planned"] == [str(ago(3)), str(ago(1))]
    assert list(done.summary["skipped"]) == [str(ago(4)), str(ago(2))]
    assert Published(done.folder / str(ago(3))).ordered == {"A": 40}
    assert Published(site.root / "out/purchase" / str(DAY)).files() == live
    assert site.query("SELECT date FROM published") == [(DAY,)]


def test_a_backfill_resumes_and_redoes_only_what_has_changed(site, monkeypatch):
    snapshots(site.sales(A=10), d3=20, d2=20, d1=20)
    planned, estimate = [], steps.estimate_demand

    def spy(tables, settings, day):
        planned.append(day)
        if planned == [ago(3), ago(2), ago(1)]:
            raise KeyboardInterrupt
        return estimate(tables, settings, day)

    monkeypatch.setattr(steps, "estimate_demand", spy)
    with pytest.raises(KeyboardInterrupt):
        site.over_span("backfill", ago(3), ago(1))
    assert len(site.over_span("backfill", ago(3), ago(1)).summary["planned"]) == 3
    assert planned.count(ago(3)) == 1
    planned.clear()
    site.sales(A=[10] * 12 + [20, 10]).over_span("backfill", ago(3), ago(1))
    assert planned == [ago(1)]


def test_a_backfill_never_dates_a_snapshot(site):
    site.sales(A=10).write("stock.csv", "sku,units", "A,20")
    with pytest.raises(BadInputError, match=r"Every date .* was skipped.*stock\.csv is left out"):
        site.over_span("backfill", ago(2), ago(1))
    assert not (site.root / "out").exists()
    plan = site.plan()
    assert (plan.ordered, plan.warnings) == ({"A": 40}, "")


def test_over_ordering_and_forecast_errors(site):
    snapshots(site.sales(A=[10] * 13 + [17]), d2=20, d1=20)
    site.write("products.csv", "sku,unit_cost", "A,2", "B,5")
    site.write("purchases.csv", HEADER, f"{ago(2)},A,55", f"{ago(1)},A,30", f"{ago(1)},B,1")
    done = site.over_span("backfill", ago(2), ago(1))
    assert done.table("evaluation").drop("location").rows() == [
        (str(ago(2)), "A", 40, 55, 15, 30, 0, 0),
        (str(ago(1)), "A", 40, 30, 0, 0, 10, 20),
        (str(ago(1)), "B", 0, 1, 1, 5, 0, 0),
    ]
    assert done.table("forecast_errors")["error"].to_list() == [0, -7]
    totals = done.summary["totals"]
    assert (totals["over_ordered_cost"], totals["forecast_bias"]) == (35, round(-7 / 27, 6))


@pytest.mark.usefixtures("prefect_server")
def test_a_backfill_under_prefect(site):
    snapshots(site.sales(A=10), d2=20, d1=30)
    with open_job(Workspace.at(site.root), "purchase", ago(1), (), print) as job:
        assert backfill.run(job, ago(2))["planned"] == [str(ago(2)), str(ago(1))]
    assert Published(site.root / "out/backfill/purchase" / str(ago(1))).ordered == {"A": 30}


def test_a_simulation_says_which_costs_are_not_the_users_own(site):
    site.sales(A=10).stock(ago(2), A=12)
    warnings = site.over_span("simulate", ago(2), ago(1), "purchase.shortage_cost=1").warnings
    assert ("holding_cost is not set" in warnings, "shortage_cost" in warnings) == (True, False)


def test_a_simulation_worked_by_hand(site):
    site.settings("cover_days = 1\nlead_time_days = 1\nholding_cost = 0.5\nshortage_cost = 2")
    site.sales(A=[10] * 14 + [10, 38, 10]).stock(ago(3), A=12).write(
        "products.csv", "sku,abc", "A,B"
    )
    site.write("open_orders.csv", "date,sku,units,due_date", f"{ago(3)},A,3,{ago(2)}")
    done = site.over_span("simulate", ago(3), ago(1))
    assert done.table("trace").drop("date", "location", "sku").rows() == [
        (10, 0, 10, 2, 15),  # demand, received, sold, stock, order_units
        (38, 18, 20, 0, 10),
        (10, 10, 10, 0, 28),
    ]
    summary = done.summary
    assert (summary["start"], summary["saving"]) == ("snapshot", 0)
    assert summary["policy"]["cost"] == 0.5 * 2 + 2 * 18
    assert summary["policy"]["fill_rate"] == round(40 / 58, 6)
    assert not (site.root / "out/purchase").exists()


def test_a_simulation_orders_as_a_live_run_would(tmp_path):
    site = trading(tmp_path)
    first = site.over_span("simulate", ago(2), ago(1)).table("trace").filter(date=str(ago(2)))
    ordered = dict(first.filter(pl.col("order_units") > 0).select("sku", "order_units").rows())
    assert ordered == site.plan(day=ago(2)).ordered != {}


def test_a_simulated_budget_needs_the_cost_of_a_product_that_comes_later(site):
    site.sales(A=10, B=[5, 5]).write("products.csv", "sku,unit_cost", "A,1", "B,")
    with pytest.raises(BadInputError, match="no unit_cost for B"):
        site.over_span("simulate", ago(4), ago(1), "purchase.budget=100")


def test_without_a_snapshot_each_policy_starts_at_its_target(site):
    done = site.sales(A=[10] * 30).over_span("simulate", ago(5), DAY, "purchase.lead_time_days=3")
    assert set(done.table("trace").select("sold", "stock", "order_units").rows()) == {(10, 50, 10)}
    assert "ends early" in done.warnings


def test_a_weekly_simulation_starts_with_the_next_whole_week(site):
    rows = (f"{DAY - timedelta(weeks=weeks)},A,70" for weeks in range(1, 12))
    site.write("sales.csv", HEADER, *rows).settings('period = "week"')
    trace = site.over_span("simulate", ago(24), ago(1)).table("trace")
    assert trace.select("date", "sold").rows() == [(str(ago(d)), 70) for d in (21, 14, 7)]


@pytest.mark.parametrize(("first", "last"), [(ago(1), ago(2)), (ago(14), ago(1)), (DAY, DAY)])
def test_a_span_without_sales_is_refused(site, first, last):
    with pytest.raises(BadInputError, match="--from"):
        site.sales(A=10).over_span("simulate", first, last)


@pytest.mark.parametrize(
    ("flow", "words"), [("simulate", "saved me"), ("backfill", "not a saving")]
)
def test_the_reports_open(tmp_path, open_report, flow, words):
    done = trading(tmp_path).over_span(flow, ago(3), ago(2), "purchase.forecast=recent-average")
    page = open_report(done.folder)
    assert words in page.inner_text("main")
    stacks = page.evaluate("Object.values(Chart.instances)[0].data.datasets.map(set => set.stack)")
    assert len(set(stacks)) == 2, "the two series must stand side by side"
    assert (
        page.evaluate("Object.keys(Chart.instances).length") == page.locator("canvas").count() > 0
    )


def test_a_simulation_of_days_without_sales_costs_only_the_holding(site):
    site.sales(A=[0] * 10).stock(ago(3), A=10)
    scores = site.over_span("simulate", ago(3), ago(1)).summary["policy"]
    assert (scores["days_of_stock"], scores["cost"]) == (None, 3 * 10 * 0.2)
