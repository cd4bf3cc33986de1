"""The past does not change, last night's sales have come, and they are of a believable size."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl
from polars import col

from schemas.errors import count
from solvers.calendar import Periods
from tasks.safeguards.balance import Balance
from tasks.safeguards.doubt import Doubt, in_units
from tasks.safeguards.mismatch import is_habit, noise
from tasks.safeguards.night import LINE, USUAL_DAYS, Night
from tasks.store.baseline import Accepted
from tasks.store.frames import fetch, on_days

_HABIT_NIGHTS = 14
_RECORD_DAYS = 400
_TIMES_THE_RECORD = 4


def rewritten_past(night: Night) -> Iterator[Doubt]:
    """Late postings are small, or bring a day that was incomplete up to its usual level."""
    if "sales" not in night.job.tables or not night.new_loads("sales"):
        return
    changes = _without_new_range(night, _changed_rows(night))
    if changes.is_empty():
        return
    totals = fetch(
        night.store,
        "SELECT location, date, sum(coalesce(units, hectolitres)) AS before FROM ingested.sales "
        f"WHERE {night.baseline.known} AND date BETWEEN ? AND ? GROUP BY ALL",
        changes.select(pl.min("date")).item() - timedelta(USUAL_DAYS),
        night.baseline.date,
    ).with_columns(usual=col("before").median().over("location"))
    change = col("found").fill_null(0) - col("expected").fill_null(0)
    days = changes.group_by("location", "date").agg(net=change.sum(), moved=change.abs().sum())
    days = days.join(totals, on=["location", "date"])
    gap = col("before") - col("usual")
    is_mended = ((gap + col("net")).abs() < 0.5 * gap.abs()) & (col("moved") < 1.5 * gap.abs())
    # A small share of every day may be a few returns, each booked on the day of its sale.
    days = days.filter(~is_mended, col("moved") > 0.05 * col("before"))
    places = days.group_by("location").agg(pl.sum("moved"), pl.first("usual"))
    whole = pl.lit(totals.unique("location")["usual"].sum()).clip(0)
    places = places.filter(
        (pl.sum("moved") > 0.5 * whole + noise(whole))
        | (col("moved") > 2 * col("usual") + noise(col("usual").clip(0)))
    )
    days = days.join(places, on="location", how="semi")
    lines = changes.join(days, on=["location", "date"], how="semi")
    if lines.is_empty():
        return
    first, last = lines.select(pl.min("date"), last=pl.max("date")).row(0)
    by_line = lines.group_by(LINE).agg(pl.sum("expected", "found"))
    yield night.doubt(
        "past sales",
        "sales",
        f"Sales that were already known have changed: {count(lines.height, 'row')} from {first} to "
        f"{last} came to {in_units(lines['expected'])}, and now come to "
        f"{in_units(lines['found'])}.",
        "Export the sales again, whole and in units. If the past was corrected, approve the run.",
        by_line,
        (first, last),
    )


def _changed_rows(night: Night) -> pl.DataFrame:
    """Give the rows, of days that were over by the baseline's date, that differ from then."""
    known, last = night.baseline.known, night.baseline.last_load
    is_new = f"load > {last} AND replaced_by IS NULL"
    return fetch(
        night.store,
        f"""
        SELECT date, location, sku,
            sum(coalesce(units, hectolitres)) FILTER ({known}) AS expected,
            sum(coalesce(units, hectolitres)) FILTER ({is_new}) AS found
        FROM ingested.sales WHERE (({known} AND replaced_by > {last}) OR ({is_new})) AND date <= ?
        GROUP BY ALL HAVING coalesce(expected, 0) <> coalesce(found, 0)
        """,
        min(night.baseline.date, night.job.date) - timedelta(night.row_days),
    )


def _without_new_range(night: Night, changes: pl.DataFrame) -> pl.DataFrame:
    """Leave out the history that comes with a SKU which is new, and is stocked or listed too."""
    if not changes["expected"].has_nulls():
        return changes
    query = f"SELECT DISTINCT sku FROM ingested.sales WHERE {night.baseline.known}"
    others = (night.tables[name] for name in ("stock", "products") if name in night.tables)
    named = pl.concat([changes.select("sku").clear(), *(rows.select("sku") for rows in others)])
    return changes.join(named.join(fetch(night.store, query), on="sku", how="anti"), "sku", "anti")


def missing_sales(night: Night, balance: Balance | None) -> Iterator[Doubt]:
    """Doubt sales that end early, unless the stock shows that those days were closed."""
    if balance is None or not night.sales_dates or not night.plans_from_stock or night.is_preview:
        return
    missing_from = night.sales_dates[-1] + timedelta(night.row_days)
    behind = (night.job.date - missing_from).days // night.row_days
    if behind <= 0 or not _usually_sells(night, missing_from) or _usually_lags(night, behind):
        return
    # On a closed day, what was due does not arrive either.
    received = pl.when(col("closing") == col("left")).then("least").otherwise("due")
    lines = balance.lines.with_columns(
        expected=col("left") + received - col("closing"), found=pl.lit(None, pl.Float64)
    ).filter(col("expected") > 0, col("rate") > 0, col("closing") > 0)
    said = f"The sales end on {missing_from - timedelta(1)}"
    fix = "Export the days since. If nothing was sold on them, approve the run."
    if balance.end > missing_from:
        usual = balance.lines.select(pl.sum("rate")).to_series()
        is_material = lines["expected"].sum() > 0.25 * usual + noise(pl.lit(usual))
        sellers = balance.lines.filter(col("rate") >= 1).height
        if not pl.select(is_material).item() or lines.height < 0.2 * sellers:
            return
        fall = in_units(lines["expected"])
        message = f"{said}, but {fall} have left the stock since."
        yield night.doubt("missing sales", "sales", message, fix, lines, (missing_from, date.max))
    elif not _was_exported_again(night):
        message = f"{said}, and the stock is no newer, so last night's exports have not come."
        yield night.doubt("missing sales", "sales", message, fix)


def _usually_sells(night: Night, first: date) -> bool:
    """Say whether any day from this one to the plan's eve is open, and mostly has sales."""
    days = (night.job.date - first).days
    is_open = Periods.of(night.job.settings, first, 1, days).is_open
    sold = set(night.sales_dates)

    def mostly_sells(day: date) -> bool:
        weeks = [day - timedelta(weeks=back) for back in range(1, 9)]
        earlier = [each in sold for each in weeks if night.sales_dates[0] <= each < first]
        return sum(earlier) > 0.75 * len(earlier) or not earlier

    return any(is_open[at] and mostly_sells(first + timedelta(at)) for at in range(days))


def _usually_lags(night: Night, behind: int) -> bool:
    """Say whether earlier runs, too, had to do without sales that came in later."""

    def lagged(then: Accepted) -> bool:
        query = f"SELECT max(date) FROM ingested.sales WHERE load <= {then.last_load} AND date < ?"
        [(last,)] = night.store.execute(query, [then.date]).fetchall()
        complete = then.date - timedelta(night.row_days)
        return sum((last or date.min) < day <= complete for day in night.sales_dates) >= behind

    week_ago = night.job.date - timedelta(7)
    earlier = [each for each in night.accepted if each.date <= night.job.date][-_HABIT_NIGHTS:]
    # The last run went through without them, so a lag that has set in is asked about once.
    return lagged(earlier[-1]) or is_habit(
        (lagged(each), each.date == week_ago) for each in reversed(earlier)
    )


def _was_exported_again(night: Night) -> bool:
    """After a closed day, a stock file without a date is written anew with the same bytes."""
    before, now = night.baseline.stock_written, night.stock_written
    stock = [load for load in night.loads if load.table == "stock"]
    is_undated = "date" not in stock[-1].columns
    return is_undated and before is not None and now is not None and now > before


def unbelievable_sales(night: Night, balance: Balance | None) -> Iterator[Doubt]:
    """Where no stock can vouch for new sales, doubt those far beyond the record, or cut short."""
    since = night.since
    if since is None or not night.sales_dates or not night.new_loads("sales"):
        return
    query = f"SELECT max(date) FROM ingested.sales WHERE {night.baseline.known} AND date < ?"
    [(known_to,)] = night.store.execute(query, [since]).fetchall()
    if known_to is None or known_to >= night.sales_dates[-1]:
        return
    is_checked = balance is not None and balance.end > night.sales_dates[-1] >= balance.start
    if balance is not None and is_checked:
        fitting = balance.lines.select(col("sold").filter("fits").sum() / pl.sum("sold")).item()
        if balance.receipts_known or not fitting < 0.3:
            return
    first = known_to + timedelta(1)
    totals = night.sales_between(first - timedelta(_RECORD_DAYS), night.job.date)
    by_day = totals.group_by("date").agg(pl.sum("units")).collect(engine="streaming")
    earlier = by_day.filter(col("date") < first)["units"]
    if earlier.len() < 7:
        return
    record = pl.lit(earlier).max().clip(0)
    peaks = by_day.filter(
        col("date") >= first, col("units") > _TIMES_THE_RECORD * record + noise(record)
    )
    day = peaks["date"].max() if peaks.height else night.sales_dates[-1]
    assert isinstance(day, date)
    lines = _against_earlier_weeks(night, day)
    fix = "Export that day again, whole and in units. If it is right, approve the run."
    if peaks.height:
        message = (
            f"The sales of {day} are {in_units(lines['found'])}, and the most on record "
            f"is {count(pl.select(record).item(), 'unit')}. No fall in stock bears that out."
        )
        yield night.doubt("new sales", "sales", message, fix, lines, (day, day))
    elif not is_checked:
        steady = lines.filter(col("weeks") == col("weeks").max(), col("expected") >= 8)
        silent = steady.filter(col("found").is_null())
        if lines["weeks"].max() != 1 and silent.height >= max(3, 0.3 * steady.height):
            message = f"{count(silent.height, 'line')} that always sell have no sales on {day}."
            yield night.doubt("new sales", "sales", message, fix, silent, (day, day))


def _against_earlier_weeks(night: Night, day: date) -> pl.DataFrame:
    """Give each line's sales on a day, and its mean on that weekday in the four weeks before."""
    days = [day - timedelta(weeks=back) for back in range(5)]
    return fetch(
        night.store,
        f"SELECT location, sku, sum(amount) FILTER (date = DATE '{day}') AS found, "
        f"avg(amount) FILTER (date < DATE '{day}') AS expected, "
        f"count(*) FILTER (date < DATE '{day}') AS weeks "
        f"FROM (SELECT *, coalesce(units, hectolitres) AS amount FROM sales WHERE {on_days(days)}) "
        "GROUP BY ALL",
    )
