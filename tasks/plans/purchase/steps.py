"""From checked inputs to the purchase plan's files."""

from dataclasses import asdict, dataclass, fields, replace
from typing import cast

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.inputs.build import build_problem
from solvers.purchase.inputs.estimate import estimate_demand
from solvers.purchase.inputs.list_columns import as_lists, as_matrix
from solvers.purchase.inputs.outlook import STEERING_TABLES, ExpectedCosts, Outlook
from solvers.purchase.network.requirements import Requirements, plan_requirements
from solvers.purchase.outcome.recheck import recheck_outcome
from solvers.purchase.outcome.tables import Outcome, describe_outcome
from solvers.purchase.problem import Flags, PurchaseProblem, PurchaseResult
from solvers.purchase.solve import combine, stated_quality
from solvers.purchase.solve import solve as solve_problem
from solvers.purchase.verify import verify as verify_result
from solvers.solution import Quality
from tasks.plans.purchase.edits import edit_warnings, with_edited_forecasts, with_edited_quantities
from tasks.plans.purchase.files import write_files
from tasks.publish.draft import Draft
from tasks.publish.files.summary import BacktestSummary, PurchaseSummary, summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step

PurchaseJob = Job[PurchaseSettings]

_MOST_SUBPROBLEMS = 16
"""Beyond this, locations share a task: Prefect's own database slows under many."""


@dataclass(frozen=True)
class Demand(Bundle):
    """The table `lines`: each line to plan, with its terms and its demand.

    Once it is weighed, it also has the `transfers` and their `shortages`, and for "cost" or
    "service" the `expected_costs`.
    """

    warnings: list[str]
    backtest: BacktestSummary | None
    subproblems: list[list[str]]
    """The locations of each subproblem."""


@dataclass(frozen=True)
class Solution(Bundle):
    """The table `plan`, and the rest of one subproblem's `PurchaseResult`."""

    fingerprint: str
    """That of the subproblem."""
    quality: Quality
    weighted_lost: float
    money: float
    todays_cost: float
    todays_excess: float


@dataclass(frozen=True)
class Verified(Bundle):
    """The tables of an `Outcome`, which have passed the recheck."""

    quality: Quality
    todays_gap: float
    backtest: BacktestSummary | None
    warnings: list[str]

    def outcome(self) -> Outcome:
        tables = {name: self.table(name) for name in Outcome.table_names()}
        return Outcome(**tables, warnings=self.warnings)


@step("Estimating demand")
def estimate(job: PurchaseJob, inputs: PlanInputs) -> Demand:
    found = estimate_demand(_for_estimate(job, inputs), job.settings, job.date)
    backtest = found.forecaster and found.forecaster.backtest
    buying = found.lines.filter(pl.col("supplied_by").is_null())
    locations = buying["location"].unique(maintain_order=True).to_list()
    subproblems = (
        1 if job.settings.purchase.budget is not None else min(len(locations), _MOST_SUBPROBLEMS)
    )
    return Demand(
        save_tables(job.scratch / "demand", {"lines": found.lines}),
        warnings=found.warnings,
        backtest=cast(BacktestSummary, asdict(backtest, dict_factory=_rounded))
        if backtest
        else None,
        subproblems=[locations[subproblem::subproblems] for subproblem in range(subproblems)],
    )


@step("Weighing stock against lost sales")
def weigh(job: PurchaseJob, inputs: PlanInputs, demand: Demand) -> Demand:
    """All locations together, since they share a service level and send each other goods."""
    found = plan_requirements(first_outlook(job, inputs, demand))
    outlook = found.outlook
    tables = {"lines": outlook.lines, "transfers": outlook.transfers, "shortages": found.shortages}
    if costs := outlook.costs:
        lists = {f.name: as_lists(getattr(costs, f.name)) for f in fields(costs)}
        tables["expected_costs"] = pl.DataFrame(lists)
    return replace(demand, saved=save_tables(job.scratch / "weighed", tables))


@step("Optimising the order")
def solve(job: PurchaseJob, inputs: PlanInputs, demand: Demand, subproblem: int) -> Solution:
    """Solve one group of locations. A budget ties them all into one."""
    outlook = _outlook(job, inputs, demand)
    problem = build_problem(outlook).part(lines_at(outlook, demand.subproblems[subproblem]))
    return solution_of(job, problem, subproblem)


@step("Verifying the plan")
def verify(
    job: PurchaseJob, inputs: PlanInputs, demand: Demand, solutions: list[Solution]
) -> Verified:
    found = Requirements(_outlook(job, inputs, demand), demand.table("shortages"))
    return checked(job, inputs, demand, found, build_problem(found.outlook), solutions)


@step("Writing the workbook and the report")
def render(job: PurchaseJob, inputs: PlanInputs, verified: Verified) -> Draft:
    outcome = verified.outcome()
    return write_files(job, outcome, summary_of(job, inputs, verified, outcome))


def solution_of(job: PurchaseJob, problem: PurchaseProblem, subproblem: int) -> Solution:
    options = job.settings.purchase
    result = solve_problem(
        problem, engine=options.engine, time_limit_seconds=options.time_limit_seconds
    )
    plan = pl.DataFrame({"multiples": result.plan})
    return Solution(
        save_tables(job.scratch / "solutions" / str(subproblem), {"plan": plan}),
        fingerprint=problem.fingerprint,
        quality=result.quality,
        weighted_lost=result.weighted_lost,
        money=result.money,
        todays_cost=result.todays_cost,
        todays_excess=result.todays_excess,
    )


def checked(
    job: PurchaseJob,
    inputs: PlanInputs,
    demand: Demand,
    found: Requirements,
    problem: PurchaseProblem,
    solutions: list[Solution],
) -> Verified:
    """Recheck the solution, and then the tables made of it, which are handed on."""
    outlook, options = found.outlook, job.settings.purchase
    subproblems = [lines_at(outlook, each) for each in demand.subproblems]
    result = combine(problem, zip(subproblems, map(_result, solutions), strict=True))
    verify_result(problem, result)
    outcome = describe_outcome(outlook, problem, result.plan, found.shortages)
    objective = result.quality.objective if problem.target == "cover" else None
    recheck_outcome(outcome, objective, options.period_days)
    tables = {name: getattr(outcome, name) for name in Outcome.table_names()}
    edited = edit_warnings(inputs.table("edits"), outlook.lines, options.period)
    return Verified(
        save_tables(job.scratch / "outcome", tables),
        quality=stated_quality(problem, result),
        todays_gap=result.todays_gap,
        backtest=demand.backtest,
        warnings=[*demand.warnings, *outcome.warnings, *edited],
    )


def summary_of(
    job: PurchaseJob, inputs: PlanInputs, verified: Verified, outcome: Outcome
) -> PurchaseSummary:
    summary = summarise(job, inputs, verified.quality, outcome.totals, outcome.warnings)
    return {**summary, "backtest": verified.backtest, "todays_gap": round(verified.todays_gap, 6)}


def first_outlook(job: PurchaseJob, inputs: PlanInputs, estimated: Demand) -> Outlook:
    """Return the outlook before any transfer is planned, with the planner's own forecasts."""
    outlook, edits = _outlook_with(job, inputs, estimated, None), inputs.table("edits")
    periods = outlook.periods
    lines = with_edited_forecasts(outlook.lines, edits, periods.open_share, periods.length)
    return outlook if lines is outlook.lines else outlook.with_transfers(outlook.transfers, lines)


def _for_estimate(job: PurchaseJob, inputs: PlanInputs) -> Tables:
    """Where each sale came from would take up a third of the memory, and is not needed."""
    names = set(inputs.names) - {"sales", "purchases"}
    priced = [] if inputs.table("promotions").is_empty() else ["price"]
    sales = inputs.scan("sales").select("date", *LINE, "units", *priced).collect()
    tables = {"sales": sales, **{name: inputs.table(name) for name in names}}
    return with_edited_quantities(tables, job.date, job.settings.purchase.period_days)


def _rounded(fields: list[tuple[str, object]]) -> dict[str, object]:
    return {name: round(value, 4) if isinstance(value, float) else value for name, value in fields}


def _outlook_with(
    job: PurchaseJob, inputs: PlanInputs, demand: Demand, transfers: pl.DataFrame | None
) -> Outlook:
    steering = {name: inputs.table(name) for name in (*STEERING_TABLES, "edits")}
    tables = with_edited_quantities(steering, job.date, job.settings.purchase.period_days)
    return Outlook(demand.table("lines"), tables, job.settings, job.date, transfers)


def _outlook(job: PurchaseJob, inputs: PlanInputs, demand: Demand) -> Outlook:
    outlook = _outlook_with(job, inputs, demand, demand.table("transfers"))
    if job.settings.purchase.target == "cover":
        return outlook
    return outlook.weighed(ExpectedCosts(*map(as_matrix, demand.table("expected_costs"))))


def lines_at(outlook: Outlook, locations: list[str]) -> Flags:
    return np.asarray(outlook.lines["location"].is_in(locations))


def _result(solution: Solution) -> PurchaseResult:
    return PurchaseResult(
        solution.table("plan")["multiples"].to_numpy(),
        solution.quality,
        solution.weighted_lost,
        solution.money,
        solution.todays_cost,
        solution.todays_excess,
    )
