"""What the reader makes of an export, as the store and the plans see it."""

import duckdb
import pytest

from schemas.errors import BadInputError
from tasks import pipeline
from tasks.ingest import read
from tasks.ingest.meaning import rows
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tasks.validate.dry_run import check_workspace, trial_inputs
from tests.workspaces import DAY, ago


def stored(site):
    with open_job(Workspace.at(site.root), "purchase", DAY, (), print) as job:
        pipeline.take_in.fn(job, pipeline.read_extracts.fn(job))
    return site.query("SELECT sum(units) FROM sales")[0][0]


def findings(site):
    return check_workspace(Workspace.at(site.root), "purchase", DAY, ()).findings


def test_the_store_follows_the_settings_the_joined_file_and_the_profile(site):
    site.stock(A=0).write("sales.csv", "no,sku,qty", "1,A,1", "2,A,2")
    site.write("orders.csv", "no,date,kind", f"1,{ago(1)},a", f"2,{ago(2)},b")
    join = '[files."sales.csv"]\njoin = { file = "orders.csv", on = "no" }\n'
    assert stored(site.settings(join)) == 3
    assert not any("orders.csv" in warning for warning in findings(site).warnings)
    assert stored(site.settings(join + "where = \"kind = 'a'\"")) == 1
    assert stored(site.write("orders.csv", "no,date,kind", f"1,{ago(1)},b", f"2,{ago(2)},a")) == 2
    (site.root / "profiles").mkdir()
    for factor in (10, 20):
        profile = 'about = ""\ntable = "sales"\nrequires = ["no", "qty"]\n'
        profile += f"""compute = {{ units = '"qty" * {factor}' }}"""
        (site.root / "profiles/own.toml").write_text(profile, encoding="utf-8")
        assert stored(site) == 2 * factor


def test_a_file_that_an_earlier_release_misread_is_corrected(site, monkeypatch):
    site.stock(A=0).write(
        "sales.csv", "date,sku,units,status", f"{ago(1)},A,1,ok", f"{ago(2)},A,8,void"
    )
    with monkeypatch.context() as earlier:
        earlier.setattr(rows, "review", lambda scene, extract: ([], []))
        assert stored(site) == 9
    with duckdb.connect(site.root / "surtido.duckdb") as store:
        store.execute("UPDATE ledger.files SET known_columns = known_columns[:-3]")
    loads = "SELECT load FROM ledger.loads WHERE table_name = 'stock'"
    before = site.query(loads)
    assert (stored(site), site.query(loads)) == (1, before)


def test_misread_rows_of_an_overwritten_file_are_warned_of(site, monkeypatch):
    def export(*days):
        header = "Date,Status,SKU,ASIN,Qty"
        return site.write("sales.csv", header, *(f"{ago(day)},Shipped,A,B0,1" for day in days))

    site.stock(A=0)
    with monkeypatch.context() as earlier:
        earlier.setattr(read, "recognise", lambda *_: None)
        stored(export(3, 2))
    assert "1 row of earlier exports" in findings(export(2, 1)).warnings[0]
    assert not any("earlier exports" in each for each in findings(export(3, 2, 1)).warnings)


def test_an_unread_column_is_named_in_every_run(site):
    site.sales(A=1).write("stock.csv", "date,sku,units,MHD", f"{DAY},A,5,2025-01-01")
    assert all("'MHD' is not read" in site.plan().warnings for _ in range(2))


def test_sales_and_stock_must_share_their_codes(site):
    site.sales(**{"A1 Ale": 1, "B1 Bock": 1, "C1 Cider": 1}).stock(A1=1, B1=1, C1=1)
    (problem,) = findings(site).problems
    site.settings(f'[files."sales.csv"]\n{problem.fix.partition(": ")[2]}')
    assert findings(site).problems == []


def test_short_files_that_are_all_negative_are_refused(site):
    for day in range(1, 11):
        site.write(f"sales {day}.csv", "date,sku,units", f"{ago(day)},A,-1")
    assert "negative in 10 of 10 rows" in str(findings(site.stock(A=0)).problems[0])


def test_one_month_is_not_taken_for_a_day(site):
    site.stock(A=0).write("sales.csv", "month,sku,units", "2024-05,A,300")
    assert "May 2024, which is not over" in site.refusal()
    assert site.write("sales.csv", "month,sku,units", "2024-04,A,300").plan().ordered == {"A": 60}


def test_an_order_with_no_due_date_comes_one_lead_time_after_it_was_placed(site, tmp_path_factory):
    def due_dates():
        scratch = tmp_path_factory.mktemp("scratch")
        _, inputs = trial_inputs(Workspace.at(site.root), "purchase", DAY, (), scratch)
        return [(due - DAY).days for due in inputs.table("open_orders")["due_date"]]

    site.sales(A=1, B=1, C=1).stock(A=0, B=0, C=0).settings("lead_time_days = 3")
    site.write("products.csv", "sku,category,lead_time_days", "A,x,5", "B,y,5", "C,x,")
    site.write("rules.csv", "category,lead_time_days", "y,9")
    site.write("open_orders.csv", "sku,units,order date", *(f"{s},1,{ago(2)}" for s in "ABC"))
    assert due_dates() == [3, 7, 1]
    (site.root / "surtido.toml").write_text("", encoding="utf-8")
    with pytest.raises(BadInputError, match="row 4, column due_date: Orders of C have no due date"):
        due_dates()
