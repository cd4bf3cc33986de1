"""From checked inputs to the purchase plan's files."""

from dataclasses import asdict, dataclass, replace
from typing import cast

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.planning.estimate import estimate_demand
from solvers.purchase.planning.outcome import Outcome, describe_outcome
from solvers.purchase.planning.outlook import STEERING_TABLES, Outlook
from solvers.purchase.planning.posing import pose_problem
from solvers.purchase.planning.recheck import recheck_outcome
from solvers.purchase.planning.weigh import weigh_orders
from solvers.purchase.problem import PurchaseResult
from solvers.purchase.solve import combine
from solvers.purchase.solve import solve as solve_problem
from solvers.purchase.verify import verify as verify_result
from solvers.solution import Quality
from tasks.plans.purchase.files import write_files
from tasks.publish.draft import Draft
from tasks.publish.files.summary import BacktestSummary, summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step

PurchaseJob = Job[PurchaseSettings]

_MOST_PIECES = 16
"""Beyond this, locations share a task: Prefect's own database slows under many."""


@dataclass(frozen=True)
class Demand(Bundle):
    """The table `lines`: each line to plan, with its terms and its demand."""

    warnings: list[str]
    backtest: BacktestSummary | None
    pieces: list[list[str]]
    """The locations of each subproblem."""


@dataclass(frozen=True)
class Solution(Bundle):
    """The table `pallets`: what one subproblem orders of each line."""

    quality: Quality
    weighted_lost: float
    stock_held: float


@dataclass(frozen=True)
class Verified(Bundle):
    """The tables `lines` and `trucks`, which have passed the recheck."""

    quality: Quality
    backtest: BacktestSummary | None
    warnings: list[str]


@step("Estimating demand")
def estimate(job: PurchaseJob, inputs: PlanInputs) -> Demand:
    found = estimate_demand(_for_estimate(inputs), job.settings, job.date)
    backtest = found.forecaster and found.forecaster.backtest
    locations = found.lines["location"].unique(maintain_order=True).to_list()
    pieces = 1 if job.settings.purchase.budget is not None else min(len(locations), _MOST_PIECES)
    return Demand(
        save_tables(job.scratch / "demand", {"lines": found.lines}),
        warnings=found.warnings,
        backtest=cast(BacktestSummary, asdict(backtest, dict_factory=_rounded))
        if backtest
        else None,
        pieces=[locations[piece::pieces] for piece in range(pieces)],
    )


@step("Weighing stock against lost sales")
def weigh(job: PurchaseJob, inputs: PlanInputs, demand: Demand) -> Demand:
    """All locations together, since they share a service level."""
    if job.settings.purchase.target == "cover":
        return demand
    lines = weigh_orders(_outlook(job, inputs, demand))
    return replace(demand, saved=save_tables(job.scratch / "weighed", {"lines": lines}))


@step("Optimising the order")
def solve(job: PurchaseJob, inputs: PlanInputs, demand: Demand, piece: int) -> Solution:
    """Solve one group of locations. A budget ties them all into one."""
    options = job.settings.purchase
    problem = pose_problem(_outlook(job, inputs, demand), demand.pieces[piece])
    result = solve_problem(
        problem, engine=options.engine, time_limit_seconds=options.time_limit_seconds
    )
    pallets = pl.DataFrame(
        [(*line, list(by_slot)) for line, by_slot in result.pallets.items()],
        {"location": pl.String, "sku": pl.String, "pallets": pl.List(pl.Int64)},
        orient="row",
    )
    return Solution(
        save_tables(job.scratch / "solutions" / str(piece), {"pallets": pallets}),
        quality=result.quality,
        weighted_lost=result.weighted_lost,
        stock_held=result.stock_held,
    )


@step("Verifying the plan")
def verify(
    job: PurchaseJob, inputs: PlanInputs, demand: Demand, solutions: list[Solution]
) -> Verified:
    """Recheck the solution, and then the tables made of it, which are handed on."""
    outlook = _outlook(job, inputs, demand)
    problem, result = pose_problem(outlook), combine(map(_result, solutions))
    verify_result(problem, result)
    outcome = describe_outcome(outlook, problem, result)
    recheck_outcome(outcome, None if problem.by_expected_cost else result.quality.objective)
    return Verified(
        save_tables(job.scratch / "outcome", {"lines": outcome.lines, "trucks": outcome.trucks}),
        quality=result.quality,
        backtest=demand.backtest,
        warnings=[*demand.warnings, *outcome.warnings],
    )


@step("Writing the workbook and the report")
def render(job: PurchaseJob, inputs: PlanInputs, verified: Verified) -> Draft:
    outcome = Outcome(verified.table("lines"), verified.table("trucks"), verified.warnings)
    summary = summarise(job, inputs, verified.quality, outcome.totals, outcome.warnings)
    return write_files(job, outcome, {**summary, "backtest": verified.backtest})


def _for_estimate(inputs: PlanInputs) -> Tables:
    """Where each sale came from would take up a third of the memory, and is not needed."""
    names = set(inputs.names) - {"sales", "purchases"}
    sales = inputs.scan("sales").select("date", *LINE, "units").collect()
    return {"sales": sales, **{name: inputs.table(name) for name in names}}


def _rounded(fields: list[tuple[str, object]]) -> dict[str, object]:
    return {name: round(value, 4) if isinstance(value, float) else value for name, value in fields}


def _outlook(job: PurchaseJob, inputs: PlanInputs, demand: Demand) -> Outlook:
    tables = {name: inputs.table(name) for name in STEERING_TABLES}
    return Outlook(demand.table("lines"), tables, job.settings, job.date)


def _result(solution: Solution) -> PurchaseResult:
    rows = solution.table("pallets").iter_rows()
    pallets = {(location, sku): tuple(by_slot) for location, sku, by_slot in rows}
    return PurchaseResult(
        pallets,
        solution.quality,
        weighted_lost=solution.weighted_lost,
        stock_held=solution.stock_held,
    )
