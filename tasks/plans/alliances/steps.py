"""From checked inputs to the alliances plan's files."""

from dataclasses import asdict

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
from tasks.plans.alliances.views import outcome_of
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

AllianceJob = Job[AllianceSettings]


@step("Forming the alliances")
def solve(job: AllianceJob, inputs: Bundle) -> Bundle:
    options, problem = job.settings.alliances, _problem(job, inputs)
    result = solve_problem(problem, options.engine, options.time_limit_seconds)
    plan = pl.DataFrame({"together": result.orders_per_year, "alone": result.orders_alone})
    facts = {"quality": asdict(result.quality), "unproven": result.unproven_alone}
    to_try = variants(problem, options)
    return write_bundle(job.scratch / "solution", {"plan": plan}, variants=to_try, **facts)


@step("Verifying the plan")
def verify(job: AllianceJob, inputs: Bundle, solution: Bundle) -> Bundle:
    plan, facts = solution.table("plan"), solution.facts
    quality = Quality(**facts["quality"])
    result = AllianceResult(tuple(plan["together"]), tuple(plan["alone"]), quality)
    bill = _checked_bill(_problem(job, inputs), result)
    warnings = []
    if facts["unproven"]:
        warnings.append(
            f"Time ran out before the cost alone of {name_some(facts['unproven'])} was proven the "
            "least, so the saving may be overstated; raise alliances.time_limit_seconds."
        )
    return write_bundle(
        job.scratch / "bill", vars(bill), quality=facts["quality"], warnings=warnings
    )


@step("Trying other assumptions")
def try_variant(job: AllianceJob, inputs: Bundle, variant: Variant) -> Bundle:
    figure, factor = variant
    problem, seconds = varied(_problem(job, inputs), job.settings.alliances, variant)
    result = solve_problem(problem, "auto", seconds)
    found = headline(_checked_bill(problem, result), result.quality)
    folder = job.scratch / "variants" / f"{figure}-{factor}"
    return write_bundle(folder, {}, figure=figure, factor=factor, **found)


@step("Writing the workbook and the report")
def render(job: AllianceJob, inputs: Bundle, verified: Bundle, tried: list[Bundle]) -> Draft:
    bill, quality = Bill(**verified.tables()), Quality(**verified.facts["quality"])
    compared = scenarios(headline(bill, quality), (each.facts for each in tried))
    outcome = outcome_of(job, bill, inputs.table("member_demand")["member"], compared)
    summary = summarise(job, inputs, quality, outcome.totals, verified.facts["warnings"])
    return write_files(job, outcome, summary)


def _problem(job: AllianceJob, inputs: Bundle) -> AllianceProblem:
    return alliance_problem(inputs.tables(), job.settings.alliances)


def _checked_bill(problem: AllianceProblem, result: AllianceResult) -> Bill:
    bill = split_bill(problem, result)
    verify_bill(problem, bill.lines.to_dicts(), bill.members.to_dicts(), result.quality)
    return bill
