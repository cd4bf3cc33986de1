from datetime import timedelta

import polars as pl
import pytest

from solvers.purchase.inputs import estimate
from tasks import pipeline
from tasks.as_of import tables as as_of_tables
from tasks.plans.purchase.plan import history_days
from tasks.runtime.inline import steps_inline
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.workspaces import DAY, ago


def inputs(site, *assignments):
    opened = open_job(Workspace(site.root), "purchase", DAY, assignments, print)
    with steps_inline(), opened as job:
        return job, pipeline.validate(job, pipeline.read_extracts.fn(job)).tables()


def test_old_history_is_left_unread_and_the_plan_is_the_same(site, monkeypatch):
    """B began long ago and has sold once since. C sold only long ago. A is often out of stock."""
    site.sales(A=[0, 9, 12] * 100, B=[-1, 4, 4, *[None] * 294, 6, None, None], C=[3, *[None] * 299])
    counts = (f"{ago(days)},A,{5 * (days % 3)}" for days in range(300))
    site.write("stock.csv", "date,sku,units", *counts)
    due = (f"{ago(days + 1)},A,5,{ago(days)}" for days in (3, 9, 249))
    site.write("open_orders.csv", "date,sku,units,due_date", *due)
    site.settings(top='[files."open_orders.csv"]\ndate_column = "export"')
    _, tables = inputs(site)
    old = tables["sales"].filter(pl.col("date") < ago(183)).select("sku", "date").sort("sku")
    assert old.rows() == [("A", ago(299)), ("B", ago(299)), ("C", ago(300))]
    assert tables["stock_history"]["date"].min() == ago(182)
    assert sorted(tables["past_receipts"]["date"]) == [ago(9), ago(3)]
    files = site.plan().files()
    monkeypatch.setattr(as_of_tables, "days_needed", lambda *_: {})
    assert site.plan().files() == files


@pytest.mark.parametrize("setting", ["forecast=auto", "period=day", "period=week"])
def test_purchase_reads_all_that_its_estimate_observes(site, monkeypatch, setting):
    class ObservedError(Exception):
        pass

    def observe(*arguments):
        raise ObservedError(*arguments[-2:])

    job, tables = inputs(site.sales(A=10).stock(A=0), f"purchase.{setting}", "week_start=fri")
    monkeypatch.setattr(estimate, "observe_demand", observe)
    with pytest.raises(ObservedError) as observed:
        estimate.estimate_demand(tables, job.settings, DAY)
    period_days, days = observed.value.args
    assert days + -days % period_days <= history_days(tables, job.settings)["sales"] < days + 14


def test_each_location_has_its_own_latest_and_previous_snapshot(site):
    header = "date,location,sku,units"
    site.write("sales.csv", header, f"{ago(1)},north,A,1", f"{ago(1)},south,A,1")
    counted = {"north": (0, 1, 2), "south": (2, 4), "shut": (1, 400)}
    for place, ages in counted.items():
        site.write(f"stock {place}.csv", header, *(f"{ago(n)},{place},A,{10 + n}" for n in ages))
    _, tables = inputs(site.write("locations.csv", "location,closed", "shut,yes"))
    assert tables["stock"].select("location", "units").rows() == [("south", 11), ("north", 10)]
    history = tables["stock_history"].select("location", age=DAY - pl.col("date")).rows()
    expected = [(place, timedelta(n)) for place, ages in counted.items() for n in ages if n < 400]
    assert sorted(history) == sorted(expected)
