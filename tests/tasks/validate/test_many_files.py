import os

import polars as pl
import pytest

from deployments.cli.commands.check import check
from tasks.ingest import hashes
from tests.workspaces import DAY, ago


def daily(site, header, *cells):
    for day in range(1, 7):
        site.write(f"sales {ago(day)}.csv", header, *(f"{ago(day)},{c}{day}" for c in cells))
    return site.stock(A=0)


def test_files_read_alike_are_shown_and_warned_of_once(site, capsys):
    daily(site, "date,sku,unitz,units", "A,x,1")
    for day in range(1, 6):
        site.write(f"notes {ago(day)}.txt", "hello")
    check(site.root, "purchase", DAY, ())
    shown = capsys.readouterr().out
    assert f"sales {ago(6)}.csv to sales {ago(1)}.csv (6 read alike): sales" in shown
    assert f"rows read         6\n  dates             {ago(6)} to {ago(1)}" in shown
    assert shown.count("belongs to no table") == 1
    assert f"The same goes for 4 more files: notes {ago(4)}.txt" in shown


def test_a_fault_that_many_files_share_is_given_once(site):
    (line,) = daily(site, "date,sku,thing", "A,").refusal().splitlines()
    assert "The same goes for 5 more files" in line
    first, others = daily(site, "date,sku,units", "A,x").refusal().splitlines()
    assert "'x6' is not a number" in first
    assert "5 more files" in others
    assert pl.read_csv(site.root / "bad-rows-purchase.csv").height == 6


@pytest.mark.skipif(os.name == "nt", reason="Windows hashes every file")
@pytest.mark.usefixtures("unguarded")
def test_an_untouched_file_is_not_opened_but_a_disguised_change_is_seen(site, monkeypatch):
    opened, file_hash = [], hashes.file_hash
    monkeypatch.setattr(hashes, "_LEAST_BYTES", 0)
    monkeypatch.setattr(hashes, "_SETTLED_SECONDS", 0)
    monkeypatch.setattr(hashes, "file_hash", lambda p: opened.append(p.name) or file_hash(p))
    site.stock(A=0).sales(A=10).plan()
    opened.clear()
    before = (path := site.root / "extracts" / "sales.csv").stat()
    site.sales(A=20)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert site.plan(yes=True).ordered == {"A": 120}
    assert opened == ["sales.csv"]
