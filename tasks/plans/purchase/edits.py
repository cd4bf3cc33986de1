"""The workbench's edits, as the purchase plan takes them."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.inputs.list_columns import as_lists, as_matrix, by_period, dated_rows
from solvers.purchase.problem import Floats


def with_edited_quantities(tables: Tables, day: date, period_days: int) -> Tables:
    """Turn them into overrides, which take the place of the period's others for the same line.

    An edit of one supplier's part leaves the overrides that name another.
    """
    edits = tables["edits"].filter(kind="quantity")
    if edits.is_empty():
        return tables
    # An override without a supplier fixes all of a line's suppliers.
    others = edits.filter("whole_line", pl.col("supplier").is_not_null())
    others = others.with_columns(supplier=pl.lit(None, pl.String), units=0.0)
    rows = pl.concat([edits, others]).select(
        *LINE, "supplier", "units", "note", date=day, file=pl.lit("The workbench"), row="number"
    )
    given = tables["overrides"].with_row_index("at")
    met = given.join(edits.select(*LINE, "whole_line", edited="supplier"), on=LINE).filter(
        pl.col("date").is_between(day, day + timedelta(period_days), closed="left"),
        pl.col("whole_line") | (pl.col("supplier") == pl.col("edited")).fill_null(True),
    )
    kept = given.join(met, on="at", how="anti", maintain_order="left").drop("at")
    return {**tables, "overrides": pl.concat([kept, rows], how="diagonal_relaxed")}


def with_edited_forecasts(
    lines: pl.DataFrame, edits: pl.DataFrame, open_share: Floats, period_days: int
) -> pl.DataFrame:
    """Give those lines the planner's figure for every open period. Customers' orders stand."""
    numbered = lines.select(LINE).with_row_index("line")
    edits = edits.filter(kind="forecast").join(numbered, on=LINE)
    if edits.is_empty():
        return lines
    rows, demand, variance = edits["line"].to_numpy(), *map(as_matrix, lines["demand", "variance"])
    dispersion = variance[rows].sum(axis=1) / np.maximum(demand[rows].sum(axis=1), 1e-9)
    mean = np.outer(edits["units"], open_share[: demand.shape[1]])
    booked = by_period(dated_rows(lines["booked"].gather(rows)), mean.shape, period_days)
    demand[rows], variance[rows] = np.maximum(mean, booked), mean * dispersion[:, None]
    lift = as_matrix(lines["lift"])
    lift[rows] = 0.0
    return lines.with_columns(
        demand=as_lists(demand),
        lift=as_lists(lift),
        variance=as_lists(variance),
        sellable_units=lines["sellable_units"].clone().scatter(rows, np.inf),
        is_estimated=lines["is_estimated"].clone().scatter(rows, False),
    )


def edit_warnings(edits: pl.DataFrame, lines: pl.DataFrame, period: str) -> list[str]:
    """Name the forecasts that a planner has set, and the edits that no longer fit any line."""
    corrected = edits.filter(kind="forecast").join(lines, LINE, "semi", maintain_order="left")
    lost = edits.join(lines, LINE, "anti", maintain_order="left")
    return [
        *(
            f"{row['author']} set the forecast of {row['sku']} at {row['location']} to "
            f"{row['units']:,g} a {period}."
            for row in corrected.to_dicts()
        ),
        *(
            f"The edit of {row['sku']} at {row['location']} is left out: that line is not planned."
            for row in lost.to_dicts()
        ),
    ]
