"""History and snapshots from night to night, in SQLite."""

import re
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from deployments.cli import main
from schemas.errors import BadInputError, TransientError
from tasks.runtime.workspace import Workspace
from tasks.safeguards.hold import HeldError
from tasks.sources.database import _column
from tasks.validate.dry_run import check_workspace
from tests.tasks.sources.erp import QUERIES, TODAY, ago, fetch, landed

WARN = "safeguards=warn"


def test_the_store_follows_deleted_changed_and_back_dated_rows(erp):
    erp.configure(sales=QUERIES["sales"].replace(">=", ">"))  # It must not lose the first day.
    erp.plan()
    erp.sql(
        f"delete from moves where sold_on = '{ago(3)}'",
        f"update moves set units = 11.5 where sold_on = '{ago(8)}' and sku = 'A'",
        f"insert into moves values ('{ago(5)}', 'C', 1)",
    )
    assert f"15 rows from {ago(8)}" in fetch(erp.site)
    assert f"no longer has 2 rows that it gave before, from {ago(3)}" in erp.plan(WARN).warnings
    erp.assert_mirrored()


def test_fetches_without_a_run_add_up(erp):
    assert "sales.parquet: 60 rows." in fetch(erp.site)
    erp.sql(f"delete from moves where sold_on = '{ago(2)}'")
    assert f"14 rows from {ago(8)}" in fetch(erp.site)
    erp.plan()
    erp.assert_mirrored()


@pytest.mark.parametrize("last_day", ["'weekday 0'", "'start of month', '+1 month', '-1 day'"])
def test_totals_dated_on_their_last_day_are_fetched_whole_again(erp, last_day):
    erp.sql("update moves set sold_on = date(sold_on, '-40 days')")
    erp.sql("insert into moves select date(sold_on, '-30 days'), sku, units from moves")
    totals = f"select date(sold_on, {last_day}) as date, sku, sum(units) as units from moves"
    erp.configure(sales=f"{totals} where sold_on >= :since group by 1, 2")
    fetch(erp.site)
    assert re.search("sales.parquet: .* rows from .*, unchanged", fetch(erp.site))


def test_a_time_with_an_offset_keeps_its_local_day_at_the_start_of_the_overlap(erp):
    erp.sql("update moves set sold_on = date(sold_on, '-1 day') || 'T20:00:00Z'")
    erp.configure(top='[files."erp/sales.parquet"]\ntimezone = "Asia/Tokyo"')
    erp.plan()
    erp.sql(f"insert into moves values ('{ago(3)}T20:00:00Z', 'A', 1)")
    erp.plan()
    stored = erp.site.query("select sum(units), count(distinct date), max(date) from sales")
    assert stored == [(30 * 14 + 1, 30, ago(1))]


def test_a_rerun_on_the_same_data_leaves_files_and_plan_alone(erp):
    first, files = erp.plan().files(), landed(erp.site)
    assert erp.plan().files() == first
    assert landed(erp.site) == files


def test_a_failed_run_fetches_its_history_again(erp):
    erp.sql(f"insert into moves values ('{ago(25)}', null, 1)")
    assert "erp/sales.parquet" in erp.site.refusal(day=TODAY)
    erp.sql("delete from moves where sku is null")
    erp.plan()
    erp.assert_mirrored()


def test_history_that_vanishes_is_held_and_comes_back(erp):
    erp.plan()
    erp.sql("create table kept as select * from moves", "delete from moves")
    with pytest.raises(HeldError):
        erp.plan()
    erp.sql("insert into moves select * from kept")
    erp.plan()
    erp.assert_mirrored()


def test_a_hold_can_be_approved_while_the_database_moves_on(erp):
    erp.plan()
    erp.sql("update moves set units = units * 12")
    with pytest.raises(HeldError):
        erp.plan()
    erp.sql("update on_hand set units = units - 1")
    assert "Let through" in erp.plan("fetch=false", yes=True).warnings


@pytest.mark.parametrize("change", ["query", "forget", "store", "all"])
def test_all_history_is_fetched_again_after(erp, change):
    erp.plan()
    erp.sql(f"delete from moves where sold_on = '{ago(30)}'")
    if change == "query":
        erp.configure(sales=QUERIES["sales"] + " and units > 0")
    elif change == "forget":
        assert main(["forget", str(erp.site.root), "erp/sales.parquet"]) == 0
    elif change == "store":
        (erp.site.root / "surtido.duckdb").unlink()
    else:
        fetch(erp.site, in_full=True)
    erp.plan(WARN)
    erp.assert_mirrored()


def test_a_row_dated_in_the_future_does_not_move_the_overlap(erp):
    erp.sql(f"insert into moves values ('{ago(-200)}', 'A', 1)")
    fetch(erp.site)
    assert f"from {ago(8)}" in fetch(erp.site)
    erp.plan()
    assert f"from {ago(8)}" in fetch(erp.site)


def test_a_past_date_is_never_planned_from_todays_stock(erp):
    erp.sql(f"create table later as select * from moves where sold_on >= '{ago(2)}'")
    erp.sql(f"delete from moves where sold_on >= '{ago(2)}'")
    then = erp.plan(day=ago(2)).ordered  # The database stands at that morning.
    erp.sql("insert into moves select * from later", "update on_hand set units = 77")
    assert erp.plan(day=ago(2)).ordered == then != {}
    assert erp.site.query("select date, units from stock where sku = 'A' order by date") == [
        (ago(2), 5),
        (TODAY, 77),
    ]
    assert sorted(landed(erp.site)) == ["sales.parquet", f"stock {TODAY}.parquet"]


def test_an_empty_list_of_open_orders_means_that_none_are_open(erp):
    erp.sql("create table due (sku text, units int, due_date date)")
    without = erp.plan().ordered
    erp.sql(f"insert into due values ('A', 500, '{TODAY}')")
    erp.configure(open_orders="select * from due")
    assert erp.plan(WARN).ordered == {}
    erp.sql("delete from due")
    assert erp.plan(WARN).ordered == without != {}


def test_a_dropped_query_takes_its_file_along(erp):
    erp.configure(products="select sku, 50 as units_per_pallet from on_hand")
    assert erp.plan().ordered == {"A": 50}
    erp.configure()
    fetch(erp.site)
    assert "products.parquet" not in landed(erp.site)


def test_files_of_a_landing_that_was_cut_short_are_not_read(erp, monkeypatch):
    rename = Path.replace

    def killed_at_stock(file, target):
        if file.name.startswith("stock"):
            raise KeyboardInterrupt
        return rename(file, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", killed_at_stock)
        fetch(erp.site)
    with pytest.raises(TransientError, match="cut short"):
        check_workspace(Workspace(erp.site.root), "purchase", TODAY, ())
    assert "A" in erp.plan().ordered


@pytest.mark.parametrize(
    ("queries", "said"),
    [
        ({"stock": "select sku, absent from on_hand"}, "no such column: absent"),
        ({"stock": "select 1; delete from on_hand"}, "not one SELECT"),
        ({"stock": "with x as (select 1) delete from on_hand"}, "readonly"),
        ({"stock": "select * from on_hand where :then"}, "cannot use :then"),
        ({"stock": "select sku, units, units from on_hand"}, "column units twice"),
        ({"sale": "select 1"}, "Did you mean 'sales'"),
        ({"sales": "select * from moves where sold_on >= :since"}, "no column named date"),
        ({"sales": "select '3/5/24' as date where :since"}, "gives the date '3/5/24'"),
    ],
)
def test_a_wrong_query_lands_nothing(erp, queries, said):
    erp.configure(**queries)
    with pytest.raises(BadInputError, match=said):
        fetch(erp.site)
    assert landed(erp.site) == {}
    assert len(erp.sql("select * from on_hand")) == 2


def test_types_may_change_from_batch_to_batch(erp, monkeypatch):
    monkeypatch.setattr("tasks.sources.database._BATCH_ROWS", 2)
    rows = "(7, 1), (8, 2), ('007x', 1.125), (9, 3), ('a:b', 4)"
    erp.configure(stock=f"with t(sku, units) as (values {rows}) select * from t -- 5 :00")
    erp.sql("update moves set sku = '7' where sku = 'A'")
    erp.plan()
    stock = dict(erp.site.query("select sku, units from stock"))
    assert stock == {"7": 1, "8": 2, "007x": 1.125, "9": 3, "a:b": 4}


def test_a_missing_driver_names_its_extra(erp, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    erp.address = 'url = "postgresql://planner@127.0.0.1/erp"'
    erp.configure()
    with pytest.raises(BadInputError, match=r"surtido\[postgresql\]"):
        fetch(erp.site)


@pytest.mark.parametrize(
    "cells", [["1.000", None], ["2", "0.125"], ["9007199254740993"], ["1" * 30], ["Infinity", "1"]]
)
def test_decimals_keep_their_digits(cells):
    given = [cell and Decimal(cell) for cell in cells]
    kept = _column(given, None).cast(str)
    assert [cell and Decimal(cell) for cell in kept] == given
