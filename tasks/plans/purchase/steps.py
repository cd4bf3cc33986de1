"""From checked inputs to the purchase plan's files."""

from dataclasses import asdict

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
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

PurchaseJob = Job[PurchaseSettings]

_MOST_PIECES = 16
"""Beyond this, locations share a task: Prefect's own database slows under many."""


@step("Estimating demand")
def estimate(job: PurchaseJob, inputs: Bundle) -> Bundle:
    found = estimate_demand(_for_estimate(inputs), job.settings, job.date)
    backtest = found.forecaster and found.forecaster.backtest
    locations = found.lines["location"].unique(maintain_order=True).to_list()
    pieces = 1 if job.settings.purchase.budget is not None else min(len(locations), _MOST_PIECES)
    return write_bundle(
        job.scratch / "demand",
        {"lines": found.lines},
        warnings=found.warnings,
        backtest=asdict(backtest, dict_factory=_rounded) if backtest else None,
        pieces=[locations[piece::pieces] for piece in range(pieces)],
    )


@step("Weighing stock against lost sales")
def weigh(job: PurchaseJob, inputs: Bundle, demand: Bundle) -> Bundle:
    """All locations together, since they share a service level."""
    if job.settings.purchase.target == "cover":
        return demand
    lines = weigh_orders(_outlook(job, inputs, demand))
    return write_bundle(job.scratch / "weighed", {"lines": lines}, **demand.facts)


@step("Optimising the order")
def solve(job: PurchaseJob, inputs: Bundle, demand: Bundle, piece: int) -> Bundle:
    """Solve one group of locations. A budget ties them all into one."""
    options = job.settings.purchase
    problem = pose_problem(_outlook(job, inputs, demand), demand.facts["pieces"][piece])
    result = solve_problem(
        problem, engine=options.engine, time_limit_seconds=options.time_limit_seconds
    )
    pallets = pl.DataFrame(
        [(*line, list(by_slot)) for line, by_slot in result.pallets.items()],
        {"location": pl.String, "sku": pl.String, "pallets": pl.List(pl.Int64)},
        orient="row",
    )
    return write_bundle(
        job.scratch / "solutions" / str(piece),
        {"pallets": pallets},
        quality=asdict(result.quality),
        goals={"weighted_lost": result.weighted_lost, "stock_held": result.stock_held},
    )


@step("Verifying the plan")
def verify(job: PurchaseJob, inputs: Bundle, demand: Bundle, solutions: list[Bundle]) -> Bundle:
    """Recheck the solution, and then the tables made of it, which are handed on."""
    outlook = _outlook(job, inputs, demand)
    problem, result = pose_problem(outlook), combine(map(_result, solutions))
    verify_result(problem, result)
    outcome = describe_outcome(outlook, problem, result)
    recheck_outcome(outcome, None if problem.by_expected_cost else result.quality.objective)
    return write_bundle(
        job.scratch / "outcome",
        {"lines": outcome.lines, "trucks": outcome.trucks},
        quality=asdict(result.quality),
        backtest=demand.facts["backtest"],
        warnings=[*demand.facts["warnings"], *outcome.warnings],
    )


@step("Writing the workbook and the report")
def render(job: PurchaseJob, inputs: Bundle, verified: Bundle) -> Draft:
    facts = verified.facts
    outcome = Outcome(verified.table("lines"), verified.table("trucks"), facts["warnings"])
    summary = summarise(job, inputs, Quality(**facts["quality"]), outcome.totals, outcome.warnings)
    return write_files(job, outcome, summary | {"backtest": facts["backtest"]})


def _for_estimate(inputs: Bundle) -> Tables:
    """Where each sale came from would take up a third of the memory, and is not needed."""
    names = set(inputs.names) - {"sales", "purchases"}
    sales = inputs.scan("sales").select("date", *LINE, "units").collect()
    return {"sales": sales, **{name: inputs.table(name) for name in names}}


def _rounded(fields: list[tuple[str, object]]) -> dict[str, object]:
    return {name: round(value, 4) if isinstance(value, float) else value for name, value in fields}


def _outlook(job: PurchaseJob, inputs: Bundle, demand: Bundle) -> Outlook:
    tables = {name: inputs.table(name) for name in STEERING_TABLES}
    return Outlook(demand.table("lines"), tables, job.settings, job.date)


def _result(solution: Bundle) -> PurchaseResult:
    rows, facts = solution.table("pallets").iter_rows(), solution.facts
    pallets = {(location, sku): tuple(by_slot) for location, sku, by_slot in rows}
    return PurchaseResult(pallets, Quality(**facts["quality"]), **facts["goals"])
