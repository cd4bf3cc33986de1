from datetime import datetime

import openpyxl

from tests.workspaces import DAY, ago, two_depots


def sheets(plan):
    book = openpyxl.load_workbook(plan.folder / "orders.xlsx")
    return {sheet.title: list(sheet.values) for sheet in book}


def run_outs(plan):
    """By SKU: the days until it runs out and until an order can arrive, units lost and cause."""
    return {
        sku: (*(day and (day.date() - DAY).days for day in days), lost, cause)
        for _, sku, _, *days, lost, cause in sheets(plan)["Running out"][1:-2]
    }


def test_the_first_sheet_is_orders_csv_and_the_rest_explain_it(site):
    plan = two_depots(site).plan()
    book, orders, today = sheets(plan), plan.table("orders"), datetime(2024, 5, 3)
    assert list(book) == ["Order", "Held back", "Deliveries", "Trucks", "About"]
    lines = [(*line[:-2], today, line[-1]) for line in orders.rows()]
    assert book["Order"] == [tuple(orders.columns), *lines]
    assert book["Deliveries"][1] == ("north", today, 3, 32, 1900, 25825)
    assert book["Deliveries"][-1] == ("Total", None, 6, 38, 2270, 29592)
    assert ("north", "litre", today, 0, 1300, 1300, 1) in book["Trucks"]
    assert book["Held back"][1][:5] == ("north", "L2", "Cerveza añeja 1 l", 6, 5)


def test_an_empty_order_is_a_header(site):
    plan = site.sales(A=10).stock(A=500).plan()
    book = sheets(plan)
    assert book["Order"] == [tuple(plan.table("orders").columns)]
    assert ("Decision", "Order nothing today.") in book["About"]


def test_a_run_out_says_whether_an_order_could_have_come_in_time(site):
    site.settings("lead_time_days = 2\n[purchase.trucks]\nvan = 0")
    products = ["late,,", "blocked,van,", "both,van,", "gone,,yes", "fine,,"]
    site.write("products.csv", "sku,truck_group,discontinued", *products)
    site.sales(late=10, blocked=10, both=10, gone=10, fine=10)
    assert run_outs(site.stock(late=15, blocked=20, both=0, gone=25, fine=20).plan()) == {
        "both": (0, 2, 30, "before any order can arrive, and also after"),
        "late": (1, 2, 5, "before any order can arrive"),
        "blocked": (2, 2, 10, "the van truck is full"),
        "gone": (2, None, 5, "discontinued"),
    }


def test_the_earliest_arrival_waits_for_an_ordering_day(site):
    site.settings('lead_time_days = 1\norder_weekdays = ["mon"]')
    plan = site.sales(A=10).stock(A=20).plan()
    assert run_outs(plan) == {"A": (2, 4, 20, "before any order can arrive")}


def test_warnings_get_a_sheet(site):
    plan = site.sales(A=10).stock(on=ago(1), A=5).plan()
    assert [row[0] for row in sheets(plan)["Warnings"][1:]] == plan.summary["warnings"]
