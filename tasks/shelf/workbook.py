"""`planogram.xlsx`: a page for each bay, and behind it the sheets that explain the plan."""

from collections.abc import Iterator

import polars as pl

from solvers.shelf.planning.outcome import Outcome
from tasks.publish.columns import Column
from tasks.publish.workbook import Sheet, Workbook
from tasks.shelf import views
from tasks.shelf.bays import Drawing
from tasks.shelf.grid import Grid


def workbook(outcome: Outcome, drawing: Drawing, sensitivity: pl.DataFrame) -> Workbook:
    tables = _tables(outcome, drawing, sensitivity)
    return Workbook("planogram.xlsx", [lambda book: Grid(book, drawing).write(), *tables])


def _tables(outcome: Outcome, drawing: Drawing, sensitivity: pl.DataFrame) -> Iterator[Sheet]:
    runs = [
        (bay.number, shelf, bay.columns[run.start], run.text, drawing.names[run.text], run.width)
        for bay in drawing.bays
        for shelf, runs in bay.shelves.items()
        for run in runs
    ]
    headers = ["bay", "shelf", "from_column", "sku", "name", "facings"]
    yield Sheet("Fill list", pl.DataFrame(runs, headers, orient="row"))
    yield Sheet("Facings", views.listed(outcome), views.LISTED)
    yield Sheet("Delisted", views.delisted(outcome), views.DELISTED)
    flows = (Column("sku", "Delisted"), Column("to_sku", "Goes to"), Column("units", decimals=3))
    yield Sheet("Substitution", outcome.substitution, flows)
    yield Sheet("Comparison", outcome.comparison, views.COMPARISON)
    yield Sheet("Sensitivity", sensitivity, views.SENSITIVITY)
