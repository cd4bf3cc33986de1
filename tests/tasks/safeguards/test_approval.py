"""Holds, their alerts, and what an approval settles."""

from datetime import timedelta

import polars as pl
import pytest
from polars import col

import surtido
from deployments.cli import main
from deployments.serving import plan_run
from deployments.serving.entrypoints import plan_flow
from tasks.safeguards.hold import HeldError
from tests.tasks.safeguards.nights import outcome
from tests.today import TODAY, YESTERDAY, configure
from tests.workspaces import DAY, Published, ago


def at_the_top(company, line):
    settings = company.folder / "surtido.toml"
    settings.write_text(f"{line}\n{settings.read_text(encoding='utf-8')}", encoding="utf-8")


def test_a_stocktake_is_reported_then_approved_once(company, receiver):
    at_the_top(company, f'notify = "{receiver.url}"')
    company.stock[::2] //= 3
    company.export()
    assert (
        "A run would be held"
        in surtido.solve("purchase", company.folder, date=company.today).summary["warnings"][0]
    )
    assert "is held" in outcome(company, approve=True)
    [alert] = receiver.heard
    assert "is held" in alert and "stock.csv: " in alert
    assert pl.read_csv(company.folder / "held-purchase.csv")["row"].min() == 2

    company.stock[1] += 1
    company.export()
    assert "is held" in outcome(company, approve=True)  # These are other inputs.
    approved = company.run(approve=True)
    assert any("in spite of this: stock.csv" in each for each in approved.summary["warnings"])
    assert not (company.folder / "held-purchase.csv").exists()
    assert "same as the plan already published" in company.run().notes[0]
    company.place(approved.tables["orders"])
    company.trade()
    assert company.live(1) == [] and len(receiver.heard) == 2


def test_warn_publishes_and_alerts_once(company, receiver):
    at_the_top(company, f'notify = "{receiver.url}"\nsafeguards = "warn"')
    company.stock[:] = 0
    company.export()
    assert company.run().summary == company.run().summary
    [alert] = receiver.heard
    assert "published all the same" in alert and "stock.csv: " in alert


def test_a_closed_depot_is_approved_once_and_gets_nothing(company):
    company.demand[company.period :, 20:] = company.sold[company.period - 1, 20:] = 0
    company.orders = [order for order in company.orders if order.line < 20]
    for approvals in (1, 0):
        tables = company.exports()
        company.export(tables | {"stock": tables["stock"].filter(location="north")})
        if approvals:
            assert "nothing is then planned for south" in outcome(company)
        orders = company.run(approve=bool(approvals)).tables["orders"]
        assert set(orders["location"]) == {"north"}
        company.place(orders)
        company.trade()


@pytest.mark.parametrize("cancelled", [False, True])
def test_an_order_that_the_erp_never_listed_counts_as_the_approval_says(
    running, company, cancelled
):
    yesterday = company.today - timedelta(1)
    unlisted = sum(order.units for order in company.orders if order.placed == yesterday)
    if cancelled:
        company.orders = [order for order in company.orders if order.placed != yesterday]
    totals = []
    for night in range(2):
        tables = company.exports()
        listed = tables["open_orders"].filter(col("order_date") != yesterday)
        company.export(tables | {"open_orders": listed})
        if night == 0:
            assert "add cancelled=True" in outcome(company)
        result = company.run(approve=night == 0, cancelled=cancelled and night == 0)
        totals.append(result.summary["totals"]["units"])
        assert any("counted as open" in each for each in result.summary["warnings"]) != cancelled
        company.place(result.tables["orders"])
        company.trade()
    assert totals[0] == sum(running.right.values()) + unlisted * cancelled
    assert totals[1] < 1.5 * sum(running.right.values())


def test_a_delivered_order_counts_where_there_are_no_open_orders(site, monkeypatch):
    site.settings('lead_time_days = 3\ndrop_folder = "outbox"')
    for day, stock, units in ((ago(1), 50, 40), (DAY, 40, 10)):
        monkeypatch.setattr("schemas.settings.Settings.date_at", lambda *_, day=day: day)
        assert (
            site.sales(until=day, A=10).stock(on=day, A=stock).plan(day=day).ordered["A"] == units
        )


def test_an_order_far_above_the_recent_ones_is_held(site):
    site.write("rules.csv", "sku,cover_days", "A,5")
    for day in map(ago, range(5, 0, -1)):
        site.sales(until=day, A=10).stock(on=day, A=50).plan(day=day)
    site.sales(A=10).stock(A=50).write("rules.csv", "sku,cover_days", "A,50")
    with pytest.raises(HeldError, match=r"460 units, 46.0 times the largest of the last 5"):
        site.plan()
    assert site.plan(yes=True).ordered == {"A": 460}


def test_a_promotion_accounts_for_a_large_order(site):
    for day in map(ago, range(5, 0, -1)):
        site.sales(until=day, A=10).stock(on=day, A=50).plan(day=day)
    site.write("promotions.csv", "sku,start_date,end_date,uplift", f"A,{ago(-1)},{ago(-5)},10")
    assert site.sales(A=10).stock(A=50).plan().ordered == {"A": 460}


def test_another_plan_is_guarded_too(site):
    site.write("supplier_prices.csv", "sku,price,min_price,discount_from", "A,10,6,100")
    site.write(
        "member_demand.csv",
        "member,sku,annual_demand,order_cost,holding_cost",
        *(f"M{n},A,500,5,2" for n in range(3)),
    )
    options = ("alliances.order_cost=100", "alliances.sensitivity=false")
    site.plan(*options, plan="alliances")
    site.write(
        "member_demand.csv",
        "member,sku,annual_demand,order_cost,holding_cost",
        *(f"M{n},A,6000,5,2" for n in range(3)),
    )
    with pytest.raises(HeldError, match="annual_demand has changed at once for 3 of 3"):
        site.plan(*options, plan="alliances")


@pytest.fixture
def unlisted(site, receiver):
    """Yesterday's order of 40 is not in today's list. If it counts, today's is 10, or else 50."""
    configure(site, "lead_time_days = 3", f'notify = "{receiver.url}"')
    for day, stock in ((YESTERDAY, 50), (TODAY, 40)):
        site.sales(until=day, A=10).stock(on=day, A=stock)
        site.write(f"open_orders {day}.csv", "sku,units,due_date")
        if day < TODAY:
            assert site.plan(day=day).ordered == {"A": 40}
    return Published(site.root / f"out/purchase/{TODAY}")


def test_the_command_exits_with_2_and_alerts_once(site, unlisted, receiver, capsys):
    command = ["run", "purchase", str(site.root), "--yes"]
    assert main(command) == 2
    assert "add --cancelled" in " ".join(capsys.readouterr().err.split())
    assert len(receiver.heard) == 1 and not unlisted.folder.exists()
    assert main([*command, "--cancelled"]) == 0
    assert unlisted.ordered == {"A": 50}


@pytest.mark.usefixtures("prefect_server")
def test_a_served_run_pauses_and_asks_whether_the_order_counts(
    site, unlisted, receiver, monkeypatch
):
    monkeypatch.setenv("SURTIDO_WORKSPACE", str(site.root))

    def answer(wait_for_input, **_):
        return wait_for_input(approve=True, cancelled=True)

    monkeypatch.setattr(plan_run, "pause_flow_run", answer)
    assert plan_flow("purchase")(return_state=True).is_completed()
    [alert] = receiver.heard
    assert "is held" in alert and "Answer by" in alert and f"Our order of {YESTERDAY}" in alert
    assert unlisted.ordered == {"A": 50}
