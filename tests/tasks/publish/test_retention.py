import os
import shutil
import time
from pathlib import Path

import pytest

from tests.workspaces import DAY, Published, ago


@pytest.fixture
def site(site):
    return site.sales(A=10).stock(A=0)


def test_old_plans_lose_only_their_report_and_projection(site):
    plan, out = site.plan(), site.root / "out"
    whole = set(plan.files())
    old = [out / f"purchase/{ago(400)}", out / f"superseded/purchase/{ago(400)}/1"]
    recent, later = out / f"purchase/{ago(300)}", out / f"purchase/{ago(-1)}"
    for folder in (*old, recent):
        shutil.copytree(plan.folder, folder)
    assert not any("Removed" in note for note in site.publish("keep_reports=all").notes)
    removed = f"Removed report.html and plan.csv of {ago(400)}, as keep_reports is 2."
    assert removed in site.publish("keep_reports=2").notes
    assert all(whole - set(Published(each).files()) == {"report.html", "plan.csv"} for each in old)
    assert set(Published(recent).files()) == whole
    later.mkdir()
    assert set(site.plan("keep_reports=1").files()) == whole  # Never the one just published.


def test_backfills_and_replaced_simulations_go_by_their_age(site):
    out, then = site.root / "out", time.time() - 91 * 86_400
    old = [f"backfill/purchase/{ago(1)}", f"superseded/backfill/purchase/{DAY}/1"]
    old += ["superseded/simulation/1"]
    kept = ["simulation", "backfill/purchase/mine", f"superseded/purchase/{ago(1)}/1"]
    for name in (*old, *kept, f"backfill/purchase/{DAY}"):
        (out / name).mkdir(parents=True)
        os.utime(out / name, (then, then))
    (out / f"backfill/purchase/{DAY}/orders.csv").touch()
    assert any("Removed 3 folders" in note for note in site.publish().notes)
    assert not any((out / name).exists() for name in old)
    assert all((out / name).exists() for name in (*kept, f"backfill/purchase/{DAY}"))


def test_keeping_nothing_is_refused(site):
    assert 'a whole number from 1, or "all"' in site.refusal("keep_reports=0")


def test_a_file_that_cannot_go_holds_up_no_other_and_is_named(site, monkeypatch):
    plan, out, unlink = site.plan(), site.root / "out/purchase", Path.unlink
    for days in (400, 300):
        shutil.copytree(plan.folder, out / str(ago(days)))
    held = out / f"{ago(400)}/plan.csv"

    def open_in_excel(file, **options):
        if file == held:
            raise PermissionError
        unlink(file, **options)

    monkeypatch.setattr(Path, "unlink", open_in_excel)
    notes = " ".join(site.publish("keep_reports=1").notes)
    assert not (out / f"{ago(300)}/plan.csv").exists()
    assert f"of {ago(400)}, {ago(300)}" in notes
    assert f"Could not remove {held}" in notes


def test_a_rerun_of_a_thinned_date_restores_it_as_the_same_version(site):
    plan = site.plan()
    whole = plan.files()
    for name in ("report.html", "plan.csv"):
        (plan.folder / name).unlink()
    assert site.plan().files() == whole
    assert site.query("SELECT version FROM published") == [(1,)]
