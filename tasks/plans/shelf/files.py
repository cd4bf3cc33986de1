"""The files that the shelf plan publishes."""

import polars as pl

from schemas.errors import count
from schemas.shelf.settings import ShelfSettings
from solvers.shelf.planning.tables import ShelfTables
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
    job: Job[ShelfSettings], plan: ShelfTables, sensitivity: pl.DataFrame, summary: Summary
) -> Draft:
    """Write the plan's CSV files, summary, workbook and report as a draft."""
    drawing = draw(plan, job.settings.shelf)
    shelves = plan.comparison.with_columns(delisted=plan.facings.height - pl.col("listed"))
    return write_draft(
        job,
        summary,
        headline=_headline(summary),
        tables=vars(plan) | ({"sensitivity": sensitivity} if sensitivity.height else {}),
        records={"planogram": plan.planogram, "facings": plan.facings},
        workbook=workbook(plan, drawing, sensitivity),
        report=report(plan, drawing, sensitivity, summary),
        brief=brief_of(shelves, ["shelf", "listed", "delisted", Column("profit", "Daily profit")]),
        stakes=plan.facings.select(
            "sku", "brand", "segment", stake=pl.col("base_demand") * pl.col("margin")
        ),
    )


def _headline(summary: Summary) -> str:
    totals = summary["totals"]
    delist = f" and delist {totals['delisted']:,}" if totals["delisted"] else ""
    profit = money(summary["objective"])
    return f"List {count(totals['listed'], 'product')}{delist}, for a profit of {profit} a day."
