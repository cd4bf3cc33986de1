"""One real server, with its scheduler and UI, which other workspaces join."""

import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from datetime import UTC, datetime, time, timedelta
from functools import partial
from uuid import UUID
from zoneinfo import ZoneInfo

import httpx
import pytest
from prefect import get_client
from prefect.settings import temporary_settings
from prefect.states import Completed

from deployments.serving import service
from deployments.serving.catch_up import CatchUp
from deployments.serving.timetable import Timetable
from deployments.serving.watch import Watch
from tasks.runtime.workspace import Workspace
from tests.deployments.serving.served import PATIENCE_SECONDS, eventually, running, serving
from tests.deployments.workbench.bench import Bench
from tests.receiver import SECRET, receiving
from tests.today import TODAY, YESTERDAY, ZONE, configure, live
from tests.workspaces import Published, Site

pytestmark = pytest.mark.xdist_group("serve")
USUAL = {"A": 60, "B": 120}


def ordered(site, day=TODAY):
    return Published(site.root / "out/purchase" / str(day)).ordered


def dates(site):
    return sorted(path.name for path in (site.root / "out/purchase").glob("2*"))


def hears(receiver, words):
    return eventually(lambda: next((text for text in receiver.heard if words in text), None))


@pytest.fixture(scope="module")
def receiver():
    with receiving() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def server(tmp_path_factory, receiver):
    site = live(Site(tmp_path_factory.mktemp("served") / "site"), top=f'notify = "{receiver.url}"')
    for name in ("tasks.py", "schemas.py", "deployments.py", "flows.py"):
        (site.root / name).write_text("raise SystemExit('imported the wrong module')")
    eager = {"PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "10"}
    with serving(site, PREFECT_FLOWS_DEFAULT_RETRIES="2", **eager) as served:
        yield served
        served.stop()
    assert list((site.root.parent / "tmp").iterdir()) == []


@pytest.fixture(scope="module")
def every_minute(server, tmp_path_factory):
    """Started early, so that its minute passes during other tests."""
    site = Site(tmp_path_factory.mktemp("scheduled") / "site")
    live(site, 'schedule = "* * * * *"\ndrop_folder = "outbox"')
    with serving(site, PREFECT_API_URL=server.api) as served:
        yield served


@pytest.fixture
def served(server, every_minute, receiver):
    """With nothing published and nothing heard."""
    shutil.rmtree(server.site.root / "out", ignore_errors=True)
    for name in ("surtido.duckdb", "decisions.jsonl"):
        (server.site.root / name).unlink(missing_ok=True)
    live(server.site, top=f'notify = "{receiver.url}"')
    receiver.heard.clear()
    return server


@pytest.fixture
def page(chromium):
    page = chromium.new_page()
    page.set_default_timeout(PATIENCE_SECONDS * 1000)
    yield page
    page.close()


def test_a_rerun_from_the_form_publishes_the_changed_order(served, page):
    site, deployment = served.site, served.deployment()
    [schedule] = [each["schedule"] for each in deployment["schedules"]]
    assert (schedule["cron"], schedule["timezone"]) == ("0 5 * * *", ZONE)
    assert site.plan(day=YESTERDAY).ordered == USUAL
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{served.ui}/v2/deployments/deployment/{deployment['id']}/run")
    page.get_by_role("button", name="date (Optional)").click()
    page.get_by_placeholder("yyyy-MM-dd").fill(str(YESTERDAY))
    page.keyboard.press("Enter")
    page.keyboard.press("Escape")
    page.get_by_role("spinbutton", name=re.compile("^cover_days")).fill("2")

    def submitted():  # A busy server answers 503, and the user presses again.
        with page.expect_response("**/create_flow_run") as created:
            page.get_by_role("button", name="Submit").click()
        return created.value.status != 503 and created.value.json()["id"]

    run = eventually(submitted)
    page.close()
    assert served.reaches(run, "Completed")["name"] == f"purchase {YESTERDAY} with cover_days 2"
    assert ordered(site, YESTERDAY) == {"A": 30, "B": 60}
    shown = served.artifacts(run)
    assert "| main | B |  | Bravo | 60 | 60 |" in shown["purchase-orders"]
    assert "| units | 90 |" in shown["purchase-totals"]
    assert "| main / A / Acme | units | 60 | 30 |" in shown["purchase-totals"]
    assert "purchase-warnings" in shown
    assert SECRET not in str(shown)
    assert [url for url in asked if not url.startswith((served.ui, "data:", "blob:"))] == []


def test_a_scheduled_run_publishes_and_delivers(every_minute, server):
    def done():
        return [run for run in every_minute.runs() if run["state_name"] == "Completed"]

    run, *_ = eventually(done)
    assert (run["auto_scheduled"], run["name"]) == (True, f"purchase {TODAY}")
    assert every_minute.deployment()["name"] != server.deployment()["name"]
    every_minute.stop()
    assert ordered(every_minute.site) == USUAL
    assert len(list((every_minute.site.root / "outbox").glob("*.csv"))) == 2


@pytest.mark.parametrize("parameters", [{"cover_days": -1}, {"target": "/x"}])
def test_the_form_is_typed(served, parameters):
    with pytest.raises(httpx.HTTPStatusError, match="409"):
        served.start(**parameters)


def test_retry_repeats_only_the_failed_step_and_keeps_the_date(served, receiver):
    mark = served.site.plan("purchase.cover_days=1", day=YESTERDAY).folder / "~$orders.xlsx"
    mark.touch()
    run = served.start(at=(datetime.now(UTC) - timedelta(1)).isoformat())
    assert "open in Excel" in served.reaches(run, "Failed")["state"]["message"]
    assert run in hears(receiver, f"The purchase plan of {YESTERDAY} failed")
    eventually(lambda: "A purchase run failed: A file in" in served.log.read_text())
    mark.unlink()
    served.retry(run)
    served.reaches(run, "Completed")
    assert (dates(served.site), ordered(served.site, YESTERDAY)) == ([str(YESTERDAY)], USUAL)
    steps = eventually(lambda: (found := served.steps(run)).count("put_in_place") > 1 and found)
    assert len(steps) == len(set(steps)) + 1
    assert {"ingest", "validate", "solve"} < set(steps)


def test_a_yes_holds_only_for_the_plan_that_was_shown(served, receiver, page):
    site = configure(served.site, "approval = true", f'notify = "{receiver.url}"')
    run = served.start()
    served.reaches(run, "Paused")
    assert run in hears(receiver, "awaits approval")
    assert "| units | 180 |" in served.artifacts(run)["purchase-totals"]
    site.plan(day=YESTERDAY, yes=True)  # It would wait if the paused run held the workspace.
    site.stock(on=TODAY, A=50, B=0)
    served.answer(run, True)
    hears(receiver, "changed after the last yes")
    served.reaches(run, "Paused")
    assert dates(site) == [str(YESTERDAY)]
    page.goto(f"{served.ui}/v2/runs/flow-run/{run}")
    page.locator("main button[aria-haspopup=menu]").first.click()
    page.get_by_role("menuitem", name="Resume").click()
    page.get_by_role("switch", name="Publish this plan").click()
    with page.expect_response("**/resume"):
        page.get_by_role("button", name="Resume").click()
    page.close()
    served.reaches(run, "Completed")
    assert ordered(site) == {"A": 10, "B": 120}


def test_an_approval_in_the_workbench_releases_the_waiting_run(served, receiver):
    site = configure(served.site, "approval = true", f'notify = "{receiver.url}"')
    run = served.start()
    served.reaches(run, "Paused")
    address = (site.root / ".surtido/workbench-at").read_text()
    assert address in hears(receiver, "awaits approval")
    with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
        bench = Bench(client)
        bench.edit("A", units=7)
        bench.do("approve")
    eventually(lambda: served.run(run)["state_type"] != "PAUSED")
    assert "approved in the workbench" in served.reaches(run, "Completed")["state"]["message"]
    assert ordered(site) == {"A": 7, "B": 120}


def test_a_run_that_is_killed_is_reported(served, receiver):
    configure(served.site, "approval = true", f'notify = "{receiver.url}"')
    run = served.start()
    served.reaches(run, "Paused")
    [process] = [
        p for p in served.process.children() if p.environ().get("PREFECT__FLOW_RUN_ID") == run
    ]
    process.kill()
    assert run in hears(receiver, "A purchase run crashed")
    assert dates(served.site) == []


def test_a_killed_serve_takes_its_runs_with_it_and_the_next_closes_them(served, site, receiver):
    live(site, 'approval = true\nschedule = "off"', f'notify = "{receiver.url}"')
    with serving(site, PREFECT_API_URL=served.api) as first:
        run = first.start()
        first.reaches(run, "Paused")
        first.stop(kill=True)
    with serving(site, PREFECT_API_URL=served.api) as second:
        assert f"purchase {TODAY}" in hears(receiver, "Runs were cut off")
        second.reaches(run, "Crashed")


def test_a_run_that_ctrl_c_cut_short_is_made_up_for_and_a_cancelled_one_is_not(
    served, site, receiver
):
    live(site, "approval = true", f'notify = "{receiver.url}"')
    workspace = Workspace(site.root)
    workspace.private.mkdir()
    Watch(workspace, (), {}, datetime.now(UTC)).remember()
    nightly = {"purchase": Timetable("0 5 * * *", ZoneInfo(ZONE), time(9))}

    def today():
        due = nightly["purchase"].last_due(datetime.now(UTC))
        return [r for r in own.runs() if datetime.fromisoformat(r["expected_start_time"]) == due]

    with serving(site, PREFECT_API_URL=served.api) as own:
        [first] = own.ui and today()
        own.reaches(first["id"], "Paused")
        own.stop(ctrl_c=True)
    own.reaches(first["id"], "Cancelled")
    assert not any("crashed" in heard for heard in receiver.heard)

    def after_a_restart():
        ids = {"purchase": UUID(own.deployment()["id"])}
        CatchUp(workspace, nightly, ids, since=None).look(datetime.now(UTC))
        return [run for run in today() if run["state_type"] == "SCHEDULED"]

    with temporary_settings({"api.url": served.api}):
        assert after_a_restart() == []  # The stop paused the deployment.
        with get_client(sync_client=True) as client:
            client.resume_deployment(own.deployment()["id"])
        [second] = after_a_restart()
        assert "auto-scheduled" in second["tags"]
        own.post(f"/flow_runs/{second['id']}/set_state", state={"type": "CANCELLED"})
        assert after_a_restart() == []


def test_a_restart_drops_the_schedules_that_the_settings_dropped(served, site):
    workspace = Workspace(site.root)

    def registered(**crons):
        timetables = {plan: Timetable(c, ZoneInfo(ZONE), time(9)) for plan, c in crons.items()}
        register = partial(service._register, client, workspace, timetables, None, None)
        with ThreadPoolExecutor() as apart:  # From the browser's event loop, which Prefect heeds.
            ids = apart.submit(copy_context().run, register).result()
        return {name: partial(client.read_deployment, each) for name, each in ids.items()}

    with temporary_settings({"api.url": served.api}), get_client(sync_client=True) as client:
        read = registered(shelf="0 5 * * *", alliances="0 5 * * *")
        assert read["shelf"]().schedules and not read["alliances"]().paused
        registered(shelf=None)
        assert not read["shelf"]().schedules and read["alliances"]().paused
    assert not served.deployment()["paused"]


def test_runs_are_forgotten_after_90_days(served):
    with temporary_settings({"api.url": served.api}), get_client(sync_client=True) as client:
        old, recent = (served.start(at="2999-01-01T00:00:00Z") for _ in range(2))
        database = served.site.root / ".surtido/prefect/prefect.db"
        for run, days in ((recent, 89), (old, 91)):
            served.post("/artifacts/", flow_run_id=run, data="an order")
            client.set_flow_run_state(run, Completed(), force=True)
            ended = f"{datetime.now(UTC) - timedelta(days):%Y-%m-%d %H:%M:%S.%f}"
            with closing(sqlite3.connect(database, timeout=60)) as records, records:
                records.execute("UPDATE flow_run SET end_time = ? WHERE id = ?", [ended, run])

    def kept():
        return {each["flow_run_id"] for each in served.post("/artifacts/filter")}

    eventually(lambda: old not in kept())
    assert recent in kept()


def test_backfill_and_simulate_are_served(served):
    span = {"first_date": str(YESTERDAY), "cover_days": 2}
    runs = [served.start("backfill", **span), served.start("simulate", **span)]
    names = [served.reaches(run, "Completed")["name"] for run in runs]
    assert names[0] == f"backfill purchase {YESTERDAY} to {YESTERDAY} with cover_days 2"
    out = served.site.root / "out"
    assert Published(out / f"backfill/purchase/{YESTERDAY}").ordered == {"A": 30, "B": 60}
    assert (out / "simulation/trace.csv").exists()
    assert "fill\\_rate" in served.artifacts(runs[1])["simulate-totals"]


def test_the_command_line_finds_the_server_and_a_second_serve_is_refused(served, tmp_path):
    place = {"cwd": served.site.root, "log": tmp_path / "log"}
    with running("surtido", "run", "purchase", ".", **place) as command:
        assert command.wait(PATIENCE_SECONDS) == 0
    assert [
        run["name"] for run in served.post("/flow_runs/filter") if not run["deployment_id"]
    ] == [f"purchase {TODAY}"]
    with running("surtido", "serve", ".", "--port", 0, **place) as second:
        assert second.wait(PATIENCE_SECONDS) == 1
    assert "already being served" in place["log"].read_text()


def test_after_downtime_a_pool_worker_publishes_today_and_no_stale_plan(served, site, receiver):
    live(site, top=f'notify = "{receiver.url}"')
    now = datetime.now(UTC)
    (site.root / ".surtido").mkdir()
    (site.root / ".surtido/watched-until").write_text((now - timedelta(2)).isoformat())
    api = {"PREFECT_API_URL": served.api, "PREFECT_HOME": str(site.root.parent / "home")}
    with serving(site, "--pool", "nightly", **api) as pooled:
        assert f"{YESTERDAY}, {TODAY}" in hears(receiver, "missed its cut-off")
        stale = pooled.start(at=(now - timedelta(1)).isoformat(), tags=["auto-scheduled"])
        worker = ("worker", "start", "--pool", "nightly")
        with running("prefect", *worker, cwd=site.root, log=site.root.parent / "log", **api):
            pooled.reaches(stale, "Skipped")
            eventually(lambda: any(run["state_name"] == "Completed" for run in pooled.runs()))
        pooled.stop()
    assert (dates(site), ordered(site)) == ([str(TODAY)], USUAL)
