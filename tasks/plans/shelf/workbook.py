"""`planogram.xlsx`: a page for each bay, and behind it the sheets that explain the plan."""

import polars as pl

from solvers.shelf.planning.tables import ShelfTables
from tasks.plans.shelf import views
from tasks.plans.shelf.bays import Drawing
from tasks.plans.shelf.planogram_sheet import PlanogramSheet
from tasks.publish.files.columns import Column, in_words
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook


def workbook(plan: ShelfTables, drawing: Drawing, sensitivity: pl.DataFrame) -> Workbook:
    """Describe the workbook's sheets."""
    flows = (Column("sku", "Delisted"), Column("to_sku", "Goes to"), Column("units", decimals=3))
    evidence = [
        Sheet("Facings", views.listed(plan), views.LISTED),
        Sheet("Delisted", views.delisted(plan), views.DELISTED),
        Sheet("Substitution", plan.substitution, flows),
        Sheet("Comparison", plan.comparison, views.COMPARISON),
        Sheet("Sensitivity", in_words(sensitivity, "setting"), views.SENSITIVITY),
    ]
    return Workbook(
        "planogram.xlsx",
        [lambda book: PlanogramSheet(book, drawing).write(), _fill_list(drawing)],
        evidence,
    )


def _fill_list(drawing: Drawing) -> Sheet:
    """List each run of facings by bay, shelf and column, for whoever fills the shelf."""
    runs = [
        (bay.number, shelf, bay.columns[run.start], run.text, drawing.names[run.text], run.width)
        for bay in drawing.bays
        for shelf, runs in bay.shelves.items()
        for run in runs
    ]
    headers = ["bay", "shelf", "from_column", "sku", "name", "facings"]
    return Sheet("Fill list", pl.DataFrame(runs, headers, orient="row"))
