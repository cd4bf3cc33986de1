"""Builds Model I's problem from the input tables."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from schemas.errors import name_some
from schemas.table import Tables
from solvers.clearance.arrays import Flags, Floats, Ints, ratio, round_up, sells_poorly
from solvers.clearance.countries.caps import country_caps, receivable_stock
from solvers.clearance.countries.problem import CountryProblem
from solvers.clearance.season import Season


@dataclass(frozen=True)
class Grid:
    """The names of the countries and clusters along the axes of the problem's arrays."""

    countries: pl.DataFrame
    """Columns: country_id, country, dc."""
    clusters: pl.DataFrame
    """Columns: cluster_id, group, cluster."""

    def locate(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `country_id` and `cluster_id` to the rows, dropping those outside the grid."""
        return rows.join(self.clusters, on=CLUSTER_KEY).join(self.countries, on="country")

    def with_names(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Replace the rows' `cluster_id` by the names of its group and cluster."""
        return rows.join(self.clusters, on="cluster_id").drop("cluster_id")

    def to_array(self, rows: pl.DataFrame, column: str, blank: float = 0.0) -> Floats:
        """Return a column as an array of shape (countries, clusters), with `blank` for missing
        rows.
        """
        rows = self.locate(rows)
        values = np.full((self.countries.height, self.clusters.height), blank)
        values[rows["country_id"].to_numpy(), rows["cluster_id"].to_numpy()] = rows[column]
        return values

    def warn(self, where: Flags, message: str) -> list[str]:
        """Return a warning that names the countries and clusters marked in `where`, if there are
        any.
        """
        names = [
            " ".join((self.countries["country"][country], *self.clusters.row(cluster)[1:]))
            for country, cluster in np.argwhere(where).tolist()
        ]
        return [f"{message}: {name_some(names)}."] if names else []


def build_problem(
    season: Season, tables: Tables, options: ClearanceOptions
) -> tuple[CountryProblem, Grid, list[str]]:
    """Return the problem, the names along its axes, and warnings about gaps in the input."""
    countries = season.places.select("country", "dc").drop_nulls("country").unique().sort("country")
    grid = Grid(countries.with_row_index("country_id"), season.clusters)
    by_place = season.totals("cluster_id", "place_id").join(season.places, on="place_id")
    held = by_place.group_by("country", "cluster_id").agg(pl.col("stock", "sales").sum().round(6))
    held = grid.with_names(held)
    stock = grid.to_array(held, "stock").astype(np.int64)
    dc_of, dc_stock = _dc_stock(season, grid, by_place)
    price = grid.to_array(tables["prices"], "regular_price")

    receivable = grid.to_array(grid.with_names(receivable_stock(season)), "units") * (price > 0)
    sales = grid.to_array(held, "sales")
    cap = country_caps(sales, stock, dc_stock.sum(axis=0), receivable > 0, options)
    given = grid.to_array(tables["shipment_caps"], "max_units", blank=np.nan)

    ladder, top_step, warnings = _ladders(grid, tables["price_ladder"], price, options.min_discount)
    warnings += grid.warn(
        sells_poorly(sales, stock, options.poor_seller_gap) & (receivable > 0) & np.isnan(given),
        "These get no DC stock, since they sell through far less of it than the other countries "
        "(see poor_seller_gap, or give a row in shipment_caps)",
    )
    if "prices_in_force" in tables:
        in_force = grid.to_array(tables["prices_in_force"], "price", blank=np.inf)
        ladder = np.where(ladder <= in_force[..., None], ladder, 0)
        top_step = np.maximum((ladder > 0).sum(axis=2) - 1, 0)
    rows = tables["clearance_demand"]
    is_regular = pl.col("season").str.to_lowercase() == "regular"
    regular_demand = grid.to_array(rows.filter(is_regular), "units", blank=np.nan)
    demand, gaps = _demand_at_steps(grid, rows.filter(~is_regular), ladder)
    has_regular_season = options.start is not None or not np.isnan(regular_demand).all()
    warnings += grid.warn(
        np.isnan(regular_demand) & (price > 0) & has_regular_season,
        "clearance_demand has no regular row for these clusters, so none sell before the sale",
    )
    warnings += grid.warn(
        gaps,
        "clearance_demand lacks a price that these clusters may take, so demand there is "
        "that of the next higher price given, or none",
    )
    groups = grid.clusters.join(tables["groups"], on="group", maintain_order="left")
    decay = options.decay ** np.arange(options.periods, dtype=np.float64)
    problem = CountryProblem(
        dc_of=dc_of,
        group_of=groups["group"].rank("dense").to_numpy().astype(np.int64),
        salvage_price=groups["salvage_price"].to_numpy(),
        transfer_cost=options.dc_transfer_rate * mean_price(price),
        dc_stock=dc_stock,
        stock=stock,
        cap=np.minimum(np.where(np.isnan(given), cap, given), receivable).astype(np.int64),
        regular_price=price,
        regular_demand=np.nan_to_num(regular_demand),
        ladder=ladder,
        top_step=top_step,
        demand=demand,
        demand_factor=decay,
        revenue_factor=decay if options.discount_late_revenue else np.ones_like(decay),
        shipping_rate=options.dc_shipping_rate,
        min_country_units=options.min_country_units,
        min_sold=(1 - options.max_salvage_share) * float(stock.sum() + dc_stock.sum()),
        min_shipped=int(round_up((1 - options.max_dc_leftover_share) * dc_stock.sum())),
    )
    return problem, grid, warnings


def mean_price(regular_price: Floats) -> Floats:
    """Return each cluster's mean regular price over the countries that sell it."""
    return ratio(regular_price.sum(axis=0), (regular_price > 0).sum(axis=0))


def _dc_stock(season: Season, grid: Grid, by_place: pl.DataFrame) -> tuple[Ints, Ints]:
    """Return each country's DC number and the DCs' stock. A chain with no DC gets an empty one."""
    is_dc = pl.col("kind") == "dc"
    number = {name: at for at, name in enumerate(season.places.filter(is_dc)["location"])}
    stock = np.zeros((max(len(number), 1), grid.clusters.height), dtype=np.int64)
    for name, cluster, units in by_place.filter(is_dc)["location", "cluster_id", "stock"].rows():
        stock[number[name], cluster] = units
    return np.array([number.get(name, 0) for name in grid.countries["dc"]]), stock


def _ladders(
    grid: Grid, rows: pl.DataFrame, regular_price: Floats, min_discount: float
) -> tuple[Floats, Ints, list[str]]:
    """Return `CountryProblem.ladder` and `top_step`, and warnings of ladders that are too high."""
    offered = defaultdict(list)
    for country, group, price in rows["country", "group", "price"].unique().sort("price").rows():
        offered[country, group].append(price)
    ladder = np.zeros((*regular_price.shape, max(map(len, offered.values()), default=1)))
    groups = grid.clusters["group"].to_list()
    for at, country in enumerate(grid.countries["country"]):
        for cluster, group in enumerate(groups):
            ladder[at, cluster, : len(offered[country, group])] = offered[country, group]
    lowest = np.minimum(ladder[..., 0], regular_price)
    ladder[ladder > regular_price[..., None] * (1 - min_discount) + 1e-9] = 0
    warnings = grid.warn(
        (ladder[..., 0] == 0) & (regular_price > 0),
        "No ladder price is min_discount below the regular price of these clusters, so they take "
        "the lowest one, or keep their own if that is lower",
    )
    ladder[..., 0] = lowest
    top_step = np.maximum((ladder > 0).sum(axis=2) - 1, 0)
    return ladder[..., : top_step.max() + 1], top_step, warnings


def _demand_at_steps(grid: Grid, rows: pl.DataFrame, ladder: Floats) -> tuple[Floats, Flags]:
    """Return the demand at each ladder step, and marks on the clusters with a step not given.

    Such a step takes the demand of the next higher price given.
    """
    demand, given = np.zeros_like(ladder), ladder == 0
    rows = grid.locate(rows).sort("price", descending=True)
    for country, cluster, price, units in rows["country_id", "cluster_id", "price", "units"].rows():
        steps = ladder[country, cluster]
        demand[country, cluster, steps <= price + 1e-6] = units
        given[country, cluster] |= np.abs(steps - price) <= 1e-6
    return demand * (ladder > 0), ~given.all(axis=2)
