import statistics
from datetime import timedelta

import openpyxl
import pytest

from deployments.cli import main
from deployments.samples.dual_channel import generate
from tests.browser import charted, rows
from tests.workspaces import DAY, ago

COSTS = "sku,channel,order_cost,holding_cost,shortage_cost"
GIVEN = f"{COSTS},annual_demand,demand_sd,lead_time_days"
PAPER_STORES = [
    "151,3.2,73,2900,4.83",
    "96,2.1,46,1850,3.08",
    "143,3.1,69,2750,4.58",
    "83,1.8,40,1600,2.67",
    "167,3.6,80,3200,5.33",
    "73,1.6,35,1400,2.33",
]
PAPER_ONLINE = [
    "60,12,12,290,,,3.6,0.6",
    "73,15,15,350,,,4.4,0.7",
    "45,9,9,214,,,2.7,0.4",
    "83,17,17,400,,,5,0.8",
    "52,10,10,249,,,3.1,0.5",
    "63,13,13,300,,,3.8,0.6",
]


def items(site, *lines, top=""):
    (site.root / "surtido.toml").write_text(f"{top}\n[dual-channel]\norder_cost = 300\n")
    return site.write("channel_items.csv", *lines)


def plan(site, *settings, day=DAY):
    return site.plan(*(f"dual-channel.{each}" for each in settings), plan="dual-channel", day=day)


def policy(published, channel):
    return published.table("policies").filter(channel=channel).row(0, named=True)


def sell(site, step=1, **by_channel):
    """Each list ends on the eve, with None for no row."""
    lines = [
        f"{ago(step * (len(sold) - at))},{channel},A,{units}"
        for channel, sold in by_channel.items()
        for at, units in enumerate(sold)
        if units is not None
    ]
    return site.write("sales.csv", "date,location,sku,units", *lines)


def stocked(site, store, online, top="", day=DAY):
    """With a cycle of 10 days the level is 150. Online, 20 are moved at 4."""
    items(site, GIVEN, "A,store,0,2,50,3650,0,5", "A,online,2,7.3,50,730,0,2", top=top)
    held = (f"{day},store,A,{store}", f"{day},online,A,{online}")
    return site.write("stock.csv", "date,location,sku,units", *held)


def ordered(site, start=DAY, day=DAY, cycle=10):
    published = plan(site, f"cycle_days={cycle}", f"cycle_start={start}", day=day)
    return dict(published.table("orders")["channel", "units"].rows())


def test_the_published_example(site, open_report):
    stores = (f"{n},store,{row},25.55,," for n, row in enumerate(PAPER_STORES, 1))
    online = (f"{n},online,{row}" for n, row in enumerate(PAPER_ONLINE, 1))
    items(site, f"{GIVEN},lead_time_demand,lead_time_demand_sd", *stores, *online)
    assert round(plan(site, "shortage_model=normal").summary["totals"]["online_cost"], 2) == 4280.47
    published = plan(site)
    totals = published.summary["totals"]
    assert [round(value, 2) for value in totals.values()][:2] == [8905.10, 4313.45]
    assert round(totals["cycle_days"] / 365, 4) == 0.2293
    assert (published.summary["status"], published.warnings) == ("optimal", "")
    first = policy(published, "online")
    assert (round(first["order_quantity"], 2), round(first["safety_factor"], 3)) == (54.62, 0.797)
    files = published.files()
    assert "orders.csv" not in files
    assert plan(site).files() == files
    page = open_report(published.folder)
    compared = [row[2] for row in rows(page, "comparison")]
    assert compared == ["8,905.10", "13,496.28", "7,370.01", "4,313.45", "4,280.47"]
    assert charted(page, "cost-chart")["Simulated"][0] == pytest.approx(8905.10, rel=0.001)


def test_the_demo_orders_and_moves(site, open_report):
    generate(DAY).write(site.root)
    published = plan(site)
    units = published.table("orders").filter(channel="store")["units"].sum()
    assert set(published.table("orders")["channel"]) == {"store", "online"}
    page = open_report(published.folder)
    assert rows(page, "order", "tfoot")[0][1] == f"{units:,}"
    # Stretched to the order's length, the unbroken moves would push both off the first page.
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    order, moves = (page.locator(each).bounding_box()["height"] for each in ("#order", "#moves"))
    assert moves < order
    sheet = openpyxl.load_workbook(published.folder / "policies.xlsx")["Order"]
    assert sheet.cell(sheet.max_row, 2).value == units


def test_without_stock_the_policies_print_in_full_and_name_their_spreads(site, open_report):
    lines = (f"{n},{area},5,2,50,3650,20,5" for n in range(16) for area in ("store", "online"))
    page = open_report(plan(items(site, GIVEN, *lines)).folder)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert [len(rows(page, area)) for area in ("reserve", "picking")] == [16, 16]
    assert "Yearly spread" in rows(page, "reserve", "thead")[0]
    assert "Spread in lead time" in rows(page, "picking", "thead")[0]


def test_the_section_is_spelt_with_a_hyphen_everywhere(site, tmp_path):
    items(site, GIVEN, "A,store,5,2,50,3650,0,5")
    assert plan(site, "order_cost=5").summary["settings"]["dual-channel"]["order_cost"] == 5
    for typed in ("dual-channel.order_cots=5", "order_cost=5"):
        assert "Did you mean 'dual-channel.order_cost'?" in site.refusal(typed, plan="dual-channel")
    assert "mean 'dual-channel'?" in site.refusal("dual_channel.order_cost=5", plan="dual-channel")
    assert main(["init", str(tmp_path / "new"), "--plan", "dual-channel"]) == 0
    assert "\n[dual-channel]\n" in (tmp_path / "new/surtido.toml").read_text()


def test_store_demand_from_sales_includes_the_online_demand(site):
    store, online = [10, 14, 12, 20] * 7, [2, 3, 1, 6] * 7
    sell(items(site, COSTS, "A,store,5,2,50", "A,Online,5,2,50"), Store=store, online=online)
    published = plan(site)
    both = [one + other for one, other in zip(store, online, strict=True)]
    for channel, sold in (("store", both), ("online", online)):
        found = policy(published, channel)
        assert found["annual_demand"] == pytest.approx(365 * statistics.mean(sold))
        assert found["demand_sd"] == pytest.approx(365**0.5 * statistics.stdev(sold))
    items(site, GIVEN, "A,store,5,2,50,1000,,3", "A,online,5,2,50,,,1")
    assert policy(plan(site), "store")["annual_demand"] == 1000


def test_stock_outs_holes_and_a_bulk_sale_do_not_bend_the_demand(site):
    items(site, COSTS, "A,store,5,2,50")
    sell(site, store=[5] * 10 + [0] * 4 + [5, 250] + [None] * 3 + [5] * 3)
    site.write("stockouts.csv", "date,location,sku", *(f"{ago(d)},store,A" for d in range(9, 13)))
    published = plan(site)
    assert [policy(published, "store")[name] for name in ("annual_demand", "demand_sd")] == [
        1825,
        0,
    ]
    assert "missing data" in published.warnings
    assert "(250, counted as 5)" in published.warnings


def test_closed_days_add_no_demand(site):
    items(site, COSTS, "A,store,5,2,50", top='closed_weekdays = ["sun"]')
    sell(site, store=[None if ago(d).weekday() == 6 else 5 for d in range(28, 0, -1)])
    assert policy(plan(site), "store")["annual_demand"] == 5 * 313


def test_weekly_rows_can_be_planned_on_any_day(site):
    sell(items(site, COSTS, "A,store,5,2,50"), step=7, store=[70] * 10)
    assert policy(plan(site, day=DAY + timedelta(3)), "store")["annual_demand"] == 3650


def test_lead_time_demand_follows_from_the_lead_time_and_its_spread(site):
    items(site, f"{GIVEN},lead_time_sd_days", "A,online,5,2,50,3650,365,3.65,2")
    found = policy(plan(site), "online")
    spread = (0.01 * 365**2 + 20**2) ** 0.5
    assert found["reorder_point"] == pytest.approx(36.5 + found["safety_factor"] * spread)


@pytest.mark.parametrize(
    ("store", "online", "orders"),
    [
        (100, 5, {"store": 45}),
        (100, 4, {"store": 46, "online": 20}),
        (7, 0, {"store": 143, "online": 7}),
        (500, 30, {}),
    ],
)
def test_todays_order_and_move(site, store, online, orders):
    assert ordered(stocked(site, store, online)) == orders


def test_open_orders_count_in_their_own_area(site):
    due = (f"{DAY},{area},A,{units},{ago(-1)}" for area, units in (("store", 10), ("online", 20)))
    stocked(site, 100, 0).write("open_orders.csv", "date,location,sku,units,due_date", *due)
    assert ordered(site) == {"store": 20}


@pytest.mark.parametrize(
    ("days_ago", "cycle", "due"),
    [(20, 10, True), (19, 10, False), (-10, 10, False), (21, 10.4, True), (20, 10.4, False)],
)
def test_the_reserve_orders_only_on_its_review_days(site, days_ago, cycle, due):
    assert ("store" in ordered(stocked(site, 50, 9), ago(days_ago), cycle=cycle)) == due


def test_a_review_on_a_closed_day_is_made_on_the_next_open_one(site):
    stocked(site, 50, 9, top=f"closed_dates = [{ago(1)}]", day=ago(1))
    assert [ordered(site, ago(11), ago(days)) for days in (1, 0, -1)] == [{}, {"store": 91}, {}]


def test_zero_demand_and_zero_costs_get_a_plan(site):
    figures = {"A": "5,2,50,0,0,3", "B": "0,2,0,100,10,3", "C": "0,2,50,100,0,0"}
    areas = ("store", "online")
    items(site, GIVEN, *(f"{sku},{area},{row}" for sku, row in figures.items() for area in areas))
    published = plan(site, "order_cost=0")
    found = published.table("policies")
    assert found.filter(sku="A")["annual_cost"].to_list() == [0, 0]
    assert found["order_quantity"].drop_nulls().to_list() == [1, 1]
    assert published.summary["totals"]["cycle_days"] == pytest.approx(1)
    assert "no demand for A (online), A (store)" in published.warnings
    assert "so cheap beside holding for B (online), B (store)" in published.warnings
    items(site, GIVEN, f"A,store,{figures['A']}", top='safeguards = "warn"')
    assert plan(site).summary["objective"] == 0


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["A,store,5,0,50,100,1,3"], "row 2, column holding_cost"),
        (["A,shop,5,2,50,100,1,3"], "store or online"),
        (["A,store,5,2,50,,1,3"], "row 2, column annual_demand: A (store) has no annual_demand"),
        (["A,store,5,2,50,100,1,3", "A,store,6,2,50,100,1,3"], "row 3, column order_cost"),
        (["A,store,5,2,50,100,1,3", "A,Store,6,2,50,100,1,3"], "row 3, column channel"),
    ],
)
def test_bad_input_is_named(site, lines, said):
    assert said in items(site, GIVEN, *lines).refusal(plan="dual-channel")


def test_rows_that_cannot_be_used_are_warned_of(site):
    held = [f"{DAY},{line},1" for line in ("store,A", "store,Z", "north,A")]
    stocked(site, 1, 1).write("stock.csv", "date,location,sku,units", *held)
    warnings = plan(site).warnings
    for said in ("at north are left out", "not planned: Z", "location online", "cycle_start"):
        assert said in warnings


def test_monthly_sales_cannot_give_the_spread(site):
    sell(items(site, GIVEN, "A,store,5,2,50,3650,,5"), step=30, store=[280, 320] * 6)
    assert "a month apart" in site.refusal(plan="dual-channel")
    assert policy(plan(items(site, GIVEN, "A,store,5,2,50,3650,70,5")), "store")["demand_sd"] == 70


def test_sales_older_than_the_history_are_not_zero_demand(site):
    sell(items(site, COSTS, "A,store,5,2,50"), store=[10] * 28 + [None] * 400)
    assert "in the 365 days (history_days)" in site.refusal(plan="dual-channel")
    assert policy(plan(site, "history_days=500"), "store")["annual_demand"] == 3650


def test_sales_without_the_stores_are_warned_of(site):
    published = plan(sell(items(site, COSTS, "A,store,5,2,50"), online=[2] * 28))
    assert policy(published, "store")["annual_demand"] == 730
    assert "only online demand counts for A (store)" in published.warnings


def test_a_location_with_sales_and_no_stock_can_be_marked_closed(site):
    sell(stocked(site, 100, 5), store=[10] * 14, online=[2] * 14, north=[1] * 14)
    assert "mark it closed in the locations table" in site.refusal(plan="dual-channel")
    assert ordered(site.write("locations.csv", "location,closed", "north,yes")) == {"store": 45}


def test_a_receipt_since_the_stock_is_not_lost_to_a_spelling(site):
    header = "date,location,sku,units,due_date"
    stocked(site, 100, 5, day=ago(2))
    site.write("open_orders.csv", header, f"{ago(2)},Store,A,30,{ago(1)}")
    assert "is for 'Store', so it cannot be added" in site.refusal(plan="dual-channel")
    site.write("open_orders.csv", header, f"{ago(2)},store,A,30,{ago(1)}")
    assert ordered(site) == {"store": 15}


def test_sales_in_hectolitres_need_a_size_for_each_planned_item(site):
    rows = (f"{ago(back)},store,{sku},1.2" for back in range(1, 29) for sku in "AZ")
    items(site, COSTS, "A,store,5,2,50").write("sales.csv", "date,location,sku,hectolitres", *rows)
    site.write("products.csv", "sku,hl_per_unit", "B,1")
    assert "Sales of A are in hectolitres" in site.refusal(plan="dual-channel")
    published = plan(site.write("products.csv", "sku,hl_per_unit", "A,0.12"))
    assert policy(published, "store")["annual_demand"] == 3650


def test_nothing_is_said_to_be_due_on_a_closed_day(site):
    published = plan(stocked(site, 100, 5, top=f"closed_dates = [{DAY}]"))
    assert published.table("orders").is_empty()
    assert "due at every run on an open day" in published.warnings
