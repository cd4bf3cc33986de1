"""`clearance.xlsx`: the markdowns and pick lists, and the sheets that explain them."""

from collections.abc import Iterator

import polars as pl

from schemas.table import Tables
from tasks.clearance import views
from tasks.clearance.pick_lists import FOLDER
from tasks.publish.columns import Column, Columns
from tasks.publish.summary import Summary
from tasks.publish.workbook import Sheet, Workbook

MOST_LINES = 200_000
"""A longer sheet is slow to write and to open, so it is left to the CSV files."""


def workbook(plan: Tables, summary: Summary) -> Workbook:
    return Workbook("clearance.xlsx", _sheets(plan, summary))


def _sheets(plan: Tables, summary: Summary) -> Iterator[Sheet]:
    yield Sheet("Markdowns", *views.price_paths(plan, summary))
    yield Sheet("Price changes", plan["price_changes"], views.PRICE_CHANGES)
    yield Sheet("Countries", plan["country_shipments"], views.COUNTRY_CLUSTERS)
    yield Sheet("Origins", plan["origins"], views.ORIGINS)
    elsewhere = f"shipments.csv, and by origin in the folder {FOLDER}. The sheet Origins has their"
    picks: Columns = (*plan["pick_lines"].columns[:-1], Column("units", total=True))
    yield _unless_long("Pick lists", plan["pick_lines"], picks, f"{elsewhere} totals and files")
    short = views.unmet_need(plan)
    yield _unless_long("Unmet need", short, views.STORE_TARGETS, "store_targets.csv")
    yield Sheet("Profit", views.profit_terms(summary), views.PROFIT)
    yield Sheet("Against rules", plan["engines"], views.ENGINES)
    if "elasticities" in plan:
        yield Sheet("Elasticities", plan["elasticities"], views.ELASTICITIES)
    yield Sheet("Ranking", plan["ranking"], views.RANKING)


def _unless_long(name: str, rows: pl.DataFrame, columns: Columns, elsewhere: str) -> Sheet:
    if rows.height <= MOST_LINES:
        return Sheet(name, rows, columns)
    note = f"These {rows.height:,} lines are too many for a workbook. They are in {elsewhere}."
    return Sheet(name, pl.DataFrame({"note": [note]}), [Column("note", kind="sentence")])
