"""Builds each cluster's Model II problem from the season and Model I's shipments."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import gcd

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from solvers.clearance.arrays import (
    Flags,
    Floats,
    Ints,
    ratio,
    sell_through,
    sells_poorly,
    sum_by_owner,
)
from solvers.clearance.season import Season
from solvers.clearance.stores.caps import reference_caps
from solvers.clearance.stores.problem import MAX_SELL_THROUGH_SCORE, LegRates, StoreProblem
from solvers.clearance.stores.targets import store_targets


@dataclass(frozen=True)
class ClusterTables:
    """One cluster's part of the `Season`.

    Every field is a frame, so each can be saved as a file.
    """

    countries: pl.DataFrame
    """The cluster's rows of `country_shipments`."""
    places: pl.DataFrame
    references: pl.DataFrame
    lines: pl.DataFrame
    blocks: pl.DataFrame


@dataclass(frozen=True, eq=False)
class AxisNames:
    """The names of the references and places along the axes of a problem's arrays."""

    references: pl.Series
    stores: pl.Series
    centres: pl.Series
    platforms: pl.Series
    """Each zone's platform, or null if it has none."""
    warehouses: pl.Series
    warehouse_country: Ints
    warehouse_stock: Ints
    """Units, shape (warehouses, references). The problem holds only each country's sum."""


def split_clusters(season: Season, country_shipments: pl.DataFrame) -> Iterator[ClusterTables]:
    """Yield the input of Model II for each cluster in turn."""
    for number, group, cluster in season.clusters.select("cluster_id", *CLUSTER_KEY).rows():
        references = season.references.filter(cluster_id=number)
        is_relevant = pl.col("reference_id").is_in(references["reference_id"].implode())
        yield ClusterTables(
            country_shipments.filter(group=group, cluster=cluster),
            season.places,
            references,
            season.lines.filter(cluster_id=number).collect(),
            season.blocks.filter(is_relevant.fill_null(True)).sort(pl.all()),
        )


def build_problem(
    tables: ClusterTables, options: ClearanceOptions
) -> tuple[StoreProblem, AxisNames]:
    """Return one cluster's problem, with its targets and caps, and the names along its axes."""
    countries = tables.countries.sort("country").with_row_index("country_id")
    places = tables.places.join(countries["country", "country_id"], on="country", how="left")
    local = places.drop_nulls("country_id").sort("country_id", "platform", "location")
    stores, warehouses = local.filter(kind="store"), local.filter(kind="warehouse")
    stores = stores.with_columns(zone=pl.struct("country_id", "platform").rle_id())
    zones = stores.unique("zone", keep="first", maintain_order=True)
    centres = tables.places.filter(kind="dc")
    dc_number = {name: at for at, name in enumerate(centres["location"])}

    stock, sales, blocked = _by_place(tables)
    warehouse_stock = stock[_ints(warehouses["place_id"])]
    rates = [getattr(options, f"{leg}_rate") for leg in LegRates._fields]
    mean_price = float(countries["regular_price"].to_numpy().mean())
    own = stock[_ints(stores["place_id"])]
    problem = StoreProblem(
        dc_stock=stock[_ints(centres["place_id"])] if centres.height else 0 * stock[:1],
        dc_of=np.array([dc_number.get(name, 0) for name in countries["dc"]]),
        dc_units=_ints(countries["units"]),
        warehouse_stock=sum_by_owner(
            warehouse_stock, _ints(warehouses["country_id"]), countries.height
        ),
        country_of_zone=_ints(zones["country_id"]),
        has_platform=zones["platform"].is_not_null().to_numpy() & options.store_transfers,
        zone_of=_ints(stores["zone"]),
        stock=own,
        target=own.sum(axis=1),
        cap=0 * own,
        sell_through_score=0 * own,
        rates=_whole_rates(rates),
        leg_costs=tuple(rate * mean_price for rate in rates),
    )
    at = _ints(stores["place_id"])
    problem = _with_targets(problem, stores, tables.places, sales.sum(axis=1), blocked[at])
    names = AxisNames(
        tables.references["reference"],
        stores["location"],
        centres["location"],
        zones["platform"],
        warehouses["location"],
        _ints(warehouses["country_id"]),
        warehouse_stock,
    )
    return _with_caps(problem, sales[at], blocked[at], options), names


def _ints(column: pl.Series) -> Ints:
    return column.to_numpy().astype(np.int64)


def _by_place(tables: ClusterTables) -> tuple[Ints, Floats, Flags]:
    """Return stock, sales and blocks, each of shape (places, references)."""

    def cells(rows: pl.DataFrame) -> tuple[Ints, Ints]:
        known = _ints(tables.references["reference_id"])
        return _ints(rows["place_id"]), np.searchsorted(known, _ints(rows["reference_id"]))

    shape = tables.places.height, tables.references.height
    stock, sales, blocked = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape, bool)
    lines = cells(tables.lines)
    stock[lines], sales[lines] = tables.lines["stock"], tables.lines["sales"]
    blocked[cells(tables.blocks.drop_nulls())] = True
    blocked[_ints(tables.blocks.filter(pl.col("reference_id").is_null())["place_id"])] = True
    return stock, sales, blocked


def _whole_rates(rates: list[float]) -> LegRates:
    """Return the smallest whole numbers in the proportion of the rates, to six decimals."""
    millionths = [round(1e6 * rate) for rate in rates]
    unit = gcd(*millionths) or 1
    return LegRates(*(rate // unit for rate in millionths))


def _with_targets(
    problem: StoreProblem, stores: pl.DataFrame, places: pl.DataFrame, sales: Floats, blocked: Flags
) -> StoreProblem:
    """Set the stores' targets.

    A new store counts its `like` store's sales until its own are higher.
    """
    place_id = dict(places["location", "place_id"].rows())
    like = [place_id[name] for name in stores["like"].fill_null(stores["location"])]
    cluster_sales, total_sales = (
        np.maximum(sold[_ints(stores["place_id"])], sold[like])
        for sold in (sales, places["total_sales"].to_numpy())
    )
    stock, target = problem.stock.sum(axis=1), problem.target.copy()
    fully_blocked, gives = np.asarray(blocked.all(axis=1)), problem.has_platform[problem.zone_of]
    for country, incoming in enumerate(problem.dc_units + problem.warehouse_stock.sum(axis=1)):
        at = problem.country_of == country
        target[at] = store_targets(
            stock[at],
            int(incoming),
            cluster_sales[at],
            total_sales[at],
            fully_blocked[at],
            gives[at],
        )
    return replace(problem, target=target)


def _with_caps(
    problem: StoreProblem, sales: Floats, blocked: Flags, options: ClearanceOptions
) -> StoreProblem:
    """Set each store's cap and sell-through score for each reference."""
    through = sell_through(sales, problem.stock)
    is_poor = sells_poorly(sales, problem.stock, options.poor_seller_gap)
    need = problem.need[:, None] * ~(blocked | is_poor)
    dc_share = ratio(problem.dc_units, problem.dc_units.sum())
    reachable = dc_share[:, None] * problem.dc_stock.sum(axis=0) + problem.warehouse_stock
    reachable += sum_by_owner(problem.movable, problem.country_of, len(dc_share))
    cap = np.zeros_like(need)
    for country, units in enumerate(reachable):
        at = problem.country_of == country
        cap[at] = reference_caps(need[at], units, through[at], options)
    return replace(
        problem,
        cap=cap,
        sell_through_score=np.rint(through * MAX_SELL_THROUGH_SCORE).astype(np.int64),
    )
