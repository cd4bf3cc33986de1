"""What every plan's backfill report has: the accuracy of forecasts, and the dates skipped."""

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
    """Empty if nothing was sold."""
    if not errors["sold"].sum():
        return {}
    return errors.select(**ACCURACY).select(pl.all().round(6)).row(0, named=True)


def write_backfill_report(
    template: Path, summary: BackfillSummary, folder: Path, **context: object
) -> None:
    """The template extends `backfill_base.html`."""
    rows = pl.DataFrame(list(summary["skipped"].items()), ["date", "reason"], orient="row")
    skipped = Table(rows, ["date", Column("reason", kind="sentence")])
    write_report(template, summary, folder, skipped=skipped, **context)
