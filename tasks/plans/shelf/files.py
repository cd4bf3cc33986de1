"""The files that the shelf plan publishes."""

import polars as pl

from schemas.errors import count
from schemas.shelf.settings import ShelfSettings
from solvers.shelf.planning.outcome import Outcome
from tasks.plans.shelf.bays import draw
from tasks.plans.shelf.report.page import report
from tasks.plans.shelf.workbook import workbook
from tasks.publish.brief import brief_of
from tasks.publish.draft import Draft
from tasks.publish.files.columns import Column
from tasks.publish.files.summary import Summary
from tasks.publish.files.write import write_draft
from tasks.publish.wording import money
from tasks.runtime.job import Job


def write_files(
    job: Job[ShelfSettings], outcome: Outcome, sensitivity: pl.DataFrame, summary: Summary
) -> Draft:
    drawing = draw(outcome, job.settings.shelf)
    shelves = outcome.comparison.with_columns(delisted=outcome.facings.height - pl.col("listed"))
    return write_draft(
        job,
        summary,
        headline=_headline(summary),
        tables=vars(outcome) | ({"sensitivity": sensitivity} if sensitivity.height else {}),
        records={"planogram": outcome.planogram, "facings": outcome.facings},
        workbook=workbook(outcome, drawing, sensitivity),
        report=report(outcome, drawing, sensitivity, summary),
        brief=brief_of(shelves, ["shelf", "listed", "delisted", Column("profit", "Daily profit")]),
        stakes=outcome.facings.select(
            "sku", "brand", "segment", stake=pl.col("base_demand") * pl.col("margin")
        ),
    )


def _headline(summary: Summary) -> str:
    totals = summary["totals"]
    delist = f" and delist {totals['delisted']:,}" if totals["delisted"] else ""
    profit = money(summary["objective"])
    return f"List {count(totals['listed'], 'product')}{delist}, for a profit of {profit} a day."
