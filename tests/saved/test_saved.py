"""A workspace saved in any format so far opens whole, and goes on working."""

import json
import tarfile
from datetime import timedelta
from pathlib import Path

import pytest

from deployments.cli import main
from tasks import pipeline
from tasks.publish.swap import plan_hash
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tasks.safeguards.hold import HeldError
from tasks.store.layout import current_format
from tests.saved import make
from tests.saved.make import DAY

NEXT = DAY + timedelta(1)


@pytest.fixture(params=range(1, current_format() + 1), ids="format {}".format)
def saved(request, site):
    with tarfile.open(Path(__file__).with_name(f"format-{request.param}.tar.xz")) as archive:
        archive.extractall(site.root, filter="data")
    return site


def test_every_row_and_plan_is_there_after_a_run(saved, capsys):
    assert main(["history", str(saved.root)]) == 0
    history = capsys.readouterr().out
    then = json.loads((saved.root / make.ROWS).read_text(encoding="utf-8"))
    plans = {row["plan"] for row in then["published"]}
    assert len(plans) >= 5
    assert all(f"{plan} {DAY}" in history for plan in plans)
    assert "version 1, superseded" in history
    assert f"delivered purchase-{DAY}-no-supplier.csv" in history

    with open_job(Workspace(saved.root), "purchase", DAY, (), print) as job:
        pipeline.take_in.fn(job, pipeline.read_extracts.fn(job))
    now = make.visible_rows(saved.root / "surtido.duckdb")
    for table, rows in then.items():
        columns = list(rows[0]) if rows else []  # A later release may have more.
        found = [{name: row[name] for name in columns} for row in now[table]]
        assert sorted(found, key=repr) == sorted(rows, key=repr), table
    current = {(row["plan"], row["date"]): row["sha256"] for row in then["published"]}
    assert {key: plan_hash(saved.root.joinpath("out", *key)) for key in current} == current


def test_a_wrong_file_is_forgotten_and_the_next_night_is_planned(saved, capsys):
    assert main(["forget", str(saved.root), "sales wrong.csv"]) == 0
    assert "1 row taken out, 1 restored" in capsys.readouterr().out
    assert main(["forget", str(saved.root), "sales.csv"]) == 0  # But for the day that was repeated.
    assert saved.query("SELECT sum(units) FROM sales WHERE location = 'J1'") == [(20,)]

    make.sales(saved, "sales next.csv", [DAY], 10)
    make.stock(saved, NEXT, 10)
    with make.on(NEXT):
        plan = saved.plan(day=NEXT)
    # Seven days of 10, less the stock and the 50 that were sent yesterday, before the wrong file.
    assert plan.ordered["J1", "R1"] == 70 - 10 - 50
    assert (saved.root / f"outbox/purchase-{NEXT}-no-supplier.csv").exists()
    assert saved.plan(day=NEXT, plan="clearance").summary["status"] == "optimal"


def test_the_next_night_is_held_against_what_was_stored(saved):
    make.sales(saved, "sales next.csv", [DAY], 10)
    make.stock(saved, NEXT, 10)
    make.sales(saved, "sales again.csv", [DAY - timedelta(days) for days in range(2, 9)], 120)
    saved.remove("rules.csv")
    with make.on(NEXT), pytest.raises(HeldError) as held:
        saved.plan(day=NEXT)
    assert "sales again.csv: Sales that were already known have changed" in str(held.value)
    assert "The rules table is gone" in str(held.value)


def test_stock_that_was_stored_without_lots_is_followed_by_lots(saved):
    saved.remove("sales wrong.csv")
    assert main(["forget", str(saved.root), "sales wrong.csv"]) == 0
    make.sales(saved, "sales next.csv", [DAY], 10)
    make.stock(saved, NEXT, 4)
    header, *rows = (saved.root / "extracts/stock.csv").read_text(encoding="utf-8").splitlines()
    expired = f"{NEXT},J1,R1,6,{DAY}"
    saved.write("stock.csv", f"{header},expiry_date", *(f"{row}," for row in rows), expired)
    with make.on(NEXT):
        assert saved.plan(day=NEXT).ordered["J1", "R1"] == 70 - 4 - 50
    held = "SELECT sum(units) FROM stock WHERE location = 'J1' GROUP BY date ORDER BY date"
    assert saved.query(held)[::2] == [(30,), (10,)]
