"""`surtido backfill`: replan past dates from what was known then."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from deployments.cli.commands.span import run_over_span
from deployments.cli.terminal import console, show_table, show_warnings
from schemas.errors import count, name_some
from tasks.runtime.workspace import Workspace

if TYPE_CHECKING:
    from prefect import Flow

    from tasks.publish.files.summary import BackfillSummary


def _flow() -> "Flow[..., BackfillSummary]":
    from flows.backfill import run

    return run


def backfill(
    plan: str, folder: Path, first: date, last: date, assignments: Sequence[str], verbose: bool
) -> None:
    workspace = Workspace.at(folder)
    summary: BackfillSummary = run_over_span(
        _flow, plan, workspace, (first, last), assignments, verbose
    )
    out, skipped = console(), summary["skipped"]
    out.print(f"Replanned {count(len(summary['planned']), 'date')}.", style="bold")
    if skipped:
        day, reason = next(iter(skipped.items()))
        out.print(f"Skipped {len(skipped):,}: {name_some(skipped)}.\nOn {day}: {reason}")
    if totals := summary["totals"]:
        from tasks.publish.files.columns import label_of

        shares = ("_error", "_bias")
        rows = [
            (
                label_of(name),
                f"{n:.1%}" if name.endswith(shares) else f"{n:,.0f}",
            )
            for name, n in totals.items()
        ]
        show_table([("", "In all"), *rows])
    show_warnings(summary["warnings"], most=10)
    files = workspace.out / "backfill" / plan
    out.print(f"Files:  {files}")
    if (files / "report.html").exists():
        out.print(f"Report: {files / 'report.html'}")
