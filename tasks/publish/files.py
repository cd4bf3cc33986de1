"""What every plan publishes: CSV files, `summary.json`, a workbook and a report."""

from schemas.settings import Settings
from schemas.table import Tables
from tasks.bundle import write_bundle
from tasks.job import Job
from tasks.publish.brief import Brief
from tasks.publish.csv_file import write_csv
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.report import Report, write_report
from tasks.publish.summary import Summary, write_summary
from tasks.publish.workbook import Workbook, write_workbook


def write_draft(
    job: Job[Settings],
    summary: Summary,
    *,
    headline: str,
    tables: Tables,
    records: Tables,
    workbook: Workbook,
    report: Report,
    brief: Brief,
) -> Draft:
    """The headline is the decision in a sentence. Each table becomes `<name>.csv`, and the store
    keeps the `records`."""
    folder = empty_draft_folder(job.scratch)
    for name, table in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_csv(table, folder / f"{name}.csv")
    write_summary(summary, folder)
    write_workbook(workbook, summary, headline, folder)
    context = report.context | {"headline": headline, "workbook": workbook.file_name}
    write_report(report.template, summary, folder, **context)
    schemas = {name: dict(table.collect_schema()) for name, table in tables.items()}
    return Draft(folder, write_bundle(job.scratch / "records", records), brief, schemas, headline)
