"""Stores of other releases and other programs, and what DuckDB does when things go wrong."""

import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import duckdb
import polars as pl
import pytest

from deployments.cli import main
from schemas.catalogue import all_tables
from schemas.errors import BadInputError, TransientError
from schemas.shared_tables import STOCKOUTS
from schemas.table import Column
from tasks.runtime.workspace import Workspace
from tasks.store import database, layout
from tasks.store.connection import reading, trying, writing
from tasks.store.frames import fetch
from tasks.store.published import Publication, record_plan
from tests.workspaces import DAY, ago


@pytest.fixture
def workspace(site):
    workspace = Workspace(site.sales(A=10).stock(A=0).root)
    with writing(workspace):
        pass
    return workspace


def newer_release(file):
    with duckdb.connect(file) as store:
        store.execute("UPDATE ledger.format SET version = version + 1")


def another_programs(file):
    file.unlink()
    with duckdb.connect(file) as store:
        store.execute("CREATE TABLE sales AS SELECT 1")


def sqlite(file):
    file.unlink()
    with closing(sqlite3.connect(file)) as other:
        other.execute("CREATE TABLE sales (units)")


def cut_short(file):
    file.write_bytes(file.read_bytes()[:20_000])


def overwritten(file):
    whole = file.read_bytes()
    file.write_bytes(whole[:13_000] + b"?" * (len(whole) - 13_000))


def newer_duckdb(file):
    """Raise the storage version in both headers, and mend their checksums."""
    whole = bytearray(file.read_bytes())
    for start in (4096, 8192):
        whole[start + 56], checksum = 250, 5381
        for word in memoryview(bytes(whole[start + 8 : start + 4096])).cast("Q"):
            checksum ^= word * 0xBF58476D1CE4E5B9 % 2**64
        whole[start : start + 8] = checksum.to_bytes(8, "little")
    file.write_bytes(whole)


def users_files(workspace):
    files = [each for each in workspace.root.rglob("*") if each.is_file()]
    return {each: each.read_bytes() for each in files if workspace.private not in each.parents}


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (newer_release, f"from a newer release: it has format {layout.current_format() + 1}"),
        (newer_duckdb, "written by a newer DuckDB"),
        (another_programs, "not Surtido's"),
        (sqlite, "not a DuckDB file"),
        (lambda file: file.write_bytes(b""), "not a DuckDB file"),
        (cut_short, "damaged"),
        (overwritten, "damaged"),
    ],
)
def test_a_store_that_is_not_ours_to_use_is_refused_unchanged(site, workspace, capsys, spoil, said):
    spoil(workspace.store)
    (workspace.out / f"purchase/.{DAY}.first.next").mkdir(parents=True)
    (workspace.out / f"purchase/.{DAY}.first.next/orders.csv").touch()
    before = users_files(workspace)
    assert said in site.refusal()  # As any run, backfill or simulation begins.
    commands = [["check"], ["history"], ["forget", "sales.csv"], ["serve", "--port=0"]]
    for name, *more in commands if spoil is newer_release else commands[1:2]:
        assert main([name, str(workspace.root), *more]) == 2
        assert said in capsys.readouterr().err
    assert users_files(workspace) == before


def test_damage_that_shows_only_when_rows_are_read(workspace):
    with writing(workspace) as store:
        store.execute("CREATE TABLE mine AS SELECT hash(range) FROM range(3000000)")
    whole = bytearray(workspace.store.read_bytes())
    whole[len(whole) * 3 // 4] ^= 255
    workspace.store.write_bytes(whole)
    with pytest.raises(BadInputError, match="damaged"), reading(workspace) as store:
        fetch(store, "FROM mine")


def test_an_older_format_is_upgraded_by_writing_and_not_by_reading(workspace, monkeypatch):
    upgrades = (*layout.UPGRADES, "ALTER TABLE ledger.loads ADD COLUMN note VARCHAR")
    monkeypatch.setattr(layout, "UPGRADES", upgrades)
    query, before = (
        "SELECT version, (SELECT count(note) FROM ledger.loads) FROM ledger.format",
        users_files(workspace),
    )
    for connect in (reading, writing, writing):
        with connect(workspace) as store:
            assert store.execute(query).fetchall() == [(len(upgrades) + 1, 0)]
        assert (users_files(workspace) == before) == (connect is reading)


def test_a_new_table_or_column_needs_no_upgrade(workspace, monkeypatch):
    monkeypatch.setitem(all_tables(), "returns", replace(STOCKOUTS, name="returns"))
    monkeypatch.setitem(
        all_tables(), "stockouts", STOCKOUTS.with_columns(Column("why", "text", ""))
    )
    for connect in (reading, writing):
        with connect(workspace) as store:
            assert store.execute("SELECT why FROM stockouts, returns").fetchall() == []


def test_a_plans_records_may_gain_a_column_or_a_wider_type(workspace):
    first = Publication("sixth", ago(1), 1, datetime.now(UTC), {}, "")
    with writing(workspace) as store:
        record_plan(store, first, {"orders": pl.DataFrame({"units": [2**40]})})
        later = pl.DataFrame({"group": ["a"], "units": [0.5]})
        record_plan(store, replace(first, date=DAY), {"orders": later})
        rows = store.execute("FROM sixth_orders").fetchall()
    assert rows == [(ago(1), 2**40, None), (DAY, 0.5, "a")]


def test_the_storage_version_is_pinned(workspace):
    with reading(workspace) as store:
        query = "SELECT tags.storage_version, current_setting('storage_compatibility_version')"
        found = store.execute(f"{query} FROM duckdb_databases() WHERE NOT internal").fetchall()
    assert found == [("v2.0.0+", "v2.0.0")]


def test_a_killed_writers_log_counts_but_not_for_a_new_store(workspace, tmp_path, monkeypatch):
    script = """if True:
        import duckdb, sys
        store = duckdb.connect(sys.argv[1])
        store.execute("CREATE TABLE mine AS SELECT 1; BEGIN; INSERT INTO mine VALUES (2)")
        print(flush=True)
        input()"""
    monkeypatch.setattr(database, "_BUSY_WAITS_SECONDS", ())
    command = [sys.executable, "-c", script, workspace.store]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(TransientError, match="open in another program"), reading(workspace):
            pass
        other.kill()
    for connection in (reading(workspace), trying(workspace, tmp_path)):
        with connection as store:
            assert store.execute("FROM mine").fetchall() == [(1,)]
    workspace.store.unlink()
    for _ in range(2):
        with writing(workspace) as store:
            assert not layout.has_table(store, "main", "mine")


def test_ctrl_c_in_a_query_is_ctrl_c(workspace):
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), writing(workspace) as store:
        timer.start()
        store.execute("SELECT max(hash(range)) FROM range(3000000000)").fetchall()
    signal.signal(signal.SIGINT, usual)


@pytest.mark.skipif(sys.platform == "win32", reason="It allows no such names.")
def test_a_folder_may_have_any_name_but_one_with_a_question_mark(workspace, tmp_path):
    odd, asking = (Workspace(tmp_path / name) for name in ("it's [a]* é", "why?"))
    for each in (odd, asking):
        shutil.copytree(workspace.root, each.root)
    with writing(odd) as store:
        store.execute("CREATE TABLE mine AS SELECT 1")
    with trying(odd, tmp_path) as store:
        assert store.execute("FROM mine").fetchall() == [(1,)]
    with pytest.raises(BadInputError, match="question mark"), writing(asking):
        pass
