"""Runs Model II: from a cluster's tables to its shipments, targets and caps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from time import monotonic

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from schemas.errors import count, name_some
from solvers.clearance.frames import sort_by_names
from solvers.clearance.stores.build import ClusterTables, build_problem
from solvers.clearance.stores.flow import solve_by_flow
from solvers.clearance.stores.legs import LEG, list_legs, transport_cost
from solvers.clearance.stores.model import solve_with_scip


@dataclass(frozen=True)
class StoreTables:
    """The result of Model II for one cluster or for all. Each field can be saved as a file."""

    shipments: pl.DataFrame
    """Columns: reference, origin, destination, units."""
    store_targets: pl.DataFrame
    """Columns: location, group, cluster, stock, target, received, sent, unmet."""
    store_caps: pl.DataFrame
    """Columns: location, reference, cap. It has a row wherever a store receives something."""
    clusters: pl.DataFrame
    """Columns: group, cluster, planned_units and delivered_units (from DCs), unmet_units,
    transport_cost, stranded_units (in warehouses, with no store to go to), scip_gave_up.
    """

    @property
    def totals(self) -> dict[str, float]:
        """The transport cost and the unmet units of all clusters together."""
        return {
            "transport_cost": round(sum(self.clusters["transport_cost"]), 6),
            "unmet_units": sum(self.clusters["unmet_units"]),
        }

    @property
    def warnings(self) -> list[str]:
        """Warnings of missed targets, stranded stock and clusters on which SCIP ran out of time."""
        return [*self._short_of_targets(), *self._stranded(), *self._too_slow_for_scip()]

    def _short_of_targets(self) -> Iterator[str]:
        unmet = self.clusters.filter(pl.col("unmet_units") > 0)
        unmet = unmet.sort("unmet_units", descending=True, maintain_order=True)
        if unmet.is_empty():
            return
        kept = sum(self.clusters["planned_units"] - self.clusters["delivered_units"])
        yield (
            f"Blocks and reference caps leave stores {count(self.totals['unmet_units'], 'unit')} "
            f"short of their targets, with {count(kept, 'planned unit')} kept in the DCs; "
            f"a higher cap_slack or a lower min_store_units may help: {_named(unmet)}."
        )

    def _stranded(self) -> Iterator[str]:
        if (stuck := self.clusters.filter(pl.col("stranded_units") > 0)).height:
            yield (
                f"Warehouses keep {count(sum(stuck['stranded_units']), 'unit')} that no store of "
                "their country may receive, though the profit may count them as sold: "
                f"{_named(stuck)}."
            )

    def _too_slow_for_scip(self) -> Iterator[str]:
        if (slow := self.clusters.filter("scip_gave_up")).height:
            yield (
                "SCIP did not finish the shipments of these clusters within time_limit_seconds, so "
                f"the fast method, which is exact too, chose them: {_named(slow)}."
            )


def _named(clusters: pl.DataFrame) -> str:
    return name_some(map(" ".join, clusters.select(CLUSTER_KEY).rows()))


def plan_stores(
    tables: ClusterTables, options: ClearanceOptions, time_share: float = 1.0
) -> StoreTables:
    """Build and solve one cluster's Model II, and return its plan as tables.

    With `engine = "scip"`, SCIP gets `time_share` of the time limit, after which the flow takes
    over.
    """
    deadline = monotonic() + time_share * options.time_limit_seconds
    problem, names = build_problem(tables, options)
    by_scip = solve_with_scip(problem, deadline) if options.engine == "scip" else None
    moves = by_scip or solve_by_flow(problem)
    received = moves.received
    unmet = problem.need - received.sum(axis=1)
    incoming = problem.dc_units.sum() + problem.warehouse_stock.sum()
    key = [pl.lit(tables.countries[name][0]).alias(name) for name in CLUSTER_KEY]
    store, reference = np.nonzero(received)
    return StoreTables(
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
            stranded_units=pl.lit(incoming + problem.stock.sum() - problem.target.sum(), pl.Int64),
            scip_gave_up=pl.lit(options.engine == "scip" and by_scip is None),
        ),
    )


def join_clusters(results: Iterable[StoreTables]) -> StoreTables:
    """Concatenate the clusters' results, sorting the published tables so that order
    cannot matter.
    """
    parts = list(results)
    return StoreTables(
        sort_by_names(pl.concat(part.shipments for part in parts), *LEG),
        sort_by_names(pl.concat(part.store_targets for part in parts), "location", *CLUSTER_KEY),
        pl.concat(part.store_caps for part in parts),
        pl.concat(part.clusters for part in parts).sort(CLUSTER_KEY),
    )
