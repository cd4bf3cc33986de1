"""From checked inputs to the clearance plan's files."""

from dataclasses import asdict, fields

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.outlook import look_ahead
from solvers.clearance.ranking import rank_references
from solvers.clearance.sale import periods_left
from solvers.clearance.stores.plan import StoreOutcome
from solvers.clearance.verify.plan import verify_plan
from solvers.solution import Quality
from tasks.plans.clearance.bundles import outlook_in, scans, season_in
from tasks.plans.clearance.clusters import join_pieces, plan_piece, write_season
from tasks.plans.clearance.demand import with_sale_and_demand
from tasks.plans.clearance.files import write_files
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

ClearanceJob = Job[ClearanceSettings]

_TERMS = ("prices", "price_ladder", "groups", "shipment_caps")


@step("Adding up the season")
def gather(job: ClearanceJob, inputs: Bundle) -> Bundle:
    return write_season(inputs, job.scratch)


@step("Estimating demand")
def estimate(job: ClearanceJob, inputs: Bundle, season: Bundle) -> Bundle:
    """Settle the demand of every cluster, and the prices in force."""
    outlook = look_ahead(scans(inputs), season_in(season), job.settings, job.date)
    frames = outlook.tables | outlook.evidence
    return write_bundle(job.scratch / "outlook", frames, warnings=outlook.warnings)


@step("Choosing markdowns and units for countries")
def solve_countries(job: ClearanceJob, inputs: Bundle, season: Bundle, outlook: Bundle) -> Bundle:
    """Model I, over the periods left."""
    tables = {name: inputs.table(name) for name in _TERMS} | outlook_in(outlook)
    options = periods_left(job.settings.clearance, job.date)
    outcome = plan_countries(season_in(season), tables, options)
    frames = ("country_shipments", "markdowns", "clearance_demand", "engines")
    return write_bundle(
        job.scratch / "countries",
        {name: getattr(outcome, name) for name in frames},
        quality=asdict(outcome.quality),
        totals=outcome.totals,
        warnings=outcome.warnings,
    )


@step("Choosing shipments to stores")
def solve_stores(
    job: ClearanceJob, inputs: Bundle, season: Bundle, countries: Bundle, piece: int
) -> Bundle:
    """Model II and the sizes, for one cluster or a few."""
    frames = plan_piece(inputs, season, countries, piece, job.settings.clearance)
    return write_bundle(job.scratch / "stores" / str(piece), frames)


@step("Verifying the plan")
def verify(
    job: ClearanceJob, inputs: Bundle, outlook: Bundle, countries: Bundle, pieces: list[Bundle]
) -> Bundle:
    """Join the pieces into the tables that will be published, recheck those, and hand them on."""
    frames, facts = countries.tables() | join_pieces(pieces), countries.facts
    stores = StoreOutcome(**{field.name: frames[field.name] for field in fields(StoreOutcome)})
    tables, totals = scans(inputs) | outlook_in(outlook), facts["totals"] | stores.totals
    options, profit = periods_left(job.settings.clearance, job.date), facts["quality"]["objective"]
    verify_plan(tables, options, frames, profit, totals, facts["warnings"])
    del frames["store_caps"]
    return write_bundle(
        job.scratch / "outcome",
        frames,
        quality=facts["quality"],
        totals=totals,
        warnings=[*outlook.facts["warnings"], *facts["warnings"], *stores.warnings],
    )


@step("Writing the pick lists, the workbook and the report")
def render(
    job: ClearanceJob, inputs: Bundle, season: Bundle, outlook: Bundle, verified: Bundle
) -> Draft:
    facts = verified.facts
    quality = Quality(**facts["quality"])
    summary = summarise(job, inputs, quality, facts["totals"], facts["warnings"])
    about = {"places": season.table("places")}
    about["ranking"] = rank_references(season_in(season), scans(inputs))
    about["skus"] = inputs.table("products").select(
        "sku", reference=pl.coalesce("reference", "sku")
    )
    plan = outlook.tables() | verified.tables() | about
    return write_files(job, with_sale_and_demand(plan, job.settings.clearance, job.date), summary)
