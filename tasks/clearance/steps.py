"""From checked inputs to the clearance plan's files."""

from dataclasses import asdict

from schemas.clearance.settings import ClearanceSettings
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.ranking import rank_references
from solvers.clearance.season import read_season
from solvers.clearance.stores.plan import join_clusters
from solvers.clearance.verify.plan import verify_plan
from solvers.solution import Quality
from tasks.bundle import Bundle, write_bundle
from tasks.clearance.bundles import season_in, small_tables, stores_in
from tasks.clearance.clusters import plan_piece, share_out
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


@step("Choosing markdowns and units for countries")
def solve_countries(job: ClearanceJob, inputs: Bundle, season: Bundle) -> Bundle:
    """Model I."""
    outcome = plan_countries(season_in(season), small_tables(inputs), job.settings.clearance)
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


@step("Verifying the plan")
def verify(job: ClearanceJob, inputs: Bundle, countries: Bundle, pieces: list[Bundle]) -> Bundle:
    """Recheck the tables that will be published, and hand them on."""
    stores, facts = join_clusters(map(stores_in, pieces)), countries.facts
    frames, totals = countries.tables() | vars(stores), facts["totals"] | stores.totals
    tables, profit = small_tables(inputs, "stock"), facts["quality"]["objective"]
    verify_plan(tables, job.settings.clearance, frames, profit, totals, facts["warnings"])
    return write_bundle(
        job.scratch / "outcome",
        frames,
        quality=facts["quality"],
        totals=totals,
        warnings=[*facts["warnings"], *stores.warnings],
    )


@step("Writing the pick lists, the workbook and the report")
def render(job: ClearanceJob, inputs: Bundle, season: Bundle, verified: Bundle) -> Draft:
    facts = verified.facts
    quality = Quality(**facts["quality"])
    summary = summarise(job, inputs, quality, facts["totals"], facts["warnings"])
    about = {name: season.table(name) for name in ("places", "ranking")}
    return write_files(job, verified.tables() | about, summary)
