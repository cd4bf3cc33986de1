"""What every plan publishes: CSV files, `summary.json`, a workbook and a report."""

from collections.abc import Mapping

import polars as pl

from schemas.errors import name_some
from schemas.settings import Settings
from schemas.table import Tables
from tasks.publish.brief import Brief
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.files.csv_file import write_csv
from tasks.publish.files.summary import Summary, write_summary
from tasks.publish.files.workbook import Workbook, write_workbook
from tasks.publish.report import Report, write_report
from tasks.publish.stakes import rank_warnings
from tasks.runtime.bundle import write_bundle
from tasks.runtime.job import Job

_EXCEL_ROWS = 1_048_576


def write_draft(
    job: Job[Settings],
    summary: Summary,
    *,
    headline: str,
    tables: Mapping[str, pl.DataFrame | pl.LazyFrame],
    records: Tables,
    workbook: Workbook,
    report: Report,
    brief: Brief,
    stakes: pl.DataFrame,
) -> Draft:
    """Write all of a plan's files into the job's draft folder, ready to be published.

    `headline` is the decision in one sentence. Each of `tables` becomes `<name>.csv`, and `records`
    are the tables that the store will keep.
    """
    folder = empty_draft_folder(job.scratch)
    for name, table in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_csv(table, folder / f"{name}.csv")
    warnings = rank_warnings(summary["warnings"], stakes)
    summary = summary | {"warnings": [*warnings, *_too_long_for_excel(tables)]}
    write_summary(summary, folder)
    write_workbook(workbook, summary, headline, folder)
    context = report.context | {"headline": headline, "workbook": workbook.file_name}
    write_report(report.template, summary, folder, **context)
    schemas = {name: dict(table.collect_schema()) for name, table in tables.items()}
    return Draft(folder, write_bundle(job.scratch / "records", records), brief, schemas, headline)


def _too_long_for_excel(tables: Mapping[str, pl.DataFrame | pl.LazyFrame]) -> list[str]:
    long = [
        f"{name}.csv"
        for name, rows in tables.items()
        if rows.lazy().select(pl.len()).collect().item() >= _EXCEL_ROWS
    ]
    warning = (
        f"Excel shows only the first {_EXCEL_ROWS:,} rows of a file, so load these into your "
        f"own system, or filter them with Power Query: {name_some(long)}."
    )
    return [warning] if long else []
