"""From checked inputs to the clearance plan's files."""

from dataclasses import asdict

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.outlook import look_ahead
from solvers.clearance.ranking import rank_references
from solvers.clearance.sale import periods_left
from solvers.clearance.season import read_season
from solvers.clearance.sizes import split_by_size
from solvers.clearance.stores.plan import join_clusters
from solvers.clearance.verify.plan import verify_plan
from solvers.solution import Quality
from tasks.bundle import Bundle, write_bundle
from tasks.clearance.bundles import outlook_in, season_in, small_tables, stores_in
from tasks.clearance.clusters import plan_piece, share_out
from tasks.clearance.demand import with_sale_and_demand
from tasks.clearance.files import write_files
from tasks.job import Job
from tasks.publish.draft import Draft
from tasks.publish.summary import summarise
from tasks.step import step

ClearanceJob = Job[ClearanceSettings]


@step("Adding up the season")
def gather(job: ClearanceJob, inputs: Bundle) -> Bundle:
    tables = small_tables(inputs, "stock", "sales")
    season = read_season(tables)
    frames = vars(season) | {"ranking": rank_references(season, tables)}
    return write_bundle(job.scratch / "season", frames, pieces=share_out(season))


@step("Estimating demand")
def estimate(job: ClearanceJob, inputs: Bundle, season: Bundle) -> Bundle:
    """Settle the demand of every cluster, and the prices in force."""
    tables = {name: inputs.scan(name) for name in inputs.names}
    outlook = look_ahead(tables, season_in(season), job.settings, job.date)
    frames = outlook.tables | outlook.evidence
    return write_bundle(job.scratch / "outlook", frames, warnings=outlook.warnings)


@step("Choosing markdowns and units for countries")
def solve_countries(job: ClearanceJob, inputs: Bundle, season: Bundle, outlook: Bundle) -> Bundle:
    """Model I, over the periods left."""
    tables = small_tables(inputs) | outlook_in(outlook)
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
def solve_stores(job: ClearanceJob, season: Bundle, countries: Bundle, piece: int) -> Bundle:
    """Model II, for one cluster or a few."""
    outcome = plan_piece(season, countries, piece, job.settings.clearance)
    return write_bundle(job.scratch / "stores" / str(piece), vars(outcome))


@step("Choosing sizes")
def pick_sizes(job: ClearanceJob, inputs: Bundle, pieces: list[Bundle]) -> Bundle:
    """Join Model II's pieces, and add their shipments by SKU."""
    stores = join_clusters(map(stores_in, pieces))
    by_sku = split_by_size(stores.shipments, {name: inputs.scan(name) for name in inputs.names})
    return write_bundle(job.scratch / "sizes", vars(stores) | {"sku_shipments": by_sku})


@step("Verifying the plan")
def verify(
    job: ClearanceJob, inputs: Bundle, outlook: Bundle, countries: Bundle, sized: Bundle
) -> Bundle:
    """Recheck the tables that will be published, and hand them on."""
    stores, facts = stores_in(sized), countries.facts
    frames, totals = countries.tables() | sized.tables(), facts["totals"] | stores.totals
    tables = small_tables(inputs, "stock") | outlook_in(outlook)
    options, profit = periods_left(job.settings.clearance, job.date), facts["quality"]["objective"]
    verify_plan(tables, options, frames, profit, totals, facts["warnings"])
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
    about = {name: season.table(name) for name in ("places", "ranking")}
    about["skus"] = inputs.table("products").select(
        "sku", reference=pl.coalesce("reference", "sku")
    )
    plan = outlook.tables() | verified.tables() | about
    return write_files(job, with_sale_and_demand(plan, job.settings.clearance, job.date), summary)
