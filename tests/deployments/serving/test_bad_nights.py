"""Delivery and alerts on the nights when something around the plan goes wrong."""

import shutil
from datetime import UTC, datetime, time, timedelta
from unittest.mock import MagicMock, Mock
from zoneinfo import ZoneInfo

import duckdb
import pytest
from filelock import FileLock

from deployments.cli import main
from deployments.serving import catch_up, plan_run
from deployments.serving.entrypoints import plan_flow
from deployments.serving.served_run import ServedRun
from deployments.serving.timetable import Timetable
from deployments.serving.watch import Watch
from schemas.errors import TransientError
from tasks.publish.delivery.location import MARKER
from tasks.runtime.alerts import notify
from tasks.runtime.workspace import Workspace
from tests.receiver import SECRET
from tests.today import TODAY, YESTERDAY, ZONE, live
from tests.workspaces import Published

DROP, WARN = 'drop_folder = "outbox"', 'safeguards = "warn"'


def delivered(site):
    return len(list(site.root.glob("outbox/*.csv")))


@pytest.mark.parametrize(("cutoff", "files"), [("18:00", 2), ("09:00", 0)])
def test_last_evenings_order_is_delivered_until_its_cut_off(site, cutoff, files):
    live(site, f'{DROP}\nschedule = "0 22 * * *"\ncutoff = "{cutoff}"').plan(day=YESTERDAY)
    assert delivered(site) == files


@pytest.mark.parametrize("from_before_markers", [False, True])
def test_a_drop_folder_that_is_not_mounted_fails_the_run(site, from_before_markers):
    live(site, DROP, WARN).plan(day=TODAY)
    outbox = site.root / "outbox"
    if from_before_markers:
        (outbox / MARKER).unlink()
        with duckdb.connect(site.root / "surtido.duckdb") as store:
            store.execute("DELETE FROM ledger.drop_folders")
    share = outbox.rename(site.root / "away")
    with pytest.raises(TransientError, match="is not there"):
        site.plan(day=TODAY)
    share.rename(outbox)
    site.plan(day=TODAY)
    assert (outbox / MARKER).exists()
    shutil.rmtree(outbox)
    outbox.mkdir()
    with pytest.raises(TransientError, match="lacks its hidden file"):
        site.plan(day=TODAY)


def test_a_preview_neither_stops_the_catch_up_nor_meets_the_cut_off(site, monkeypatch):
    tomorrow, workspace = TODAY + timedelta(1), Workspace(site.root)
    live(site, top=WARN).plan(day=tomorrow)
    nightly = {"purchase": Timetable("0 5 * * *", ZoneInfo(ZONE), time(9))}
    now, start = datetime.combine(tomorrow, time(10), ZoneInfo(ZONE)), Mock()
    monkeypatch.setattr(catch_up, "_start_if_owed", start)
    monkeypatch.setattr(catch_up, "get_client", MagicMock())
    catch_up.CatchUp(workspace, nightly, {"purchase": None}, None).look(now)
    assert start.call_count == 1
    [missed] = Watch(workspace, (), nightly, now - timedelta(hours=6)).look(now)
    assert str(tomorrow) in missed


def test_a_broken_link_and_a_damaged_store_are_alerted(site, receiver):
    site.settings(top=f'notify = "{receiver.url}"')
    (site.root / "surtido.duckdb").write_text("not a database" * 1000, encoding="utf-8")
    assert main(["serve", str(site.root), "--port", "0"]) == 2
    (site.root / "extracts").rmdir()
    (site.root / "extracts").symlink_to(site.root / "unmounted")
    assert main(["serve", str(site.root), "--port", "0"]) == 2
    assert main(["run", "purchase", str(site.root)]) == 2
    assert ["damaged" in heard for heard in receiver.heard] == [True, False, False]
    assert all("unmounted, which is not there" in heard for heard in receiver.heard[1:])


def test_an_alert_that_could_not_be_sent_goes_once_when_it_can(site, receiver):
    workspace = Workspace(site.root)
    assert not notify(workspace, [f"nonsense {SECRET}"], "Trouble", "Body")
    [kept] = workspace.private.rglob("*.json")
    assert SECRET not in kept.read_text(encoding="utf-8")
    site.settings(top=f'notify = "{receiver.url}"')
    for _ in range(2):
        Watch(workspace, (), {}, datetime.now(UTC)).look(datetime.now(UTC))
    [heard] = receiver.heard
    assert "Trouble" in heard


def test_a_plan_published_by_hand_stands_when_its_run_is_made_up_for(
    site, monkeypatch, prefect_server
):
    monkeypatch.setenv("SURTIDO_WORKSPACE", str(site.root))
    monkeypatch.setattr(ServedRun, "due", datetime.now(UTC))
    monkeypatch.setattr(ServedRun, "is_unattended", True)
    by_hand = live(site).plan("purchase.cover_days=9", day=TODAY)
    assert plan_flow("purchase")(return_state=True).name == "Skipped"
    assert Published(by_hand.folder).ordered == {"A": 100, "B": 200}


def test_the_workspace_is_free_before_the_server_is_told(site, monkeypatch, prefect_server):
    told = []

    def show(artifacts):
        with FileLock(site.root / ".surtido/lock", timeout=0):
            told.extend(artifacts)

    monkeypatch.setenv("SURTIDO_WORKSPACE", str(live(site).root))
    monkeypatch.setattr(plan_run, "show", show)
    assert plan_flow("purchase")(return_state=True).is_completed()
    assert told


def test_a_huge_file_is_refused_unhashed_and_masses_of_blanks_unlisted(site):
    site.stock(A=0).write("sales.csv", "date,sku,units", *["2024-05-02,A,"] * 100_001)
    with (site.root / "extracts/sales_all.csv").open("wb") as sparse:
        sparse.truncate(40 * 10**9)
    said = site.refusal()
    assert "over the limit of 10,000 MB" in said
    assert "row 2, column units: The column is blank in 100,001 rows" in said


def test_a_month_is_no_country(site):
    assert "country code" in site.settings(top='holidays = "MAR"').refusal()
