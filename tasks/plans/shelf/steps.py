"""The shelf plan's steps, from checked inputs to the draft of its files."""

from dataclasses import dataclass

import polars as pl

from schemas.errors import SurtidoError
from schemas.shelf.settings import ShelfOptions, ShelfSettings
from solvers.shelf.planning.candidates import gather_candidates, shelf_problem
from solvers.shelf.planning.sensitivity import Variant, variants, varied
from solvers.shelf.planning.tables import ShelfTables, shelf_tables
from solvers.shelf.problem import ShelfResult
from solvers.shelf.solve import solve as solve_problem
from solvers.shelf.verify import verify as verify_cells
from solvers.solution import Quality
from tasks.plans.shelf.files import write_files
from tasks.plans.shelf.views import VariantResult, sensitivity_table
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step

ShelfJob = Job[ShelfSettings]


@dataclass(frozen=True)
class Demand(Bundle):
    """The table `candidates`: each product that could be listed, with its demand."""

    variants: list[Variant]
    """The other assumptions to try."""


@dataclass(frozen=True)
class Solution(Bundle):
    """The planogram's `columns` or, once verified, the tables to publish."""

    quality: Quality


@step("Estimating demand")
def estimate(job: ShelfJob, inputs: PlanInputs) -> Demand:
    """Gather the candidates and their demand. The cross-check has already given the warnings."""
    candidates, _ = gather_candidates(inputs.tables(), job.settings, job.date)
    to_try = variants(candidates, job.settings.shelf)
    return Demand(save_tables(job.scratch / "demand", {"candidates": candidates}), to_try)


@step("Optimising the shelf")
def solve(job: ShelfJob, demand: Demand) -> Solution:
    """Choose the facings and lay them out."""
    result = _solve(demand.table("candidates"), job.settings.shelf)
    columns = pl.DataFrame({"skus": [list(column) for column in result.planogram]})
    return Solution(save_tables(job.scratch / "solution", {"columns": columns}), result.quality)


@step("Verifying the plan")
def verify(job: ShelfJob, demand: Demand, solution: Solution) -> Solution:
    """Make the tables to publish, and recheck those."""
    planogram = tuple(map(tuple, solution.table("columns")["skus"].to_list()))
    result = ShelfResult(planogram, solution.quality)
    plan = _verified(demand.table("candidates"), job.settings.shelf, result)
    return Solution(save_tables(job.scratch / "outcome", vars(plan)), solution.quality)


@step("Trying other assumptions")
def try_variant(job: ShelfJob, demand: Demand, variant: Variant) -> VariantResult:
    """Solve with one assumption changed. If that has no plan, say so rather than stop the run."""
    name, value = variant
    folder = job.scratch / "variants" / f"{name}-{value}"
    candidates, options = varied(demand.table("candidates"), job.settings.shelf, variant)
    try:
        result = _solve(candidates, options)
        facings = _verified(candidates, options, result).facings
    except SurtidoError as error:
        return VariantResult(save_tables(folder, {}), name, value, quality=None, failure=str(error))
    return VariantResult(save_tables(folder, {"facings": facings}), name, value, result.quality)


@step("Writing the workbook and the report")
def render(
    job: ShelfJob, inputs: PlanInputs, verified: Solution, tried: list[VariantResult]
) -> Draft:
    """Write the draft of all published files."""
    plan, quality = ShelfTables(**verified.tables()), verified.quality
    summary = summarise(job, inputs, quality, plan.totals, warnings=())
    return write_files(job, plan, sensitivity_table(plan, quality, tried), summary)


def _solve(candidates: pl.DataFrame, options: ShelfOptions) -> ShelfResult:
    return solve_problem(
        shelf_problem(candidates, options),
        engine=options.engine,
        max_gap=options.max_gap,
        time_limit_seconds=options.time_limit_seconds,
    )


def _verified(candidates: pl.DataFrame, options: ShelfOptions, result: ShelfResult) -> ShelfTables:
    plan = shelf_tables(candidates, options, result.planogram)
    cells, facings = plan.planogram.rows(), plan.facings.to_dicts()
    verify_cells(shelf_problem(candidates, options), cells, facings, result.quality)
    return plan
