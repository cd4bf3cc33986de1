"""The alliances plan's steps, from checked inputs to the draft of its files."""

from dataclasses import dataclass

import polars as pl

from schemas.alliances.settings import AllianceSettings
from schemas.errors import name_some
from solvers.alliances.bill import Bill, split_bill
from solvers.alliances.planning.lines import alliance_problem
from solvers.alliances.planning.sensitivity import Variant, headline, scenarios, variants, varied
from solvers.alliances.problem import AllianceProblem, AllianceResult
from solvers.alliances.solve import solve as solve_problem
from solvers.alliances.verify import verify as verify_bill
from solvers.solution import Quality
from tasks.plans.alliances.files import write_files
from tasks.plans.alliances.views import alliance_tables
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step

AllianceJob = Job[AllianceSettings]


@dataclass(frozen=True)
class Solution(Bundle):
    """The table `plan`: each line's orders a year, together and alone."""

    quality: Quality
    unproven_alone: tuple[str, ...]
    """The members whose cost alone is not proven to be the least."""
    variants: list[Variant]
    """The other assumptions to try."""


@dataclass(frozen=True)
class Verified(Bundle):
    """The tables of the bill, which have passed the recheck."""

    quality: Quality
    warnings: list[str]


@dataclass(frozen=True)
class VariantResult:
    """The headline figures of the plan in which one input figure is multiplied by a factor."""

    figure: str
    factor: float
    headline: dict[str, float]


@step("Forming the alliances")
def solve(job: AllianceJob, inputs: PlanInputs) -> Solution:
    """Choose each line's orders a year, in alliances and alone."""
    options, problem = job.settings.alliances, _problem(job, inputs)
    result = solve_problem(problem, options.engine, options.time_limit_seconds)
    plan = pl.DataFrame({"together": result.orders_per_year, "alone": result.orders_alone})
    saved = save_tables(job.scratch / "solution", {"plan": plan})
    return Solution(saved, result.quality, result.unproven_alone, variants(problem, options))


@step("Verifying the plan")
def verify(job: AllianceJob, inputs: PlanInputs, solution: Solution) -> Verified:
    """Divide the costs among the members, and recheck that bill."""
    plan, quality = solution.table("plan"), solution.quality
    result = AllianceResult(tuple(plan["together"]), tuple(plan["alone"]), quality)
    bill = _checked_bill(_problem(job, inputs), result)
    warnings = []
    if unproven := solution.unproven_alone:
        warnings.append(
            f"Time ran out before the cost alone of {name_some(unproven)} was proven the "
            "least, so the saving may be overstated; raise alliances.time_limit_seconds."
        )
    return Verified(save_tables(job.scratch / "bill", vars(bill)), quality, warnings)


@step("Trying other assumptions")
def try_variant(job: AllianceJob, inputs: PlanInputs, variant: Variant) -> VariantResult:
    """Solve and recheck the problem with one cost figure changed."""
    figure, factor = variant
    problem, seconds = varied(_problem(job, inputs), job.settings.alliances, variant)
    result = solve_problem(problem, "auto", seconds)
    found = headline(_checked_bill(problem, result), result.quality)
    return VariantResult(figure, factor, found)


@step("Writing the workbook and the report")
def render(
    job: AllianceJob, inputs: PlanInputs, verified: Verified, tried: list[VariantResult]
) -> Draft:
    """Write the draft of all published files."""
    bill, quality = Bill(**verified.tables()), verified.quality
    rows = ({"figure": each.figure, "factor": each.factor, **each.headline} for each in tried)
    compared = scenarios(headline(bill, quality), rows)
    plan = alliance_tables(job, bill, inputs.table("member_demand")["member"], compared)
    summary = summarise(job, inputs, quality, plan.totals, verified.warnings)
    return write_files(job, plan, summary)


def _problem(job: AllianceJob, inputs: PlanInputs) -> AllianceProblem:
    return alliance_problem(inputs.tables(), job.settings.alliances)


def _checked_bill(problem: AllianceProblem, result: AllianceResult) -> Bill:
    bill = split_bill(problem, result)
    verify_bill(problem, bill.lines.to_dicts(), bill.members.to_dicts(), result.quality)
    return bill
