"""The files that the shelf plan publishes."""

import polars as pl

from schemas.shelf.settings import ShelfSettings
from solvers.shelf.planning.outcome import Outcome
from tasks.bundle import write_bundle
from tasks.job import Job
from tasks.publish.csv_file import write_csv
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.summary import Summary, write_summary
from tasks.shelf.bays import draw
from tasks.shelf.report.page import write_shelf_report
from tasks.shelf.workbook import write_planogram_workbook


def write_files(
    job: Job[ShelfSettings], outcome: Outcome, sensitivity: pl.DataFrame, summary: Summary
) -> Draft:
    folder = empty_draft_folder(job.scratch)
    for name, table in vars(outcome).items():
        write_csv(table, folder / f"{name}.csv")
    if not sensitivity.is_empty():
        write_csv(sensitivity, folder / "sensitivity.csv")
    write_summary(summary, folder)
    drawing = draw(outcome, job.settings.shelf)
    write_planogram_workbook(outcome, drawing, sensitivity, summary, folder)
    write_shelf_report(outcome, drawing, sensitivity, summary, folder)
    kept = {"planogram": outcome.planogram, "facings": outcome.facings}
    return Draft(folder, write_bundle(job.scratch / "records", kept), _brief(outcome))


def _brief(outcome: Outcome) -> tuple[tuple[str, ...], ...]:
    rows = outcome.comparison.select("shelf", "listed", "profit").rows()
    shown = (
        (name, f"{listed:,}", f"{outcome.facings.height - listed:,}", f"{profit:,.2f}")
        for name, listed, profit in rows
    )
    return (("Shelf", "Listed", "Delisted", "Daily profit"), *shown)
