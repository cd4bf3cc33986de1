"""The parts that all backfill reports share: forecast accuracy, and the dates skipped."""

from pathlib import Path

import polars as pl

from tasks.publish.files.columns import Column
from tasks.publish.files.summary import BackfillSummary
from tasks.publish.report import Table, write_report

ACCURACY = {
    "forecast_error": pl.col("error").abs().sum() / pl.sum("sold"),
    "forecast_bias": pl.sum("error") / pl.sum("sold"),
}
ACCURACY_COLUMNS = [Column(name, kind="percent", decimals=1) for name in ACCURACY]


def accuracy_totals(errors: pl.DataFrame) -> dict[str, float]:
    """Return forecast error and bias as shares of the units sold, or nothing if none were sold."""
    if not errors["sold"].sum():
        return {}
    return errors.select(**ACCURACY).select(pl.all().round(6)).row(0, named=True)


def write_backfill_report(
    template: Path, summary: BackfillSummary, folder: Path, **context: object
) -> None:
    """Render a template that extends `backfill_base.html`, adding the table of skipped dates."""
    rows = pl.DataFrame(list(summary["skipped"].items()), ["date", "reason"], orient="row")
    skipped = Table(rows, ["date", Column("reason", kind="sentence")])
    write_report(template, summary, folder, skipped=skipped, **context)
