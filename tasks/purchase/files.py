"""The files that the purchase plan publishes."""

from dataclasses import replace

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from solvers.purchase.planning.outcome import Outcome
from tasks.bundle import write_bundle
from tasks.job import Job
from tasks.publish.csv_file import write_csv
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.summary import Summary, write_summary
from tasks.purchase.report.page import write_purchase_report
from tasks.purchase.views import run_outs
from tasks.purchase.workbook import write_orders_workbook


def write_files(job: Job[PurchaseSettings], outcome: Outcome, summary: Summary) -> Draft:
    folder = empty_draft_folder(job.scratch)
    write_csv(outcome.orders, folder / "orders.csv")
    write_csv(outcome.plan, folder / "plan.csv")
    write_csv(outcome.held_back, folder / "held_back.csv")
    write_summary(summary, folder)
    shown = replace(outcome, lines=run_outs(job, outcome.lines))
    write_orders_workbook(shown, summary, folder)
    write_purchase_report(shown, summary, folder)
    records = write_bundle(job.scratch / "records", {"orders": outcome.orders})
    return Draft(folder, records, _brief(outcome))


def _brief(outcome: Outcome) -> tuple[tuple[str, ...], ...]:
    figures = {
        "Lines": (pl.col("pallets") > 0).sum(),
        "Pallets": pl.sum("pallets"),
        "Units": pl.sum("units"),
        "Cost": pl.sum("cost"),
        "Running out": (pl.col("plan_lost").list.sum() > 0).sum(),
    }
    if outcome.lines["unit_cost"].is_null().all():
        del figures["Cost"]
    rows = outcome.lines.group_by("location", maintain_order=True).agg(**figures).rows()
    total = ("Total", *outcome.lines.select(**figures).row(0))
    rows = [*rows, total] if 1 < len(rows) <= 12 else [total]
    shown = ((name, *(f"{value:,.0f}" for value in values)) for name, *values in rows)
    return (("Location", *figures), *shown)
