"""Model II from frames to frames."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from schemas.errors import count, name_some
from solvers.clearance.stores.build import ClusterTables, build_problem
from solvers.clearance.stores.flow import solve_by_flow
from solvers.clearance.stores.legs import list_legs, transport_cost
from solvers.clearance.stores.model import solve_with_scip


@dataclass(frozen=True)
class StoreOutcome:
    """Of one cluster or of all. Every field is a frame, so each can be a file."""

    shipments: pl.DataFrame
    """reference, origin, destination, units."""
    store_targets: pl.DataFrame
    """location, group, cluster, stock, target, received, sent, unmet."""
    store_caps: pl.DataFrame
    """location, reference and cap, wherever a store receives something."""
    clusters: pl.DataFrame
    """group, cluster, planned_units and delivered_units (from DCs), unmet_units, transport_cost."""

    @property
    def totals(self) -> dict[str, float]:
        return {
            "transport_cost": round(sum(self.clusters["transport_cost"]), 6),
            "unmet_units": sum(self.clusters["unmet_units"]),
        }

    @property
    def warnings(self) -> list[str]:
        unmet = self.clusters.filter(pl.col("unmet_units") > 0)
        unmet = unmet.sort("unmet_units", descending=True, maintain_order=True)
        if unmet.is_empty():
            return []
        kept = sum(self.clusters["planned_units"] - self.clusters["delivered_units"])
        names = (f"{row['group']} {row['cluster']}" for row in unmet.iter_rows(named=True))
        return [
            f"Blocks and reference caps leave stores {count(self.totals['unmet_units'], 'unit')} "
            f"short of their targets, with {count(kept, 'planned unit')} kept in the DCs; "
            f"a higher cap_slack may help: {name_some(names)}."
        ]


def plan_stores(tables: ClusterTables, options: ClearanceOptions) -> StoreOutcome:
    """OR-Tools holds Python's lock while it solves: run clusters in processes, not threads."""
    problem, names = build_problem(tables, options)
    moves = (solve_with_scip if options.engine == "scip" else solve_by_flow)(problem)
    received = moves.received
    unmet = problem.need - received.sum(axis=1)
    key = [pl.lit(tables.countries[name][0]).alias(name) for name in CLUSTER_KEY]
    store, reference = np.nonzero(received)
    return StoreOutcome(
        shipments=list_legs(problem, moves, names),
        store_targets=names.stores.to_frame().with_columns(
            key,
            stock=problem.stock.sum(axis=1),
            target=problem.target,
            received=received.sum(axis=1),
            sent=moves.to_platform.sum(axis=1),
            unmet=unmet,
        ),
        store_caps=pl.select(
            location=names.stores.gather(store),
            reference=names.references.gather(reference),
            cap=problem.cap[store, reference],
        ),
        clusters=pl.select(
            key,
            planned_units=pl.lit(problem.dc_units.sum(), pl.Int64),
            delivered_units=pl.lit(moves.from_dc.sum(), pl.Int64),
            unmet_units=pl.lit(unmet.sum(), pl.Int64),
            transport_cost=pl.lit(round(transport_cost(problem, moves), 6), pl.Float64),
        ),
    )


def join_clusters(outcomes: Iterable[StoreOutcome]) -> StoreOutcome:
    """The result is sorted, whatever order the clusters finished in."""
    parts = list(outcomes)
    return StoreOutcome(
        pl.concat(part.shipments for part in parts).sort("reference", "origin", "destination"),
        pl.concat(part.store_targets for part in parts).sort("location", *CLUSTER_KEY),
        pl.concat(part.store_caps for part in parts).sort("location", "reference"),
        pl.concat(part.clusters for part in parts).sort(CLUSTER_KEY),
    )
