import csv

from tests.browser import HOSTILE, charted, rows
from tests.workspaces import ago, two_depots


def figures(page):
    labels, values = (
        page.locator(f".figure {tag}").all_inner_texts() for tag in ("span", "strong")
    )
    return dict(zip(labels, values, strict=True))


def test_it_opens_on_the_order_the_trucks_and_what_to_look_into(site, open_report):
    page = open_report(two_depots(site).plan().folder)
    assert figures(page) == {
        "Pallets to order": "38",
        "Cost": "29,592",
        "Truck space used": "29%",
        "Lines running out": "0",
        "Lines held back": "1",
    }
    assert rows(page, "order")[2] == [
        *("L2", "Cerveza añeja 1 l", "north", "5", "250", "4,000.00", "2024-05-03", "0%"),
        "1.7 days of stock against a target of 5; the litre truck is full",
    ]
    assert rows(page, "trucks")[0] == ["north", "litre", "2024-05-03", "1,300", "1,300", "100%"]
    assert (
        page.inner_text(".headline")
        == "Order 38 pallets today for 2 locations, at a cost of 29,592."
    )
    assert page.get_by_role("link", name="Open orders.xlsx").get_attribute("href") == "orders.xlsx"
    assert rows(page, "held-back")[0][-1].endswith("the litre truck is full")
    assert len(rows(page, "lines")) == 10


def test_picking_a_line_after_a_search_and_a_sort_charts_that_line(site, open_report, monkeypatch):
    monkeypatch.setattr("tasks.publish.report.table._MOST_UNPAGED_ROWS", 5)
    monkeypatch.setattr("tasks.publish.report.table._PAGE_ROWS", 5)
    page = open_report(two_depots(site).plan().folder, viewport={"width": 375, "height": 700})
    lines = page.locator("#lines")
    lines.get_by_role("searchbox").fill("aneja")
    lines.get_by_role("button", name="Days of stock").dblclick()
    lines.get_by_role("button", name="L2").last.press("Enter")
    assert page.inner_text("#line h2") == "Cerveza añeja 1 l (L2) at north"
    sales = charted(page, "sales-chart")
    assert sales["Sales"] == [80] * 7 + [60] * 7 + [None]
    assert sales["Forecast"] == [None] * 14 + [60]
    assert 40 < sales["Low"][-1] < 60 < sales["80% band"][-1] < 80
    assert charted(page, "stock-chart") == {
        "Stock": [100, 290],
        "Target": [None, 300],
        "Arrivals, open and planned": [None, 250],
    }
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_an_empty_order_says_so(site, open_report):
    page = open_report(site.sales(A=10).stock(A=500).plan().folder)
    assert figures(page) == {"Units to order": "0", "Lines running out": "0"}
    assert "Nothing is ordered today" in page.inner_text("#order")
    assert charted(page, "stock-chart")["Stock"] == [500, 490]


def test_weeks_in_single_units_without_products_or_trucks(site, open_report):
    site.settings('period = "week"\nlead_time_days = 7\ncover_days = 7', 'week_start = "fri"')
    page = open_report(site.sales(A=[10] * 28).stock(A=30).plan().folder)
    assert rows(page, "order", "thead") == [["SKU", "Units", "Arrives", "Run-out chance", "Reason"]]
    assert rows(page, "order")[0][3] == "100%"
    assert rows(page, "running-out") == [
        ["A", "30", "2024-05-03", "2024-05-10", "40.0", "before any order can arrive"]
    ]
    assert charted(page, "stock-chart")["Lost sales"] == [None, 40, None]
    labels = page.evaluate("Chart.getChart(document.querySelector('canvas')).data.labels")
    assert labels == ["5 Apr", "12 Apr", "19 Apr", "26 Apr", "3 May", "10 May"]


def test_hostile_names_stay_text(site, open_report):
    with (site.root / "extracts" / "products.csv").open("w", newline="") as file:
        named = [(f"S{at}", name, name) for at, name in enumerate(HOSTILE)]
        csv.writer(file).writerows([("sku", "name", "supplier"), *named])
    skus = {sku: 1 for sku, _, _ in named}
    page = open_report(site.sales(**skus).stock(**skus).plan().folder)
    assert [tuple(row[:3]) for row in rows(page, "order")] == named
    assert page.inner_text("#line h2") == f"{HOSTILE[0]} (S0)"
    assert page.evaluate("window.hacked") is None


def test_the_source_holds_every_order_line_and_warning_as_text(site):
    skus = {f"S{n}": 10 for n in range(30)}
    plan = site.sales(**skus).stock(on=ago(1), **skus).plan()
    source = (plan.folder / "report.html").read_text(encoding="utf-8")
    assert all(f">{sku}</td>" in source for sku in skus)
    assert plan.summary["warnings"][0] in source


def test_the_same_inputs_give_the_same_bytes(site):
    first = two_depots(site).plan().files()
    assert {"orders.xlsx", "report.html"} <= set(first)
    assert site.plan().files() == first
