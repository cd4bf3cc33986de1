"""The files that the purchase plan publishes."""

from dataclasses import replace

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from solvers.purchase.planning.outcome import Outcome
from tasks.job import Job
from tasks.publish.brief import Brief, brief_of
from tasks.publish.columns import Column
from tasks.publish.draft import Draft
from tasks.publish.files import write_draft
from tasks.publish.summary import Summary
from tasks.purchase.report.page import report
from tasks.purchase.views import run_outs
from tasks.purchase.workbook import workbook


def write_files(job: Job[PurchaseSettings], outcome: Outcome, summary: Summary) -> Draft:
    shown = replace(outcome, lines=run_outs(job, outcome.lines))
    return write_draft(
        job,
        summary,
        tables={"orders": outcome.orders, "plan": outcome.plan, "held_back": outcome.held_back},
        records={"orders": outcome.orders},
        workbook=workbook(shown),
        report=report(shown, summary),
        brief=_brief(shown.lines),
    )


def _brief(lines: pl.DataFrame) -> Brief:
    figures = {
        "lines": (pl.col("pallets") > 0).sum(),
        "pallets": pl.sum("pallets"),
        "units": pl.sum("units"),
        "cost": pl.sum("cost"),
        "running_out": pl.count("runs_out"),
    }
    if lines["unit_cost"].is_null().all():
        del figures["cost"]
    rows = lines.group_by("location", maintain_order=True).agg(**figures)
    return brief_of(rows, ["location", *(Column(n, decimals=0, total=True) for n in figures)])
