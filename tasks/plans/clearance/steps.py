"""The clearance plan's steps, from checked inputs to the draft of its files."""

from dataclasses import dataclass, fields

from schemas.clearance.settings import ClearanceSettings
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.demand_and_prices import current_demand_and_prices
from solvers.clearance.ranking import rank_references
from solvers.clearance.sale import periods_left
from solvers.clearance.stores.plan import StoreTables
from solvers.clearance.verify.plan import verify_plan
from solvers.demand.clearance.estimate import EstimateDetails
from solvers.solution import Quality
from tasks.plans.clearance.batches import (
    SavedSeason,
    join_batches,
    load_demand_and_prices,
    load_season,
    plan_batch,
    scan_tables,
    write_season,
)
from tasks.plans.clearance.files import write_files
from tasks.plans.clearance.tables import gather_tables
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

ClearanceJob = Job[ClearanceSettings]

_MODEL_I_TABLES = ("prices", "price_ladder", "groups", "shipment_caps")


@dataclass(frozen=True)
class Demand(Bundle):
    """Each cluster's demand, the prices in force, and the details of any estimate."""

    is_estimated: bool
    """Whether the bundle also holds the tables of `EstimateDetails`."""
    warnings: list[str]


@dataclass(frozen=True)
class Solution(Bundle):
    """The tables of the countries' plan or, once verified, of the whole plan."""

    quality: Quality
    totals: dict[str, float]
    warnings: list[str]


@step("Adding up the season")
def gather(job: ClearanceJob, inputs: PlanInputs) -> SavedSeason:
    """Sum stock and sales by place and reference, and divide the clusters into batches."""
    return write_season(inputs, job.scratch)


@step("Estimating demand")
def estimate(job: ClearanceJob, inputs: PlanInputs, season: SavedSeason) -> Demand:
    """Settle the demand of every cluster, and the prices in force."""
    demand = current_demand_and_prices(
        scan_tables(inputs), load_season(season), job.settings, job.date
    )
    frames = demand.tables | (vars(demand.details) if demand.details else {})
    return Demand(
        save_tables(job.scratch / "demand", frames), demand.details is not None, demand.warnings
    )


@step("Choosing markdowns and units for countries")
def solve_countries(
    job: ClearanceJob, inputs: PlanInputs, season: SavedSeason, demand: Demand
) -> Solution:
    """Choose each country's markdowns and units for the periods left (Model I)."""
    tables = {name: inputs.table(name) for name in _MODEL_I_TABLES} | load_demand_and_prices(demand)
    options = periods_left(job.settings.clearance, job.date)
    result = plan_countries(load_season(season), tables, options)
    frames = {
        "country_shipments": result.country_shipments,
        "markdowns": result.markdowns,
        "clearance_demand": result.clearance_demand,
        "engines": result.engines,
    }
    return Solution(
        save_tables(job.scratch / "countries", frames),
        quality=result.quality,
        totals=dict(result.totals),
        warnings=list(result.warnings),
    )


@step("Choosing shipments to stores")
def solve_stores(
    job: ClearanceJob, inputs: PlanInputs, season: SavedSeason, countries: Solution, batch: int
) -> Bundle:
    """Choose the shipments to stores (Model II) and their sizes, for one or a few clusters."""
    frames = plan_batch(inputs, season, countries, batch, job.settings.clearance)
    return write_bundle(job.scratch / "stores" / str(batch), frames)


@step("Verifying the plan")
def verify(
    job: ClearanceJob,
    inputs: PlanInputs,
    demand: Demand,
    countries: Solution,
    batches: list[Bundle],
) -> Solution:
    """Join the batches into the tables that will be published, and recheck those."""
    frames = countries.tables() | join_batches(batches)
    stores = StoreTables(**{field.name: frames[field.name] for field in fields(StoreTables)})
    tables, totals = (
        scan_tables(inputs) | load_demand_and_prices(demand),
        countries.totals | stores.totals,
    )
    options, profit = periods_left(job.settings.clearance, job.date), countries.quality.objective
    verify_plan(tables, options, frames, profit, totals, countries.warnings)
    del frames["store_caps"]
    return Solution(
        save_tables(job.scratch / "outcome", frames),
        quality=countries.quality,
        totals=totals,
        warnings=[*demand.warnings, *countries.warnings, *stores.warnings],
    )


@step("Writing the pick lists, the workbook and the report")
def render(
    job: ClearanceJob, inputs: PlanInputs, season: SavedSeason, demand: Demand, verified: Solution
) -> Draft:
    """Write the draft of all published files."""
    summary = summarise(job, inputs, verified.quality, verified.totals, verified.warnings)
    details = None
    if demand.is_estimated:
        details = EstimateDetails(*(demand.table(field.name) for field in fields(EstimateDetails)))
    plan = gather_tables(
        verified.tables(),
        job.settings.clearance,
        job.date,
        products=inputs.table("products"),
        places=season.table("places"),
        ranking=rank_references(load_season(season), scan_tables(inputs)),
        prices_in_force=demand.table("prices_in_force"),
        details=details,
    )
    return write_files(job, plan, summary)
