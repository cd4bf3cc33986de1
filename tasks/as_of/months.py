"""Bring sales by month into the form that plans expect: whole months, dated by their first day."""

from datetime import date, timedelta

import polars as pl

from schemas.errors import Findings, Problem, name_some
from schemas.settings import Settings
from solvers.demand.coverage import LOOKBACK_DAYS, days_per_row
from solvers.demand.months import are_monthly, month_after, spread_over_days, whole_months
from tasks.runtime.job import Job

_TIMES_A_USUAL_ROW = 3
"""A month's total is over four times a week's, and thirty times a day's."""


def settle_months(sales: pl.DataFrame, job: Job[Settings], findings: Findings) -> pl.DataFrame:
    """Leave out a month that is not over, and spread months that stand among days or weeks."""
    dates = sales["date"].unique()
    if dates.len() > 1 and (dates == dates.dt.month_end()).all():
        sales = sales.with_columns(pl.col("date").dt.month_start())
    if not are_monthly(sales["date"], job.date):
        return _with_months_spread(sales, job, findings) if dates.len() > 1 else sales
    if not job.tables["sales"].by_month:
        message = f"The sales rows are a month apart, which the {job.plan} plan cannot use."
        fix = "Export them by day or by week."
        findings.problems.append(Problem(message, fix, "sales", column="date"))
    whole = whole_months(sales, job.date)
    if whole.height < sales.height and job.live:
        findings.warnings.append(
            f"Sales are by month, and those of {job.date:%B %Y} are not used until it is over."
        )
    return whole


def _with_months_spread(
    sales: pl.DataFrame, job: Job[Settings], findings: Findings
) -> pl.DataFrame:
    """A month's total would otherwise pass for that of its first day or week."""
    months = _months_among_days(sales, job.date)
    if months.is_empty():
        return sales
    first, last = months["date"].sort().gather([0, -1])
    totals, others = (
        sales.join(months, ["location", "date"], how, maintain_order="left")
        for how in ("semi", "anti")
    )
    spread = spread_over_days(totals, job.settings, first, month_after(last))
    recent = others.filter(pl.col("date") > pl.max("date") - timedelta(LOOKBACK_DAYS))["date"]
    if days_per_row(recent) == 7:
        week = pl.col("date") - pl.duration(days=(pl.col("date") - recent[0]).dt.total_days() % 7)
        both = pl.concat([spread.with_columns(week), others]).filter(pl.col("date") >= first)
        weeks = both.group_by("date", "location", "sku", maintain_order=True)
        spread = weeks.agg(pl.sum("units"), pl.exclude("units").last()).select(sales.columns)
        others = others.filter(pl.col("date") < first)
    findings.warnings.append(
        f"The sales of {name_some(months['location'].unique().sort())} from {first:%B %Y} to "
        f"{last:%B %Y} are by month, and the rest are not. Each month is spread evenly over its "
        "open days, so demand seems steadier there than it was."
    )
    return pl.concat([spread, others])


def _months_among_days(sales: pl.DataFrame, day: date) -> pl.DataFrame:
    """Find, by location, the months whose only rows are on the first and are far too large for it.

    Long ago, only each line's first row is read. So there it takes two such months in a row.
    """
    dated = sales.lazy().group_by("location", "date").agg(pl.sum("units"))
    totals = dated.collect(engine="streaming").sort("location", "date")
    start = pl.col("date").dt.month_start()
    alone = (pl.len().over("location", start) == 1) & (pl.col("date") == start)
    totals = totals.with_columns(alone=alone & (start < day.replace(day=1)))
    usual = pl.col("units").filter(~pl.col("alone")).median().over("location")
    only_months = pl.col("alone").all().over("location") & (pl.len().over("location") > 2)
    large = pl.col("units") > _TIMES_A_USUAL_ROW * usual
    found = totals.with_columns(large=large.fill_null(only_months)).filter("alone")
    gap = pl.col("date").diff().over("location").dt.total_days()
    found = found.with_columns(run=(gap.fill_null(32) > 31).cum_sum())
    is_recent = pl.max("date").over("run") > day - timedelta(2 * LOOKBACK_DAYS)
    is_believed = (pl.mean("large").over("run") >= 0.5) & ((pl.len().over("run") > 1) | is_recent)
    return found.filter(is_believed).select("location", "date")
