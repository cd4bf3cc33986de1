"""Plan again around a planner's edits, from what a run has already worked out."""

from dataclasses import dataclass, replace
from typing import Self

import polars as pl

from solvers.demand.observe import LINE
from solvers.purchase.inputs.build import build_problem
from solvers.purchase.network.requirements import plan_requirements
from tasks.plans.purchase import steps
from tasks.plans.purchase.steps import Demand, PurchaseJob, Solution, Verified
from tasks.review.kept import moved
from tasks.runtime.bundle import Bundle, PlanInputs


@dataclass(frozen=True)
class Workings:
    """What the steps of a run handed each other."""

    inputs: PlanInputs
    estimated: Demand
    verified: Verified
    solutions: tuple[Solution, ...]

    @classmethod
    def of(cls, bundles: tuple[Bundle, ...]) -> Self:
        inputs, estimated, verified, *rest = bundles
        assert isinstance(inputs, PlanInputs) and isinstance(estimated, Demand)
        assert isinstance(verified, Verified)
        return cls(inputs, estimated, verified, tuple(b for b in rest if isinstance(b, Solution)))

    @property
    def bundles(self) -> tuple[Bundle, ...]:
        return self.inputs, self.estimated, self.verified, *self.solutions


def replan(job: PurchaseJob, before: Workings, edits: pl.DataFrame) -> Workings:
    """Return the workings with these edits in place of any others, all in the job's folder.

    Demand is estimated again only if a line is added, and a location that the edits do not reach
    keeps its solution.
    """
    inputs = moved(before.inputs, job.scratch / "inputs")
    (inputs.saved.folder / "edits.parquet").unlink()  # It is a link to the earlier one.
    edits.write_parquet(inputs.saved.folder / "edits.parquet")
    planned = before.estimated.scan("lines").select(LINE).collect()
    edited = edits.join(before.inputs.table("edits"), on="number", how="anti")
    if edited.filter(kind="quantity").join(planned, on=LINE, how="anti").is_empty():
        estimated = moved(before.estimated, job.scratch / "demand")
    else:
        estimated = steps.estimate.fn(job, inputs)
    found = plan_requirements(steps.first_outlook(job, inputs, estimated))
    problem, solutions = build_problem(found.outlook), []
    solved = {each.fingerprint: each for each in before.solutions}
    for number, locations in enumerate(estimated.subproblems):
        part = problem.part(steps.lines_at(found.outlook, locations))
        if same := solved.get(part.fingerprint):
            solutions.append(moved(same, job.scratch / "solutions" / str(number)))
        else:
            solutions.append(steps.solution_of(job, part, number))
    verified = steps.checked(job, inputs, estimated, found, problem, solutions)
    return replace(
        before, inputs=inputs, estimated=estimated, verified=verified, solutions=tuple(solutions)
    )
