"""Reading back what the clearance steps hand on."""

from dataclasses import fields

import polars as pl

from solvers.clearance.season import Season
from solvers.clearance.stores.plan import StoreOutcome
from tasks.bundle import Bundle

_LARGE = ("sales", "stock", "stock_history", "past_receipts")


def small_tables(inputs: Bundle, *also: str) -> dict[str, pl.DataFrame]:
    """The inputs, without those of millions of rows unless they are named."""
    return {name: inputs.table(name) for name in inputs.names if name not in _LARGE or name in also}


def season_in(bundle: Bundle, clusters: list[int] | None = None) -> Season:
    """With `clusters`, only their lines are read."""
    tables = {field.name: bundle.scan(field.name) for field in fields(Season)}
    if clusters is not None:
        for name in ("clusters", "lines"):
            tables[name] = tables[name].filter(pl.col("cluster_id").is_in(clusters))
    return Season(**{name: rows.collect() for name, rows in tables.items()})


def outlook_in(bundle: Bundle) -> dict[str, pl.DataFrame]:
    """What Model I and its recheck lay over the input tables."""
    return {name: bundle.table(name) for name in ("clearance_demand", "prices_in_force")}


def stores_in(bundle: Bundle) -> StoreOutcome:
    return StoreOutcome(**{field.name: bundle.table(field.name) for field in fields(StoreOutcome)})
