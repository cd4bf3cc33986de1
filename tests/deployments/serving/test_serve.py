"""One real server, with its scheduler and UI, which other workspaces join."""

import re
import shutil
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from tests.deployments.serving.served import PATIENCE_SECONDS, eventually, running, serving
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
    with serving(site) as served:
        yield served
        served.stop()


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
    (server.site.root / "surtido.duckdb").unlink(missing_ok=True)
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
    with page.expect_response("**/create_flow_run") as created:
        page.get_by_role("button", name="Submit").click()
    run = created.value.json()["id"]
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
    assert len(list((every_minute.site.root / "outbox").iterdir())) == 2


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
