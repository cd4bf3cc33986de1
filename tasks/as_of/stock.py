"""Each location's stock on the morning of the plan date."""

import unicodedata
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.errors import Findings, Problem, count, did_you_mean, name_some
from schemas.settings import Settings
from schemas.table import Tables
from solvers.demand.coverage import LOOKBACK_DAYS, days_per_row
from tasks.job import Job

_LINE = ["location", "sku"]
_FEW_LINES = 10
"""With fewer lines than this in stock, a location can well sell out of most of them."""


def stock_history(rows: pl.DataFrame, job: Job[Settings]) -> pl.DataFrame:
    """Snapshots dated by the morning they stand for. `exported` is the date as it was given."""
    overnight = timedelta(days=job.settings.stock_taken == "evening")
    rows = rows.with_columns(exported="date", date=pl.col("date") + overnight)
    return rows.filter(pl.col("date") <= job.date)


def latest_stock(history: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    still_open = ~pl.col("location").is_in(_closed(tables))
    return history.filter(pl.col("date") == pl.col("date").max().over("location"), still_open)


def check_stock(
    stock: pl.DataFrame, history: pl.DataFrame, tables: Tables, job: Job[Settings]
) -> Iterator[Problem]:
    yield from _too_old(stock, job)
    yield from _respelled(stock)
    yield from _cut_short(stock, history, job.settings.max_missing_stock_share)
    recent = tables["sales"].filter(pl.col("date") >= job.date - timedelta(LOOKBACK_DAYS))
    selling = set(recent.filter(pl.col("units") > 0)["location"].unique())
    stocked = set(stock["location"].unique())
    for location in sorted(selling - stocked - set(_closed(tables))):
        hint = did_you_mean(location, stocked - selling)
        yield Problem(
            f"The location {location!r} has sales and no stock rows.",
            f"{hint} Export its stock, or mark it closed in the locations table.".strip(),
            (stock if stocked else history)["file"][-1],
            column="location",
        )


def _closed(tables: Tables) -> list[str]:
    locations = tables.get("locations")
    if locations is None or "closed" not in locations.columns:
        return []
    return locations.filter("closed")["location"].to_list()


def _too_old(stock: pl.DataFrame, job: Job[Settings]) -> Iterator[Problem]:
    limit = job.settings.max_stock_age_days
    stale = stock.filter(pl.col("date") < job.date - timedelta(limit))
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


def _respelled(stock: pl.DataFrame) -> Iterator[Problem]:
    """The old name's last snapshot would be planned too, and the depot ordered for twice."""
    places = stock.select("date", "location", "file").unique().sort(pl.all(), descending=True)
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


def _cut_short(stock: pl.DataFrame, history: pl.DataFrame, limit: float) -> Iterator[Problem]:
    """A missing line has no stock, so half an export would order half the range again."""
    before = _lines_before(stock, history)
    gone = pl.col("gone").mean()
    by_location = (gone.over("location") > limit) & (pl.len().over("location") >= _FEW_LINES)
    short = before.filter((gone.over("latest", "now") > limit) | by_location).sort(_LINE)
    for (file,), rows in short.group_by("now", maintain_order=True):
        omitted, places = rows.filter("gone"), name_some(rows["location"].unique().sort())
        yield Problem(
            f"The stock of {rows['latest'][0]} omits {omitted.height:,} of the {rows.height:,} "
            f"lines in stock on {rows['date'][0]} at {places}, "
            f"such as {name_some(omitted['sku'].unique(maintain_order=True), most=3)}.",
            "Export it again, whole. If they really ran out, raise max_missing_stock_share.",
            file,
            column="sku",
        )


def _lines_before(stock: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """The lines in stock in each location's snapshot before its latest, and which are `gone`."""
    latest = stock.lazy().group_by("location").agg(latest=pl.first("date"), now=pl.first("file"))
    days = history.lazy().select("location", "date").unique().join(latest, on="location")
    days = days.filter(pl.col("date") < pl.col("latest")).sort("date")
    previous = days.unique("location", keep="last").collect(engine="streaming")
    in_stock = history.lazy().filter(pl.col("units") > 0).select("date", *_LINE)
    before = in_stock.join(previous.lazy(), on=["location", "date"]).collect(engine="streaming")
    # Hashes take far less room than a join on two texts.
    kept = (stock if before.height else stock.clear()).select(_LINE).hash_rows()
    return before.with_columns(gone=~before.select(_LINE).hash_rows().is_in(kept.implode()))


def roll_forward(
    stock: pl.DataFrame,
    sales: pl.DataFrame,
    received: pl.DataFrame,
    job: Job[Settings],
    findings: Findings,
) -> pl.DataFrame:
    """Bring older stock up to the plan date by the sales and receipts since."""
    columns = ["date", "location", "sku", "units", "file", "row"]
    if stock["file"].n_unique() > 1:  # With overlap = "add", files may share a line.
        stock = _by_line(stock)
    negative = stock.filter(pl.col("units") < 0).sort(_LINE)
    if not negative.is_empty():
        names = name_some(f"{sku} at {place}" for place, sku in negative.select(_LINE).rows())
        findings.warnings.append(f"Negative stock is read as none: {names}.")
    stock = stock.with_columns(pl.col("units").clip(0))
    behind = stock.filter(pl.col("date") < job.date).select("location", since="date").unique()
    if behind.is_empty():
        return stock.select(columns)

    # A weekly row counts for the part of its week that follows the snapshot.
    length = days_per_row(sales["date"])
    days_after = (pl.col("date") - pl.col("since")).dt.total_days() + length
    recent = sales.filter(
        pl.col("date") > behind.select(pl.min("since")).item() - timedelta(length)
    )
    sold = recent.join(behind, on="location").filter(days_after > 0)
    outflow = sold.select(*_LINE, units=-pl.col("units") * days_after.clip(0, length) / length)
    moves = [stock, outflow, received.select(*_LINE, "units")]
    rolled = _by_line(pl.concat(moves, how="diagonal"))
    for (day,), places in behind.sort("since", "location").group_by("since", maintain_order=True):
        findings.warnings.append(
            f"The stock of {name_some(places['location'])} is from the morning of {day}, so it "
            f"was rolled forward to {job.date} by the recorded sales and the orders due since."
        )
    return rolled.with_columns(
        pl.col("units").round(9).clip(0),
        pl.col("file").fill_null(pl.col("file").min().over("location")),
        date=pl.lit(job.date),
    ).select(columns)


def _by_line(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by(_LINE, maintain_order=True).agg(
        pl.col("units").sum(), pl.exclude("units").first()
    )
