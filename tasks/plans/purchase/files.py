"""The files that the purchase plan publishes."""

from dataclasses import replace

import polars as pl

from schemas.errors import count
from schemas.purchase.settings import PurchaseSettings
from solvers.purchase.outcome.judgement import money_at_stake
from solvers.purchase.outcome.tables import Outcome
from tasks.plans.purchase import views
from tasks.plans.purchase.report.page import report
from tasks.plans.purchase.supplier_workbooks import write_supplier_workbooks
from tasks.plans.purchase.workbook import workbook
from tasks.publish.brief import Brief, brief_of
from tasks.publish.draft import Draft
from tasks.publish.files.columns import Column
from tasks.publish.files.summary import PurchaseSummary
from tasks.publish.files.write import write_draft
from tasks.publish.wording import money
from tasks.runtime.job import Job


def write_files(job: Job[PurchaseSettings], outcome: Outcome, summary: PurchaseSummary) -> Draft:
    shown = replace(outcome, lines=views.run_outs(job, outcome.lines))
    decided = {"orders": outcome.orders, "transfers": outcome.transfers}
    draft = write_draft(
        job,
        summary,
        headline=headline(outcome, summary),
        tables={**decided, "plan": outcome.plan, "held_back": outcome.held_back},
        records=decided,
        workbook=workbook(shown),
        report=report(shown, summary),
        brief=_brief(shown.lines),
        stakes=outcome.lines.select(
            pl.format("{} at {}", "sku", "location").alias("line"),
            *("sku", "supplier", "truck_group", "location"),
            stake=money_at_stake(job.settings.purchase),
        ),
    )
    write_supplier_workbooks(outcome, job.date, draft.folder)
    return draft


def headline(outcome: Outcome, summary: PurchaseSummary) -> str:
    totals, lines, ordered = summary["totals"], outcome.lines, outcome.order_lines
    moved = totals["transfer_units"]
    transfers = f" Transfer {count(moved, 'unit')}." if moved else ""
    if ordered.is_empty():
        return f"Order nothing today.{transfers}"
    unit = "pallet" if views.in_pallets(lines) else "unit"
    words = f"Order {count(totals[f'{unit}s'], unit)} today"
    if not ordered["supplier"].has_nulls():
        words += f" from {count(ordered['supplier'].n_unique(), 'supplier')}"
    if lines["location"].n_unique() > 1:
        words += f" for {count(ordered['location'].n_unique(), 'location')}"
    if not ordered["cost"].has_nulls():
        words += f", at a cost of {money(totals['cost'])}"
    return f"{words}.{transfers}"


def _brief(lines: pl.DataFrame) -> Brief:
    bought = pl.col("pallets", "units") * pl.col("supplied_by").is_null()
    rows = (
        lines.with_columns(bought)
        .group_by("location", maintain_order=True)
        .agg(
            pl.sum("pallets", "units"),
            cost=pl.when(pl.col("cost").is_not_null().any()).then(pl.sum("cost")),
            lines=(pl.col("pallets") > 0).sum(),
            running_out=pl.count("runs_out"),
        )
    )
    ordered, losing = (Column(name, total=True) for name in ("lines", "running_out"))
    return brief_of(rows, ["location", ordered, *views.amounts(lines), losing])
