"""Our own orders reach the ERP's list of open orders, or the stock. If not, a person says why."""

from datetime import date, timedelta

import polars as pl
from polars import col

from schemas.errors import count, name_some
from schemas.operations import OrderOperation
from tasks.safeguards.balance import Balance, list_dates
from tasks.safeguards.doubt import Doubt, in_units
from tasks.safeguards.night import LINE, Night
from tasks.store.frames import fetch
from tasks.store.placed import lists_transfers, orders_placed

CHECK = "own orders"
ORDER_LINE = ["plan_date", *LINE]
_ORDER = ["plan_date", "location", "supplier"]


def unlisted_orders(
    night: Night, balance: Balance | None, answered: pl.DataFrame
) -> pl.DataFrame | None:
    """Give the lines of our orders that no list has shown, and that are not in stock.

    `answered` has the lines that an approval has spoken of, and whether each `counts`. That column
    is passed on, and is null for the others. An order of which the ERP shows most was changed by
    the buyer, and then the list has the last word.
    """
    job, options, lists = night.job, night.job.settings.options, list_dates(night)
    if not isinstance(options, OrderOperation) or not lists:
        return None
    query = "SELECT max(date) FROM published WHERE plan = ? AND date < ?"
    [(last_plan,)] = night.store.execute(query, [job.plan, job.date]).fetchall()
    if last_plan is None:
        return None
    # Earlier orders were looked for by the runs that followed them.
    first = last_plan
    if options.counts_own_orders:
        first = max((day for day in lists if day <= last_plan), default=last_plan)
    counting = answered.filter(
        "counts", col("arrival_date") >= job.date - timedelta(job.settings.max_stock_age_days)
    )
    own = _outstanding(night, balance, options, min([first, *counting["plan_date"]]))
    own = own.join(answered.drop("arrival_date"), on=ORDER_LINE, how="left")
    in_question = (col("plan_date") >= first) | col("counts").fill_null(False)
    if (oldest := own.filter(in_question).select(pl.min("plan_date")).item()) is None:
        return None
    own = _with_shown(night, balance, own.filter(col("plan_date") >= oldest), oldest)
    missing = col("units").filter(~col("shown")).sum().over(_ORDER)
    is_unlisted = ~col("shown") & (missing > 0.5 * pl.sum("units").over(_ORDER))
    # A buyer who strikes out a line or two may have struck out all of a small supplier's.
    is_whole = (~col("shown")).sum().over(_ORDER) >= 3
    is_whole &= (~col("shown")).mean().over(_ORDER) > 0.75
    is_whole |= col("shown").not_().all().over("plan_date") | col("counts").is_not_null()
    is_whole |= (
        (col("shown").not_().all().over(_ORDER))
        & (missing >= 0.4 * pl.sum("units").over("plan_date"))
        & (pl.len().over(_ORDER) > 1)
    )
    unlisted = own.filter(in_question, is_unlisted & is_whole)
    columns = (*ORDER_LINE, "units", "arrival_date", "asked_on", "counts")
    return unlisted.select(columns) if unlisted.height else None


def _outstanding(
    night: Night, balance: Balance | None, options: OrderOperation, first: date
) -> pl.DataFrame:
    """Give the lines that we placed, and that the latest stock need not hold yet."""
    job = night.job
    own = orders_placed(
        night.store, job.plan, balance.start if balance else job.date, job.date, first
    )
    if not lists_transfers(night.store):  # Then ours count without asking.
        own = own.filter(col("origin").is_null())
    if options.counts_own_orders:  # Those placed since the latest list count without asking.
        own = own.filter(col("plan_date") < list_dates(night)[-1])
    elif options.delivers_all:
        own = own.filter("delivered")
    to_come = col("arrival_date") >= job.date
    if balance is None:
        return own.filter(to_come)
    spans = balance.lines.select("location", "end", "blind").unique()
    own = own.join(spans, on="location", how="left")
    # One that is past due is missed only if it was surely sent, and the stock can tell.
    is_missed = col("delivered") & (col("blind") == 0) & (col("plan_date") >= balance.start)
    return own.filter(to_come | (col("arrival_date") >= col("end")) | is_missed)


def _with_shown(
    night: Night, balance: Balance | None, own: pl.DataFrame, oldest: date
) -> pl.DataFrame:
    """Share out what is new in the lists, and in the stock, among each line's orders."""
    entries = _new_entries(night, oldest)
    found = entries.group_by(LINE).agg(
        entries=pl.len(), new=pl.sum("units"), due_dates="due_date", order_dates="order_date"
    )
    own = own.join(found, on=LINE, how="left").with_columns(col("entries", "new").fill_null(0))
    if balance is not None:
        own = own.join(balance.lines.select(*LINE, "surplus"), on=LINE, how="left")
        own = own.with_columns(new=col("new") + col("surplus").fill_null(0))
    is_named = col("order_dates").list.contains(col("plan_date"))
    is_named |= col("due_dates").list.contains(col("arrival_date"))
    own = own.with_columns(is_named=is_named.fill_null(False))
    own = own.sort("is_named", "plan_date", descending=True)
    spare = col("new") - (col("units").cum_sum() - col("units")).over(LINE)
    has_entry = pl.int_range(pl.len()).over(LINE) < col("entries")
    return own.with_columns(shown=has_entry | (spare >= 0.5 * col("units")))


def _new_entries(night: Night, placed_on: date) -> pl.DataFrame:
    """Give what the lists have shown since the one that was known when an order was placed."""
    known = [
        (day, load)
        for load in night.loads
        if load.table == "open_orders" and load.plan_date <= placed_on
        for day in load.snapshot_dates
        if day <= placed_on
    ]
    day = max((day for day, _ in known), default=date.min)
    # A list that was exported again later that day may show the order already.
    first_versions = {load.source: load.number for of, load in reversed(known) if of == day}
    before = (
        f"date = DATE '{day}' AND load IN ({', '.join(map(str, first_versions.values())) or 0})"
    )
    return fetch(
        night.store,
        f"""
        SELECT location, sku, order_date, due_date, max(listed) - sum(before) AS units FROM (
            SELECT location, sku, order_date, due_date, date,
                coalesce(sum(units) FILTER (replaced_by IS NULL), 0) AS listed,
                coalesce(sum(units) FILTER ({before}), 0) AS before
            FROM ingested.open_orders
            WHERE date BETWEEN ? AND ? AND coalesce(order_date, due_date) >= ?
            GROUP BY ALL
        ) GROUP BY ALL HAVING max(listed) > sum(before)
        """,
        day,
        night.job.date,
        placed_on,
    )


def own_order_doubt(night: Night, unanswered: pl.DataFrame) -> Doubt:
    listed_on, dates = list_dates(night)[-1], unanswered["plan_date"].unique().sort()
    verb = "delivered" if _delivers(night) else "published"
    why = "no list of open orders has shown it, and it is not in stock"
    if listed_on <= dates[0]:
        why = f"the open orders are still those of {listed_on}, which cannot show it"
    lines = unanswered.select(
        *LINE,
        detail=pl.format("due {}", "arrival_date"),
        expected="units",
        found=pl.lit(None, pl.Float64),
    )
    return night.doubt(
        CHECK,
        "open_orders",
        f"Our order of {name_some(dates)} was {verb}, but {why}: "
        f"{in_units(unanswered['units'])} on {count(unanswered.height, 'line')}.",
        "Enter it in the ERP and export the open orders again. Or approve the run, and say whether "
        "the order still counts or was cancelled.",
        lines,
        (date.max, date.max),
    )


def _delivers(night: Night) -> bool:
    options = night.job.settings.options
    return isinstance(options, OrderOperation) and options.delivers_all
