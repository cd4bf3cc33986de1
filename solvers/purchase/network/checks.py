"""Check the names in the rows that link locations, and the links themselves."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Problem, name_some
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.links import cycles, unknown_codes

_FIX = "Correct it, or add that location to the locations table."


def known_locations(tables: Tables) -> set[str]:
    named = (tables[name]["location"].unique() for name in ("locations", "stock", "sales"))
    return {place for places in named for place in places}


def network_problems(tables: Tables) -> Iterator[Problem]:
    locations, lanes = tables["locations"], tables["lanes"]
    if lanes.is_empty() and not (locations["supplied_by"].count() or locations["like"].count()):
        return
    known, is_open = known_locations(tables), locations.filter(~pl.col("closed"))
    for rows, column in (
        (is_open, "supplied_by"),
        (is_open, "like"),
        (lanes, "origin"),
        (lanes, "destination"),
    ):
        yield from unknown_codes(rows, column, known, "location", _FIX)
    yield from cycles(is_open, "location", "supplied_by", "is supplied by")
    closed = set(locations.filter("closed")["location"])
    # A simulation needs no stock at all.
    stocked = set(tables["stock"]["location"].unique()) or known - closed
    lacking = pl.col("supplied_by").is_in(list(known - stocked))
    for row in is_open.filter(lacking).unique("supplied_by", maintain_order=True).to_dicts():
        centre = row["supplied_by"]
        state, fix = "has no stock rows", "Export its stock. If it holds none, export a row of 0."
        if centre in closed:
            state, fix = "is closed", "Name another location, or leave the cell blank."
        message = f"{centre!r} supplies {row['location']!r}, and {state}."
        yield Problem(message, fix, row["file"], row["row"], "supplied_by")
    for row in lanes.filter(pl.col("origin") == pl.col("destination")).to_dicts():
        message = f"The lane from {row['origin']!r} leads to the same location."
        yield Problem(message, "Correct or remove the row.", row["file"], row["row"], "destination")


def network_warnings(tables: Tables, lines: pl.DataFrame) -> Iterator[str]:
    blank = pl.col("transfer_days").is_null()
    supplied = tables["locations"].filter(pl.col("supplied_by").is_not_null(), ~pl.col("closed"))
    routes = pl.concat(
        [
            supplied.filter(blank).select(pl.format("{} to {}", "supplied_by", "location")),
            tables["lanes"]
            .filter(blank)
            .select(supplied_by=pl.format("{} to {}", "origin", "destination")),
        ]
    )
    if not routes.is_empty():
        yield (
            f"No transfer_days are given from {name_some(routes.to_series(), 5)}, so a transfer is "
            "taken to arrive on the day it is sent."
        )
    if supplied.is_empty():
        return
    filled = tables["trucks"].filter(pl.col("min_fill") > 0).select("truck_group", at="location")
    carried = lines.drop_nulls("supplied_by").select("location", "truck_group").unique()
    unmet = carried.join(filled, on="truck_group").filter(
        pl.col("at").is_null() | (pl.col("at") == pl.col("location"))
    )
    if not unmet.is_empty():
        places = name_some(unmet["location"].unique().sort(), 5)
        yield f"Transfers to {places} leave however light the truck is: min_fill is for suppliers."
    yield from _issues_as_sales(tables["sales"], supplied)


def _issues_as_sales(sales: pl.DataFrame, supplied: pl.DataFrame) -> Iterator[str]:
    """Many systems book a transfer as a sale, and it would then be bought twice."""
    sold = sales.lazy().group_by(LINE).agg(pl.sum("units")).collect(engine="streaming")
    drawn = sold.join(supplied.select("location", "supplied_by"), on="location")
    drawn = drawn.group_by("sku", location="supplied_by").agg(drawn=pl.sum("units"))
    pairs = drawn.filter(pl.col("drawn") > 0).join(sold, on=LINE, how="left")
    is_alike = (pl.col("units") / pl.col("drawn")).is_between(0.8, 1.25).fill_null(False)
    centres = pairs.group_by("location").agg(share=is_alike.mean()).filter(pl.col("share") > 0.7)
    if not centres.is_empty():
        yield (
            f"The sales of {name_some(centres['location'].sort())} are about those of the "
            "locations that it supplies. If they are its transfers, leave them out with a `where`, "
            "or the goods are bought twice."
        )
