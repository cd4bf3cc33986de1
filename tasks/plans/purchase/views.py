"""What the workbook and the report both show of a plan."""

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from tasks.publish.files.columns import Column
from tasks.runtime.job import Job

_AMOUNTS = (
    Column("pallets", total=True),
    Column("units", total=True),
    Column("cost", total=True, optional=True),
)
SUPPLIER = Column("supplier", optional=True)
ARRIVES = Column("arrival_date", "Arrives")
DELIVERY = (SUPPLIER, "location", ARRIVES, Column("lines", total=True))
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
    return lines.with_columns(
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


def deliveries(orders: pl.DataFrame) -> pl.DataFrame:
    by = ("supplier", "location", "arrival_date")
    cost = pl.when(pl.col("cost").is_not_null().any()).then(pl.sum("cost").round(2))
    sums = orders.group_by(by).agg(pl.sum("pallets", "units"), lines=pl.len(), cost=cost)
    return sums.sort(by, nulls_last=True)


def in_pallets(lines: pl.DataFrame) -> bool:
    """Otherwise a pallet is one unit, and need not be spoken of."""
    return bool((lines["units_per_pallet"] > 1).any())


def amounts(lines: pl.DataFrame) -> tuple[Column, ...]:
    return _AMOUNTS if in_pallets(lines) else _AMOUNTS[1:]


def held_back(lines: pl.DataFrame) -> tuple[pl.DataFrame, tuple[Column, ...]]:
    """Those with the fewest days of stock first."""
    unit = "pallets" if in_pallets(lines) else "units"
    rows = lines.drop_nulls("limit").sort("days_of_stock", nulls_last=True, maintain_order=True)
    needed = Column("needed_pallets", f"Needed {unit}", total=True)
    return rows, (needed, Column("pallets", f"Ordered {unit}", total=True), REASON)
