from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest

from schemas.errors import TransientError
from tasks.publish import swap
from tasks.publish.files.csv_file import write_csv
from tasks.publish.swap import finish_swaps, swapped_in


@pytest.fixture
def site(site):
    return site.sales(A=10).stock(A=0)


def test_a_changed_rerun_keeps_the_plan_it_replaces(site):
    first = site.plan().files()
    site.plan()
    assert not (site.root / "out/superseded").exists()
    assert site.plan("purchase.cover_days=1").ordered == {"A": 20}
    kept = site.root / "out/superseded/purchase/2024-05-03/1"
    assert (kept / "orders.csv").read_bytes() == first["orders.csv"]
    assert site.query("SELECT units FROM purchase_orders") == [(20,)]


def test_a_failure_while_swapping_leaves_the_last_plan(site, monkeypatch):
    plan = site.plan()
    files, rename = plan.files(), Path.rename

    def failing(source, target):
        if source.name.endswith(".next"):
            raise OSError("No space left on device")
        return rename(source, target)

    monkeypatch.setattr(swap, "_exchange", lambda *_: False)
    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(OSError, match="No space"):
        site.plan("purchase.cover_days=1")
    assert plan.files() == files
    assert [path.name for path in plan.folder.parent.iterdir()] == ["2024-05-03"]
    assert site.query("SELECT units FROM purchase_orders") == [(60,)]


def test_files_are_taken_back_if_the_store_refuses_them(tmp_path):
    (tmp_path / "draft").mkdir()
    (tmp_path / "draft/orders.csv").write_text("new")
    out = tmp_path / "out"
    with pytest.raises(RuntimeError), swapped_in(tmp_path / "draft", out / "plan/day", out):
        raise RuntimeError
    assert list((out / "plan").iterdir()) == []


def test_ctrl_c_just_after_the_commit_leaves_the_folder_as_the_store_has_it(site, monkeypatch):
    @contextmanager
    def interrupted(*folders):
        with swapped_in(*folders):
            yield
            raise KeyboardInterrupt

    plan = site.plan()
    monkeypatch.setattr("tasks.publish.publication.swapped_in", interrupted)
    with pytest.raises(KeyboardInterrupt):
        site.plan("purchase.cover_days=1")
    assert plan.ordered == dict(site.query("SELECT sku, units FROM purchase_orders")) == {"A": 20}


@pytest.mark.parametrize("mark", ["~$orders.xlsx", ".~lock.orders.xlsx#"])
def test_an_open_workbook_is_not_replaced(site, mark):
    plan = site.plan()
    (plan.folder / mark).touch()
    site.plan()
    with pytest.raises(TransientError, match="is open in"):
        site.plan("purchase.cover_days=1")
    assert plan.ordered == dict(site.query("SELECT sku, units FROM purchase_orders")) == {"A": 60}


def test_a_swap_that_was_cut_off_is_undone(site):
    plan = site.plan()
    files = plan.files()
    plan.folder.rename(plan.folder.with_name(".2024-05-03.previous"))
    finish_swaps(plan.folder.parent, site.root / "out")
    assert plan.files() == files


def test_free_text_cannot_become_a_formula(tmp_path):
    names = ["=1+1", " @x", "-5% off", "a=b"]
    write_csv(pl.DataFrame({"name": names, "units": [-1.0, 0.0000001, 2, 3]}), tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines[1:] == ["'=1+1,-1", "' @x,0.0000001", "'-5% off,2", "a=b,3"]
