"""`summary.json`. It holds no clock time, so the same inputs give the same bytes."""

import json
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, TypedDict

from schemas.settings import Settings
from solvers.solution import Quality
from tasks.runtime.bundle import PlanInputs
from tasks.runtime.job import Job


class RunSummary(TypedDict):
    """What the summaries of a plan, a backfill and a simulation all hold."""

    plan: str
    date: str
    warnings: list[str]
    settings: dict[str, Any]
    """Every setting in force, nested as in `surtido.toml`."""
    inputs: dict[str, str]
    """The SHA-256 of each input file."""
    version: str


class ForecastAccuracy(TypedDict):
    """Both figures are shares of the units sold."""

    error: float
    bias: float


class BacktestSummary(TypedDict):
    """How two forecasting methods did on the latest periods, which were held out."""

    auto: ForecastAccuracy
    recent_average: ForecastAccuracy
    periods: int
    periods_ahead: int
    period: str
    shortage_factor: float


class Summary(RunSummary):
    """The summary of one plan for one date."""

    status: Literal["optimal", "feasible"]
    objective: float
    bound: float
    gap: float
    totals: dict[str, float]


class PurchaseSummary(Summary):
    backtest: BacktestSummary | None
    todays_gap: float
    """None unless the forecast is automatic."""


Span = TypedDict("Span", {"from": str, "to": str})


class BackfillSummary(RunSummary, Span):
    planned: list[str]
    skipped: dict[str, str]
    """The reason, by date."""
    totals: dict[str, float]


class PolicyScores(TypedDict):
    """How one ordering policy did in a simulation."""

    setting: str
    fill_rate: float
    days_of_stock: float | None
    cost: float
    holding_cost: float
    shortage_cost: float
    demand_units: float
    lost_units: float
    mean_stock_units: float
    mean_stock_value: float | None
    order_cost: float
    price_variance: float
    purchase_value: float
    expired_units: float
    waste_cost: float
    transfer_cost: float


class SimulationSummary(RunSummary, Span):
    start: Literal["warm-up", "snapshot"]
    policy: PolicyScores
    recent_average: PolicyScores
    recent_average_best: PolicyScores
    saving: float
    curves: dict[str, list[PolicyScores]]
    """Each of the two policies under leaner and fuller settings."""


def summarise(
    job: Job[Settings],
    inputs: PlanInputs,
    quality: Quality,
    totals: Mapping[str, float],
    warnings: Iterable[str],
) -> Summary:
    return {
        "plan": job.plan,
        "date": job.date.isoformat(),
        "status": quality.status,
        "objective": round(quality.objective, 6),
        "bound": round(quality.bound, 6),
        "gap": round(quality.gap, 9),
        "totals": dict(totals),
        **describe_run(job, inputs, warnings),
    }


def describe_run(job: Job[Settings], inputs: PlanInputs, warnings: Iterable[str]) -> RunSummary:
    """What every summary records. The warnings of validation come first, then those given."""
    return {
        "plan": job.plan,
        "date": job.date.isoformat(),
        "warnings": list(dict.fromkeys([*inputs.warnings, *warnings])),
        "settings": job.settings.model_dump(mode="json"),
        "inputs": inputs.hashes,
        "version": version("surtido"),
    }


def write_summary(summary: RunSummary, folder: Path) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def read_summary(folder: Path) -> Summary:
    summary: Summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    return summary
