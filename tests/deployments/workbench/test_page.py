"""The workbench in a browser."""

import polars as pl
import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.browser import HOSTILE, charted, rows
from tests.deployments.workbench.bench import ordered
from tests.today import TODAY


@pytest.fixture
def open_page(chromium, bench, request):
    """The test fails if a page has an error, or asks anyone but the workbench for anything."""
    faults = []
    locale = getattr(request, "param", "en-GB")
    with chromium.new_context(viewport={"width": 1366, "height": 768}, locale=locale) as context:
        context.set_default_timeout(90_000)

        def open_page():
            page = context.new_page()
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("request", lambda r: r.url.startswith(bench.address) or faults.append(r.url))
            page.goto(bench.address)
            page.locator("#grid .tabulator-row").first.wait_for()
            return settled(page)

        yield open_page
    assert faults == []


def settled(page):
    page.locator("body:not([data-busy])").wait_for()
    return page


def cells(page, field):
    return page.locator(f"#grid .tabulator-cell[tabulator-field={field}]")


def approve(page):
    page.click("#approve")
    with page.expect_response("**/approve?page"):
        page.click("#confirm .button")
    return settled(page)


def test_a_held_order_is_edited_from_the_keyboard_approved_and_delivered(held, open_page):
    page = open_page()
    assert "products.csv" in page.inner_text("#hold")
    page.locator("#grid .tabulator-tableholder").focus()
    for key in ("0", "Enter", "7", "5", "Enter"):
        page.keyboard.press(key)
    assert cells(settled(page), "units").all_inner_texts() == ["0", "80"]
    assert "75 units of B are rounded up to 80" in page.inner_text("#effects")
    page.locator("#line-heading", has_text="SKU B").wait_for()
    assert charted(page, "sales-chart")["Sales"][0] == 20
    page.locator("#arithmetic", has_text="-40").wait_for()
    assert rows(page, "arithmetic")[-3:] == [
        ["Needed", "120"],
        ["Packs, terms, limits and edits", "-40"],
        ["Ordered, for 240.00", "80"],
    ]
    faults = Axe().run(page).response["violations"]
    assert [
        (f["id"], f["nodes"][0]["html"]) for f in faults if f["impact"] in ("serious", "critical")
    ] == []
    assert "Published" in approve(page).inner_text("#status")
    [file] = (held.root / "outbox").glob("*.csv")
    assert pl.read_csv(file).select("sku", "units").rows() == [("B", 80)]


def test_a_stale_page_cannot_approve_but_keeps_its_edit(shop, bench, open_page):
    shop.plan(day=TODAY)
    page = open_page()
    bench.edit("B", units=10)
    assert "Nothing was done" in approve(page).inner_text("#message")
    assert bench.look()["status"] == "edited"
    bench.edit("B", units=20)
    cells(page, "units").first.click()
    page.keyboard.type("40\n")
    assert "Your edit is in it" in settled(page).inner_text("#message")
    assert ordered(bench.look()) == {"A": 40, "B": 20}


def test_paste_undo_sort_filter_and_users_text(shop, bench, open_page):
    names = pl.DataFrame({"sku": ["A", "B"], "name": HOSTILE[2:], "supplier": HOSTILE[:2]})
    names.write_csv(shop.root / "extracts/products.csv")
    shop.plan(day=TODAY)
    page = open_page()
    assert sorted(cells(page, "name").all_inner_texts()) == sorted(HOSTILE[2:])
    page.click("#grid .tabulator-col[tabulator-field=sku]")
    cells(page, "units").first.click()
    paste = """text => {
        const clipboardData = new DataTransfer()
        clipboardData.setData("text/plain", text)
        const event = new ClipboardEvent("paste", { clipboardData, bubbles: true })
        document.activeElement.dispatchEvent(event)
    }"""
    page.evaluate(paste, "12 cases\r\n5\r\n")
    assert "is not a quantity" in settled(page).inner_text("#message")
    page.evaluate(paste, "1,200\r\n5\r\n")
    assert ordered(settled(page) and bench.look()) == {"A": 1200, "B": 5}
    page.keyboard.press("Control+z")
    assert ordered(settled(page) and bench.look()) == {"A": 60, "B": 120}
    page.fill("#search", "onerror")
    assert cells(page, "sku").all_inner_texts() == ["A"]
    assert page.evaluate("window.hacked") is None


def test_an_answer_does_not_cut_short_what_is_being_typed(shop, bench, open_page):
    shop.plan(day=TODAY)
    page = open_page()
    cells(page, "units").first.click()
    with page.expect_response("**/edits?page"):
        page.keyboard.type("30\n1")  # The room on the van changes B, whose cell is now open.
    page.locator("#effects:visible").wait_for()
    page.keyboard.type("10\n")
    made = [
        each["text"].split(" of ")[-1] for each in (settled(page) and bench.look())["decisions"]
    ]
    assert made == ["A at main to 30", "B at main to 110"]


@pytest.mark.parametrize("open_page", ["es-ES"], indirect=True)
def test_a_number_that_a_decimal_comma_makes_ambiguous_is_refused(shop, bench, open_page):
    shop.plan(day=TODAY)
    page = open_page()
    cells(page, "units").first.click()
    page.keyboard.type("1,200\n")
    assert "could be read as two" in settled(page).inner_text("#message")
    page.keyboard.type("1.200\n")
    assert ordered(settled(page) and bench.look())["B"] == 1200
