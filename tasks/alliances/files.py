"""The files that the alliances plan publishes."""

import polars as pl

from schemas.alliances.settings import AllianceSettings
from solvers.alliances.bill import LINE_COSTS
from tasks.alliances import views
from tasks.alliances.report import write_alliances_report
from tasks.alliances.views import Outcome
from tasks.bundle import write_bundle
from tasks.job import Job
from tasks.publish.columns import Column
from tasks.publish.csv_file import rounded, write_csv
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.summary import Summary, write_summary
from tasks.publish.workbook import Sheet, warnings_sheet, write_workbook

_LINES = ("alliance", "orders_per_year", "member", "sku", "lot_units", "unit_price")
_MEMBERS = ("member", "cost_alone", "cost", "saving", "side_payment", "cost_chopra_meindl")


def write_files(job: Job[AllianceSettings], outcome: Outcome, summary: Summary) -> Draft:
    folder = empty_draft_folder(job.scratch)
    records = {
        "alliances": rounded(outcome.lines.select(*_LINES, "alliance_lot_units")),
        "members": rounded(outcome.members.select(_MEMBERS)),
    }
    extras = {"calendar": outcome.calendar, "sensitivity": outcome.sensitivity}
    for name, table in (records | extras).items():
        if not table.is_empty():
            write_csv(rounded(table), folder / f"{name}.csv")
    write_summary(summary, folder)
    title = f"Purchasing alliances of {summary['date']}"
    write_workbook(_sheets(outcome, summary), folder / "alliances.xlsx", title)
    write_alliances_report(outcome, summary, folder)
    return Draft(folder, write_bundle(job.scratch / "records", records), _brief(outcome))


def _sheets(outcome: Outcome, summary: Summary) -> list[Sheet]:
    costs = [Column(name, total=True) for name in LINE_COSTS]
    sheets = [
        Sheet("Members", outcome.members, views.MEMBERS),
        Sheet("Alliances", outcome.alliances, views.ALLIANCES),
        Sheet("Lines", outcome.lines, ["member", *views.LINE_TERMS, *costs]),
        Sheet("Statements", outcome.statements),
        Sheet("Calendar", outcome.calendar, views.CALENDAR),
        Sheet("Sensitivity", outcome.sensitivity, views.SENSITIVITY),
        warnings_sheet(summary),
    ]
    return [sheet for sheet in sheets if not sheet.rows.is_empty()]


def _brief(outcome: Outcome) -> tuple[tuple[str, ...], ...]:
    members = outcome.members.select("member", "cost_alone", "cost", "saving")
    total = members.select(pl.lit("Total"), pl.exclude("member").sum()).row(0)
    rows = [*members.rows(), total] if 1 < members.height <= 12 else [total]
    shown = ((name, *(f"{value:z,.2f}" for value in values)) for name, *values in rows)
    return (("Member", "Alone", "Together", "Saving"), *shown)
