import polars as pl
import pytest

from tasks.publish.columns import Column
from tasks.publish.report import Chart, Series, Table, json_lines, write_report
from tests.browser import HOSTILE, charted, rows

TEMPLATE = """{% extends "base.html" %}{% import "parts.html" as parts %}
{% block title %}Test plan{% endblock %}
{% block content %}
{% call parts.section("lines", "Lines") %}{{ parts.table(table, "Lines") }}{% endcall %}
{{ parts.warnings(summary.warnings) }}{{ parts.chart(chart, "chart") }}
{{ parts.records("records", records) }}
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
def publish(tmp_path):
    def publish(table, texts=("a", "b")):
        (tmp_path / "plan.html").write_text(TEMPLATE)
        quality = {"status": "feasible", "objective": 100, "bound": 98.5, "gap": 0.015}
        summary = quality | {
            "date": "2024-05-03",
            "warnings": texts,
            "inputs": dict.fromkeys(texts, "hash"),
            "settings": {"plan": {"note": texts[0], "unset": None}},
            "version": "1",
        }
        chart = Chart(texts[0], texts, [Series(texts[0], list(range(len(texts))))])
        records = json_lines(pl.DataFrame({"text": texts}))
        write_report(
            tmp_path / "plan.html", summary, tmp_path, table=table, chart=chart, records=records
        )
        return tmp_path

    return publish


def skus(page):
    return [row[0] for row in rows(page, "lines")]


def test_search_and_filters_narrow_the_rows_and_their_total(publish, open_report):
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
    assert (folder / "report.html").stat().st_size < 1_500_000
    page = open_report(folder)
    page.get_by_role("button", name="Next").click()
    assert skus(page) == [f"S{n}" for n in range(10, 20)]
    page.get_by_role("searchbox").fill("S49999")
    assert skus(page) == ["S49999"]
    assert page.get_by_role("status").inner_text() == "1–1 of 1 found among 50,000"


def test_a_table_in_full_prints_whole_and_reads_the_same_without_scripts(publish, open_report):
    figures = LINES.with_columns(cost=pl.col("units") * -1.2345, full=pl.col("units") / 800)
    columns = ["sku", "name", "units", "cost", Column("full", kind="fill")]
    folder = publish(Table(figures, columns, page_rows=2, in_full=True))
    page = open_report(folder)
    assert len(skus(page)) == 2
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert rows(page, "lines")[0] == ["A10", "Limón can", "1,000", "-1,234.50", "125%"]
    plain = open_report(folder, java_script_enabled=False).locator("#lines tbody td")
    assert plain.all_text_contents() == [cell for row in rows(page, "lines") for cell in row]


def test_hostile_text_stays_text_everywhere(publish, open_report):
    table = Table(pl.DataFrame({"name": HOSTILE}), [Column("name", HOSTILE[2])], filters=["name"])
    page = open_report(publish(table, HOSTILE))
    assert skus(page) == HOSTILE
    assert page.locator(".warnings li").all_text_contents() == HOSTILE
    assert charted(page, "chart") == {HOSTILE[0]: [0, 1, 2, 3]}
    assert page.evaluate("[0, 1, 2, 3].map(n => Surtido.records('records')(n).text)") == HOSTILE
    assert page.locator("img, b").count() == 0
    assert page.evaluate("window.hacked") is None


def test_the_footer_gives_the_gap_and_the_settings_in_use(publish, open_report):
    footer = open_report(publish(Table(LINES))).locator("footer")
    assert "within 1.50% of the best possible" in footer.inner_text()
    assert footer.locator("dt").all_text_contents() == ["a", "b", "plan.note"]


def test_warnings_beyond_the_first_ten_unfold(publish, open_report):
    page = open_report(publish(Table(LINES), [f"Check {n}." for n in range(12)]))
    assert "Check 11." not in page.inner_text(".warnings")
    page.get_by_text("2 more warnings").click()
    assert all(f"Check {n}." in page.inner_text(".warnings") for n in range(12))


def test_records_shorten_numbers_but_not_texts():
    records = pl.DataFrame({"name": ['a" 1.0, b'], "units": [[10.0, 1.05, None, 0.0]]})
    assert json_lines(records) == r'{"name":"a\" 1.0, b","units":[10,1.05,null,0]}'
