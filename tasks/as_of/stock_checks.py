"""Refuse stock from which a wrong order would follow."""

import unicodedata
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.errors import Problem, count, did_you_mean, name_some
from schemas.settings import Settings
from solvers.demand.coverage import LOOKBACK_DAYS
from tasks.as_of.snapshots import Snapshots
from tasks.runtime.job import Job

_FEW_LINES = 10
"""With fewer lines than this in stock, a location can well sell out of most of them."""


def check_stock(
    places: pl.DataFrame,
    snapshots: Snapshots,
    sales: pl.DataFrame,
    closed: set[str],
    job: Job[Settings],
) -> Iterator[Problem]:
    """Refuse stock that is too old, cut short, under a respelt location, or lacks a location.

    `places` has the stock's first row of each file and location.
    """
    stocked = set(places["location"])
    yield from _too_old(places, job)
    yield from _respelled(places)
    yield from _cut_short(places, snapshots, job.settings.max_missing_stock_share)
    recent = pl.col("date") >= job.date - timedelta(LOOKBACK_DAYS)
    sold_at = sales.lazy().filter(recent, pl.col("units") > 0).select("location").unique()
    selling = set(sold_at.collect(engine="streaming")["location"])
    for location in sorted(selling - stocked - closed):
        hint = did_you_mean(location, stocked - selling)
        yield Problem(
            f"The location {location!r} has sales and no stock rows.",
            f"{hint} Export its stock, or mark it closed in the locations table.".strip(),
            (places if stocked else snapshots.latest(closed))["file"][-1],
            column="location",
        )


def _too_old(places: pl.DataFrame, job: Job[Settings]) -> Iterator[Problem]:
    limit = job.settings.max_stock_age_days
    stale = places.filter(pl.col("date") < job.date - timedelta(limit))
    for (day, file), rows in stale.group_by("date", "file", maintain_order=True):
        yield Problem(
            f"The stock of {name_some(rows['location'].unique().sort())} is from "
            f"{rows['exported'][0]}, {count((job.date - day).days, 'day')} before the plan of "
            f"{job.date}, and max_stock_age_days is {limit}.",
            "Export today's stock, or plan an earlier day with --date. If a location has shut, "
            "mark it closed in the locations table.",
            file,
            rows["row"][0],
            "date",
        )


def _respelled(places: pl.DataFrame) -> Iterator[Problem]:
    """Refuse a location whose case or accents changed, as it would be ordered for twice."""
    places = places.select("date", "location", "file").sort(pl.all(), descending=True)
    newest: dict[str, tuple[date, str, str]] = {}
    for day, location, file in places.iter_rows():
        spelled_out = unicodedata.normalize("NFKD", location.casefold())
        letters = (letter for letter in spelled_out if not unicodedata.combining(letter))
        new_day, new_name, new_file = newest.setdefault("".join(letters), (day, location, file))
        if day < new_day:
            yield Problem(
                f"The location {location!r} seems to have become {new_name!r}.",
                f"Spell it as before, or mark {location!r} closed in the locations table.",
                new_file,
                column="location",
            )


def _cut_short(places: pl.DataFrame, snapshots: Snapshots, limit: float) -> Iterator[Problem]:
    """Refuse a count that omits many lines. They would be taken as sold out, and ordered again."""
    latest = places.group_by("location").agg(latest=pl.first("date"), now=pl.first("file"))
    gone, lines = pl.col("gone"), pl.col("lines")
    by_file = (gone.sum() / lines.sum()).over("latest", "now") > limit
    by_location = (gone / lines > limit) & (lines >= _FEW_LINES)
    short = snapshots.omissions(set(places["location"])).join(latest, on="location")
    short = short.filter(by_file | by_location).sort("location")
    for (file,), rows in short.group_by("now", maintain_order=True):
        skus = snapshots.omitted_skus(set(rows["location"]))
        yield Problem(
            f"The stock of {rows['latest'][0]} omits {rows['gone'].sum():,} of the "
            f"{rows['lines'].sum():,} lines in stock on {rows['date'][0]} at "
            f"{name_some(rows['location'])}, such as {name_some(skus, most=3)}.",
            "Export it again, whole. If they really ran out, raise max_missing_stock_share.",
            file,
            column="sku",
        )
