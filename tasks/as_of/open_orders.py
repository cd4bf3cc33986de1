"""Sort open orders into those received since the stock was counted and those still to come."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from schemas.errors import Findings, count, name_some
from schemas.settings import Settings
from solvers.calendar import next_open_days
from tasks.as_of.order_lists import OrderLists
from tasks.runtime.job import Job

_MOST_NAMED = 25


@dataclass(frozen=True)
class Orders:
    """The open orders, sorted by where they stand on the plan's morning."""

    to_come: pl.DataFrame
    """With `overdue`; an overdue order keeps its `due_date` and is expected on the plan date."""
    received: pl.DataFrame
    """Since the stock was counted."""
    past: pl.DataFrame
    """Each date, location and SKU for which an order fell due before the plan date."""


def expected_orders(
    lists: OrderLists,
    counted: pl.DataFrame,
    past: pl.DataFrame,
    job: Job[Settings],
    findings: Findings,
) -> Orders:
    """Sort the listed orders, and warn of those that are overdue or not counted.

    `counted` has, by location, the morning that its stock stands for and the date `exported`.
    """
    rows, exports, day, due = lists.rows, lists.exports, job.date, pl.col("arrives")
    known_on = exports[-1][0] if exports else day
    rows = rows.filter(pl.col("units") > 0).join(
        counted, on="location", how="left", maintain_order="left"
    )
    rows = rows.with_columns(
        pl.col("counted", "exported").fill_null(day),
        arrives=next_open_days(job.settings, rows["due_date"]),
    )
    latest = rows.filter(pl.col("date") == known_on)
    findings.warnings += _left_behind(rows, latest, exports, day)

    placed_today = (pl.col("order_date") >= day).fill_null(False)
    findings.warnings += describe_orders(
        latest.filter(placed_today), "was placed on the plan date, so this plan takes its place"
    )
    orders = latest.filter(~placed_today)
    # Our list is older than the stock, which therefore already holds what was due before it.
    in_stock = (due < pl.col("counted")) & (pl.lit(known_on) < pl.col("exported"))
    arrived = (due >= pl.col("counted")) & (due >= known_on) & (due < day)
    waiting = orders.filter(~in_stock, ~arrived).with_columns(overdue=due < day)

    limit = job.settings.max_overdue_days
    given_up = due < day - timedelta(limit)
    findings.warnings += describe_orders(
        waiting.filter(given_up), f"is overdue by more than {count(limit, 'day')}, and not counted"
    )
    to_come = waiting.filter(~given_up).drop("counted", "exported", "arrives")
    findings.warnings += describe_orders(
        to_come.filter("overdue"), f"is overdue, and is counted as arriving on {day}"
    )
    if (day - known_on).days > job.settings.max_stock_age_days and not orders.is_empty():
        findings.warnings.append(
            f"The open orders in {exports[-1][1]} are from {known_on}, so any order placed since "
            "is unknown and may be ordered again."
        )
    delivered = _delivered(rows, latest, exports).filter(due >= pl.col("counted"))
    return Orders(to_come, pl.concat([orders.filter(arrived), delivered]), past)


def _delivered(
    rows: pl.DataFrame, latest: pl.DataFrame, exports: Sequence[tuple[date, str]]
) -> pl.DataFrame:
    """Give the orders that were listed up to their due date, and have since left the list."""
    days = sorted({day for day, _ in exports})
    following = pl.col("date").replace_strict(
        days[:-1], days[1:], default=None, return_dtype=pl.Date
    )
    fell_due = rows.filter(pl.col("arrives").is_between("date", following, closed="left"))
    same_order = ("location", "sku", pl.coalesce("order_id", pl.col("due_date").cast(pl.String)))
    return fell_due.join(latest, on=same_order, how="anti", maintain_order="left")


def _left_behind(
    rows: pl.DataFrame, latest: pl.DataFrame, exports: Sequence[tuple[date, str]], day: date
) -> Iterator[str]:
    """Warn when a file of another name, perhaps another depot's, was not exported again."""
    days = sorted({exported for exported, _ in exports})
    if len(days) < 2:
        return
    renewed = {re.sub(r"\d", "", source) for exported, source in exports if exported == days[-1]}
    unseen = rows.filter(pl.col("date") == days[-2], pl.col("due_date") >= day).join(
        latest, on=["location", "sku"], how="anti"
    )
    files = [file for file in unseen["file"].unique() if re.sub(r"\d", "", file) not in renewed]
    if files:
        yield (
            f"The open orders in {name_some(sorted(files))} are not counted, because only the "
            f"latest list is, that of {days[-1]}."
        )


def describe_orders(orders: pl.DataFrame, what: str) -> list[str]:
    """Say `what` is the matter with each order, which is named by its id or else by its row."""
    warnings = []
    for order in orders.head(_MOST_NAMED).iter_rows(named=True):
        name = order["order_id"] or f"in {order['file']}, row {order['row']}"
        warnings.append(
            f"Open order {name} ({count(order['units'], 'unit')} of {order['sku']} for "
            f"{order['location']}, due {order['due_date']}) {what}."
        )
    if orders.height > _MOST_NAMED:
        rest = orders[_MOST_NAMED:].select(pl.coalesce("order_id", "sku")).to_series()
        names = name_some(rest.unique(maintain_order=True), most=200)
        warnings.append(f"Each of {count(rest.len(), 'more open order')} {what}: {names}.")
    return warnings
