"""What a backfill of the purchase plan adds: over-ordering, and the error of each forecast."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from schemas.errors import count
from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.purchase.assortment.kits import as_planned
from solvers.purchase.hindsight import against_purchases, against_sales
from tasks.publish.files.columns import Column
from tasks.publish.files.csv_file import Schema, read_csv, write_csv
from tasks.publish.files.summary import BackfillSummary
from tasks.publish.report import Chart, Series, Table
from tasks.publish.report.backfill import (
    ACCURACY,
    ACCURACY_COLUMNS,
    accuracy_totals,
    write_backfill_report,
)
from tasks.runtime.job import Job

_LINE = {"location": pl.String, "sku": pl.String}
_AMOUNTS = [
    *("planned_units", "purchased_units"),
    *(f"{side}_ordered_{what}" for side in ("over", "under") for what in ("units", "cost")),
]


def evaluate(
    job: Job[PurchaseSettings],
    plans: Mapping[date, Path],
    hindsight: Tables,
    summary: BackfillSummary,
    folder: Path,
) -> BackfillSummary:
    length = job.settings.purchase.period_days
    # Before the first purchase on record and after the last, none is known rather than none made.
    first, last = hindsight["purchases"].select(pl.min("date"), last=pl.max("date")).row(0)
    known = {d: at for d, at in plans.items() if first and first - timedelta(length) < d <= last}
    orders = _published(known, "orders.csv", {**_LINE, "units": pl.Float64})
    bought = against_purchases(orders, list(known), hindsight, length)
    amounts = dict.fromkeys(("demand", "transferred"), pl.Float64)
    forecasts = _published(plans, "plan.csv", {**_LINE, "date": pl.Date, **amounts})
    own_demand = (pl.col("demand") - pl.col("transferred")).round(6)
    forecasts = forecasts.select(pl.exclude(*amounts), forecast=own_demand)
    errors = against_sales(forecasts, as_planned(hindsight), job.settings)
    write_csv(bought, folder / "evaluation.csv")
    write_csv(errors, folder / "forecast_errors.csv")

    warnings = list(summary["warnings"])
    if unknown := len(plans) - len(known):
        warnings.append(
            f"The purchases table does not reach {count(unknown, 'planned date')}, so no "
            "over-ordering is given there."
        )
    if uncosted := bought.filter(pl.col("over_ordered_cost").is_null())["sku"].n_unique():
        warnings.append(f"The costs leave out {count(uncosted, 'SKU')} without a unit_cost.")
    totals = bought.select(pl.col(_AMOUNTS).sum().round(2)).row(0, named=True) if known else {}
    totals |= accuracy_totals(errors)
    summary = summary | {"totals": totals, "warnings": warnings}
    _write_report(summary, bought, errors, length, folder)
    return summary


def _published(plans: Mapping[date, Path], file: str, columns: Schema) -> pl.DataFrame:
    """Columns of one file of every plan, after the plan's `date`. Its own dates are `period`."""
    nothing = pl.DataFrame(schema=columns).with_columns(plan=date.min)
    tables = [read_csv(at / file, columns).with_columns(plan=day) for day, at in plans.items()]
    rows = pl.concat([nothing, *tables]).rename({"date": "period"}, strict=False)
    return rows.select(pl.col("plan").alias("date"), pl.exclude("plan"))


def _write_report(
    summary: BackfillSummary, bought: pl.DataFrame, errors: pl.DataFrame, length: int, folder: Path
) -> None:
    amounts = [Column(n, decimals=2 if "cost" in n else 0, total=True) for n in _AMOUNTS]
    by_date = bought.group_by("date").agg(pl.col(_AMOUNTS).sum()).sort("date")
    by_line = bought.group_by(*_LINE).agg(pl.col(_AMOUNTS).sum().round(2))
    by_line = by_line.sort(-pl.col("over_ordered_cost"), -pl.col("over_ordered_units"), *_LINE)
    ahead = (pl.col("period") - pl.col("date")).dt.total_days() // length
    series = [
        Series("Planned", by_date["planned_units"].to_list(), colour="blue"),
        Series("Purchased", by_date["purchased_units"].to_list(), colour="grey"),
    ]
    write_backfill_report(
        Path(__file__).with_name("report") / "backfill.html",
        summary,
        folder,
        ordered=Chart("Units ordered", by_date["date"].cast(pl.String).to_list(), series, "Units"),
        lines=Table(by_line, ["sku", "location", *amounts], ["location"]),
        by_date=Table(
            errors.group_by("date").agg(**ACCURACY).sort("date"), ["date", *ACCURACY_COLUMNS]
        ),
        by_distance=Table(
            errors.group_by(periods_ahead=ahead).agg(**ACCURACY).sort("periods_ahead"),
            ["periods_ahead", *ACCURACY_COLUMNS],
        ),
    )
