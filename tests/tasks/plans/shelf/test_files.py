import csv

from openpyxl import load_workbook

from tests.browser import HOSTILE, charted, rows
from tests.tasks.plans.shelf.shelves import HEADER, milks, plan_shelf, shelf_site

_DRAWN = """bays => bays.map(bay => [...bay.querySelectorAll("tbody tr")].map(row =>
    [...row.querySelectorAll("td")].flatMap(td => Array(td.colSpan).fill(td.firstChild.data.trim()))
))"""


def bays_of(plan, *widths):
    """planogram.csv as bays of shelves, from the top one down."""
    cells = {(column, shelf): sku for column, shelf, sku in plan.table("planogram").rows()}
    return [[[cells[at, shelf] for at in bay] for shelf in range(7, 0, -1)] for bay in widths]


def test_the_workbook_prints_the_published_cells_a_bay_to_a_page(site):
    plan = plan_shelf(milks(site), "shelf.columns=17")
    book = load_workbook(plan.folder / "planogram.xlsx")
    lines = list(book["Planogram"].values)
    grid = [[*filter(None, row[1:])] for row in lines if str(row[0]).startswith("Shelf")]
    assert [grid[:7], grid[7:]] == bays_of(plan, range(1, 15), range(15, 18))
    [page_break] = book["Planogram"].row_breaks.brk
    assert lines[page_break.id][0] == "Bay 2: columns 15 to 17"
    assert sum(row[-1] for row in list(book["Fill list"].values)[1:]) == 17 * 7


def test_the_report_draws_the_cells_and_explains_them(site, open_report):
    plan = plan_shelf(milks(site), "shelf.columns=17", sensitivity=True)
    page = open_report(plan.folder)
    assert page.locator(".bay").evaluate_all(_DRAWN) == bays_of(plan, range(1, 15), range(15, 18))
    sku, *_, kept, _lost, goes_to = rows(page, "delisted")[0]
    flows = plan.table("substitution").filter(sku=sku).sort("units")
    assert kept == f"{flows['units'].sum():.2f}"
    assert goes_to.startswith(flows["to_sku"][-1])
    assert [row[0] for row in rows(page, "comparison")] == [
        "This plan",
        "In proportion to sales",
        "In proportion to margin",
    ]
    profits = charted(page, "sensitivity-chart")["Daily profit"]
    assert (len(profits), profits[0]) == (9, round(plan.summary["objective"], 2))


def test_users_text_stays_text(site, open_report):
    texts = [*HOSTILE, "=1+1"]
    shelf_site(site, settings="columns = 10\nmax_facings = 14")
    with (site.root / "extracts/shelf_products.csv").open("w", newline="") as file:
        lines = ([f"00{at}", text, text, text, 5, 1, 1, text] for at, text in enumerate(texts))
        csv.writer(file).writerows([[*HEADER.split(","), "name"], *lines])
    plan = plan_shelf(site)
    page = open_report(plan.folder)
    assert page.evaluate("window.hacked") is None
    assert set(page.locator(".bay thead th").all_text_contents()) == set(texts)
    book = load_workbook(plan.folder / "planogram.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {*texts, "000"} <= {cell.value for cell in cells}
    assert all(cell.data_type != "f" for cell in cells)
