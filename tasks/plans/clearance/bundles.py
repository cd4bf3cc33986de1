"""Reading back what the clearance steps hand on."""

from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

from solvers.clearance.season import Season
from tasks.runtime.bundle import Bundle

_ARTICLES_AND_PLACES = ("reference", "sku", "origin", "destination", "location")


@dataclass(frozen=True)
class SavedSeason(Bundle):
    """The tables of a `Season`, with its lines in one table for each subproblem."""

    pieces: list[list[int]]
    """The cluster ids of each subproblem."""


def scans(bundle: Bundle) -> dict[str, pl.LazyFrame]:
    return {name: bundle.scan(name) for name in bundle.names}


def season_in(bundle: SavedSeason, piece: int | None = None) -> Season:
    """The whole of it, with its lines left on disk, or the clusters of one piece."""
    places, clusters, references, blocks = map(
        bundle.table, ("places", "clusters", "references", "blocks")
    )
    pieces = bundle.pieces
    if piece is None:
        lines = pl.concat(bundle.scan(f"lines-{at}") for at in range(len(pieces)))
    else:
        lines = bundle.table(f"lines-{piece}").lazy()
        clusters = clusters.filter(pl.col("cluster_id").is_in(pieces[piece]))
    return Season(places, clusters, references, lines, blocks)


def outlook_in(bundle: Bundle) -> dict[str, pl.DataFrame]:
    """What Model I and its recheck lay over the input tables."""
    return {name: bundle.table(name) for name in ("clearance_demand", "prices_in_force")}


def long_table(bundles: list[Bundle], name: str) -> pl.DataFrame:
    """Their rows one after another, with names as categories, which take a quarter of the room."""
    rows = pl.concat(bundle.scan(name) for bundle in bundles)
    names = cs.by_name(_ARTICLES_AND_PLACES, require_all=False)
    return rows.cast({names: pl.Categorical}).collect(engine="streaming")
