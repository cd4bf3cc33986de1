"""Settles what Model I plans from: the demand, given or estimated, and the prices in force."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import CLEARANCE_DEMAND, CLUSTER_KEY, COUNTRY_KEY
from solvers.clearance.frames import Sources
from solvers.clearance.sale import prices_in_force
from solvers.clearance.season import Season
from solvers.demand.clearance.estimate import EstimateDetails, estimate_demand
from solvers.findings import warn


@dataclass(frozen=True)
class DemandAndPrices:
    """The demand and the current prices of the clusters to plan."""

    tables: dict[str, pl.DataFrame]
    """`clearance_demand` and `prices_in_force`, which replace or add to the input tables."""
    details: EstimateDetails | None
    """The tables that explain the estimate. None if no demand was estimated."""
    warnings: list[str]


def current_demand_and_prices(
    tables: Sources, season: Season, settings: ClearanceSettings, today: date
) -> DemandAndPrices:
    """Estimate demand for the clusters that `clearance_demand` lacks, and find the prices in force.
    A cluster that has any row for a country keeps exactly what is given for that country.
    """
    options = settings.clearance
    demand = tables["clearance_demand"].lazy().select(CLEARANCE_DEMAND.names).collect()
    priced = tables["prices"].lazy().select(COUNTRY_KEY).collect()
    priced = priced.join(season.clusters, on=CLUSTER_KEY, how="semi")
    priced = priced.join(season.places, on="country", how="semi")
    in_force, warnings = prices_in_force(tables, priced, options, today)
    warnings += _outdated(demand.join(priced, on=COUNTRY_KEY), options.periods_past(today) + 1)
    details = None
    if (wanted := priced.join(demand, on=COUNTRY_KEY, how="anti")).height:
        estimate = estimate_demand(tables, wanted, settings, today)
        details = estimate.details
        demand = pl.concat([demand, estimate.demand])
        warnings += estimate.warnings
    if options.start is not None and today >= options.start:
        none = priced.with_columns(season=pl.lit("regular"), units=0.0)
        in_sale = demand.filter(pl.col("season").str.to_lowercase() != "regular")
        demand = pl.concat([in_sale, none], how="diagonal")
    frames = {"clearance_demand": demand.sort(pl.all()), "prices_in_force": in_force}
    return DemandAndPrices(frames, details, warnings)


def _outdated(given: pl.DataFrame, period: int) -> list[str]:
    """Warn of given demand that seems to date from before the sale, once period 1 is over."""
    old = given.filter(pl.col("season").str.to_lowercase() == "regular", pl.col("units") > 0)
    found = warn(
        old.select(COUNTRY_KEY),
        "clearance_demand still has regular demand for these clusters, so their rows may date from "
        f"before the sale, yet they count in full as the demand of period {period}",
    )
    return [str(sentence) for sentence in found if period > 1]
