"""The files that the alliances plan publishes."""

import polars as pl

from schemas.alliances.settings import AllianceSettings
from schemas.errors import count
from tasks.plans.alliances import views
from tasks.plans.alliances.report.page import report
from tasks.plans.alliances.views import AllianceTables
from tasks.plans.alliances.workbook import workbook
from tasks.publish.brief import brief_of
from tasks.publish.draft import Draft
from tasks.publish.files.csv_file import rounded
from tasks.publish.files.summary import Summary
from tasks.publish.files.write import write_draft
from tasks.publish.wording import money
from tasks.runtime.job import Job

_LINES = ("alliance", "orders_per_year", "member", "sku", "lot_units", "unit_price")
_MEMBERS = ("member", "cost_alone", "cost", "saving", "side_payment", "cost_chopra_meindl")


def write_files(job: Job[AllianceSettings], plan: AllianceTables, summary: Summary) -> Draft:
    """Write the plan's CSV files, summary, workbook and report as a draft."""
    records = {
        "alliances": rounded(plan.lines.select(*_LINES, "alliance_lot_units")),
        "members": rounded(plan.members.select(_MEMBERS)),
    }
    extras = {"calendar": plan.calendar, "sensitivity": plan.sensitivity}
    return write_draft(
        job,
        summary,
        headline=_headline(summary),
        tables=records | {name: rounded(rows) for name, rows in extras.items() if rows.height},
        records=records,
        workbook=workbook(plan),
        report=report(plan),
        brief=brief_of(plan.members, views.MEMBERS[:4]),
        stakes=plan.lines.select(
            "sku",
            "member",
            stake=pl.col("orders_per_year") * pl.col("lot_units") * pl.col("unit_price"),
        ),
    )


def _headline(summary: Summary) -> str:
    totals = summary["totals"]
    buy = f"Buy in {count(totals['alliances'], 'alliance')}"
    if round(totals["saving"], 2) <= 0:
        return f"{buy}. It saves nothing against buying alone."
    return f"{buy}, and save {money(totals['saving'])} a year against buying alone."
