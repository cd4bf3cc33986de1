"""`planogram.xlsx`: a page for each bay, and behind it the sheets that explain the plan."""

import polars as pl

from solvers.shelf.planning.outcome import Outcome
from tasks.plans.shelf import views
from tasks.plans.shelf.bays import Drawing
from tasks.plans.shelf.grid import Grid
from tasks.publish.files.columns import Column, in_words
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook


def workbook(outcome: Outcome, drawing: Drawing, sensitivity: pl.DataFrame) -> Workbook:
    flows = (Column("sku", "Delisted"), Column("to_sku", "Goes to"), Column("units", decimals=3))
    evidence = [
        Sheet("Facings", views.listed(outcome), views.LISTED),
        Sheet("Delisted", views.delisted(outcome), views.DELISTED),
        Sheet("Substitution", outcome.substitution, flows),
        Sheet("Comparison", outcome.comparison, views.COMPARISON),
        Sheet("Sensitivity", in_words(sensitivity, "setting"), views.SENSITIVITY),
    ]
    return Workbook(
        "planogram.xlsx", [lambda book: Grid(book, drawing).write(), _fill_list(drawing)], evidence
    )


def _fill_list(drawing: Drawing) -> Sheet:
    runs = [
        (bay.number, shelf, bay.columns[run.start], run.text, drawing.names[run.text], run.width)
        for bay in drawing.bays
        for shelf, runs in bay.shelves.items()
        for run in runs
    ]
    headers = ["bay", "shelf", "from_column", "sku", "name", "facings"]
    return Sheet("Fill list", pl.DataFrame(runs, headers, orient="row"))
