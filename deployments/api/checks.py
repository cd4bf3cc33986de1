"""`check`: read and validate the data without planning, and without Prefect."""

import datetime as dt
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from deployments.api import arguments
from deployments.api.in_process import workspace_of
from deployments.api.wording import in_the_callers_words
from schemas.errors import BadInputError
from tasks.plans.in_use import plans_in_use
from tasks.validate.dry_run import check_workspace


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """What `check` found in data that is fit to plan from.

    Attributes:
        plans: The plans that the data was checked for.
        files: The table that each file, sheet or frame was read as.
        warnings: What would not stop a run, but may make its plan wrong.
    """

    plans: tuple[str, ...]
    files: Mapping[str, str]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(
            [
                *(f"Ready for the {plan} plan." for plan in self.plans),
                *(f"{file}: read as {table}" for file, table in self.files.items()),
                *(f"Warning: {warning}" for warning in self.warnings),
            ]
        )


def check(
    data: Mapping[str, Any] | str | os.PathLike[str],
    *,
    plan: str | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> CheckResult:
    """Read and validate the data, as `surtido check` does. Nothing is changed.

    Args:
        data: A workspace's folder, or Polars or pandas frames by table name.
        plan: The plan to check for. Default: those that the workspace has data for, or
            "purchase" for frames.
        date: The morning to plan, such as "2024-05-06". Default: today in the workspace's zone.
        settings: Changes to `surtido.toml` for this call only, nested as in that file or with
            dotted names, such as {"purchase.cover_days": 7}.

    Returns:
        The table that each file was read as, and the warnings.

    Raises:
        BadInputError: The data, settings or arguments are wrong. It lists every problem.
    """
    of_frames = isinstance(data, Mapping)
    if plan is not None:
        arguments.require_plan(plan)
    elif of_frames:
        plan = "purchase"
    day, given = arguments.plan_date(date), list(arguments.assignments(settings))
    with (
        tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True) as scratch,
        in_the_callers_words(of_frames=of_frames),
    ):
        workspace = workspace_of(data, plan or "", Path(scratch))
        plans = [plan] if plan else plans_in_use(workspace)
        checked = [check_workspace(workspace, name, day, given) for name in plans]
        if problems := [problem for each in checked for problem in each.findings.problems]:
            raise BadInputError(problems)
    files = {
        extract.label.removesuffix(".parquet" if of_frames else ""): extract.table
        for each in checked
        for extract in each.extracts
        if extract.table
    }
    warnings = dict.fromkeys(str(warning) for each in checked for warning in each.findings.warnings)
    return CheckResult(plans=tuple(plans), files=files, warnings=tuple(warnings))
