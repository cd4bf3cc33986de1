"""Model II in pieces: which clusters share a task, and how many tasks solve at once."""

from threading import BoundedSemaphore

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.season import Season
from solvers.clearance.stores.build import split_clusters
from solvers.clearance.stores.plan import StoreOutcome, join_clusters, plan_stores
from tasks.bundle import Bundle
from tasks.clearance.bundles import season_in

_MOST_PIECES = 16
"""Beyond this, clusters share a task: Prefect's own database slows under many."""

_turn = BoundedSemaphore(2)
"""The solver holds Python's lock, so more threads of one process would only fill its memory."""


def share_out(season: Season) -> list[list[int]]:
    clusters = season.clusters["cluster_id"].to_list()
    pieces = min(len(clusters), _MOST_PIECES)
    return [clusters[piece::pieces] for piece in range(pieces)]


def plan_piece(
    season: Bundle, countries: Bundle, piece: int, options: ClearanceOptions
) -> StoreOutcome:
    with _turn:
        pieces = season.facts["pieces"]
        part, time_share = season_in(season, pieces[piece]), 1 / sum(map(len, pieces))
        clusters = split_clusters(part, countries.table("country_shipments"))
        return join_clusters(plan_stores(cluster, options, time_share) for cluster in clusters)
