"""The locations stay: none appears from nowhere, and none drops out of the stock export."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl
from polars import col

from schemas.errors import did_you_mean, name_some
from tasks.safeguards.balance import Balance
from tasks.safeguards.doubt import Doubt
from tasks.safeguards.mismatch import is_habit
from tasks.safeguards.night import LINE, Night
from tasks.store.frames import fetch
from tasks.store.stock_days import stock_days

_HABIT_NIGHTS = 14


def new_locations(night: Night, balance: Balance | None) -> Iterator[Doubt]:
    """One that the locations table lists has been announced."""
    if balance is None or not night.plans_from_stock:
        return
    listed = set(night.tables["locations"]["location"]) if "locations" in night.tables else set()
    known = set(balance.lines["location"].unique())
    unknown = set(night.tables["stock"]["location"].unique()) - known - listed
    if not unknown:
        return
    query = f"SELECT DISTINCT location FROM ingested.stock WHERE {night.baseline.known}"
    if not (new := sorted(unknown - set(fetch(night.store, query)["location"]))):
        return
    rows = night.tables["stock"].filter(col("location").is_in(new))
    yield night.doubt(
        "locations",
        "stock",
        f"The stock names a location that is new here: {name_some(map(repr, new))}. "
        f"{did_you_mean(new[0], known)}".strip(),
        "Spell it as before. If it is a new location, approve the run.",
        rows.select(*LINE, expected=pl.lit(None, pl.Float64), found="units"),
        (balance.start - night.overnight, night.job.date),
    )


def missing_locations(night: Night, balance: Balance | None) -> tuple[list[Doubt], pl.DataFrame]:
    """Doubt locations that were counted with the others last time, and are left out tonight.

    Also give those of them whose sales have stopped too, with the date of their `last_stock`.
    """
    departed = pl.DataFrame(schema={"location": pl.String, "last_stock": pl.Date})
    if balance is None or not night.plans_from_stock:
        return [], departed
    spans = balance.lines.select("location", "start", "end").unique()
    last_time = col("start") == col("start").max()
    left_out = spans.filter(last_time, col("end") == col("start"), col("end") < balance.end)
    if left_out.is_empty():
        return [], departed
    counts = stock_days(night.store).filter(col("date") + night.overnight < balance.end)
    days = counts["date"].unique().sort(descending=True).head(_HABIT_NIGHTS)
    week_ago = balance.end - night.overnight - timedelta(7)

    def is_often_left_out(location: str) -> bool:
        counted = set(counts.filter(location=location)["date"])
        return is_habit(
            (day not in counted, day == week_ago) for day in days if day >= min(counted)
        )

    names = [name for name in left_out["location"].sort() if not is_often_left_out(name)]
    if not names:
        return [], departed
    left_out = left_out.filter(col("location").is_in(names))
    sales = night.sales_between(left_out["start"][0], night.job.date).filter(col("units") > 0)
    silent = left_out.join(sales.select("location").unique().collect(), on="location", how="anti")
    if night.sales_dates and night.sales_dates[-1] >= left_out["start"][0]:
        departed = silent.select("location", last_stock=col("end") - night.overnight)
    fix = "Export its stock too. Or approve the run, to plan it from its last stock."
    if departed.height:
        fix = (
            "Export its stock and sales too. Or approve the run: nothing is then planned for "
            f"{name_some(departed['location'].sort())} until its stock is exported again."
        )
    message = f"The stock has no rows for {name_some(names)}, which it had last time."
    return [night.doubt("locations", "stock", message, fix)], departed
