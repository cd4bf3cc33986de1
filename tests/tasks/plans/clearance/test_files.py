import openpyxl
import polars as pl
import pytest

from tasks.plans.clearance.pick_lists import file_names
from tests.tasks.plans.clearance.sites import Chain, every_file


def sheets(plan):
    book = openpyxl.load_workbook(plan.folder / "clearance.xlsx")
    return {sheet.title: list(sheet.values) for sheet in book}


def test_each_origin_has_a_pick_list_and_together_they_are_the_shipments(tmp_path):
    plan = Chain(tmp_path).with_second_cluster().plan()
    lists = {path.name: pl.read_csv(path) for path in (plan.folder / "pick_lists").iterdir()}
    assert {name: set(rows["origin"]) for name, rows in lists.items()} == {
        f"from-{origin}.csv": {origin} for origin in ("A1", "A2", "W1")
    }
    shipments = plan.table("shipments")
    assert sorted(pl.concat(lists.values()).select(shipments.columns).rows()) == shipments.rows()


def test_an_origins_name_never_becomes_a_path(tmp_path):
    plan = Chain(tmp_path).rename("A1", "../Logroño/1").plan()
    assert "../Logroño/1,A2,R1,3" in every_file(plan)["pick_lists/from-Logrono-1.csv"].decode()


def test_names_that_a_file_system_would_confuse_get_different_files():
    origins = ["a/b", "A B", "a-b", "a-b_2", "東京", "大阪", "CON", "x" * 300, "x" * 301]
    names = file_names(origins).values()
    assert len({name.lower() for name in names}) == len(origins)
    assert all(name.isascii() and name.count("/") == 1 and len(name) < 80 for name in names)


def test_the_workbook_holds_the_markdowns_the_pick_lists_and_the_profit(tmp_path):
    book = sheets(Chain(tmp_path).plan())
    assert book["Markdowns"][0][3:] == ("Regular price", "From 2024-06-15", "From 2024-06-22")
    assert book["Markdowns"][2] == ("M2", "G", "N", 17.95, 12.99, 12.99)
    assert book["Profit"][-1] == ("Total", 73.8855)
    assert book["Pick lists"][1] == ("A1", "A2", "R1", 3)


@pytest.mark.parametrize(("most", "listed"), [(6, True), (5, False)])
def test_beyond_its_limit_the_workbook_holds_totals_and_names_the_files(
    tmp_path, monkeypatch, most, listed
):
    monkeypatch.setattr("tasks.publish.files.sheet._MOST_USABLE_ROWS", most)
    book = sheets(Chain(tmp_path).plan())
    assert ("Reference" in book["Pick lists"][0]) == listed
    assert ("shipments.csv" in book["Pick lists"][1][0]) != listed
    assert book["Origins"][1] == ("A1", "DC", 2, 2, 4, "pick_lists/from-A1.csv")


def test_a_file_too_long_for_excel_is_whole_and_is_named_in_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("tasks.publish.files.write._EXCEL_ROWS", 6)
    plan = Chain(tmp_path).plan()
    assert plan.table("shipments").height == 6
    assert "Power Query: shipments.csv, sku_shipments.csv, clearance_demand.csv." in plan.warnings
