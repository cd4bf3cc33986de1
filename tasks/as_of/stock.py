"""Each location's stock on the morning of the plan date."""

from datetime import timedelta

import polars as pl

from schemas.errors import Findings, name_some
from schemas.settings import Settings
from solvers.demand.coverage import days_per_row
from solvers.demand.months import are_monthly, spread_over_days
from tasks.runtime.job import Job

_LINE = ["location", "sku"]


def roll_forward(
    stock: pl.DataFrame,
    lots: pl.DataFrame,
    places: pl.DataFrame,
    sales: pl.DataFrame,
    received: pl.DataFrame,
    job: Job[Settings],
    findings: Findings,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Bring older stock, and its lots, up to the plan date by the sales and receipts since.

    `received` is negative for what a location has sent to another.
    """
    columns = ["date", "location", "sku", "units", "file", "row"]
    # With overlap = "add", files may share a line.
    if places["location"].is_duplicated().any() or lots["expiry_date"].count():
        stock = _by_line(stock)
    negative = stock.filter(pl.col("units") < 0).sort(_LINE)
    if not negative.is_empty():
        names = name_some(f"{sku} at {place}" for place, sku in negative.select(_LINE).rows())
        findings.warnings.append(f"Negative stock is read as none: {names}.")
        stock = stock.with_columns(pl.col("units").clip(0))
    behind = places.filter(pl.col("date") < job.date).select("location", since="date").unique()
    if behind.is_empty():
        return stock.select(columns), lots

    # A weekly row counts for the part of its week that follows the snapshot.
    length = days_per_row(sales["date"])
    if are_monthly(sales["date"], job.date):
        sales, length = spread_over_days(sales, job.settings, min(behind["since"]), job.date), 1
    days_after = (pl.col("date") - pl.col("since")).dt.total_days() + length
    recent = sales.filter(
        pl.col("date") > behind.select(pl.min("since")).item() - timedelta(length)
    )
    sold = recent.join(behind, on="location").filter(days_after > 0)
    outflow = sold.select(*_LINE, units=-pl.col("units") * days_after.clip(0, length) / length)
    moves = _by_line(pl.concat([outflow, received.select(outflow.columns)]))
    held, others = _moved(stock.select(columns), moves)
    for (day,), late in behind.sort("since", "location").group_by("since", maintain_order=True):
        findings.warnings.append(
            f"The stock of {name_some(late['location'])} is from the morning of {day}, so it "
            f"was rolled forward to {job.date} by the recorded sales and the orders due since."
        )
    files = places.group_by("location").agg(pl.min("file"))
    file = pl.col("location").replace_strict(*files, default=None, return_dtype=pl.String)
    units = pl.col("units").round(9).clip(0)
    rolled = pl.concat([held, others.with_columns(file=file)], how="diagonal")
    taken = pl.concat([outflow, received.select(outflow.columns).filter(pl.col("units") < 0)])
    return rolled.with_columns(units, date=pl.lit(job.date)), _oldest_first(lots, _by_line(taken))


def _oldest_first(lots: pl.DataFrame, outflow: pl.DataFrame) -> pl.DataFrame:
    """Take each line's outflow, which is negative, from the lots that expire first."""
    lots = lots.join(outflow.rename({"units": "outflow"}), _LINE, "left", maintain_order="left")
    free = (pl.col("units") - pl.col("blocked").fill_null(0)).clip(0)
    free *= (pl.col("expiry_date") >= pl.col("date")).fill_null(False)
    sold = (-pl.col("outflow").fill_null(0) - (free.cum_sum() - free).over(_LINE)).clip(0, free)
    return lots.with_columns(pl.col("units") - sold).drop("outflow")


def _moved(stock: pl.DataFrame, moves: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the stock after its moves, and apart from it the moves of lines with no stock row."""
    lines, moves = stock.lazy().select(_LINE), moves.with_row_index("move")
    found = lines.join(moves.lazy(), on=_LINE, how="left", maintain_order="left")
    move, units = found.select("move", "units").collect(engine="streaming")
    others = moves.filter(~pl.col("move").is_in(move.drop_nulls().implode())).drop("move")
    return stock.with_columns(pl.col("units") + units.fill_null(0)), others


def _by_line(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by(_LINE, maintain_order=True).agg(
        pl.col("units").sum(), pl.exclude("units").first()
    )
