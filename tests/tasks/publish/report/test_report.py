import polars as pl
import pytest

from tasks.publish.files.columns import Column
from tasks.publish.report import Chart, Series, Table, write_report
from tests.browser import HOSTILE, charted, rows

TEMPLATE = """{% extends "base.html" %}{% import "parts.html" as parts %}
{% block figures %}{% endblock %}
{% block sections %}
{% call parts.section("lines", "Lines") %}{{ parts.table(table, "Lines") }}{% endcall %}
{{ parts.chart(chart, "chart") }}{{ parts.records("records", records) }}
{% endblock %}"""
LINES = pl.DataFrame(
    {
        "sku": ["A10", "A9", "007", "B1"],
        "name": ["Limón can", "Lager can", None, "Limon bottle"],
        "depot": ["north", "south", "north", "south"],
        "units": [1000, 90, None, 200],
    }
)


@pytest.fixture
def short_pages(monkeypatch):
    monkeypatch.setattr("tasks.publish.report.table._PAGE_ROWS", 3)
    monkeypatch.setattr("tasks.publish.report.table._MOST_UNPAGED_ROWS", 3)


@pytest.fixture
def publish(tmp_path):
    def publish(table, texts=("a", "b"), records=None, gap=0.015):
        (tmp_path / "plan.html").write_text(TEMPLATE)
        quality = {"status": "feasible", "objective": 100, "bound": 98.5, "gap": gap}
        summary = quality | {
            "plan": "test",
            "date": "2024-05-03",
            "warnings": texts,
            "inputs": dict.fromkeys(texts, "hash"),
            "settings": {"plan": {"note": texts[0], "unset": None}},
            "version": "1",
        }
        chart = Chart(texts[0], texts, [Series(texts[0], list(range(len(texts))))])
        records = pl.DataFrame({"text": texts}) if records is None else records
        context = {"headline": texts[0], "table": table, "chart": chart, "records": records}
        write_report(tmp_path / "plan.html", summary, tmp_path, **context)
        return tmp_path

    return publish


def skus(page):
    return [row[0] for row in rows(page, "lines")]


def test_search_and_filters_narrow_the_rows_and_their_total(publish, open_report, short_pages):
    columns = ["sku", "name", "depot", Column("units", total=True)]
    page = open_report(publish(Table(LINES, columns, filters=["depot"])))
    assert rows(page, "lines", "tfoot") == [["Total", "", "", "1,290"]]
    page.get_by_role("searchbox").fill("LIMON")
    assert skus(page) == ["A10", "B1"]
    assert rows(page, "lines", "tfoot") == [["Total found", "", "", "1,200"]]
    page.get_by_role("searchbox").fill("can south")
    assert skus(page) == ["A9"]
    page.get_by_label("Depot").select_option(label="north")
    assert skus(page) == ["Nothing matches."]


def test_sorting_by_keyboard_goes_by_value_with_blanks_last(publish, open_report):
    page = open_report(publish(Table(LINES)))
    for header, expected in [
        ("Units", ["A9", "B1", "A10", "007"]),
        ("Units", ["A10", "B1", "A9", "007"]),
        ("SKU", ["007", "A9", "A10", "B1"]),
    ]:
        page.get_by_role("button", name=header).press("Enter")
        assert skus(page) == expected


def test_a_large_table_shows_one_page_and_searches_all(publish, open_report):
    folder = publish(Table(pl.DataFrame({"sku": [f"S{n}" for n in range(50_000)]})))
    assert (folder / "report.html").stat().st_size < 500_000
    page = open_report(folder)
    page.get_by_role("button", name="Next").click()
    assert skus(page) == [f"S{n}" for n in range(10, 20)]
    page.get_by_role("searchbox").fill("S49999")
    assert skus(page) == ["S49999"]
    assert page.get_by_role("status").inner_text() == "1–1 of 1 found among 50,000"


def test_a_table_in_full_prints_whole_and_reads_the_same_without_scripts(
    publish, open_report, short_pages
):
    figures = LINES.with_columns(cost=pl.col("units") * -1.2345, full=pl.col("units") / 800)
    columns = ["sku", "name", "units", Column("cost", total=True), Column("full", kind="fill")]
    folder = publish(Table(figures, columns, in_full=True))
    page = open_report(folder)
    assert len(skus(page)) == 3
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert rows(page, "lines")[0] == ["A10", "Limón can", "1,000", "-1,234.50", "125%"]
    plain = open_report(folder, java_script_enabled=False).locator("#lines td")
    assert plain.all_text_contents() == page.locator("#lines td").all_text_contents()


def test_halves_round_as_in_excel(publish, open_report):
    halves = pl.DataFrame({"sku": ["A", "B"], "stock": [2.5, -0.5], "lost": [0.5, 2.0]})
    folder = publish(
        Table(halves, ["sku", Column("stock", decimals=0), Column("lost", decimals=0, total=True)])
    )
    for scripts in (True, False):
        cells = open_report(folder, java_script_enabled=scripts).locator("#lines td")
        assert cells.all_text_contents() == ["A", "3", "1", "B", "-1", "2", "Total", "", "3"]


def test_the_keyboard_keeps_its_place_on_the_last_page(publish, open_report, short_pages):
    page = open_report(publish(Table(LINES)))
    page.get_by_role("button", name="Next").press("Enter")
    page.keyboard.press("Enter")
    assert skus(page) == ["B1"]
    assert page.evaluate("document.activeElement.textContent") == "Next"


def test_a_dark_page_prints_its_charts_for_white_paper(publish, open_report):
    folder, colour = (
        publish(Table(LINES)),
        "Chart.instances[Object.keys(Chart.instances)[0]].data.datasets[0].borderColor",
    )
    light, page = open_report(folder).evaluate(colour), open_report(folder, color_scheme="dark")
    assert page.evaluate(colour) != light
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(colour) == light


def test_hostile_text_stays_text_everywhere(publish, open_report):
    table = Table(pl.DataFrame({"name": HOSTILE}), [Column("name", HOSTILE[2])], filters=["name"])
    page = open_report(publish(table, HOSTILE))
    assert skus(page) == HOSTILE
    assert page.locator("#warnings li").all_text_contents() == HOSTILE
    assert charted(page, "chart") == {HOSTILE[0]: [0, 1, 2, 3]}
    assert page.evaluate("[0, 1, 2, 3].map(n => Surtido.records('records')(n).text)") == HOSTILE
    assert page.locator("img, b").count() == 0
    assert page.evaluate("window.hacked") is None


def test_the_footer_gives_the_gap_and_the_settings_in_use(publish, open_report):
    footer = open_report(publish(Table(LINES))).locator("footer")
    assert "within 1.50% of the best possible" in footer.inner_text()
    assert footer.locator("dt").all_text_contents() == ["a", "b", "plan.note"]


def test_an_unproven_plan_never_shows_a_gap_of_zero(publish):
    source = (publish(Table(LINES), gap=1e-7) / "report.html").read_text(encoding="utf-8")
    assert "within 0.01% of the best possible" in source


def test_many_warnings_come_first_folded_and_unfold_on_paper(publish, open_report):
    page = open_report(publish(Table(LINES), [f"Check {n}." for n in range(300)]))
    assert page.locator("nav a").all_inner_texts() == ["Warnings", "Lines"]
    assert page.inner_text("#warnings").endswith("Check 3.\n296 more warnings")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert all(f"Check {n}." in page.inner_text("#warnings") for n in (4, 299))


def test_each_record_comes_back_from_its_chunk_as_it_was(publish, open_report):
    records = pl.DataFrame(
        {"name": f'ñ" {n}.0, b', "units": [n * 10.0, 1.05, None]} for n in range(1001)
    )
    page = open_report(publish(Table(LINES), records=records))
    picked = [0, 499, 500, 1000]
    found = page.evaluate("rows => rows.map(row => Surtido.records('records')(row))", picked)
    assert found == records[picked].to_dicts()
