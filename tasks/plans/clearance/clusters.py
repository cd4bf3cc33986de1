"""The season in pieces of a few clusters, so that no step holds all its lines at once."""

from pathlib import Path
from threading import BoundedSemaphore

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from solvers.clearance.frames import sort_by_names
from solvers.clearance.season import outline_season, sum_lines
from solvers.clearance.sizes import split_by_size
from solvers.clearance.stores.build import split_clusters
from solvers.clearance.stores.plan import join_clusters, plan_stores
from tasks.plans.clearance.bundles import SavedSeason, long_table, scans, season_in
from tasks.runtime.bundle import Bundle, save_tables, write_bundle

_MOST_PIECES = 16
"""Beyond this, clusters share a task: Prefect's own database slows under many."""

_turn = BoundedSemaphore(2)
"""The solver holds Python's lock, so more threads of one process would only fill its memory."""


def write_season(inputs: Bundle, scratch: Path) -> SavedSeason:
    """The long tables are read once, as numbers, and then added up a piece at a time."""
    season = outline_season(scans(inputs))
    clusters = season.clusters["cluster_id"].to_list()
    count = min(len(clusters), _MOST_PIECES)
    pieces = [clusters[at::count] for at in range(count)]
    rows = write_bundle(scratch / "numbered", {"rows": season.lines}).scan("rows")
    tables = {name: table for name, table in vars(season).items() if name != "lines"}
    for at, piece in enumerate(pieces):
        tables[f"lines-{at}"] = sum_lines(rows.filter(pl.col("cluster_id").is_in(piece)))
    return SavedSeason(save_tables(scratch / "season", tables), pieces)


def plan_piece(
    inputs: Bundle, season: SavedSeason, countries: Bundle, piece: int, options: ClearanceOptions
) -> dict[str, pl.DataFrame]:
    """The frames of Model II, and `sku_shipments`."""
    with _turn:
        time_share = 1 / sum(map(len, season.pieces))
        clusters = split_clusters(season_in(season, piece), countries.table("country_shipments"))
        stores = join_clusters(plan_stores(cluster, options, time_share) for cluster in clusters)
        return vars(stores) | {"sku_shipments": split_by_size(stores.shipments, scans(inputs))}


def join_pieces(pieces: list[Bundle]) -> dict[str, pl.DataFrame]:
    """Each piece is sorted and has articles of its own, so sorting by article is enough."""

    def joined(name: str) -> pl.DataFrame:
        return pl.concat(piece.table(name) for piece in pieces)

    return {
        "shipments": sort_by_names(long_table(pieces, "shipments"), "reference"),
        "sku_shipments": sort_by_names(long_table(pieces, "sku_shipments"), "sku"),
        "store_caps": long_table(pieces, "store_caps"),
        "store_targets": sort_by_names(joined("store_targets"), "location", *CLUSTER_KEY),
        "clusters": joined("clusters").sort(CLUSTER_KEY),
    }
