"""What a plan itself published on earlier dates."""

from duckdb import DuckDBPyConnection

from schemas.settings import Settings
from schemas.table import Tables
from tasks.plans.catalogue import plan_named
from tasks.runtime.job import Job
from tasks.store.frames import fetch
from tasks.store.layout import has_table
from tasks.store.published import record_table


def last_published(store: DuckDBPyConnection, job: Job[Settings]) -> Tables:
    """Give the records that the plan recalls from its last publication, as `published_<name>`.

    That is the last one before the date, so no rerun or backfill sees its own or a later one.
    """
    tables = {}
    for name in plan_named(job.plan).recalled_records:
        table = record_table(job.plan, name)
        if has_table(store, "main", table):
            last = f"SELECT max(plan_date) FROM {table} WHERE plan_date < ?"
            rows = fetch(store, f"FROM {table} WHERE plan_date = ({last})", job.date)
            if rows.height:
                tables[f"published_{name}"] = rows
    return tables
