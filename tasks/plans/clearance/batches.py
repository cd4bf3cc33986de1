"""Saves and solves the season in batches of clusters, so that no step holds all its lines."""

from dataclasses import dataclass
from pathlib import Path
from threading import BoundedSemaphore

import polars as pl
import polars.selectors as cs

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from solvers.clearance.frames import sort_by_names
from solvers.clearance.season import Season, outline_season, sum_lines
from solvers.clearance.sizes import split_by_size
from solvers.clearance.stores.build import split_clusters
from solvers.clearance.stores.plan import join_clusters, plan_stores
from tasks.runtime.bundle import Bundle, save_tables, write_bundle

_ARTICLES_AND_PLACES = ("reference", "sku", "origin", "destination", "location")


@dataclass(frozen=True)
class SavedSeason(Bundle):
    """The tables of a `Season`, with its lines in one table for each batch of clusters."""

    batches: list[list[int]]
    """The cluster ids of each batch."""


def scan_tables(bundle: Bundle) -> dict[str, pl.LazyFrame]:
    """Return all the bundle's tables, unread."""
    return {name: bundle.scan(name) for name in bundle.names}


def load_season(bundle: SavedSeason, batch: int | None = None) -> Season:
    """Return the whole season with its lines left on disk, or one batch's clusters in memory."""
    places, clusters, references, blocks = map(
        bundle.table, ("places", "clusters", "references", "blocks")
    )
    batches = bundle.batches
    if batch is None:
        lines = pl.concat(bundle.scan(f"lines-{at}") for at in range(len(batches)))
    else:
        lines = bundle.table(f"lines-{batch}").lazy()
        clusters = clusters.filter(pl.col("cluster_id").is_in(batches[batch]))
    return Season(places, clusters, references, lines, blocks)


def load_demand_and_prices(bundle: Bundle) -> dict[str, pl.DataFrame]:
    """Return the demand and the prices in force, which replace or add to the input tables."""
    return {name: bundle.table(name) for name in ("clearance_demand", "prices_in_force")}


def concat_table(bundles: list[Bundle], name: str) -> pl.DataFrame:
    """Concatenate the bundles' tables of this name, with names as categories to save memory."""
    rows = pl.concat(bundle.scan(name) for bundle in bundles)
    names = cs.by_name(_ARTICLES_AND_PLACES, require_all=False)
    return rows.cast({names: pl.Categorical}).collect(engine="streaming")


_MOST_BATCHES = 16
"""Each batch is a task. With more clusters they share tasks, as many would slow Prefect."""

_solver_slots = BoundedSemaphore(2)
"""The solver holds Python's interpreter lock, so more threads would only use more memory."""


def write_season(inputs: Bundle, scratch: Path) -> SavedSeason:
    """Save the season to `scratch`. The long inputs are read once, then summed batch by batch."""
    season = outline_season(scan_tables(inputs))
    clusters = season.clusters["cluster_id"].to_list()
    count = min(len(clusters), _MOST_BATCHES)
    batches = [clusters[at::count] for at in range(count)]
    rows = write_bundle(scratch / "numbered", {"rows": season.lines}).scan("rows")
    tables = {name: table for name, table in vars(season).items() if name != "lines"}
    for at, batch in enumerate(batches):
        tables[f"lines-{at}"] = sum_lines(rows.filter(pl.col("cluster_id").is_in(batch)))
    return SavedSeason(save_tables(scratch / "season", tables), batches)


def plan_batch(
    inputs: Bundle, season: SavedSeason, countries: Bundle, batch: int, options: ClearanceOptions
) -> dict[str, pl.DataFrame]:
    """Solve Model II for one batch, and return the frames of `StoreTables` and `sku_shipments`."""
    with _solver_slots:
        time_share = 1 / sum(map(len, season.batches))
        clusters = split_clusters(load_season(season, batch), countries.table("country_shipments"))
        stores = join_clusters(plan_stores(cluster, options, time_share) for cluster in clusters)
        return vars(stores) | {
            "sku_shipments": split_by_size(stores.shipments, scan_tables(inputs))
        }


def join_batches(batches: list[Bundle]) -> dict[str, pl.DataFrame]:
    """Concatenate the batches' tables in their published order.

    Each batch is already sorted and has products of its own, so sorting by product is enough.
    """

    def joined(name: str) -> pl.DataFrame:
        return pl.concat(batch.table(name) for batch in batches)

    return {
        "shipments": sort_by_names(concat_table(batches, "shipments"), "reference"),
        "sku_shipments": sort_by_names(concat_table(batches, "sku_shipments"), "sku"),
        "store_caps": concat_table(batches, "store_caps"),
        "store_targets": sort_by_names(joined("store_targets"), "location", *CLUSTER_KEY),
        "clusters": joined("clusters").sort(CLUSTER_KEY),
    }
