"""From checked inputs to the clearance plan's files."""

from dataclasses import dataclass, fields

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.outlook import look_ahead
from solvers.clearance.ranking import rank_references
from solvers.clearance.sale import periods_left
from solvers.clearance.stores.plan import StoreOutcome
from solvers.clearance.verify.plan import verify_plan
from solvers.solution import Quality
from tasks.plans.clearance.bundles import SavedSeason, outlook_in, scans, season_in
from tasks.plans.clearance.clusters import join_pieces, plan_piece, write_season
from tasks.plans.clearance.demand import with_sale_and_demand
from tasks.plans.clearance.files import write_files
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

ClearanceJob = Job[ClearanceSettings]

_TERMS = ("prices", "price_ladder", "groups", "shipment_caps")


@dataclass(frozen=True)
class Demand(Bundle):
    """Each cluster's demand, the prices in force, and the evidence for both."""

    warnings: list[str]


@dataclass(frozen=True)
class Solution(Bundle):
    """The tables of the countries' plan or, once verified, of the whole plan."""

    quality: Quality
    totals: dict[str, float]
    warnings: list[str]


@step("Adding up the season")
def gather(job: ClearanceJob, inputs: PlanInputs) -> SavedSeason:
    return write_season(inputs, job.scratch)


@step("Estimating demand")
def estimate(job: ClearanceJob, inputs: PlanInputs, season: SavedSeason) -> Demand:
    """Settle the demand of every cluster, and the prices in force."""
    outlook = look_ahead(scans(inputs), season_in(season), job.settings, job.date)
    frames = outlook.tables | outlook.evidence
    return Demand(save_tables(job.scratch / "outlook", frames), outlook.warnings)


@step("Choosing markdowns and units for countries")
def solve_countries(
    job: ClearanceJob, inputs: PlanInputs, season: SavedSeason, outlook: Demand
) -> Solution:
    """Choose each country's markdowns and units for the periods left (Model I)."""
    tables = {name: inputs.table(name) for name in _TERMS} | outlook_in(outlook)
    options = periods_left(job.settings.clearance, job.date)
    outcome = plan_countries(season_in(season), tables, options)
    frames = {
        "country_shipments": outcome.country_shipments,
        "markdowns": outcome.markdowns,
        "clearance_demand": outcome.clearance_demand,
        "engines": outcome.engines,
    }
    return Solution(
        save_tables(job.scratch / "countries", frames),
        quality=outcome.quality,
        totals=dict(outcome.totals),
        warnings=list(outcome.warnings),
    )


@step("Choosing shipments to stores")
def solve_stores(
    job: ClearanceJob, inputs: PlanInputs, season: SavedSeason, countries: Solution, piece: int
) -> Bundle:
    """Choose the shipments to stores (Model II) and their sizes, for one or a few clusters."""
    frames = plan_piece(inputs, season, countries, piece, job.settings.clearance)
    return write_bundle(job.scratch / "stores" / str(piece), frames)


@step("Verifying the plan")
def verify(
    job: ClearanceJob,
    inputs: PlanInputs,
    outlook: Demand,
    countries: Solution,
    pieces: list[Bundle],
) -> Solution:
    """Join the pieces into the tables that will be published, recheck those, and hand them on."""
    frames = countries.tables() | join_pieces(pieces)
    stores = StoreOutcome(**{field.name: frames[field.name] for field in fields(StoreOutcome)})
    tables, totals = scans(inputs) | outlook_in(outlook), countries.totals | stores.totals
    options, profit = periods_left(job.settings.clearance, job.date), countries.quality.objective
    verify_plan(tables, options, frames, profit, totals, countries.warnings)
    del frames["store_caps"]
    return Solution(
        save_tables(job.scratch / "outcome", frames),
        quality=countries.quality,
        totals=totals,
        warnings=[*outlook.warnings, *countries.warnings, *stores.warnings],
    )


@step("Writing the pick lists, the workbook and the report")
def render(
    job: ClearanceJob, inputs: PlanInputs, season: SavedSeason, outlook: Demand, verified: Solution
) -> Draft:
    summary = summarise(job, inputs, verified.quality, verified.totals, verified.warnings)
    about = {"places": season.table("places")}
    about["ranking"] = rank_references(season_in(season), scans(inputs))
    about["skus"] = inputs.table("products").select(
        "sku", reference=pl.coalesce("reference", "sku")
    )
    plan = outlook.tables() | verified.tables() | about
    return write_files(job, with_sale_and_demand(plan, job.settings.clearance, job.date), summary)
