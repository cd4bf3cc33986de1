"""From checked inputs to the shelf plan's files."""

from dataclasses import asdict

import polars as pl

from schemas.errors import SurtidoError
from schemas.shelf.settings import ShelfOptions, ShelfSettings
from solvers.shelf.planning.candidates import gather_candidates, shelf_problem
from solvers.shelf.planning.outcome import Outcome, describe_outcome
from solvers.shelf.planning.sensitivity import Variant, variants, varied
from solvers.shelf.problem import ShelfResult
from solvers.shelf.solve import solve as solve_problem
from solvers.shelf.verify import verify as verify_cells
from solvers.solution import Quality
from tasks.plans.shelf.files import write_files
from tasks.plans.shelf.views import sensitivity_table
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

ShelfJob = Job[ShelfSettings]


@step("Estimating demand")
def estimate(job: ShelfJob, inputs: Bundle) -> Bundle:
    """Its warnings were given when the inputs were checked."""
    candidates, _ = gather_candidates(inputs.tables(), job.settings, job.date)
    to_try = variants(candidates, job.settings.shelf)
    return write_bundle(job.scratch / "demand", {"candidates": candidates}, variants=to_try)


@step("Optimising the shelf")
def solve(job: ShelfJob, demand: Bundle) -> Bundle:
    result = _solve(demand.table("candidates"), job.settings.shelf)
    columns = pl.DataFrame({"skus": [list(column) for column in result.planogram]})
    return write_bundle(
        job.scratch / "solution", {"columns": columns}, quality=asdict(result.quality)
    )


@step("Verifying the plan")
def verify(job: ShelfJob, demand: Bundle, solution: Bundle) -> Bundle:
    """Make the tables to publish, and recheck those."""
    planogram = tuple(map(tuple, solution.table("columns")["skus"].to_list()))
    result = ShelfResult(planogram, Quality(**solution.facts["quality"]))
    outcome = _verified(demand.table("candidates"), job.settings.shelf, result)
    return write_bundle(job.scratch / "outcome", vars(outcome), **solution.facts)


@step("Trying other assumptions")
def try_variant(job: ShelfJob, demand: Bundle, variant: Variant) -> Bundle:
    """A variant without a plan is a finding of the analysis, and does not stop the run."""
    name, value = variant
    folder = job.scratch / "variants" / f"{name}-{value}"
    candidates, options = varied(demand.table("candidates"), job.settings.shelf, variant)
    try:
        result = _solve(candidates, options)
        facings = _verified(candidates, options, result).facings
    except SurtidoError as error:
        return write_bundle(folder, {}, setting=name, value=value, note=str(error))
    found = {"profit": result.quality.objective, "gap": result.quality.gap}
    return write_bundle(folder, {"facings": facings}, setting=name, value=value, **found)


@step("Writing the workbook and the report")
def render(job: ShelfJob, inputs: Bundle, verified: Bundle, tried: list[Bundle]) -> Draft:
    outcome, quality = Outcome(**verified.tables()), Quality(**verified.facts["quality"])
    summary = summarise(job, inputs, quality, outcome.totals, warnings=())
    return write_files(job, outcome, sensitivity_table(outcome, quality, tried), summary)


def _solve(candidates: pl.DataFrame, options: ShelfOptions) -> ShelfResult:
    return solve_problem(
        shelf_problem(candidates, options),
        engine=options.engine,
        max_gap=options.max_gap,
        time_limit_seconds=options.time_limit_seconds,
    )


def _verified(candidates: pl.DataFrame, options: ShelfOptions, result: ShelfResult) -> Outcome:
    outcome = describe_outcome(candidates, options, result.planogram)
    cells, facings = outcome.planogram.rows(), outcome.facings.to_dicts()
    verify_cells(shelf_problem(candidates, options), cells, facings, result.quality)
    return outcome
