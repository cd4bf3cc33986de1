"""Reads the stores' sales and stock, with numbers in place of names and dates to save memory."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from solvers.clearance.arrays import Ints
from solvers.clearance.frames import Sources
from solvers.demand.coverage import days_per_row

_MOST_DAYS = 3 * 365


@dataclass(frozen=True)
class History:
    """The chain's sales and stock history. Days and weeks are numbered from `origin`."""

    origin: date
    days: int
    """The length of the history, which is a whole number of weeks."""
    week_days: int
    """The days in what is called a week here: 7, or a clearance period in the backtest."""
    row_days: int
    """The days that a sales row covers: 1 or 7."""
    stores: pl.DataFrame
    """Columns: store (the row's number), location, country, country_id, like, closed."""
    skus: pl.DataFrame
    """Columns: item (the row's number), sku, ref (the reference's number), reference, group,
    cluster, key_size, and sizes (how many the reference has).
    """
    sales: pl.DataFrame
    """Columns: store, item, day, units (above 0), price."""
    stock: pl.DataFrame
    """The rows of the stock snapshots: store, item, day, units (above 0)."""
    snapshots: pl.DataFrame
    """When stock was counted: store, day, and `until`, the first day that the count
    does not cover.
    """

    @property
    def weeks(self) -> int:
        """The length of the history in weeks."""
        return self.days // self.week_days

    @property
    def country_of(self) -> Ints:
        """Each store's country number, shape (stores,)."""
        return self.stores["country_id"].to_numpy().astype(np.int64)

    def day_of(self, day: date) -> int:
        """Return the number of a date."""
        return (day - self.origin).days

    def snapshot_days(self) -> Ints:
        """Return the day of the snapshot that covers each day, or -1, shape (stores, days)."""
        days = pl.int_ranges("day", "until").alias("covered")
        rows = self.snapshots.filter(pl.col("until") > pl.col("day")).with_columns(days)
        store, day, covered = rows.explode("covered")["store", "day", "covered"]
        table = np.full((self.stores.height, self.days), -1)
        table[store.to_numpy(), covered.to_numpy()] = day.to_numpy()
        return table

    def locate(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `country_id` and `ref` to rows that have a store and an item."""
        return rows.with_columns(
            self.stores["country_id"].gather(rows["store"]), self.skus["ref"].gather(rows["item"])
        )


def read_history(tables: Sources, today: date, snapshot_days: int, week_days: int = 7) -> History:
    """Read up to three years, ending yesterday or with the last finished weekly sales row.

    A stock snapshot covers at most `snapshot_days` days.
    """
    stores, skus = _stores(tables), _skus(tables)
    dates = tables["sales"].lazy().select("date").unique().collect(engine="streaming")["date"]
    row_days = days_per_row(dates)
    first = min(dates.to_list(), default=today)
    end = today - timedelta((today - first).days % row_days)
    days = week_days * max(-(-min((end - first).days, _MOST_DAYS) // week_days), 1)
    origin = end - timedelta(days)
    day = (pl.col("date") - origin).dt.total_days().cast(pl.Int32).alias("day")

    def numbered(name: str, until: date, *amounts: str) -> pl.DataFrame:
        return (
            tables[name]
            .lazy()
            .filter(pl.col("units") > 0, pl.col("date").is_between(origin, until))
            .join(stores.lazy().select("location", "store"), on="location")
            .join(skus.lazy().select("sku", "item"), on="sku")
            .select("store", "item", day, pl.col(amounts).cast(pl.Float32))
            .collect(engine="streaming")
        )

    counts = tables["stock_history"].lazy().select("location", "date").unique()
    counts = counts.filter(pl.col("date").is_between(origin, today))
    counts = counts.join(stores.lazy(), on="location").select("store", day).sort("store", "day")
    following = pl.col("day").shift(-1).over("store")
    until = pl.min_horizontal(following, pl.col("day") + max(snapshot_days, 1), days)
    return History(
        origin,
        days,
        week_days,
        row_days,
        stores,
        skus,
        numbered("sales", end - timedelta(1), "units", "price"),
        numbered("stock_history", today, "units"),
        counts.collect(engine="streaming").with_columns(until=until),
    )


def _stores(tables: Sources) -> pl.DataFrame:
    stores = tables["locations"].lazy().filter(pl.col("kind").str.to_lowercase() == "store")
    return (
        stores.select("location", "country", "like", pl.col("closed").fill_null(False))
        .with_columns(country_id=pl.col("country").rank("dense") - 1)
        .sort("location")
        .with_row_index("store")
        .collect()
    )


def _skus(tables: Sources) -> pl.DataFrame:
    reference = pl.col("reference").fill_null(pl.col("sku"))
    return (
        tables["products"]
        .lazy()
        .select("sku", reference, "group", "cluster", pl.col("key_size").fill_null(False))
        .with_columns(ref=pl.col("reference").rank("dense") - 1, sizes=pl.len().over("reference"))
        .sort("sku")
        .with_row_index("item")
        .collect()
    )
