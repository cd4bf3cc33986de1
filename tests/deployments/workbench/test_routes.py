"""Editing and approving, through the routes."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import polars as pl
import pytest

from deployments.cli import main
from deployments.samples.catalogue import SAMPLES
from tasks.plans.purchase import steps
from tasks.publish.review import ApprovalNeededError
from tasks.runtime.workspace import Workspace
from tasks.safeguards.hold import HeldError
from tests.deployments.workbench.bench import ordered, workbench
from tests.today import TODAY, YESTERDAY, configure
from tests.workspaces import Published


def published(site):
    return Published(site.root / f"out/purchase/{TODAY}")


def delivered(site):
    files = sorted((site.root / "outbox").glob("*.csv"), key=lambda file: "-v2-" in file.name)
    return {sku: n for file in files for sku, n in pl.read_csv(file).select("sku", "units").rows()}


def test_an_edit_replans_the_rest_and_only_an_approval_publishes_it(shop, bench, monkeypatch):
    assert shop.plan(day=TODAY).ordered == ordered(bench.look()) == {"A": 60, "B": 90}
    with monkeypatch.context() as patched:
        patched.delattr(steps, "estimate_demand")
        view = bench.edit("A", units=30, note="the shelf is full")
    assert (ordered(view), view["summary"]["totals"]["cost"]) == ({"A": 30, "B": 120}, 420)
    assert published(shop).ordered == delivered(shop) == {"A": 60, "B": 90}
    done = bench.do("approve")
    assert (done["status"], done["orders"]) == ("published", view["orders"])
    assert published(shop).ordered == delivered(shop) == {"A": 30, "B": 120}
    assert "the shelf is full" in published(shop).reason("A")


def test_edits_outlast_restarts_and_reruns_and_are_in_the_history(shop, capsys):
    shop.plan(day=TODAY)
    with workbench(shop) as bench:
        bench.edit("A", author="Buyer one", units=30, note="full")
    rerun = shop.plan(day=TODAY)
    assert (rerun.ordered["A"], "await approval" in rerun.warnings) == (60, True)
    with workbench(shop) as bench:
        assert ordered(bench.look())["A"] == 30
        bench.do("approve", author="Buyer two")
    before = published(shop).files()
    assert shop.plan(day=TODAY).files() == before
    assert main(["history", str(shop.root)]) == 0
    history = capsys.readouterr().out
    assert "Buyer one set the quantity of A at main to 30 (full)" in history
    assert "Buyer two approved it" in history


def test_a_stale_token_does_nothing(shop, bench):
    shop.plan(day=TODAY)
    token = bench.look()["token"]
    with ThreadPoolExecutor(2) as pool:
        edits = [[{"sku": sku, "units": 10}] for sku in "AB"]
        answers = pool.map(lambda each: bench.post("edits", token, edits=each).status_code, edits)
        assert sorted(answers) == [200, 409]
    assert bench.post("approve", token).status_code == 409
    token = bench.look()["token"]
    shop.stock(on=TODAY, A=1, B=0).plan(day=TODAY)
    assert bench.post("approve", token).status_code == 409


def test_a_line_is_added_a_forecast_corrected_and_an_edit_taken_back(shop, bench):
    shop.plan(day=TODAY)
    view = bench.edit("C", units=7)
    assert ordered(view)["C"] == 12
    assert "7 units of C are rounded up to 12" in " ".join(view["summary"]["warnings"])
    assert ordered(bench.edit("A", forecast=5)) == {"A": 30, "B": 120, "C": 12}
    assert "put 230 units on the van" in " ".join(bench.edit("B", units=230)["summary"]["warnings"])
    assert ordered(bench.edit("B", units=None)) == ordered(bench.do("approve"))
    assert shop.plan(day=TODAY).ordered == {"A": 30, "B": 120, "C": 12}


def test_an_edit_keeps_a_line_with_the_supplier_that_it_has(shop, bench):
    shop.write("supplier_items.csv", "sku,supplier,unit_cost", "A,Cheap,1").plan(day=TODAY)
    rows = [row for row in bench.edit("A", units=20)["orders"] if row["sku"] == "A"]
    assert [(row["supplier"], row["units"]) for row in rows] == [("Cheap", 20)]


def test_a_bad_edit_is_refused_whole(shop, bench):
    shop.plan(day=TODAY)
    good = {"sku": "B", "units": 10}
    for bad, words in (
        ({"sku": "Z", "units": 1}, "row 2, column sku: 'Z' is not among those planned"),
        ({"sku": "A", "location": "mian", "units": 1}, "Did you mean 'main'?"),
        ({"sku": "A", "supplier": "Bravo", "units": 1}, "'Bravo' does not supply A"),
        ({"sku": "A", "units": -1}, "greater than or equal to 0"),
        ({"sku": "A"}, "needs units or a forecast"),
    ):
        answer = bench.post("edits", edits=[good, bad])
        assert (answer.status_code, words in answer.json()["error"]) == (422, True), answer.text
    assert bench.look()["decisions"] == []


def test_an_approved_hold_is_not_asked_about_again(held, bench):
    view = bench.look()
    assert (view["status"], view["hold"][0]["files"]) == ("held", ["products.csv"])
    assert bench.client.get(view["report"]).status_code == 200
    assert bench.do("refuse")["status"] == "refused"
    assert not published(held).folder.exists()
    assert ordered(bench.do("approve")) == ordered(view) == delivered(held)
    assert "Approved in spite of this" in published(held).warnings
    assert held.plan(day=TODAY).ordered == ordered(view)


def test_a_hold_is_put_right_and_planned_again_without_publishing(held, bench):
    products = held.root / "extracts/products.csv"
    products.write_text(products.read_text().replace("rank", "priority"))
    view = bench.do("replan")
    assert (view["status"], ordered(view)) == ("waiting", {"A": 60, "B": 90})
    assert not published(held).folder.exists()


def test_a_refusal_drops_the_edits_that_were_not_approved(shop, bench):
    shop.plan(day=TODAY)
    assert bench.post("refuse").status_code == 422
    bench.edit("A", units=10)
    assert ordered(bench.do("refuse")) == {"A": 60, "B": 90}


def test_a_plan_whose_workings_have_gone_can_still_be_read_and_edited(shop, bench):
    shop.plan(day=TODAY)
    shutil.rmtree(shop.root / ".surtido")
    assert ordered(bench.look()) == {"A": 60, "B": 90}
    assert ordered(bench.edit("A", units=30)) == {"A": 30, "B": 120}


def test_looking_and_editing_go_on_while_a_run_holds_the_workspace(shop, bench, monkeypatch):
    shop.plan(day=TODAY)
    monkeypatch.setattr("deployments.workbench.desk._WAIT_SECONDS", 0)
    with Workspace.at(shop.root).locked(print):
        assert ordered(bench.edit("A", units=30))["A"] == 30
        assert bench.post("approve").status_code == 503
    assert bench.look()["status"] == "edited"


def test_another_plan_is_approved_as_it_was_drafted(site, bench):
    SAMPLES["dual-channel"](TODAY).write(site.root)
    with pytest.raises(ApprovalNeededError):
        site.plan("dual-channel.approval=true", plan="dual-channel", day=TODAY)
    bench.route = f"/api/dual-channel/{TODAY}"
    drafted = bench.client.get(bench.look()["report"]).content
    assert bench.client.get(bench.do("approve")["report"]).content == drafted


def test_the_past_weeks_are_summed_up(shop, bench):
    shop.write("stockouts.csv", "date,sku", f"{TODAY - timedelta(3)},A")
    shop.stock(on=TODAY, A=1000, B=0, C=4).sales(until=TODAY, A=[10] * 11 + [None, 10, 10], B=20)
    shop.plan(day=TODAY)
    first, last = bench.client.get(f"{bench.route}/performance").json()
    assert (first["fill_rate"], first["stock_value"]) == (1, None)
    assert last["fill_rate"] == pytest.approx(200 / 210)
    assert (last["stock_value"], last["dead_value"]) == (2020, 20)
    assert last["excess_value"] == pytest.approx(2 * (1000 - 90 * 130 / 14))


def test_other_sites_and_other_paths_are_refused(shop, bench):
    shop.plan(day=TODAY)
    (shop.root / "out/link.toml").symlink_to(shop.root / "surtido.toml")
    body = {"token": bench.look()["token"]}
    for headers in (
        {"Origin": "http://shop.example"},
        {"Origin": "null"},
        {"Host": "shop.example"},
    ):
        assert bench.client.get(bench.route, headers=headers).status_code == 403
        assert (
            bench.client.post(f"{bench.route}/approve", json=body, headers=headers).status_code
            == 403
        )
    for path in (
        "out/%2e%2e/surtido.toml",
        "out/link.toml",
        f"out/{shop.root}/surtido.toml",
        "static/report/page.py",
    ):
        assert bench.client.get(f"/{path}").status_code == 404
    report = bench.client.get(f"/out/purchase/{TODAY}/report.html")
    assert "sandbox" in report.headers["content-security-policy"]


def test_a_password_is_needed_beyond_loopback_and_names_the_author(shop, monkeypatch, capsys):
    shop.plan(day=TODAY)
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING", raising=False)
    monkeypatch.setattr("socket.create_server", None)  # It must be refused before it listens.
    assert main(["review", str(shop.root), "--host", "0.0.0.0"]) == 2
    assert "SURTIDO_REVIEW_PASSWORD" in capsys.readouterr().err
    monkeypatch.undo()
    monkeypatch.setenv("SURTIDO_REVIEW_PASSWORD", "dummy")
    with workbench(shop) as bench:
        assert bench.client.get("/", auth=("buyer", "wrong")).status_code == 401
        bench.client.auth = ("buyer", "dummy")
        assert bench.edit("A", author="boss", units=0)["decisions"][0]["text"].startswith(
            "buyer set"
        )


def for_page(bench):
    return bench.client.get(f"{bench.route}?page").raise_for_status().json()


def test_each_suppliers_part_of_a_line_is_edited_and_taken_back_alone(shop, bench):
    def parts():
        grid = pl.DataFrame(for_page(bench)["grid"], strict=False).filter(sku="A")
        return grid.select("supplier", "units", "edited").rows()

    shop.write("supplier_items.csv", "sku,supplier,unit_cost", "A,Acme,2", "A,Cheap,1")
    rows = (f"{TODAY},A,{part}" for part in ("Acme,20", "Cheap,40"))
    shop.write("overrides.csv", "date,sku,supplier,units", *rows).plan(day=TODAY)
    bench.edit("A", supplier="Cheap", units=10)
    assert parts() == [("Acme", 20, None), ("Cheap", 10, ["quantity"])]
    bench.edit("A", supplier="Acme", units=30)
    bench.edit("A", supplier="Cheap", units=None)
    assert parts() == [("Acme", 30, ["quantity"]), ("Cheap", 40, None)]


def test_an_edit_replaces_an_override_of_a_later_day_of_its_week(shop, bench):
    configure(shop, 'period = "week"', f'week_start = "{TODAY:%a}"')
    shop.write("overrides.csv", "date,sku,units", f"{TODAY + timedelta(2)},A,50").plan(day=TODAY)
    assert ordered(bench.edit("A", units=30))["A"] == 30


def test_the_forecast_shown_is_that_of_an_open_day(shop, bench):
    configure(shop, "horizon = 7", f'closed_weekdays = ["{TODAY + timedelta(2):%a}"]')
    shop.sales(until=TODAY, A=[10, 10, None, 10, 10, 10, 10] * 2).plan(day=TODAY)
    assert for_page(bench)["grid"]["forecast"][0] == 10


def test_an_edit_that_stops_a_surplus_says_so(site, bench):
    sold = (f"{TODAY - timedelta(d)},{place},A,10" for d in range(1, 15) for place in ("main", "n"))
    configure(site).write("sales.csv", "date,location,sku,units", *sold)
    site.write("stock.csv", "date,location,sku,units", f"{TODAY},main,A,0", f"{TODAY},n,A,5000")
    site.write("lanes.csv", "origin,destination,transfer_days", "n,main,0").plan(day=TODAY)
    assert bench.edit("A", units=10)["transfers"] == []
    assert "60 units of A no longer moves from n to main" in for_page(bench)["new_warnings"][0]


def test_a_refusal_does_not_speak_for_a_later_run(held, bench):
    bench.do("refuse")
    assert bench.do("replan")["status"] == "held"


@pytest.mark.parametrize(("cancelled", "units"), [(False, 10), (True, 50)])
def test_the_answer_about_an_unlisted_order_outlasts_a_rerun(site, bench, cancelled, units):
    def export(day, stock):
        site.sales(until=day, A=10).stock(on=day, A=stock)
        return site.write(f"open_orders {day}.csv", "sku,units,due_date")

    configure(site, "lead_time_days = 3")
    assert export(YESTERDAY, 50).plan(day=YESTERDAY).ordered == {"A": 40}
    with pytest.raises(HeldError):
        export(TODAY, 40).plan(day=TODAY)
    assert bench.look()["has_unlisted_orders"]
    if cancelled:
        assert bench.do("replan", cancelled=True)["status"] == "waiting"
    assert ordered(bench.do("approve")) == site.plan(day=TODAY).ordered == {"A": units}
