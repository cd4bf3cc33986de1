"""Gathers the results of the clearance steps into the tables that its files are made from."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.sale import price_changes
from solvers.demand.clearance.estimate import EstimateDetails
from solvers.demand.clearance.sales_from_stock import sales_from_stock
from tasks.plans.clearance.pick_lists import list_origins, pick_lines


@dataclass(frozen=True)
class EstimateTables:
    """What the files show of the demand estimate."""

    details: EstimateDetails
    near_demand: pl.DataFrame
    """Each estimated cluster's demand, and its sales from the stock already in the stores, until
    the end of the first period planned."""


@dataclass(frozen=True)
class ClearanceTables:
    """A verified clearance plan. `CountryTables` and `StoreTables` list most of the columns."""

    country_shipments: pl.DataFrame
    clearance_demand: pl.DataFrame
    engines: pl.DataFrame
    markdowns: pl.DataFrame
    """Its periods are numbered from the start of the sale, not from the plan date."""
    price_paths: pl.DataFrame
    """Each planned price with its first day, which the store keeps for the next run."""
    price_changes: pl.DataFrame
    shipments: pl.DataFrame
    sku_shipments: pl.DataFrame
    store_targets: pl.DataFrame
    clusters: pl.DataFrame
    pick_lines: pl.DataFrame
    origins: pl.DataFrame
    """A row for each pick list."""
    places: pl.DataFrame
    ranking: pl.DataFrame
    estimate: EstimateTables | None
    """None if no demand was estimated."""


def gather_tables(
    solved: Tables,
    options: ClearanceOptions,
    today: date,
    *,
    products: pl.DataFrame,
    places: pl.DataFrame,
    ranking: pl.DataFrame,
    prices_in_force: pl.DataFrame,
    details: EstimateDetails | None,
) -> ClearanceTables:
    """Add price changes, pick lists and other derived tables to those that both models `solved`."""
    markdowns = solved["markdowns"].with_columns(pl.col("period") + options.periods_past(today))
    days = pl.duration(days=(pl.col("period") - 1) * options.period_days)
    first_day = pl.lit(options.start, pl.Date) + days
    skus = products.select("sku", reference=pl.coalesce("reference", "sku"))
    lines = pick_lines(solved["sku_shipments"], skus)
    return ClearanceTables(
        country_shipments=solved["country_shipments"],
        clearance_demand=solved["clearance_demand"],
        engines=solved["engines"],
        markdowns=markdowns,
        price_paths=markdowns.select(*COUNTRY_KEY, "price", first_day=first_day.cast(pl.Date)),
        price_changes=price_changes(markdowns, solved["country_shipments"], prices_in_force),
        shipments=solved["shipments"],
        sku_shipments=solved["sku_shipments"],
        store_targets=solved["store_targets"],
        clusters=solved["clusters"],
        pick_lines=lines,
        origins=list_origins(lines, places),
        places=places,
        ranking=ranking,
        estimate=EstimateTables(details, _near_demand(solved, details)) if details else None,
    )


def _near_demand(solved: Tables, details: EstimateDetails) -> pl.DataFrame:
    demand = solved["clearance_demand"]
    regular = demand.filter(season="regular").select(*COUNTRY_KEY, regular="units")
    near = (
        solved["markdowns"]
        .filter(period=1)
        .join(details.demand_shares, on=COUNTRY_KEY, how="semi")
        .join(demand.filter(season="clearance"), on=[*COUNTRY_KEY, "price"])
        .join(regular, on=COUNTRY_KEY)
        .select(
            *COUNTRY_KEY, "price", "regular", "units", demand=pl.sum_horizontal("regular", "units")
        )
        .sort(COUNTRY_KEY)
    )
    return sales_from_stock(details.store_stock, near)
