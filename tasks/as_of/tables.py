"""Gather a plan's tables as of its date."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, Problem, name_some
from schemas.settings import Settings
from schemas.table import Table, Tables
from tasks.as_of.customer_orders import customer_orders
from tasks.as_of.due_dates import with_due_dates
from tasks.as_of.history import days_needed, history_before
from tasks.as_of.last_plan import last_published
from tasks.as_of.months import settle_months
from tasks.as_of.open_orders import expected_orders
from tasks.as_of.order_lists import order_lists, past_receipts
from tasks.as_of.own_orders import sent_since_counts, with_own_orders
from tasks.as_of.references import reference_rows
from tasks.as_of.sales import future_sales_warnings, sales_in_units
from tasks.as_of.snapshots import Snapshots
from tasks.as_of.stock import roll_forward
from tasks.as_of.stock_checks import check_stock
from tasks.review.decisions import AWAITING_APPROVAL, decisions, edits_in_force
from tasks.runtime.job import Job
from tasks.store.holds import departed_locations


def as_of(
    store: DuckDBPyConnection,
    job: Job[Settings],
    unreadable: frozenset[str] = frozenset(),
    *,
    all_history: bool = False,
) -> tuple[Tables, Findings]:
    """Give history before the date, references as they are now, and that morning's state.

    `stock` is each location's latest, brought up to the date, and `open_orders` is what is still
    to come. The earlier snapshots are in `stock_history`, and the orders that fell due before
    the date in `past_receipts`. `lots` has the rows of stock that are partly reserved or blocked,
    or have an expiry date; `stock` has one row for each line, with all its units.

    History goes as far back as the plan's `history_days` asks.
    Tables in `unreadable` are incomplete, and are not complained of.
    """
    findings = Findings()
    tables = {name: pl.DataFrame(schema=table.dtypes) for name, table in job.tables.items()}
    for name, table in job.tables.items():
        if table.kind == "reference":
            tables[name] = reference_rows(store, table, findings)
    days = {} if all_history else days_needed(job, tables)
    for name, table in job.tables.items():
        if table.kind == "history":
            tables[name] = history_before(store, table, job.date, days.get(name))
    if "sales" in tables and "products" not in unreadable:
        # The plan's first table of SKUs lists those that it plans.
        listing = (n for n, t in job.tables.items() if t.kind == "reference" and "sku" in t.key)
        planned = tables[next(listing, "sales")]["sku"]
        tables["sales"] = sales_in_units(tables["sales"], tables.get("products"), planned, findings)
        tables["sales"] = settle_months(tables["sales"], job, findings)
        findings.warnings += future_sales_warnings(store, job)
    if "stock" in tables:
        heeded = Findings() if job.tables["stock"].past_only else findings
        since = job.date - timedelta(days["stock"]) if "stock" in days else date.min
        tables |= _state_that_morning(store, job, tables, since, heeded, "stock" not in unreadable)
        if tables["stock_history"].is_empty() and not job.settings.needs(job.tables["stock"]):
            unused = _dated_later(store, job.tables["stock"], job.date)
            heeded.warnings += [str(unused)] if unused else []
    if "customer_orders" in tables:
        tables["customer_orders"] = customer_orders(store, job, findings, all_lists=all_history)
    for name, table in job.tables.items():
        if job.settings.needs(table) and tables[name].is_empty() and name not in unreadable:
            findings.problems.append(_missing_table(store, table, job.date))
    if "overrides" in tables:
        tables["edits"] = _approved_edits(job, findings)
    return {**tables, **last_published(store, job)}, findings


def _state_that_morning(
    store: DuckDBPyConnection,
    job: Job[Settings],
    tables: Tables,
    since: date,
    findings: Findings,
    check: bool,
) -> Tables:
    """Give the stock and open orders of the plan's morning, and their history from `since`."""
    departed = departed_locations(store, job.plan, job.date) - _closed(tables)
    if departed:
        findings.warnings.append(
            f"Nothing is planned for {name_some(sorted(departed))}, which has left the exports. If "
            "it has shut for good, mark it closed in the locations table."
        )
    snapshots, closed = Snapshots.known_to(store, job), _closed(tables) | departed
    planned = set(snapshots.counts["location"].unique()) - closed
    stock, lots = snapshots.latest(planned), snapshots.lots(planned)
    if not lots.is_empty() and "reserved" not in job.tables["stock"].names:
        findings.warnings.append(
            f"The {job.plan} plan counts all units, even reserved, blocked or expired ones."
        )
    by_file = stock.lazy().group_by("date", "exported", "file", "location", maintain_order=True)
    places = by_file.agg(pl.first("row")).collect(engine="streaming")
    if check and not snapshots.counts.is_empty():
        findings.problems += check_stock(places, snapshots, tables["sales"], closed, job)
    counted = places.select("location", "exported", counted="date").unique()
    oldest = min(counted["counted"], default=job.date)
    lists = order_lists(store, job, oldest, findings)
    lists = replace(lists, rows=with_due_dates(lists.rows, tables, job.settings, findings))
    past = past_receipts(store, job, min(since, oldest))
    orders = expected_orders(lists, counted, past, job, findings)
    orders = with_own_orders(store, job, orders, lists, counted, min(since, oldest), findings)
    sent = sent_since_counts(orders, counted)
    moves = pl.concat([orders.received.select(sent.columns), sent])
    rolled, lots = roll_forward(stock, lots, places, tables["sales"], moves, job, findings)
    return {
        "stock": rolled,
        "lots": lots,
        "stock_history": snapshots.history(since, stock, closed),
        "open_orders": orders.to_come,
        "past_receipts": orders.past,
    }


def _approved_edits(job: Job[Settings], findings: Findings) -> pl.DataFrame:
    """Give what planners have changed in the workbench. Only what they approved counts in a run."""
    made = decisions(job.workspace, job.plan, job.date) if job.live else []
    approved = edits_in_force(made, approved_only=True)
    if not approved.equals(edits_in_force(made, approved_only=False)):
        findings.warnings.append(AWAITING_APPROVAL)
    return approved


def _closed(tables: Tables) -> set[str]:
    locations = tables.get("locations")
    if locations is None or "closed" not in locations.columns:
        return set()
    return set(locations.filter("closed")["location"])


def _dated_later(store: DuckDBPyConnection, table: Table, day: date) -> Problem | None:
    """Explain that a table has no rows on a day because all of its rows are later, if they are."""
    query = f"SELECT date, file FROM {table.name} ORDER BY date, file LIMIT 1"
    for first, file in store.execute(query).fetchall():
        return Problem(
            f"The plan of {day} cannot use it: the first {table.name} rows are of {first}.",
            "Plan a later date, or correct the file's dates.",
            file,
            column="date",
        )
    return None


def _missing_table(store: DuckDBPyConnection, table: Table, day: date) -> Problem:
    if table.kind != "reference" and (problem := _dated_later(store, table, day)):
        return problem
    needed = [c.name for c in table.columns if c.required or c.name in table.one_of[:1]]
    return Problem(
        f"There are no rows for the {table.name} table.",
        f"Add a file such as {table.name}.csv, with the columns {', '.join(needed)}.",
        "extracts",
    )
