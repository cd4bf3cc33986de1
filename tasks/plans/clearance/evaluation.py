"""Scores the demand forecasts of a clearance backfill against the sales that followed."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import polars as pl

from schemas.clearance.settings import ClearanceOptions, ClearanceSettings
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.demand.clearance.backtest import score_forecasts
from tasks.publish.files.columns import Column
from tasks.publish.files.csv_file import read_csv, write_csv
from tasks.publish.files.summary import BackfillSummary
from tasks.publish.report import Chart, Series, Table
from tasks.publish.report.backfill import (
    ACCURACY,
    ACCURACY_COLUMNS,
    accuracy_totals,
    write_backfill_report,
)
from tasks.runtime.job import Job


def evaluate(
    job: Job[ClearanceSettings],
    plans: Mapping[date, Path],
    hindsight: Tables,
    summary: BackfillSummary,
    folder: Path,
) -> BackfillSummary:
    """Write evaluation.csv and the report into `folder`, and return the summary with the scores.

    `plans` gives each date's published folder, and `hindsight` the input tables as known now.
    """
    options = job.settings.clearance
    demand = pl.concat(_demand(day, at, options) for day, at in plans.items())
    shares = pl.concat(
        _read(at / "demand_shares.csv", ["country", "reference"], "share").with_columns(date=day)
        for day, at in plans.items()
    )
    errors = score_forecasts(demand, shares, hindsight, job.settings)
    write_csv(errors, folder / "evaluation.csv")
    warnings, totals = list(summary["warnings"]), accuracy_totals(errors)
    if not totals:
        warnings.append(
            "No period of the sale has ended with sales on record, so no forecast is scored. "
            "Check that clearance.start is the first day of the sale to replay."
        )
    summary = summary | {"totals": totals, "warnings": warnings}
    _write_report(summary, errors, folder)
    return summary


def _read(path: Path, texts: list[str], *numbers: str) -> pl.DataFrame:
    return read_csv(path, dict.fromkeys(texts, pl.String) | dict.fromkeys(numbers, pl.Float64))


def _demand(day: date, plan: Path, options: ClearanceOptions) -> pl.DataFrame:
    """Read the clearance demand that a day's plan published, with its elasticities."""
    rows = _read(plan / "clearance_demand.csv", [*COUNTRY_KEY, "season"], "price", "units")
    elasticities = _read(plan / "elasticities.csv", ["country", "group"], "elasticity")
    return (
        rows.filter(season="clearance")
        .join(elasticities, on=["country", "group"], how="left")
        .with_columns(
            pl.col("elasticity").fill_null(options.price_elasticity),
            date=day,
            period=pl.lit(options.periods_past(day) + 1, pl.Int64),
        )
    )


def _write_report(summary: BackfillSummary, errors: pl.DataFrame, folder: Path) -> None:
    amounts = [Column(name, decimals=0) for name in ("forecast", "sold")]

    def by(*key: str) -> pl.DataFrame:
        sums = errors.group_by(key, maintain_order=True).agg(pl.sum("forecast", "sold"), **ACCURACY)
        return sums.sort(key).with_columns(pl.col(pl.Float64).round(4))

    dates, groups = by("date", "period"), ["country", "group"]
    series = [
        Series("Forecast", dates["forecast"].to_list(), colour="blue"),
        Series("Sold", dates["sold"].to_list(), colour="grey"),
    ]
    write_backfill_report(
        Path(__file__).with_name("report") / "backfill.html",
        summary,
        folder,
        chart=Chart(
            "Each plan's first period", dates["date"].cast(pl.String).to_list(), series, "Units"
        ),
        by_date=Table(dates, ["date", "period", *amounts, *ACCURACY_COLUMNS]),
        by_group=Table(by(*groups), [*groups, *amounts, *ACCURACY_COLUMNS], groups),
    )
