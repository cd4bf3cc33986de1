"""The stores' sales and stock, with numbers in place of names and dates."""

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
    """Days and weeks count from `origin`."""

    origin: date
    days: int
    """A whole number of weeks."""
    week_days: int
    row_days: int
    """1, or 7 if sales come as weekly rows."""
    stores: pl.DataFrame
    """store (the row's number), location, country, country_id, like, closed."""
    skus: pl.DataFrame
    """item (the row's number), sku, ref, reference, group, cluster, key_size, sizes."""
    sales: pl.DataFrame
    """store, item, day, units (above 0), price."""
    stock: pl.DataFrame
    """store, item, day, units (above 0)."""
    snapshots: pl.DataFrame
    """store, day, and `until`: the first day for which it no longer stands."""

    @property
    def weeks(self) -> int:
        return self.days // self.week_days

    @property
    def country_of(self) -> Ints:
        return self.stores["country_id"].to_numpy().astype(np.int64)

    def day_of(self, day: date) -> int:
        return (day - self.origin).days

    def snapshot_days(self) -> Ints:
        """By store and day: the day of the snapshot that stands for it, or -1."""
        days = pl.int_ranges("day", "until").alias("covered")
        rows = self.snapshots.filter(pl.col("until") > pl.col("day")).with_columns(days)
        store, day, covered = rows.explode("covered")["store", "day", "covered"]
        table = np.full((self.stores.height, self.days), -1)
        table[store.to_numpy(), covered.to_numpy()] = day.to_numpy()
        return table

    def locate(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the country and the reference of each store and item."""
        return rows.with_columns(
            self.stores["country_id"].gather(rows["store"]), self.skus["ref"].gather(rows["item"])
        )


def read_history(tables: Sources, today: date, snapshot_days: int, week_days: int = 7) -> History:
    """The last week ends yesterday, or with the last finished weekly row."""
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
