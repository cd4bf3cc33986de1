"""What the workbook and the report both show of a plan."""

from datetime import timedelta

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from solvers.purchase.planning.schedule import Timetable
from tasks.job import Job
from tasks.publish.columns import Column

AMOUNTS = (
    Column("pallets", total=True),
    Column("units", total=True),
    Column("cost", total=True, optional=True),
)
REASON = Column("reason", kind="sentence")
RUN_OUT = (
    Column("stock", decimals=0),
    "runs_out",
    "earliest_arrival",
    Column("lost", "Units lost", decimals=1, total=True),
    Column("cause", kind="sentence"),
)


def run_outs(job: Job[PurchaseSettings], lines: pl.DataFrame) -> pl.DataFrame:
    """Add when each line first loses sales, if it does, and whether an order could prevent it."""
    losing = pl.col("plan_lost").list.eval(pl.arg_where(pl.element() > 0))
    first, last = losing.list.first(), losing.list.last()
    days_to_wait = (pl.col("earliest_arrival") - job.date).dt.total_days()
    arrives = days_to_wait // job.settings.purchase.period_days
    cause = (
        pl.when(first.is_null())
        .then(None)
        .when("discontinued")
        .then(pl.lit("discontinued"))
        .when(last < arrives)
        .then(pl.lit("before any order can arrive"))
        .when(first < arrives)
        .then(pl.lit("before any order can arrive, and also after"))
        .otherwise(pl.col("limit").fill_null("the planned orders fall short"))
    )
    return lines.with_columns(earliest_arrival=_earliest_arrivals(job, lines)).with_columns(
        runs_out=pl.col("plan_date").list.get(first),
        lost=pl.col("plan_lost").list.sum(),
        too_late=(first < arrives).fill_null(False),
        cause=cause,
    )


def soonest_first(lines: pl.DataFrame) -> pl.DataFrame:
    """Of the result of `run_outs`, the lines that do."""
    return lines.drop_nulls("runs_out").sort("runs_out", -pl.col("lost"), maintain_order=True)


def truck_loads(trucks: pl.DataFrame) -> pl.DataFrame:
    load = pl.col("open_orders") + pl.col("planned")
    return trucks.with_columns(load=load, full=load / pl.col("capacity"))


def order_totals(orders: pl.DataFrame, *by: str) -> pl.DataFrame:
    cost = pl.when(pl.col("cost").is_not_null().any()).then(pl.sum("cost").round(2))
    sums = orders.group_by(by).agg(pl.sum("pallets", "units"), lines=pl.len(), cost=cost)
    return sums.sort(by, nulls_last=True)


def _earliest_arrivals(job: Job[PurchaseSettings], lines: pl.DataFrame) -> pl.Series:
    """Of an order placed at the first chance, which need not be today."""
    timetable = Timetable(lines, job.settings, job.date)
    terms = zip(
        timetable.schedules, lines.select("lead_time_days", "discontinued").rows(), strict=True
    )
    days = [
        None if gone else job.date + timedelta(timetable.arrival_day(schedule.placed[0], lead))
        for schedule, (lead, gone) in terms
    ]
    return pl.Series(days, dtype=pl.Date)
