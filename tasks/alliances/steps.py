"""From checked inputs to the alliances plan's files."""

from dataclasses import asdict, fields
from itertools import product

import polars as pl

from schemas.alliances.settings import AllianceSettings
from schemas.errors import name_some
from solvers.alliances.bill import Bill, split_bill
from solvers.alliances.problem import AllianceProblem, AllianceResult, Line, Price
from solvers.alliances.sensitivity import FACTORS, scaled, variable_figures
from solvers.alliances.solve import solve as solve_problem
from solvers.alliances.verify import verify as verify_bill
from solvers.solution import Quality
from tasks.alliances.files import write_files
from tasks.alliances.views import outcome_of
from tasks.bundle import Bundle, write_bundle
from tasks.job import Job
from tasks.publish.draft import Draft
from tasks.publish.summary import summarise
from tasks.step import step

AllianceJob = Job[AllianceSettings]

_MOST_LINES_VARIED = 50
_SCENARIO = {
    "figure": pl.String,
    **dict.fromkeys(("factor", "cost", "cost_alone", "gap"), pl.Float64),
    "alliances": pl.Int64,
}


@step("Forming the alliances")
def solve(job: AllianceJob, inputs: Bundle) -> Bundle:
    options = job.settings.alliances
    result = solve_problem(_problem(job, inputs), options.engine, options.time_limit_seconds)
    plan = pl.DataFrame({"together": result.orders_per_year, "alone": result.orders_alone})
    facts = {"quality": asdict(result.quality), "unproven": result.unproven_alone}
    return write_bundle(job.scratch / "solution", {"plan": plan}, **facts)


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


@step("Testing other costs")
def vary(job: AllianceJob, inputs: Bundle, verified: Bundle) -> Bundle:
    """The sensitivity analysis. Unless it was asked for, all of it shares one time limit."""
    options, problem = job.settings.alliances, _problem(job, inputs)
    scenarios = list(product(variable_figures(problem), FACTORS))
    seconds = options.time_limit_seconds
    if options.sensitivity == "auto" and len(problem.lines) <= _MOST_LINES_VARIED:
        seconds /= max(len(scenarios), 1)
    elif options.sensitivity is not True:
        scenarios = []
    rows = []
    for figure, factor in scenarios:
        changed = scaled(problem, figure, factor)
        result = solve_problem(changed, "auto", seconds)
        rows.append((figure, factor, *_headline(_checked_bill(changed, result), result.quality)))
    planned = _headline(Bill(**verified.tables()), Quality(**verified.facts["quality"]))
    rows += [(figure, 1.0, *planned) for figure in dict(scenarios)]
    table = pl.DataFrame(rows, _SCENARIO, orient="row").sort("figure", "factor")
    return write_bundle(job.scratch / "sensitivity", {"scenarios": table})


@step("Writing the workbook and the report")
def render(job: AllianceJob, inputs: Bundle, verified: Bundle, varied: Bundle) -> Draft:
    everyone = inputs.table("member_demand")["member"]
    outcome = outcome_of(job, Bill(**verified.tables()), everyone, varied.table("scenarios"))
    facts = verified.facts
    summary = summarise(job, inputs, Quality(**facts["quality"]), outcome.totals, facts["warnings"])
    return write_files(job, outcome, summary)


def _problem(job: AllianceJob, inputs: Bundle) -> AllianceProblem:
    options = job.settings.alliances
    lines = inputs.table("member_demand").filter(pl.col("annual_demand") > 0).sort("member", "sku")
    prices = inputs.table("supplier_prices").select("sku", *(f.name for f in fields(Price)))
    return AllianceProblem(
        tuple(Line(*row) for row in lines.select(f.name for f in fields(Line)).iter_rows()),
        {sku: Price(*terms) for sku, *terms in prices.iter_rows()},
        options.order_cost,
        options.discount_per_unit,
        options.instalment_rate,
        options.max_orders_per_year,
    )


def _checked_bill(problem: AllianceProblem, result: AllianceResult) -> Bill:
    bill = split_bill(problem, result)
    verify_bill(problem, bill.lines.to_dicts(), bill.members.to_dicts(), result.quality)
    return bill


def _headline(bill: Bill, quality: Quality) -> tuple[float, float, float, int]:
    alone = float(bill.members["cost_alone"].sum())
    return quality.objective, alone, quality.gap, bill.lines["alliance"].n_unique()
