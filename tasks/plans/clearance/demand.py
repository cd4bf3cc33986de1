"""What the files show of the demand and of a sale under way."""

from datetime import date

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.sale import price_changes
from solvers.demand.clearance.sales_from_stock import sales_from_stock


def with_sale_and_demand(plan: Tables, options: ClearanceOptions, today: date) -> Tables:
    """Give the periods their numbers in the whole sale, and add the frames that follow."""
    markdowns = plan["markdowns"].with_columns(pl.col("period") + options.periods_past(today))
    days = pl.duration(days=(pl.col("period") - 1) * options.period_days)
    first_day = pl.lit(options.start, pl.Date) + days
    frames = {
        "markdowns": markdowns,
        "price_paths": markdowns.select(*COUNTRY_KEY, "price", first_day=first_day.cast(pl.Date)),
        "price_changes": price_changes(
            markdowns, plan["country_shipments"], plan["prices_in_force"]
        ),
    }
    if "shelves" in plan:
        frames["near_demand"] = sales_from_stock(plan["shelves"], _near_demand(plan))
    return {**plan, **frames}


def _near_demand(plan: Tables) -> pl.DataFrame:
    """Of the estimated clusters: until the end of the first period planned, at its price."""
    demand = plan["clearance_demand"]
    regular = demand.filter(season="regular").select(*COUNTRY_KEY, regular="units")
    return (
        plan["markdowns"]
        .filter(period=1)
        .join(plan["demand_shares"], on=COUNTRY_KEY, how="semi")
        .join(demand.filter(season="clearance"), on=[*COUNTRY_KEY, "price"])
        .join(regular, on=COUNTRY_KEY)
        .select(
            *COUNTRY_KEY, "price", "regular", "units", demand=pl.sum_horizontal("regular", "units")
        )
        .sort(COUNTRY_KEY)
    )
