"""The stock balance of each line between two counts: opening stock, less sales, plus receipts.

A new kind of movement is one more part in `_balance`, or in `issues.py` if goods leave unsold.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from schemas.errors import Findings
from tasks.as_of.due_dates import with_due_dates
from tasks.safeguards.issues import possible_issues, with_rates_of_issue
from tasks.safeguards.night import LINE, USUAL_DAYS, Night
from tasks.store.frames import as_incoming, fetch, on_days
from tasks.store.placed import orders_placed
from tasks.store.stock_days import stock_days

_CURRENT = "replaced_by IS NULL"
_EARLIER_BALANCES = 14
_LATE_DAYS = 7
"""Without a list of open orders, one of ours may still arrive this long after it was due."""
_MOVED_DAYS = 14
"""An order whose due date moves by more than this is no longer taken for the same order."""
_AMOUNTS = (
    *("opening", "closing", "sold", "usual", "rate", "placed", "own_due", "own_open"),
    *("listed_before", "listed", "left_list", "fell_due", "overdue", "dropped", "added"),
    *("added_near", "revived", "carried", "grown"),
)


@dataclass(frozen=True)
class Balance:
    lines: pl.DataFrame
    """One row for each location and SKU. All amounts are in units.

    | Column | Meaning |
    |---|---|
    | start, end, days | The mornings of the two counts, and the days between them |
    | opening, closing | The stock on those mornings. `was_counted`, `is_counted`: it had a row |
    | sold, blind | What was sold between them, and on how many of the days that is not known |
    | rate, usual | Usual sales on an average day, and on these days of the week |
    | unseen | The most that was sold on those blind days, or since a count earlier that day |
    | issued | What has left unsold, as far as transfers, kits or expiry account for it |
    | left | The opening stock less what was sold and issued |
    | least, due, most | The receipts: certain, expected, and at the most |
    | surplus | What has come into stock beyond the orders that fell due and left the list |
    | fits | Whether the closing stock is what is left, plus one of those three |
    | placed | What we ordered since the earlier list of open orders |
    | listed_before, listed | What is on order in that list, and in the later one |
    | carried | What was in the earlier list, and is not yet due |
    | dropped, added | What left the list before it was due, and what is new to it |
    | grown | What was added to orders that were listed already |
    | fell_due, overdue | What was due between the counts and has left the list, or is still on it |
    | revived | What is new to the list, and was due before the earlier one |
    """
    start: date
    end: date
    has_new_list: bool
    receipts_known: bool
    """Whether whatever arrived should have been on a list of open orders first."""


def tonights_balance(night: Night) -> Balance | None:
    """From each location's last accepted count to its latest. None if there is no such count."""
    if "stock" not in night.job.tables or (since := night.since) is None:
        return None
    last = since - night.overnight
    before = fetch(
        night.store,
        "SELECT location, max(date) AS start FROM ingested.stock "
        f"WHERE {night.baseline.known} AND date BETWEEN ? AND ? GROUP BY ALL",
        last - timedelta(night.job.settings.max_stock_age_days),
        last,
    )
    now = _counts(night).group_by("location").agg(end=pl.max("date"))
    spans = before.join(now, on="location").filter(pl.col("start") <= pl.col("end"))
    if spans.is_empty():
        return None
    return _balance(night, spans, night.baseline.known, since, night.job.date)


def earlier_balances(night: Night, tonight: Balance) -> Iterator[Balance]:
    """Give those of the counts before tonight's, the latest first."""
    starts = tonight.lines.select("location", latest=pl.col("start") - night.overnight).unique()
    counts = _counts(night).join(starts, on="location").filter(pl.col("date") <= pl.col("latest"))
    pairs = counts.sort("date").select(
        "location",
        start=pl.col("date").shift().over("location"),
        end="date",
        age=pl.col("date").rank("ordinal", descending=True).over("location"),
    )
    for age in range(1, _EARLIER_BALANCES + 1):
        spans = pairs.filter(age=age).drop("age").drop_nulls()
        if spans.is_empty():
            return
        since, day = spans.select(pl.max("start", "end") + night.overnight).row(0)
        yield _balance(night, spans, _CURRENT, since, day)


def list_dates(night: Night, last_load: int | None = None) -> list[date]:
    """Give the dates of the lists of open orders up to the plan's, in order."""
    lists = (load for load in night.loads if load.table == "open_orders")
    known = (load for load in lists if last_load is None or load.number <= last_load)
    return sorted({day for load in known for day in load.snapshot_dates if day <= night.job.date})


def _counts(night: Night) -> pl.DataFrame:
    open_ones = pl.col("location").is_in(night.tables["stock"]["location"].unique().implode())
    return stock_days(night.store).filter(
        open_ones, pl.col("date") <= night.job.date - night.overnight
    )


def _balance(night: Night, counts: pl.DataFrame, known: str, since: date, day: date) -> Balance:
    """`counts` has each location's two dates of export. `known` picks the rows of the first.

    `since` and `day` are the plan dates that the two lists of open orders belong to.
    """
    spans = counts.with_columns(pl.col("start", "end") + night.overnight)
    start, end = spans.select(pl.min("start"), pl.max("end")).row(0)
    dates = [each for each in list_dates(night) if each <= day]
    accepted = dates if known == _CURRENT else list_dates(night, night.baseline.last_load)
    earlier_list = max((each for each in accepted if each <= since), default=None)
    has_new_list = bool(dates and earlier_list) and (
        dates[-1] != earlier_list or (known != _CURRENT and bool(night.new_loads("open_orders")))
    )
    due_from = start - timedelta(0 if dates else _LATE_DAYS)
    # On a rerun, the exports may already show the order of the day itself.
    before = day + timedelta(since == day)
    own = orders_placed(night.store, night.job.plan, due_from, before, since if dates else date.min)
    parts = [
        _stock(night, counts, "start", known).select(*LINE, opening="units", was_counted=True),
        _stock(night, counts, "end", _CURRENT).select(*LINE, closing="units", is_counted=True),
        _sales(night, spans),
        _own_receipts(own, spans, since, has_list=bool(dates)),
    ]
    if dates:
        first = max((each for each in dates if each <= start), default=dates[0])
        between = [each for each in dates[:-1] if each >= first]
        entries = _list_entries(night, between, earlier_list, known, dates[-1])
        ours = own.filter(pl.col("plan_date") >= since).group_by(*LINE, due_date="arrival_date")
        entries = entries.join(ours.agg(ours=pl.sum("units")), on=[*LINE, "due_date"], how="left")
        parts.append(_list_moves(entries, spans, earlier_list or since, day, has_new_list))
    empty = pl.DataFrame(schema=dict.fromkeys(_AMOUNTS, pl.Float64))
    lines = (
        pl.concat([*parts, empty], how="diagonal_relaxed")
        .group_by(LINE)
        .agg(pl.sum(*_AMOUNTS), pl.col("was_counted", "is_counted").any())
        .join(_with_blind_days(night, spans), on="location")
    )
    issues = possible_issues(night, lines, own.filter(pl.col("plan_date") >= start))
    lines = lines.join(issues, on=LINE, how="left").with_columns(pl.col("issued").fill_null(0))
    lines, own = with_rates_of_issue(night, lines), own.filter(pl.col("origin").is_null())
    lead_days = own.select((pl.col("arrival_date") - pl.col("plan_date")).dt.total_days().median())
    notice = 7 if lead_days.item() is None else lead_days.item()
    receipts_known = has_new_list and (end - start).days <= notice
    return Balance(_with_receipts(night, lines), start, end, has_new_list, receipts_known)


def _stock(night: Night, counts: pl.DataFrame, which: str, known: str) -> pl.DataFrame:
    with as_incoming(night.store, counts.select("location", date=which)):
        return fetch(
            night.store,
            "SELECT location, sku, units FROM ingested.stock SEMI JOIN incoming "
            f"USING (date, location) WHERE {known} AND {on_days(counts[which])}",
        )


def _sales(night: Night, spans: pl.DataFrame) -> pl.DataFrame:
    parts = []
    for (start, end), places in spans.group_by("start", "end"):
        days, first = (end - start).days, start - timedelta(USUAL_DAYS)
        earlier = [day for day in night.sales_dates if first <= day < start]
        rows = night.sales_between(first, end).join(places.lazy(), on="location", how="semi")
        day, units = pl.col("date"), pl.col("units")
        covered = (start - earlier[0]).days if earlier else 1
        rate = units.filter(day < start).sum().clip(0) / covered
        usual = rate * days
        if night.row_days == 1 and 0 < days < 7 <= covered:
            weekdays = [(start + timedelta(at)).isoweekday() for at in range(days)]
            since = start - timedelta(covered // 7 * 7)
            alike = day.is_between(since, start, closed="left") & day.dt.weekday().is_in(weekdays)
            usual = units.filter(alike).sum().clip(0) / (covered // 7)
        sold = units.filter(day.is_between(start, end - timedelta(night.row_days))).sum()
        parts.append(rows.group_by(LINE).agg(sold=sold, rate=rate, usual=usual))
    return pl.concat(pl.collect_all(parts))


def _with_blind_days(night: Night, spans: pl.DataFrame) -> pl.DataFrame:
    """Count the days of each span that no whole row of sales covers."""

    def blind(start: date, end: date) -> int:
        last = end - timedelta(night.row_days)
        return (end - start).days - night.row_days * sum(
            start <= day <= last for day in night.sales_dates
        )

    distinct = spans.select("start", "end").unique()
    distinct = distinct.with_columns(blind=pl.Series([blind(*span) for span in distinct.rows()]))
    days = (pl.col("end") - pl.col("start")).dt.total_days()
    return spans.join(distinct, on=["start", "end"]).with_columns(days=days)


def _own_receipts(
    own: pl.DataFrame, spans: pl.DataFrame, since: date, *, has_list: bool
) -> pl.DataFrame:
    units, due, is_new = pl.col("units"), pl.col("arrival_date"), pl.col("plan_date") >= since
    unlisted = is_new if has_list else pl.lit(True)
    return own.join(spans, on="location").select(
        *LINE,
        placed=units * is_new,
        own_due=units * (unlisted & due.is_between("start", "end", closed="left")),
        own_open=units * unlisted,
    )


def _list_entries(
    night: Night, between: list[date], earlier: date | None, known: str, latest: date
) -> pl.DataFrame:
    """By line and due date: units `before` and `now`, and the most `ever` listed before now."""
    before = f"{known} AND {on_days([earlier] if earlier else [])}"
    entries = fetch(
        night.store,
        f"""
        SELECT location, sku, due_date, order_date, sum(before) AS before, sum(now) AS now,
            greatest(max(ever), sum(before)) AS ever
        FROM (
            SELECT location, sku, date, due_date,
                if(due_date IS NULL, order_date, NULL) AS order_date,
                coalesce(sum(units) FILTER ({before}), 0) AS before,
                coalesce(sum(units) FILTER ({_CURRENT} AND date = DATE '{latest}'), 0) AS now,
                coalesce(sum(units) FILTER ({_CURRENT} AND {on_days(between)}), 0) AS ever
            FROM ingested.open_orders
            WHERE {on_days([*between, earlier or latest, latest])}
            GROUP BY ALL
        ) GROUP BY ALL
        """,
    ).with_columns(date=latest, file=pl.lit(""), row=0)
    return with_due_dates(entries, night.tables, night.job.settings, Findings())


def _list_moves(
    entries: pl.DataFrame, spans: pl.DataFrame, earlier: date, day: date, is_renewed: bool
) -> pl.DataFrame:
    due, before, now = pl.col("due_date"), pl.col("before"), pl.col("now")
    was_due = due < pl.col("end")
    # A list that was not exported again still shows what has arrived since.
    waiting = now if is_renewed else now * ~due.is_between("start", "end", closed="left")
    gone, added = (pl.col("ever") - waiting).clip(0), (now - before).clip(0)
    dropped = (before - now).clip(0) * (due >= day)
    last_dropped = due.filter(dropped > 0).max().over(LINE)
    is_near = due.is_between(earlier, last_dropped + timedelta(_MOVED_DAYS)).fill_null(False)
    return entries.join(spans, on="location").select(
        *LINE,
        listed_before=before,
        listed=waiting,
        left_list=gone,
        fell_due=gone * was_due,
        overdue=waiting * was_due,
        carried=before * (due >= day),
        dropped=dropped,
        grown=(added - pl.col("ours").fill_null(0)).clip(0) * (before > 0),
        added=added,
        added_near=added * is_near,
        revived=added * (due < earlier),
    )


def _with_receipts(night: Night, lines: pl.DataFrame) -> pl.DataFrame:
    col = pl.col
    if not night.sales_dates:  # With no sales to go by, the stock is taken to last for a week.
        lines = lines.with_columns(rate=col("opening").clip(0) / 7, usual=0.0)
    # An order whose date was put off leaves the list and is added again.
    net_fall = (col("listed_before") + col("placed") - col("listed")).clip(0)
    unlisted = (col("own_open") - col("added")).clip(0)
    due = col("fell_due") + pl.min_horizontal("own_due", unlisted)
    missing = col("opening") - col("sold") + due - col("closing")
    lines = lines.with_columns(issued=missing.clip(0, "issued")).with_columns(
        left=col("opening") - col("sold") - col("issued"),
        unseen=3 * col("rate") * (col("blind") + 0.5 * (col("days") == 0)),
        least=pl.min_horizontal("fell_due", net_fall),
        due=due,
        most=col("left_list") + unlisted,
        surplus=(col("closing") - col("opening") + col("sold") - col("fell_due")).clip(0),
    )
    slack = pl.max_horizontal(0.5, 0.02 * col("sold").abs())
    fits = [
        (col("closing") - col("left") - col(receipts)).abs() <= slack
        for receipts in ("least", "due", "most")
    ]
    return lines.with_columns(fits=pl.any_horizontal(fits))
